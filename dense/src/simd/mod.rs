//! The vector kernels: one source, compiled for each instruction set and picked at run time.
//!
//! All that is below this module is unsafe for the reasons that [`lanes::Lanes`] gives. The
//! loops index arrays of registers and use no closures, which would lose the target features.
#![allow(unsafe_op_in_unsafe_fn, clippy::needless_range_loop)]

mod columns;
mod lanes;
#[cfg(target_arch = "aarch64")]
mod neon;
mod product;
mod qr;
mod sweep;
#[cfg(test)]
pub(crate) mod tests;
mod transpose;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use product::Product;
pub use qr::Qr;
pub use sweep::StoredRows;

use crate::field::Field;
use crate::instruction_set::InstructionSet;
use crate::pivot::Pivot;
use lanes::Portable;
use num_complex::{Complex32, Complex64};
use std::any::Any;

/// The kernels of one instruction set for one type. They can be called once the table exists,
/// as far as the CPU goes; each still needs valid pointers.
#[derive(Clone, Copy, Debug)]
pub struct Kernels<T> {
    /// Values in a register.
    pub width: usize,
    /// Columns in a packed panel.
    pub panel: usize,
    /// Whether large updates go to OpenBLAS.
    #[cfg(feature = "openblas")]
    pub openblas: bool,
    pub product: unsafe fn(&Product<T>),
    pub pack: unsafe fn(&[*const T], &[Pivot<T>], bool, *mut T),
    pub forward_rows: unsafe fn(StoredRows, &[T], &[*mut T]),
    pub backward_rows: unsafe fn(StoredRows, &mut [T], &[*mut T], bool),
    pub forward_triangle: unsafe fn(StoredRows, &mut [T]),
    pub backward_triangle: unsafe fn(StoredRows, &mut [T], bool),
    pub(crate) truncated_qr: unsafe fn(&Qr<T>) -> Option<usize>,
    transpose: unsafe fn(*const T, usize, *mut T, usize, usize, usize),
    largest: unsafe fn(&[T]) -> f64,
    widen: unsafe fn(&[f32], &mut [T]),
    scale: unsafe fn(&mut [T], T),
    combine: unsafe fn(&mut [T], &mut [T], [T; 4]),
}

/// A kernel compiled with `$features`, on the registers that suit `T`.
macro_rules! entry {
    ($features:meta, $file:ident::$kernel:ident $(<$panel:ident>)? ($($name:ident: $type:ty),*) $(-> $result:ty)?) => {{
        #[$features]
        unsafe fn $kernel<T: Field>($($name: $type),*) $(-> $result)? {
            if const { size_of::<T::Real>() == 4 } {
                $file::$kernel::<T, Single $(, $panel)?>($($name),*)
            } else {
                $file::$kernel::<T, Double $(, $panel)?>($($name),*)
            }
        }
        $kernel::<T>
    }};
}

/// A module with the table for one instruction set: its registers of f32 and f64, and how many make a panel.
macro_rules! instruction_set {
    ($name:ident, $features:meta, $single:ty, $double:ty, $panel:expr) => {
        mod $name {
            use super::*;
            type Single = $single;
            type Double = $double;
            const PANEL: usize = $panel;

            pub fn table<T: Field>() -> Kernels<T> {
                let width = size_of::<Double>() / size_of::<T>();
                Kernels {
                    width,
                    panel: PANEL * width,
                    #[cfg(feature = "openblas")]
                    openblas: false,
                    product: entry!($features, product::product<PANEL>(job: &Product<T>)),
                    pack: entry!($features, transpose::pack<PANEL>(l: &[*const T], d: &[Pivot<T>], h: bool, to: *mut T)),
                    transpose: entry!($features,
                        transpose::transpose(from: *const T, f: usize, to: *mut T, t: usize, lines: usize, length: usize)),
                    truncated_qr: entry!($features, qr::truncated_qr(job: &Qr<T>) -> Option<usize>),
                    largest: entry!($features, columns::largest(x: &[T]) -> f64),
                    widen: entry!($features, columns::widen(from: &[f32], to: &mut [T])),
                    scale: entry!($features, columns::scale(x: &mut [T], factor: T)),
                    combine: entry!($features, columns::combine(x: &mut [T], y: &mut [T], m: [T; 4])),
                    forward_rows: entry!($features, sweep::forward_rows(l: StoredRows, x: &[T], y: &[*mut T])),
                    backward_rows: entry!($features, sweep::backward_rows(l: StoredRows, x: &mut [T], y: &[*mut T], h: bool)),
                    forward_triangle: entry!($features, sweep::forward_triangle(l: StoredRows, x: &mut [T])),
                    backward_triangle: entry!($features, sweep::backward_triangle(l: StoredRows, x: &mut [T], h: bool)),
                }
            }
        }
    };
}

