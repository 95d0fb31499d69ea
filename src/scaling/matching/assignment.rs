//! A matching of rows to columns, of maximum cardinality and nearly least cost, by the primal-dual method.
//!
//! The slack of an edge is its cost less the duals of its row and column. No slack is ever negative. An edge is
//! *tight* if its slack is within the tolerance, and every matched edge is tight. Each phase moves the duals so that
//! the shortest paths from all free columns are tight at once, and then augments along disjoint tight paths. So a
//! phase takes linear time, however many paths it finds and however many columns have none.

use super::NONE;
use super::costs::Costs;
use super::paths::PathSearch;
use super::queue::{FAR, Queue};
use crate::error::Result;
use crate::resources::fallible::{collected, filled, with_capacity};
use crate::scaling::logarithm::OCTAVE;

const FIRST_TOLERANCE: i64 = OCTAVE / 8;
/// The tolerance doubles each time the searches have read the graph this often, which bounds the number of phases.
const SWEEPS_PER_DOUBLING: usize = 40;
/// Reading this many edges takes too little time to give up any accuracy for.
const SMALLEST_SWEEP: usize = 1 << 16;
/// The dual of an excluded vertex: its edges are too slack for any search.
const EXCLUDED: i64 = -4 * FAR;

/// The rows, or the columns.
pub struct Side {
    pub dual: Vec<i64>,
    pub mate: Vec<u32>,
    /// The vertices that still want a mate.
    pub free: Vec<u32>,
}

pub struct Assignment<'a> {
    pub costs: &'a Costs,
    pub rows: Side,
    pub columns: Side,
    pub tolerance: i64,
    /// The edges and vertices that the searches have read.
    pub work: usize,
}

impl<'a> Assignment<'a> {
    /// Matches the principal submatrix of the `included` vertices, with duals that stay near `guess`.
    pub fn solve(costs: &'a Costs, guess: &[i16], included: &[bool]) -> Result<Self> {
        let guessed =
            guess.iter().zip(included).map(|(&dual, &included)| if included { dual.into() } else { EXCLUDED });
        let columns = Side::facing(costs, &collected(guessed)?, included)?;
        let rows = Side::facing(costs, &columns.dual, included)?;
        let mut assignment = Self { costs, rows, columns, tolerance: FIRST_TOLERANCE, work: 0 };
        assignment.match_greedily();
        for side in [&mut assignment.rows, &mut assignment.columns] {
            side.free.extend((0..costs.n()).filter(|&i| included[i] && side.mate[i] == NONE).map(|i| i as u32));
        }
        if !assignment.columns.free.is_empty() {
            assignment.complete(guess)?;
        }
        Ok(assignment)
    }

    /// Takes tight diagonal entries, which need no 2×2 pivot, and then pairs that are tight both ways.
    fn match_greedily(&mut self) {
        let Self { costs, rows, columns, tolerance, .. } = self;
        let tight = |i: usize, j: usize, cost: i64| cost - rows.dual[i] - columns.dual[j] <= *tolerance;
        for j in (0..costs.n()).filter(|&j| costs.cost(j, j).is_some_and(|cost| tight(j, j, cost))) {
            rows.mate[j] = j as u32;
        }
        for j in 0..costs.n() {
            if rows.mate[j] == NONE
                && let Some((i, _)) =
                    costs.edges(j).find(|&(i, cost)| rows.mate[i] == NONE && tight(i, j, cost) && tight(j, i, cost))
            {
                (rows.mate[i], rows.mate[j]) = (j as u32, i as u32);
            }
        }
        columns.mate.copy_from_slice(&rows.mate);
    }

