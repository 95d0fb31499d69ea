//! The update of a target by a source: C −= A·D·Bᴴ, scattered by rows and by columns.
//!
//! The source's columns seldom fill the target's. They are packed into *windows* of one register,
//! each over consecutive columns of the target with zeros in the gaps, so that the store is a
//! plain vector store. Where that would waste more than it saves, they are packed tightly and
//! scattered from a scratch tile. Both give the same bits.

#[cfg(feature = "openblas")]
use super::openblas::{self, GemmUpdater};
use crate::field::Field;
use crate::operands::{Left, Right, Source, Target};
use crate::pivot::Pivot;
use crate::simd::{Kernels, Product};

/// Rows that go to the kernel at once.
const STRIP: usize = 96;
/// Rows of the scratch tile, and of a step down the diagonal.
const SHORT_STRIP: usize = 24;

/// One thread's room for updates.
pub struct Updater<T> {
    kernels: Kernels<T>,
    packed: Vec<T>,
    zeros: Vec<T>,
    tile: Vec<T>,
    /// For each packed column, the source's row, if any.
    slots: Vec<u32>,
    /// Empty if the columns are packed tightly.
    windows: Vec<u32>,
    #[cfg(feature = "openblas")]
    gemm: Option<GemmUpdater<T>>,
}

const GAP: u32 = u32::MAX;

impl<T: Field> Updater<T> {
    /// The most packed columns for a target of `columns`; the last window may overlap the one before.
    pub(crate) fn most_slots(columns: usize) -> usize {
        (columns + 16).next_multiple_of(256 / size_of::<T>())
    }

    pub fn bytes(columns: usize, depth: usize) -> usize {
        let bytes =
            Self::most_slots(columns) * ((depth + SHORT_STRIP) * size_of::<T>() + 16) + (depth + 16) * size_of::<T>();
        #[cfg(feature = "openblas")]
        let bytes = bytes + GemmUpdater::<T>::bytes(columns, depth);
        bytes
    }

    /// Room for targets of up to `columns` and sources of up to `depth` pivots.
    pub fn new(kernels: Kernels<T>, columns: usize, depth: usize) -> Self {
        let slots = Self::most_slots(columns);
        Self {
            kernels,
            packed: bytemuck::zeroed_vec(slots * depth + 16),
            zeros: bytemuck::zeroed_vec(depth),
            tile: bytemuck::zeroed_vec(slots * SHORT_STRIP),
            slots: Vec::with_capacity(slots),
            windows: Vec::with_capacity(slots),
            #[cfg(feature = "openblas")]
            gemm: kernels.openblas.then(|| GemmUpdater::new(columns, depth)),
        }
    }

    /// Subtracts the source from the target. `columns` ascend, and `row_of` gives the target's row for each of the source's.
    pub fn subtract(
        &mut self,
        source: &Source<T>,
        columns: &[u32],
        row_of: impl Fn(usize) -> usize,
        target: Target<T>,
    ) {
        let depth = source.pivots.len();
        if columns.is_empty() {
            return;
        }
        assert!(source.column_side.len() == columns.len() * depth);
        #[cfg(feature = "openblas")]
        if let Some(gemm) = &mut self.gemm
            && openblas::is_large(source.row_side.len() / depth, columns.len(), depth)
        {
            assert!((columns[columns.len() - 1] as usize) < target.stride);
            return gemm.subtract(source, columns, row_of, target);
        }
        self.lay_out(columns, depth, target.stride);
        let packed = self.pack(source.column_side, source.pivots, source.hermitian);
        // SAFETY: `pack` has filled all slots to that depth.
        unsafe { self.subtract_product(Left::by_rows(source.row_side, depth), packed, columns, row_of, target) };
    }

