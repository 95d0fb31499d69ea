//! The handle of options.

use crate::pointers::{present, text};
use crate::status::{Status, guarded};
use crate::transport::{Lent, Transport};
use std::ffi::c_char;

/// Options for all stages.
pub struct Options(oocldl::Options);

pub(crate) fn or_defaults(options: Option<&Options>) -> oocldl::Options {
    options.map_or_else(oocldl::Options::new, |options| options.0.clone())
}

/// The defaults.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_options_new() -> Box<Options> {
    Box::new(Options(oocldl::Options::new()))
}

/// Sets an option by the name and value of the command's flag, such as "memory" and "2GiB". A switch takes "true" or
/// "false". After a failure the options are as they were.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_options_set(
    options: Option<&mut Options>,
    name: *const c_char,
    value: *const c_char,
) -> Status {
    guarded(|| {
        // SAFETY: the caller passes text.
        let (name, value) = unsafe { (text(name, "name")?, text(value, "value")?) };
        let options = &mut present(options, "options")?.0;
        *options = options.clone().set(name, value)?;
        Ok(())
    })
}

/// Shares all that is made with these options among the ranks of a transport, which is copied. This call, and all on the
/// solvers but for those that only read their reports, must then be made by every rank, in the same order and with the
/// same whole matrix and right-hand sides. All get the same results, or the same failure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_options_transport(
    options: Option<&mut Options>,
    transport: Option<&Transport>,
) -> Status {
    guarded(|| {
        // SAFETY: the caller's callbacks are as the header says.
        let lent = unsafe { Lent::new(*present(transport, "transport")?) }?;
        let options = &mut present(options, "options")?.0;
        *options = options.clone().transport(lent)?;
        Ok(())
    })
}

/// Frees options, or does nothing for null. Solvers have their own copies.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_options_free(options: Option<Box<Options>>) {
    drop(options);
}
