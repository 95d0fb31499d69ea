//! Moves the parts of fronts to the store, and streams them back.

use super::context::Context;
use super::front::{Part, Values};
use crate::error::Result;
use crate::resources::{Budget, trace};
use crate::scalar::Field;
use std::collections::VecDeque;

/// Longer batches gain nothing.
const MOST_BATCH_BYTES: usize = 64 << 20;

/// Moves some of the `parts` to the store, in their order, until the budget has `bytes`. Returns whether it has.
pub fn evict<'p, S: Field>(
    context: &Context<S>,
    parts: impl Iterator<Item = &'p mut Part<S>>,
    bytes: usize,
) -> Result<bool> {
    let mut short = bytes.saturating_sub(context.budget.available());
    let mut chosen = Vec::new();
    for part in parts {
        match &part.values {
            _ if short == 0 => break,
            Values::Ledger(buffer) => short = short.saturating_sub(buffer.len()),
            Values::Heap(_) | Values::Stored(_) => continue,
        }
        chosen.push(part);
    }
    let outcomes = context.executor.map(chosen.into_iter(), |part| {
        trace::step("write");
        if let Values::Ledger(buffer) = &part.values {
            part.values = Values::Stored(context.disk.write(buffer, buffer.len())?.into());
        }
        Ok(())
    });
    outcomes.into_iter().collect::<Result<()>>().map(|()| context.budget.available() >= bytes)
}

/// Gives `work` all of the `parts` in their order, in batches, while the next are read.
pub fn stream<S: Field>(
    context: &Context<S>,
    mut parts: &[Part<S>],
    mut work: impl FnMut(&[Part<S>]) -> Result<()>,
) -> Result<()> {
    let budget = context.budget;
    let batch_bytes = (budget.available() / 2).min(MOST_BATCH_BYTES);
    let mut unread = parts.iter().filter_map(Part::stored).peekable();
    let mut started = VecDeque::new();
    let mut started_bytes = 0;
    while !parts.is_empty() {
        while let Some(stored) = unread.next_if(|stored| {
            let cost = Budget::cost(stored.len());
            started.is_empty() || (started_bytes + cost <= 2 * batch_bytes && cost <= budget.available())
        }) {
            let buffer = budget.aligned_buffer(stored.len())?;
            started.push_back(context.disk.read_ahead(vec![(stored.clone(), 0..stored.len())], buffer));
            started_bytes += stored.len();
        }
        let in_memory = parts.iter().take_while(|part| part.stored().is_none()).count();
        if in_memory > 0 {
            work(parts.split_off(..in_memory).unwrap_or_default())?;
            continue;
        }
        let mut batch = Vec::new();
        let mut bytes = 0;
        while let Some(part) = parts.first()
            && let Some(stored) = part.stored().filter(|stored| bytes == 0 || bytes + stored.len() <= batch_bytes)
            && let Some(transfer) = started.pop_front()
        {
            batch.push(Part { panel: part.panel, tiles: part.tiles.clone(), values: Values::Ledger(transfer.wait()?) });
            bytes += stored.len();
            parts = &parts[1..];
        }
        work(&batch)?;
        started_bytes -= bytes;
    }
    Ok(())
}
