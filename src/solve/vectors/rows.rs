//! Scattered access to the rows of a block, for work that touches only some of them at a time.

use super::blocks::{Vector, Vectors};
use crate::error::Result;
use crate::factor::Direction;
use crate::resources::Executor;
use crate::scalar::Field;
use std::marker::PhantomData;
use std::ops::Range;

/// Where the rows of one block lie. Chunks that were not asked for are null.
pub struct Rows<'a, T> {
    starts: Vec<*mut T>,
    shift: u32,
    pub width: usize,
    block: PhantomData<&'a mut [T]>,
}

// SAFETY: it only hands out pointers; every use of one is an unsafe block of its own.
unsafe impl<T: Send> Sync for Rows<'_, T> {}

impl<'a, T> Rows<'a, T> {
    /// All rows of a block that is in one piece.
    pub fn contiguous(values: &'a mut [T], width: usize) -> Self {
        Self { starts: vec![values.as_mut_ptr()], shift: 31, width, block: PhantomData }
    }

    /// The start of a row's `width` values. The row must be one that the present steps named.
    #[inline(always)]
    pub fn row(&self, row: u32) -> *mut T {
        let offset = (row as usize & ((1 << self.shift) - 1)) * self.width;
        self.starts[row as usize >> self.shift].wrapping_add(offset)
    }
}

impl<T: Field> Vectors<T> {
    /// Cuts `0..steps` into stretches whose rows fit in memory together, and gives each to `work`, which may change
    /// the first of the `blocks`. `rows_of` names the rows of a step.
    pub fn by_stretches<const N: usize>(
        &mut self,
        blocks: [&Vector; N],
        steps: usize,
        direction: Direction,
        rows_of: impl Fn(usize, &mut dyn FnMut(&[u32])),
        mut work: impl FnMut(Range<usize>, [Rows<T>; N]),
    ) -> Result<()> {
        let count = self.chunk_count();
        let room = self.quota() / N;
        if count <= room {
            work(0..steps, self.rows(blocks, 0..count)?);
            return Ok(());
        }
        let mut done = 0;
        let mut is_listed = vec![false; count];
        let mut listed = Vec::new();
        while done < steps {
            let mut end = done;
            let mut fitting = 0;
            while end < steps {
                rows_of(if direction == Direction::Forward { end } else { steps - 1 - end }, &mut |rows| {
                    let chunks = rows.iter().map(|&row| row as usize >> self.shift);
                    listed.extend(chunks.filter(|&chunk| !std::mem::replace(&mut is_listed[chunk], true)));
                });
                if listed.len() > room && end > done {
                    break;
                }
                end += 1;
                fitting = listed.len();
            }
            let stretch = if direction == Direction::Forward { done..end } else { steps - end..steps - done };
            work(stretch, self.rows(blocks, listed[..fitting].iter().copied())?);
            listed.drain(..).for_each(|chunk| is_listed[chunk] = false);
            done = end;
        }
        Ok(())
    }

    /// All rows of blocks that fit in memory together, of which the first may be changed.
    pub fn all_rows<const N: usize>(&mut self, executor: &Executor, blocks: [&Vector; N]) -> Result<[Rows<'_, T>; N]> {
        if self.chunks[blocks[0].0..][..self.chunk_count()].iter().any(|chunk| chunk.memory.is_none()) {
            // This shares out the filling with zeros.
            self.update_shared(executor, blocks[0], [], |_, _, []| {})?;
        }
        self.rows(blocks, 0..self.chunk_count())
    }

    /// Gives `work` as many consecutive rows of a block as fit, again and again, as a range and slices of 2^shift rows.
    pub fn by_ranges(
        &mut self,
        block: &Vector,
        mut work: impl FnMut(Range<usize>, &mut [&mut [T]], u32) -> Result<()>,
    ) -> Result<()> {
        let count = self.chunk_count();
        let step = self.quota().max(1);
        for first in (0..count).step_by(step) {
            let chunks = block.0 + first..block.0 + count.min(first + step);
            self.fetch(chunks.clone())?;
            let rows = self.rows_of(first).start..self.rows_of(first + chunks.len() - 1).end;
            self.chunks[chunks.clone()].iter_mut().for_each(|chunk| chunk.stored = None);
            let buffers = self.chunks[chunks].iter_mut().flat_map(|chunk| &mut chunk.memory);
            work(rows, &mut buffers.map(|buffer| buffer.values_mut()).collect::<Vec<_>>(), self.shift)?;
        }
        Ok(())
    }

    fn rows<const N: usize>(
        &mut self,
        blocks: [&Vector; N],
        chunks: impl Iterator<Item = usize> + Clone,
    ) -> Result<[Rows<'_, T>; N]> {
        self.fetch(chunks.clone().flat_map(|chunk| blocks.map(|block| block.0 + chunk)))?;
        chunks.clone().for_each(|chunk| self.chunks[blocks[0].0 + chunk].stored = None);
        Ok(blocks.map(|block| {
            let mut starts = vec![std::ptr::null_mut(); self.chunk_count()];
            for chunk in chunks.clone() {
                if let Some(buffer) = &mut self.chunks[block.0 + chunk].memory {
                    starts[chunk] = buffer.values_mut().as_mut_ptr();
                }
            }
            Rows { starts, shift: self.shift, width: self.width(), block: PhantomData }
        }))
    }
}
