//! The calls of HSL_MA97 that Ipopt loads. Their arguments are those of its C interface: `akeep` is a [`Pattern`] and
//! `fkeep` a [`Factor`], which must be null at first.

mod flag;
mod layout;
mod messages;
mod pattern;
mod settings;
#[cfg(test)]
mod tests;

use crate::pointers::{array, array_mut, count};
use crate::status::{Failure, Status, contained};
use flag::{Flagged, Refusal, as_flag, require};
use layout::{Control, Info};
use oocldl::{Factor, FactorReport, Part};
use pattern::Pattern;
use std::ffi::{c_int, c_long};

type Kept<T> = Option<Box<T>>;

/// Leaves the flag of some work in `info`, and tells the cause of an error.
fn flagged(control: &Control, info: &mut Info, work: impl FnOnce(&mut Info) -> Flagged) {
    let outcome = contained(|| Ok(work(info))).unwrap_or_else(|fault| Err(fault.into()));
    info.flag = outcome.unwrap_or_else(|refusal| {
        messages::error(control, &refusal.message);
        refusal.flag
    });
}

/// Ipopt postpones the analysis of a matched ordering until it scales, which by default it does not do at first.
/// The factorization is not told the order of the matrix, so it cannot make up for that.
fn no_analysis(control: &Control) -> Refusal {
    let message = match layout::MATCHED.contains(&control.ordering) {
        true => "with a matched- ma97_order, Ipopt analyses the matrix only if it scales it: set ma97_scaling to mc64",
        false => "there is no analysis: ma97_analyse must succeed first",
    };
    Refusal { flag: flag::OUT_OF_SEQUENCE, message: message.into() }
}

fn describe(report: &FactorReport, info: &mut Info) {
    info.matrix_rank = clamped(report.rank);
    info.matrix_dup = clamped(report.duplicates);
    info.num_delay = clamped(report.delayed);
    info.num_two = clamped(report.two_by_two);
    info.num_factor = report.factor_entries as c_long;
    info.num_flops = report.flops as c_long;
    info.num_sup = clamped(report.forecast.supernodes);
    info.num_neg = clamped(report.inertia.map_or(0, |inertia| inertia.negative));
}

