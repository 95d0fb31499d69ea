//! Bands: consecutive stretches of an array, one to a task.

use std::ops::Range;

/// Ranges of one width, but for the last, that cover `0..len`.
#[derive(Clone, Copy, Debug)]
pub struct Bands {
    len: usize,
    width: usize,
}

impl Bands {
    /// At most `count` of them, or one if that is 0. An empty range has none.
    pub fn new(len: usize, count: usize) -> Self {
        Self { len, width: len.div_ceil(count.max(1)).max(1) }
    }

    /// How many there are.
    pub fn count(self) -> usize {
        self.len.div_ceil(self.width)
    }

    /// In ascending order.
    pub fn ranges(self) -> impl ExactSizeIterator<Item = Range<usize>> + Clone + Send {
        (0..self.count()).map(move |band| band * self.width..self.len.min((band + 1) * self.width))
    }

    /// Each range, with its stretch of `items`.
    pub fn of<T: Send>(self, items: &mut [T]) -> impl ExactSizeIterator<Item = (Range<usize>, &mut [T])> + Send {
        self.ranges().zip(items[..self.len].chunks_mut(self.width))
    }
}

/// Consecutive stretches of `items` that have the given lengths.
pub fn stretches<T: Send>(
    mut items: &mut [T],
    lengths: impl ExactSizeIterator<Item = usize> + Send,
) -> impl ExactSizeIterator<Item = &mut [T]> + Send {
    lengths.map(move |len| items.split_off_mut(..len).expect("the stretches lie within the items"))
}
