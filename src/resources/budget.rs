//! The memory budget: a ledger that every large allocation of the factorization and the solve goes through.

use super::locks::locked;
use super::pages::{Spare, page};
use crate::error::{Error, ErrorKind, Result};
use bytemuck::Pod;
use oocldl_store::ALIGNMENT;
use std::alloc::Layout;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

/// Smaller buffers come from the heap, but only up to this share of the limit: once they are freed, a few bytes of
/// other data on each page keep all of them resident.
const PAGED_FROM: usize = 64 << 10;
const HEAP_SHARE: usize = 64;
const CACHE_LINE: usize = 64;

/// A limit on bytes, shared by its clones.
#[derive(Clone, Debug)]
pub struct Budget {
    ledger: Arc<Mutex<Ledger>>,
    /// The [`Reservation`] that it draws on first, and gives back to, for as long as that lasts.
    account: Option<u64>,
}

#[derive(Debug)]
struct Ledger {
    limit: usize,
    used: usize,
    /// What is left of each reservation, and of all together. It is not in use, so it may be spare pages.
    accounts: BTreeMap<u64, usize>,
    reserved: usize,
    accounts_opened: u64,
    /// Spare pages count against the limit too, but give way.
    spare: Spare,
    /// What is left of the memory that was announced.
    expected: usize,
    /// The bytes of the buffers that are on the heap.
    on_heap: usize,
}

impl Budget {
    pub fn new(limit: usize) -> Self {
        let ledger = Ledger {
            limit,
            used: 0,
            accounts: BTreeMap::new(),
            reserved: 0,
            accounts_opened: 0,
            spare: Spare::default(),
            expected: 0,
            on_heap: 0,
        };
        Self { ledger: Arc::new(Mutex::new(ledger)), account: None }
    }

    pub fn available(&self) -> usize {
        locked(&self.ledger).available(self.account)
    }

    /// Sets `bytes` aside for a task, or all that is available if that is less.
    pub fn reserve(&self, bytes: usize) -> Reservation {
        let mut ledger = locked(&self.ledger);
        let bytes = bytes.min(ledger.available(None));
        let account = ledger.accounts_opened;
        ledger.accounts_opened += 1;
        ledger.accounts.insert(account, bytes);
        ledger.reserved += bytes;
        Reservation { budget: Self { ledger: self.ledger.clone(), account: Some(account) }, bytes }
    }

    /// Makes the memory of a buffer from the same ledger come back to this budget.
    pub fn adopt(&self, buffer: &mut Buffer) {
        buffer.lease.budget.account = self.account;
    }

    /// The bytes of the pages that it keeps for later buffers.
    pub fn spare_bytes(&self) -> usize {
        locked(&self.ledger).spare.bytes()
    }

    /// Takes over those of an `earlier` budget, as far as they fit, which spares their faults.
    pub fn inherit_pages(&self, earlier: Budget) {
        let mut spare = std::mem::take(&mut locked(&earlier.ledger).spare);
        let mut ledger = locked(&self.ledger);
        spare.shrink_to(ledger.limit - ledger.used);
        ledger.spare = spare;
    }

    /// Announces `bytes` of buffers, so that they can be mapped in one piece, with huge pages.
    pub fn expect(&self, bytes: usize) {
        let mut ledger = locked(&self.ledger);
        ledger.expected = bytes.saturating_sub(ledger.spare.bytes());
    }

    /// The most that a buffer of `bytes` takes from the budget.
    pub fn cost(bytes: usize) -> usize {
        if bytes < PAGED_FROM { bytes.next_multiple_of(ALIGNMENT) + ALIGNMENT } else { bytes.next_multiple_of(page()) }
    }

    /// The most that two buffers of `bytes` in all take: each may end in a page that is almost empty.
    pub fn cost_of_two(bytes: usize) -> usize {
        Self::cost(bytes) + page()
    }

    /// What large buffers of `bytes` in all may lose at their ends, beyond what they would with pages of 4 KiB.
    pub fn cost_of_large_pages(bytes: usize) -> usize {
        bytes.div_ceil(PAGED_FROM) * (page() - ALIGNMENT)
    }

    /// Sets `bytes` aside for memory that is allocated elsewhere.
    pub fn lease(&self, bytes: usize) -> Result<Lease> {
        let mut ledger = locked(&self.ledger);
        ledger.charge(self.account, bytes)?;
        let room = ledger.limit - ledger.used;
        ledger.spare.shrink_to(room);
        Ok(Lease { budget: self.clone(), bytes })
    }

    /// At least `bytes` on a cache line, with any contents.
    pub fn buffer(&self, bytes: usize) -> Result<Buffer> {
        self.allocate(bytes, CACHE_LINE)
    }

