//! The calls of HSL_MA97 that Ipopt loads. Their arguments are those of its C interface: `akeep` is a [`Pattern`] and
//! `fkeep` a [`Factor`], which must be null at first.

mod layout;
mod pattern;
mod settings;
#[cfg(test)]
mod tests;

use crate::pointers::{array, array_mut, count, present};
use crate::status::{Failure, Outcome, Status, contained};
use layout::{Control, Info};
use oocldl::{Factor, Part};
use pattern::Pattern;
use std::ffi::{c_int, c_long};
use std::io::Write;

type Kept<T> = Option<Box<T>>;

/// Leaves the flag of some work in `info`. A flag cannot name a cause, so that goes to standard error.
fn flagged(control: &Control, info: &mut Info, work: impl FnOnce(&mut Info) -> Outcome<c_int>) {
    info.flag = contained(|| work(info)).unwrap_or_else(|failure| {
        if control.unit_error >= 0 {
            writeln!(std::io::stderr(), "oocldl: {}", failure.message).ok();
        }
        match failure.status {
            Status::OocldlInput => layout::BAD_MATRIX,
            Status::OocldlBudget | Status::OocldlStorage => layout::NO_ROOM,
            Status::OocldlNumerical => layout::NOT_DEFINITE,
            _ => layout::WRONG_CALL,
        }
    });
}

fn clamped(number: impl TryInto<c_int>) -> c_int {
    number.try_into().unwrap_or(c_int::MAX)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn ma97_default_control_d(control: *mut Control) {
    let defaults = Control { action: 1, ordering: 5, small: 1e-20, u: 0.01, unit_error: 6, ..Control::default() };
    // SAFETY: the caller passes room for it.
    unsafe { control.write(defaults) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn ma97_analyse_d(
    _check: c_int,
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
    // SAFETY: the arrays have the lengths that MA97 states. Ipopt does not initialize `akeep`, so it is only written.
    flagged(control, info, |info| unsafe {
        akeep.write(None);
        let (n, base) = (count(n, "n")?, c_int::from(control.f_arrays != 0));
        let starts = array(ptr, n + 1, "ptr")?;
        let rows = array(row, Pattern::count(starts, base)?, "row")?;
        let positions = if control.ordering == 0 { array(order, n, "order").ok() } else { None };
        let pattern = Pattern::new(starts, rows, base, settings::ordering(control, positions)?);
        (info.matrix_rank, info.matrix_outrange) = (clamped(n), clamped(rows.len() - pattern.in_range().count()));
        akeep.write(Some(Box::new(pattern)));
        Ok(if info.matrix_outrange > 0 { layout::OUT_OF_RANGE } else { 0 })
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
        let pattern = present(akeep.as_mut(), "akeep")?;
        if ![layout::DEFINITE, layout::INDEFINITE].contains(&matrix_type) {
            return Err(Failure::usage("`matrix_type` must be 3 or 4"));
        }
        // SAFETY: there is a value for each entry, and a scale for each variable unless there is none.
        let (values, scale) =
            unsafe { (array(val, pattern.entries(), "val")?, array_mut(scale, pattern.n(), "scale").ok()) };
        let options = settings::options(control, scale.as_deref())?;
        let solver = pattern.factor(values, options.positive_definite(matrix_type == layout::DEFINITE))?;
        settings::log(&solver)?;
        let factor = fkeep.insert(Box::new(solver.into_factor()));
        if let Some(scale) = scale.filter(|_| control.scaling > 0) {
            scale.copy_from_slice(&factor.scaling()?);
        }
        let report = factor.report();
        (info.matrix_rank, info.matrix_dup) = (clamped(report.rank), clamped(report.duplicates));
        (info.num_delay, info.num_two) = (clamped(report.delayed), clamped(report.two_by_two));
        (info.num_factor, info.num_flops) = (report.factor_entries as c_long, report.flops as c_long);
        info.num_sup = clamped(report.forecast.supernodes);
        info.num_neg = clamped(report.inertia.map_or(0, |inertia| inertia.negative));
        Ok(match (report.rank < report.n, control.action) {
            (false, _) => 0,
            (true, 0) => -layout::SINGULAR,
            (true, _) => layout::SINGULAR,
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
    flagged(control, info, |_| {
        let factor = present(fkeep.as_ref(), "fkeep")?;
        let (n, columns, stride) = (factor.report().n, count(nrhs, "nrhs")?, count(ldx, "ldx")?);
        let parts = [None, Some(Part::Lower), Some(Part::Diagonal), Some(Part::Upper), Some(Part::DiagonalUpper)];
        let Some(&part) = parts.get(job as usize).filter(|_| columns > 0 && stride >= n) else {
            return Err(Failure::usage("`job` must be from 0 to 4, `nrhs` at least 1, and `ldx` at least n"));
        };
        // SAFETY: the caller passes that many columns, that far apart.
        let x = unsafe { array_mut(x, (columns - 1) * stride + n, "x") }?;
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
        (*fkeep, *akeep) = (None, None);
        Ok(())
    });
    freed.ok();
}
