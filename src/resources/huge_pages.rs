//! Asks for huge pages for as long as they are cheap.
//!
//! A huge page usually costs a fifth of its small ones. But virtual machines hand large free blocks back to their
//! host, and touching those again was measured at twelve times the cost of small pages. So a mapping is advised a
//! stretch at a time, after timing the first fault.

use super::system::advise_huge_pages;
use std::ops::Range;
use std::time::{Duration, Instant};

const HUGE_PAGE: usize = 2 << 20;
const STRETCH: usize = 8 << 20;
/// A huge page that takes longer is dearer than small ones.
const SLOW: Duration = Duration::from_millis(3);

#[derive(Debug, Default)]
pub struct Advisor {
    /// The part of the newest large mapping that is neither advised nor passed over. Nothing there is in use.
    fresh: Range<usize>,
    /// How much was passed over after the last slow fault.
    pause: usize,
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

    /// Told of a range that is about to be used.
    pub fn prepare(&mut self, taken: Range<usize>) {
        while taken.start < self.fresh.end && self.fresh.start < taken.end.min(self.fresh.end.saturating_sub(HUGE_PAGE))
        {
            let start = std::ptr::with_exposed_provenance_mut::<u8>(self.fresh.start);
            advise_huge_pages(start, HUGE_PAGE);
            let started = Instant::now();
            // SAFETY: this byte is mapped, and nobody has been given it yet.
            unsafe { start.write_volatile(0) };
            if started.elapsed() < SLOW {
                advise_huge_pages(start, STRETCH.min(self.fresh.len()));
                (self.fresh.start, self.pause) = (self.fresh.start + STRETCH, 0);
            } else {
                self.pause = (4 * self.pause).max(4 * STRETCH);
                self.fresh.start += self.pause;
            }
        }
    }
}