    fn complete(&mut self, guess: &[i16]) -> Result<()> {
        let n = self.costs.n();
        let (mut search, mut queue) = (PathSearch::new(n)?, Queue::new(n)?);
        let allowance = SWEEPS_PER_DOUBLING.saturating_mul((self.costs.edge_count() + n).max(SMALLEST_SWEEP));
        loop {
            // Another pass pays only while each mates a good share of the free columns.
            while search.augment(self) * 4 > self.columns.free.len() {}
            // A forest gives many free rows a path, but maybe all from one column. Its transpose does the reverse.
            std::mem::swap(&mut self.rows, &mut self.columns);
            if !self.tighten_shortest_paths(&mut queue) {
                break;
            }
            if self.work > allowance {
                (self.work, self.tolerance) = (0, (2 * self.tolerance).min(FAR));
            }
        }
        if self.columns.free.is_empty() {
            self.return_towards(guess, &mut queue);
        }
        Ok(())
    }

    /// Makes the shortest paths to the nearer half of the free rows tight; the farther half would take most of the
    /// time, and mostly compete for the same columns. Returns whether there is any path.
    fn tighten_shortest_paths(&mut self, queue: &mut Queue) -> bool {
        queue.clear();
        self.work += self.costs.n();
        for k in 0..self.columns.free.len() {
            self.relax(self.columns.free[k] as usize, 0, queue);
        }
        let (mut unreached, mut reach) = (self.rows.free.len().div_ceil(2), None);
        while unreached > 0
            && let Some(i) = queue.pop()
        {
            match self.rows.mate[i] {
                NONE => (unreached, reach) = (unreached - 1, Some(queue.distance[i])),
                j => self.relax(j as usize, queue.distance[i], queue),
            }
        }
        let Some(reach) = reach else { return false };
        for &j in &self.columns.free {
            self.columns.dual[j as usize] += reach;
        }
        for (i, &distance) in queue.distance.iter().enumerate().filter(|(_, distance)| **distance < reach) {
            self.shift(i, distance - reach);
        }
        true
    }

    /// Takes the greatest row duals, none above `guess`, that a perfect matching allows. The phases move the duals
    /// much further than they must, which would grade the scaled matrix for no reason.
    fn return_towards(&mut self, guess: &[i16], queue: &mut Queue) {
        let matched = (0..guess.len()).filter(|&i| self.rows.mate[i] != NONE);
        let gaps = matched.map(|i| (i, i64::from(guess[i]) - self.rows.dual[i]));
        let least = gaps.clone().map(|(_, gap)| gap).min().unwrap_or(0);
        queue.clear();
        gaps.for_each(|(i, gap)| queue.offer(i, gap - least));
        while let Some(i) = queue.pop() {
            self.relax(self.rows.mate[i] as usize, queue.distance[i], queue);
        }
        for (i, &distance) in queue.distance.iter().enumerate().filter(|(_, distance)| **distance < FAR) {
            self.shift(i, distance + least);
        }
    }

    /// Extends the path that reaches column `j` at `distance` to each of its rows.
    fn relax(&mut self, j: usize, distance: i64, queue: &mut Queue) {
        let base = distance - self.columns.dual[j];
        self.work += self.costs.degree(j);
        for (i, cost) in self.costs.edges(j) {
            queue.offer(i, base + cost - self.rows.dual[i]);
        }
    }

    /// Adds to the dual of row `i` and keeps the slack of its matched edge.
    fn shift(&mut self, i: usize, amount: i64) {
        self.rows.dual[i] += amount;
        if self.rows.mate[i] != NONE {
            self.columns.dual[self.rows.mate[i] as usize] -= amount;
        }
    }
}

impl Side {
    /// An unmatched side with the greatest duals that those of the other side allow.
    fn facing(costs: &Costs, other: &[i64], included: &[bool]) -> Result<Self> {
        let n = costs.n();
        let greatest = |j: usize| costs.edges(j).map(|(i, cost)| cost - other[i]).min().unwrap_or(0);
        let dual = collected((0..n).map(|j| if included[j] { greatest(j) } else { EXCLUDED }))?;
        Ok(Self { dual, mate: filled(n, NONE)?, free: with_capacity(n)? })
    }
}
