//! The caller's pointers as references. Each function needs its pointer to be null, or valid for as long as the result
//! is used.

use crate::status::{Failure, Outcome};
use std::ffi::{CStr, c_char};

pub(crate) fn present<T>(reference: Option<T>, name: &str) -> Outcome<T> {
    reference.ok_or_else(|| Failure::usage(format!("`{name}` is a null pointer")))
}

pub(crate) fn count(number: impl Into<i64>, name: &str) -> Outcome<usize> {
    number.into().try_into().map_err(|_| Failure::usage(format!("`{name}` is negative")))
}

fn check<T>(pointer: *const T, length: usize, name: &str) -> Outcome {
    present((!pointer.is_null()).then_some(()), name)?;
    match pointer.is_aligned() && std::alloc::Layout::array::<T>(length).is_ok() {
        true => Ok(()),
        false => Err(Failure::usage(format!("`{name}` is misaligned, or cannot be {length} long"))),
    }
}

pub(crate) unsafe fn array<'a, T>(pointer: *const T, length: usize, name: &str) -> Outcome<&'a [T]> {
    if length == 0 {
        return Ok(&[]);
    }
    // SAFETY: it is aligned and not null, and the caller vouches for its length.
    check(pointer, length, name).map(|()| unsafe { std::slice::from_raw_parts(pointer, length) })
}

pub(crate) unsafe fn array_mut<'a, T>(pointer: *mut T, length: usize, name: &str) -> Outcome<&'a mut [T]> {
    if length == 0 {
        return Ok(&mut []);
    }
    // SAFETY: as in `array`.
    check(pointer, length, name).map(|()| unsafe { std::slice::from_raw_parts_mut(pointer, length) })
}

pub(crate) unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Outcome<&'a str> {
    check(pointer, 1, name)?;
    // SAFETY: it is not null, and the caller vouches for its final zero.
    unsafe { CStr::from_ptr(pointer) }.to_str().map_err(|_| Failure::usage(format!("`{name}` is not UTF-8")))
}
