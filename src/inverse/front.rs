//! A front: the upper triangle of a dense part of Z, in *panels* of columns.
//!
//! A panel has all rows down to its own, and lies by rows. Its *tiles* are the rows of one panel each. It is cut into
//! *parts* of whole tiles, which move to the store one by one.

use crate::dense::SLACK;
use crate::error::Result;
use crate::resources::{Budget, Buffer, Lease, Stored};
use crate::scalar::Field;
use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Arc;

/// Up to this order a front is on the heap: there are too many such for the lock of the ledger.
const SMALL_ORDER: usize = 96;
/// The lists of a front, and those that making it takes, for each row.
pub const LIST_BYTES: usize = 24;
/// The same for each part.
const PART_BYTES: usize = 128;

/// A row of the matrix, and its place in a front.
#[derive(Clone, Copy)]
pub struct Place {
    pub label: u32,
    pub index: u32,
}

/// The rows of a front.
pub struct Rows {
    /// By descending labels.
    pub places: Vec<Place>,
    /// Where each panel starts, and the last ends.
    bounds: Vec<usize>,
    _lease: Option<Lease>,
}

impl Rows {
    pub fn none() -> Self {
        Self { places: Vec::new(), bounds: vec![0], _lease: None }
    }

    /// In panels of this `width`. It will grow to `final_order`.
    pub fn new(mut places: Vec<Place>, width: usize, final_order: usize, budget: &Budget) -> Result<Self> {
        let lease = (final_order > SMALL_ORDER).then(|| budget.lease(Self::bytes(final_order))).transpose()?;
        let order = places.len();
        places.reserve_exact(final_order - order);
        Ok(Self { places, bounds: (0..order).step_by(width).chain([order]).collect(), _lease: lease })
    }

    /// What they take from the ledger.
    pub fn bytes(order: usize) -> usize {
        order * (size_of::<Place>() + size_of::<u32>())
    }

    pub fn order(&self) -> usize {
        self.places.len()
    }

    pub fn panels(&self) -> usize {
        self.bounds.len() - 1
    }

    /// The columns of a panel, which are also the rows of a tile.
    #[inline]
    pub fn of_panel(&self, panel: usize) -> Range<usize> {
        self.of_panels(panel..panel + 1)
    }

    #[inline]
    pub fn of_panels(&self, panels: Range<usize>) -> Range<usize> {
        self.bounds[panels.start]..self.bounds[panels.end]
    }

    #[inline]
    pub fn panel_of(&self, index: usize) -> usize {
        self.bounds.partition_point(|&bound| bound <= index) - 1
    }

    #[inline]
    pub fn index_of(&self, label: u32) -> Option<usize> {
        let place = self.places.binary_search_by(|place| label.cmp(&place.label)).ok()?;
        Some(self.places[place].index as usize)
    }

    pub fn push_panel(&mut self, labels: &[u32]) {
        let order = self.order();
        let largest = labels.iter().copied().max().unwrap_or(0);
        let unsorted = self.places.partition_point(|place| place.label > largest);
        self.places.extend(labels.iter().zip(order as u32..).map(|(&label, index)| Place { label, index }));
        self.places[unsorted..].sort_unstable_by_key(|place| Reverse(place.label));
        self.bounds.push(self.places.len());
    }

    /// The tiles of a part of `panel` that starts at the `first`, with up to so many `values`, or one tile.
    pub fn tiles_of_part(&self, panel: usize, first: usize, values: usize) -> Range<usize> {
        let end_row = self.bounds[first].saturating_add(values / self.of_panel(panel).len());
        first..self.panel_of(end_row).clamp(first + 1, panel + 1)
    }
}

pub enum Values<S> {
    Heap(Vec<S>),
    Ledger(Buffer),
    Stored(Arc<Stored>),
}

pub struct Part<S> {
    pub panel: usize,
    pub tiles: Range<usize>,
    pub values: Values<S>,
}

impl<S: Field> Part<S> {
    /// With any contents.
    pub fn new(rows: &Rows, panel: usize, tiles: Range<usize>, budget: &Budget) -> Result<Self> {
        let len = Self::len(rows, panel, &tiles);
        let values = match rows.of_panel(panel).end <= SMALL_ORDER {
            true => Values::Heap(vec![S::zero(); len]),
            false => Values::Ledger(budget.aligned_buffer(len * size_of::<S>())?),
        };
        Ok(Self { panel, tiles, values })
    }

    pub fn len(rows: &Rows, panel: usize, tiles: &Range<usize>) -> usize {
        rows.of_panels(tiles.clone()).len() * rows.of_panel(panel).len() + SLACK
    }

    /// It must be in memory.
    #[inline]
    pub fn values(&self) -> &[S] {
        match &self.values {
            Values::Heap(values) => values,
            Values::Ledger(buffer) => buffer.values(),
            Values::Stored(_) => &[],
        }
    }

    #[inline]
    pub fn values_mut(&mut self) -> &mut [S] {
        match &mut self.values {
            Values::Heap(values) => values,
            Values::Ledger(buffer) => buffer.values_mut(),
            Values::Stored(_) => &mut [],
        }
    }

    pub fn stored(&self) -> Option<&Arc<Stored>> {
        if let Values::Stored(stored) = &self.values { Some(stored) } else { None }
    }
}

/// A tile and the rest of its part, if it is among some `parts`, which are in order.
#[inline]
pub fn tile_among<'a, S: Field>(parts: &'a [Part<S>], rows: &Rows, tile: usize, panel: usize) -> Option<&'a [S]> {
    let place = parts.partition_point(|part| (part.panel, part.tiles.end) <= (panel, tile));
    let part = parts.get(place).filter(|part| part.panel == panel && part.tiles.start <= tile)?;
    Some(&part.values()[rows.of_panels(part.tiles.start..tile).len() * rows.of_panel(panel).len()..])
}

/// A bound on the memory of the `columns` of a front, in whole panels of up to `width`, for values of `size` bytes.
pub fn panel_bytes(columns: Range<usize>, width: usize, size: usize) -> usize {
    let padding = if columns.end <= SMALL_ORDER { 0 } else { Budget::cost(1) };
    // A panel is one column short if it would part a pair.
    let panels = columns.len().div_ceil(width - 1);
    let values = columns.len() * (columns.start + columns.end + width.min(columns.len())).div_ceil(2);
    values.saturating_mul(size) + panels * (SLACK * size + PART_BYTES + padding) + columns.len() * LIST_BYTES
}

pub struct Front<S> {
    pub rows: Rows,
    /// By panels, and then by tiles.
    pub parts: Vec<Part<S>>,
}
