//! A factorization with a border, which leaves −Bᴴ·A⁻¹·B of the matrix [A B; Bᴴ C] in its kept blocks.
//!
//! The kept rows are never pivots, so their scaling is free. They are made so small that no pivot test can see them, and the
//! pivots are those of A alone. Afterwards the pieces lose those rows, and are an ordinary factor of A.

use super::block::{Entries, RowMap};
use super::complement::Complement;
use super::memory::FactorMemory;
use super::pieces::{Item, Piece, record_bytes};
use super::plan::Part;
use super::schedule::Completed;
use super::setup::Setup;
use crate::analysis::{Border, Coupling, Structure, flops, trapezoid};
use crate::error::Result;
use crate::matrix::Cursor;
use crate::resources::fallible::filled;
use crate::resources::{Lease, trace};
use crate::scalar::Field;
use crate::scaling::power_of_two;
use std::ops::Range;

/// The size of the kept rows. Its square is still far from where the kernels neglect a number.
const KEPT_SIZE: f64 = f64::from_bits((1023 - 200) << 52);

/// B, as `(variable, kept variable, value)`.
#[derive(Clone, Copy)]
pub struct Bordering<'a, W> {
    pub entries: &'a [(u32, u32, W)],
    pub kept: usize,
}

pub struct Bordered<W> {
    pub structure: Structure,
    pub part: Part,
    /// What the ledger needs beside the records, if all is to stay in core.
    pub headroom: usize,
    /// The entries of the scaled matrix in the kept rows, by columns.
    entries: Vec<Coupling<W>>,
    places: Vec<u32>,
    /// What brings the entries of each kept row to about 1.
    scale: Vec<f64>,
    _leases: [Lease; 3],
}

impl<W: Field> Bordered<W> {
    /// Nothing, if the budget has no room for its lists and its taller blocks.
    pub fn new(setup: &Setup, bordering: Bordering<W>) -> Result<Option<Self>> {
        let interior = setup.structure();
        let options = &setup.options;
        let lease = |bytes: usize| setup.budget.lease(bytes).ok();
        let lists = Border::<W>::bytes(interior.n(), bordering.kept, bordering.entries.len());
        let Some(for_border) = lease(lists + bordering.kept * size_of::<f64>()) else { return Ok(None) };
        let border = Border::new(interior, bordering.entries, bordering.kept)?;
        let size = border.size();
        let Some(for_structure) = lease(border.structure_bytes(size, options.block_width)) else { return Ok(None) };
        let structure = border.structure(size, options.block_width)?;
        let [own, more] = [interior, &structure]
            .map(|of| FactorMemory::new::<W>(&of.blocks, setup.analysis.needs.has_weak_diagonal, options));
        let outside_ledger = |memory: &FactorMemory| memory.lists + setup.footprint.threads * memory.workspace;
        let for_work = lease(outside_ledger(&more).saturating_sub(outside_ledger(&own)));
        let Some(for_work) = for_work.filter(|_| setup.budget.available() >= more.least) else { return Ok(None) };

        let Border { mut entries, places, count, .. } = border;
        let mut scale = filled(count, 0.0f64)?;
        for Coupling { column, kept, value } in &mut entries {
            *value = value.conjugate_if(setup.hermitian).times(setup.scale[*column as usize]);
            scale[*kept as usize] = scale[*kept as usize].max(value.magnitude());
        }
        scale.iter_mut().for_each(|size| *size = if size.is_normal() { power_of_two(*size).recip() } else { 1.0 });
        entries
            .iter_mut()
            .for_each(|entry| entry.value = entry.value.times(scale[entry.kept as usize]).times(KEPT_SIZE));
        let headroom =
            setup.footprint.headroom + (more.least + 2 * more.largest_block) - (own.least + 2 * own.largest_block);
        let part = Part::new(&structure, 0, 1);
        Ok(Some(Self {
            structure,
            part,
            headroom,
            entries,
            places,
            scale,
            _leases: [for_border, for_structure, for_work],
        }))
    }