fn table_for<T: Field>(set: InstructionSet) -> Kernels<T> {
    match set {
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx512 if set.is_present() => avx512::table(),
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx2 if set.is_present() => avx2::table(),
        #[cfg(target_arch = "aarch64")]
        InstructionSet::Neon if set.is_present() => arm::table(),
        #[cfg(feature = "openblas")]
        InstructionSet::OpenBlas => Kernels { openblas: true, ..table_for(InstructionSet::widest()) },
        _ => portable::table(),
    }
}

/// Shows `visit` the table of each type. It is not generic, so the kernels are compiled once, here, and not again in
/// every crate that calls them.
#[inline(never)]
fn visit_tables(set: InstructionSet, visit: &mut dyn FnMut(&dyn Any)) {
    visit(&table_for::<f64>(set));
    visit(&table_for::<f32>(set));
    visit(&table_for::<Complex64>(set));
    visit(&table_for::<Complex32>(set));
}

impl<T: Field> Kernels<T> {
    /// The kernels for `set`, or the portable ones if this CPU lacks it.
    pub fn new(set: impl Into<InstructionSet>) -> Self {
        let mut own = None;
        visit_tables(set.into(), &mut |table| own = own.or(table.downcast_ref().copied()));
        own.expect("there are four fields")
    }

    /// `to[k * to_stride + i] = from[i * from_stride + k]` for `i < lines`, `k < length`.
    pub fn transpose(
        &self,
        from: &[T],
        from_stride: usize,
        to: &mut [T],
        to_stride: usize,
        lines: usize,
        length: usize,
    ) {
        let to = &mut to[..(length - 1) * to_stride + lines];
        // SAFETY: the slicing above has checked the extent.
        unsafe { self.transpose_to(from, from_stride, to.as_mut_ptr(), to_stride, lines, length) }
    }

    /// As [`transpose`](Self::transpose), to memory that other threads write beside it.
    ///
    /// # Safety
    /// The entries that it writes must be valid, and the caller's alone.
    pub unsafe fn transpose_to(
        &self,
        from: &[T],
        from_stride: usize,
        to: *mut T,
        to_stride: usize,
        lines: usize,
        length: usize,
    ) {
        let from = &from[..(lines - 1) * from_stride + length];
        (self.transpose)(from.as_ptr(), from_stride, to, to_stride, lines, length)
    }

    /// As [`largest`](Self::largest), leaving out entries `q` and `r`, which may be the same.
    pub fn largest_except(&self, column: &[T], q: usize, r: usize) -> f64 {
        let low = q.min(r);
        let high = q.max(r);
        let parts = [&column[..low], &column[high.min(low + 1)..high], &column[high + 1..]];
        parts.into_iter().filter(|part| !part.is_empty()).map(|part| self.largest(part)).fold(0.0, f64::max)
    }

    /// The largest real or imaginary part in magnitude.
    pub fn largest(&self, column: &[T]) -> f64 {
        // SAFETY: it stays inside the slice.
        unsafe { (self.largest)(column) }
    }

    pub fn widen(&self, from: &[T::Single], to: &mut [T]) {
        // SAFETY: it stays inside the shorter slice.
        unsafe { (self.widen)(bytemuck::cast_slice(from), to) }
    }

    /// x ← x·factor, with negligible results set to zero.
    pub fn scale(&self, x: &mut [T], factor: T) {
        // SAFETY: it stays inside the slice.
        unsafe { (self.scale)(x, factor) }
    }

    /// (x y) ← (x y)·M for M given by rows, with negligible results set to zero.
    pub fn combine(&self, x: &mut [T], y: &mut [T], m: [T; 4]) {
        // SAFETY: it stays inside the shorter slice.
        unsafe { (self.combine)(x, y, m) }
    }
}

#[cfg(target_arch = "x86_64")]
instruction_set!(
    avx512,
    target_feature(enable = "avx512f,fma"),
    std::arch::x86_64::__m512,
    std::arch::x86_64::__m512d,
    4
);
#[cfg(target_arch = "x86_64")]
instruction_set!(avx2, target_feature(enable = "avx2,fma"), std::arch::x86_64::__m256, std::arch::x86_64::__m256d, 2);
// Like AVX-512 it has 32 registers, which hold the sums of six rows by four and their operands.
#[cfg(target_arch = "aarch64")]
instruction_set!(
    arm,
    target_feature(enable = "neon"),
    std::arch::aarch64::float32x4_t,
    std::arch::aarch64::float64x2_t,
    4
);
instruction_set!(portable, inline(never), Portable<f32, 4>, Portable<f64, 2>, 2);
// The shapes of AVX-512, so that any CPU tests them.
#[cfg(test)]
instruction_set!(wide, inline(never), Portable<f32, 16>, Portable<f64, 8>, 4);
