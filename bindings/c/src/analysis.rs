//! The handle of an analysis.

use crate::input::Input;
use crate::options::{Options, or_defaults};
use crate::pointers::{array_mut, present};
use crate::status::{Status, free, guarded, hand_over};
use oocldl::Complex64;

/// The order and the shape of a factor. It serves any matrix whose entries lie in the pattern that it was made from.
pub struct Analysis(pub(crate) oocldl::Analysis);

/// What factoring will take if no pivot is delayed. Sizes are in bytes.
#[repr(C)]
#[derive(Default)]
pub struct Forecast {
    pub n: i64,
    pub factor_entries: i64,
    pub flops: f64,
    /// A budget that is enough whatever is delayed, and one under which nothing is written.
    pub minimum_memory: i64,
    pub in_core_memory: i64,
    /// The space that the factor takes in the store.
    pub disk: i64,
}

/// Orders a matrix and forecasts its factor. `options` may be null. After a failure `*analysis` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_analyse(
    input: Option<&Input>,
    options: Option<&Options>,
    analysis: *mut *mut Analysis,
) -> Status {
    // SAFETY: the caller describes its matrix truly.
    unsafe {
        hand_over(analysis, "analysis", || {
            let input = present(input, "input")?;
            let options = &or_defaults(options);
            Ok(Analysis(match input.has_complex_values()? {
                true => oocldl::Analysis::new(&input.matrix::<Complex64>(options)?, options)?,
                false => oocldl::Analysis::new(&input.matrix::<f64>(options)?, options)?,
            }))
        })
    }
}

/// Gives its forecast.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_analysis_forecast(analysis: Option<&Analysis>, forecast: Option<&mut Forecast>) -> Status {
    guarded(|| {
        let analysis = &present(analysis, "analysis")?.0;
        let from = analysis.forecast();
        *present(forecast, "forecast")? = Forecast {
            n: analysis.order().len() as i64,
            factor_entries: from.factor_entries as i64,
            flops: from.flops,
            minimum_memory: from.minimum_memory as i64,
            in_core_memory: from.in_core_memory as i64,
            disk: from.disk as i64,
        };
        Ok(())
    })
}

/// Gives the n variables in the order that it has planned, counted from 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_analysis_order(analysis: Option<&Analysis>, order: *mut i64) -> Status {
    guarded(|| {
        let variables = present(analysis, "analysis")?.0.order();
        // SAFETY: the caller has room for them.
        let order = unsafe { array_mut(order, variables.len(), "order") }?;
        order.iter_mut().zip(variables).for_each(|(to, variable)| *to = variable as i64);
        Ok(())
    })
}

/// Frees an analysis, or does nothing for null. Solvers do not depend on it.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_analysis_free(analysis: Option<Box<Analysis>>) {
    free(analysis);
}
