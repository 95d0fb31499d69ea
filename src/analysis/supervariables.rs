//! Variables with the same pattern, such as the unknowns at one node of a mesh.
//!
//! They are found in passes over the matrix, so the graph of the single variables, which is about as large as the
//! matrix, is never built. Twins are adjacent, so only the two ends of an entry are compared, by a 64-bit hash.

use super::structure::NONE;
use crate::error::Result;
use crate::matrix::{RowLists, Sliced};
use crate::resources::fallible::{filled, with_capacity, zeroed};
use crate::resources::{loops, trace};
use crate::scalar::Field;
use oocldl_ordering::{Elimination, Graph, scramble};

/// With no more entries a column in the lower triangle, the search costs more than it can save.
const FEW_ENTRIES: usize = 6;

pub(crate) struct Supervariables {
    /// The group of each variable that is the first of one, else `NONE`.
    led: Vec<u32>,
    /// Group `g` is `members[starts[g]..starts[g + 1]]`.
    starts: Vec<u32>,
    members: Vec<u32>,
    /// The entries in the lower triangle of the groups' matrix, which is that of their first members.
    pub entries: usize,
}

impl Supervariables {
    /// The most memory that it takes for each variable.
    pub const BYTES: usize = 20;

    /// Whether a matrix has enough entries for the search to pay.
    pub fn may_pay(n: usize, entries: usize) -> bool {
        entries / FEW_ENTRIES > n
    }

    /// Nothing, unless they remove a quarter of the variables.
    pub fn find<T: Field>(a: Sliced<T>) -> Result<Option<Self>> {
        trace::step("supervariables");
        let n = a.matrix.n();
        let columns = &a.matrix.columns;
        let hashes = pattern_hashes(a)?;
        let is_twin = |i: u32, j: usize| i as usize != j && hashes[i as usize] == hashes[j];
        // All of a group but its last member have a later twin.
        let has_twin = |j: usize, rows: &[u32], _: &[T]| usize::from(rows.iter().any(|&i| is_twin(i, j)));
        if 4 * columns.reduce(a.executor, 0, has_twin, |left, right| left + right)? < n {
            return Ok(None);
        }
        let mut led = filled(n, 0)?;
        let mut members = with_capacity(n)?;
        let mut starts = with_capacity(n + 1)?;
        columns.for_each(|j, rows, _| {
            if led[j] != NONE {
                led[j] = starts.len() as u32;
                starts.push(members.len() as u32);
                members.push(j as u32);
                for &i in rows.iter().filter(|&&i| is_twin(i, j)) {
                    members.extend((std::mem::replace(&mut led[i as usize], NONE) != NONE).then_some(i));
                }
            }
        })?;
        starts.push(n as u32);
        let leaders = |j: usize, rows: &[u32], _: &[T]| match led[j] {
            NONE => 0,
            _ => rows.iter().filter(|&&i| led[i as usize] != NONE).count(),
        };
        let entries = columns.reduce(a.executor, 0, leaders, |left, right| left + right)?;
        Ok(Some(Self { led, starts, members, entries }))
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// That of the groups.
    pub fn graph<T: Field>(&self, a: Sliced<T>) -> Result<Graph> {
        trace::step("graph");
        let led = &self.led;
        let joins_groups = |i: usize, j: usize, _| led[j] != NONE && led[i] != NONE && i != j;
        let RowLists { starts: by_variable, items } = a.row_lists(joins_groups, |other, _| led[other])?;
        let leader = |group: usize| self.members.get(self.starts[group] as usize).map_or(led.len(), |&v| v as usize);
        let starts = loops::tabulate(a.executor, self.count() + 1, |group| by_variable[leader(group)])?;
        Ok(Graph { starts, neighbours: items })
    }

    /// The sum over each group of a number for each variable.
    pub fn sums(&self, numbers: &[f32]) -> impl ExactSizeIterator<Item = f32> {
        let members = self.starts.windows(2).map(|ends| &self.members[ends[0] as usize..ends[1] as usize]);
        members.map(|members| members.iter().map(|&variable| numbers[variable as usize]).sum())
    }

    pub fn weights(&self) -> impl ExactSizeIterator<Item = u32> {
        self.starts.windows(2).map(|ends| ends[1] - ends[0])
    }

    fn members(&self, group: u32) -> &[u32] {
        &self.members[self.starts[group as usize] as usize..self.starts[group as usize + 1] as usize]
    }

    /// The group of which a variable is the first.
    #[inline]
    pub fn led_by(&self, variable: u32) -> Option<usize> {
        Some(self.led[variable as usize]).filter(|&group| group != NONE).map(|group| group as usize)
    }

    /// The variables next to a group, given the groups' graph. Only its first member has any.
    pub fn neighbours<'a>(&'a self, graph: &'a Graph, variable: u32) -> impl Iterator<Item = u32> + 'a {
        let group = self.led[variable as usize];
        let adjacent = if group == NONE { &[] } else { graph.adjacent(group as usize) };
        adjacent.iter().flat_map(|&other| self.members(other)).copied()
    }

    /// The elimination of the variables that goes with a weighted one of the groups.
    pub fn expand(&self, groups: Elimination) -> Result<Elimination> {
        let n = self.members.len();
        let mut firsts = with_capacity(self.count())?;
        let mut order = with_capacity(n)?;
        for &group in &groups.order {
            firsts.push(order.len() as u32);
            order.extend(self.members(group));
        }
        let mut parent = with_capacity(n)?;
        let mut first_descendant = with_capacity(n)?;
        let mut counts = with_capacity(n)?;
        for (k, &group) in groups.order.iter().enumerate() {
            let size = self.members(group).len() as u32;
            parent.extend(firsts[k] + 1..firsts[k] + size);
            parent.push(firsts.get(groups.parent[k] as usize).copied().unwrap_or(NONE));
            first_descendant.resize(parent.len(), firsts[groups.first_descendant[k] as usize]);
            counts.extend((0..size).map(|earlier| groups.counts[k] - earlier));
        }
        Ok(Elimination { order, parent, first_descendant, counts })
    }
}

/// For each variable, the exclusive or of a key of itself and of each neighbour.
fn pattern_hashes<T: Field>(a: Sliced<T>) -> Result<Vec<u64>> {
    // Every key is odd, so the last bit of a term can count the terms instead.
    let keys = loops::tabulate(a.executor, a.matrix.n(), |variable| scramble(variable as u64 + 1) | 1)?;
    let mut hashes: Vec<u64> = zeroed(keys.len())?;
    // An entry gives one term to both its rows, which so get their own key once for each neighbour.
    let term = |i: usize, j: usize, _| (keys[i] ^ keys[j]) | u64::from(i != j);
    a.sum_rows(&mut hashes, term, |sum, term| sum ^ term)?;
    loops::update(a.executor, &mut hashes, |variables, hashes| {
        let evens = hashes.iter_mut().zip(&keys[variables]).filter(|(hash, _)| **hash & 1 == 0);
        evens.for_each(|(hash, key)| *hash ^= key);
    });
    Ok(hashes)
}
