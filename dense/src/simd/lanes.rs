//! The vector operations that the kernels are written in, and their portable form.

use crate::field::Field;

/// A register of reals.
///
/// Every method is unsafe for the same two reasons: the CPU must have the instruction set,
/// and a pointer must be valid for the lanes that the method touches.
pub trait Lanes: Copy {
    type Real: Field;
    const LANES: usize;

    unsafe fn splat(value: Self::Real) -> Self;
    unsafe fn load(from: *const Self::Real) -> Self;
    unsafe fn store(self, to: *mut Self::Real);
    /// The first `count` lanes, and zero in the others.
    unsafe fn load_first(from: *const Self::Real, count: usize) -> Self;
    unsafe fn store_first(self, to: *mut Self::Real, count: usize);
    /// Up to a register of `f32`, converted; `count` may exceed the register.
    unsafe fn load_single(from: *const f32, count: usize) -> Self;
    unsafe fn add(self, other: Self) -> Self;
    unsafe fn sub(self, other: Self) -> Self;
    unsafe fn mul(self, other: Self) -> Self;
    /// `self * factor + addend`.
    unsafe fn mul_add(self, factor: Self, addend: Self) -> Self;
    /// The larger of `self` and `|other|`.
    unsafe fn max_abs(self, other: Self) -> Self;
    /// Zero in the lanes whose magnitude is below `bound`.
    unsafe fn zero_below(self, bound: Self) -> Self;
    /// Exchanges real and imaginary parts.
    unsafe fn swap_pairs(self) -> Self;
    /// Interleaves two registers in items of `parts` lanes.
    unsafe fn zip(self, other: Self, parts: usize) -> (Self, Self);
    unsafe fn largest(self) -> Self::Real;
    unsafe fn sum(self) -> Self::Real;

    /// A hint only: any address will do.
    #[inline(always)]
    unsafe fn prefetch(_address: *const u8) {}

    #[inline(always)]
    unsafe fn constant(value: f64) -> Self {
        Self::splat(Self::Real::from_f64(value))
    }

    /// `even` in the real parts and `odd` in the imaginary parts.
    #[inline(always)]
    unsafe fn alternate(even: f64, odd: f64) -> Self {
        Self::constant(even).zip(Self::constant(odd), 1).0
    }

    /// Up to one register of `T`; `count` is in values and may exceed the register.
    #[inline(always)]
    unsafe fn read<T: Field>(from: *const T, count: usize) -> Self {
        let lanes = count * T::PARTS;
        if lanes >= Self::LANES { Self::load(from.cast()) } else { Self::load_first(from.cast(), lanes) }
    }

    /// The same for values that may be in single precision.
    #[inline(always)]
    unsafe fn read_stored<S: Field>(from: *const S, count: usize) -> Self {
        if size_of::<S::Real>() == size_of::<Self::Real>() {
            Self::read(from, count)
        } else {
            Self::load_single(from.cast(), count * S::PARTS)
        }
    }

    #[inline(always)]
    unsafe fn write<T: Field>(self, to: *mut T, count: usize) {
        let lanes = count * T::PARTS;
        if lanes >= Self::LANES { self.store(to.cast()) } else { self.store_first(to.cast(), lanes) }
    }

    #[inline(always)]
    unsafe fn conjugate_if<T: Field>(self, conjugate: bool) -> Self {
        if T::PARTS == 2 && conjugate { self.mul(Self::alternate(1.0, -1.0)) } else { self }
    }
}

/// One real or complex number, spread out to multiply whole registers.
#[derive(Clone, Copy)]
pub struct Multiplier<V> {
    re: V,
    /// (−im, im) in each pair of lanes; absent for a real type.
    im: Option<V>,
}

impl<V: Lanes> Multiplier<V> {
    #[inline(always)]
    pub unsafe fn new<T: Field>(value: T) -> Self {
        let (re, im) = value.parts();
        Self { re: V::constant(re), im: if T::PARTS == 2 { Some(V::alternate(-im, im)) } else { None } }
    }

    #[inline(always)]
    pub unsafe fn times(self, x: V) -> V {
        self.add_imaginary(x, x.mul(self.re))
    }

