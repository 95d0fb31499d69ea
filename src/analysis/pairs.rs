//! Orders saddle points so that each variable with a weak diagonal stays beside a partner.

use super::structure::NONE;
use crate::error::Result;
use crate::matrix::{Sparsity, SymmetricMatrix};
use crate::ordering::{self, GoOn, Graph, Method};
use crate::resources::Executor;
use crate::resources::fallible::{filled, with_capacity};
use crate::scalar::Field;

/// With the matched entries scaled to 1, a diagonal below this needs its partner.
const WEAK: f64 = 0.1;

fn diagonal<T: Field>(j: usize, rows: &[u32], values: &[T]) -> f64 {
    if rows.first() == Some(&(j as u32)) { values[0].magnitude() } else { 0.0 }
}

/// Whether so much of the diagonal is zero that pairs will cost less fill than delays would. A pattern that has no
/// values yet is no saddle point.
pub fn is_saddle_point<T: Field>(a: &SymmetricMatrix<T>) -> Result<bool> {
    let (mut zeros, mut has_values) = (0, false);
    a.columns.for_each(|j, rows, values| {
        zeros += usize::from(diagonal(j, rows, values) == 0.0);
        has_values = has_values || values.iter().any(|value| !value.is_zero());
    })?;
    Ok(has_values && !a.is_pattern && zeros * 8 > a.n())
}

/// Whether some entry is so much larger than the two on its diagonal that no scaling lets both pass as pivots.
pub fn has_weak_diagonal<T: Field>(a: &SymmetricMatrix<T>) -> Result<bool> {
    let mut roots = with_capacity(a.n())?;
    a.columns.for_each(|j, rows, values| roots.push(diagonal(j, rows, values).sqrt()))?;
    let mut is_weak = false;
    a.for_each_entry(|i, j, value| is_weak |= WEAK * value.magnitude() > roots[i] * roots[j])?;
    Ok(is_weak)
}

/// Frees the partners that would both do as 1×1 pivots, since every pair constrains the order.
pub fn part_strong_pairs<T: Field>(a: &SymmetricMatrix<T>, scale: &[f64], partner: &mut [u32]) -> Result<()> {
    let mut is_strong = with_capacity(a.n())?;
    a.columns.for_each(|j, rows, values| is_strong.push(diagonal(j, rows, values) * scale[j] * scale[j] >= WEAK))?;
    for (j, partner) in partner.iter_mut().enumerate() {
        if *partner != NONE && is_strong[j] && is_strong[*partner as usize] {
            *partner = NONE;
        }
    }
    Ok(())
}

/// Orders the graph in which each pair is one vertex.
pub fn order(pattern: &impl Sparsity, partner: &[u32], executor: &Executor, go_on: GoOn) -> Result<Vec<u32>> {
    let leaders = || (0..partner.len() as u32).filter(|&v| partner[v as usize] > v);
    let members = |leader: u32| [leader, partner[leader as usize]].into_iter().filter(|&v| v != NONE);
    let count = leaders().count();
    let (mut group_of, mut weights) = (filled(partner.len(), 0)?, with_capacity(count)?);
    for leader in leaders() {
        members(leader).for_each(|v| group_of[v as usize] = weights.len() as u32);
        weights.push(members(leader).count() as u32);
    }

    let graph = Graph::of(pattern)?;
    let mut groups = Graph { starts: with_capacity(count + 1)?, neighbours: with_capacity(graph.neighbours.len())? };
    let mut seen_by = filled(count, NONE)?;
    groups.starts.push(0);
    for (group, leader) in leaders().enumerate() {
        seen_by[group] = group as u32;
        let start = groups.neighbours.len();
        for other in members(leader).flat_map(|v| graph.adjacent(v as usize)).map(|&v| group_of[v as usize]) {
            if std::mem::replace(&mut seen_by[other as usize], group as u32) != group as u32 {
                groups.neighbours.push(other);
            }
        }
        groups.neighbours[start..].sort_unstable();
        groups.starts.push(groups.neighbours.len());
    }
    drop((graph, seen_by, group_of));

    let (by_groups, _) = ordering::order(&groups, Some(&weights), Method::Auto, executor, go_on)?;
    let mut leader_of = weights;
    leader_of.iter_mut().zip(leaders()).for_each(|(slot, leader)| *slot = leader);
    let mut order = with_capacity(partner.len())?;
    order.extend(by_groups.iter().flat_map(|&group| members(leader_of[group as usize])));
    Ok(order)
}
