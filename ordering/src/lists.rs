//! Lists that lie end to end, written by bands before their lengths are known.
//!
//! Each band writes from the start of a stretch that has room for the most that it may need, and counts the ends of its
//! lists from there. Then the gaps are closed.

use oocldl_executor::Bands;

/// Moves the first `used` items of each stretch next to those of the one before.
pub(crate) fn close_gaps<T: Copy>(items: &mut [T], rooms: &[usize], used: &[usize]) {
    let mut from = 0;
    let mut to = 0;
    for (room, used) in rooms.iter().zip(used) {
        if from > to {
            items.copy_within(from..from + used, to);
        }
        from += room;
        to += used;
    }
}

/// Counts the `ends` of the lists from the start of all, and returns their total length.
pub(crate) fn join_ends(ends: &mut [usize], bands: Bands, used: &[usize]) -> usize {
    let mut before = 0;
    for ((_, ends), used) in bands.of(ends).zip(used) {
        if before > 0 {
            ends.iter_mut().for_each(|end| *end += before);
        }
        before += used;
    }
    before
}
