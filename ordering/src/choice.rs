//! The methods, the choice between them, and their memory.

use crate::amd::{self, Quotient};
use crate::dissection::{Allowance, Dissection};
use crate::elimination::Elimination;
use crate::error::Result;
use crate::graph::{Graph, Weighted};
use crate::order::Order;
use crate::reduction::Reduction;
use crate::resources::Resources;
use crate::variant::Variant;
use oocldl_executor::trace;

#[cfg(feature = "metis")]
use crate::metis;

#[cfg(not(feature = "metis"))]
mod metis {
    use crate::error::{Error, Result};
    use crate::graph::Weighted;

    pub fn order(_: Weighted) -> Result<Vec<u32>> {
        Err(Error::MetisMissing)
    }

    pub fn workspace(_: usize, _: usize) -> usize {
        0
    }
}

/// How to find an order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Minimum degree or dissection, whichever promises the least time in all.
    Auto,
    /// The parallel nested dissection of this crate.
    Dissection,
    /// Nested dissection by METIS, on one thread.
    Metis,
    /// Approximate minimum degree.
    Amd,
}

/// With fewer flops than this for each arc, a factorization is over before a dissection would be.
const FLOPS_WORTH_DISSECTING: f64 = 2000.0;
const FLOPS_WORTH_DISSECTING_IN_VERSION_1: f64 = 10_000.0;
/// A mesh takes at least this many times the cube of its first level set in flops.
const FLOPS_PER_CUBE: f64 = 3.0;
/// The bound that minimum degree gives is seldom more than this many times its flops.
const LOOSEST_BOUND: f64 = 1.5;
/// The flops that take as long as minimum degree does for each of its [`hub_steps`].
const FLOPS_WORTH_HUB_STEP: f64 = 200.0;
/// A hub has this many times the mean degree.
const HUB: usize = 10;
/// Below this many vertices, minimum degree is too quick to be worth skipping.
const ALWAYS_TRY_AMD: usize = 10_000;
/// With this many threads a dissection takes little longer than minimum degree, so both run even if one might do.
const THREADS_FOR_BOTH: usize = 8;

/// Returns the order, and the method that found it, which is never `Auto`.
///
/// `weights` tells how many unknowns each vertex stands for; their sum is below 2³¹. Any number of threads work
/// within [`workspace`].
pub fn order(
    graph: &Graph,
    weights: Option<&[u32]>,
    method: Method,
    variant: Variant,
    resources: Resources,
) -> Result<(Order, Method)> {
    order_with_border(graph, weights, &[], method, variant, resources)
}

/// The same for a graph next to a *border* of vertices that come after all of it, of which the dissection takes heed.
/// `border` has each vertex's share of those, or is empty. That takes 4 bytes a vertex beyond the [`workspace`].
pub fn order_with_border(
    graph: &Graph,
    weights: Option<&[u32]>,
    border: &[f32],
    method: Method,
    variant: Variant,
    resources: Resources,
) -> Result<(Order, Method)> {
    trace::step("reduction");
    let executor = resources.executor;
    let mut reduction = Reduction::new(graph, weights, executor)?;
    if variant != Variant::Lean {
        reduction.merge_twins(executor)?;
    }
    if variant == Variant::Reducing && matches!(method, Method::Auto | Method::Dissection) {
        reduction.eliminate_low_degrees(executor)?;
    }
    let reduction = &reduction;
    let arcs = graph.neighbours.len();
    // The two graphs, one rival order, and small lists.
    let held = 12 * graph.n() + 4 * arcs + reduction.bytes() + 4096;
    let left_by = |variant: Variant| workspace(Method::Dissection, variant, graph.n(), arcs / 2) - held;
    let allowance = Allowance { held: left_by(variant), divided: left_by(Variant::Reducing) };
    let border = &if border.is_empty() { Vec::new() } else { reduction.gather(border)? };
    let problem = Problem { graph, weights, border, reduction, variant, allowance, resources };
    let (order, method) = match method {
        Method::Auto => problem.cheapest()?,
        Method::Dissection => (problem.dissect(problem.survey()?, 0)?.order, method),
        Method::Metis => (Order::new(metis::order(reduction.graph())?), method),
        Method::Amd => (problem.by_degree()?.order, method),
    };
    trace::step("reduction");
    Ok((reduction.expand(order, executor)?, method))
}

struct Problem<'a> {
    graph: &'a Graph,
    weights: Option<&'a [u32]>,
    /// That of the reduced graph.
    border: &'a [f32],
    reduction: &'a Reduction<'a>,
    variant: Variant,
    allowance: Allowance,
    resources: Resources<'a>,
}

struct Candidate {
    /// That of the reduced graph.
    order: Order,
    /// A close upper bound on its flops, if the method gives one.
    bound: f64,
    /// Its flops, once they have been counted.
    flops: Option<f64>,
}

