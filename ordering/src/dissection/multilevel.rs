//! Multilevel bisection: coarsen, cut the small graph, and refine the cut on the way back.

use super::coarsen::{Level, Size, cluster};
use super::contract::contract;
use super::cut::{Cut, SEPARATOR};
use super::refine::refine;
use super::steps::step;
use super::version1;
use crate::arena::{Arena, Reserve};
use crate::error::Result;
use crate::graph::Weighted;
use crate::random::Random;
use crate::variant::Variant;
use oocldl_executor::Executor;

/// Tries share the coarsening until the graph has shrunk by this factor, over the square of the effort.
const FORK_RATIO: usize = 64;
/// The coarsest graph is cut from this many seeds.
const SEEDS: usize = 2;
/// Above this mean degree, pairs remove too few edges to be worth a level, unless the graph is nearly the coarsest.
const DEGREE_FOR_PAIRS: usize = 12;
/// A try on fewer arcs is over before another thread could take it up.
const LEAST_SHARED_TRY: usize = 4096;
/// In this many bytes, all the coarser graphs of a mesh fit.
const AMPLE: usize = 4096;
const AMPLE_PER_VERTEX: usize = 80;
const AMPLE_PER_ARC: usize = 16;

#[derive(Clone, Copy)]
pub(super) struct Tries {
    /// Their number, which also multiplies the work of refinement.
    pub effort: usize,
    pub seed: u64,
    pub variant: Variant,
    /// Beyond the arena.
    pub spare_bytes: usize,
}

impl Tries {
    pub fn one(variant: Variant) -> Self {
        Self { effort: 1, seed: 0, variant, spare_bytes: 0 }
    }
}

/// Labels a graph with the best of some tries, which share the costly first steps of coarsening.
pub(super) fn bisect(
    graph: Weighted,
    Tries { effort, seed, variant, spare_bytes }: Tries,
    labels: &mut [u8],
    arena: Arena,
    executor: &Executor,
) -> Result<Cut> {
    let coarsest = (graph.n() / 8).clamp(30, 100);
    let heaviest = (graph.total_weight() / coarsest as u32 * 2).max(2);
    let fork_at = (graph.n() / FORK_RATIO * effort * effort).max(4 * coarsest);
    let mut bisection =
        Bisection { coarsest, heaviest, fork_at, effort, random: Random::new(seed), variant, spare_bytes, executor };
    bisection.cut(Level { graph, strengths: &[] }, effort, labels, arena)
}

struct Bisection<'a> {
    /// Coarsening stops at this many vertices.
    coarsest: usize,
    /// The most that a cluster may weigh.
    heaviest: u32,
    /// The tries go their own ways from this many vertices down.
    fork_at: usize,
    effort: usize,
    random: Random,
    variant: Variant,
    /// Beyond the arena.
    spare_bytes: usize,
    executor: &'a Executor,
}

