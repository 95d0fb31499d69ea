//! A minimum vertex cut, by Goldberg and Tarjan's push-relabel method with a queue and global relabelling.
//!
//! Each vertex is split into an entrance and an exit, joined by an arc with its weight as capacity. Edges lead from
//! exits to entrances and have no limit. Only a maximum preflow is found, since that shows the cut.

use super::queue::Appender;
use crate::arena::Arena;
use crate::error::Result;
use crate::graph::{NONE, bands_for_arcs};
use bytemuck::{Pod, Zeroable};
use oocldl_executor::{Executor, SharedU32};

/// A flow that needs more global relabellings is given up.
const MOST_ROUNDS: usize = 80;
/// Between two of them there is a discharge for every this many vertices, which together take about as long as one.
const VERTICES_PER_DISCHARGE: usize = 2;
/// Room for this many edges with flow, for each vertex.
const STREAMS: usize = 2;
/// The label of a node from which the sink is out of reach.
const CUT_OFF: u32 = u32::MAX;
/// The neighbours of this many nodes in the queue are fetched together.
const PREFETCHED: usize = 32;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Vertex {
    /// Its neighbours are `neighbours[start..end]`.
    start: u32,
    end: u32,
    capacity: u32,
    flow: u32,
    /// The first of the streams into it, and of those out of it as of the last global relabelling.
    inflow: u32,
    outflow: u32,
    /// Each is 1 or 0.
    touches_source: u16,
    touches_sink: u16,
}

impl Vertex {
    pub fn new(neighbours: std::ops::Range<u32>, capacity: u32, touches_source: bool, touches_sink: bool) -> Self {
        Self {
            start: neighbours.start,
            end: neighbours.end,
            capacity,
            flow: 0,
            inflow: NONE,
            outflow: NONE,
            touches_source: touches_source.into(),
            touches_sink: touches_sink.into(),
        }
    }

    fn touches_source(self) -> bool {
        self.touches_source != 0
    }

    fn touches_sink(self) -> bool {
        self.touches_sink != 0
    }
}

/// The flow along one edge.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Stream {
    from: u32,
    to: u32,
    flow: u32,
    next_in: u32,
    next_out: u32,
}

/// Where a vertex lies in the minimum cut that is nearest to the sink.
pub(super) enum Side {
    Source,
    Cut,
    Sink,
}

/// Node 2k is the entrance of vertex k, and node 2k + 1 its exit.
pub(super) struct Network<'a> {
    vertices: &'a mut [Vertex],
    neighbours: &'a [u32],
    streams: &'a mut [Stream],
    streams_used: usize,
    /// For each node, a lower bound on its distance to the sink over arcs with room.
    labels: &'a mut [u32],
    excess: &'a mut [u32],
    /// The nodes with excess, in a ring; or those of a search.
    queue: &'a mut [u32],
    head: usize,
    queued: usize,
}

const ENTRANCE: u32 = 0;
const EXIT: u32 = 1;

fn entrance(k: u32) -> usize {
    (2 * k + ENTRANCE) as usize
}

fn exit(k: u32) -> usize {
    (2 * k + EXIT) as usize
}

/// Starts to read the neighbours of those `nodes` that have the `parity` of entrances or of exits. These reads overlap,
/// where those of a search would each wait for memory.
fn prefetch(vertices: &[Vertex], neighbours: &[u32], nodes: &[u32], parity: u32) {
    let mut sum = 0;
    for vertex in nodes.iter().filter(|&node| node % 2 == parity).map(|&node| &vertices[node as usize / 2]) {
        let list = &neighbours[vertex.start as usize..vertex.end as usize];
        sum ^=
            [0, list.len() / 2, list.len().wrapping_sub(1)].iter().filter_map(|&k| list.get(k)).fold(0, |a, b| a ^ b);
    }
    std::hint::black_box(sum);
}

/// The arcs that have room.
#[derive(Clone, Copy)]
struct Residual<'a> {
    vertices: &'a [Vertex],
    neighbours: &'a [u32],
    streams: &'a [Stream],
}

impl Residual<'_> {
    /// Shows `visit` the tail of each arc into one of the `nodes`.
    #[inline]
    fn visit_tails(self, nodes: &[u32], mut visit: impl FnMut(usize)) {
        for batch in nodes.chunks(PREFETCHED) {
            prefetch(self.vertices, self.neighbours, batch, ENTRANCE);
            for &node in batch {
                let k = node / 2;
                let vertex = self.vertices[k as usize];
                if node % 2 == ENTRANCE {
                    if vertex.flow > 0 {
                        visit(exit(k));
                    }
                    self.neighbours[vertex.start as usize..vertex.end as usize]
                        .iter()
                        .for_each(|&other| visit(exit(other)));
                } else {
                    if vertex.flow < vertex.capacity {
                        visit(entrance(k));
                    }
                    let stream = |index: u32| self.streams.get(index as usize);
                    let outflows = std::iter::successors(stream(vertex.outflow), |last| stream(last.next_out));
                    outflows.for_each(|stream| visit(entrance(stream.to)));
                }
            }
        }
    }
}

