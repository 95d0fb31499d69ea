//! Disjoint augmenting paths of tight edges, by Pothen and Fan's depth-first search with lookahead.
//!
//! A search goes from one column to the next and waits for memory at each. So before a pass that will visit many, the
//! threads note the tight edges of every column in a small table.

use super::assignment::{Assignment, NONE};
use crate::error::Result;
use crate::resources::fallible::{with_capacity, zeroed};
use crate::resources::{Executor, loops};

/// The table is worth making if the last pass visited one column in this many.
const VISITED_FOR_TABLE: usize = 8;
/// It has room for this many edges of each column.
const MOST_TIGHT: usize = 2;
/// In the table, for a column that has more.
const MORE: u32 = NONE - 1;

/// The rows of a column's unmatched tight edges, in ascending order and padded with `NONE`.
type Tight = [u32; MOST_TIGHT];

/// A column on the current path.
struct Step {
    column: u32,
    edges_tried: u32,
}

pub struct PathSearch {
    /// The rows that this pass has entered. None is entered twice, whether or not it led anywhere.
    visited: Vec<bool>,
    visits: usize,
    path: Vec<Step>,
    passes: usize,
}

impl PathSearch {
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self { visited: zeroed(n)?, visits: 0, path: with_capacity(n)?, passes: 0 })
    }

    /// Searches once from each free column. Returns how many found a mate: at least one if any could.
    pub fn augment(&mut self, assignment: &mut Assignment, scratch: &mut [Tight], executor: &Executor) -> usize {
        let n = self.visited.len();
        let table = &mut scratch[..if std::mem::take(&mut self.visits) * VISITED_FOR_TABLE >= n { n } else { 0 }];
        loops::update(executor, table, |columns, table| {
            columns.zip(table).for_each(|(j, tight)| *tight = tight_rows(assignment, j));
        });
        self.visited.fill(false);
        self.passes += 1;
        let mut free = std::mem::take(&mut assignment.columns.free);
        let before = free.len();
        free.retain(|&root| !self.augment_from(root, assignment, table));
        assignment.columns.free = free;
        let rows = &mut assignment.rows;
        rows.free.retain(|&i| rows.mate[i as usize] == NONE);
        before - rows.free.len()
    }

    fn augment_from(&mut self, root: u32, assignment: &mut Assignment, table: &[Tight]) -> bool {
        // Turning round now and then keeps the passes from all making the same detours.
        let backwards = self.passes & 2 != 0;
        self.path.push(Step { column: root, edges_tried: 0 });
        while let Some(step) = self.path.last_mut() {
            let j = step.column as usize;
            let is_new = step.edges_tried == 0;
            let Assignment { costs, rows, columns, tolerance, .. } = &*assignment;
            let next = match table.get(j).filter(|tight| tight[0] != MORE) {
                Some(tight) => {
                    let tight_row = |k: usize| (tight[k] != NONE).then_some(tight[k] as usize);
                    step.advance(tight.len(), tight_row, backwards, &rows.mate, &self.visited)
                }
                None => {
                    let limit = columns.dual[j] + tolerance;
                    let tight_row = |k: usize| {
                        let (i, cost) = costs.edge(j, k);
                        (cost - rows.dual[i] <= limit).then_some(i)
                    };
                    step.advance(costs.degree(j), tight_row, backwards, &rows.mate, &self.visited)
                }
            };
            if is_new {
                self.visits += 1;
                assignment.work += assignment.costs.degree(j);
            }
            let Some(i) = next else {
                self.path.pop();
                continue;
            };
            self.visited[i] = true;
            match assignment.rows.mate[i] {
                NONE => {
                    self.flip_path(i as u32, assignment);
                    return true;
                }
                column => self.path.push(Step { column, edges_tried: 0 }),
            }
        }
        false
    }

    /// Gives each column of the path the row after it, and the last a free `row`.
    fn flip_path(&mut self, mut row: u32, assignment: &mut Assignment) {
        for Step { column, .. } in self.path.drain(..).rev() {
            assignment.rows.mate[row as usize] = column;
            row = std::mem::replace(&mut assignment.columns.mate[column as usize], row);
        }
    }
}

impl Step {
    /// The row to go on to among `edges`: a free one if there is any, and else the next that has not been visited.
    #[inline]
    fn advance(
        &mut self,
        edges: usize,
        tight_row: impl Fn(usize) -> Option<usize>,
        backwards: bool,
        mate: &[u32],
        visited: &[bool],
    ) -> Option<usize> {
        if self.edges_tried == 0
            && let Some(free) = (0..edges).filter_map(&tight_row).find(|&i| mate[i] == NONE)
        {
            return Some(free);
        }
        while (self.edges_tried as usize) < edges {
            let k = self.edges_tried as usize;
            self.edges_tried += 1;
            if let Some(i) = tight_row(if backwards { edges - 1 - k } else { k }).filter(|&i| !visited[i]) {
                return Some(i);
            }
        }
        None
    }
}

/// The search enters a column through its matched edge, and so never needs that.
fn tight_rows(Assignment { costs, rows, columns, tolerance, .. }: &Assignment, j: usize) -> Tight {
    let limit = columns.dual[j] + tolerance;
    let mut tight = [NONE; MOST_TIGHT + 1];
    let mut count = 0;
    for (i, cost) in costs.edges(j) {
        tight[count.min(MOST_TIGHT)] = i as u32;
        count += usize::from((cost - rows.dual[i] <= limit) & (i as u32 != columns.mate[j]));
    }
    tight[count.min(MOST_TIGHT)] = NONE;
    if count > MOST_TIGHT { [MORE; MOST_TIGHT] } else { std::array::from_fn(|k| tight[k]) }
}
