//! The columns of L that give one panel of a front: all of a piece, or some of its pivots.

use super::context::Context;
use super::front::Rows;
use crate::analysis::Structure;
use crate::dense::{Inverter, Pivot, Side, Triangles, triangle};
use crate::error::Result;
use crate::factor::{Batch, Factorization, Piece, View};
use crate::scalar::Field;
use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Arc;

/// Consecutive pieces that are in memory.
#[derive(Clone)]
pub struct Pieces {
    pub first: usize,
    pub batch: Arc<Batch>,
}

impl Pieces {
    pub fn contains(&self, piece: usize) -> bool {
        (self.first..self.first + self.batch.items.len()).contains(&piece)
    }

    pub fn shape(&self, piece: usize) -> Piece {
        self.batch.items[piece - self.first].piece
    }

    #[inline]
    pub fn view<'a, S>(&'a self, structure: &'a Structure, piece: usize) -> View<'a> {
        let item = &self.batch.items[piece - self.first];
        View::new(item.piece, self.batch.bytes(item), size_of::<S>(), structure.below(item.piece.block as usize))
    }
}

pub struct Strip {
    pieces: Pieces,
    piece: usize,
    /// Their places in the piece.
    pub pivots: Range<usize>,
    pub panel: usize,
    /// For each earlier row of the front, its place in the piece: among the pivots, then the loose rows, then the body.
    places: Vec<u32>,
}

impl Strip {
    /// Takes the last pivots before `end`, and adds their panel to `rows`, which are those under them.
    pub fn new<S: Field>(
        context: &Context<S>,
        pieces: &Pieces,
        piece: usize,
        end: usize,
        rows: &mut Rows,
    ) -> Result<Self> {
        let view = pieces.view::<S>(context.structure, piece);
        let d: &[Pivot<S>] = bytemuck::cast_slice(view.d().stored::<S>());
        let start = end.saturating_sub(context.panel_width);
        let start = start + usize::from(start > 0 && d[start - 1].starts_pair());

        let candidates = view.depth() + view.loose().len();
        let mut later: Vec<u32> = (end as u32..candidates as u32).collect();
        let label = |place: u32| match (place as usize).checked_sub(candidates) {
            Some(in_body) => view.below[in_body],
            None => view.labels()[place as usize],
        };
        later.sort_unstable_by_key(|&place| Reverse(label(place)));
        let descending = (candidates as u32..(candidates + view.below.len()) as u32).rev().chain(later);
        let mut places = vec![0; rows.order()];
        let mut is_sound = rows.order() == candidates + view.below.len() - end && start < end;
        for (in_front, place) in rows.places.iter().zip(descending) {
            places[in_front.index as usize] = place;
            is_sound &= in_front.label == label(place);
        }
        if !is_sound {
            return Err(Factorization::damage());
        }
        rows.push_panel(&view.pivots()[start..end]);
        Ok(Self { pieces: pieces.clone(), piece, pivots: start..end, panel: rows.panels() - 1, places })
    }

    pub fn view<'a, S>(&'a self, context: &Context<'a, S>) -> View<'a> {
        self.pieces.view::<S>(context.structure, self.piece)
    }

    pub fn width(&self) -> usize {
        self.pivots.len()
    }

    /// The number of rows under it.
    pub fn height(&self) -> usize {
        self.places.len()
    }

    pub fn triangles<S: Field>(&self, context: &Context<S>) -> Triangles<S> {
        let view = self.view(context);
        let l: &[S] = view.triangle().stored();
        let d: &[Pivot<S>] = bytemuck::cast_slice(view.d().stored::<S>());
        let first = self.pivots.start;
        let row_of_l = |row: usize| &l[triangle(first + row) + first..][..row];
        Triangles::new(&context.kernels, row_of_l, &d[self.pivots.clone()], context.hermitian)
    }

    /// Gives the `inverter` its entries in some `rows` of the front and some of its `columns`.
    pub fn gather<S: Field>(
        &self,
        context: &Context<S>,
        rows: Range<usize>,
        columns: Range<usize>,
        inverter: &mut Inverter<S>,
    ) {
        let view = self.view(context);
        let depth = view.depth();
        let first_column = self.pivots.start + columns.start;
        let top: &[S] = view.triangle().stored();
        let dense: &[S] = view.leading_dense_rows();
        let dense_end = depth + dense.len() / depth;
        let body_start = depth + view.loose().len();
        let places = &self.places[rows];
        inverter.gather(places.len(), columns.len());
        let mut row = 0;
        while let Some(&place) = places.get(row) {
            let place = place as usize;
            if place < dense_end {
                let values = if place < depth { &top[triangle(place)..] } else { &dense[(place - depth) * depth..] };
                inverter.set_row(row, &values[first_column..]);
                row += 1;
                continue;
            }
            let run = places[row..].iter().zip(place..).take_while(|&(&next, expected)| next as usize == expected);
            let start = place - body_start;
            let mut rest = start..start + run.count();
            match view.next_side::<S>(&mut rest) {
                Side::Dense(values) => {
                    values
                        .chunks_exact(depth)
                        .zip(row..)
                        .for_each(|(values, row)| inverter.set_row(row, &values[first_column..]));
                }
                Side::LowRank { tile, rows } => inverter.set_rows(row, &tile, rows, first_column),
            }
            row += rest.start - start;
        }
    }
}
