//! Triangles that are packed by rows.

/// The entries below the diagonal of a square of this order, which is also where row `order` starts when they are packed by rows.
#[inline]
pub fn triangle(order: usize) -> usize {
    order * order.saturating_sub(1) / 2
}
