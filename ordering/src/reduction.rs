//! What every method is spared: isolated vertices go first, dense rows last, and indistinguishable
//! vertices (*twins*, which have the same closed neighbourhood) become one.

use crate::error::Result;
use crate::graph::{Graph, NONE, Weighted, bands_for_arcs};
use crate::order::Order;
use crate::random::scramble;
use crate::vectors::{LEAST_BAND, zeroed};
use oocldl_executor::Executor;

const ISOLATED: u32 = NONE - 1;
const DENSE: u32 = NONE - 2;

/// Merging is not worth a copy of the graph unless it removes one vertex in this many.
const WORTH_MERGING: usize = 32;

pub(crate) struct Reduction<'a> {
    original: &'a Graph,
    smaller: Option<Smaller>,
    weights: Vec<u32>,
}

struct Smaller {
    graph: Graph,
    /// For each original vertex, its vertex here or `ISOLATED` or `DENSE`.
    group: Vec<u32>,
}

impl<'a> Reduction<'a> {
    pub fn new(original: &'a Graph, weights: Option<&[u32]>, executor: &Executor) -> Result<Self> {
        let n = original.n();
        let weight = |v: usize| weights.map_or(1, |weights| weights[v].max(1));
        let Leaders { leader_of: mut group, count, set_aside } = Leaders::new(original, executor)?;
        if set_aside == 0 && n - count <= n / WORTH_MERGING {
            executor.fill(&mut group, LEAST_BAND, weight);
            return Ok(Self { original, smaller: None, weights: group });
        }
        let mut leaders: Vec<u32> = zeroed(count)?;
        let mut weights = zeroed(count)?;
        // A neighbour of one twin is a neighbour of all, so the leaders alone carry every edge between groups.
        let mut led = zeroed(n)?;
        let mut groups = 0;
        for v in 0..n {
            let leader = group[v];
            led[v] = NONE;
            if leader as usize == v {
                leaders[groups as usize] = leader;
                led[v] = groups;
                groups += 1;
            }
            if leader < DENSE {
                group[v] = led[leader as usize];
                weights[group[v] as usize] += weight(v);
            }
        }
        let graph = original.quotient(count, |group| std::iter::once(leaders[group]), &led, executor)?;
        Ok(Self { original, smaller: Some(Smaller { graph, group }), weights })
    }

    /// The graph that is left to order.
    pub fn graph(&self) -> Weighted<'_> {
        let graph = self.smaller.as_ref().map_or(self.original, |smaller| &smaller.graph);
        Weighted { starts: &graph.starts, neighbours: &graph.neighbours, weights: &self.weights }
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        let copy =
            |Smaller { graph, group }: &Smaller| 8 * graph.starts.len() + 4 * (graph.neighbours.len() + group.len());
        4 * self.weights.len() + self.smaller.as_ref().map_or(0, copy)
    }

    /// The order of the original graph that goes with an order of [`graph`](Self::graph).
    pub fn expand(&self, order: Order) -> Result<Order> {
        let Some(Smaller { group, .. }) = &self.smaller else { return Ok(order) };
        let mut cursors: Vec<u32> = zeroed(order.vertices.len())?;
        group.iter().filter(|&&g| g < DENSE).for_each(|&g| cursors[g as usize] += 1);
        let mut first_dense = group.iter().filter(|&&g| g == ISOLATED).count() as u32;
        for &g in &order.vertices {
            first_dense += std::mem::replace(&mut cursors[g as usize], first_dense);
        }
        let Order { vertices: groups, split } = order;
        let new_place = |place: usize| groups.get(place).map_or(first_dense, |&g| cursors[g as usize]) as usize;
        let mut expanded = Order { vertices: Vec::new(), split }.expanded(zeroed(group.len())?, &new_place);
        let mut next_isolated = 0;
        let mut next_dense = first_dense;
        for (v, &g) in (0..).zip(group) {
            let cursor = match g {
                ISOLATED => &mut next_isolated,
                DENSE => &mut next_dense,
                _ => &mut cursors[g as usize],
            };
            expanded.vertices[*cursor as usize] = v;
            *cursor += 1;
        }
        let dense = &mut expanded.vertices[first_dense as usize..];
        dense.sort_unstable_by_key(|&v| (self.original.adjacent(v as usize).len(), v));
        Ok(expanded)
    }
}

/// The first of some twins leads them.
struct Leaders {
    /// For each vertex, its leader or `ISOLATED` or `DENSE`.
    leader_of: Vec<u32>,
    count: usize,
    set_aside: usize,
}

impl Leaders {
    /// A vertex with none but dense neighbours counts as isolated.
    fn new(graph: &Graph, executor: &Executor) -> Result<Self> {
        let n = graph.n();
        let bands = bands_for_arcs(n, graph.neighbours.len(), executor);
        let mut hashes = zeroed(n)?;
        executor.for_each(bands.of(&mut hashes), |(vertices, hashes)| {
            vertices.zip(hashes).for_each(|(v, hash)| *hash = neighbourhood_hash(graph, v));
        });
        // A row of degree d costs minimum degree about d² steps.
        let most = (10 * n.isqrt()).min(1000 + 50 * graph.neighbours.len() / n.max(1));
        let is_dense = |v: u32| graph.adjacent(v as usize).len() > most;
        let leader = |v: u32| {
            let adjacent = graph.adjacent(v as usize);
            if is_dense(v) {
                return DENSE;
            }
            if adjacent.iter().all(|&u| is_dense(u)) {
                return ISOLATED;
            }
            // Twins are adjacent, so only the neighbours need a look.
            let mut earlier = adjacent.iter().copied().take_while(|&u| u < v);
            earlier.find(|&u| hashes[u as usize] == hashes[v as usize] && are_twins(graph, u, v)).unwrap_or(v)
        };
        let mut leader_of = zeroed(n)?;
        let tallies = executor.map(bands.of(&mut leader_of), |(vertices, leader_of)| {
            let mut count = 0;
            let mut set_aside = 0;
            for (v, slot) in (vertices.start as u32..).zip(leader_of) {
                *slot = leader(v);
                count += usize::from(*slot == v);
                set_aside += usize::from(*slot >= DENSE);
            }
            [count, set_aside]
        });
        executor.free(hashes);
        let count = tallies.iter().map(|[count, _]| count).sum();
        let set_aside = tallies.iter().map(|[_, set_aside]| set_aside).sum();
        Ok(Self { leader_of, count, set_aside })
    }
}

fn neighbourhood_hash(graph: &Graph, v: usize) -> u32 {
    graph.adjacent(v).iter().fold(scramble(v as u64), |sum, &u| sum.wrapping_add(scramble(u.into()))) as u32
}

/// For two adjacent vertices.
fn are_twins(graph: &Graph, u: u32, v: u32) -> bool {
    let others = |own: u32, twin: u32| graph.adjacent(own as usize).iter().filter(move |&&w| w != twin);
    others(u, v).eq(others(v, u))
}