impl Bisection<'_> {
    /// Each level is an eighth smaller than the last at least, which bounds the recursion.
    fn cut(&mut self, level: Level, tries: usize, labels: &mut [u8], mut arena: Arena) -> Result<Cut> {
        let graph = level.graph;
        let n = graph.n();
        if tries > 1 && n <= self.fork_at {
            return match self.variant {
                Variant::Version1 => best_of(tries, labels, arena, |labels, arena| self.cut(level, 1, labels, arena)),
                _ => self.best_try(level, tries, labels, arena),
            };
        }
        if n > self.coarsest
            && let Some(cut) = self.project(level, tries, labels, arena.scope())?
        {
            step(graph, "refine a cut");
            return refine(graph, labels, cut, self.effort, arena, self.executor);
        }
        best_of(SEEDS, labels, arena, |labels, mut arena| {
            let cut = grow(graph, self.random.below(n), labels, arena.scope().take(n)?);
            refine(graph, labels, cut, self.effort, arena, self.executor)
        })
    }

    /// Each try has a share of the arena if that is ample. If not, each has as much as all of it, and they take turns
    /// unless there are bytes to spare.
    fn best_try(&mut self, level: Level, tries: usize, labels: &mut [u8], mut arena: Arena) -> Result<Cut> {
        let graph = level.graph;
        let is_worthwhile = graph.arcs() >= self.executor.grain(LEAST_SHARED_TRY) && self.executor.count() > 1;
        let executor = if is_worthwhile { self.executor } else { Executor::serial() };
        let room = arena.room();
        let is_ample = room / tries >= AMPLE_PER_VERTEX * graph.n() + AMPLE_PER_ARC * graph.arcs() + AMPLE;
        let has_spare = is_worthwhile && executor.count() >= tries && (tries - 1) * room <= self.spare_bytes;
        let mut bisections: Vec<Self> = (0..tries).map(|_| Self { random: self.random.branch(), ..*self }).collect();
        let mut best = None;
        let mut keep_better = |(cut, trial): (Cut, &[u8])| {
            if best.is_none_or(|best| cut.beats(best)) {
                best = Some(cut);
                labels.copy_from_slice(trial);
            }
        };
        if is_ample || has_spare {
            let extra = if is_ample { 0 } else { tries - 1 };
            let mut reserves = (0..extra).map(|_| Reserve::new(room)).collect::<Result<Vec<_>>>()?;
            let mut arenas: Vec<Arena> = reserves.iter_mut().map(Reserve::arena).collect();
            let shares = tries - extra;
            arenas.extend((0..shares).map(|_| arena.split_off(room / shares)));
            let attempts = bisections.iter_mut().zip(arenas);
            for outcome in executor.map(attempts, |(bisection, arena)| bisection.attempt(level, arena)) {
                keep_better(outcome?);
            }
        } else {
            for bisection in &mut bisections {
                keep_better(bisection.attempt(level, arena.scope())?);
            }
        }
        Ok(best.unwrap_or(Cut::USELESS))
    }

    /// One try, with its labels.
    fn attempt<'a>(&mut self, level: Level, mut arena: Arena<'a>) -> Result<(Cut, &'a [u8])> {
        let labels = arena.take(level.graph.n())?;
        Ok((self.cut(level, 1, labels, arena)?, labels))
    }

    /// Labels the graph from a cut of a coarser one, unless it does not shrink or there is no room to refine that.
    fn project(&mut self, level: Level, tries: usize, labels: &mut [u8], mut arena: Arena) -> Result<Option<Cut>> {
        let n = level.graph.n();
        let cluster_of = arena.take(n)?;
        let skips_pairs = level.graph.arcs() > DEGREE_FOR_PAIRS * n && n > 16 * self.coarsest;
        // Larger clusters serve where pairs leave too many vertices, as around hubs, or too many edges to hold.
        for size in [2, 4, 8, 32].into_iter().skip(usize::from(skips_pairs)) {
            step(level.graph, "cluster");
            let size = Size { members: size, weight: self.heaviest };
            let clusters = match self.variant {
                Variant::Version1 => version1::cluster(level, size, &mut self.random, cluster_of),
                _ => cluster(level, size, &mut self.random, cluster_of),
            };
            if 8 * clusters > 7 * n {
                continue;
            }
            step(level.graph, "contract");
            let mut scope = arena.scope();
            let Some(coarse) = contract(level, cluster_of, clusters, &mut scope, self.executor)? else { continue };
            // Its labels, those of a rival, and their refinement.
            if scope.room() < 28 * clusters + 128 {
                continue;
            }
            step(level.graph, "cut a coarse graph");
            let coarse_labels = scope.take(clusters)?;
            let cut = self.cut(coarse, tries, coarse_labels, scope)?;
            labels.iter_mut().zip(cluster_of.iter()).for_each(|(label, &c)| *label = coarse_labels[c as usize]);
            return Ok(Some(cut));
        }
        Ok(None)
    }
}

fn best_of(
    tries: usize,
    labels: &mut [u8],
    mut arena: Arena,
    mut attempt: impl FnMut(&mut [u8], Arena) -> Result<Cut>,
) -> Result<Cut> {
    let mut best = attempt(labels, arena.scope())?;
    let trial = arena.take(labels.len())?;
    for _ in 1..tries {
        let cut = attempt(trial, arena.scope())?;
        if cut.beats(best) {
            best = cut;
            labels.copy_from_slice(trial);
        }
    }
    Ok(best)
}

/// Grows part 0 breadth first from `seed` until it balances the rest. Its frontier is the separator.
fn grow(graph: Weighted, seed: usize, labels: &mut [u8], queue: &mut [u32]) -> Cut {
    labels.fill(1);
    let mut cut = Cut([0, graph.total_weight(), 0]);
    let mut other_components = (seed..graph.n()).chain(0..seed);
    let mut head = 0;
    let mut tail = 0;
    while cut.0[0] < cut.0[1] {
        let next = if head < tail {
            head += 1;
            Some(queue[head - 1] as usize)
        } else {
            other_components.find(|&v| labels[v] == 1)
        };
        let Some(v) = next else { break };
        cut.relabel(graph.weights[v], std::mem::replace(&mut labels[v], 0), 0);
        for &u in graph.adjacent(v) {
            if labels[u as usize] == 1 {
                labels[u as usize] = SEPARATOR;
                cut.relabel(graph.weights[u as usize], 1, SEPARATOR);
                queue[tail] = u;
                tail += 1;
            }
        }
    }
    cut
}
