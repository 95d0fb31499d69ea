//! The number types that a matrix can hold.

use num_complex::Complex;

pub(crate) use oocldl_dense::Field;

/// A type of matrix entry: `f64`, `f32`, `Complex64` or `Complex32`. The trait is sealed, and of its
/// supertraits only `Double`, the 64-bit type of the same kind, is part of the interface.
pub trait Scalar: Field + Sealed {}

/// It cannot be named outside the crate.
pub trait Sealed {}

macro_rules! scalars {
    ($($type:ty),*) => {$(
        impl Scalar for $type {}
        impl Sealed for $type {}
    )*};
}

scalars!(f64, f32, Complex<f64>, Complex<f32>);
