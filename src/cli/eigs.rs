//! The verb `eigs`.

use super::arguments::{Common, Eigs};
use super::failure::Outcome;
use super::load::{Loaded, Sharing};
use super::progress::{ProgressLine, with_progress};
use super::report::{Report, Search, Spectrum, shown};
use super::{ranks, target, verbs};
use oocldl::{Destination, Pencil, Scalar, Wanted};
use std::time::Instant;

pub fn eigs<T: Scalar>(call: &Eigs, common: &Common, report: &mut Report) -> Outcome {
    call.output.as_deref().map(target::check_writable).transpose()?;
    let progress = ProgressLine::new(common.quiet);
    let Loaded { matrix, mass, options, .. } = verbs::read::<T>(&call.problem(), common, Sharing::AmongRanks, report)?;
    mass.iter().flat_map(|mass| mass.warnings()).for_each(|warning| report.warn(warning));
    let started = Instant::now();
    let mut pencil = Pencil::new(matrix, mass, &with_progress(options, progress.as_ref(), false))?;
    let outcome = search(call, &mut pencil, report);
    let work = pencil.report();
    work.warnings.iter().for_each(|warning| report.warn(warning));
    report.add_search(Search { work, ranks: ranks::size() }, started.elapsed().as_secs_f64());
    report.record_analysis(pencil.analysis());
    outcome
}

fn search<T: Scalar>(call: &Eigs, pencil: &mut Pencil<T>, report: &mut Report) -> Outcome {
    let wanted = match call.interval.as_deref() {
        Some(&[low, high]) if call.count_only => {
            report.count = Some(Some(pencil.count(low, high)?));
            return Ok(());
        }
        Some(&[low, high]) => Wanted::Interval { low, high },
        _ => Wanted::Nearest { sigma: call.sigma.unwrap_or(0.0), count: call.count.unwrap_or(0) },
    };
    let found = pencil.eigenpairs(wanted, call.output.as_ref().map(Destination::from))?;
    report.count = Some(call.interval.as_ref().map(|_| found.values.len()));
    report.spectrum = Some(Spectrum { eigenvalues: found.values, residuals: found.residuals });
    report.output = Some(call.output.as_deref().map(shown));
    Ok(())
}
