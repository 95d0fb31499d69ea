//! Virtual memory on Windows. Any pages can be given back, but their addresses only as they were taken, all at once.

use std::ptr::{null, with_exposed_provenance, with_exposed_provenance_mut};
use windows_sys::Win32::System::Memory::{
    MEM_COMMIT, MEM_DECOMMIT, MEM_RELEASE, MEM_RESERVE, MEMORY_BASIC_INFORMATION, PAGE_READWRITE, VirtualAlloc,
    VirtualFree, VirtualQuery,
};

/// The same on every CPU.
const PAGE: usize = 4096;

pub fn page_size() -> usize {
    PAGE
}

pub fn map(length: usize) -> Option<usize> {
    // SAFETY: a new allocation, at an address of the system's choice, disturbs nothing.
    let address = unsafe { VirtualAlloc(null(), length, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE) };
    (!address.is_null()).then(|| address.expose_provenance())
}

/// The range may run through several allocations, and a call takes only one.
pub fn unmap(mut address: usize, length: usize) {
    let end = address + length;
    while address < end
        && let Some(region) = region_from(address)
    {
        let part = region.RegionSize.min(end - address);
        // SAFETY: the range came from `map`, and was spare, so nothing refers to it.
        unsafe { VirtualFree(with_exposed_provenance_mut(address), part, MEM_DECOMMIT) };
        if is_empty(region.AllocationBase.addr()) {
            // SAFETY: it came from `map`, and all its pages have been given back.
            unsafe { VirtualFree(region.AllocationBase, 0, MEM_RELEASE) };
        }
        address += part;
    }
}

/// The pages from `address` on that are in one allocation and in one state.
fn region_from(address: usize) -> Option<MEMORY_BASIC_INFORMATION> {
    let mut region = MEMORY_BASIC_INFORMATION::default();
    // SAFETY: any address may be asked about, and `region` has the stated size.
    let written = unsafe { VirtualQuery(with_exposed_provenance(address), &mut region, size_of_val(&region)) };
    (written > 0).then_some(region)
}

fn is_empty(allocation: usize) -> bool {
    let unused = region_from(allocation).filter(|first| first.State == MEM_RESERVE);
    let next = unused.and_then(|first| region_from(allocation + first.RegionSize));
    next.is_some_and(|next| next.AllocationBase.addr() != allocation)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_allocation_ends_with_its_last_page() {
        // No other test maps this much, so a region of this length is this one.
        const LENGTH: usize = (256 << 20) + 3 * PAGE;
        let start = map(LENGTH).unwrap();
        unmap(start, PAGE);
        unmap(start + 2 * PAGE, LENGTH - 2 * PAGE);
        let states = [0, 1, 2].map(|page| region_from(start + page * PAGE).unwrap().State);
        assert_eq!(states, [MEM_RESERVE, MEM_COMMIT, MEM_RESERVE]);
        unmap(start + PAGE, PAGE);
        let region = region_from(start).unwrap();
        assert!(region.State != MEM_RESERVE || region.RegionSize != LENGTH);
    }
}
