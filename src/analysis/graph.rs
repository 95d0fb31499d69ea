//! The graph of a matrix, and what passes between the analysis and the crate that orders it.

use crate::error::{Error, Result};
use crate::matrix::{RowLists, Sliced};
use crate::resources::{Executor, loops, trace};
use crate::scalar::Field;
use oocldl_ordering::Graph;

/// The graph of the entries off the diagonal.
pub fn graph_of<T: Field>(a: Sliced<T>) -> Result<Graph> {
    trace::step("graph");
    let RowLists { starts, items } = a.row_lists(|i, j, _| i != j, |other, _| other as u32)?;
    Ok(Graph { starts, neighbours: items })
}

/// Drops it, with the help of other threads.
pub fn free_graph(graph: Graph, executor: &Executor) {
    loops::free(executor, graph.starts);
    loops::free(executor, graph.neighbours);
}

pub fn ordering_error(error: oocldl_ordering::Error) -> Error {
    use oocldl_ordering::Error::*;
    match error {
        Allocation(bytes) => Error::allocation(bytes),
        Stopped => Error::cancelled(),
        MetisMissing => Error::usage("this build has no METIS: enable the feature `metis`, or choose another ordering"),
        MetisOverflow { vertices, edges } => Error::input(format!(
            "a graph of {vertices} vertices and {edges} edges overflows the 32-bit indices of METIS: choose another \
             ordering"
        )),
        MetisFailed(status) => Error::input(format!("METIS failed with status {status}: choose another ordering")),
    }
}
