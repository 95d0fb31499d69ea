//! Orders the columns of each wide supernode so that every block of it is compact in the mesh.
//!
//! A tile of L has low rank only if its rows and its columns are. A separator is seldom connected by itself, so paths may
//! pass through one vertex outside it. Distances from a few landmarks serve as coordinates, and the columns are bisected
//! across their principal axis, again and again, at whole blocks.

use super::blocks::chain_width;
use super::pivot_order::Adjacency;
use super::structure::NONE;
use super::supernodes::{Supernode, Supernodes};
use crate::error::Result;
use crate::resources::fallible::{filled, with_capacity, zeroed};
use crate::resources::{Executor, Scratch, trace};
use oocldl_ordering::Graph;
use std::cmp::Reverse;

const LANDMARKS: usize = 7;
/// Steps of the power method for the principal axis. Where that is slow to converge, any axis will do.
const POWER_STEPS: usize = 16;
/// A vertex outside with this many times the neighbours of the one that leads to it joins distant parts.
const HUB_DEGREE: usize = 16;
const UNREACHED: u16 = u16::MAX;

/// A column, and where it lies. There are 24 bytes to each.
#[derive(Clone, Copy)]
struct Point {
    column: u32,
    along_axis: f32,
    distances: [u16; LANDMARKS],
}

/// Whether a supernode has several blocks, and so a choice of which columns go together.
pub fn is_clustered(node: &Supernode, block_width: usize) -> bool {
    node.width as usize > block_width
}

/// Rearranges `column_at`, which starts as the identity. It takes 28 bytes for each column and 4 for each vertex, and
/// each thread a bit for each vertex.
pub fn arrange(
    adjacency: &Adjacency,
    supernodes: &Supernodes,
    block_width: usize,
    mut column_at: &mut [u32],
    executor: &Executor,
) -> Result<()> {
    trace::step("clusters");
    let Supernodes { order, nodes } = supernodes;
    let graph = adjacency.graph();
    let mut column_of = filled(graph.starts.len() - 1, NONE)?;
    let mut shares = Vec::new();
    let mut taken = 0;
    for node in nodes.iter().filter(|node| is_clustered(node, block_width)) {
        for column in node.columns() {
            adjacency.vertex_of(order[column]).into_iter().for_each(|vertex| column_of[vertex] = column as u32);
        }
        let share = column_at.split_off_mut(..node.columns().end - taken).unwrap_or_default();
        shares.push((node, &mut share[node.columns().start - taken..]));
        taken = node.columns().end;
    }
    shares.sort_by_key(|(node, _)| Reverse(node.width));
    let marks = Scratch::new(Vec::new);
    let outcomes = executor.map(shares.into_iter(), |(node, column_at)| {
        let separator = Separator { adjacency, graph, order: &order[node.columns()], column_of: &column_of, node };
        let mut points = marks.with(|is_passed: &mut Vec<u8>| {
            if is_passed.is_empty() {
                *is_passed = zeroed(column_of.len().div_ceil(8))?;
            }
            separator.points(is_passed)
        })?;
        bisect(&mut points, chain_width(node, block_width));
        column_at.iter_mut().zip(points).for_each(|(slot, point)| *slot = point.column);
        Ok(())
    });
    outcomes.into_iter().collect()
}

/// A supernode in the graph. *Places* count from its first column.
struct Separator<'a> {
    adjacency: &'a Adjacency,
    graph: &'a Graph,
    /// The variable at each place.
    order: &'a [u32],
    /// The column of each vertex of a clustered supernode.
    column_of: &'a [u32],
    node: &'a Supernode,
}