    /// By how much its records are longer than those without a border.
    pub fn added_bytes(&self, setup: &Setup) -> usize {
        let [with, without] =
            [&self.structure, setup.structure()].map(|of| record_bytes(of, 0..of.blocks.len(), size_of::<W>()));
        with - without
    }

    /// The entries of the `interior` with those of the kept rows.
    pub fn entries<'a>(&'a self, interior: &'a dyn Entries<W>) -> impl Entries<W> + 'a {
        BorderedEntries { interior, n: (self.structure.n() - self.scale.len()) as u32, border: &self.entries }
    }

    /// Parts what a run has left into the factor of A, with its counts, and the complement.
    pub fn separate(self, setup: &Setup, run: Completed) -> Result<(Completed, Complement)> {
        trace::step("separate");
        let Completed { pieces: mut whole, mut tally, mut phase_reports, resumed_phases } = run;
        let Self { structure, part, entries, places, scale, _leases: leases, .. } = self;
        drop((structure, part, entries, leases));
        let lease = setup.budget.lease(size_of_val(&places[..]) + size_of_val(&scale[..]))?;
        let interior = setup.structure();
        let count = whole.items().partition_point(|item| (item.piece.block as usize) < interior.blocks.len());
        tally.largest_block = 0;
        for Item { piece, .. } in &whole.items()[..count] {
            let [pivots, loose, below] = [piece.pivots, piece.loose, piece.below].map(|count| count as usize);
            let own = interior.blocks[piece.block as usize].below as usize;
            tally.entries -= (pivots * (below - own)) as u64;
            tally.flops -= flops(pivots, loose + below) - flops(pivots, loose + own);
            tally.largest_block = tally.largest_block.max(trapezoid(pivots + loose, own));
        }
        let mut blocks = 0;
        for phase in &mut phase_reports {
            let end = interior.blocks.len().min(blocks + phase.blocks);
            phase.blocks = end - blocks;
            phase.columns = (interior.first_column(end) - interior.first_column(blocks)) as usize;
            blocks = end;
        }

        // The new records take the space that the old ones free.
        let mut factor = whole.like();
        let shortened = |piece: Piece| Piece { below: interior.blocks[piece.block as usize].below, ..piece };
        whole.move_to::<W>(0..count, &mut factor, &shortened)?;
        // Nothing else knows how to make the kept blocks give way.
        whole.make_room(setup.footprint.headroom)?;
        let first = interior.n() as u32;
        let complement = Complement {
            kept: count..whole.items().len(),
            pieces: whole,
            first,
            places,
            scale,
            size: KEPT_SIZE,
            _lease: lease,
        };
        Ok((Completed { pieces: factor, tally, phase_reports, resumed_phases }, complement))
    }
}

struct BorderedEntries<'a, W> {
    interior: &'a dyn Entries<W>,
    /// The order of A.
    n: u32,
    border: &'a [Coupling<W>],
}

impl<W: Field> Entries<W> for BorderedEntries<'_, W> {
    fn scatter(
        &self,
        columns: Range<u32>,
        rows: Range<u32>,
        map: &RowMap,
        cursor: &mut Cursor,
        data: &mut [W],
        stride: usize,
    ) {
        if columns.start >= self.n {
            return;
        }
        self.interior.scatter(columns.clone(), rows.clone(), map, cursor, data, stride);
        let own = self.border[self.border.partition_point(|entry| entry.column < columns.start)..].iter();
        for entry in
            own.take_while(|entry| entry.column < columns.end).filter(|entry| rows.contains(&(self.n + entry.kept)))
        {
            data[map.place(self.n + entry.kept) * stride + (entry.column - columns.start) as usize] = entry.value;
        }
    }

    fn status(&self) -> Result<()> {
        self.interior.status()
    }
}
