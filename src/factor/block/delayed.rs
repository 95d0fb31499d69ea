//! Delayed columns on their way to the parent, in slabs that can be parked in the store.

use crate::analysis::{NONE, Structure};
use crate::archive::{Input, Output};
use crate::error::Result;
use crate::resources::{Budget, Buffer, Disk, Lease, Stored};
use crate::scalar::Field;
use std::ops::Range;

/// About how much of a parked slab is read at a time.
const READ_BYTES: usize = 128 << 10;

/// Columns that come from a checkpoint or from another rank go into slabs of about this size, whatever they had.
const SLAB_BYTES: usize = 128 << 10;

enum Place {
    Memory(Buffer),
    Parked(Stored),
}

/// Lines of one length. A line is a candidate's *row* of the active matrix: its column, conjugated if Hermitian.
pub struct Slab {
    pub lines: usize,
    line_bytes: usize,
    place: Place,
}

impl Slab {
    pub fn new<S>(buffer: Buffer, lines: usize, length: usize) -> Self {
        Self { lines, line_bytes: length * size_of::<S>(), place: Place::Memory(buffer) }
    }

    /// The memory that reading parked lines of this length takes.
    pub fn read_cost<S>(length: usize) -> usize {
        Budget::cost((length * size_of::<S>()).max(READ_BYTES) + Stored::MARGIN)
    }

    pub fn is_parked(&self) -> bool {
        matches!(self.place, Place::Parked(_))
    }

    pub fn park(&mut self, disk: &Disk) -> Result<()> {
        if let Place::Memory(buffer) = &self.place {
            self.place = Place::Parked(disk.write(buffer, self.lines * self.line_bytes)?);
        }
        Ok(())
    }

    /// Shows `lines` to `visit` in turn, with their numbers.
    pub fn visit<S: Field>(
        &self,
        lines: Range<usize>,
        budget: &Budget,
        mut visit: impl FnMut(usize, &[S]),
    ) -> Result<()> {
        let mut show = |bytes: &[u8], lines: Range<usize>| {
            lines
                .zip(bytes.chunks_exact(self.line_bytes))
                .for_each(|(index, line)| visit(index, bytemuck::cast_slice(line)));
        };
        match &self.place {
            Place::Memory(buffer) => show(&buffer.values()[lines.start * self.line_bytes..], lines),
            Place::Parked(stored) => {
                let step = (READ_BYTES / self.line_bytes).max(1);
                for first in lines.clone().step_by(step) {
                    let end = lines.end.min(first + step);
                    let covering = stored.covering(first * self.line_bytes..end * self.line_bytes);
                    let mut buffer = budget.aligned_buffer(covering.len())?;
                    stored.read(covering.start, &mut buffer.values_mut()[..covering.len()])?;
                    show(&buffer.values()[first * self.line_bytes - covering.start..], first..end);
                }
            }
        }
        Ok(())
    }
}

/// The columns that one block could not eliminate, fully updated. Each line has an entry for
/// every label, then one for each row below the block.
pub struct Delayed {
    pub block: usize,
    pub labels: Vec<u32>,
    /// Their lines follow the labels.
    pub slabs: Vec<Slab>,
    _bookkeeping: Lease,
}

impl Delayed {
    /// The memory that it holds even when it is parked.
    pub fn bookkeeping(labels: usize) -> usize {
        size_of::<Self>() + size_of::<Slab>() + labels * size_of::<u32>()
    }

    pub fn new(block: usize, labels: Vec<u32>, slabs: Vec<Slab>, budget: &Budget) -> Result<Self> {
        Ok(Self { _bookkeeping: budget.lease(Self::bookkeeping(labels.len()))?, block, labels, slabs })
    }

    /// The block that they are delayed to.
    pub fn parent(&self, structure: &Structure) -> usize {
        structure.blocks[self.block].parent as usize
    }

    fn line_length(structure: &Structure, block: usize, labels: usize) -> usize {
        labels + structure.below(block).len()
    }

    /// The memory that [`write`](Self::write) takes.
    pub fn cost_to_write<S>(&self, structure: &Structure) -> usize {
        let length = Self::line_length(structure, self.block, self.labels.len());
        if self.slabs.iter().any(Slab::is_parked) { Slab::read_cost::<S>(length) } else { 0 }
    }

    pub fn write<S: Field>(&self, budget: &Budget, out: &mut impl Output) -> Result<()> {
        out.put(&self.block)?;
        out.list(&self.labels)?;
        for slab in &self.slabs {
            let mut written = Ok(());
            slab.visit(0..slab.lines, budget, |_, line: &[S]| {
                written = written.clone().and_then(|()| out.values(line))
            })?;
            written?;
        }
        Ok(())
    }

    /// `has_room` is asked to free some bytes before each slab, and says whether that may then stay in memory.
    pub fn read<S: Field>(
        structure: &Structure,
        budget: &Budget,
        disk: &Disk,
        input: &mut impl Input,
        mut has_room: impl FnMut(usize) -> Result<bool>,
    ) -> Result<Self> {
        const WHAT: &str = "list of delayed columns";
        let block: usize = input.get()?;
        input.require(structure.blocks.get(block).is_some_and(|block| block.parent != NONE), WHAT)?;
        let labels: Vec<u32> = input.list(structure.n())?;
        let subtree = structure.subtree_columns(block);
        input.require(!labels.is_empty() && labels.iter().all(|label| subtree.contains(label)), WHAT)?;
        let count = labels.len();
        let length = Self::line_length(structure, block, count);
        let step = (SLAB_BYTES / (length * size_of::<S>())).max(1);
        let mut slabs = Vec::new();
        for lines in (0..count).step_by(step).map(|first| step.min(count - first)) {
            let bytes = lines * length * size_of::<S>();
            let stays = has_room(Budget::cost(bytes) + Self::bookkeeping(count))?;
            let mut buffer = budget.buffer(bytes)?;
            input.fill(&mut buffer.values_mut::<S>()[..lines * length])?;
            let mut slab = Slab::new::<S>(buffer, lines, length);
            if !stays {
                slab.park(disk)?;
            }
            slabs.push(slab);
        }
        Self::new(block, labels, slabs, budget)
    }

    /// Parks the last slab that is in memory. Returns whether there was one.
    pub fn park_one(slabs: &mut [Slab], disk: &Disk) -> Result<bool> {
        slabs.iter_mut().rfind(|slab| !slab.is_parked()).map_or(Ok(false), |slab| slab.park(disk).map(|()| true))
    }
}
