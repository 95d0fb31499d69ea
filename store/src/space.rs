//! Which bytes of which segment the next write gets. Bookkeeping only: nothing here does I/O.

use crate::Config;
use crate::free_list::FreeList;
use crate::record::Extent;
use crate::segment::Segment;
use std::sync::Arc;

/// Room for the next part of a record.
pub(crate) struct Claim {
    pub extent: Extent,
    pub segment: Arc<Segment>,
    /// Never written before.
    pub is_fresh: bool,
}

pub(crate) struct Space {
    /// The number in the names of the segments, if they have names.
    pub series: Option<u64>,
    segments: Vec<Arc<Segment>>,
    /// Segments before this one are never written again.
    sealed: usize,
    holes: FreeList,
    /// What the last segment has yet to grow into.
    unused: Option<Extent>,
    folder_is_full: Vec<bool>,
}

impl Space {
    pub fn new(config: &Config, series: Option<u64>, sealed: Vec<Segment>) -> Self {
        let (folder_is_full, segments) =
            (vec![false; config.folders.len()], Vec::from_iter(sealed.into_iter().map(Arc::new)));
        Self { series, sealed: segments.len(), segments, holes: FreeList::default(), unused: None, folder_is_full }
    }

    pub fn seal(&mut self) {
        (self.sealed, self.holes, self.unused) = (self.segments.len(), FreeList::default(), None);
    }

    pub fn segments(&self) -> &[Arc<Segment>] {
        &self.segments
    }

    pub fn segment(&self, number: usize) -> Arc<Segment> {
        Arc::clone(&self.segments[number])
    }

    /// Room for some or all of `wanted` bytes, unless every folder is full.
    pub fn claim(&mut self, wanted: u64, config: &Config) -> Option<Claim> {
        let (extent, is_fresh) = if let Some(hole) = self.holes.take(wanted, config.segment_capacity()) {
            (hole, false)
        } else if let Some(unused) = self.unused.or_else(|| self.add_segment(config)) {
            let (taken, rest) = unused.split(wanted);
            self.unused = (rest.len > 0).then_some(rest);
            (taken, true)
        } else {
            (self.holes.take_any(wanted)?, false)
        };
        Some(Claim { extent, segment: self.segment(extent.segment), is_fresh })
    }

    pub fn release(&mut self, extent: Extent) {
        if extent.segment >= self.sealed {
            self.holes.insert(extent);
        }
    }

    /// Stops growth in the folder of `segment`. Its holes are still reused.
    pub fn mark_full(&mut self, segment: &Segment) {
        self.folder_is_full[segment.folder_index] = true;
        self.unused.take_if(|unused| self.segments[unused.segment].folder_index == segment.folder_index);
    }

    fn add_segment(&mut self, config: &Config) -> Option<Extent> {
        let count = config.folders.len();
        let next = self.segments.last().map_or(0, |last| last.folder_index + 1);
        let folder_index = (next..next + count).map(|turn| turn % count).find(|&index| !self.folder_is_full[index])?;
        let number = self.segments.len();
        self.segments.push(Arc::new(Segment::new(number, folder_index, self.series)));
        Some(Extent { segment: number, offset: 0, len: config.segment_capacity() })
    }
}
