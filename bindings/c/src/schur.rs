//! The handle of a matrix of which all but some kept variables are eliminated.

use crate::indices::Indices;
use crate::input::Input;
use crate::options::{Options, or_defaults};
use crate::pointers::{array, array_mut, count, present};
use crate::solver::Solver;
use crate::status::{Status, free, guarded, hand_over};
use crate::typed::{Typed, either, typed};
use oocldl::{Complex64, Destination};

/// The matrix [A B; B^H C], with a factor of A.
pub struct Schur {
    typed: Typed<oocldl::Schur<f64>, oocldl::Schur<Complex64>>,
    options: oocldl::Options,
    n: usize,
    kept: usize,
}

/// Eliminates all but the k `kept` variables. `complement` gets C - B^H inv(A) B, as k whole columns in the order of the
/// list. `options` may be null. After a failure `*schur` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_schur_new(
    input: Option<&Input>,
    kept: Option<&Indices>,
    options: Option<&Options>,
    complement: *mut f64,
    schur: *mut *mut Schur,
) -> Status {
    // SAFETY: the caller describes its matrix and its list truly, and has room for k² values of the matrix's type.
    unsafe {
        hand_over(schur, "schur", || {
            let input = present(input, "input")?;
            let kept: Vec<usize> = present(kept, "kept")?.list("kept")?.iter().collect();
            let options = or_defaults(options);
            let typed = typed!(input.has_complex_values()?, {
                let complement = array_mut(complement.cast(), kept.len().saturating_pow(2), "complement")?;
                oocldl::Schur::new(input.matrix(&options)?, &kept, Destination::Slice(complement), &options)?
            });
            let n = either!(&typed, schur => schur.interior().report().n) + kept.len();
            Ok(Schur { typed, options, n, kept: kept.len() })
        })
    }
}

/// From `columns` right-hand sides `b` of the whole matrix, with n values each, gives those of the complement, with k each.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_schur_reduce(
    schur: Option<&mut Schur>,
    columns: i64,
    b: *const f64,
    reduced: *mut f64,
) -> Status {
    // SAFETY: the caller passes that many values of the matrix's type. The result is written after `b` has been read.
    guarded(|| unsafe {
        let Schur { typed, n, kept, .. } = present(schur, "schur")?;
        let columns = count(columns, "columns")?;
        either!(typed, schur => {
            let found = schur.reduce(array(b.cast(), n.saturating_mul(columns), "b")?)?;
            array_mut(reduced.cast(), *kept * columns, "reduced")?.copy_from_slice(&found);
        });
        Ok(())
    })
}

/// Replaces those right-hand sides `b` by the solutions for the whole matrix, given the solutions for the complement.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_schur_expand(
    schur: Option<&mut Schur>,
    columns: i64,
    b: *mut f64,
    kept_solutions: *const f64,
) -> Status {
    // SAFETY: the caller passes that many values of the matrix's type, in arrays that do not overlap.
    guarded(|| unsafe {
        let Schur { typed, n, kept, .. } = present(schur, "schur")?;
        let columns = count(columns, "columns")?;
        either!(typed, schur => {
            let b = array_mut(b.cast(), n.saturating_mul(columns), "b")?;
            let x = schur.expand(b, array(kept_solutions.cast(), *kept * columns, "kept_solutions")?)?;
            b.copy_from_slice(&x);
        });
        Ok(())
    })
}

/// Frees `schur` in any case, but leaves the solver for A, whose variables are those that were not kept, in their old order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_schur_into_interior(schur: Option<Box<Schur>>, solver: *mut *mut Solver) -> Status {
    let interior = || {
        let Schur { typed, options, .. } = *present(schur, "schur")?;
        let typed = match typed {
            Typed::Real(schur) => Typed::Real(schur.into_interior()),
            Typed::Complex(schur) => Typed::Complex(schur.into_interior()),
        };
        Ok(Solver::new(typed, options))
    };
    // SAFETY: the caller passes the address of a pointer.
    unsafe { hand_over(solver, "solver", interior) }
}

/// Frees it and its temporary files, or does nothing for null.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_schur_free(schur: Option<Box<Schur>>) {
    free(schur);
}