fn clamped(number: impl TryInto<c_int>) -> c_int {
    number.try_into().unwrap_or(c_int::MAX)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn ma97_default_control_d(control: *mut Control) {
    let units = Control { unit_diagnostics: 6, unit_error: 6, unit_warning: 6, ..Control::default() };
    let defaults = Control { action: 1, ordering: 5, small: 1e-20, u: 0.01, ..units };
    // SAFETY: the caller passes room for it.
    unsafe { control.write(defaults) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn ma97_analyse_d(
    check: c_int,
    n: c_int,
    ptr: *const c_int,
    row: *const c_int,
    _val: *const f64,
    akeep: *mut Kept<Pattern>,
    control: &Control,
    info: &mut Info,
    order: *const c_int,
) {
    *info = Info { ordering: control.ordering, ..Info::default() };
    // SAFETY: the arrays have the lengths that MA97 states. With a matched ordering Ipopt analyses before every
    // factorization, and `akeep` is null or the last analysis. With others it may not be initialized.
    flagged(control, info, |info| unsafe {
        if layout::MATCHED.contains(&control.ordering) {
            akeep.drop_in_place();
        }
        akeep.write(None);
        let n = count(n, "n").map_err(as_flag(flag::BAD_N))?;
        let base = c_int::from(control.f_arrays != 0);
        let starts = array(ptr, n + 1, "ptr").map_err(as_flag(flag::BAD_PATTERN))?;
        let rows = Pattern::count(starts, base).and_then(|entries| array(row, entries, "row"));
        let rows = rows.map_err(as_flag(flag::BAD_PATTERN))?;
        let positions = if control.ordering == layout::GIVEN_ORDER { array(order, n, "order").ok() } else { None };
        let ordering = settings::ordering(control, positions).map_err(as_flag(flag::BAD_ORDER))?;
        let pattern = Pattern::new(starts, rows, base, ordering);
        let warning = pattern.check(info);
        info.matrix_rank = clamped(n);
        akeep.write(Some(Box::new(pattern)));
        // Entries that are dropped are never passed over in silence.
        Ok(if check != 0 || info.matrix_outrange > 0 { warning } else { 0 })
    });
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn ma97_factor_d(
    matrix_type: c_int,
    _ptr: *const c_int,
    _row: *const c_int,
    val: *const f64,
    akeep: &mut Kept<Pattern>,
    fkeep: &mut Kept<Factor<f64>>,
    control: &Control,
    info: &mut Info,
    scale: *mut f64,
) {
    *info = Info { ordering: control.ordering, ..Info::default() };
    flagged(control, info, |info| {
        // The old factor gives way first, since each has the whole budget.
        *fkeep = None;
        let pattern = akeep.as_mut().ok_or_else(|| no_analysis(control))?;
        let is_definite = matrix_type == layout::DEFINITE;
        let is_known = is_definite || matrix_type == layout::INDEFINITE;
        require(is_known, flag::BAD_MATRIX_TYPE, "`matrix_type` must be 3 or 4")?;
        // SAFETY: there is a value for each entry.
        let values = unsafe { array(val, pattern.entries(), "val") }.map_err(as_flag(flag::NO_VALUES))?;
        // SAFETY: there is a scale for each variable, unless there is none.
        let scale = unsafe { array_mut(scale, pattern.n(), "scale") }.ok();
        let scaling = settings::scaling(control, scale.as_deref(), pattern.returned_scaling.as_ref());
        let options = settings::options(control)?.scaling(scaling.clone()).positive_definite(is_definite);
        let solver = pattern.factor(values, options).map_err(|failure: Failure| match failure.status {
            Status::OocldlNumerical if is_definite => as_flag(flag::NOT_DEFINITE)(failure),
            _ => failure.into(),
        })?;
        messages::log(&solver)?;
        let factor = fkeep.insert(Box::new(solver.into_factor()));
        if let Some(scale) = scale.filter(|_| control.scaling > 0) {
            scale.copy_from_slice(&factor.scaling()?);
            pattern.returned_scaling = Some(scaling);
        }
        let report = factor.report();
        messages::warn_of_store(control, report);
        describe(report, info);
        Ok(match (report.rank < report.n, control.action) {
            (false, _) => 0,
            (true, 0) => -flag::SINGULAR,
            (true, _) => flag::SINGULAR,
        })
    });
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn ma97_solve_d(
    job: c_int,
    nrhs: c_int,
    x: *mut f64,
    ldx: c_int,
    _akeep: &mut Kept<Pattern>,
    fkeep: &mut Kept<Factor<f64>>,
    control: &Control,
    info: &mut Info,
) {
    flagged(control, info, |info| {
        let no_factor = || Failure::usage("there is no factor: ma97_factor must succeed first");
        let factor = fkeep.as_ref().ok_or_else(no_factor).map_err(as_flag(flag::OUT_OF_SEQUENCE))?;
        describe(factor.report(), info);
        let parts = [None, Some(Part::Lower), Some(Part::Diagonal), Some(Part::Upper), Some(Part::DiagonalUpper)];
        require((job as usize) < parts.len(), flag::BAD_JOB, "`job` must be from 0 to 4")?;
        let part = parts[job as usize];
        let n = factor.report().n;
        require(nrhs >= 1 && ldx >= clamped(n), flag::BAD_SHAPE, "`nrhs` must be at least 1, and `ldx` at least n")?;
        let columns = nrhs as usize;
        let stride = ldx as usize;
        // SAFETY: the caller passes that many columns, that far apart.
        let x = unsafe { array_mut(x, (columns - 1) * stride + n, "x") }.map_err(as_flag(flag::BAD_SHAPE))?;
        let solve = |b: &mut [f64]| match part {
            Some(part) => factor.solve_part(part, b),
            None => factor.solve_in_place(b),
        };
        if x.len() == columns * n {
            solve(x)?;
        } else {
            let mut packed: Vec<f64> = x.chunks(stride).flat_map(|column| &column[..n]).copied().collect();
            solve(&mut packed)?;
            x.chunks_mut(stride).zip(packed.chunks(n)).for_each(|(column, new)| column[..n].copy_from_slice(new));
        }
        Ok(0)
    });
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn ma97_factor_solve_d(
    matrix_type: c_int,
    ptr: *const c_int,
    row: *const c_int,
    val: *const f64,
    nrhs: c_int,
    x: *mut f64,
    ldx: c_int,
    akeep: &mut Kept<Pattern>,
    fkeep: &mut Kept<Factor<f64>>,
    control: &Control,
    info: &mut Info,
    scale: *mut f64,
) {
    // SAFETY: the arguments are those of the two calls.
    unsafe {
        ma97_factor_d(matrix_type, ptr, row, val, akeep, fkeep, control, info, scale);
        let warning = info.flag;
        if warning >= 0 {
            ma97_solve_d(0, nrhs, x, ldx, akeep, fkeep, control, info);
            info.flag = if info.flag < 0 { info.flag } else { warning };
        }
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn ma97_free_akeep_d(akeep: &mut Kept<Pattern>) {
    *akeep = None;
}

#[unsafe(no_mangle)]
pub extern "C" fn ma97_finalise_d(akeep: &mut Kept<Pattern>, fkeep: &mut Kept<Factor<f64>>) {
    let freed = contained(|| {
        *fkeep = None;
        *akeep = None;
        Ok(())
    });
    freed.ok();
}
