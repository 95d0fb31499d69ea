//! How much packed data may stand for.

/// Deflate cannot shrink data by more than this, and the others may do so only for `ALLOWANCE` bytes.
pub const RATIO: u64 = 1032;
pub const ALLOWANCE: u64 = 256 << 20;

/// The most that so many packed bytes may stand for.
pub fn most_unpacked(length: u64) -> u64 {
    length.saturating_mul(RATIO).saturating_add(ALLOWANCE)
}
