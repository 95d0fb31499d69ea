//! Nested dissection by METIS (Karypis and Kumar).

mod generator;

use crate::error::{Error, Result};
use crate::graph::Weighted;
use crate::vectors::{tabulated, zeroed};
use ::metis::option::{Compress, Opt, Seed};
use ::metis::{Idx, NOPTIONS};
use generator::with_generator;

/// METIS recurses without end on a part that one vertex outweighs. It cuts only parts of over 120 vertices.
const HEAVIEST: u32 = 32;

/// The bytes that a call holds at most, for any graph of this size.
///
/// METIS keeps all coarse graphs, at 8 bytes an arc. An expander loses almost no arcs until its coarse graph is
/// nearly complete, after log₂(n / √arcs) halvings; a mesh needs a quarter of this bound.
pub(crate) fn workspace(n: usize, arcs: usize) -> usize {
    let levels = (n / arcs.isqrt().max(1)).max(1).ilog2() as usize + 4;
    n.saturating_mul(160).saturating_add(arcs.saturating_mul(8 + 8 * levels)).saturating_add(1 << 20)
}

pub(crate) fn order(graph: Weighted) -> Result<Vec<u32>> {
    let n = graph.n();
    // METIS sizes its own workspace, several words a vertex, in its 32-bit type too.
    if Idx::try_from(graph.arcs().max(n.saturating_mul(8))).is_err() {
        return Err(Error::MetisOverflow { vertices: n, edges: graph.arcs() / 2 });
    }
    if graph.arcs() == 0 {
        return tabulated(n, |v| v as u32);
    }
    let mut starts = tabulated(n + 1, |v| graph.starts[v] as Idx)?;
    let mut neighbours = tabulated(graph.arcs(), |arc| graph.neighbours[arc] as Idx)?;
    let mut weights = tabulated(n, |v| graph.weights[v].min(HEAVIEST) as Idx)?;
    let mut order = zeroed::<Idx>(n)?;
    let mut position = zeroed::<Idx>(n)?;
    let mut options = [-1; NOPTIONS];
    options[Seed::INDEX] = Seed(4321).value();
    options[Compress::INDEX] = Compress(false).value();
    let mut top_sizes = [0];

    let status = with_generator(|| -> Result<_> {
        // METIS aborts the process when an allocation fails, so see first that the system has the memory.
        drop(zeroed::<u8>(workspace(n, graph.arcs()) / 2)?);
        // SAFETY: the arrays describe a symmetric graph of n vertices without loops, in indices that fit `Idx`; `order`
        // and `position` hold n items, and `top_sizes` the 2·1 − 1 that one part needs. METIS keeps no pointer.
        // Unlike `METIS_NodeND`, this entry point installs no signal handlers.
        Ok(unsafe {
            metis_sys::METIS_NodeNDP(
                n as Idx,
                starts.as_mut_ptr(),
                neighbours.as_mut_ptr(),
                weights.as_mut_ptr(),
                1,
                options.as_mut_ptr(),
                order.as_mut_ptr(),
                position.as_mut_ptr(),
                top_sizes.as_mut_ptr(),
            )
        })
    })?;
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it only returns the pages that METIS freed to the system.
    unsafe {
        libc::malloc_trim(0);
    }
    if status != metis_sys::rstatus_et_METIS_OK {
        return Err(Error::MetisFailed(status));
    }
    tabulated(n, |k| order[k] as u32)
}
