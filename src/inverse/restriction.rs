//! The start of a child's front: its parent's entries in the rows under the child's last piece.

use super::context::Context;
use super::front::{Front, Part, Place, Rows};
use super::strip::Pieces;
use super::tree::rows_under;
use crate::analysis::Block;
use crate::error::Result;
use crate::factor::Factorization;
use crate::scalar::Field;
use std::cmp::Reverse;
use std::ops::Range;

/// The rows keep their order, so the upper triangle comes from the upper triangle.
pub struct Restriction {
    pub rows: Rows,
    /// The place in the parent's front of each.
    in_parent: Vec<u32>,
}

impl Restriction {
    /// For a child whose last `piece` is among `pieces`, and whose front will grow to `final_order`.
    pub fn new<S>(
        context: &Context<S>,
        parent: &Rows,
        pieces: &Pieces,
        piece: usize,
        final_order: usize,
    ) -> Result<Self> {
        let view = pieces.view::<S>(context.structure, piece);
        let mut places = Vec::with_capacity(final_order);
        places.extend(view.below.iter().rev().chain(view.loose()).map(|&label| Place { label, index: 0 }));
        places[view.below.len()..].sort_unstable_by_key(|place| Reverse(place.label));

        let mut rest = &parent.places[..];
        let mut by_parent: Vec<u64> = Vec::with_capacity(places.len());
        for (own, place) in places.iter().enumerate() {
            if rest.first().is_some_and(|next| next.label > place.label) {
                rest = &rest[rest.partition_point(|other| other.label > place.label)..];
            }
            let found = rest.split_off_first().filter(|found| found.label == place.label);
            by_parent.push(u64::from(found.ok_or_else(Factorization::damage)?.index) << u32::BITS | own as u64);
        }
        by_parent.sort_unstable();
        by_parent.iter().zip(0..).for_each(|(&both, index)| places[both as u32 as usize].index = index);
        let in_parent = by_parent.iter().map(|&both| (both >> u32::BITS) as u32).collect();
        Ok(Self { rows: Rows::new(places, context.panel_width, final_order, context.budget)?, in_parent })
    }

    /// The same for a child whose `own` pieces are all among `pieces`.
    pub fn of_pieces<S>(context: &Context<S>, parent: &Rows, pieces: &Pieces, own: Range<usize>) -> Result<Self> {
        let first = pieces.shape(own.start);
        let final_order = (rows_under(&first) + first.pivots as usize).max(rows_under(&pieces.shape(own.end - 1)));
        Self::new(context, parent, pieces, own.end - 1, final_order)
    }

    /// A part for each panel, with any contents.
    pub fn whole_panels<S: Field>(&self, context: &Context<S>) -> Result<Vec<Part<S>>> {
        (0..self.rows.panels()).map(|panel| Part::new(&self.rows, panel, 0..panel + 1, context.budget)).collect()
    }

    /// The child's front, from a `parent` that is all in memory.
    pub fn front<S: Field>(self, context: &Context<S>, parent: &Front<S>) -> Result<Front<S>> {
        let mut parts = self.whole_panels(context)?;
        self.copy(context, &parent.rows, &parent.parts, &mut parts);
        Ok(Front { rows: self.rows, parts })
    }

    /// The parent's panels that have the columns of some of the child's, which are not none.
    pub fn panels_in(&self, parent: &Rows, panels: Range<usize>) -> Range<usize> {
        let columns = self.rows.of_panels(panels);
        let panel_of = |column: usize| parent.panel_of(self.in_parent[column] as usize);
        panel_of(columns.start)..panel_of(columns.end - 1) + 1
    }

    /// Fills in what some of the parent's parts, the `sources`, have of some of the child's.
    pub fn copy<S: Field>(&self, context: &Context<S>, parent: &Rows, sources: &[Part<S>], parts: &mut [Part<S>]) {
        let values: usize = parts.iter().map(|part| part.values().len()).sum();
        context.executor_for(values as u64 * Block::ENTRY_WORK / 4).for_each(parts.iter_mut().rev(), |part| {
            let mut has_diagonal = false;
            for source in of_panels(sources, self.panels_in(parent, part.panel..part.panel + 1)) {
                has_diagonal |= self.copy_part(parent, source, part);
            }
            if has_diagonal {
                let width = self.rows.of_panel(part.panel).len();
                let start = self.rows.of_panels(part.tiles.start..part.panel).len() * width;
                let tile = &mut part.values_mut()[start..];
                for i in 0..width {
                    (0..i).for_each(|j| tile[i * width + j] = tile[j * width + i].conjugate_if(context.hermitian));
                }
            }
        });
    }

    /// Returns whether it has touched the diagonal tile, of which it gives only the upper triangle.
    fn copy_part<S: Field>(&self, parent: &Rows, source: &Part<S>, part: &mut Part<S>) -> bool {
        let within = |own: &Range<usize>, theirs: &Range<usize>| {
            let place = |bound: usize| self.in_parent[own.clone()].partition_point(|&index| (index as usize) < bound);
            own.start + place(theirs.start)..own.start + place(theirs.end)
        };
        let own_columns = self.rows.of_panel(part.panel);
        let own_rows = self.rows.of_panels(part.tiles.clone());
        let their_columns = parent.of_panel(source.panel);
        let their_rows = parent.of_panels(source.tiles.clone());
        let columns = within(&own_columns, &their_columns);
        if columns.is_empty() {
            return false;
        }
        let rows = within(&own_rows, &their_rows);
        let wanted = &self.in_parent[columns.clone()];
        let first = wanted[0] as usize - their_columns.start;
        let is_run = (wanted[wanted.len() - 1] - wanted[0]) as usize == wanted.len() - 1;
        let from = source.values();
        let to = part.values_mut();
        for row in rows.clone() {
            let from = &from[(self.in_parent[row] as usize - their_rows.start) * their_columns.len()..];
            let to = &mut to[(row - own_rows.start) * own_columns.len() + columns.start - own_columns.start..];
            if is_run {
                to[..wanted.len()].copy_from_slice(&from[first..][..wanted.len()]);
            } else {
                to.iter_mut().zip(wanted).for_each(|(to, &column)| *to = from[column as usize - their_columns.start]);
            }
        }
        !rows.is_empty() && rows.end > own_columns.start
    }
}

/// Those of some `parts` that belong to some `panels`.
pub fn of_panels<S>(parts: &[Part<S>], panels: Range<usize>) -> &[Part<S>] {
    let [start, end] = [panels.start, panels.end].map(|bound| parts.partition_point(|part| part.panel < bound));
    &parts[start..end]
}
