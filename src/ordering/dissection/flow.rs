//! The lightest separator within a band around a given one, by maximum flow.
//!
//! Moves of single vertices cannot flatten a wide bulge in a separator, and a minimum cut can. Each vertex of the band
//! is split into an entrance and an exit, joined by an arc with its weight as capacity. Edges lead from exits to
//! entrances and have no limit. The flow is Dinic's, except that a phase accepts paths of any length.

use super::cut::{Cut, SEPARATOR};
use crate::error::Result;
use crate::ordering::arena::Arena;
use crate::ordering::graph::{NONE, Weighted};
use bytemuck::{Pod, Zeroable};

/// On each side, the band weighs at most this many separators.
const BAND_WIDTH: u32 = 3;
/// A part is at least this many times its share of the band, which keeps the new cut fairly even.
const BAND_RATIO: u32 = 3;
/// A flow that needs more phases is given up.
const MOST_PHASES: usize = 60;
/// Room for this many edges with flow, for each vertex of the band.
const STREAMS: usize = 2;

/// Improves `labels`, whose weights are `cut`, as far as the arena has room.
pub(super) fn straighten(graph: Weighted, labels: &mut [u8], cut: Cut, mut arena: Arena) -> Result<Cut> {
    if arena.room() < 8 * graph.n() + 16 {
        return Ok(cut);
    }
    // Of all minimum cuts the flow finds the one nearest its source, which is the most even if that part is heavier.
    let source = u8::from(cut.0[1] > cut.0[0]);
    let (index, members) = (arena.filled(graph.n(), NONE)?, arena.take(graph.n())?);
    let len = gather_band(graph, labels, cut, index, members);
    let members = &members[..len];
    let Some(mut network) = Network::new(graph, labels, source, index, members, &mut arena)? else { return Ok(cut) };
    if !network.saturate() {
        return Ok(cut);
    }
    let label_of = |k: usize| match (network.depths[2 * k], network.depths[2 * k + 1]) {
        (NONE, NONE) => 1 - source,
        (_, NONE) => SEPARATOR,
        _ => source,
    };
    let mut minimum = cut;
    for (k, &v) in members.iter().enumerate() {
        minimum.relabel(graph.weights[v as usize], labels[v as usize], label_of(k));
    }
    if !minimum.beats(cut) {
        return Ok(cut);
    }
    members.iter().enumerate().for_each(|(k, &v)| labels[v as usize] = label_of(k));
    Ok(minimum)
}

/// Lists the separator and the vertices nearest to it, numbers them in `index`, and returns how many there are.
fn gather_band(graph: Weighted, labels: &[u8], cut: Cut, index: &mut [u32], members: &mut [u32]) -> usize {
    let mut room = [0, 1].map(|side| (cut.0[side] / BAND_RATIO).min(cut.separator().saturating_mul(BAND_WIDTH)));
    let mut len = 0;
    for v in (0..graph.n()).filter(|&v| labels[v] == SEPARATOR) {
        (index[v], members[len]) = (len as u32, v as u32);
        len += 1;
    }
    let mut head = 0;
    while head < len && room != [0, 0] {
        for u in graph.adjacent(members[head] as usize).iter().map(|&u| u as usize) {
            if index[u] == NONE && room[usize::from(labels[u])] > 0 {
                let room = &mut room[usize::from(labels[u])];
                *room = room.saturating_sub(graph.weights[u]);
                (index[u], members[len]) = (len as u32, u as u32);
                len += 1;
            }
        }
        head += 1;
    }
    len
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Vertex {
    /// Its neighbours' entrances are `entrances[start..end]`. Those before `cursor` lead nowhere in this phase.
    start: u32,
    cursor: u32,
    end: u32,
    capacity: u32,
    flow: u32,
    /// The first of the streams into it.
    inflow: u32,
    /// Whether it touches the source's part, and the sink's, beyond the band.
    touches: [u16; 2],
}

/// The flow along one edge.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Stream {
    exit: u32,
    flow: u32,
    next: u32,
}

/// Node 2k is the entrance of the band's vertex k, and node 2k + 1 its exit.
struct Network<'a> {
    vertices: &'a mut [Vertex],
    entrances: &'a [u32],
    streams: &'a mut [Stream],
    streams_used: usize,
    /// The distance of each node from the source over arcs with room, or `NONE` if it is out of reach or a dead end.
    depths: &'a mut [u32],
    /// The queue of a search, or the path being followed.
    nodes: &'a mut [u32],
}

