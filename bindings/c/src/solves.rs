//! Whole, partial and sparse solves.

use crate::indices::Indices;
use crate::pointers::{array, array_mut, count, present};
use crate::solver::Solver;
use crate::status::{Failure, Outcome, Status, guarded};
use crate::typed::either;
use oocldl::{Part, Scalar};

/// The kinds of solve.
#[repr(C)]
#[derive(Clone, Copy)]
#[expect(clippy::enum_variant_names, reason = "C has one name space")]
pub enum Job {
    /// A solution that is checked and refined.
    OocldlRefined = 0,
    /// The same for the transpose, which differs only for a Hermitian matrix and for one with fixed rows.
    OocldlTransposed = 1,
    /// One pass over the factor, with no check.
    OocldlPlain = 2,
    /// With A = G D G^H, where G is the scaled and permuted L, a solve with G. This and the next two make a plain solve.
    OocldlLower = 3,
    /// A solve with D.
    OocldlDiagonal = 4,
    /// A solve with G^H.
    OocldlUpper = 5,
    /// A solve with D G^H.
    OocldlDiagonalUpper = 6,
}

/// Replaces `columns` right-hand sides of n values each, end to end, by solutions that are checked and refined. They are
/// complex if the matrix is. After OOCLDL_NUMERICAL they are the best that were found.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_solve(solver: Option<&mut Solver>, columns: i64, b: *mut f64) -> Status {
    let n = solver.as_ref().map_or(0, |solver| solver.report().n);
    // SAFETY: the caller passes that many values.
    unsafe { oocldl_solve_job(solver, Job::OocldlRefined as i32, columns, b, n as i64) }
}

/// The same for a `job` such as OOCLDL_LOWER, and for columns that start `leading` values apart. If that is more than n,
/// they are copied, outside the budget, and what lies between them is left alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_solve_job(
    solver: Option<&mut Solver>,
    job: i32,
    columns: i64,
    b: *mut f64,
    leading: i64,
) -> Status {
    guarded(|| {
        let solver = present(solver, "solver")?;
        let n = solver.report().n;
        let columns = count(columns, "columns")?;
        let leading = count(leading, "leading")?;
        if leading < n {
            return Err(Failure::usage(format!("the leading dimension is {leading}, but the matrix has order {n}")));
        }
        let length =
            columns.checked_sub(1).filter(|_| n > 0).map_or(0, |more| more.saturating_mul(leading).saturating_add(n));
        // SAFETY: the caller passes that many values of the matrix's type.
        either!(&mut solver.typed, solver => solve_apart(solver, job, unsafe { array_mut(b.cast(), length, "b") }?, leading))
    })
}

fn solve_apart<T: Scalar>(solver: &mut oocldl::Solver<T>, job: i32, b: &mut [T], leading: usize) -> Outcome {
    let n = solver.report().n;
    if leading == n || b.len() <= n {
        return solve(solver, job, b);
    }
    let mut packed = Vec::new();
    packed.try_reserve_exact(b.len().div_ceil(leading) * n).map_err(|_| Failure::allocation())?;
    b.chunks(leading).for_each(|column| packed.extend_from_slice(&column[..n]));
    let outcome = solve(solver, job, &mut packed);
    b.chunks_mut(leading).zip(packed.chunks_exact(n)).for_each(|(to, from)| to[..n].copy_from_slice(from));
    outcome
}

fn solve<T: Scalar>(solver: &mut oocldl::Solver<T>, job: i32, b: &mut [T]) -> Outcome {
    use Job::*;
    // C may pass any number.
    let jobs =
        [OocldlRefined, OocldlTransposed, OocldlPlain, OocldlLower, OocldlDiagonal, OocldlUpper, OocldlDiagonalUpper];
    let known = jobs.into_iter().find(|&known| known as i32 == job);
    Ok(match known.ok_or_else(|| Failure::usage(format!("there is no job {job}")))? {
        OocldlRefined => solver.solve_in_place(b),
        OocldlTransposed => solver.solve_transposed_in_place(b),
        OocldlPlain => solver.factor().solve_in_place(b),
        OocldlLower => solver.factor().solve_part(Part::Lower, b),
        OocldlDiagonal => solver.factor().solve_part(Part::Diagonal, b),
        OocldlUpper => solver.factor().solve_part(Part::Upper, b),
        OocldlDiagonalUpper => solver.factor().solve_part(Part::DiagonalUpper, b),
    }?)
}

/// A plain solve for `count` right-hand sides that are zero but for some `values`, in these `rows` and `columns`. `x` gets
/// the solutions end to end: the `wanted` rows of each, or all n if that is null. Only the parts of the factor between
/// those rows and the root are read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_solve_sparse(
    solver: Option<&Solver>,
    count: i64,
    rows: Option<&Indices>,
    columns: Option<&Indices>,
    values: *const f64,
    wanted: Option<&Indices>,
    x: *mut f64,
) -> Status {
    // SAFETY: the caller describes its arrays truly, and has room for the solutions.
    guarded(|| unsafe {
        let count = crate::pointers::count(count, "count")?;
        let places = Indices::pairs(rows, columns)?;
        let wanted: Option<Vec<usize>> =
            wanted.map(|wanted| wanted.list("wanted")).transpose()?.map(|list| list.iter().collect());
        either!(&present(solver, "solver")?.typed, solver => {
            let values = array(values.cast(), places.len(), "values")?;
            let entries: Vec<_> = places.zip(values).map(|((i, j), &value)| (i, j, value)).collect();
            let length = wanted.as_ref().map_or(solver.report().n, Vec::len).saturating_mul(count);
            array_mut(x.cast(), length, "x")?.copy_from_slice(&solver.factor().solve_sparse(count, &entries, wanted.as_deref())?);
        });
        Ok(())
    })
}
