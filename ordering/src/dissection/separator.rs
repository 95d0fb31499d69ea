//! Finds the separator of one part.
//!
//! It is the better of a level set and a multilevel bisection. Where level sets have been winning, as on regular grids,
//! the bisection is skipped. Where many flops hang on a separator, it gets several tries and is then improved by
//! maximum flow.

use super::cut::Cut;
use super::flow::Flow;
use super::landmarks::Distances;
use super::levels::{Extent, LevelSet};
use super::multilevel::Tries;
use super::part::Part;
use super::steps::step;
use super::{flow, multilevel, refine, version1};
use crate::arena::Arena;
use crate::error::Result;
use crate::variant::Variant;
use oocldl_executor::Executor;

/// A level set counts as the equal of a bisection up to this factor in cost.
const LEVEL_SET_ALLOWANCE: f64 = 1.03;
/// A level set is refined if it is within this factor of the bisection.
const WORTH_REFINING: f64 = 1.5;
/// From this many flops at stake for each arc, even a trusted level set has to beat a bisection.
const STAKE_FOR_RIVAL: f64 = 20_000.0;
const FLOW: Flow = Flow { least_stake: 5.0, band_width: 5, extra_rounds: 1 };
/// Effort multiplies the tries, passes and flows spent on a cut. Its returns diminish: k units need k² times this.
const STAKE_FOR_EFFORT: f64 = 3000.0;
const MOST_EFFORT: usize = 4;

/// What the cut of a part tells of its halves.
#[derive(Clone, Copy)]
pub(super) struct Knowledge {
    /// Whether level sets can be relied on.
    pub is_regular: bool,
    pub extent: Extent,
}

/// What the cuts of all parts share.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub distances: &'a [Distances],
    /// Each vertex's share of the [border](super::border); empty if there is none.
    pub border: &'a [f32],
    pub variant: Variant,
    pub executor: &'a Executor,
    /// Bytes beyond the arena, for each vertex of a part.
    pub spare_per_vertex: usize,
}

/// Labels a part.
pub(super) fn separate(
    part: &Part,
    known: Knowledge,
    labels: &mut [u8],
    mut arena: Arena,
    context: Context,
) -> Result<(Cut, Knowledge)> {
    let Context { distances, variant, executor, spare_per_vertex, .. } = context;
    let level_set = LevelSet::best(part, distances, known.extent, arena.scope(), executor)?;
    let known = Knowledge { extent: level_set.extent, ..known };
    // The flops that hang on a separator grow as its cube, and the cost of a better one as the part's arcs.
    let arcs = part.len() as f64 * part.whole.arcs() as f64 / part.whole.n() as f64;
    let stake = |cut: Cut| cut.flops() / arcs;
    if known.is_regular && stake(level_set.cut) < STAKE_FOR_RIVAL {
        level_set.label(part.vertices, distances, labels, executor);
        return Ok((level_set.cut, known));
    }
    let mut arena = arena.scope();
    let graph = part.subgraph(&mut arena, executor)?;
    let seed = u64::from(part.first) << 32 | part.len() as u64;
    let effort = ((stake(level_set.cut) / STAKE_FOR_EFFORT).sqrt() as usize).clamp(1, MOST_EFFORT);
    let tries = Tries { effort, seed, variant, spare_bytes: spare_per_vertex * part.len() };
    let mut best = multilevel::bisect(graph, tries, labels, arena.scope(), executor)?;
    if level_set.cut.cost() < WORTH_REFINING * best.cost() {
        step(graph, "refine a level set");
        let mut arena = arena.scope();
        let trial = arena.take(part.len())?;
        level_set.label(part.vertices, distances, trial, executor);
        let cut = refine::refine(graph, trial, level_set.cut, effort, arena, executor)?;
        if cut.beats(best) {
            best = cut;
            labels.copy_from_slice(trial);
        }
    }
    let flow = if variant == Variant::Version1 { version1::FLOW } else { FLOW };
    let flows = if stake(best) > flow.least_stake { effort + flow.extra_rounds } else { 0 };
    for _ in 0..flows {
        step(graph, "minimum cut");
        let cut = flow::straighten(graph, labels, best, flow.band_width, arena.scope(), executor)?;
        if cut == best {
            break;
        }
        step(graph, "refine a cut");
        best = refine::refine(graph, labels, cut, effort, arena.scope(), executor)?;
    }
    step(graph, "dissect");
    Ok((best, Knowledge { is_regular: known.is_regular && holds_its_own(level_set.cut, best), ..known }))
}

pub(super) fn holds_its_own(level_set: Cut, rival: Cut) -> bool {
    level_set.cost() <= LEVEL_SET_ALLOWANCE * rival.cost()
}
