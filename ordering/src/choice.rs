//! The methods, the choice between them, and their memory.

use crate::amd::{self, Quotient};
use crate::dissection::Dissection;
use crate::elimination::Elimination;
use crate::error::Result;
use crate::graph::{Graph, Weighted};
use crate::order::Order;
use crate::reduction::Reduction;
use crate::resources::Resources;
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

/// Dissection takes as long as about this many flops of the factorization for each arc, and seldom saves over half.
const FLOPS_WORTH_DISSECTING: f64 = 10_000.0;
/// The same for minimum degree and each of its [`hub_steps`].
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
pub fn order(graph: &Graph, weights: Option<&[u32]>, method: Method, resources: Resources) -> Result<(Order, Method)> {
    trace::step("reduction");
    let reduction = &Reduction::new(graph, weights, resources.executor)?;
    let arcs = graph.neighbours.len();
    // The two graphs, one rival order, and small lists.
    let held = 12 * graph.n() + 4 * arcs + reduction.bytes() + 4096;
    let allowance = workspace(Method::Dissection, graph.n(), arcs / 2) - held;
    let problem = Problem { graph, weights, reduction, allowance, resources };
    let order = match method {
        Method::Auto => return problem.cheapest(),
        Method::Dissection => problem.dissect(problem.survey()?, 0)?.order,
        Method::Metis => reduction.expand(Order::new(metis::order(reduction.graph())?))?,
        Method::Amd => problem.by_degree()?.order,
    };
    Ok((order, method))
}

struct Problem<'a> {
    graph: &'a Graph,
    weights: Option<&'a [u32]>,
    reduction: &'a Reduction<'a>,
    /// The bytes that a dissection may hold.
    allowance: usize,
    resources: Resources<'a>,
}

struct Candidate {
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
        let worth_dissecting = FLOPS_WORTH_DISSECTING * reduced.arcs() as f64;
        let mut dissects_first = false;
        let mut dissected = None;
        let mut by_degree = None;
        if reduced.n() >= ALWAYS_TRY_AMD {
            let dissection = self.survey()?;
            if dissection.is_sure_to_pay(worth_dissecting) {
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
                    .join(|| self.counted(self.by_degree()?), || self.counted(self.dissect(dissection, bytes)?));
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
        Dissection::new(self.reduction.graph(), self.allowance, self.resources)
    }

    /// Of the spare bytes, some are `taken` by other work.
    fn dissect(&self, dissection: Dissection, taken: usize) -> Result<Candidate> {
        let order = self.reduction.expand(dissection.order(self.resources.spare_bytes - taken)?)?;
        Ok(Candidate { order, bound: f64::INFINITY, flops: None })
    }

    fn by_degree(&self) -> Result<Candidate> {
        trace::step("minimum degree");
        let (vertices, bound) = amd::order(self.reduction.graph())?;
        Ok(Candidate { order: self.reduction.expand(Order::new(vertices))?, bound, flops: None })
    }

    fn counted(&self, mut candidate: Candidate) -> Result<Candidate> {
        if candidate.flops.is_none() {
            let elimination = Elimination::new(self.graph, &candidate.order, self.weights, self.resources.executor)?;
            candidate.flops = Some(elimination.flops(self.weights));
        }
        Ok(candidate)
    }
}

/// Minimum degree scans the list of a hub again for each neighbour that it eliminates.
fn hub_steps(graph: Weighted) -> f64 {
    let hub = HUB * graph.arcs() / graph.n().max(1);
    (0..graph.n()).map(|v| graph.degree(v)).filter(|&degree| degree > hub).map(|degree| (degree * degree) as f64).sum()
}

/// The most bytes that [`order`] holds at once, the graph included, for any matrix of order `n` with `entries` in its
/// lower triangle.
pub fn workspace(method: Method, n: usize, entries: usize) -> usize {
    let linear = |fixed: usize, per_vertex: usize, per_entry: usize| {
        n.saturating_mul(per_vertex).saturating_add(entries.saturating_mul(per_entry)).saturating_add(fixed)
    };
    // The graph and its reduction take 24 bytes a vertex and 16 an entry.
    match method {
        Method::Auto | Method::Dissection => linear(n.saturating_mul(1024).clamp(1 << 16, 2 << 20), 100, 28),
        Method::Amd => linear(1 << 14, 82, 26),
        Method::Metis => linear(0, 24, 16).saturating_add(metis::workspace(n, entries.saturating_mul(2))),
    }
}
