//! Eliminates, in rounds, the vertices that no separator needs.
//!
//! A vertex with three neighbours or fewer has at most one on some side of any cut, and that one would do in its place.
//! A *simplicial* vertex, whose neighbours are all adjacent, separates nothing. Eliminating either kind adds no more
//! edges than it removes. Networks and mixed finite elements consist mostly of them.

use super::Smaller;
use crate::error::Result;
use crate::graph::{Graph, NONE, Weighted, bands_for_arcs};
use crate::order::Order;
use crate::random::scramble;
use crate::vectors::{LEAST_BAND, zeroed};
use oocldl_executor::{Bands, Executor, SharedU32, stretches};

pub(crate) const LOW_DEGREE: usize = 3;
/// No vertex with more neighbours is tested for being simplicial.
const MOST_SIMPLICIAL: usize = 32;
/// A round copies the graph, so it must remove one vertex in this many.
pub(crate) const WORTH_A_ROUND: usize = 8;
/// A smaller graph is ordered soon enough as it is.
const LEAST_VERTICES: usize = 10_000;
/// Two sweeps find nearly a maximal independent set.
const SWEEPS: usize = 2;

/// In place of a priority: the vertex is in the independent set, or cannot join it.
const CHOSEN: u32 = 0;
const STAYS: u32 = NONE;

/// The rounds so far. They call each vertex by its *name*, its number in the graph of the first round.
#[derive(Default)]
pub(super) struct Eliminated {
    /// Those of the vertices that are left. Empty before the first round.
    names: Vec<u32>,
    /// For each round, the lists of each band: a vertex, its degree, its neighbours, the next vertex, and so on.
    rounds: Vec<Vec<Vec<u32>>>,
    count: usize,
}

impl Eliminated {
    pub fn bytes(&self) -> usize {
        size_of::<u32>() * (self.names.len() + self.rounds.iter().flatten().map(Vec::len).sum::<usize>())
    }

    fn name(&self, v: u32) -> u32 {
        self.names.get(v as usize).copied().unwrap_or(v)
    }

    /// Passes the number of each eliminated vertex on to its neighbours, and leaves those of the others at the front.
    pub fn gather(&self, numbers: &mut [f32]) {
        for (v, adjacent) in self.rounds.iter().flatten().flat_map(|lists| vertices_of(lists)) {
            let share = numbers[v as usize] / adjacent.len() as f32;
            adjacent.iter().for_each(|&u| numbers[u as usize] += share);
        }
        // The names ascend.
        self.names.iter().enumerate().for_each(|(v, &name)| numbers[v] = numbers[name as usize]);
    }

    /// Eliminates an independent set of `graph`, if there is one that is worth it.
    pub fn round(&mut self, graph: Weighted, executor: &Executor) -> Result<Option<Smaller>> {
        let n = graph.n();
        let bands = bands_for_arcs(n, graph.arcs(), executor);
        let Some(mut numbers) = independent_set(graph, bands, executor)? else { return Ok(None) };
        let counts = executor.map(bands.ranges(), |band| numbers[band].iter().filter(|&&mark| mark != CHOSEN).count());
        let left: usize = counts.iter().sum();
        if n - left < n / WORTH_A_ROUND {
            return Ok(None);
        }

        // The marks become the numbers in the smaller graph, or `NONE`.
        let mut kept: Vec<u32> = zeroed(left)?;
        let firsts = (0..counts.len()).map(|band| counts[..band].iter().sum::<usize>());
        let shares = bands.of(&mut numbers).zip(stretches(&mut kept, counts.iter().copied())).zip(firsts);
        let lists = executor.map(shares, |(((band, numbers), kept), first)| {
            let chosen = band.clone().zip(numbers.iter()).filter(|(_, mark)| **mark == CHOSEN);
            let mut lists = zeroed(chosen.map(|(v, _)| 2 + graph.degree(v)).sum())?;
            lists.clear();
            let mut count = 0;
            for (v, number) in (band.start as u32..).zip(numbers) {
                if *number == CHOSEN {
                    *number = NONE;
                    lists.extend([self.name(v), graph.degree(v as usize) as u32]);
                    lists.extend(graph.adjacent(v as usize).iter().map(|&u| self.name(u)));
                } else {
                    *number = (first + count) as u32;
                    kept[count] = v;
                    count += 1;
                }
            }
            Ok(lists)
        });
        self.rounds.push(lists.into_iter().collect::<Result<_>>()?);
        self.count += n - left;

        let mut weights = zeroed(left)?;
        executor.fill(&mut weights, LEAST_BAND, |k| graph.weights[kept[k] as usize]);
        let graph = graph_without(graph, &kept, &numbers, executor)?;
        executor.for_each(executor.bands(left, LEAST_BAND).of(&mut kept), |(_, kept)| {
            kept.iter_mut().for_each(|v| *v = self.name(*v));
        });
        self.names = kept;
        Ok(Some(Smaller { graph, weights }))
    }

