//! Local improvement of a separator, after Fiduccia and Mattheyses.
//!
//! A separator vertex that moves into one part pulls its neighbours in the other part into the separator. A pass
//! moves vertices toward one part only, best gain first and through losses too, then goes back to the best cut seen.

use super::cut::{Cut, SEPARATOR};
use crate::arena::Arena;
use crate::error::Result;
use crate::graph::{Weighted, bands_for_arcs};
use bytemuck::{Pod, Zeroable};
use oocldl_executor::Executor;
use std::hint::select_unpredictable;

/// The most passes, for each unit of effort.
const PASSES: usize = 4;
/// A pass ends after this many moves without a better cut, for each unit of effort.
const FRUITLESS_MOVES: usize = 300;
/// A pass ends when the cost has risen by this factor.
const HOPELESS: f64 = 1.3;
/// Neighbours are sifted this many at a time.
const BATCH: usize = 64;

/// Improves `labels`, whose weights are `cut`. Takes 24 bytes a vertex.
pub(super) fn refine(
    graph: Weighted,
    labels: &mut [u8],
    cut: Cut,
    effort: usize,
    mut arena: Arena,
    executor: &Executor,
) -> Result<Cut> {
    let n = graph.n();
    let heap = Heap { entries: arena.take(n)?, len: 0, slots: arena.take(n)? };
    let mut search = Search {
        graph,
        executor,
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
        failures = if search.pass(toward, FRUITLESS_MOVES * effort) { 0 } else { failures + 1 };
        if failures == 2 {
            break;
        }
        toward = 1 - toward;
    }
    Ok(search.cut)
}

struct Search<'a> {
    graph: Weighted<'a>,
    executor: &'a Executor,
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
    fn pass(&mut self, toward: u8, most_fruitless: usize) -> bool {
        let graph = self.graph;
        let away = 1 - toward;
        self.fill_heap(away);
        let most_fruitless = (3 * self.size).min(most_fruitless);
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
            } else if fruitless >= most_fruitless || cost > HOPELESS * least {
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

    /// The gain of a move is the weight that leaves the separator, less that which it pulls in from the part `away`.
    fn fill_heap(&mut self, away: u8) {
        let graph = self.graph;
        let labels = &*self.labels;
        let separator = &self.separator[..self.size];
        let bands = bands_for_arcs(self.size, self.size * (graph.arcs() / graph.n()), self.executor);
        self.executor.for_each(bands.of(self.heap.entries), |(band, entries)| {
            for (&vertex, entry) in separator[band].iter().zip(entries) {
                let pulled = |&u: &u32| select_unpredictable(labels[u as usize] == away, graph.weights[u as usize], 0);
                let loss: u32 = graph.adjacent(vertex as usize).iter().map(pulled).sum();
                *entry = Entry { gain: graph.weights[vertex as usize] as i32 - loss as i32, vertex };
            }
        });
        self.heap.len = self.size;
        (0..self.size).for_each(|slot| self.heap.lift(slot, self.heap.entries[slot]));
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

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    gain: i32,
    vertex: u32,
}

/// A binary heap of the separator's vertices by gain. Of equals, the one touched last tends to come first.
struct Heap<'a> {
    entries: &'a mut [Entry],
    len: usize,
    slots: &'a mut [u32],
}

impl Heap<'_> {
    fn push(&mut self, v: u32, gain: i32) {
        self.len += 1;
        self.lift(self.len - 1, Entry { gain, vertex: v });
    }

    fn raise(&mut self, v: u32, by: i32) {
        let slot = self.slots[v as usize] as usize;
        self.lift(slot, Entry { gain: self.entries[slot].gain + by, vertex: v });
    }

    fn pop(&mut self) -> Option<u32> {
        self.len = self.len.checked_sub(1)?;
        let top = self.entries[0];
        let last = self.entries[self.len];
        let mut slot = 0;
        while 2 * slot + 1 < self.len {
            let child = 2 * slot + 1 + usize::from(self.entries[2 * slot + 2].gain > self.entries[2 * slot + 1].gain);
            if self.entries[child].gain < last.gain || child == self.len {
                break;
            }
            self.put(slot, self.entries[child]);
            slot = child;
        }
        self.put(slot, last);
        Some(top.vertex)
    }

    fn lift(&mut self, mut slot: usize, entry: Entry) {
        while slot > 0 && self.entries[(slot - 1) / 2].gain <= entry.gain {
            self.put(slot, self.entries[(slot - 1) / 2]);
            slot = (slot - 1) / 2;
        }
        self.put(slot, entry);
    }

    fn put(&mut self, slot: usize, entry: Entry) {
        self.entries[slot] = entry;
        self.slots[entry.vertex as usize] = slot as u32;
    }
}
