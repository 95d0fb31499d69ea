//! Entries of the inverse.

use crate::indices::Indices;
use crate::pointers::{array_mut, present};
use crate::solver::Solver;
use crate::status::{Outcome, Status, guarded};
use crate::typed::either;
use oocldl::{Complex64, Destination, Scalar, SymmetricMatrix};

/// Gives the n entries of the diagonal of the inverse, in about twice the time of the factorization. A few are checked
/// against refined solves. A singular matrix, or an error above 1e-3, is OOCLDL_NUMERICAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_inverse_diagonal(solver: Option<&mut Solver>, diagonal: *mut f64) -> Status {
    guarded(|| {
        let solver = present(solver, "solver")?;
        let n = solver.report().n;
        Ok(either!(&mut solver.typed, solver => {
            // SAFETY: the caller has room for that many values of the matrix's type.
            solver.inverse_diagonal(Destination::Slice(unsafe { array_mut(diagonal.cast(), n, "diagonal") }?))
        })?)
    })
}

/// The same for the entries in these `rows` and `columns`, of either triangle and in any order. `values` gets one for each.
/// Those outside the pattern of the factor take a solve for each of their columns. A few copies of the lists are outside the
/// budget.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_inverse_entries(
    solver: Option<&mut Solver>,
    rows: Option<&Indices>,
    columns: Option<&Indices>,
    values: *mut f64,
) -> Status {
    // SAFETY: the caller describes its lists truly, and has room for a value of the matrix's type for each place.
    guarded(|| unsafe {
        let places = Indices::pairs(rows, columns)?;
        let count = places.len();
        either!(&mut present(solver, "solver")?.typed, solver => entries(solver, places, array_mut(values.cast(), count, "values")?))
    })
}

trait Conjugate: Scalar + From<f64> {
    fn conjugate(self) -> Self;
}

impl Conjugate for f64 {
    fn conjugate(self) -> Self {
        self
    }
}

impl Conjugate for Complex64 {
    fn conjugate(self) -> Self {
        self.conj()
    }
}

fn entries<T: Conjugate>(
    solver: &mut oocldl::Solver<T>,
    places: impl Iterator<Item = (usize, usize)> + Clone,
    values: &mut [T],
) -> Outcome {
    let zeros = places.clone().map(|(i, j)| (i.max(j), i.min(j), T::from(0.0)));
    let pattern = SymmetricMatrix::from_triplets(solver.report().n, zeros)?;
    let inverse = solver.inverse_entries(Some(&pattern))?;
    let found = inverse.triplets()?;
    for ((i, j), to) in places.zip(values) {
        let value = found[found.partition_point(|&(row, column, _)| (column, row) < (i.min(j), i.max(j)))].2;
        *to = if i < j && inverse.is_hermitian() { value.conjugate() } else { value };
    }
    Ok(())
}
