//! Local improvement of a separator, after Fiduccia and Mattheyses.
//!
//! A separator vertex that moves into one part pulls its neighbours in the other part into the separator. A pass
//! moves vertices toward one part only, best gain first and through losses too, then goes back to the best cut seen.

use super::cut::{Cut, SEPARATOR};
use crate::arena::Arena;
use crate::error::Result;
use crate::graph::Weighted;
use std::hint::select_unpredictable;

/// The most passes, for each unit of effort.
const PASSES: usize = 4;
/// A pass ends after this many moves without a better cut, for each unit of effort.
const PATIENCE: usize = 300;
/// A pass ends when the cost has risen by this factor.
const HOPELESS: f64 = 1.3;
/// Neighbours are sifted this many at a time.
const BATCH: usize = 64;

/// Improves `labels`, whose weights are `cut`. Takes 24 bytes a vertex.
pub(super) fn refine(graph: Weighted, labels: &mut [u8], cut: Cut, effort: usize, mut arena: Arena) -> Result<Cut> {
    let n = graph.n();
    let heap = Heap { entries: arena.take(n)?, len: 0, slots: arena.take(n)? };
    let mut search = Search {
        graph,
        labels,
        cut,
        heap,
        separator: arena.take(n)?,
        size: 0,
        log: arena.take(2 * n)?,
        sifted: [0; BATCH],
    };
    for v in (0..n).filter(|&v| search.labels[v] == SEPARATOR) {
        search.separator[search.size] = v as u32;
        search.size += 1;
    }
    let mut toward = u8::from(cut.0[1] < cut.0[0]);
    let mut failures = 0;
    for _ in 0..PASSES * effort {
        failures = if search.pass(toward, PATIENCE * effort) { 0 } else { failures + 1 };
        if failures == 2 {
            break;
        }
        toward = 1 - toward;
    }
    Ok(search.cut)
}

struct Search<'a> {
    graph: Weighted<'a>,
    labels: &'a mut [u8],
    cut: Cut,
    heap: Heap<'a>,
    /// The separator is the first `size` of these.
    separator: &'a mut [u32],
    size: usize,
    /// The vertices whose label changed in this pass: each at most into the separator and out of it.
    log: &'a mut [u32],
    /// The separator vertices among a batch of neighbours.
    sifted: [u32; BATCH],
}

impl Search<'_> {
    /// Returns whether the cut improved.
    fn pass(&mut self, toward: u8, patience: usize) -> bool {
        let graph = self.graph;
        let away = 1 - toward;
        self.heap.len = 0;
        for &v in &self.separator[..self.size] {
            let pulled = |&u: &u32| select_unpredictable(self.labels[u as usize] == away, graph.weights[u as usize], 0);
            let loss: u32 = graph.adjacent(v as usize).iter().map(pulled).sum();
            self.heap.push(v, graph.weights[v as usize] as i32 - loss as i32);
        }
        let patience = (3 * self.size).min(patience);
        let mut cut = self.cut;
        let mut least = self.cut.cost();
        let mut logged = 0;
        let mut kept = 0;
        let mut fruitless = 0;
        while let Some(v) = self.heap.pop() {
            self.labels[v as usize] = toward;
            cut.relabel(graph.weights[v as usize], SEPARATOR, toward);
            self.log[logged] = v;
            logged += 1;
            for &u in graph.adjacent(v as usize) {
                if self.labels[u as usize] == away {
                    self.pull(u, away);
                    cut.relabel(graph.weights[u as usize], away, SEPARATOR);
                    self.log[logged] = u;
                    logged += 1;
                }
            }
            let cost = cut.cost();
            if cost < least {
                self.cut = cut;
                least = cost;
                kept = logged;
                fruitless = 0;
            } else if fruitless >= patience || cost > HOPELESS * least {
                break;
            } else {
                fruitless += 1;
            }
        }
        for &v in &self.log[kept..logged] {
            let label = &mut self.labels[v as usize];
            *label = if *label == toward { SEPARATOR } else { away };
        }
        let mut size = 0;
        for k in 0..self.size + kept {
            let v = if k < self.size { self.separator[k] } else { self.log[k - self.size] };
            if self.labels[v as usize] == SEPARATOR {
                self.separator[size] = v;
                size += 1;
            }
        }
        self.size = size;
        kept > 0
    }

    /// Brings `v` into the separator, which makes moving its neighbours there cheaper.
    fn pull(&mut self, v: u32, away: u8) {
        let weight = self.graph.weights[v as usize];
        let mut loss = 0;
        self.labels[v as usize] = SEPARATOR;
        // Labels are unpredictable, so the neighbours are sifted without a branch.
        let labels = &*self.labels;
        let weights = &self.graph.weights[..self.labels.len()];
        for batch in self.graph.adjacent(v as usize).chunks(BATCH) {
            let mut found = 0;
            for &u in batch {
                let label = labels[u as usize];
                loss += select_unpredictable(label == away, weights[u as usize], 0);
                self.sifted[found % BATCH] = u;
                found += usize::from(label == SEPARATOR);
            }
            self.sifted[..found].iter().for_each(|&u| self.heap.raise(u, weight as i32));
        }
        self.heap.push(v, weight as i32 - loss as i32);
    }
}

/// A binary heap of the separator's vertices by gain. Of equals, the one touched last tends to come first.
struct Heap<'a> {
    /// Pairs of a gain and a vertex.
    entries: &'a mut [[i32; 2]],
    len: usize,
    slots: &'a mut [u32],
}

impl Heap<'_> {
    fn push(&mut self, v: u32, gain: i32) {
        self.len += 1;
        self.lift(self.len - 1, [gain, v as i32]);
    }

    fn raise(&mut self, v: u32, by: i32) {
        let slot = self.slots[v as usize] as usize;
        self.lift(slot, [self.entries[slot][0] + by, v as i32]);
    }

    fn pop(&mut self) -> Option<u32> {
        self.len = self.len.checked_sub(1)?;
        let top = self.entries[0];
        let last = self.entries[self.len];
        let mut slot = 0;
        while 2 * slot + 1 < self.len {
            let child = 2 * slot + 1 + usize::from(self.entries[2 * slot + 2][0] > self.entries[2 * slot + 1][0]);
            if self.entries[child][0] < last[0] || child == self.len {
                break;
            }
            self.put(slot, self.entries[child]);
            slot = child;
        }
        self.put(slot, last);
        Some(top[1] as u32)
    }

    fn lift(&mut self, mut slot: usize, entry: [i32; 2]) {
        while slot > 0 && self.entries[(slot - 1) / 2][0] <= entry[0] {
            self.put(slot, self.entries[(slot - 1) / 2]);
            slot = (slot - 1) / 2;
        }
        self.put(slot, entry);
    }

    fn put(&mut self, slot: usize, entry: [i32; 2]) {
        self.entries[slot] = entry;
        self.slots[entry[1] as usize] = slot as u32;
    }
}