impl<'a> Problem<'a> {
    /// Runs the quicker method first, and the other only if the flops that it might save outweigh its time.
    fn cheapest(&self) -> Result<(Order, Method)> {
        let reduced = self.reduction.graph();
        let (flops_per_arc, flops_per_cube) = match self.variant {
            Variant::Version1 => (FLOPS_WORTH_DISSECTING_IN_VERSION_1, 1.0),
            _ => (FLOPS_WORTH_DISSECTING, FLOPS_PER_CUBE),
        };
        let worth_dissecting = flops_per_arc * reduced.arcs() as f64;
        let mut dissects_first = false;
        let mut dissected = None;
        let mut by_degree = None;
        if reduced.n() >= ALWAYS_TRY_AMD {
            let dissection = self.survey()?;
            if dissection.is_sure_to_pay(worth_dissecting / flops_per_cube) {
                return Ok((self.dissect(dissection, 0)?.order, Method::Dissection));
            }
            let worth_amd = FLOPS_WORTH_HUB_STEP * hub_steps(reduced);
            dissects_first = worth_amd > worth_dissecting;
            if dissects_first {
                let candidate = self.counted(self.dissect(dissection, 0)?)?;
                if candidate.flops <= Some(worth_amd) {
                    return Ok((candidate.order, Method::Dissection));
                }
                dissected = Some(candidate);
            } else if let Some(bytes) = self.bytes_to_run_both() {
                let (first, second) = self
                    .resources
                    .executor
                    .join(|| self.by_degree(), || self.counted(self.dissect(dissection, bytes)?));
                by_degree = Some(first?);
                dissected = Some(second?);
            }
        }
        let by_degree = by_degree.map_or_else(|| self.by_degree(), Ok)?;
        if !dissects_first && by_degree.bound <= worth_dissecting {
            return Ok((by_degree.order, Method::Amd));
        }
        let dissected = dissected.map_or_else(|| self.dissect(self.survey()?, 0), Ok)?;
        let dissected = self.counted(dissected)?;
        if self.variant != Variant::Version1 && dissected.flops < Some(by_degree.bound / LOOSEST_BOUND) {
            return Ok((dissected.order, Method::Dissection));
        }
        let by_degree = self.counted(by_degree)?;
        Ok(if dissected.flops < by_degree.flops {
            (dissected.order, Method::Dissection)
        } else {
            (by_degree.order, Method::Amd)
        })
    }

    /// What minimum degree and the counting of its flops take, if there are threads and bytes to spare for them.
    fn bytes_to_run_both(&self) -> Option<usize> {
        let Resources { executor, spare_bytes, .. } = self.resources;
        let n = self.graph.n();
        let reduced = self.reduction.graph();
        // With its order, before and after the expansion.
        let bytes = Quotient::bytes(reduced.n(), reduced.arcs()).max(Elimination::BYTES * n) + 12 * n;
        (executor.count() >= executor.grain(THREADS_FOR_BOTH).max(2) && bytes <= spare_bytes).then_some(bytes)
    }

    fn survey(&self) -> Result<Dissection<'a>> {
        Dissection::new(self.reduction.graph(), self.variant, self.allowance, self.resources)
    }

    /// Of the spare bytes, some are `taken` by other work.
    fn dissect(&self, dissection: Dissection, taken: usize) -> Result<Candidate> {
        let order = dissection.order(self.border, self.resources.spare_bytes - taken)?;
        Ok(Candidate { order, bound: f64::INFINITY, flops: None })
    }

    fn by_degree(&self) -> Result<Candidate> {
        trace::step("minimum degree");
        let (vertices, bound) = amd::order(self.reduction.graph())?;
        Ok(Candidate { order: Order::new(vertices), bound, flops: None })
    }

    fn counted(&self, mut candidate: Candidate) -> Result<Candidate> {
        let executor = self.resources.executor;
        let count = |graph: &Graph, weights: Option<&[u32]>, order: &Order| {
            Elimination::new(graph, order, weights, executor).map(|elimination| Some(elimination.flops(weights)))
        };
        candidate.flops = match self.variant {
            _ if candidate.flops.is_some() => candidate.flops,
            Variant::Version1 => {
                count(self.graph, self.weights, &self.reduction.expand(candidate.order.clone(), executor)?)?
            }
            _ => count(self.reduction.unweighted(), Some(self.reduction.graph().weights), &candidate.order)?,
        };
        Ok(candidate)
    }
}

/// Minimum degree scans the list of a hub again for each neighbour that it eliminates.
fn hub_steps(graph: Weighted) -> f64 {
    let hub = HUB * graph.arcs() / graph.n().max(1);
    (0..graph.n()).map(|v| graph.degree(v)).filter(|&degree| degree > hub).map(|degree| (degree * degree) as f64).sum()
}

/// The most bytes that [`order`] holds at once, the graph included, for any graph with `n` vertices and
/// so many `edges`.
pub fn workspace(method: Method, variant: Variant, n: usize, edges: usize) -> usize {
    let linear = |fixed: usize, per_vertex: usize, per_edge: usize| {
        n.saturating_mul(per_vertex).saturating_add(edges.saturating_mul(per_edge)).saturating_add(fixed)
    };
    let small_parts = n.saturating_mul(1024).clamp(1 << 16, 2 << 20);
    // The graph takes 8 bytes a vertex and 8 an edge, and its reduction 16 and 8 more.
    match (method, variant) {
        (Method::Metis, _) => linear(0, 24, 16).saturating_add(metis::workspace(n, edges.saturating_mul(2))),
        (_, Variant::Lean) => linear(1 << 16, 71, 18),
        (Method::Amd, _) => linear(1 << 14, 82, 26),
        (Method::Auto | Method::Dissection, _) => linear(small_parts, 100, 28),
    }
}