impl<'a> Network<'a> {
    /// `None` if it does not fit.
    fn new(
        graph: Weighted,
        labels: &[u8],
        source: u8,
        index: &[u32],
        members: &[u32],
        arena: &mut Arena<'a>,
    ) -> Result<Option<Self>> {
        let (n, arcs) = (members.len(), members.iter().map(|&v| graph.degree(v as usize)).sum::<usize>());
        let bytes = n * (size_of::<Vertex>() + STREAMS * size_of::<Stream>() + 16) + 4 * arcs + 64;
        if bytes > arena.room() || arcs >= NONE as usize {
            return Ok(None);
        }
        let (vertices, entrances) = (arena.take::<Vertex>(n)?, arena.take::<u32>(arcs)?);
        let mut end = 0;
        for (vertex, &v) in vertices.iter_mut().zip(members) {
            let (start, mut touches) = (end, [0; 2]);
            for &u in graph.adjacent(v as usize) {
                let outside = index[u as usize] == NONE;
                entrances[end as usize] = index[u as usize] << 1;
                end += u32::from(!outside);
                touches[usize::from(labels[u as usize] != source)] |= u16::from(outside);
            }
            let capacity = graph.weights[v as usize];
            *vertex = Vertex { start, cursor: start, end, capacity, flow: 0, inflow: NONE, touches };
        }
        let (streams, depths, nodes) = (arena.take(STREAMS * n)?, arena.take(2 * n)?, arena.take(2 * n)?);
        Ok(Some(Self { vertices, entrances, streams, streams_used: 0, depths, nodes }))
    }

    /// Returns whether it found a maximum flow. The nodes with a depth are then the source's side of a minimum cut.
    fn saturate(&mut self) -> bool {
        for _ in 0..MOST_PHASES {
            if !self.measure_depths() {
                return true;
            }
            for entrance in (0..self.depths.len()).step_by(2) {
                while self.depths[entrance] == 0 {
                    let len = self.find_path(entrance as u32);
                    if self.streams_used + len > self.streams.len() {
                        return false;
                    }
                    self.augment(len);
                }
            }
        }
        false
    }

    /// Searches breadth first from the source, and returns whether the sink is in reach.
    fn measure_depths(&mut self) -> bool {
        self.depths.fill(NONE);
        let (mut head, mut tail, mut reached) = (0, 0, false);
        for (k, vertex) in self.vertices.iter_mut().enumerate() {
            vertex.cursor = vertex.start;
            if vertex.touches[0] != 0 {
                (self.depths[2 * k], self.nodes[tail]) = (0, 2 * k as u32);
                tail += 1;
            }
        }
        while head < tail {
            let node = self.nodes[head];
            head += 1;
            let (vertex, depth) = (self.vertices[node as usize / 2], self.depths[node as usize] + 1);
            let mut visit = |next: u32| {
                if self.depths[next as usize] == NONE {
                    (self.depths[next as usize], self.nodes[tail]) = (depth, next);
                    tail += 1;
                }
            };
            if vertex.room_from(node) > 0 {
                visit(node ^ 1);
            }
            if is_exit(node) {
                reached |= vertex.touches[1] != 0;
                self.entrances[vertex.start as usize..vertex.end as usize].iter().copied().for_each(visit);
            } else {
                inflows(self.streams, vertex)
                    .filter(|(_, stream)| stream.flow > 0)
                    .for_each(|(_, stream)| visit(stream.exit));
            }
        }
        reached
    }

    /// Follows growing depths from `entrance` to the sink, and returns the length of the path, or 0 if there is none.
    fn find_path(&mut self, entrance: u32) -> usize {
        self.nodes[0] = entrance;
        let mut len = 1;
        while len > 0 {
            let node = self.nodes[len - 1];
            let vertex = &mut self.vertices[node as usize / 2];
            let is_next = |next: u32| self.depths[next as usize] == len as u32;
            let next = if is_exit(node) && vertex.touches[1] != 0 {
                break;
            } else if vertex.room_from(node) > 0 && is_next(node ^ 1) {
                Some(node ^ 1)
            } else if is_exit(node) {
                let untried = &self.entrances[vertex.cursor as usize..vertex.end as usize];
                let skipped = untried.iter().take_while(|&&next| !is_next(next)).count();
                vertex.cursor += skipped as u32;
                untried.get(skipped).copied()
            } else {
                inflows(self.streams, *vertex)
                    .map(|(_, stream)| stream)
                    .find(|stream| stream.flow > 0 && is_next(stream.exit))
                    .map(|stream| stream.exit)
            };
            if let Some(next) = next {
                self.nodes[len] = next;
                len += 1;
            } else {
                self.depths[node as usize] = NONE;
                len -= 1;
            }
        }
        len
    }

