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

    /// The next stretch to try huge pages on, if one starts in a range that is about to be used.
    pub fn next_stretch(&mut self, taken: Range<usize>) -> Option<Range<usize>> {
        let start = self.fresh.start.max(taken.start.next_multiple_of(HUGE_PAGE));
        if start >= taken.end || start + HUGE_PAGE >= self.fresh.end {
            return None;
        }
        self.fresh.start = start + STRETCH;
        Some(start..self.fresh.end.min(start + STRETCH))
    }

    /// Told how a try went.
    pub fn note(&mut self, is_cheap: bool) {
        self.pause = if is_cheap { 0 } else { (4 * self.pause).max(4 * STRETCH) };
        self.fresh.start += self.pause;
    }
}

/// Times the fault on a first huge page, and asks for them under all of `stretch` if it was cheap, which it returns.
///
/// # Safety
/// The first byte must be mapped, and the caller's alone.
pub unsafe fn try_on(stretch: Range<usize>) -> bool {
    let start = std::ptr::with_exposed_provenance_mut::<u8>(stretch.start);
    advise_huge_pages(start, HUGE_PAGE);
    let started = Instant::now();
    // SAFETY: the caller vouches for it.
    unsafe { start.write_volatile(0) };
    let is_cheap = started.elapsed() < SLOW;
    if is_cheap {
        advise_huge_pages(start, stretch.len());
    }
    is_cheap
}
