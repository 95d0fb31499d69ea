//! Deflates the null vectors that K and M share, which make K − σM singular for every σ.
//!
//! Any multiple of such a vector may be added to an eigenvector. So for each, one unknown that it moves is tied to the
//! ground by a spring in K. The eigenvectors are then zero there, the spring carries no force, and no eigenvalue changes.

use super::diagonal;
use super::matrices::{GENERIC_SHIFT, Ldl, Matrices, Work};
use crate::dense::Pair;
use crate::error::{Error, Result};
use crate::resources::fallible::{collected, filled};
use crate::scalar::Field;

/// z is a null vector of A if |zᴴAz| is below this share of zᴴDz: some tens of rounding errors.
const NULL: f64 = 1e-14;

/// Ties down the unknowns that are in neither matrix, and returns their number.
pub fn deflate_unused<W: Field>(matrices: &mut Matrices<W>) -> Result<usize> {
    let sizes = &mut matrices.sizes.stiffness;
    let unused = sizes.iter().filter(|&&size| size == 0.0).count();
    if unused > 0 {
        // Such a row touches no other, so any size will do that is among theirs.
        let spring = sizes.iter().copied().find(|&size| size > 0.0).unwrap_or(1.0);
        diagonal::add(&mut matrices.stiffness, |j| if sizes[j] == 0.0 { spring } else { 0.0 })?;
        sizes.iter_mut().filter(|size| **size == 0.0).for_each(|size| *size = spring);
    }
    Ok(unused)
}

/// Deflates all other shared null vectors, and returns their number.
pub fn deflate<W: Field>(matrices: &mut Matrices<W>, work: &mut Work) -> Result<usize> {
    // One matrix can hide the other in K − σM, and σ can be an eigenvalue. A shared vector is null at every shift.
    let sizes = &matrices.sizes;
    let ratios = [sizes.median_ratio, 0.16 * sizes.least_ratio, 2.9 * sizes.greatest_ratio];
    let mut shift = 0.0;
    let mut shared = usize::MAX;
    for trial in ratios.map(|ratio| GENERIC_SHIFT * ratio) {
        let found = nullity(matrices, trial, work)?;
        if found == 0 {
            return Ok(0);
        }
        if found < shared {
            shift = trial;
            shared = found;
        }
    }
    let factor = matrices.factor(&matrices.shifted(shift)?, matrices.attempt(), 0, work)?;
    let pivots = relative_pivots(matrices, &factor, shift)?;
    drop(factor);
    let mut rows = collected(0..matrices.n() as u32)?;
    rows.select_nth_unstable_by(shared - 1, |&i, &j| pivots[i as usize].total_cmp(&pivots[j as usize]));
    rows.truncate(shared);
    rows.sort_unstable();
    drop(pivots);

    let sizes = &matrices.sizes.stiffness;
    diagonal::add(&mut matrices.stiffness, |j| if rows.binary_search(&(j as u32)).is_ok() { sizes[j] } else { 0.0 })?;
    if nullity(matrices, shift, work)? > 0 {
        return Err(singular_pencil());
    }
    Ok(shared)
}

pub fn singular_pencil() -> Error {
    Error::numerical(
        "K − σM is singular at every shift that was tried, as if K and M share a null vector: fix or remove the \
         variables that have neither stiffness nor mass",
    )
}

/// The number of eigenvalues of K − σM whose sign rounding errors could change.
fn nullity<W: Field>(matrices: &Matrices<W>, shift: f64, work: &mut Work) -> Result<usize> {
    let mut inertia = |share: f64| {
        let a = matrices.perturbed(shift, |j| share * matrices.sizes.of_row(j, shift))?;
        matrices.inertia(&a, 0, work)
    };
    let lowered = inertia(-NULL)?.nonpositive;
    Ok(if lowered == 0 { 0 } else { lowered.saturating_sub(inertia(NULL)?.negative) })
}

/// The pivot of each row as a share of the row's size. Those of a 2×2 block are what complete pivoting would give.
fn relative_pivots<W: Field>(matrices: &Matrices<W>, factor: &Ldl, shift: f64) -> Result<Vec<f64>> {
    let pivots = factor.factorization.pivots::<W>(&factor.setup)?;
    let d = pivots.d::<W>();
    let mut shares = filled(d.len(), 0.0)?;
    let mut note = |place: usize, pivot: f64| {
        let row = pivots.columns()[place] as usize;
        let scale = factor.setup.scale[row];
        shares[row] = pivot / (scale * matrices.sizes.of_row(row, shift) * scale);
    };
    let mut place = 0;
    while place < d.len() {
        if d[place].starts_pair() {
            let pair = Pair::new(d[place].diagonal, d[place].below, d[place + 1].diagonal, true);
            let smaller = usize::from(d[place + 1].diagonal.magnitude() < d[place].diagonal.magnitude());
            note(place + smaller, pair.determinant.magnitude() * pair.size);
            note(place + 1 - smaller, pair.size);
            place += 2;
        } else {
            note(place, d[place].diagonal.magnitude());
            place += 1;
        }
    }
    Ok(shares)
}
