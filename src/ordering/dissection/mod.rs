//! Parallel nested dissection.
//!
//! A part is cut by the better of a level set and a multilevel bisection, and small parts are ordered by minimum
//! degree. Where level sets have been winning, as on regular grids, the bisection is skipped. Where many flops hang on
//! a separator, it gets several tries and is then improved by maximum flow.
//!
//! All scratch comes from one arena, which large parts divide between their halves by size. So memory does not grow
//! with the threads, and what a part may use, like its random seed, does not depend on them.

mod coarsen;
mod cut;
mod flow;
mod levels;
mod multilevel;
mod part;
mod refine;

use super::GoOn;
use super::arena::{Arena, Reserve};
use super::graph::Weighted;
use super::random::Random;
use crate::error::Result;
use crate::resources::{Executor, fallible};
use cut::Cut;
use levels::{Distances, LevelSet, UNMEASURED};
use part::Part;
use std::sync::atomic::AtomicU32;

/// Halves run side by side if both have this many vertices.
const PARALLEL: usize = 2000;
/// Parts this deep go to minimum degree whatever their size. Only a run of very uneven cuts gets here.
const DEEPEST: usize = 96;
/// Level sets are put to the test on a part of about this many vertices.
const SAMPLE: usize = 4000;
/// Parts of at most this many vertices go to minimum degree.
const LEAF: usize = 150;
/// A level set counts as the equal of a bisection up to this factor in cost.
const LEVEL_SET_ALLOWANCE: f64 = 1.03;
/// A level set is refined if it is within this factor of the bisection.
const WORTH_REFINING: f64 = 1.5;
/// From this many flops at stake for each arc, even a trusted level set has to beat a bisection.
const STAKE_FOR_RIVAL: f64 = 20_000.0;
/// From this many, the best cut is improved by maximum flow.
const STAKE_FOR_FLOW: f64 = 500.0;
/// Effort multiplies the tries, passes and flows spent on a cut. Its returns diminish: k units need k² times this.
const STAKE_FOR_EFFORT: f64 = 3000.0;
const MOST_EFFORT: usize = 4;

/// A graph that has been surveyed and is ready to be dissected.
pub(super) struct Dissection<'a> {
    graph: Weighted<'a>,
    /// The vertices, by components.
    order: Vec<u32>,
    places: Vec<AtomicU32>,
    distances: Vec<Distances>,
    /// Where each component ends in `order`. Runs of small ones count as one.
    ends: Vec<u32>,
    reserve: Reserve,
    /// The weight of the first separator, if both it and the sample's are those of a mesh.
    mesh_separator: Option<u32>,
    /// Whether level sets won on the sample.
    regular: bool,
}

impl<'a> Dissection<'a> {
    /// It holds at most `allowance` bytes, which must be 71 a vertex, 5 an arc and 16 KiB at least.
    pub fn new(graph: Weighted<'a>, allowance: usize) -> Result<Self> {
        let n = graph.n();
        let ends = fallible::with_capacity(2 * n / LEAF + 2)?;
        let ample = 128 * n + 24 * graph.arcs() + (1 << 16);
        let mut dissection = Self {
            graph,
            order: fallible::filled(n, 0)?,
            places: fallible::collected((0..n).map(|_| AtomicU32::new(u32::MAX)))?,
            distances: fallible::filled(n, UNMEASURED)?,
            reserve: Reserve::new(ample.min(allowance - 16 * n - 4 * ends.capacity()))?,
            ends,
            mesh_separator: None,
            regular: false,
        };
        let largest = dissection.survey_components()?;
        if largest.len() > SAMPLE {
            dissection.sample(largest)?;
        }
        Ok(dissection)
    }

    /// Whether the graph is a mesh on which minimum degree cannot win, given the flops that are `worthwhile` to attack.
    pub fn is_sure_to_pay(&self, worthwhile: f64) -> bool {
        self.mesh_separator.is_some_and(|weight| self.regular || cube(weight.into()) > worthwhile)
    }

