//! The number types that the kernels work on.

use num_complex::Complex;
use std::fmt::Debug;
use std::ops::Neg;

/// The arithmetic of `f64`, `f32` and their complex types.
///
/// A value is `PARTS` reals in a row. Magnitudes are `f64` whatever the type.
pub trait Field: bytemuck::Pod + num_traits::NumAssign + Neg<Output = Self> + Debug + Send + Sync {
    /// The type of the real and of the imaginary part.
    type Real: Field<Real = Self::Real> + num_traits::Float;
    /// The same kind of number in single precision.
    type Single: Field<Real = f32>;
    /// The same kind of number in double precision.
    type Double: Field<Real = f64>;
    /// 1 if real, 2 if complex.
    const PARTS: usize;

    /// Rounds to this type; a real type drops the imaginary part.
    fn from_parts(re: f64, im: f64) -> Self;
    /// The real and the imaginary part.
    fn parts(self) -> (f64, f64);

    /// Rounds a real number to this type.
    #[inline(always)]
    fn from_f64(re: f64) -> Self {
        Self::from_parts(re, 0.0)
    }

    /// Rounds or widens to another type.
    #[inline(always)]
    fn convert<U: Field>(self) -> U {
        let (re, im) = self.parts();
        U::from_parts(re, im)
    }

    /// The complex conjugate if `conjugate` holds, else the value itself.
    #[inline(always)]
    fn conjugate_if(self, conjugate: bool) -> Self {
        let (re, im) = self.parts();
        if Self::PARTS == 2 && conjugate { Self::from_parts(re, -im) } else { self }
    }

    /// The absolute value.
    #[inline(always)]
    fn magnitude(self) -> f64 {
        let (re, im) = self.parts();
        match re * re + im * im {
            _ if Self::PARTS == 1 => re.abs(),
            square if (1e-290..1e290).contains(&square) => square.sqrt(),
            _ => re.hypot(im),
        }
    }

    /// The product with a real number, rounded once.
    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        let (re, im) = self.parts();
        Self::from_parts(re * factor, im * factor)
    }

    /// Whether no part is infinite or NaN.
    #[inline(always)]
    fn all_finite(self) -> bool {
        let (re, im) = self.parts();
        re.is_finite() && im.is_finite()
    }
}

macro_rules! fields {
    ($real:ty) => {
        impl Field for $real {
            type Real = $real;
            type Single = f32;
            type Double = f64;
            const PARTS: usize = 1;

            #[inline(always)]
            fn from_parts(re: f64, _: f64) -> Self {
                re as $real
            }

            #[inline(always)]
            fn parts(self) -> (f64, f64) {
                (self.into(), 0.0)
            }
        }

        impl Field for Complex<$real> {
            type Real = $real;
            type Single = Complex<f32>;
            type Double = Complex<f64>;
            const PARTS: usize = 2;

            #[inline(always)]
            fn from_parts(re: f64, im: f64) -> Self {
                Self::new(re as $real, im as $real)
            }

            #[inline(always)]
            fn parts(self) -> (f64, f64) {
                (self.re.into(), self.im.into())
            }
        }
    };
}

fields!(f32);
fields!(f64);
