//! The lightest separator within a band around a given one, by maximum flow.
//!
//! Moves of single vertices cannot flatten a wide bulge in a separator, and a minimum cut can.

use super::cut::{Cut, SEPARATOR};
use super::push_relabel::{Network, Side, Vertex};
use crate::arena::Arena;
use crate::error::Result;
use crate::graph::{NONE, Weighted, bands_for_arcs};
use oocldl_executor::{Executor, stretches};

/// A part is at least this many times its share of the band, which keeps the new cut fairly even.
const BAND_RATIO: u32 = 3;

/// When the best cut is improved by maximum flow.
pub(super) struct Flow {
    /// The flops at stake for each arc.
    pub least_stake: f64,
    /// On each side, the band weighs at most this many separators.
    pub band_width: u32,
    /// Beyond one for each unit of effort.
    pub extra_rounds: usize,
}

/// Improves `labels`, whose weights are `cut`, as far as the arena has room. On each side, the band weighs at most
/// `band_width` separators.
pub(super) fn straighten(
    graph: Weighted,
    labels: &mut [u8],
    cut: Cut,
    band_width: u32,
    mut arena: Arena,
    executor: &Executor,
) -> Result<Cut> {
    if arena.room() < 8 * graph.n() + 16 {
        return Ok(cut);
    }
    // Of all minimum cuts the flow finds the one nearest its sink, which is the most even if that part is heavier.
    let source = u8::from(cut.0[1] <= cut.0[0]);
    let index = arena.filled(graph.n(), NONE)?;
    let members = arena.take(graph.n())?;
    let len = gather_band(graph, labels, cut, band_width, index, members);
    let members = &members[..len];
    let Some(mut network) = network_of(graph, labels, source, index, members, &mut arena, executor)? else {
        return Ok(cut);
    };
    if !network.saturate(executor) {
        return Ok(cut);
    }
    let label_of = |k: usize| match network.side(k) {
        Side::Source => source,
        Side::Cut => SEPARATOR,
        Side::Sink => 1 - source,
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
fn gather_band(graph: Weighted, labels: &[u8], cut: Cut, width: u32, index: &mut [u32], members: &mut [u32]) -> usize {
    let mut room = [0, 1].map(|side| (cut.0[side] / BAND_RATIO).min(cut.separator().saturating_mul(width)));
    let mut len = 0;
    for v in (0..graph.n()).filter(|&v| labels[v] == SEPARATOR) {
        index[v] = len as u32;
        members[len] = v as u32;
        len += 1;
    }
    let mut head = 0;
    while head < len && room != [0, 0] {
        for u in graph.adjacent(members[head] as usize).iter().map(|&u| u as usize) {
            if index[u] == NONE && room[usize::from(labels[u])] > 0 {
                let room = &mut room[usize::from(labels[u])];
                *room = room.saturating_sub(graph.weights[u]);
                index[u] = len as u32;
                members[len] = u as u32;
                len += 1;
            }
        }
        head += 1;
    }
    len
}

/// The band between the rest of the part `source` and the rest of the other, or `None` if it does not fit.
fn network_of<'a>(
    graph: Weighted,
    labels: &[u8],
    source: u8,
    index: &[u32],
    members: &[u32],
    arena: &mut Arena<'a>,
    executor: &Executor,
) -> Result<Option<Network<'a>>> {
    let n = members.len();
    let bands = bands_for_arcs(n, n * (graph.arcs() / graph.n()), executor);
    let rooms: Vec<usize> =
        executor.map(bands.ranges(), |band| members[band].iter().map(|&v| graph.degree(v as usize)).sum());
    let arcs: usize = rooms.iter().sum();
    if n * (size_of::<Vertex>() + Network::BYTES) + 4 * arcs + 64 > arena.room() || arcs >= NONE as usize {
        return Ok(None);
    }
    let vertices = arena.take::<Vertex>(n)?;
    let neighbours = arena.take::<u32>(arcs)?;
    let firsts = (0..rooms.len()).map(|band| rooms[..band].iter().sum::<usize>() as u32);
    let shares = bands.of(vertices).zip(stretches(neighbours, rooms.iter().copied())).zip(firsts);
    executor.for_each(shares, |(((band, vertices), neighbours), first)| {
        let mut end = 0;
        for (vertex, &v) in vertices.iter_mut().zip(&members[band]) {
            let start = end;
            let mut touches_source = false;
            let mut touches_sink = false;
            for &u in graph.adjacent(v as usize) {
                let is_outside = index[u as usize] == NONE;
                neighbours[end as usize] = index[u as usize];
                end += u32::from(!is_outside);
                touches_source |= is_outside & (labels[u as usize] == source);
                touches_sink |= is_outside & (labels[u as usize] != source);
            }
            *vertex = Vertex::new(first + start..first + end, graph.weights[v as usize], touches_source, touches_sink);
        }
    });
    Network::new(vertices, neighbours, arena).map(Some)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arena::Reserve;

    #[test]
    fn a_bulge_is_flattened() {
        let width = 60usize;
        let height = 12;
        let mut starts = vec![0];
        let mut neighbours = Vec::new();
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
        let cut =
            straighten(graph, &mut labels, bulging, 3, Reserve::new(1 << 16).unwrap().arena(), Executor::serial())
                .unwrap();
        assert_eq!((bulging.separator(), cut.separator()), (3 * 16, 3 * 12));
        assert_eq!(cut, weigh(&labels));
        assert!((0..graph.n()).all(|v| graph.adjacent(v).iter().all(|&u| labels[v] + labels[u as usize] != 1)));
    }
}
