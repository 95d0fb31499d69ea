//! Checks that inertia counts eigenvalues: M must be positive semi-definite, and share no null vector with K.

use super::matrices::{Effort, Matrices, shared_null_vector};
use crate::error::{Error, ErrorKind, Result};
use crate::factor::Attempt;
use crate::matrix::{Appender, SymmetricMatrix};
use crate::resources::fallible::with_capacity;
use crate::scalar::Field;

/// M counts as semi-definite if this much more of its diagonal makes it definite.
const SLACK: f64 = 1e-8;
/// A scaled pivot below this may then stand for a null vector.
const SMALL_PIVOT: f64 = 1e-3;

pub fn check<W: Field>(matrices: &Matrices<W>, effort: &mut Effort) -> Result<()> {
    let Some(mass) = &matrices.mass else { return Ok(()) };
    let indefinite =
        |cause: String| Error::numerical(format!("the mass matrix is not positive semi-definite: {cause}"));
    let (mut diagonal, mut is_diagonal, mut fault) = (with_capacity(mass.n())?, true, None);
    mass.columns.for_each(|j, rows, values| {
        diagonal.push(if rows.first() == Some(&(j as u32)) { values[0].parts().0 } else { 0.0 })
    })?;
    mass.for_each_entry(|i, j, value| {
        is_diagonal &= i == j || value.is_zero();
        fault = fault.or([i, j].into_iter().find(|&k| diagonal[k] <= 0.0 && !value.is_zero()));
    })?;
    if let Some(variable) = fault.map(|k| matrices.analysis.structure.order[k] + 1) {
        return Err(indefinite(format!(
            "row {variable} (counting from 1) has entries, but its diagonal is not positive"
        )));
    }
    let mut may_be_singular = diagonal.contains(&0.0);
    if !is_diagonal {
        let raised = raised(mass, diagonal)?;
        let attempt = Attempt { positive_definite: true, ..matrices.attempt() };
        let (setup, factorization) =
            matrices.factor(&raised, attempt, 0, effort).map_err(|error| match error.kind() {
                ErrorKind::Numerical => {
                    indefinite("it has a negative eigenvalue; are K and M the right way round?".into())
                }
                _ => error,
            })?;
        may_be_singular |= factorization.tally.largest_inverse * setup.largest * SMALL_PIVOT > 1.0;
    }
    if !may_be_singular {
        return Ok(());
    }
    for share in [-0.371, 0.0593] {
        let shifted = matrices.stiffness.less_multiple(share * matrices.typical, Some(mass))?;
        if matrices.factor(&shifted, Attempt::double(&matrices.options, false), 0, effort)?.1.tally.zero == 0 {
            return Ok(());
        }
    }
    Err(shared_null_vector())
}

/// M with its slack, and a 1 in each empty row.
fn raised<W: Field>(mass: &SymmetricMatrix<W>, diagonal: Vec<f64>) -> Result<SymmetricMatrix<W>> {
    let mut out = Appender::new(mass.n(), mass.entries() + mass.n(), mass.columns.disk())?;
    mass.columns.try_for_each(|j, rows, values| {
        out.push(j as u32, W::from_f64(if diagonal[j] > 0.0 { diagonal[j] * (1.0 + SLACK) } else { 1.0 }));
        let below = usize::from(rows.first() == Some(&(j as u32)));
        out.column(&rows[below..], &values[below..])
    })?;
    Ok(mass.with_columns(out.finish()?))
}