    /// Subtracts `left`·`right`, for the `columns` and the stride that were last laid out.
    ///
    /// # Safety
    /// `right` must be as deep as `left`, and have a column for every slot.
    #[inline]
    pub(crate) unsafe fn subtract_product(
        &mut self,
        left: Left<T>,
        right: Right<T>,
        columns: &[u32],
        row_of: impl Fn(usize) -> usize,
        target: Target<T>,
    ) {
        let width = self.kernels.width;
        let rows = left.rows;
        let windowed = !self.windows.is_empty();
        let mut c = [std::ptr::null_mut(); STRIP];
        let data = target.data.as_mut_ptr();
        let data_len = target.data.len();
        let mut first = 0;
        while first < rows {
            let on_diagonal = (first as isize) < target.diagonal + columns.len() as isize;
            let count = (rows - first).min(if windowed && !on_diagonal { STRIP } else { SHORT_STRIP });
            let needed = ((first + count) as isize - target.diagonal).clamp(1, columns.len() as isize) as usize;
            let mut job = Product { columns: needed, ..left.times(first, right) };
            let start_of = |i: usize| {
                let start = row_of(first + i) * target.stride;
                assert!(start + target.stride <= data_len);
                data.wrapping_add(start)
            };
            if windowed {
                (0..count).for_each(|i| c[i] = start_of(i));
                let reach = columns[needed - 1];
                let windows =
                    if on_diagonal { self.windows.partition_point(|&w| w <= reach) } else { self.windows.len() };
                job = Product { c: &c[..count], columns: windows * width, windows: &self.windows, ..job };
                // SAFETY: every row was checked, windows end inside a row, and the caller vouches for B.
                unsafe { (self.kernels.product)(&job) };
            } else {
                let tile = &mut self.tile[..count * self.slots.len()];
                tile.fill(T::zero());
                let tile_start = tile.as_mut_ptr();
                (0..count).for_each(|i| c[i] = tile_start.wrapping_add(i * self.slots.len()));
                // SAFETY: the tile has `count` rows of all packed columns, and the caller vouches for B.
                unsafe { (self.kernels.product)(&Product { c: &c[..count], ..job }) };
                for (i, sums) in tile.chunks_exact(self.slots.len()).enumerate() {
                    // SAFETY: `start_of` checked the row, which nothing else borrows.
                    let row = unsafe { std::slice::from_raw_parts_mut(start_of(i), target.stride) };
                    columns[..needed].iter().zip(sums).for_each(|(&column, &sum)| row[column as usize] += sum);
                }
            }
            first += count;
        }
    }

    /// Fills `slots` and `windows`, for products of about this `depth`.
    pub(crate) fn lay_out(&mut self, columns: &[u32], depth: usize, stride: usize) {
        assert!(columns.last().is_some_and(|&last| (last as usize) < stride));
        let width = self.kernels.width;
        self.slots.clear();
        self.windows.clear();
        if stride >= width {
            let mut window_end = 0;
            for (j, &column) in columns.iter().enumerate() {
                if column as usize >= window_end {
                    let start = (column as usize).min(stride - width);
                    window_end = start + width;
                    self.windows.push(start as u32);
                    self.slots.resize(self.slots.len() + width, GAP);
                }
                let slot = self.slots.len() - (window_end - column as usize);
                self.slots[slot] = j as u32;
            }
            // In half cycles for each row.
            let register = depth * T::PARTS + 4;
            if self.windows.len() * register <= columns.len().div_ceil(width) * register + 3 * columns.len() {
                return;
            }
        }
        self.slots.clear();
        self.windows.clear();
        self.slots.extend(0..columns.len() as u32);
        self.slots.resize(columns.len().next_multiple_of(width), GAP);
    }

    /// The number of packed columns, which is whole registers.
    pub(crate) fn slots(&self) -> usize {
        self.slots.len()
    }

    /// Spreads one value for each column over the slots.
    #[inline]
    pub(crate) fn spread(&self, values: &[T], conjugate: bool, out: &mut [T]) {
        if values.len() == self.slots.len() && !(conjugate && T::PARTS == 2) {
            return out.copy_from_slice(values);
        }
        for (to, &slot) in out.iter_mut().zip(&self.slots) {
            *to = values.get(slot as usize).map_or(T::zero(), |value| value.conjugate_if(conjugate));
        }
    }

    /// Packs D·Bᴴ by `slots`.
    pub(crate) fn pack(&mut self, column_side: &[T], pivots: &[Pivot<T>], hermitian: bool) -> Right<T> {
        let depth = pivots.len();
        let panel = self.kernels.panel;
        let skip = self.packed.as_ptr().addr().wrapping_neg() % 64 / size_of::<T>();
        let packed = self.packed[skip..][..self.slots.len().next_multiple_of(panel) * depth].as_mut_ptr();
        let mut rows = [self.zeros[..depth].as_ptr(); 64];
        for (index, slots) in self.slots.chunks(panel).enumerate() {
            for (row, &slot) in rows.iter_mut().zip(slots) {
                *row = if slot == GAP {
                    self.zeros.as_ptr()
                } else {
                    column_side[slot as usize * depth..][..depth].as_ptr()
                };
            }
            // SAFETY: each row has `depth` values, and the slicing above checked the room for all panels.
            unsafe { (self.kernels.pack)(&rows[..slots.len()], pivots, hermitian, packed.add(index * panel * depth)) };
        }
        Right { start: packed, step: panel, panel: panel * depth }
    }
}
