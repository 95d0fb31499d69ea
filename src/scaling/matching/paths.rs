//! Disjoint augmenting paths of tight edges, by Pothen and Fan's depth-first search with lookahead.

use super::assignment::{Assignment, NONE};
use crate::error::Result;
use crate::resources::fallible::{filled, with_capacity};

/// A column on the current path.
struct Step {
    column: u32,
    edges_tried: u32,
}

pub struct PathSearch {
    /// The rows that this pass has entered. None is entered twice, whether or not it led anywhere.
    visited: Vec<bool>,
    path: Vec<Step>,
    passes: usize,
}

impl PathSearch {
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self { visited: filled(n, false)?, path: with_capacity(n)?, passes: 0 })
    }

    /// Searches once from each free column. Returns how many found a mate: at least one if any could.
    pub fn augment(&mut self, assignment: &mut Assignment) -> usize {
        self.visited.fill(false);
        self.passes += 1;
        let mut free = std::mem::take(&mut assignment.columns.free);
        let before = free.len();
        free.retain(|&root| !self.augment_from(root, assignment));
        assignment.columns.free = free;
        let rows = &mut assignment.rows;
        rows.free.retain(|&i| rows.mate[i as usize] == NONE);
        before - rows.free.len()
    }

    fn augment_from(&mut self, root: u32, assignment: &mut Assignment) -> bool {
        let Assignment { costs, rows, columns, tolerance, work } = assignment;
        // Turning round now and then keeps the passes from all making the same detours.
        let backwards = self.passes & 2 != 0;
        self.path.push(Step { column: root, edges_tried: 0 });
        while let Some(step) = self.path.last_mut() {
            let j = step.column as usize;
            let degree = costs.degree(j);
            let limit = columns.dual[j] + *tolerance;
            let tight = |(i, cost): (usize, i64)| cost - rows.dual[i] <= limit;
            if step.edges_tried == 0 {
                *work += degree;
                if let Some((free_row, _)) = costs.edges(j).find(|&edge| rows.mate[edge.0] == NONE && tight(edge)) {
                    self.visited[free_row] = true;
                    let mut row = free_row as u32;
                    for Step { column, .. } in self.path.drain(..).rev() {
                        rows.mate[row as usize] = column;
                        row = std::mem::replace(&mut columns.mate[column as usize], row);
                    }
                    return true;
                }
            }
            let next = (step.edges_tried as usize..degree)
                .map(|k| (k, costs.edge(j, if backwards { degree - 1 - k } else { k })))
                .find(|&(_, edge)| tight(edge) && !self.visited[edge.0]);
            if let Some((k, (i, _))) = next {
                step.edges_tried = k as u32 + 1;
                self.visited[i] = true;
                self.path.push(Step { column: rows.mate[i], edges_tried: 0 });
            } else {
                self.path.pop();
            }
        }
        false
    }
}