    pub fn order(mut self, executor: &Executor, go_on: GoOn) -> Result<Vec<u32>> {
        let all = Part { whole: self.graph, places: &self.places, first: 0, vertices: &mut self.order };
        let cutter = Cutter { distances: &self.distances, executor, go_on };
        cutter.components(all, &self.ends, self.regular, self.reserve.arena())?;
        Ok(self.order)
    }

    /// Finds the components and their landmarks. Returns where the largest lies in the order.
    fn survey_components(&mut self) -> Result<std::ops::Range<usize>> {
        let (graph, n) = (self.graph, self.graph.n());
        let queue = self.reserve.arena().take(n)?;
        let (mut end, mut largest) = (0, 0..0);
        for source in 0..n {
            if self.distances[source] != UNMEASURED {
                continue;
            }
            let start = end;
            end += levels::measure(graph, source as u32, 0, &mut self.distances, &mut self.order[start..]);
            let component = &mut self.order[start..end];
            if component.len() == n {
                (0..).zip(component.iter_mut()).for_each(|(v, slot)| *slot = v);
            } else {
                component.sort_unstable();
            }
            if component.len() > LEAF {
                levels::survey(graph, component, &mut self.distances, queue);
            }
            let run_start = self.ends.last().map_or(0, |&end| end as usize);
            if start > run_start && end - run_start > LEAF {
                self.ends.push(start as u32);
            }
            if end - start > largest.len() {
                largest = start..end;
            }
        }
        self.ends.push(n as u32);
        Ok(largest)
    }

    /// Follows level sets down to a small part of a component, and there compares them with a bisection.
    fn sample(&mut self, component: std::ops::Range<usize>) -> Result<()> {
        let mut arena = self.reserve.arena();
        let vertices = arena.take(component.len())?;
        vertices.copy_from_slice(&self.order[component]);
        let labels = arena.take(vertices.len())?;
        let mut part = Part { whole: self.graph, places: &self.places, first: 0, vertices };
        let mut first_cut = None;
        for _ in 0..DEEPEST {
            let level_set = LevelSet::best(part.vertices, self.graph.weights, &self.distances, arena.scope())?;
            let (first, size) = *first_cut.get_or_insert((level_set.cut, part.len()));
            if !level_set.cut.separates() {
                break;
            }
            let labels = &mut labels[..part.len()];
            if part.len() <= SAMPLE {
                let subgraph = part.subgraph(&mut arena)?;
                let rival = multilevel::bisect(subgraph, 1, &mut Random::new(0), labels, arena)?;
                self.regular = holds_its_own(level_set.cut, rival);
                if 2 * size > self.graph.n() && cuts_a_mesh(first, size) && cuts_a_mesh(rival, part.len()) {
                    self.mesh_separator = Some(first.separator());
                }
                break;
            }
            level_set.label(part.vertices, &self.distances, labels);
            let (front, back) = part.divide(labels, arena.scope())?;
            part = if front.len() > back.len() { front } else { back };
        }
        Ok(())
    }
}

fn cube(x: f64) -> f64 {
    x * x * x
}

/// Whether the separator has between √n and n^⅔ of the `n` vertices, to a constant. A thinner one cuts a band or a
/// tree, and a thicker one an expander.
fn cuts_a_mesh(cut: Cut, n: usize) -> bool {
    let ([a, b, separator], n) = (cut.0.map(f64::from), n as f64);
    let vertices = n * separator / (a + b + separator);
    8.0 * vertices * vertices > n && cube(vertices) < 64.0 * n * n
}

fn holds_its_own(level_set: Cut, rival: Cut) -> bool {
    level_set.cost() <= LEVEL_SET_ALLOWANCE * rival.cost()
}

/// What all parts share.
struct Cutter<'a> {
    distances: &'a [Distances],
    executor: &'a Executor,
    go_on: GoOn<'a>,
}

