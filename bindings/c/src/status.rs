//! Status codes, their messages, and the guard that keeps panics inside.

use oocldl::ErrorKind;
use std::cell::{Cell, RefCell};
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
    /// The progress callback asked to stop.
    OocldlCancelled = 130,
}

pub(crate) struct Failure {
    pub status: Status,
    pub message: String,
    pub minimum_memory: usize,
}

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    pub fn usage(message: impl Into<String>) -> Self {
        Self { status: Status::OocldlUsage, message: message.into(), minimum_memory: 0 }
    }

    pub fn allocation() -> Self {
        Self { status: Status::OocldlBudget, ..Self::usage("the system refused the memory for a copy of the columns") }
    }

    pub fn input(message: impl Into<String>) -> Self {
        Self { status: Status::OocldlInput, message: message.into(), minimum_memory: 0 }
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
            ErrorKind::Cancelled => Status::OocldlCancelled,
            _ => Status::OocldlInternal,
        };
        Self { status, message: error.to_string(), minimum_memory: error.minimum_memory().unwrap_or(0) }
    }
}

thread_local! {
    static MESSAGE: RefCell<CString> = RefCell::default();
    static MINIMUM_MEMORY: Cell<usize> = const { Cell::new(0) };
}

/// Turns a panic into a failure.
pub(crate) fn contained<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    let fault =
        || Failure { status: Status::OocldlInternal, ..Failure::usage("a fault in oocldl: see standard error") };
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(fault()))
}

/// The body of every call that can fail.
pub(crate) fn guarded(work: impl FnOnce() -> Outcome) -> Status {
    let Err(failure) = contained(work) else { return Status::OocldlOk };
    MESSAGE.set(CString::new(failure.message.replace('\0', " ")).unwrap_or_default());
    MINIMUM_MEMORY.set(failure.minimum_memory);
    failure.status
}

/// The body of every call that makes a handle. It leaves that in `place`, which must be null or valid, or else null.
pub(crate) unsafe fn hand_over<H>(place: *mut *mut H, name: &str, make: impl FnOnce() -> Outcome<H>) -> Status {
    guarded(|| {
        if place.is_null() {
            return Err(Failure::usage(format!("`{name}` is a null pointer")));
        }
        let made = contained(make).map(|handle| Box::into_raw(Box::new(handle)));
        // SAFETY: the caller passes the address of a pointer, which is only written.
        unsafe { place.write(made.as_ref().map_or(std::ptr::null_mut(), |handle| *handle)) };
        made.map(drop)
    })
}

/// The body of every call that frees a handle.
pub(crate) fn free<H>(handle: Option<Box<H>>) {
    guarded(|| {
        drop(handle);
        Ok(())
    });
}

/// The cause of this thread's last failure, in UTF-8. It is valid until its next one.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_message() -> *const c_char {
    MESSAGE.with_borrow(|message| message.as_ptr())
}

/// If that failure was a budget that was refused, one in bytes that will do for the stage that refused it; otherwise 0.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_minimum_memory() -> i64 {
    MINIMUM_MEMORY.get().try_into().unwrap_or(i64::MAX)
}
