//! Long vectors: their allocation may fail, and tasks share the cost of touching their pages.

use crate::error::{Error, Result};
use bytemuck::Zeroable;

/// The least band of a loop that spends a few nanoseconds on an item.
pub(crate) const LEAST_BAND: usize = 8192;

/// No page of it is touched yet.
pub(crate) fn zeroed<T: Zeroable>(len: usize) -> Result<Vec<T>> {
    bytemuck::try_zeroed_vec(len).map_err(|()| Error::Allocation(len.saturating_mul(size_of::<T>())))
}

/// The values of `item` for `0..len`.
#[cfg(feature = "metis")]
pub(crate) fn tabulated<T: Zeroable>(len: usize, item: impl Fn(usize) -> T) -> Result<Vec<T>> {
    let mut items = zeroed(len)?;
    items.iter_mut().enumerate().for_each(|(k, slot)| *slot = item(k));
    Ok(items)
}