impl Cutter<'_> {
    /// Orders the components that end at `ends`.
    fn components(&self, part: Part, ends: &[u32], regular: bool, arena: Arena) -> Result<()> {
        if ends.len() <= 1 {
            return self.dissect(part, 0, regular, arena);
        }
        let ends = ends.split_at(ends.len() / 2);
        let len = (ends.0[ends.0.len() - 1] - part.first) as usize;
        let rest = part.len() - len;
        self.both(part.split(len, rest), arena, |half, part, arena| {
            self.components(part, if half == 0 { ends.0 } else { ends.1 }, regular, arena)
        })
    }

    fn dissect(&self, part: Part, depth: usize, regular: bool, mut arena: Arena) -> Result<()> {
        if part.len() <= LEAF || depth == DEEPEST {
            return part.order_by_degree(arena);
        }
        if part.len() >= PARALLEL {
            (self.go_on)()?;
        }
        let mut scope = arena.scope();
        let labels = scope.take(part.len())?;
        let (cut, regular) = self.separate(&part, regular, labels, scope.scope())?;
        if !cut.separates() {
            return part.order_by_degree(arena);
        }
        let halves = part.divide(labels, scope)?;
        self.both(halves, arena, |_, part, arena| self.dissect(part, depth + 1, regular, arena))
    }

    /// Labels a part. Also returns whether level sets can be relied on inside it.
    fn separate(&self, part: &Part, regular: bool, labels: &mut [u8], mut arena: Arena) -> Result<(Cut, bool)> {
        let level_set = LevelSet::best(part.vertices, part.whole.weights, self.distances, arena.scope())?;
        // The flops that hang on a separator grow as its cube, and the cost of a better one as the part's arcs.
        let arcs = part.len() as f64 * part.whole.arcs() as f64 / part.whole.n() as f64;
        let stake = |cut: Cut| cube(cut.separator().into()) / arcs;
        if regular && stake(level_set.cut) < STAKE_FOR_RIVAL {
            level_set.label(part.vertices, self.distances, labels);
            return Ok((level_set.cut, true));
        }
        let mut arena = arena.scope();
        let graph = part.subgraph(&mut arena)?;
        let mut random = Random::new(u64::from(part.first) << 32 | part.len() as u64);
        let effort = ((stake(level_set.cut) / STAKE_FOR_EFFORT).sqrt() as usize).clamp(1, MOST_EFFORT);
        let mut best = multilevel::bisect(graph, effort, &mut random, labels, arena.scope())?;
        if level_set.cut.cost() < WORTH_REFINING * best.cost() {
            let mut arena = arena.scope();
            let trial = arena.take(part.len())?;
            level_set.label(part.vertices, self.distances, trial);
            let cut = refine::refine(graph, trial, level_set.cut, effort, arena)?;
            if cut.beats(best) {
                best = cut;
                labels.copy_from_slice(trial);
            }
        }
        for _ in 0..if stake(best) > STAKE_FOR_FLOW { effort } else { 0 } {
            let cut = flow::straighten(graph, labels, best, arena.scope())?;
            if cut == best {
                break;
            }
            best = refine::refine(graph, labels, cut, effort, arena.scope())?;
        }
        Ok((best, regular && holds_its_own(level_set.cut, best)))
    }

    fn both(
        &self,
        (front, back): (Part, Part),
        mut arena: Arena,
        work: impl Fn(usize, Part, Arena) -> Result<()> + Sync,
    ) -> Result<()> {
        if front.len().min(back.len()) < PARALLEL.max(front.whole.n() / 256) {
            work(0, front, arena.scope())?;
            return work(1, back, arena);
        }
        // Each gets the least that minimum degree needs, and as much more in proportion.
        let need = |part: &Part| 58 * part.len() + 5 * part.arcs() + (1 << 13);
        let arenas = arena.divide(need(&front), need(&back));
        let (first, second) = self.executor.join(|| work(0, front, arenas.0), || work(1, back, arenas.1));
        first.and(second)
    }
}
