//! Parallel nested dissection.
//!
//! All scratch comes from one arena, which large parts divide between their halves by size. So memory does not grow
//! with the threads, and what a part may use, like its random seed, does not depend on them. If the arena is smaller
//! than the shares of two halves together, they take turns.

mod border;
mod coarsen;
mod contract;
mod cut;
mod flow;
mod landmarks;
mod leaf;
mod levels;
mod multilevel;
mod part;
mod push_relabel;
mod queue;
mod recursion;
mod refine;
mod search;
mod separator;
mod steps;
mod tiles;
mod version1;

use crate::arena::Reserve;
use crate::error::Result;
use crate::graph::Weighted;
use crate::order::Order;
use crate::resources::Resources;
use crate::variant::Variant;
use crate::vectors::{LEAST_BAND, zeroed};
use cut::Cut;
use landmarks::{Distances, Survey};
use levels::{Extent, LevelSet};
use multilevel::Tries;
use oocldl_executor::{SharedU32, trace};
use part::Part;
use recursion::{DEEPEST, LEAF, Recursion, Room, split_bytes};
use separator::{Context, Knowledge};
use std::ops::Range;

/// Level sets are put to the test on a part of about this many vertices.
const SAMPLE: usize = 4000;

/// The memory of a dissection, in bytes.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    /// What it may hold without spare bytes: 58 a vertex, 4 an arc and 16 KiB at least.
    pub held: usize,
    /// What the shares of its parts are counted from. It is no less.
    pub divided: usize,
}

/// A graph that has been surveyed and is ready to be dissected.
pub(crate) struct Dissection<'a> {
    graph: Weighted<'a>,
    variant: Variant,
    resources: Resources<'a>,
    /// The vertices, by components.
    order: Vec<u32>,
    places: Vec<u32>,
    distances: Vec<Distances>,
    /// Where each component ends in `order`. Runs of small ones count as one.
    ends: Vec<u32>,
    reserve: Reserve,
    /// The room of the largest parts, and the share of the whole graph.
    most_room: usize,
    share: usize,
    /// The flops of the costliest of the first levels of cuts, if the first cut and the sample's are those of a mesh.
    mesh_flops: Option<f64>,
    /// Whether level sets won on the sample.
    is_regular: bool,
}

impl<'a> Dissection<'a> {
    pub fn new(graph: Weighted<'a>, variant: Variant, allowance: Allowance, resources: Resources<'a>) -> Result<Self> {
        let n = graph.n();
        let mut ends = zeroed(2 * n / LEAF + 2)?;
        let beside_arena = 16 * n + 4 * ends.len() + split_bytes(n);
        ends.clear();
        let ample = 128 * n + 24 * graph.arcs() + (1 << 16);
        let most_room = ample.min(allowance.held - beside_arena);
        let mut dissection = Self {
            graph,
            variant,
            resources,
            order: zeroed(n)?,
            places: zeroed(n)?,
            distances: zeroed(n)?,
            ends,
            reserve: Reserve::new(most_room)?,
            most_room,
            share: ample.min(allowance.divided - beside_arena),
            mesh_flops: None,
            is_regular: false,
        };
        trace::step("landmarks");
        let largest = dissection.survey_components()?;
        if largest.len() > SAMPLE {
            trace::step("sample");
            dissection.sample(largest)?;
        }
        Ok(dissection)
    }

    /// Whether the graph is a mesh on which minimum degree cannot win, given the flops of a level of cuts that are `worthwhile` to attack.
    pub fn is_sure_to_pay(&self, worthwhile: f64) -> bool {
        self.mesh_flops.is_some_and(|flops| self.is_regular || flops > worthwhile)
    }

