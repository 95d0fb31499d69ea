//! Subtrees whose pieces and fronts all fit in memory. They run side by side as far as their memory allows.

use super::context::Context;
use super::front::{Front, Part};
use super::recurrence::NewPanel;
use super::restriction::Restriction;
use super::strip::{Pieces, Strip};
use super::tree::{Children, Tree};
use crate::error::Result;
use crate::resources::locked;
use crate::scalar::Field;
use std::sync::Mutex;

pub struct Subtrees<'a, S> {
    pub context: &'a Context<'a, S>,
    pub tree: &'a Tree,
    pub pieces: &'a Pieces,
}

impl<S: Field> Subtrees<'_, S> {
    /// Inverts the subtrees of some `roots`, each from the front that `start` gives for it, within an `allowance` of bytes
    /// that is enough for any one.
    pub fn invert_all(
        &self,
        mut roots: Vec<usize>,
        allowance: usize,
        start: &(dyn Fn(usize) -> Result<Front<S>> + Sync),
    ) -> Result<()> {
        let nodes = &self.tree.nodes;
        let Some(peak) = roots.iter().map(|&root| nodes[root].peak_bytes).max() else { return Ok(()) };
        self.tree.sort_by_falling_work(&mut roots);
        let executor = self.context.executor_for(roots[1..].iter().map(|&root| nodes[root].work).sum());
        let lanes = (allowance / peak).clamp(1, executor.count().min(roots.len()));
        let waiting = Mutex::new(roots.into_iter());
        let next = || locked(&waiting).next();
        let outcomes = executor.map(0..lanes, |_| {
            let outcome =
                std::iter::from_fn(next).try_for_each(|root| self.invert(root, start(root)?, allowance / lanes));
            outcome.inspect_err(|_| locked(&waiting).by_ref().for_each(drop))
        });
        outcomes.into_iter().collect()
    }

    pub fn restriction(&self, node: usize, parent: &Front<S>) -> Result<Restriction> {
        Restriction::of_pieces(self.context, &parent.rows, self.pieces, self.tree.pieces(node..node + 1))
    }

    fn invert(&self, mut node: usize, mut front: Front<S>, allowance: usize) -> Result<()> {
        loop {
            for piece in self.tree.pieces(node..node + 1).rev() {
                self.add_piece(piece, &mut front)?;
            }
            let Children { others, dominant } = self.tree.children(node);
            let start = |child: usize| self.restriction(child, &front)?.front(self.context, &front);
            self.invert_all(others, allowance.saturating_sub(self.tree.nodes[node].front_bytes), &start)?;
            let Some(child) = dominant else { return Ok(()) };
            front = start(child)?;
            node = child;
        }
    }

    fn add_piece(&self, piece: usize, front: &mut Front<S>) -> Result<()> {
        let mut end = self.pieces.shape(piece).pivots as usize;
        while end > 0 {
            let mut new = NewPanel::new(Strip::new(self.context, self.pieces, piece, end, &mut front.rows)?);
            let panel = new.strip.panel;
            new.parts.push(Part::new(&front.rows, panel, 0..panel + 1, self.context.budget)?);
            front.parts.extend(new.finish(self.context, &front.rows, &front.parts)?);
            end = new.strip.pivots.start;
        }
        Ok(())
    }
}