impl Separator<'_> {
    /// Each landmark is the vertex farthest from those before it. `is_passed` is clear before and after.
    fn points(&self, is_passed: &mut [u8]) -> Result<Vec<Point>> {
        let mut points = with_capacity(self.order.len())?;
        let unreached = |column| Point { column, along_axis: 0.0, distances: [UNREACHED; LANDMARKS] };
        points.extend((self.node.first..).take(self.order.len()).map(unreached));
        let mut queue = with_capacity(points.len())?;
        for landmark in 0..LANDMARKS {
            let nearest = |place: &usize| points[*place].distances[..landmark].iter().copied().min();
            let start = self.places_of_vertices().max_by_key(nearest);
            queue.clear();
            for seed in start.into_iter().chain(self.places_of_vertices()) {
                if points[seed].distances[landmark] == UNREACHED {
                    self.search(seed, landmark, &mut points, &mut queue, is_passed);
                }
            }
            let neighbours = self.places_of_vertices().flat_map(|place| self.neighbours(place));
            neighbours.for_each(|&vertex| is_passed[vertex as usize / 8] = 0);
        }
        // The other variables of a vertex follow its first.
        for place in (1..points.len()).filter(|&place| self.adjacency.vertex_of(self.order[place]).is_none()) {
            points[place].distances = points[place - 1].distances;
        }
        Ok(points)
    }

    fn places_of_vertices(&self) -> impl Iterator<Item = usize> {
        (0..self.order.len()).filter(|&place| self.adjacency.vertex_of(self.order[place]).is_some())
    }

    #[inline]
    fn neighbours(&self, place: usize) -> &[u32] {
        self.adjacency.vertex_of(self.order[place]).map_or(&[], |vertex| self.graph.adjacent(vertex))
    }

    /// A breadth-first search of the component of `seed`, which counts as lying just beyond those in the `queue`.
    fn search(&self, seed: usize, landmark: usize, points: &mut [Point], queue: &mut Vec<u32>, is_passed: &mut [u8]) {
        let beyond = |points: &[Point], place: u32| (points[place as usize].distances[landmark] + 1).min(UNREACHED - 1);
        points[seed].distances[landmark] = queue.last().map_or(0, |&last| beyond(points, last));
        let mut head = queue.len();
        queue.push(seed as u32);
        while let Some(&place) = queue.get(head) {
            head += 1;
            let distance = beyond(points, place);
            // Returns whether the vertex is in the separator.
            let mut reach = |vertex: u32| {
                let place = self.column_of[vertex as usize].wrapping_sub(self.node.first);
                let Some(point) = points.get_mut(place as usize) else { return false };
                if point.distances[landmark] == UNREACHED {
                    point.distances[landmark] = distance;
                    queue.push(place);
                }
                true
            };
            let neighbours = self.neighbours(place as usize);
            for &vertex in neighbours {
                let byte = &mut is_passed[vertex as usize / 8];
                let bit = 1 << (vertex % 8);
                if *byte & bit != 0 || reach(vertex) {
                    continue;
                }
                *byte |= bit;
                let further = self.graph.adjacent(vertex as usize);
                if further.len() <= HUB_DEGREE * neighbours.len() {
                    for &vertex in further {
                        reach(vertex);
                    }
                }
            }
        }
    }
}

/// Sorts `points` into clusters of `size`; the last may have fewer.
fn bisect(points: &mut [Point], size: usize) {
    if points.len() <= size {
        return points.sort_unstable_by_key(|point| point.column);
    }
    let axis = principal_axis(points);
    for point in points.iter_mut() {
        point.along_axis = point.distances.iter().zip(axis).map(|(&distance, part)| f32::from(distance) * part).sum();
    }
    let cut = points.len().div_ceil(size) / 2 * size;
    points.select_nth_unstable_by(cut, |a, b| a.along_axis.total_cmp(&b.along_axis).then(a.column.cmp(&b.column)));
    let (near, far) = points.split_at_mut(cut);
    bisect(near, size);
    bisect(far, size);
}

/// The direction in which the points spread most.
fn principal_axis(points: &[Point]) -> [f32; LANDMARKS] {
    type Vector = nalgebra::SVector<f64, LANDMARKS>;
    let coordinates = || points.iter().map(|point| Vector::from(point.distances.map(f64::from)));
    let mean = coordinates().sum::<Vector>() / points.len() as f64;
    let covariance: nalgebra::SMatrix<f64, LANDMARKS, LANDMARKS> =
        coordinates().map(|point| (point - mean) * (point - mean).transpose()).sum();
    let mut axis = Vector::ith(covariance.diagonal().imax(), 1.0);
    for _ in 0..POWER_STEPS {
        axis = (covariance * axis).try_normalize(0.0).unwrap_or(axis);
    }
    axis.cast::<f32>().into()
}
