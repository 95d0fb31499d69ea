//! Which bytes of which segment the next write gets. Bookkeeping only: nothing here does I/O.
//!
//! After a fork two processes hold the same files. The child never writes to them, and the parent never writes over
//! a record that it had at the fork. Each closes a temporary file of that kind with the last record that it has there,
//! so the system frees the space once both are done with it.

use crate::config::Config;
use crate::fork::Owner;
use crate::free_list::FreeList;
use crate::record::{Extent, Record};
use crate::segment::Segment;
use std::sync::Arc;

/// Room for the next part of a record.
pub(crate) struct Claim {
    pub extent: Extent,
    pub segment: Arc<Segment>,
    /// Never written before.
    pub is_fresh: bool,
}

/// What may still be written to a segment.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    /// All that no record holds.
    Free,
    /// All but the records that a child may be reading.
    SharedWithChild,
    /// Nothing by this process, but its parent may write there.
    Inherited,
    /// Nothing.
    Sealed,
    /// It has no file any more, and the next new segment takes its place.
    Closed,
}

#[derive(Clone)]
pub(crate) struct Slot {
    pub segment: Arc<Segment>,
    pub access: Access,
    /// Claimed and not yet released.
    live_bytes: u64,
}

impl Slot {
    fn new(segment: Segment, access: Access) -> Self {
        Self { segment: Arc::new(segment), access, live_bytes: 0 }
    }

    fn is_writable(&self) -> bool {
        matches!(self.access, Access::Free | Access::SharedWithChild)
    }
}

pub(crate) struct Space {
    /// The number in the names of the segments, if they have names.
    pub series: Option<u64>,
    owner: Owner,
    /// An extent's `segment` is an index here.
    slots: Vec<Slot>,
    segments_made: usize,
    holes: FreeList,
    /// What the newest segment has yet to grow into.
    unused: Option<Extent>,
    next_folder: usize,
    folder_is_full: Vec<bool>,
}

impl Space {
    pub fn new(config: &Config, series: Option<u64>, sealed: Vec<Segment>) -> Self {
        Self {
            series,
            owner: Owner::this_process(),
            segments_made: sealed.len(),
            slots: sealed.into_iter().map(|segment| Slot::new(segment, Access::Sealed)).collect(),
            holes: FreeList::default(),
            unused: None,
            next_folder: 0,
            folder_is_full: vec![false; config.folders.len()],
        }
    }

    /// Whether new segments would take names that belong to the parent of this process.
    pub fn has_inherited_names(&self) -> bool {
        self.series.is_some() && !self.owner.is_this_process()
    }

    pub fn seal(&mut self) {
        self.notice_fork();
        self.stop_writing(Access::Sealed);
    }

    pub fn slots(&self) -> &[Slot] {
        &self.slots
    }

    pub fn segment(&self, index: usize) -> Arc<Segment> {
        Arc::clone(&self.slots[index].segment)
    }

    /// Room for some or all of `wanted` bytes, unless every folder is full.
    pub fn claim(&mut self, wanted: u64, config: &Config) -> Option<Claim> {
        self.notice_fork();
        let (extent, is_fresh) = if let Some(hole) = self.holes.take(wanted, config.segment_capacity()) {
            (hole, false)
        } else if let Some(unused) = self.unused.or_else(|| self.add_segment(config)) {
            let (taken, rest) = unused.split(wanted);
            self.unused = (rest.len > 0).then_some(rest);
            (taken, true)
        } else {
            (self.holes.take_any(wanted)?, false)
        };
        self.slots[extent.segment].live_bytes += extent.len;
        Some(Claim { extent, segment: self.segment(extent.segment), is_fresh })
    }

    /// Returns the segments that are of no more use. Closing their files is slow, and so is left to the caller.
    #[must_use]
    pub fn release(&mut self, record: &Record) -> Vec<Arc<Segment>> {
        self.notice_fork();
        let is_shared = record.written.has_forked_since();
        let mut closed = Vec::new();
        for &extent in &record.extents {
            let slot = &mut self.slots[extent.segment];
            // The records that a saved store started with were never claimed.
            slot.live_bytes = slot.live_bytes.saturating_sub(extent.len);
            if slot.is_writable() && is_shared {
                slot.access = Access::SharedWithChild;
            } else if slot.is_writable() {
                self.holes.insert(extent);
            }
            if slot.live_bytes == 0 && slot.access != Access::Free && self.series.is_none() {
                closed.push(self.close(extent.segment));
            }
        }
        closed
    }

    /// Stops growth in the folder of `segment`. Its holes are still reused.
    pub fn mark_full(&mut self, segment: &Segment) {
        self.folder_is_full[segment.folder_index] = true;
        self.unused.take_if(|unused| self.slots[unused.segment].segment.folder_index == segment.folder_index);
    }

    fn notice_fork(&mut self) {
        if !self.owner.is_this_process() && self.series.is_none() {
            self.owner = Owner::this_process();
            self.stop_writing(Access::Inherited);
        }
    }

    fn stop_writing(&mut self, access: Access) {
        self.holes = FreeList::default();
        self.unused = None;
        self.slots.iter_mut().filter(|slot| slot.is_writable()).for_each(|slot| slot.access = access);
    }

    fn close(&mut self, index: usize) -> Arc<Segment> {
        let segment = self.segment(index);
        self.slots[index] = Slot::new(Segment::new(segment.number, segment.folder_index, None), Access::Closed);
        self.holes.remove_segment(index);
        self.unused.take_if(|unused| unused.segment == index);
        self.folder_is_full[segment.folder_index] = false;
        segment
    }

    fn add_segment(&mut self, config: &Config) -> Option<Extent> {
        let count = config.folders.len();
        let mut turns = (self.next_folder..self.next_folder + count).map(|turn| turn % count);
        let folder_index = turns.find(|&index| !self.folder_is_full[index])?;
        let slot = Slot::new(Segment::new(self.segments_made, folder_index, self.series), Access::Free);
        self.segments_made += 1;
        self.next_folder = folder_index + 1;
        let index = self.slots.iter().position(|slot| slot.access == Access::Closed).unwrap_or(self.slots.len());
        match self.slots.get_mut(index) {
            Some(closed) => *closed = slot,
            None => self.slots.push(slot),
        }
        Some(Extent { segment: index, offset: 0, len: config.segment_capacity() })
    }
}
