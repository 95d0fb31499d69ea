//! Progress and cancelling.

use crate::options::{Options, change};
use crate::status::Status;
use std::ffi::c_void;
use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};

/// A step of the work.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(clippy::enum_variant_names, reason = "C has one name space")]
pub enum Stage {
    OocldlAnalysing = 0,
    OocldlFactoring = 1,
    OocldlSolving = 2,
    OocldlInverting = 3,
}

/// How far a call has come.
#[repr(C)]
pub struct Progress {
    /// The share of the stage that is done, from 0 to 1.
    pub fraction: f64,
    /// The bytes that have been moved from and to the store.
    pub read: i64,
    pub written: i64,
    /// Both are 0 unless eigenvalues are being sought.
    pub eigenvalues_found: i64,
    pub eigenvalues_wanted: i64,
    pub stage: Stage,
}

struct Context(*mut c_void);

// SAFETY: the header tells the caller that it is passed back on any thread.
unsafe impl Send for Context {}

/// Has `callback` told of the progress of all that is made with these options; null takes that back. It is called with
/// `context`, on any of the library's threads but never on two at once, and must not call the library. If it returns
/// anything but 0, the call ends with OOCLDL_CANCELLED.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_options_progress(
    options: Option<&mut Options>,
    callback: Option<unsafe extern "C" fn(context: *mut c_void, progress: *const Progress) -> i32>,
    context: *mut c_void,
) -> Status {
    let context = Mutex::new(Context(context));
    let report = move |from: &oocldl::Progress| {
        let progress = Progress {
            fraction: from.fraction,
            read: from.io.read as i64,
            written: from.io.written as i64,
            eigenvalues_found: from.eigenvalues_found as i64,
            eigenvalues_wanted: from.eigenvalues_wanted as i64,
            stage: match from.stage {
                oocldl::Stage::Analyse => Stage::OocldlAnalysing,
                oocldl::Stage::Factor => Stage::OocldlFactoring,
                oocldl::Stage::Inverse => Stage::OocldlInverting,
                _ => Stage::OocldlSolving,
            },
        };
        let context = context.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: the caller keeps both valid for as long as anything that was made with the options.
        let answer = callback.map_or(0, |callback| unsafe { callback(context.0, &progress) });
        if answer == 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    change(options, |options| Ok(options.progress(report)))
}