    /// Beyond its allowance it may take `spare_bytes`, to run halves and the tries of a cut side by side.
    pub fn order(mut self, border: &[f32], mut spare_bytes: usize) -> Result<Order> {
        trace::step("dissect");
        let Resources { executor, should_stop, .. } = self.resources;
        let extra = spare_bytes.min(self.share - self.most_room);
        if extra > 0 && executor.count() > 1 {
            self.reserve.free(executor);
            self.reserve = Reserve::new(self.most_room + extra)?;
            spare_bytes -= extra;
        }
        let places = SharedU32::new(&mut self.places);
        let all = Part { whole: self.graph, places, first: 0, vertices: &mut self.order };
        let spare_per_vertex = spare_bytes / self.graph.n().max(1);
        let context = Context { distances: &self.distances, border, variant: self.variant, executor, spare_per_vertex };
        let known = Knowledge { is_regular: self.is_regular, extent: Extent::UNKNOWN };
        let recursion = Recursion { context, most_room: self.most_room, should_stop };
        let room = Room { arena: self.reserve.arena(), share: self.share };
        let split = recursion.components(all, &self.ends, known, room)?;
        self.reserve.free(executor);
        executor.free(self.distances);
        executor.free(self.places);
        Ok(Order { vertices: self.order, split })
    }

    /// Finds the components and their landmarks. Returns where the largest lies in the order.
    fn survey_components(&mut self) -> Result<Range<usize>> {
        let n = self.graph.n();
        let mut survey = Survey::new(self.graph, &mut self.distances, self.reserve.arena(), self.resources.executor)?;
        let mut largest = 0..0;
        let mut source = 0;
        let mut end = 0;
        while end < n {
            while survey.has_reached(source) {
                source += 1;
            }
            let start = end;
            end += survey.component(source as u32, LEAF, &mut self.order[start..]);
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
    fn sample(&mut self, component: Range<usize>) -> Result<()> {
        let executor = self.resources.executor;
        let size = component.len();
        // The cube of a mesh's separator grows as its degree.
        let mean_degree = if self.variant == Variant::Version1 { 0 } else { self.graph.arcs() / self.graph.n() };
        let thick = (4 * mean_degree).max(64) as f64;
        let mut arena = self.reserve.arena();
        let vertices = arena.take(size)?;
        executor.fill(vertices, 4 * LEAST_BAND, |k| self.order[component.start + k]);
        let labels = arena.take(size)?;
        let mut part = Part { whole: self.graph, places: SharedU32::new(&mut self.places), first: 0, vertices };
        let mut first_cut = None;
        let mut flops = 0.0f64;
        let mut extent = Extent::UNKNOWN;
        for _ in 0..DEEPEST {
            let level_set = LevelSet::best(&part, &self.distances, extent, arena.scope(), executor)?;
            extent = level_set.extent;
            let first = *first_cut.get_or_insert(level_set.cut);
            if !level_set.cut.separates() {
                break;
            }
            // The first cut may go through a neck.
            if part.len() == size || (8 * part.len() > size && self.variant != Variant::Version1) {
                flops = flops.max(level_set.cut.flops() * (size as f64 / part.len() as f64));
            }
            let labels = &mut labels[..part.len()];
            if part.len() <= SAMPLE {
                let subgraph = part.subgraph(&mut arena, executor)?;
                let rival = multilevel::bisect(subgraph, Tries::one(self.variant), labels, arena, executor)?;
                self.is_regular = separator::holds_its_own(level_set.cut, rival);
                if 2 * size > self.graph.n() && cuts_a_mesh(first, size, thick) && cuts_a_mesh(rival, part.len(), thick)
                {
                    self.mesh_flops = Some(flops);
                }
                break;
            }
            level_set.label(part.vertices, &self.distances, labels, executor);
            let [front, back] = part.divide(labels, arena.scope(), executor)?;
            part = if front.len() > back.len() { front } else { back };
        }
        Ok(())
    }
}

/// Whether the separator has between √(n/8) and ∛(thick·n²) of the `n` vertices. A thinner one cuts a band or a tree,
/// and a thicker one an expander.
fn cuts_a_mesh(cut: Cut, n: usize, thick: f64) -> bool {
    let [a, b, separator] = cut.0.map(f64::from);
    let n = n as f64;
    let vertices = n * separator / (a + b + separator);
    8.0 * vertices * vertices > n && vertices * vertices * vertices < thick * n * n
}
