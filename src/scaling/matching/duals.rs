//! Moves the duals of an assignment along shortest paths (Dijkstra), in which an edge is as long as its slack.

use super::assignment::{Assignment, NONE};
use super::queue::{FAR, Queue};
use crate::resources::{Executor, loops};
use std::ops::Range;

/// This many rows of one distance leave the queue together, so that their edges can be fetched together.
const BATCH: usize = 32;
/// Fewer duals are not worth a task.
const LEAST_SHIFTED: usize = 1 << 13;

impl Assignment<'_> {
    /// Makes the shortest paths to the nearer half of the free rows tight; the farther half would take most of the
    /// time, and mostly compete for the same columns. Returns whether there is any path.
    pub fn tighten_shortest_paths(&mut self, queue: &mut Queue, executor: &Executor) -> bool {
        queue.clear(executor);
        self.work += self.costs.n();
        for k in 0..self.columns.free.len() {
            self.relax(self.columns.free[k] as usize, 0, queue);
        }
        let mut unreached = self.rows.free.len().div_ceil(2);
        let mut reach = None;
        let mut batch = [0; BATCH];
        while unreached > 0
            && let nearest @ [first, ..] = queue.pop_nearest(&mut batch)
        {
            let free = self.relax_mates(nearest, queue);
            if free > 0 {
                unreached = unreached.saturating_sub(free);
                reach = Some(queue.distance[*first as usize]);
            }
        }
        let Some(reach) = reach else { return false };
        for &j in &self.columns.free {
            self.columns.dual[j as usize] += reach;
        }
        self.shift(|i| (queue.distance[i] - reach).min(0), executor);
        true
    }

    /// Takes the greatest row duals, none above `guess`, that a perfect matching allows. The phases move the duals
    /// much further than they must, which would grade the scaled matrix for no reason.
    pub fn return_towards(&mut self, guess: &[i16], queue: &mut Queue, executor: &Executor) {
        let Self { costs, rows, columns, .. } = &*self;
        let gap = |i: usize| i64::from(guess[i]) - rows.dual[i];
        let least_of = |band: Range<usize>| band.filter(|&i| rows.mate[i] != NONE).map(gap).min().unwrap_or(FAR);
        let least = loops::reduce(executor, guess.len(), least_of, i64::min);
        // Every row starts a path, as long as its gap. The threads take the first step of all, and only the rows that it
        // brings nearer are queued.
        let start = |i: usize| if rows.mate[i] == NONE { FAR } else { gap(i) - least };
        let after_a_step = |i: usize| {
            let matched = costs.edges(i).filter(|&(j, _)| columns.mate[j] != NONE);
            let paths =
                matched.map(|(j, cost)| start(columns.mate[j] as usize) + cost - columns.dual[j] - rows.dual[i]);
            paths.fold(start(i), i64::min)
        };
        queue.restart(after_a_step, |i, distance| distance < start(i), executor);
        let mut batch = [0; BATCH];
        while let nearest @ [_, ..] = queue.pop_nearest(&mut batch) {
            self.relax_mates(nearest, queue);
        }
        self.shift(|i| if queue.distance[i] < FAR { queue.distance[i] + least } else { 0 }, executor);
    }

    /// Extends the paths to `rows` through their mates. Returns how many have none.
    fn relax_mates(&mut self, rows: &[u32], queue: &mut Queue) -> usize {
        let mates = rows.iter().map(|&i| self.rows.mate[i as usize]).filter(|&j| j != NONE);
        self.costs.prefetch(mates.map(|j| j as usize));
        let mut free = 0;
        for &i in rows {
            match self.rows.mate[i as usize] {
                NONE => free += 1,
                j => self.relax(j as usize, queue.distance[i as usize], queue),
            }
        }
        free
    }

    /// Extends the path that reaches column `j` at `distance` to each of its rows.
    fn relax(&mut self, j: usize, distance: i64, queue: &mut Queue) {
        let base = distance - self.columns.dual[j];
        self.work += self.costs.degree(j);
        for (i, cost) in self.costs.edges(j) {
            queue.offer(i, base + cost - self.rows.dual[i]);
        }
    }

    /// Adds its `amount` to the dual of each row, and keeps the slack of the matched edges.
    fn shift(&mut self, amount: impl Fn(usize) -> i64 + Sync, executor: &Executor) {
        let Self { rows, columns, .. } = self;
        let bands = executor.bands(rows.dual.len(), LEAST_SHIFTED);
        executor.for_each(
            bands.of(&mut rows.dual).zip(bands.of(&mut columns.dual)),
            |((band, row_duals), (_, column_duals))| {
                for ((k, row_dual), column_dual) in band.zip(row_duals).zip(column_duals) {
                    *row_dual += amount(k);
                    if columns.mate[k] != NONE {
                        *column_dual -= amount(columns.mate[k] as usize);
                    }
                }
            },
        );
    }
}
