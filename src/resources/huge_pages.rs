//! Brings in the pages of a large mapping the cheaper way: as huge pages, or as many small ones at a time.
//!
//! A huge page usually costs a tenth of its small ones. But virtual machines hand large free blocks back to their
//! host, and touching those again costs more than small pages do, for as long as those are not from such blocks too.
//! So a mapping is prepared a stretch at a time, and each stretch is timed.

use super::system::{advise_huge_pages, populate};
use std::ops::Range;
use std::time::{Duration, Instant};

const HUGE_PAGE: usize = 2 << 20;
const STRETCH: usize = 8 << 20;
/// What small pages count as, before they have been timed and at least.
const SMALL_PAGES: Duration = Duration::from_millis(1);
/// Small pages also cost the kernels more translations.
const HANDICAP: f64 = 1.25;
/// After so many stretches of small pages, huge ones get another try.
const STRETCHES_BETWEEN_TRIES: usize = 6;

#[derive(Debug, Default)]
pub struct Advisor {
    /// The part of the newest large mapping that has not been prepared. Nothing there is in use.
    fresh: Range<usize>,
    /// The latest times for the length of a huge page.
    huge: Duration,
    small: Duration,
    since_huge: usize,
}

pub struct Stretch {
    range: Range<usize>,
    /// It gets huge pages if a first one takes less than this. With nothing, none is tried.
    limit: Option<Duration>,
}

/// For the length of a huge page.
pub struct Times {
    huge: Option<Duration>,
    small: Option<Duration>,
}

impl Advisor {
    pub fn adopt(&mut self, mapping: Range<usize>) {
        if mapping.len() >= 2 * HUGE_PAGE {
            self.fresh = mapping.start.next_multiple_of(HUGE_PAGE)..mapping.end;
        }
    }

    /// Told of a range that is no longer mapped.
    pub fn forget(&mut self, unmapped: Range<usize>) {
        if unmapped.end > self.fresh.start {
            self.fresh.end = self.fresh.end.min(unmapped.start);
        }
    }

    /// The next stretch to prepare, if one starts in a range that is about to be used.
    pub fn next_stretch(&mut self, taken: Range<usize>) -> Option<Stretch> {
        let start = self.fresh.start.max(taken.start.next_multiple_of(HUGE_PAGE));
        if start >= taken.end || start + HUGE_PAGE >= self.fresh.end {
            return None;
        }
        self.fresh.start = start + STRETCH;
        let limit = self.small.max(SMALL_PAGES).mul_f64(HANDICAP);
        let tries_huge = self.huge < limit || self.since_huge >= STRETCHES_BETWEEN_TRIES;
        self.since_huge = if tries_huge { 0 } else { self.since_huge + 1 };
        Some(Stretch { range: start..self.fresh.end.min(start + STRETCH), limit: tries_huge.then_some(limit) })
    }

    pub fn note(&mut self, times: Times) {
        self.huge = times.huge.unwrap_or(self.huge);
        self.small = times.small.unwrap_or(self.small);
    }
}

impl Stretch {
    /// # Safety
    /// The first byte must be mapped, and the caller's alone.
    pub unsafe fn prepare(self) -> Times {
        let start = std::ptr::with_exposed_provenance_mut::<u8>(self.range.start);
        let mut huge = None;
        if let Some(limit) = self.limit {
            advise_huge_pages(start, HUGE_PAGE);
            let started = Instant::now();
            // SAFETY: the caller vouches for it.
            unsafe { start.write_volatile(0) };
            if *huge.insert(started.elapsed()) < limit {
                advise_huge_pages(start, self.range.len());
                return Times { huge, small: None };
            }
        }
        let skipped = if huge.is_some() { HUGE_PAGE } else { 0 };
        let length = self.range.len() - skipped;
        let started = Instant::now();
        populate(start.wrapping_add(skipped), length);
        Times { huge, small: Some(started.elapsed().mul_f64(HUGE_PAGE as f64 / length as f64)) }
    }
}
