//! The graph in which each cluster is one vertex.

use super::coarsen::Level;
use crate::arena::Arena;
use crate::error::Result;
use crate::graph::{NONE, Weighted, bands_for_arcs};
use crate::lists::{close_gaps, join_ends};
use oocldl_executor::{Bands, Executor, stretches};
use std::ops::Range;

/// An arc takes 6 bytes, and is allowed only where there are this many, so that coarser graphs have room too.
const ROOM_PER_ARC: usize = 11;

/// The graph of the `n` clusters, or `None` if it would take more than about half of the arena.
pub(super) fn contract<'a>(
    fine: Level,
    cluster_of: &[u32],
    n: usize,
    arena: &mut Arena<'a>,
    executor: &Executor,
) -> Result<Option<Level<'a>>> {
    let graph = fine.graph;
    let Some(free) = arena.room().checked_sub(20 * n + 4 * graph.n() + 128) else { return Ok(None) };
    let capacity = (graph.arcs() + 1).min(free / ROOM_PER_ARC).next_multiple_of(2);
    let starts = arena.take::<usize>(n + 1)?;
    let weights = arena.filled(n, 0u32)?;

    let mut scope = arena.scope();
    let neighbours = scope.take::<u32>(capacity)?;
    let strengths = scope.take::<u16>(capacity)?;
    let first_member = scope.filled(n, NONE)?;
    let next_member = scope.take::<u32>(graph.n())?;
    for (v, &c) in cluster_of.iter().enumerate() {
        next_member[v] = std::mem::replace(&mut first_member[c as usize], v as u32);
        weights[c as usize] += graph.weights[v];
    }
    let clusters = Clusters { fine, cluster_of, first_member, next_member };
    starts[0] = 0;
    let mut lists = Lists { ends: &mut starts[1..], neighbours, strengths };
    let bands = bands_for_arcs(n, graph.arcs(), executor).count().min(scope.room() / (2 * n + 8));
    // If each band fits in its share then all fit in the whole, so the threads do not decide whether there is room.
    let mut arcs = if bands > 1 {
        clusters.link_in_bands(Bands::new(n, bands), &mut lists, scope.scope(), executor)?
    } else {
        None
    };
    if arcs.is_none() {
        arcs = clusters.link(0..n, &mut lists, scope.take(n)?);
    }
    let Some(arcs) = arcs else { return Ok(None) };
    let neighbours = arena.take(arcs)?;
    let strengths = arena.take_from(4 * (capacity - arcs.next_multiple_of(2)), arcs)?;
    Ok(Some(Level { graph: Weighted { starts, neighbours, weights }, strengths }))
}

#[derive(Clone, Copy)]
struct Clusters<'a> {
    fine: Level<'a>,
    cluster_of: &'a [u32],
    first_member: &'a [u32],
    next_member: &'a [u32],
}

/// Room for the arcs of some clusters.
struct Lists<'a> {
    ends: &'a mut [usize],
    neighbours: &'a mut [u32],
    strengths: &'a mut [u16],
}

impl Clusters<'_> {
    fn members(self, cluster: usize) -> impl Iterator<Item = usize> {
        let member = |v: u32| (v != NONE).then_some(v as usize);
        std::iter::successors(member(self.first_member[cluster]), move |&v| member(self.next_member[v]))
    }

    /// Lists the neighbours of a band of clusters, and returns how many arcs they have, if those fit.
    ///
    /// `gathered` is scratch for the strength so far between the cluster in hand and each other.
    fn link(self, band: Range<usize>, lists: &mut Lists, gathered: &mut [u16]) -> Option<usize> {
        let graph = self.fine.graph;
        let neighbours = &mut *lists.neighbours;
        gathered.fill(0);
        let mut end = 0;
        for (c, list_end) in band.zip(lists.ends.iter_mut()) {
            let start = end;
            gathered[c] = 1;
            for v in self.members(c) {
                if end + graph.degree(v) > neighbours.len() {
                    return None;
                }
                for (arc, &u) in graph.span(v).zip(graph.adjacent(v)) {
                    let other = self.cluster_of[u as usize];
                    let strength = &mut gathered[other as usize];
                    neighbours[end] = other;
                    end += usize::from(*strength == 0);
                    *strength = strength.saturating_add(self.fine.strength(arc));
                }
            }
            for (strength, &other) in lists.strengths[start..end].iter_mut().zip(&neighbours[start..end]) {
                *strength = std::mem::take(&mut gathered[other as usize]);
            }
            gathered[c] = 0;
            *list_end = end;
        }
        Some(end)
    }

    /// The same for all clusters. The bands share the room as they do the fine arcs.
    fn link_in_bands(
        self,
        bands: Bands,
        lists: &mut Lists,
        mut arena: Arena,
        executor: &Executor,
    ) -> Result<Option<usize>> {
        let graph = self.fine.graph;
        let n = lists.ends.len();
        let capacity = lists.neighbours.len().min(graph.arcs());
        let rooms = executor.map(bands.ranges(), |band| {
            let arcs: usize = band.flat_map(|c| self.members(c)).map(|v| graph.degree(v)).sum();
            (arcs as u128 * capacity as u128 / graph.arcs() as u128) as usize
        });
        let neighbours = stretches(lists.neighbours, rooms.iter().copied());
        let strengths = stretches(lists.strengths, rooms.iter().copied());
        let scratch = arena.take::<u16>(n * bands.count())?.chunks_mut(n);
        let shares = bands.of(lists.ends).zip(neighbours.zip(strengths)).zip(scratch);
        let used = executor.map(shares, |(((band, ends), (neighbours, strengths)), gathered)| {
            self.link(band, &mut Lists { ends, neighbours, strengths }, gathered)
        });
        let Some(used) = used.into_iter().collect::<Option<Vec<usize>>>() else { return Ok(None) };
        executor.join(|| close_gaps(lists.neighbours, &rooms, &used), || close_gaps(lists.strengths, &rooms, &used));
        Ok(Some(join_ends(lists.ends, bands, &used)))
    }
}