    /// Sends all that it can along the path.
    fn augment(&mut self, len: usize) {
        let mut amount = u32::MAX;
        for k in 1..len {
            let (from, to) = (self.nodes[k - 1], self.nodes[k]);
            if to == from ^ 1 {
                amount = amount.min(self.vertices[from as usize / 2].room_from(from));
            } else if is_exit(to) {
                amount = amount.min(*self.edge_flow(to, from));
            }
        }
        for k in 1..len {
            let (from, to) = (self.nodes[k - 1], self.nodes[k]);
            match (to == from ^ 1, is_exit(to)) {
                (true, true) => self.vertices[from as usize / 2].flow += amount,
                (true, false) => self.vertices[from as usize / 2].flow -= amount,
                (false, true) => *self.edge_flow(to, from) -= amount,
                (false, false) => *self.edge_flow(from, to) += amount,
            }
        }
    }

    /// An edge without a stream takes a dry one of the entrance, or else a new one.
    fn edge_flow(&mut self, exit: u32, entrance: u32) -> &mut u32 {
        let vertex = &mut self.vertices[entrance as usize / 2];
        let own = inflows(self.streams, *vertex).find(|(_, stream)| stream.exit == exit);
        let known = own.or_else(|| inflows(self.streams, *vertex).find(|(_, stream)| stream.flow == 0));
        let at = known.map_or(self.streams_used, |(at, _)| at);
        if known.is_none() {
            self.streams[at] = Stream { exit, flow: 0, next: std::mem::replace(&mut vertex.inflow, at as u32) };
            self.streams_used += 1;
        }
        self.streams[at].exit = exit;
        &mut self.streams[at].flow
    }
}

impl Vertex {
    /// How much more can pass from one of its two nodes to the other.
    fn room_from(&self, node: u32) -> u32 {
        if is_exit(node) { self.flow } else { self.capacity - self.flow }
    }
}

fn is_exit(node: u32) -> bool {
    node & 1 == 1
}

/// The streams into a vertex, each with its index.
fn inflows(streams: &[Stream], vertex: Vertex) -> impl Iterator<Item = (usize, Stream)> {
    let get = |at: u32| streams.get(at as usize).map(|&stream| (at as usize, stream));
    std::iter::successors(get(vertex.inflow), move |(_, stream)| get(stream.next))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ordering::arena::Reserve;

    #[test]
    fn a_bulge_is_flattened() {
        let (width, height) = (60usize, 12);
        let (mut starts, mut neighbours) = (vec![0], Vec::new());
        for v in 0..width * height {
            let touches = |&u: &usize| (u % width).abs_diff(v % width).max((u / width).abs_diff(v / width)) == 1;
            neighbours.extend((0..width * height).filter(touches).map(|u| u as u32));
            starts.push(neighbours.len());
        }
        let graph = Weighted { starts: &starts, neighbours: &neighbours, weights: &vec![3; width * height] };
        let is_left = |v: usize| v % width < if (3..9).contains(&(v / width)) { 31 } else { 29 };
        let borders_left = |v: usize| graph.adjacent(v).iter().any(|&u| is_left(u as usize));
        let label = |v: usize| if is_left(v) { 0 } else { 1 + u8::from(borders_left(v)) };
        let mut labels: Vec<u8> = (0..graph.n()).map(label).collect();
        let weigh =
            |labels: &[u8]| Cut([0, 1, 2].map(|k| 3 * labels.iter().filter(|&&label| label == k).count() as u32));

        let bulging = weigh(&labels);
        let cut = straighten(graph, &mut labels, bulging, Reserve::new(1 << 16).unwrap().arena()).unwrap();
        assert_eq!((bulging.separator(), cut.separator()), (3 * 16, 3 * 12));
        assert_eq!(cut, weigh(&labels));
        assert!((0..graph.n()).all(|v| graph.adjacent(v).iter().all(|&u| labels[v] + labels[u as usize] != 1)));
    }
}