    /// Puts each vertex just before the first of its neighbours. Those form a clique, so every cut still holds.
    pub fn expand(&self, order: Order, executor: &Executor) -> Result<Order> {
        if self.rounds.is_empty() {
            return Ok(order);
        }
        let left = order.vertices.len();
        let n = left + self.count;
        // For each vertex, the place in `order` of the one that it goes with.
        let mut anchors = zeroed(n)?;
        let shared = SharedU32::new(&mut anchors);
        executor.for_each(executor.bands(left, LEAST_BAND).ranges(), |places| {
            places.for_each(|place| shared.set(self.name(order.vertices[place]) as usize, place as u32));
        });
        for round in self.rounds.iter().rev() {
            executor.for_each(round.iter(), |lists| {
                for (v, adjacent) in vertices_of(lists) {
                    shared.set(v as usize, adjacent.iter().map(|&u| shared.get(u as usize)).fold(NONE, u32::min));
                }
            });
        }
        let mut cursors: Vec<u32> = zeroed(left + 1)?;
        anchors.iter().for_each(|&anchor| cursors[anchor as usize + 1] += 1);
        let mut total = 0;
        cursors.iter_mut().for_each(|count| total += std::mem::replace(count, total));
        let mut vertices = zeroed(n)?;
        let eliminated = self.rounds.iter().flatten().flat_map(|lists| vertices_of(lists)).map(|(v, _)| v);
        for v in eliminated.chain(self.names.iter().copied()) {
            let cursor = &mut cursors[anchors[v as usize] as usize + 1];
            vertices[*cursor as usize] = v;
            *cursor += 1;
        }
        Ok(order.expanded(vertices, &|place| cursors[place] as usize))
    }
}

/// Each vertex of a band's lists, with its neighbours.
fn vertices_of(mut lists: &[u32]) -> impl Iterator<Item = (u32, &[u32])> {
    std::iter::from_fn(move || {
        let (&[v, degree], rest) = lists.split_first_chunk()?;
        let (adjacent, later) = rest.split_at(degree as usize);
        lists = later;
        Some((v, adjacent))
    })
}

/// Marks one as `CHOSEN`, by Luby's method: a vertex joins if its priority is below those of all its neighbours.
fn independent_set(graph: Weighted, bands: Bands, executor: &Executor) -> Result<Option<Vec<u32>>> {
    let n = graph.n();
    if n < LEAST_VERTICES {
        return Ok(None);
    }
    let mut priorities: Vec<u32> = zeroed(n)?;
    let eligible = executor.map(bands.of(&mut priorities), |(band, priorities)| {
        band.zip(priorities.iter_mut()).for_each(|(v, slot)| *slot = priority(graph, v));
        priorities.iter().filter(|&&priority| priority != STAYS).count()
    });
    if eligible.into_iter().sum::<usize>() < n / WORTH_A_ROUND {
        return Ok(None);
    }
    let mut marks: Vec<u32> = zeroed(n)?;
    // A vertex that is still open takes the mark that `settle` gives for its own and its neighbours' least.
    let sweep = |old: &[u32], new: &mut [u32], settle: fn(u32, u32) -> u32| {
        executor.for_each(bands.of(new), |(band, new)| {
            for (v, slot) in band.zip(new) {
                let least = || graph.adjacent(v).iter().map(|&u| old[u as usize]).fold(STAYS, u32::min);
                *slot = if matches!(old[v], CHOSEN | STAYS) { old[v] } else { settle(old[v], least()) };
            }
        });
    };
    for count in 0..SWEEPS {
        if count > 0 {
            sweep(&marks, &mut priorities, |own, least| if least == CHOSEN { STAYS } else { own });
        }
        sweep(&priorities, &mut marks, |own, least| if own < least { CHOSEN } else { own });
    }
    Ok(Some(marks))
}

/// Lower degrees go first, and equal ones at random.
fn priority(graph: Weighted, v: usize) -> u32 {
    let adjacent = graph.adjacent(v);
    let is_low =
        adjacent.len() <= LOW_DEGREE && adjacent.iter().all(|&u| graph.weights[u as usize] <= graph.weights[v]);
    let is_eligible = (1..=MOST_SIMPLICIAL).contains(&adjacent.len()) && (is_low || is_simplicial(graph, adjacent));
    if is_eligible { (adjacent.len() as u32) << 24 | (scramble(v as u64) >> 40) as u32 } else { STAYS }
}

fn is_simplicial(graph: Weighted, adjacent: &[u32]) -> bool {
    adjacent.iter().enumerate().all(|(k, &u)| {
        let theirs = graph.adjacent(u as usize);
        theirs.len() >= adjacent.len() && adjacent[k + 1..].iter().rev().all(|w| theirs.binary_search(w).is_ok())
    })
}

/// The graph of the `kept` vertices once the others, which have no `numbers`, are eliminated.
fn graph_without(graph: Weighted, kept: &[u32], numbers: &[u32], executor: &Executor) -> Result<Graph> {
    // One of higher degree is simplicial, and its neighbours have all their edges already.
    let joined_by = |u: u32| Some(graph.adjacent(u as usize)).filter(|all| all.len() <= LOW_DEGREE).unwrap_or_default();
    let room = |k: usize| {
        let arcs = |&u: &u32| if numbers[u as usize] == NONE { joined_by(u).len().saturating_sub(1) } else { 1 };
        graph.adjacent(kept[k] as usize).iter().map(arcs).sum()
    };
    let list = |k: usize, neighbours: &mut [u32]| {
        let mut end = 0;
        let mut add = |w: u32| {
            neighbours[end] = numbers[w as usize];
            end += 1;
        };
        for &u in graph.adjacent(kept[k] as usize) {
            if numbers[u as usize] == NONE {
                joined_by(u).iter().filter(|&&w| w != kept[k]).for_each(|&w| add(w));
            } else {
                add(u);
            }
        }
        end
    };
    Graph::from_lists(kept.len(), bands_for_arcs(kept.len(), graph.arcs(), executor), room, list, executor)
}
