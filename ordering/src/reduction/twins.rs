//! Isolated vertices go first, dense rows last, and indistinguishable vertices (*twins*, which have the same closed
//! neighbourhood) become one.

use super::Smaller;
use crate::error::Result;
use crate::graph::{Graph, NONE, bands_for_arcs};
use crate::order::Order;
use crate::random::scramble;
use crate::vectors::zeroed;
use oocldl_executor::Executor;

const ISOLATED: u32 = NONE - 1;
const DENSE: u32 = NONE - 2;

/// Merging is not worth a copy of the graph unless it removes one vertex in this many.
const WORTH_MERGING: usize = 32;

/// A row of degree d costs minimum degree about d² steps, so one with more neighbours than this is *dense*.
pub(crate) fn most_degree(n: usize, arcs: usize) -> usize {
    (10 * n.isqrt()).min(1000 + 50 * arcs / n.max(1))
}

pub(super) struct Groups {
    /// For each original vertex, its vertex in the smaller graph, or `ISOLATED` or `DENSE`.
    pub group_of: Vec<u32>,
}

impl Groups {
    /// Nothing, if too little would go.
    pub fn find(original: &Graph, weights: &[u32], executor: &Executor) -> Result<Option<(Self, Smaller)>> {
        let n = original.n();
        let Leaders { leader_of: mut group_of, count, set_aside } = Leaders::new(original, executor)?;
        if set_aside == 0 && n - count <= n / WORTH_MERGING {
            return Ok(None);
        }
        let mut leaders: Vec<u32> = zeroed(count)?;
        let mut sums = zeroed(count)?;
        // A neighbour of one twin is a neighbour of all, so the leaders alone carry every edge between groups.
        let mut led = zeroed(n)?;
        let mut groups = 0;
        for v in 0..n {
            let leader = group_of[v];
            led[v] = NONE;
            if leader as usize == v {
                leaders[groups as usize] = leader;
                led[v] = groups;
                groups += 1;
            }
            if leader < DENSE {
                group_of[v] = led[leader as usize];
                sums[group_of[v] as usize] += weights[v];
            }
        }
        let graph = original.quotient(count, |group| std::iter::once(leaders[group]), &led, executor)?;
        Ok(Some((Self { group_of }, Smaller { graph, weights: sums })))
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.group_of[..])
    }

    /// The order of the `original` graph that goes with an order of the groups.
    pub fn expand(&self, order: Order, original: &Graph) -> Result<Order> {
        let group = &self.group_of;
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
        dense.sort_unstable_by_key(|&v| (original.adjacent(v as usize).len(), v));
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
        let most = most_degree(n, graph.neighbours.len());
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
