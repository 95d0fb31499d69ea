//! The holes that released records leave.

use crate::record::Extent;
use std::collections::BTreeSet;

/// A record is split over holes only if they are this long, since short transfers are slow.
const MIN_FRAGMENT: u64 = 1 << 20;

/// No two holes are adjacent.
#[derive(Default)]
pub(crate) struct FreeList {
    by_position: BTreeSet<Extent>,
    by_len: BTreeSet<(u64, Extent)>,
}

impl FreeList {
    pub fn insert(&mut self, mut hole: Extent) {
        if let Some(&before) = self.by_position.range(..hole).next_back().filter(|before| before.is_followed_by(hole)) {
            self.remove(before);
            hole = Extent { len: before.len + hole.len, ..before };
        }
        if let Some(&after) = self.by_position.range(hole..).next().filter(|&&after| hole.is_followed_by(after)) {
            self.remove(after);
            hole.len += after.len;
        }
        self.by_position.insert(hole);
        self.by_len.insert((hole.len, hole));
    }

    /// Takes `wanted` bytes from the shortest hole that has them, or else the longest hole if it is worth a
    /// transfer of its own. A hole that is a whole segment of `segment_capacity` always is.
    pub fn take(&mut self, wanted: u64, segment_capacity: u64) -> Option<Extent> {
        let first = Extent { segment: 0, offset: 0, len: 0 };
        let fitting = self.by_len.range((wanted, first)..).next();
        let longest = self.by_len.last().filter(|(len, _)| *len >= MIN_FRAGMENT.min(segment_capacity));
        let &(_, hole) = fitting.or(longest)?;
        Some(self.cut(hole, wanted))
    }

    /// Takes up to `wanted` bytes from the longest hole, however short.
    pub fn take_any(&mut self, wanted: u64) -> Option<Extent> {
        let &(_, hole) = self.by_len.last()?;
        Some(self.cut(hole, wanted))
    }

    pub fn remove_segment(&mut self, segment: usize) {
        self.by_position.retain(|hole| hole.segment != segment);
        self.by_len.retain(|(_, hole)| hole.segment != segment);
    }

    fn cut(&mut self, hole: Extent, wanted: u64) -> Extent {
        self.remove(hole);
        let (taken, rest) = hole.split(wanted);
        if rest.len > 0 {
            self.insert(rest);
        }
        taken
    }

    fn remove(&mut self, hole: Extent) {
        self.by_position.remove(&hole);
        self.by_len.remove(&(hole.len, hole));
    }
}