impl<'a> Network<'a> {
    /// What [`new`](Self::new) takes from its arena for each vertex.
    pub const BYTES: usize = STREAMS * size_of::<Stream>() + 6 * size_of::<u32>();

    pub fn new(vertices: &'a mut [Vertex], neighbours: &'a [u32], arena: &mut Arena<'a>) -> Result<Self> {
        let n = vertices.len();
        Ok(Self {
            vertices,
            neighbours,
            streams: arena.take(STREAMS * n)?,
            streams_used: 0,
            labels: arena.take(2 * n)?,
            excess: arena.filled(2 * n, 0)?,
            queue: arena.take(2 * n)?,
            head: 0,
            queued: 0,
        })
    }

    /// Returns whether it found a maximum preflow.
    pub fn saturate(&mut self, executor: &Executor) -> bool {
        for (k, vertex) in (0..).zip(self.vertices.iter_mut()).filter(|(_, vertex)| vertex.touches_source()) {
            vertex.flow = vertex.capacity;
            self.excess[exit(k)] = vertex.capacity;
        }
        for _ in 0..MOST_ROUNDS {
            self.relabel_globally(executor);
            if self.queued == 0 {
                return true;
            }
            for count in 0..self.vertices.len().div_ceil(VERTICES_PER_DISCHARGE) {
                if count % PREFETCHED == 0 {
                    let end = self.queue.len().min(self.head + self.queued.min(PREFETCHED));
                    prefetch(self.vertices, self.neighbours, &self.queue[self.head..end], EXIT);
                }
                let Some(node) = self.dequeue() else { break };
                if node % 2 == ENTRANCE {
                    self.discharge_entrance(node / 2);
                } else if self.streams_used < self.streams.len() {
                    self.discharge_exit(node / 2);
                } else {
                    break;
                }
            }
        }
        false
    }

    /// For a network that is saturated.
    pub fn side(&self, k: usize) -> Side {
        match [entrance, exit].map(|node| self.labels[node(k as u32)]) {
            [CUT_OFF, CUT_OFF] => Side::Source,
            [CUT_OFF, _] => Side::Cut,
            _ => Side::Sink,
        }
    }

    /// Makes the labels exact, by a search backwards from the sink, and queues the nodes whose excess can get there.
    fn relabel_globally(&mut self, executor: &Executor) {
        self.relink_streams();
        let residual = Residual { vertices: self.vertices, neighbours: self.neighbours, streams: self.streams };
        self.labels.fill(CUT_OFF);
        let mut level = 0..0;
        for (k, _) in (0..).zip(residual.vertices).filter(|(_, vertex)| vertex.touches_sink()) {
            self.labels[exit(k)] = 0;
            self.queue[level.end] = exit(k) as u32;
            level.end += 1;
        }
        let mean_degree = residual.neighbours.len() / residual.vertices.len().max(1);
        let mut further = 1;
        while !level.is_empty() {
            let (listed, free) = self.queue.split_at_mut(level.end);
            let front = &listed[level.clone()];
            // Exits and entrances take turns, and only entrances have many arcs into them.
            let arcs = if further % 2 == 0 { front.len() * mean_degree } else { front.len() };
            let bands = bands_for_arcs(front.len(), arcs, executor);
            let mut found = 0;
            if bands.count() == 1 {
                residual.visit_tails(front, |node| {
                    if self.labels[node] == CUT_OFF {
                        self.labels[node] = further;
                        free[found] = node as u32;
                        found += 1;
                    }
                });
            } else {
                let labels = SharedU32::new(self.labels);
                let appender = Appender::new(free);
                executor.for_each(bands.ranges(), |band| {
                    let mut batch = appender.batch();
                    residual.visit_tails(&front[band], |node| {
                        if labels.update(node, |label| (label == CUT_OFF).then_some(further)).is_some() {
                            batch.push(node as u32);
                        }
                    });
                });
                found = appender.len();
            }
            level = level.end..level.end + found;
            further += 1;
        }
        // Not in the order of the search, which depends on the schedule.
        self.head = 0;
        self.queued = 0;
        for (node, (&excess, &label)) in (0..).zip(self.excess.iter().zip(self.labels.iter())) {
            self.queue[self.queued] = node;
            self.queued += usize::from((excess > 0) & (label > 0) & (label != CUT_OFF));
        }
    }

