//! Pseudo-random numbers that are the same on every platform.

/// A bijection in which every bit of the result depends on every bit of `x` (the SplitMix64 finalizer).
#[inline]
pub fn scramble(mut x: u64) -> u64 {
    x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

/// A slot for `key` in a table of `len`, by Fibonacci hashing.
pub(crate) fn hash_slot(key: u32, len: usize) -> usize {
    ((u64::from(key.wrapping_mul(0x9e37_79b1)) * len as u64) >> 32) as usize
}

pub(crate) struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(scramble(seed))
    }

    /// Another generator, for work that goes its own way.
    pub fn branch(&mut self) -> Self {
        Self::new(self.below(u32::MAX as usize) as u64)
    }

    /// A number in `0..bound`, for a bound below 2³².
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        (((scramble(self.0) >> 32) * bound as u64) >> 32) as usize
    }
}
