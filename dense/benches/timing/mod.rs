//! What the benchmarks of the kernels share.

use oocldl_dense::InstructionSet;
use std::time::{Duration, Instant};

const TURN: Duration = Duration::from_millis(6);

pub const INSTRUCTION_SETS: [(&str, InstructionSet); 4] = [
    ("avx512", InstructionSet::Avx512),
    ("avx2", InstructionSet::Avx2),
    ("neon", InstructionSet::Neon),
    ("portable", InstructionSet::Portable),
];

/// The mean over one turn. Batches double, so that reading the clock does not weigh on small shapes.
pub fn seconds_each(mut run: impl FnMut()) -> f64 {
    let start = Instant::now();
    let mut calls = 0;
    while start.elapsed() < TURN {
        (0..=calls).for_each(|_| run());
        calls = 2 * calls + 1;
    }
    start.elapsed().as_secs_f64() / f64::from(calls)
}