    #[inline(always)]
    pub unsafe fn times_plus(self, x: V, addend: V) -> V {
        self.add_imaginary(x, x.mul_add(self.re, addend))
    }

    #[inline(always)]
    unsafe fn add_imaginary(self, x: V, sum: V) -> V {
        match self.im {
            Some(im) => x.swap_pairs().mul_add(im, sum),
            None => sum,
        }
    }
}

/// A 16-byte array, which compilers turn into SSE2 or NEON.
#[derive(Clone, Copy)]
pub struct Portable<R, const N: usize>([R; N]);

impl<R: Field + num_traits::Float, const N: usize> Portable<R, N> {
    #[inline(always)]
    fn each(lane: impl FnMut(usize) -> R) -> Self {
        Self(std::array::from_fn(lane))
    }
}

impl<R: Field + num_traits::Float, const N: usize> Lanes for Portable<R, N> {
    type Real = R;
    const LANES: usize = N;

    #[inline(always)]
    unsafe fn splat(value: R) -> Self {
        Self([value; N])
    }
    #[inline(always)]
    unsafe fn load(from: *const R) -> Self {
        Self(from.cast::<[R; N]>().read())
    }
    #[inline(always)]
    unsafe fn store(self, to: *mut R) {
        to.cast::<[R; N]>().write(self.0)
    }
    #[inline(always)]
    unsafe fn load_first(from: *const R, count: usize) -> Self {
        Self::each(|i| if i < count { *from.add(i) } else { R::zero() })
    }
    #[inline(always)]
    unsafe fn store_first(self, to: *mut R, count: usize) {
        (0..N).filter(|&i| i < count).for_each(|i| *to.add(i) = self.0[i]);
    }
    #[inline(always)]
    unsafe fn load_single(from: *const f32, count: usize) -> Self {
        if count >= N {
            return Self(from.cast::<[f32; N]>().read().map(|lane| R::from_f64(lane.into())));
        }
        Self::each(|i| if i < count { R::from_f64((*from.add(i)).into()) } else { R::zero() })
    }
    #[inline(always)]
    unsafe fn add(self, other: Self) -> Self {
        Self::each(|i| self.0[i] + other.0[i])
    }
    #[inline(always)]
    unsafe fn sub(self, other: Self) -> Self {
        Self::each(|i| self.0[i] - other.0[i])
    }
    #[inline(always)]
    unsafe fn mul(self, other: Self) -> Self {
        Self::each(|i| self.0[i] * other.0[i])
    }
    #[inline(always)]
    unsafe fn mul_add(self, factor: Self, addend: Self) -> Self {
        // Elsewhere a fused multiply-add may be a library call.
        if cfg!(target_arch = "aarch64") {
            Self::each(|i| self.0[i].mul_add(factor.0[i], addend.0[i]))
        } else {
            self.mul(factor).add(addend)
        }
    }
    #[inline(always)]
    unsafe fn max_abs(self, other: Self) -> Self {
        Self::each(|i| if other.0[i].abs() > self.0[i] { other.0[i].abs() } else { self.0[i] })
    }
    #[inline(always)]
    unsafe fn zero_below(self, bound: Self) -> Self {
        Self::each(|i| if self.0[i].abs() < bound.0[i] { R::zero() } else { self.0[i] })
    }
    #[inline(always)]
    unsafe fn swap_pairs(self) -> Self {
        Self::each(|i| self.0[i ^ 1])
    }
    #[inline(always)]
    unsafe fn zip(self, other: Self, parts: usize) -> (Self, Self) {
        let lane = |i: usize| [self, other][i / parts % 2].0[i / (2 * parts) * parts + i % parts];
        (Self::each(lane), Self::each(|i| lane(N + i)))
    }
    #[inline(always)]
    unsafe fn largest(self) -> R {
        self.0.into_iter().fold(R::zero(), R::max)
    }
    #[inline(always)]
    unsafe fn sum(self) -> R {
        self.0.into_iter().fold(R::zero(), |sum, lane| sum + lane)
    }
}
