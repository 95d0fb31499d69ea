//! The structure of a factorization with a *border*: some kept variables that come last, and are never eliminated.
//!
//! The other variables keep their blocks, each of which gains the kept rows of its subtree. The kept ones are one dense
//! supernode above all roots.

use super::structure::{Block, NONE, Structure, flops};
use crate::error::Result;
use crate::resources::fallible::{collected, filled, with_capacity};
use std::ops::Range;

/// An entry between a column of the analysis and a kept variable.
#[derive(Clone, Copy)]
pub struct Coupling<W> {
    pub column: u32,
    pub kept: u32,
    pub value: W,
}

/// What a bordered factorization will take.
#[derive(Clone, Copy)]
pub struct BorderSize {
    /// The length of its row lists.
    pub rows: usize,
    /// Those of the blocks that are eliminated.
    pub flops: f64,
}

/// The border of one analysis.
pub struct Border<'a, W> {
    interior: &'a Structure,
    /// By columns. Kept variables go by their places here.
    pub entries: Vec<Coupling<W>>,
    /// The place of each kept variable, in the order in which the columns first reach them, so that a subtree has long
    /// runs of them. It is `NONE` for one without entries.
    pub places: Vec<u32>,
    /// The number of places.
    pub count: usize,
}

/// The kept rows of a subtree whose parent has not come yet.
struct Waiting {
    parent: u32,
    rows: Vec<u32>,
}

impl<'a, W: Copy> Border<'a, W> {
    /// The most memory that it takes, with that of [`size`](Self::size).
    pub fn bytes(n: usize, kept: usize, entries: usize) -> usize {
        (n + kept + 3 * entries) * size_of::<u32>() + entries * size_of::<Coupling<W>>()
    }

    /// `entries` are `(variable, kept variable, value)`, for so many `kept` ones.
    pub fn new(interior: &'a Structure, entries: &[(u32, u32, W)], kept: usize) -> Result<Self> {
        let column_of = super::inverse(&interior.order)?;
        let coupling =
            |&(variable, kept, value): &(u32, u32, W)| Coupling { column: column_of[variable as usize], kept, value };
        let mut entries = collected(entries.iter().map(coupling))?;
        entries.sort_unstable_by_key(|entry| (entry.column, entry.kept));
        let mut places = filled(kept, NONE)?;
        let mut count = 0;
        for entry in &mut entries {
            let place = &mut places[entry.kept as usize];
            if *place == NONE {
                *place = count;
                count += 1;
            }
            entry.kept = *place;
        }
        Ok(Self { interior, entries, places, count: count as usize })
    }

    /// Shows `visit` the blocks of each supernode, and its kept rows.
    fn for_each_supernode(&self, mut visit: impl FnMut(Range<usize>, &[u32])) {
        let mut waiting: Vec<Waiting> = Vec::new();
        let mut entries = self.entries.iter().peekable();
        let mut first = 0;
        for (last, block) in self.interior.blocks.iter().enumerate().filter(|(_, block)| !block.chained) {
            let mut rows =
                waiting.pop_if(|child| child.parent as usize == first).map_or_else(Vec::new, |child| child.rows);
            let inherited = rows.len();
            while let Some(child) = waiting.pop_if(|child| child.parent as usize == first) {
                rows.extend(child.rows);
            }
            while let Some(entry) = entries.next_if(|entry| entry.column < block.columns().end) {
                rows.push(entry.kept);
            }
            if rows.len() > inherited {
                rows.sort();
                rows.dedup();
                rows.shrink_to_fit();
            }
            visit(first..last + 1, &rows);
            if block.parent != NONE && !rows.is_empty() {
                waiting.push(Waiting { parent: block.parent, rows });
            }
            first = last + 1;
        }
    }

    pub fn size(&self) -> BorderSize {
        let mut rows = self.count;
        let mut sum = 0;
        self.for_each_supernode(|blocks, kept| {
            let blocks = &self.interior.blocks[blocks];
            rows += blocks[0].below as usize + kept.len();
            sum +=
                blocks.iter().map(|block| flops(block.width as usize, block.below as usize + kept.len())).sum::<u128>();
        });
        BorderSize { rows, flops: sum as f64 }
    }

    /// The memory of the [`structure`](Self::structure).
    pub fn structure_bytes(&self, size: BorderSize, block_width: usize) -> usize {
        let blocks = self.interior.blocks.len() + self.count.div_ceil(block_width);
        Structure::bytes_for(self.interior.n() + self.count, blocks, size.rows)
    }

    pub fn structure(&self, size: BorderSize, block_width: usize) -> Result<Structure> {
        let interior = self.interior;
        let n = interior.n() as u32;
        let end = n + self.count as u32;
        let first_kept = interior.blocks.len() as u32;
        let mut blocks: Vec<Block> = with_capacity(interior.blocks.len() + self.count.div_ceil(block_width))?;
        let mut rows = with_capacity(size.rows)?;
        self.for_each_supernode(|own, kept| {
            let start = rows.len();
            rows.extend(interior.below(own.start).iter().copied().chain(kept.iter().map(|&row| n + row)));
            let first = interior.blocks[own.start];
            blocks.extend(interior.blocks[own].iter().map(|block| Block {
                below: block.below + kept.len() as u32,
                parent: block.parent.min(first_kept),
                rows_start: start + (first.below - block.below) as usize,
                ..*block
            }));
        });
        let start = rows.len();
        rows.extend(n..end);
        for first in (n..end).step_by(block_width) {
            let width = (end - first).min(block_width as u32);
            let below = end - first - width;
            blocks.push(Block {
                first,
                width,
                below,
                parent: if below > 0 { blocks.len() as u32 + 1 } else { NONE },
                first_descendant: 0,
                chained: below > 0,
                rows_start: start + (first + width - n) as usize,
                entries_before: 0,
            });
        }
        let mut entries = 0;
        for block in &mut blocks {
            block.entries_before = entries;
            entries += block.entries();
        }
        let mut order = with_capacity(end as usize)?;
        order.extend(interior.order.iter().copied().chain(n..end));
        let mut block_of = with_capacity(end as usize)?;
        block_of.extend(&interior.block_of);
        block_of.extend((0..self.count).map(|place| first_kept + (place / block_width) as u32));
        Ok(Structure { order, blocks, rows, block_of })
    }
}
