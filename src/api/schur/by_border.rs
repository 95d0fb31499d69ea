//! The complement from a factorization with the kept variables last.

use super::output::{Output, entry_bytes};
use crate::analysis::{self, Analysed, Analysis};
use crate::api::queries::within;
use crate::error::{Error, Result, Stage};
use crate::factor::{Bordering, Complement, Factorization, Setup};
use crate::matrix::SymmetricMatrix;
use crate::options::{Options, Ordering};
use crate::resources::fallible::{collected, filled};
use crate::resources::{Budget, trace};
use crate::scalar::Field;
use std::borrow::Cow;

/// Minimum degree may string the kept rows along a whole path. If they multiply the flops by this, a dissection is tried.
const GROWTH_WORTH_DISSECTING: f64 = 2.0;
/// A column by solves, in flops of the factorization for each entry of L.
const SOLVE_COST: f64 = 8.0;
/// The shares of the border are listed for variables, their groups, and the vertices of the reduced graph.
const SHARE_LISTS: usize = 3;
/// More columns at once gain nothing if the complement is in memory.
const MOST_BYTES_IN_CORE: usize = 4 << 20;

/// The analysis of A with which a border costs least, and whether solves would cost more.
pub fn analyse<T: Field>(
    a: &mut Cow<SymmetricMatrix<T>>,
    border: Bordering<T::Double>,
    options: &Options,
) -> Result<(Analysed, bool)> {
    let n = a.n();
    let lists = analysis::Border::<T::Double>::bytes(n, border.kept, border.entries.len());
    let mut options = options.clone().reserved(options.reserved + lists + SHARE_LISTS * n * size_of::<f32>());
    if !analysis::make_room(a, 0, &options)? {
        return Err(Error::budget(Stage::Analyse, options.memory_budget(), options.reserved + a.bytes()));
    }
    let mut neighbours = filled(border.kept, 0.0f32)?;
    border.entries.iter().for_each(|&(_, kept, _)| neighbours[kept as usize] += 1.0);
    let mut shares = filled(n, 0.0)?;
    border
        .entries
        .iter()
        .for_each(|&(variable, kept, _)| shares[variable as usize] += neighbours[kept as usize].recip());
    options.border = shares.into();
    let options = &options;
    let flops = |analysis: &Analysis| {
        analysis::Border::new(&analysis.structure, border.entries, border.kept).map(|border| border.size().flops)
    };
    let mut analysed = Analysis::with_scale(a, options)?;
    let mut bordered = flops(&analysed.0)?;
    let first = &analysed.0;
    if first.is_automatic
        && first.method == Ordering::Amd
        && bordered > GROWTH_WORTH_DISSECTING * first.forecast().flops
    {
        let mut seconds = first.seconds;
        // Only one analysis has room at a time.
        for ordering in [Ordering::Dissection, Ordering::Auto] {
            drop(analysed);
            analysed = Analysis::with_scale(a, &options.clone().ordering(ordering))?;
            seconds += analysed.0.seconds;
            let rival = flops(&analysed.0)?;
            if rival < bordered {
                bordered = rival;
                break;
            }
        }
        analysed.0.is_automatic = true;
        analysed.0.seconds = seconds;
    }
    let forecast = analysed.0.forecast();
    let pays = bordered <= forecast.flops + SOLVE_COST * forecast.factor_entries as f64 * border.kept as f64;
    Ok((analysed, pays))
}

/// Adds the `corner`, which is sorted by columns. Each pass over the complement gives as many columns as fit.
pub fn write<T: Field>(
    setup: &Setup,
    factorization: &Factorization,
    mut complement: Complement,
    corner: &[(u32, u32, T::Double)],
    writer: &mut Output<T>,
) -> Result<()> {
    trace::stage("solve");
    let kept = complement.order();
    let column_bytes = kept * size_of::<T::Double>();
    let beside = setup.executor.count() * column_bytes + kept * entry_bytes::<T>();
    let is_out_of_core = complement.is_out_of_core();
    let wanted = if is_out_of_core { kept * column_bytes } else { MOST_BYTES_IN_CORE };
    let reading = complement.pieces.least_to_stream();
    factorization.source().make_room(wanted / 3 * 4 + beside + reading)?;
    let free = setup.budget.available().saturating_sub(beside + reading);
    let step = ((free / 4 * 3).min(wanted) / column_bytes).clamp(1, kept);
    let batch_bytes = complement.room_for_a_pass(Budget::cost(step * column_bytes) + beside)?;
    let _lease = setup.budget.lease(beside)?;
    let mut buffer = setup.budget.buffer(step * column_bytes)?;
    for first in (0..kept).step_by(step) {
        let columns = first..kept.min(first + step);
        let out = &mut buffer.values_mut::<T::Double>()[..columns.len() * kept];
        complement.columns(first, out, setup.hermitian, batch_bytes, &setup.executor)?;
        for &(row, column, value) in within(corner, &columns, |entry| entry.1) {
            out[(column as usize - first) * kept + row as usize] += value;
        }
        for column in out.chunks_exact(kept) {
            writer.write(&collected(column.iter().map(|value| value.convert::<T>()))?)?;
        }
    }
    Ok(())
}
