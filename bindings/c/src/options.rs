//! The handle of options.

use crate::indices::Indices;
use crate::pointers::{array, count, present, text};
use crate::status::{Outcome, Status, guarded};
use crate::transport::{Lent, Transport};
use oocldl::{Ordering, Scaling};
use std::ffi::c_char;

/// Options for all stages.
pub struct Options(oocldl::Options);

/// After a failure the options are as they were.
pub(crate) fn change(
    options: Option<&mut Options>,
    new: impl FnOnce(oocldl::Options) -> Outcome<oocldl::Options>,
) -> Status {
    guarded(|| {
        let options = &mut present(options, "options")?.0;
        new(options.clone()).map(|changed| *options = changed)
    })
}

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
    // SAFETY: the caller passes text.
    change(options, |options| Ok(unsafe { options.set(text(name, "name")?, text(value, "value")?) }?))
}

/// Gives the order of elimination: all variables, from the first pivot to the last. It is copied.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_options_order(options: Option<&mut Options>, order: Option<&Indices>) -> Status {
    change(options, |options| {
        // SAFETY: the caller describes its array truly.
        let order = unsafe { present(order, "order")?.list("order") }?;
        Ok(options.ordering(Ordering::Given(order.iter().collect())))
    })
}

/// Gives the scaling: a positive factor for each of the `n` variables, by which its row and its column are multiplied. It
/// is copied.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_options_scaling(options: Option<&mut Options>, n: i64, factors: *const f64) -> Status {
    change(options, |options| {
        // SAFETY: the caller passes that many.
        let factors = unsafe { array(factors, count(n, "n")?, "factors") }?;
        Ok(options.scaling(Scaling::Given(factors.to_vec())))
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
    // SAFETY: the caller's callbacks are as the header says.
    change(options, |options| Ok(options.transport(unsafe { Lent::new(*present(transport, "transport")?) }?)?))
}

/// Frees options, or does nothing for null. Solvers have their own copies.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_options_free(options: Option<Box<Options>>) {
    drop(options);
}
