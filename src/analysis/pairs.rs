//! Orders saddle points so that each variable with a weak diagonal stays beside a partner.

use super::graph::{free_graph, graph_of, ordering_error};
use super::structure::NONE;
use crate::error::Result;
use crate::matrix::{Sliced, SymmetricMatrix};
use crate::resources::fallible::{with_capacity, zeroed};
use crate::resources::{Executor, loops, trace};
use crate::scalar::Field;
use oocldl_executor::{SharedU32, stretches};
use oocldl_ordering::{Method, Order, Resources, Variant};

/// With the matched entries scaled to 1, a diagonal below this needs its partner.
const WEAK: f64 = 0.1;
/// A saddle point has more than one zero in this many of its diagonal.
const ZERO_SHARE: usize = 8;
/// Fewer pairs are not worth a task.
const LEAST_GROUPS: usize = 4096;

fn diagonal<T: Field>(j: usize, rows: &[u32], values: &[T]) -> f64 {
    if rows.first() == Some(&(j as u32)) { values[0].magnitude() } else { 0.0 }
}

/// The `map` of the magnitude of each diagonal entry.
fn diagonals<T: Field>(
    a: &SymmetricMatrix<T>,
    executor: &Executor,
    map: impl Fn(f64) -> f64 + Sync,
) -> Result<Vec<f64>> {
    let Some(band) = a.columns.in_memory() else {
        let mut mapped = with_capacity(a.n())?;
        a.columns.for_each(|j, rows, values| mapped.push(map(diagonal(j, rows, values))))?;
        return Ok(mapped);
    };
    loops::tabulate(executor, a.n(), |j| {
        let (rows, values) = band.column(j);
        map(diagonal(j, rows, values))
    })
}

/// Whether so much of the diagonal is zero that pairs may cost less fill than delays would. A pattern that has no
/// values yet is no saddle point.
pub fn is_saddle_point<T: Field>(a: &SymmetricMatrix<T>, executor: &Executor) -> Result<bool> {
    let is_nonzero = |j: usize, rows: &[u32], values: &[T]| usize::from(diagonal(j, rows, values) != 0.0);
    let zeros = a.n() - a.columns.reduce(executor, 0, is_nonzero, |left, right| left + right)?;
    if a.is_pattern || zeros * ZERO_SHARE <= a.n() {
        return Ok(false);
    }
    let has_values = |_, _: &[u32], values: &[T]| values.iter().any(|value| !value.is_zero());
    a.columns.reduce(executor, false, has_values, |left, right| left || right)
}

/// Whether some entry is so much larger than the two on its diagonal that no scaling lets both pass as pivots.
pub fn has_weak_diagonal<T: Field>(a: &SymmetricMatrix<T>, executor: &Executor) -> Result<bool> {
    let roots = diagonals(a, executor, f64::sqrt)?;
    let is_weak = |j: usize, rows: &[u32], values: &[T]| {
        rows.iter().zip(values).any(|(&i, value)| WEAK * value.magnitude() > roots[i as usize] * roots[j])
    };
    let is_weak = a.columns.reduce(executor, false, is_weak, |left, right| left || right)?;
    loops::free(executor, roots);
    Ok(is_weak)
}

/// Frees the partners that would both do as 1×1 pivots, since every pair constrains the order.
pub fn part_strong_pairs<T: Field>(a: Sliced<T>, scale: &[f64], partner: &mut [u32]) -> Result<()> {
    let diagonal = diagonals(a.matrix, a.executor, |magnitude| magnitude)?;
    let is_strong = |j: usize| diagonal[j] * scale[j] * scale[j] >= WEAK;
    loops::update(a.executor, partner, |variables, partners| {
        for (j, partner) in variables.zip(partners) {
            if *partner != NONE && is_strong(j) && is_strong(*partner as usize) {
                *partner = NONE;
            }
        }
    });
    Ok(())
}

/// Orders the graph in which each pair is one vertex.
pub fn order<T: Field>(a: Sliced<T>, partner: &[u32], variant: Variant, resources: Resources) -> Result<Order> {
    trace::step("pairs");
    let executor = a.executor;
    let is_leader = |&v: &u32| partner[v as usize] > v;
    let mut leaders = with_capacity((0..partner.len() as u32).filter(is_leader).count())?;
    leaders.extend((0..partner.len() as u32).filter(is_leader));
    let members = |group: usize| [leaders[group], partner[leaders[group] as usize]].into_iter().filter(|&v| v != NONE);
    let mut group_of = zeroed(partner.len())?;
    let shared = SharedU32::new(&mut group_of);
    let weights = loops::tabulate(executor, leaders.len(), |group| {
        members(group).for_each(|v| shared.set(v as usize, group as u32));
        members(group).count() as u32
    })?;

    let graph = graph_of(a)?;
    trace::step("pairs");
    let groups = graph.quotient(leaders.len(), members, &group_of, executor).map_err(ordering_error)?;
    free_graph(graph, executor);
    drop(group_of);
    let (by_groups, _) =
        oocldl_ordering::order(&groups, Some(&weights), Method::Auto, variant, resources).map_err(ordering_error)?;
    trace::step("pairs");
    free_graph(groups, executor);

    let group_at = |k: usize| by_groups.vertices[k] as usize;
    let bands = executor.bands(leaders.len(), LEAST_GROUPS);
    let lengths: Vec<usize> = executor.map(bands.ranges(), |band| band.map(|k| weights[group_at(k)] as usize).sum());
    let firsts = (0..lengths.len()).map(|band| lengths[..band].iter().sum::<usize>());
    let mut vertices = zeroed(partner.len())?;
    let mut starts: Vec<u32> = zeroed(leaders.len())?;
    let shares = bands.of(&mut starts).zip(stretches(&mut vertices, lengths.iter().copied())).zip(firsts);
    executor.for_each(shares, |(((band, starts), vertices), first)| {
        let mut next = 0;
        for (k, start) in band.zip(starts) {
            *start = (first + next) as u32;
            for member in members(group_at(k)) {
                vertices[next] = member;
                next += 1;
            }
        }
    });
    Ok(by_groups.expanded(vertices, &|place| starts.get(place).map_or(partner.len(), |&start| start as usize)))
}