    /// The buffer in `slot` if it has `bytes`, else a new one in its place.
    pub fn reuse<'a>(&self, slot: &'a mut Option<Buffer>, bytes: usize) -> Result<&'a mut Buffer> {
        let kept = slot.take().filter(|buffer| buffer.len() >= bytes);
        Ok(slot.insert(kept.map_or_else(|| self.buffer(bytes), Ok)?))
    }

    /// A buffer that the store can transfer as it is.
    pub fn aligned_buffer(&self, bytes: usize) -> Result<Buffer> {
        self.allocate(bytes, ALIGNMENT)
    }

    fn allocate(&self, bytes: usize, alignment: usize) -> Result<Buffer> {
        let large = bytes >= PAGED_FROM;
        let is_heap_full = || {
            let ledger = locked(&self.ledger);
            page() <= ALIGNMENT && ledger.on_heap + bytes > ledger.limit / HEAP_SHARE
        };
        if large || is_heap_full() {
            let len = bytes.max(1).next_multiple_of(page());
            let address = self.take_pages(len)?;
            return Ok(Buffer {
                address,
                len,
                origin: Origin::Pages,
                lease: Lease { budget: self.clone(), bytes: len },
            });
        }
        let len = bytes.max(1).next_multiple_of(alignment);
        let lease = self.lease(len + alignment)?;
        let layout = Layout::from_size_align(len, alignment).map_err(|_| Error::allocation(len))?;
        // SAFETY: the size is not zero.
        let start = unsafe { std::alloc::alloc_zeroed(layout) };
        if start.is_null() {
            return Err(Error::allocation(len));
        }
        locked(&self.ledger).on_heap += len;
        Ok(Buffer { address: start.expose_provenance(), len, origin: Origin::Heap(layout), lease })
    }

    /// Faults take long, so they are made with the lock released.
    fn take_pages(&self, len: usize) -> Result<usize> {
        let mut ledger = locked(&self.ledger);
        let address = ledger.take_pages(self.account, len)?;
        while let Some(stretch) = ledger.spare.advisor.next_stretch(address..address + len) {
            drop(ledger);
            // SAFETY: the stretch starts in the range that has just been taken, and that nobody has been given yet.
            let times = unsafe { stretch.prepare() };
            ledger = locked(&self.ledger);
            ledger.spare.advisor.note(times);
        }
        Ok(address)
    }
}

impl Ledger {
    fn available(&self, account: Option<u64>) -> usize {
        self.limit - self.used - self.reserved + account.and_then(|account| self.accounts.get(&account)).unwrap_or(&0)
    }

    fn refund(&mut self, account: Option<u64>, bytes: usize) {
        self.used -= bytes;
        if let Some(left) = account.and_then(|account| self.accounts.get_mut(&account)) {
            *left += bytes;
            self.reserved += bytes;
        }
    }

    fn charge(&mut self, account: Option<u64>, bytes: usize) -> Result<()> {
        let free = self.available(account);
        if bytes > free {
            let message = format!("the memory budget has {free} bytes left where {bytes} are needed: raise it");
            return Err(Error::new(ErrorKind::Budget, message));
        }
        self.used += bytes;
        if let Some(left) = account.and_then(|account| self.accounts.get_mut(&account)) {
            let drawn = bytes.min(*left);
            *left -= drawn;
            self.reserved -= drawn;
        }
        Ok(())
    }

    fn take_pages(&mut self, account: Option<u64>, len: usize) -> Result<usize> {
        self.charge(account, len)?;
        if let Some(address) = self.spare.take(len) {
            return Ok(address);
        }
        let room = self.limit - self.used;
        self.spare.shrink_to(room);
        let extra = self.expected.saturating_sub(len).min(room - self.spare.bytes()) / page() * page();
        self.expected = self.expected.saturating_sub(len + extra);
        if !self.spare.grow(len + extra) {
            self.spare.shrink_to(0);
            self.spare.grow(len);
        }
        self.spare.take(len).ok_or_else(|| {
            self.refund(account, len);
            Error::allocation(len)
        })
    }
}

/// Memory that only one task can take. What that frees stays set aside, until this is dropped.
#[derive(Debug)]
pub struct Reservation {
    budget: Budget,
    bytes: usize,
}

impl Reservation {
    /// It draws on the rest of the ledger once the reservation is spent.
    pub fn budget(&self) -> &Budget {
        &self.budget
    }

    /// What was set aside.
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        let mut ledger = locked(&self.budget.ledger);
        ledger.reserved -= self.budget.account.and_then(|account| ledger.accounts.remove(&account)).unwrap_or(0);
    }
}

/// Bytes that are set aside until it is dropped.
#[derive(Debug)]
pub struct Lease {
    budget: Budget,
    bytes: usize,
}

impl Drop for Lease {
    fn drop(&mut self) {
        if self.bytes > 0 {
            locked(&self.budget.ledger).refund(self.budget.account, self.bytes);
        }
    }
}

/// Memory from a [`Budget`].
#[derive(Debug)]
pub struct Buffer {
    address: usize,
    len: usize,
    origin: Origin,
    lease: Lease,
}

#[derive(Debug)]
enum Origin {
    Pages,
    Heap(Layout),
    File { _mapping: memmap2::Mmap },
}

