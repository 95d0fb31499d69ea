//! A minimum vertex cut, by Goldberg and Tarjan's push-relabel method with a queue and global relabelling.
//!
//! Each vertex is split into an entrance and an exit, joined by an arc with its weight as capacity. Edges lead from
//! exits to entrances and have no limit. Only a maximum preflow is found, since that shows the cut.

use crate::arena::Arena;
use crate::error::Result;
use crate::graph::NONE;
use bytemuck::{Pod, Zeroable};

/// A flow that needs more global relabellings is given up.
const MOST_ROUNDS: usize = 80;
/// Between two of them there is a discharge for every this many vertices, which together take about as long as one.
const VERTICES_PER_DISCHARGE: usize = 2;
/// Room for this many edges with flow, for each vertex.
const STREAMS: usize = 2;
/// The label of a node from which the sink is out of reach.
const CUT_OFF: u32 = u32::MAX;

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
    /// Whether it touches the source, and the sink.
    touches: [u16; 2],
}

impl Vertex {
    pub fn new(neighbours: std::ops::Range<u32>, capacity: u32, touches: [u16; 2]) -> Self {
        Self { start: neighbours.start, end: neighbours.end, capacity, flow: 0, inflow: NONE, outflow: NONE, touches }
    }

    fn touches_source(self) -> bool {
        self.touches[0] != 0
    }

    fn touches_sink(self) -> bool {
        self.touches[1] != 0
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

fn entrance(k: u32) -> usize {
    2 * k as usize
}

fn exit(k: u32) -> usize {
    2 * k as usize + 1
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
    pub fn saturate(&mut self) -> bool {
        for (k, vertex) in (0..).zip(self.vertices.iter_mut()).filter(|(_, vertex)| vertex.touches_source()) {
            vertex.flow = vertex.capacity;
            self.excess[exit(k)] = vertex.capacity;
        }
        for _ in 0..MOST_ROUNDS {
            self.relabel_globally();
            if self.queued == 0 {
                return true;
            }
            for _ in 0..self.vertices.len().div_ceil(VERTICES_PER_DISCHARGE) {
                let Some(node) = self.dequeue() else { break };
                if node % 2 == 0 {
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
    fn relabel_globally(&mut self) {
        self.relink_streams();
        let Self { vertices, neighbours, streams, labels, queue, .. } = self;
        labels.fill(CUT_OFF);
        let mut tail = 0;
        for (k, _) in (0..).zip(vertices.iter()).filter(|(_, vertex)| vertex.touches_sink()) {
            labels[exit(k)] = 0;
            queue[tail] = exit(k) as u32;
            tail += 1;
        }
        let mut head = 0;
        while head < tail {
            let node = queue[head];
            head += 1;
            let k = node / 2;
            let vertex = vertices[k as usize];
            let further = labels[node as usize] + 1;
            let mut visit = |earlier: usize| {
                if labels[earlier] == CUT_OFF {
                    labels[earlier] = further;
                    queue[tail] = earlier as u32;
                    tail += 1;
                }
            };
            if node % 2 == 0 {
                if vertex.flow > 0 {
                    visit(exit(k));
                }
                neighbours[vertex.start as usize..vertex.end as usize].iter().for_each(|&other| visit(exit(other)));
            } else {
                if vertex.flow < vertex.capacity {
                    visit(entrance(k));
                }
                let stream = |index: u32| streams.get(index as usize);
                let outflows = std::iter::successors(stream(vertex.outflow), |last| stream(last.next_out));
                outflows.for_each(|stream| visit(entrance(stream.to)));
            }
        }
        self.head = 0;
        self.queued = 0;
        for index in 0..tail {
            let node = self.queue[index] as usize;
            self.queue[self.queued] = node as u32;
            self.queued += usize::from(self.excess[node] > 0 && self.labels[node] > 0);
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
