//! Work space that starts on a cache line.

use crate::field::Field;

const CACHE_LINE: usize = 64;

pub struct Aligned<T>(Vec<T>);

impl<T: Field> Aligned<T> {
    pub fn bytes(len: usize) -> usize {
        len * size_of::<T>() + CACHE_LINE
    }

    pub fn zeros(len: usize) -> Self {
        Self(bytemuck::zeroed_vec(Self::bytes(len) / size_of::<T>()))
    }

    /// Its first `len` values.
    #[inline]
    pub fn first(&mut self, len: usize) -> &mut [T] {
        let skip = self.0.as_ptr().addr().wrapping_neg() % CACHE_LINE / size_of::<T>();
        &mut self.0[skip..][..len]
    }
}

/// `len` values, rounded up to whole cache lines.
pub fn in_lines<T>(len: usize) -> usize {
    len.next_multiple_of(CACHE_LINE / size_of::<T>())
}