impl Buffer {
    /// One that must only be read.
    pub(super) fn mapped(mapping: memmap2::Mmap, lease: Lease) -> Self {
        Self {
            address: mapping.as_ptr().expose_provenance(),
            len: mapping.len(),
            origin: Origin::File { _mapping: mapping },
            lease,
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether the store can transfer it as it is.
    pub fn is_aligned(&self) -> bool {
        self.address.is_multiple_of(ALIGNMENT) && self.len.is_multiple_of(ALIGNMENT)
    }

    pub fn values<T: Pod>(&self) -> &[T] {
        // SAFETY: the buffer owns these bytes, which start as zeros and lie on a cache line; any bits are a `T`.
        unsafe {
            std::slice::from_raw_parts(std::ptr::with_exposed_provenance(self.address), self.len / size_of::<T>())
        }
    }

    pub fn values_mut<T: Pod>(&mut self) -> &mut [T] {
        assert!(!matches!(self.origin, Origin::File { .. }), "a mapped file is only to be read");
        let start = std::ptr::with_exposed_provenance_mut(self.address);
        // SAFETY: as in `values`; the borrow is exclusive, and all memory but that of a file can be written.
        unsafe { std::slice::from_raw_parts_mut(start, self.len / size_of::<T>()) }
    }

    /// Gives back the whole pages past `bytes`.
    pub fn truncate(&mut self, bytes: usize) {
        let kept = bytes.next_multiple_of(page());
        if matches!(self.origin, Origin::Pages) && kept < self.len {
            let mut ledger = locked(&self.lease.budget.ledger);
            ledger.spare.give(self.address + kept, self.len - kept);
            ledger.refund(self.lease.budget.account, self.len - kept);
            self.len = kept;
            self.lease.bytes = kept;
        }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        let Origin::Heap(layout) = self.origin else { return self.truncate(0) };
        locked(&self.lease.budget.ledger).on_heap -= self.len;
        // SAFETY: it was allocated with this layout.
        unsafe { std::alloc::dealloc(std::ptr::with_exposed_provenance_mut(self.address), layout) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic(expected = "only to be read")]
    fn a_mapped_buffer_cannot_be_written() {
        let mapping = memmap2::MmapMut::map_anon(page()).unwrap().make_read_only().unwrap();
        Buffer::mapped(mapping, Budget::new(page()).lease(page()).unwrap()).values_mut::<u8>();
    }

    #[test]
    fn a_reservation_is_its_tasks_alone_until_it_is_dropped() {
        let budget = Budget::new(1000);
        let reservation = budget.reserve(600);
        assert!(budget.lease(401).is_err());
        let kept = reservation.budget().lease(100).unwrap();
        let more_than_reserved = reservation.budget().lease(700).unwrap();
        assert_eq!(budget.available(), 200);
        drop(more_than_reserved);
        assert_eq!((budget.available(), reservation.budget().available()), (200, 900));
        drop(reservation);
        assert_eq!(budget.available(), 900);
        drop(kept);
        assert_eq!(budget.reserve(usize::MAX).bytes(), 1000);
    }

    #[test]
    fn two_buffers_fit_their_cost_however_the_bytes_are_split() {
        for bytes in [1000, PAGED_FROM - 1, PAGED_FROM, 3 * PAGED_FROM - 100, 3 * PAGED_FROM] {
            for first in (1..bytes).step_by(997) {
                let budget = Budget::new(Budget::cost_of_two(bytes));
                let _first = budget.buffer(first).unwrap();
                assert!(budget.buffer(bytes - first).is_ok(), "{first} of {bytes}");
            }
        }
    }

    #[test]
    #[cfg(target_arch = "x86_64")]
    fn few_small_buffers_lie_on_the_heap() {
        let budget = Budget::new(32 << 20);
        let buffers: Vec<_> = (0..5000).map(|_| budget.buffer(2048).unwrap()).collect();
        assert_eq!(buffers.iter().filter(|buffer| matches!(buffer.origin, Origin::Heap(_))).count(), 256);
    }

    #[test]
    fn buffers_never_overlap_and_mapped_memory_stays_within_the_limit() {
        const LIMIT: usize = 8 << 20;
        let budget = Budget::new(LIMIT);
        let mut random = fastrand::Rng::with_seed(1);
        budget.expect(LIMIT / 2);
        let mut held: Vec<(Buffer, u8)> = Vec::new();
        for step in 0..2000 {
            let bytes = random.usize(1..1 << 20);
            let fits = Budget::cost(bytes) <= budget.available();
            match budget.buffer(bytes) {
                Ok(mut buffer) => {
                    buffer.values_mut().fill(step as u8);
                    buffer.truncate(random.usize(0..=bytes));
                    held.push((buffer, step as u8));
                }
                Err(error) => {
                    assert!(!fits && error.kind() == ErrorKind::Budget);
                    for _ in 0..3 {
                        let (buffer, mark) = held.swap_remove(random.usize(..held.len()));
                        assert!(buffer.values::<u8>().iter().all(|&byte| byte == mark));
                    }
                }
            }
            let ledger = locked(&budget.ledger);
            assert!(ledger.used + ledger.spare.bytes() <= LIMIT);
        }
        drop(held);
        assert_eq!(budget.available(), LIMIT);
    }
}
