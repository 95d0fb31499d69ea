//! Variables with the same pattern, such as the unknowns at one node of a mesh.
//!
//! They are found in passes over the matrix, so the graph of the single variables, which is about as large as the
//! matrix, is never built. Twins are adjacent, so only the two ends of an entry are compared, by a 64-bit hash.

use super::Elimination;
use super::graph::{Graph, NONE};
use super::random::scramble;
use crate::error::Result;
use crate::matrix::Sparsity;
use crate::resources::fallible::{filled, with_capacity};

pub(crate) struct Supervariables {
    /// The group of each variable that is the first of one, else `NONE`.
    led: Vec<u32>,
    /// Group `g` is `members[starts[g]..starts[g + 1]]`.
    starts: Vec<u32>,
    members: Vec<u32>,
    /// The entries in the lower triangle of the groups' matrix.
    pub entries: usize,
}

/// The pattern of the groups, which is that of their first members.
struct Quotient<'a, S>(&'a S, &'a Supervariables);

impl<S: Sparsity> Sparsity for Quotient<'_, S> {
    fn order(&self) -> usize {
        self.1.count()
    }

    fn visit_rows(&self, mut visit: impl FnMut(usize, &[u32])) -> Result<()> {
        let (led, mut groups) = (&self.1.led, Vec::new());
        self.0.visit_rows(|j, rows| {
            if led[j] != NONE {
                groups.clear();
                groups.extend(rows.iter().map(|&i| led[i as usize]).filter(|&group| group != NONE));
                visit(led[j] as usize, &groups);
            }
        })
    }
}

impl Supervariables {
    /// The most memory that it takes for each variable.
    pub const BYTES: usize = 20;

    /// Whether a matrix has enough entries for the search to pay.
    pub fn may_pay(n: usize, entries: usize) -> bool {
        entries / 6 > n
    }

    /// Nothing, unless they remove a quarter of the variables.
    pub fn find(pattern: &impl Sparsity) -> Result<Option<Self>> {
        let n = pattern.order();
        // No variable may hash to 0.
        let hash_of = |variable: u32| scramble(u64::from(variable) + 1);
        let mut hashes = filled(n, 0u64)?;
        pattern.visit_rows(|j, rows| {
            let own = hash_of(j as u32);
            let mut sum = hashes[j].wrapping_add(own);
            for &i in rows.iter().filter(|&&i| i as usize != j) {
                hashes[i as usize] = hashes[i as usize].wrapping_add(own);
                sum = sum.wrapping_add(hash_of(i));
            }
            hashes[j] = sum;
        })?;
        let (mut led, mut members, mut starts) = (filled(n, 0)?, with_capacity(n)?, with_capacity(n + 1)?);
        pattern.visit_rows(|j, rows| {
            if led[j] != NONE {
                led[j] = starts.len() as u32;
                starts.push(members.len() as u32);
                members.push(j as u32);
                for &i in rows.iter().filter(|&&i| i as usize != j && hashes[i as usize] == hashes[j]) {
                    members.extend((std::mem::replace(&mut led[i as usize], NONE) != NONE).then_some(i));
                }
            }
        })?;
        drop(hashes);
        if 4 * starts.len() > 3 * n {
            return Ok(None);
        }
        starts.push(n as u32);
        let (mut found, mut entries) = (Self { led, starts, members, entries: 0 }, 0);
        Quotient(pattern, &found).visit_rows(|_, rows| entries += rows.len())?;
        found.entries = entries;
        Ok(Some(found))
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn graph(&self, pattern: &impl Sparsity) -> Result<Graph> {
        Graph::of(&Quotient(pattern, self))
    }

    pub fn weights(&self) -> impl ExactSizeIterator<Item = u32> {
        self.starts.windows(2).map(|ends| ends[1] - ends[0])
    }

    fn members(&self, group: u32) -> &[u32] {
        &self.members[self.starts[group as usize] as usize..self.starts[group as usize + 1] as usize]
    }

    /// The variables next to a group, given the groups' graph. Only its first member has any.
    pub fn neighbours<'a>(&'a self, graph: &'a Graph, variable: u32) -> impl Iterator<Item = u32> + 'a {
        let group = self.led[variable as usize];
        let adjacent = if group == NONE { &[] } else { graph.adjacent(group as usize) };
        adjacent.iter().flat_map(|&other| self.members(other)).copied()
    }

    /// The elimination of the variables that goes with a weighted one of the groups.
    pub fn expand(&self, groups: Elimination) -> Result<Elimination> {
        let (n, mut firsts) = (self.members.len(), with_capacity(self.count())?);
        let (mut order, mut parent, mut counts) = (with_capacity(n)?, with_capacity(n)?, with_capacity(n)?);
        for &group in &groups.order {
            firsts.push(order.len() as u32);
            order.extend(self.members(group));
        }
        for (k, &group) in groups.order.iter().enumerate() {
            let size = self.members(group).len() as u32;
            parent.extend(firsts[k] + 1..firsts[k] + size);
            parent.push(firsts.get(groups.parent[k] as usize).copied().unwrap_or(NONE));
            counts.extend((0..size).map(|earlier| groups.counts[k] - earlier));
        }
        Ok(Elimination { order, parent, counts })
    }
}
