//! Names for the steps of a cut in a trace.

use crate::graph::Weighted;
use oocldl_executor::trace;

/// Steps on fewer arcs are too many and too short to list.
const LEAST_TRACED: usize = 1 << 15;

pub(super) fn step(graph: Weighted, name: &'static str) {
    if graph.arcs() >= LEAST_TRACED {
        trace::step(name);
    }
}
