//! The handle of a matrix with its factor.

use crate::matrix::Matrix;
use crate::options::{Options, or_defaults};
use crate::pointers::{array_mut, count, present, text};
use crate::status::{Failure, Outcome, Status, contained, guarded};
use oocldl::{Complex64, Existing, FactorReport, read_matrix};
use std::ffi::{CString, c_char};

/// A matrix with its factor.
pub struct Solver {
    typed: Typed,
    /// What `oocldl_report` last returned.
    json: CString,
}

enum Typed {
    Real(oocldl::Solver<f64>),
    Complex(oocldl::Solver<Complex64>),
}

/// The numbers of positive, negative and zero eigenvalues.
#[repr(C)]
#[derive(Debug, Default, PartialEq)]
pub struct Inertia {
    pub positive: i64,
    pub negative: i64,
    pub zero: i64,
}

/// Evaluates an expression for a solver of either type.
macro_rules! either {
    ($typed:expr, $solver:ident => $work:expr) => {
        match $typed {
            Typed::Real($solver) => $work,
            Typed::Complex($solver) => $work,
        }
    };
}

/// Makes a solver of either type.
macro_rules! typed {
    ($is_complex:expr, $solver:expr) => {
        Ok(if $is_complex { Typed::Complex($solver) } else { Typed::Real($solver) })
    };
}

/// Leaves a new solver in `place`, or null.
unsafe fn hand_over(place: *mut *mut Solver, make: impl FnOnce() -> Outcome<Typed>) -> Status {
    guarded(|| {
        present((!place.is_null()).then_some(()), "solver")?;
        let made = contained(make).map(|typed| Box::into_raw(Box::new(Solver { typed, json: CString::default() })));
        // SAFETY: the caller passes the address of a pointer, which is only written.
        unsafe { place.write(made.as_ref().map_or(std::ptr::null_mut(), |solver| *solver)) };
        made.map(drop)
    })
}

/// Analyses and factors a matrix. `options` may be null. After a failure `*solver` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_factor(
    matrix: Option<&Matrix>,
    options: Option<&Options>,
    solver: *mut *mut Solver,
) -> Status {
    // SAFETY: the caller describes its arrays truly.
    unsafe {
        hand_over(solver, || {
            let matrix = present(matrix, "matrix")?;
            typed!(matrix.is_complex != 0, oocldl::Solver::new(matrix.copy()?, &or_defaults(options))?)
        })
    }
}

/// The same for a file in any format that the command reads. The matrix need not fit in memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_factor_file(
    path: *const c_char,
    options: Option<&Options>,
    solver: *mut *mut Solver,
) -> Status {
    // SAFETY: the caller passes text.
    unsafe {
        hand_over(solver, || {
            let path = text(path, "path")?;
            let options = &or_defaults(options);
            typed!(oocldl::is_complex(path)?, oocldl::Solver::new(read_matrix(path, options)?, options)?)
        })
    }
}

/// Opens a saved factor. `options` may be null. After a failure `*solver` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_open(
    folder: *const c_char,
    options: Option<&Options>,
    solver: *mut *mut Solver,
) -> Status {
    // SAFETY: the caller passes text.
    unsafe {
        hand_over(solver, || {
            let folder = text(folder, "folder")?;
            typed!(FactorReport::read(folder)?.complex, oocldl::Solver::open(folder, &or_defaults(options))?)
        })
    }
}

/// Factors new values whose entries lie in the same pattern, with no new analysis.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_refactor(solver: Option<&mut Solver>, matrix: Option<&Matrix>) -> Status {
    guarded(|| {
        let typed = &mut present(solver, "solver")?.typed;
        let matrix = present(matrix, "matrix")?;
        if matches!(typed, Typed::Complex(_)) != (matrix.is_complex != 0) {
            return Err(Failure::input("one of the matrix and the factor is complex, and the other is not"));
        }
        // SAFETY: the caller describes its arrays truly.
        Ok(either!(typed, solver => solver.refactor(unsafe { matrix.copy() }?))?)
    })
}

/// Replaces `columns` right-hand sides of n values each, end to end, by solutions that are checked and refined. They are
/// complex if the matrix is. After OOCLDL_NUMERICAL they are the best that were found.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_solve(solver: Option<&mut Solver>, columns: i64, b: *mut f64) -> Status {
    guarded(|| {
        either!(&mut present(solver, "solver")?.typed, solver => {
            let length = solver.report().n.saturating_mul(count(columns, "columns")?);
            // SAFETY: the caller passes that many values of the matrix's type.
            Ok(solver.solve_in_place(unsafe { array_mut(b.cast(), length, "b") }?)?)
        })
    })
}

/// The number of unknowns, or 0 for null.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_n(solver: Option<&Solver>) -> i64 {
    solver.map_or(0, |solver| either!(&solver.typed, solver => solver.report().n as i64))
}

/// 1 if the matrix is complex, so that each value of a right-hand side is two doubles; otherwise 0.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_is_complex(solver: Option<&Solver>) -> i32 {
    solver.is_some_and(|solver| matches!(solver.typed, Typed::Complex(_))).into()
}

/// The inertia. A complex symmetric matrix has none, which is OOCLDL_USAGE.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_inertia(solver: Option<&Solver>, inertia: Option<&mut Inertia>) -> Status {
    guarded(|| {
        let found = either!(&present(solver, "solver")?.typed, solver => solver.inertia());
        let found = found.ok_or_else(|| Failure::usage("a complex symmetric matrix has no inertia"))?;
        *present(inertia, "inertia")? =
            Inertia { positive: found.positive as i64, negative: found.negative as i64, zero: found.zero as i64 };
        Ok(())
    })
}

/// All that is known of the factor and the last solve, under the keys of the command's JSON; null for null. The text is
/// valid until this is next called for the solver, or the solver is freed.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_report(solver: Option<&mut Solver>) -> *const c_char {
    solver.map_or(std::ptr::null(), |solver| {
        let report = either!(&solver.typed, solver => serde_json::Value::from(solver));
        solver.json = CString::new(report.to_string()).unwrap_or_default();
        solver.json.as_ptr()
    })
}

/// Saves the matrix and the factor. One that is in the folder already is replaced only if `overwrite` is not 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_save(solver: Option<&Solver>, folder: *const c_char, overwrite: i32) -> Status {
    guarded(|| {
        // SAFETY: the caller passes text.
        let folder = unsafe { text(folder, "folder") }?;
        let existing = if overwrite == 0 { Existing::Refuse } else { Existing::Overwrite };
        Ok(either!(&present(solver, "solver")?.typed, solver => solver.save(folder, existing))?)
    })
}

/// Frees a solver and its temporary files, or does nothing for null.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_free(solver: Option<Box<Solver>>) {
    guarded(|| {
        drop(solver);
        Ok(())
    });
}
