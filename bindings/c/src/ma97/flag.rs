//! The outcome of a call, by MA97's numbers: 0, a warning if positive, or an error.

use crate::status::{Failure, Status};
use std::ffi::c_int;

/// Of the analysis. The first two add up.
pub const OUT_OF_RANGE: c_int = 1;
pub const DUPLICATES: c_int = 2;
pub const MISSING_DIAGONAL: c_int = 4;
pub const MISSING_DIAGONAL_AND_MORE: c_int = 5;

/// Negative if it is an error.
pub const SINGULAR: c_int = 7;

pub const OUT_OF_SEQUENCE: c_int = -1;
pub const BAD_N: c_int = -2;
pub const BAD_PATTERN: c_int = -3;
pub const BAD_MATRIX_TYPE: c_int = -5;
pub const NOT_DEFINITE: c_int = -8;
pub const NOT_FINITE: c_int = -9;
pub const BAD_ORDER: c_int = -11;
pub const BAD_SHAPE: c_int = -12;
pub const BAD_JOB: c_int = -13;
pub const NO_ROOM: c_int = -16;
pub const NO_VALUES: c_int = -20;
pub const OTHER: c_int = -99;

/// An error's flag, and its cause in words.
pub struct Refusal {
    pub flag: c_int,
    pub message: String,
}

pub type Flagged<T = c_int> = Result<T, Refusal>;

pub fn require(holds: bool, flag: c_int, message: &str) -> Flagged<()> {
    if holds { Ok(()) } else { Err(Refusal { flag, message: message.into() }) }
}

/// Gives a failure this flag, whatever its kind.
pub fn as_flag(flag: c_int) -> impl Fn(Failure) -> Refusal {
    move |failure| Refusal { flag, message: failure.message }
}

impl From<Failure> for Refusal {
    fn from(failure: Failure) -> Self {
        let flag = match failure.status {
            Status::OocldlBudget | Status::OocldlStorage => NO_ROOM,
            // The pattern has been checked, so what is left is a value that is not finite, or an overflow.
            Status::OocldlInput | Status::OocldlNumerical => NOT_FINITE,
            _ => OTHER,
        };
        as_flag(flag)(failure)
    }
}

impl From<oocldl::Error> for Refusal {
    fn from(error: oocldl::Error) -> Self {
        Failure::from(error).into()
    }
}
