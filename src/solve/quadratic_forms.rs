//! zᴴAz, and the bound on what rounding the entries of A can do to it.

use super::panel::Panel;
use super::residual::System;
use super::vectors::Vector;
use crate::error::Result;
use crate::factor::Factorization;
use crate::resources::Budget;
use crate::scalar::Field;
use num_complex::Complex64;
use std::ops::Range;

/// The quadratic forms of one z.
#[derive(Clone, Copy, Default)]
pub struct Forms {
    /// zᴴAz, or zᵀAz if A is complex symmetric.
    pub signed: Complex64,
    /// Σᵢ |zᵢ|² Σⱼ |aᵢⱼ|, which bounds |z|ᵀ|A||z|. Unlike that, it does not vanish with a zero block of A.
    bound: f64,
}

impl Forms {
    /// The relative change in the entries of A that would make zᴴAz zero, about.
    pub fn distance(&self) -> f64 {
        if self.bound == 0.0 { 0.0 } else { self.signed.norm() / self.bound }
    }
}

/// Where one z lies in a block. A must not couple it to another in its column.
pub struct Support {
    pub column: usize,
    pub rows: Range<usize>,
}

/// The forms of each of the vectors in `z`. `note_product` is shown −A·z.
pub fn quadratic_forms<W: Field>(
    panel: &mut Panel<W>,
    system: System<W>,
    factors: &[Factorization],
    z: &Vector,
    supports: &[Support],
    note_product: impl FnOnce(&mut Panel<W>, &Vector) -> Result<()>,
) -> Result<Vec<Forms>> {
    let setup = panel.setup;
    let executor = &setup.executor;
    let columns = panel.columns.clone();
    // Those of some `rows` that a vector has, each with its place among their values.
    let places = |support: &Support, rows: &Range<usize>| {
        let first_row = rows.start;
        let offset = support.column - columns.start;
        let width = columns.len();
        (rows.start.max(support.rows.start)..rows.end.min(support.rows.end))
            .map(move |row| (row, (row - first_row) * width + offset))
    };
    panel.provide(factors, 1, 0)?;
    let product = panel.vectors.zeros();
    system.subtract_product(&mut panel.vectors, &product, z)?;
    let add_signed = |sums: &mut [Complex64], rows: Range<usize>, [z, product]: [&[W]; 2]| {
        for (sum, support) in sums.iter_mut().zip(supports) {
            for (_, place) in places(support, &rows) {
                *sum -= (z[place].conjugate_if(setup.hermitian) * product[place]).convert::<Complex64>();
            }
        }
    };
    let signed = panel.vectors.sums(executor, supports.len(), [z, &product], add_signed, |left, right| left + right)?;
    note_product(panel, &product)?;
    panel.vectors.release(product);

    let bytes = size_of_val(system.scale);
    panel.provide(factors, 0, Budget::cost(bytes))?;
    let mut buffer = setup.budget.buffer(bytes)?;
    let row_sums = &mut buffer.values_mut()[..system.scale.len()];
    system.row_sums(row_sums)?;
    let add_bounds = |sums: &mut [f64], rows: Range<usize>, [z]: [&[W]; 1]| {
        for (sum, support) in sums.iter_mut().zip(supports) {
            places(support, &rows).for_each(|(row, place)| *sum += z[place].magnitude().powi(2) * row_sums[row]);
        }
    };
    let bounds = panel.vectors.sums(executor, supports.len(), [z], add_bounds, |left, right| left + right)?;
    Ok(signed.into_iter().zip(bounds).map(|(signed, bound)| Forms { signed, bound }).collect())
}
