//! The two structs of MA97's C interface, with its names for their fields.

use std::ffi::{c_int, c_long};
use std::ops::RangeInclusive;

#[repr(C)]
#[derive(Default)]
pub struct Control {
    /// The index base.
    pub f_arrays: c_int,
    /// If 0, a singular matrix is an error.
    pub action: c_int,
    pub nemin: c_int,
    pub multiplier: f64,
    pub ordering: c_int,
    pub print_level: c_int,
    pub scaling: c_int,
    pub small: f64,
    pub u: f64,
    pub unit_diagnostics: c_int,
    /// If negative, errors are not printed.
    pub unit_error: c_int,
    /// If negative, warnings are not printed.
    pub unit_warning: c_int,
    pub factor_min: c_long,
    pub solve_blas3: c_int,
    pub solve_min: c_long,
    pub solve_mf: c_int,
    pub consist_tol: f64,
    pub ispare: [c_int; 5],
    pub rspare: [f64; 10],
}

#[repr(C)]
#[derive(Default)]
pub struct Info {
    /// 0, a warning if positive, or an error.
    pub flag: c_int,
    pub flag68: c_int,
    pub flag77: c_int,
    pub matrix_dup: c_int,
    pub matrix_rank: c_int,
    pub matrix_outrange: c_int,
    pub matrix_missing_diag: c_int,
    pub maxdepth: c_int,
    pub maxfront: c_int,
    pub num_delay: c_int,
    pub num_factor: c_long,
    pub num_flops: c_long,
    pub num_neg: c_int,
    pub num_sup: c_int,
    pub num_two: c_int,
    pub ordering: c_int,
    pub stat: c_int,
    pub ispare: [c_int; 5],
    pub rspare: [f64; 10],
}

/// Values of `matrix_type`.
pub const DEFINITE: c_int = 3;
pub const INDEFINITE: c_int = 4;

/// Values of `ordering`. Those between AMD's and the matchings ask for METIS, or leave the choice open.
pub const GIVEN_ORDER: c_int = 0;
pub const MINIMUM_DEGREE: RangeInclusive<c_int> = 1..=2;
pub const MATCHED: RangeInclusive<c_int> = 7..=8;
