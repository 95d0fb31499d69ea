//! The handle of a matrix with its factor, and the calls that make, renew, save and free one.

use crate::analysis::Analysis;
use crate::input::Input;
use crate::matrix::Matrix;
use crate::options::{Options, or_defaults};
use crate::pointers::{present, text};
use crate::status::{Failure, Outcome, Status, free, guarded, hand_over};
use crate::typed::{Typed, either, typed};
use oocldl::{Complex64, Existing, FactorReport, read_matrix};
use std::ffi::{CString, c_char};

pub(crate) type AnySolver = Typed<oocldl::Solver<f64>, oocldl::Solver<Complex64>>;

/// A matrix with its factor.
pub struct Solver {
    pub(crate) typed: AnySolver,
    /// For reading a file of new values.
    options: oocldl::Options,
    /// What `oocldl_report` last returned.
    pub(crate) json: CString,
}

impl Solver {
    pub(crate) fn new(typed: AnySolver, options: oocldl::Options) -> Self {
        Self { typed, options, json: CString::default() }
    }

    pub(crate) fn report(&self) -> &FactorReport {
        either!(&self.typed, solver => solver.report())
    }
}

/// Leaves a new solver in `place`, or null.
unsafe fn make(
    place: *mut *mut Solver,
    options: Option<&Options>,
    typed: impl FnOnce(&oocldl::Options) -> Outcome<AnySolver>,
) -> Status {
    let options = or_defaults(options);
    // SAFETY: the caller passes the address of a pointer.
    unsafe { hand_over(place, "solver", || Ok(Solver::new(typed(&options)?, options))) }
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
        make(solver, options, |options| {
            let input = present(matrix, "matrix")?.input()?;
            Ok(typed!(input.is_complex != 0, oocldl::Solver::new(input.matrix(options)?, options)?))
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
        make(solver, options, |options| {
            let path = text(path, "path")?;
            Ok(typed!(oocldl::is_complex(path)?, oocldl::Solver::new(read_matrix(path, options)?, options)?))
        })
    }
}

/// The same for a matrix in any form, with an `analysis` of its pattern unless that is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_factor_input(
    input: Option<&Input>,
    analysis: Option<&Analysis>,
    options: Option<&Options>,
    solver: *mut *mut Solver,
) -> Status {
    // SAFETY: the caller describes its matrix truly.
    unsafe {
        make(solver, options, |options| {
            let input = present(input, "input")?;
            Ok(typed!(
                input.has_complex_values()?,
                match analysis {
                    Some(analysis) => analysis.0.solver(input.matrix(options)?, options)?,
                    None => oocldl::Solver::new(input.matrix(options)?, options)?,
                }
            ))
        })
    }
}

/// Analyses and factors a matrix straight into a `folder`, with checkpoints. The same call after a kill, or after it was
/// cancelled, goes on from the last one; once the factor is finished, it opens that.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_factor_resumably(
    input: Option<&Input>,
    folder: *const c_char,
    options: Option<&Options>,
    solver: *mut *mut Solver,
) -> Status {
    // SAFETY: the caller describes its matrix truly, and passes text.
    unsafe {
        make(solver, options, |options| {
            let input = present(input, "input")?;
            let folder = text(folder, "folder")?;
            let existing = Existing::Resume;
            Ok(typed!(
                input.has_complex_values()?,
                oocldl::Solver::create(input.matrix(options)?, folder, existing, options)?
            ))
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
        make(solver, options, |options| {
            let folder = text(folder, "folder")?;
            Ok(typed!(FactorReport::read(folder)?.complex, oocldl::Solver::open(folder, options)?))
        })
    }
}

/// The caller must describe its matrix truly.
unsafe fn refactor(solver: &mut Solver, input: &Input) -> Outcome {
    // SAFETY: as this function requires.
    unsafe {
        if solver.typed.is_complex() != input.has_complex_values()? {
            return Err(Failure::input("one of the matrix and the factor is complex, and the other is not"));
        }
        Ok(either!(&mut solver.typed, typed => typed.refactor(input.matrix(&solver.options)?))?)
    }
}

/// Factors new values whose entries lie in the same pattern, with no new analysis.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_refactor(solver: Option<&mut Solver>, matrix: Option<&Matrix>) -> Status {
    // SAFETY: the caller describes its arrays truly.
    guarded(|| unsafe { refactor(present(solver, "solver")?, &present(matrix, "matrix")?.input()?) })
}

/// The same for a matrix in any form.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_refactor_input(solver: Option<&mut Solver>, input: Option<&Input>) -> Status {
    // SAFETY: the caller describes its matrix truly.
    guarded(|| unsafe { refactor(present(solver, "solver")?, present(input, "input")?) })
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
    free(solver);
}