    /// Drops the dry ones, and lists the others at both their ends.
    fn relink_streams(&mut self) {
        for vertex in self.vertices.iter_mut() {
            vertex.inflow = NONE;
            vertex.outflow = NONE;
        }
        let mut kept = 0;
        for index in 0..self.streams_used {
            let stream = self.streams[index];
            if stream.flow > 0 {
                let next_in = std::mem::replace(&mut self.vertices[stream.to as usize].inflow, kept as u32);
                let next_out = std::mem::replace(&mut self.vertices[stream.from as usize].outflow, kept as u32);
                self.streams[kept] = Stream { next_in, next_out, ..stream };
                kept += 1;
            }
        }
        self.streams_used = kept;
    }

    fn dequeue(&mut self) -> Option<u32> {
        self.queued = self.queued.checked_sub(1)?;
        let node = self.queue[self.head];
        self.head = if self.head + 1 == self.queue.len() { 0 } else { self.head + 1 };
        Some(node)
    }

    /// Relabels `from` for its nearest neighbour `to`, and moves `amount` of its excess there.
    fn push(&mut self, from: usize, to: usize, amount: u32) {
        self.labels[from] = self.labels[to] + 1;
        self.excess[from] -= amount;
        if self.excess[to] == 0 && self.labels[to] > 0 {
            let tail = self.head + self.queued;
            let tail = if tail < self.queue.len() { tail } else { tail - self.queue.len() };
            self.queue[tail] = to as u32;
            self.queued += 1;
        }
        self.excess[to] += amount;
    }

    /// Sends its excess on to a neighbour, or back to its entrance. A stream must be free.
    fn discharge_exit(&mut self, k: u32) {
        let Vertex { start, end, flow, .. } = self.vertices[k as usize];
        // An exit's excess came through its entrance or back from a neighbour, so its entrance can take it all.
        debug_assert!(self.excess[exit(k)] <= flow);
        let amount = self.excess[exit(k)];
        let rating = |other: u32| u64::from(self.labels[entrance(other)]) << 32 | u64::from(other);
        let onward = self.neighbours[start as usize..end as usize].iter().map(|&other| rating(other));
        let nearest = onward.fold(rating(k), u64::min) as u32;
        if self.labels[entrance(nearest)] == CUT_OFF {
            self.labels[exit(k)] = CUT_OFF;
            return;
        }
        if nearest == k {
            self.vertices[k as usize].flow -= amount;
        } else {
            self.stream(k, nearest).flow += amount;
        }
        self.push(exit(k), entrance(nearest), amount);
    }

    /// Sends its excess on to its exit, or back along streams.
    fn discharge_entrance(&mut self, k: u32) {
        while self.excess[entrance(k)] > 0 {
            let excess = self.excess[entrance(k)];
            let vertex = self.vertices[k as usize];
            let room = vertex.capacity - vertex.flow;
            let onward = if room > 0 { self.labels[exit(k)] } else { CUT_OFF };
            let label = |&index: &usize| self.labels[exit(self.streams[index].from)];
            let back = self.inflows(vertex).filter(|&index| self.streams[index].flow > 0).min_by_key(label);
            if let Some(index) = back.filter(|index| label(index) < onward) {
                let Stream { from, flow, .. } = self.streams[index];
                self.streams[index].flow -= excess.min(flow);
                self.push(entrance(k), exit(from), excess.min(flow));
            } else if onward != CUT_OFF {
                self.vertices[k as usize].flow += excess.min(room);
                self.push(entrance(k), exit(k), excess.min(room));
            } else {
                self.labels[entrance(k)] = CUT_OFF;
                return;
            }
        }
    }

    fn inflows(&self, vertex: Vertex) -> impl Iterator<Item = usize> {
        let index = |index: u32| (index != NONE).then_some(index as usize);
        std::iter::successors(index(vertex.inflow), move |&last| index(self.streams[last].next_in))
    }

    /// An edge without a stream takes a dry one of its entrance, or else a new one.
    fn stream(&mut self, from: u32, to: u32) -> &mut Stream {
        let vertex = self.vertices[to as usize];
        let own = self.inflows(vertex).find(|&index| self.streams[index].from == from);
        let index = match own.or_else(|| self.inflows(vertex).find(|&index| self.streams[index].flow == 0)) {
            Some(index) => index,
            None => {
                let index = self.streams_used;
                self.streams[index] = Stream { from, to, flow: 0, next_in: vertex.inflow, next_out: NONE };
                self.vertices[to as usize].inflow = index as u32;
                self.streams_used += 1;
                index
            }
        };
        self.streams[index].from = from;
        &mut self.streams[index]
    }
}
