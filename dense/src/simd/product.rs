//! The micro-kernel: C −= A·B, with A broadcast as it lies and C's rows anywhere.
//!
//! Every entry is summed from zero in ascending k and then subtracted once, whatever tile it
//! falls in. A complex row of A counts as two real rows, whose sums are combined at the end.

use super::lanes::Lanes;
use crate::field::Field;

/// Real rows in a full tile.
const TILE_ROWS: usize = 6;
const LINE: usize = 64;

/// The operands of C −= A·B.
#[derive(Clone, Copy)]
pub struct Product<'a, T> {
    pub depth: usize,
    /// A(i, k) is at `a + i * a_row + k * a_step`.
    pub a: *const T,
    pub a_row: usize,
    pub a_step: usize,
    pub conjugate_a: bool,
    /// B(k, j) is at `b + k * b_step + j` within a panel; panels lie `b_panel` apart.
    /// B is read in whole registers, so up to a register past its last column.
    pub b: *const T,
    pub b_step: usize,
    pub b_panel: usize,
    /// Where each row of C starts.
    pub c: &'a [*mut T],
    pub columns: usize,
    /// For each register of B's columns, the column of C where it lands; if empty, in place.
    pub windows: &'a [u32],
    /// Whether C ← A·B instead, whatever C held.
    pub overwrites: bool,
}

#[inline(always)]
pub unsafe fn product<T: Field, V: Lanes, const PANEL: usize>(job: &Product<T>) {
    let mut row = 0;
    while row < job.c.len() {
        let real_rows = match (job.c.len() - row) * T::PARTS {
            TILE_ROWS.. => strip::<T, V, TILE_ROWS, PANEL>(job, row),
            4.. => strip::<T, V, 4, PANEL>(job, row),
            2.. => strip::<T, V, 2, PANEL>(job, row),
            _ if T::PARTS == 1 => strip::<T, V, 1, PANEL>(job, row),
            _ => return,
        };
        row += real_rows / T::PARTS;
    }
}

/// `ROWS` real rows across all columns. Returns `ROWS`.
#[inline(always)]
unsafe fn strip<T: Field, V: Lanes, const ROWS: usize, const PANEL: usize>(job: &Product<T>, row: usize) -> usize {
    let width = V::LANES / T::PARTS;
    let registers = job.columns.div_ceil(width);
    // The next strip of A arrives while this one is worked on, a share with each tile.
    let ahead = ROWS == TILE_ROWS && job.a_row == job.depth;
    let share = if ahead {
        (ROWS * job.depth * size_of::<T::Real>() / LINE / registers.div_ceil(PANEL).max(1)).min(48)
    } else {
        0
    };
    let mut next = job.a.wrapping_add((row + ROWS / T::PARTS) * job.a_row).cast::<u8>();
    let mut first = 0;
    let mut b = job.b;
    while first < registers {
        for _ in 0..share {
            V::prefetch(next);
            next = next.wrapping_add(LINE);
        }
        match registers - first {
            1 => tile::<T, V, ROWS, 1>(job, row, first, b),
            2 if PANEL > 2 => tile::<T, V, ROWS, 2>(job, row, first, b),
            3 if PANEL > 3 => tile::<T, V, ROWS, 3>(job, row, first, b),
            _ => tile::<T, V, ROWS, PANEL>(job, row, first, b),
        }
        first += PANEL;
        b = b.wrapping_add(job.b_panel);
    }
    ROWS
}

#[inline(always)]
unsafe fn tile<T: Field, V: Lanes, const ROWS: usize, const REGISTERS: usize>(
    job: &Product<T>,
    row: usize,
    first: usize,
    mut b: *const T,
) {
    let width = V::LANES / T::PARTS;
    let c = job.c.as_ptr().add(row);
    let mut offsets = [0; REGISTERS];
    for v in 0..REGISTERS {
        let scattered = !job.windows.is_empty();
        offsets[v] = if scattered { *job.windows.get_unchecked(first + v) as usize } else { (first + v) * width };
    }
    if job.depth >= 24 {
        for i in 0..ROWS / T::PARTS {
            for offset in offsets {
                V::prefetch((*c.add(i)).wrapping_add(offset).cast());
            }
        }
    }

    let mut a = [std::ptr::null::<V::Real>(); ROWS];
    for i in 0..ROWS {
        a[i] = job.a.add((row + i / T::PARTS) * job.a_row).cast::<V::Real>().add(i % T::PARTS);
    }
    let mut sums = [[V::constant(0.0); REGISTERS]; ROWS];
    let mut at = 0;
    let a_step = job.a_step * T::PARTS;
    let b_step = job.b_step;
    for _ in 0..job.depth {
        let mut columns = [V::constant(0.0); REGISTERS];
        for v in 0..REGISTERS {
            columns[v] = V::load(b.add(v * width).cast());
        }
        for i in 0..ROWS {
            let entry = V::splat(*a[i].add(at));
            for v in 0..REGISTERS {
                sums[i][v] = entry.mul_add(columns[v], sums[i][v]);
            }
        }
        at += a_step;
        b = b.wrapping_add(b_step);
    }

    let last = job.columns - (first + REGISTERS - 1) * width;
    let turn = if job.conjugate_a { V::alternate(1.0, -1.0) } else { V::alternate(-1.0, 1.0) };
    if T::PARTS == 2 {
        for i in 0..ROWS / 2 {
            for v in 0..REGISTERS {
                sums[i][v] = sums[2 * i + 1][v].swap_pairs().mul_add(turn, sums[2 * i][v]);
            }
        }
    }
    if job.overwrites {
        store::<T, V, ROWS, REGISTERS, true>(sums, c, offsets, last);
    } else {
        store::<T, V, ROWS, REGISTERS, false>(sums, c, offsets, last);
    }
}

/// Takes the sums to the rows `c`. The last register has `last` values.
#[inline(always)]
unsafe fn store<T: Field, V: Lanes, const ROWS: usize, const REGISTERS: usize, const OVERWRITES: bool>(
    sums: [[V; REGISTERS]; ROWS],
    c: *const *mut T,
    offsets: [usize; REGISTERS],
    last: usize,
) {
    for i in 0..ROWS / T::PARTS {
        let start = *c.add(i);
        for v in 0..REGISTERS {
            let to = start.add(offsets[v]);
            let count = if v + 1 == REGISTERS { last } else { V::LANES / T::PARTS };
            let result = if OVERWRITES { sums[i][v] } else { V::read(to, count).sub(sums[i][v]) };
            result.write(to, count);
        }
    }
}
