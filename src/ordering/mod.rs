//! Fill-reducing orders of the graph of a matrix.
//!
//! An order depends on the graph and the method alone, never on threads, memory or clocks.

mod amd;
mod arena;
mod dissection;
mod elimination;
mod generator;
mod graph;
mod metis;
mod random;
mod reduction;
mod supervariables;
#[cfg(test)]
mod tests;

pub(crate) use elimination::Elimination;
pub(crate) use graph::Graph;
pub(crate) use supervariables::Supervariables;

use crate::error::Result;
use crate::resources::Executor;
use dissection::Dissection;
use graph::Weighted;
use reduction::Reduction;

/// How to find an order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// Minimum degree or dissection, whichever promises the least time in all.
    Auto,
    /// The parallel nested dissection of this crate.
    Dissection,
    /// Nested dissection by METIS, on one thread.
    Metis,
    /// Approximate minimum degree.
    Amd,
}

/// Asked between the cuts of a dissection; an error stops it.
pub(crate) type GoOn<'a> = &'a (dyn Fn() -> Result<()> + Sync);

/// Dissection takes as long as about this many flops of the factorization for each arc, and seldom saves over half.
const FLOPS_WORTH_DISSECTING: f64 = 10_000.0;
/// The same for minimum degree and each of its [`hub_steps`].
const FLOPS_WORTH_HUB_STEP: f64 = 200.0;
/// Below this many vertices, minimum degree is too quick to be worth skipping.
const ALWAYS_TRY_AMD: usize = 10_000;

/// Returns the vertices in the order of their elimination, and the method that found it, which is never `Auto`.
///
/// `weights` tells how many unknowns each vertex stands for; their sum is below 2³¹. Any number of threads work
/// within [`workspace`].
pub(crate) fn order(
    graph: &Graph,
    weights: Option<&[u32]>,
    method: Method,
    executor: &Executor,
    go_on: GoOn,
) -> Result<(Vec<u32>, Method)> {
    let reduction = Reduction::new(graph, weights)?;
    let reduced = reduction.graph();
    // All that the bound leaves, beside the two graphs and one rival order.
    let (n, arcs) = (graph.n(), graph.neighbours.len());
    let allowance = workspace(Method::Dissection, n, arcs / 2) - (12 * n + 4 * arcs + reduction.bytes() + 4096);
    let order = match method {
        Method::Auto => return cheapest((graph, weights), &reduction, allowance, executor, go_on),
        Method::Dissection => Dissection::new(reduced, allowance)?.order(executor, go_on)?,
        Method::Metis => metis::order(reduced)?,
        Method::Amd => amd::order(reduced)?.0,
    };
    Ok((reduction.expand(order)?, method))
}

/// Runs the quicker method first, and the other only if the flops that it might save outweigh its time.
fn cheapest(
    (graph, weights): (&Graph, Option<&[u32]>),
    reduction: &Reduction,
    allowance: usize,
    executor: &Executor,
    go_on: GoOn,
) -> Result<(Vec<u32>, Method)> {
    let reduced = reduction.graph();
    let worth_dissecting = FLOPS_WORTH_DISSECTING * reduced.arcs() as f64;
    let worth_amd = FLOPS_WORTH_HUB_STEP * hub_steps(reduced);
    let flops_of =
        |order: &[u32]| Elimination::new(graph, order, weights).map(|elimination| elimination.flops(weights));
    let mut dissected = None;
    if reduced.n() >= ALWAYS_TRY_AMD {
        let dissection = Dissection::new(reduced, allowance)?;
        let is_sure = dissection.is_sure_to_pay(worth_dissecting);
        if is_sure || worth_amd > worth_dissecting {
            let order = reduction.expand(dissection.order(executor, go_on)?)?;
            if is_sure || flops_of(&order)? <= worth_amd {
                return Ok((order, Method::Dissection));
            }
            dissected = Some(order);
        }
    }
    let (by_degree, flops) = amd::order(reduced)?;
    let by_degree = reduction.expand(by_degree)?;
    let dissected = match dissected {
        Some(order) => order,
        None if flops <= worth_dissecting => return Ok((by_degree, Method::Amd)),
        None => reduction.expand(Dissection::new(reduced, allowance)?.order(executor, go_on)?)?,
    };
    let (dissected_flops, by_degree_flops) = executor.join(|| flops_of(&dissected), || flops_of(&by_degree));
    Ok(if dissected_flops? < by_degree_flops? { (dissected, Method::Dissection) } else { (by_degree, Method::Amd) })
}

/// Minimum degree scans the list of a hub again for each neighbour that it eliminates.
fn hub_steps(graph: Weighted) -> f64 {
    let hub = 10 * graph.arcs() / graph.n().max(1);
    (0..graph.n()).map(|v| graph.degree(v)).filter(|&degree| degree > hub).map(|degree| (degree * degree) as f64).sum()
}

/// The most bytes that [`Graph::of`], [`order`] and [`Elimination::new`] hold at once, the graph included, for any
/// matrix of order `n` with `entries` in its lower triangle.
pub(crate) fn workspace(method: Method, n: usize, entries: usize) -> usize {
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
