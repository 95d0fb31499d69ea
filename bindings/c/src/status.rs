//! Status codes, their messages, and the guard that keeps panics inside.

use oocldl::ErrorKind;
use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The outcome of a call. The numbers are the command's exit codes.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(clippy::enum_variant_names, reason = "C has one name space")]
pub enum Status {
    /// Done.
    OocldlOk = 0,
    /// A fault in oocldl itself. Free the handle.
    OocldlInternal = 1,
    /// A wrong call.
    OocldlUsage = 2,
    /// Data that is malformed, not symmetric or not finite.
    OocldlInput = 3,
    /// Too little memory; the message has a budget that will do.
    OocldlBudget = 4,
    /// A full disk, an I/O error or a damaged factor.
    OocldlStorage = 5,
    /// The tolerance was missed, or the matrix is not as claimed.
    OocldlNumerical = 6,
}

pub(crate) struct Failure {
    pub status: Status,
    pub message: String,
}

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    pub fn usage(message: impl Into<String>) -> Self {
        Self { status: Status::OocldlUsage, message: message.into() }
    }

    pub fn input(message: impl Into<String>) -> Self {
        Self { status: Status::OocldlInput, message: message.into() }
    }
}

impl From<oocldl::Error> for Failure {
    fn from(error: oocldl::Error) -> Self {
        let status = match error.kind() {
            ErrorKind::Usage => Status::OocldlUsage,
            ErrorKind::Input => Status::OocldlInput,
            ErrorKind::Budget => Status::OocldlBudget,
            ErrorKind::Storage => Status::OocldlStorage,
            ErrorKind::Numerical => Status::OocldlNumerical,
            _ => Status::OocldlInternal,
        };
        Self { status, message: error.to_string() }
    }
}

thread_local! {
    static MESSAGE: RefCell<CString> = RefCell::default();
}

/// Turns a panic into a failure.
pub(crate) fn contained<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    let fault = || Failure { status: Status::OocldlInternal, message: "a fault in oocldl: see standard error".into() };
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(fault()))
}

/// The body of every call that can fail.
pub(crate) fn guarded(work: impl FnOnce() -> Outcome) -> Status {
    let Err(failure) = contained(work) else { return Status::OocldlOk };
    MESSAGE.set(CString::new(failure.message.replace('\0', " ")).unwrap_or_default());
    failure.status
}

/// The cause of this thread's last failure, in UTF-8. It is valid until its next one.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_message() -> *const c_char {
    MESSAGE.with_borrow(|message| message.as_ptr())
}
