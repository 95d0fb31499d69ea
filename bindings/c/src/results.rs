//! What a factor tells of its matrix.

use crate::pointers::{array_mut, present};
use crate::solver::Solver;
use crate::status::{Failure, Status, guarded};
use crate::typed::either;
use oocldl::Destination;
use std::ffi::{CString, c_char};

/// The numbers of positive, negative and zero eigenvalues.
#[repr(C)]
#[derive(Debug, Default, PartialEq)]
pub struct Inertia {
    pub positive: i64,
    pub negative: i64,
    pub zero: i64,
}

/// The determinant, as its sign times the exponential of `log_abs`. For a singular matrix those are 0 and minus infinity.
#[repr(C)]
#[derive(Default)]
pub struct Determinant {
    pub sign_real: f64,
    pub sign_imaginary: f64,
    pub log_abs: f64,
}

/// The main figures of `oocldl_report`, under the same names.
#[repr(C)]
#[derive(Default)]
pub struct Statistics {
    pub rank: i64,
    pub factor_entries: i64,
    pub factor_bytes: i64,
    pub flops: f64,
    pub delayed: i64,
    pub two_by_two: i64,
    pub perturbed: i64,
    pub fixed_rows: i64,
    /// Of the last solve's worst column, and of the last inversion's checked entries; 0 if there was none.
    pub backward_error: f64,
    pub inverse_error: f64,
    /// 0 or 1.
    pub inertia_certain: i32,
    pub out_of_core: i32,
}

/// The number of unknowns, or 0 for null.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_n(solver: Option<&Solver>) -> i64 {
    solver.map_or(0, |solver| solver.report().n as i64)
}

/// 1 if the matrix is complex, so that each value of a right-hand side is two doubles; otherwise 0.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_is_complex(solver: Option<&Solver>) -> i32 {
    solver.is_some_and(|solver| solver.typed.is_complex()).into()
}

/// The inertia. A complex symmetric matrix has none, which is OOCLDL_USAGE.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_inertia(solver: Option<&Solver>, inertia: Option<&mut Inertia>) -> Status {
    guarded(|| {
        let found = present(solver, "solver")?.report().inertia;
        let found = found.ok_or_else(|| Failure::usage("a complex symmetric matrix has no inertia"))?;
        *present(inertia, "inertia")? =
            Inertia { positive: found.positive as i64, negative: found.negative as i64, zero: found.zero as i64 };
        Ok(())
    })
}

/// The determinant.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_determinant(solver: Option<&Solver>, determinant: Option<&mut Determinant>) -> Status {
    guarded(|| {
        let found = present(solver, "solver")?.report().determinant;
        let log_abs = found.log_abs.unwrap_or(f64::NEG_INFINITY);
        *present(determinant, "determinant")? =
            Determinant { sign_real: found.sign.re, sign_imaginary: found.sign.im, log_abs };
        Ok(())
    })
}

/// The main figures of the factor and the last solve.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_statistics(solver: Option<&Solver>, statistics: Option<&mut Statistics>) -> Status {
    guarded(|| {
        let solver = present(solver, "solver")?;
        let report = solver.report();
        *present(statistics, "statistics")? = Statistics {
            rank: report.rank as i64,
            factor_entries: report.factor_entries as i64,
            factor_bytes: report.factor_bytes as i64,
            flops: report.flops,
            delayed: report.delayed as i64,
            two_by_two: report.two_by_two as i64,
            perturbed: report.perturbed as i64,
            fixed_rows: report.fixed_rows as i64,
            backward_error: either!(&solver.typed, solver => solver.last_solve())
                .map_or(0.0, |solve| solve.backward_error()),
            inverse_error: either!(&solver.typed, solver => solver.last_inverse()).map_or(0.0, |inverse| inverse.error),
            inertia_certain: report.inertia_certain.into(),
            out_of_core: report.out_of_core.into(),
        };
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

/// An estimate of the condition number in the 1-norm.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_condition(solver: Option<&Solver>, condition: Option<&mut f64>) -> Status {
    guarded(|| {
        *present(condition, "condition")? = either!(&present(solver, "solver")?.typed, solver => solver.condition())?;
        Ok(())
    })
}

/// Gives a basis of the null space: n - rank columns of n values, end to end.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_null_space(solver: Option<&Solver>, basis: *mut f64) -> Status {
    guarded(|| {
        let solver = present(solver, "solver")?;
        let length = solver.report().n * (solver.report().n - solver.report().rank);
        Ok(either!(&solver.typed, solver => {
            // SAFETY: the caller has room for that many values of the matrix's type.
            solver.factor().null_space(Destination::Slice(unsafe { array_mut(basis.cast(), length, "basis") }?))
        })?)
    })
}
