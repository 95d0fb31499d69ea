//! The options that are a choice among names.

use crate::dense::Kernel;
use crate::error::Error;
use std::str::FromStr;

/// How the variables are ordered to keep the factor small.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ordering {
    /// Chosen from the matrix alone, never from the budget or the threads.
    #[default]
    Auto,
    /// The built-in nested dissection, on all threads.
    Dissection,
    /// Nested dissection by METIS, on one thread. Without the default feature `metis`, it is a usage error.
    Metis,
    /// Approximate minimum degree.
    Amd,
    /// Keeps the 2×2 pivots of a maximum-weight matching together; for saddle points.
    Matching,
    /// The matrix's own order.
    Natural,
    /// The variables, counted from 0, in pivot order.
    Given(Vec<usize>),
    /// The same, with pairs that are kept in one block so that they can be 2×2 pivots.
    Paired {
        /// The variables, counted from 0, in pivot order.
        order: Vec<usize>,
        /// The places in `order` where a pair starts.
        pairs: Vec<usize>,
    },
}

impl Ordering {
    /// A user's order and its pairs.
    pub(crate) fn given(&self) -> Option<(&[usize], &[usize])> {
        match self {
            Self::Given(order) => Some((order, &[])),
            Self::Paired { order, pairs } => Some((order, pairs)),
            _ => None,
        }
    }
}

/// How the diagonal scaling S is found. It is always rounded to powers of two.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Scaling {
    /// Chosen from the matrix alone.
    #[default]
    Auto,
    /// The same factor for every row.
    None,
    /// Ruiz's equilibration in the ∞-norm.
    Ruiz,
    /// Ruiz's equilibration in the 1-norm.
    Ruiz1,
    /// Least squares on the logarithms of the entries.
    Log,
    /// From a maximum-weight matching; the best against delays.
    Matching,
    /// One positive factor for each variable.
    Given(Vec<f64>),
}

/// The precision of a factor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// 64-bit reals.
    #[default]
    Double,
    /// 32-bit reals, with no fall-back.
    Single,
    /// 32-bit reals, and 64-bit ones if iteration cannot win the accuracy back.
    Mixed,
}

/// What one triangle of a matrix stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Symmetry {
    /// Itself and its transpose.
    Symmetric,
    /// Itself and its conjugate transpose.
    Hermitian,
}

/// Gives a choice its names, as the command spells them, in both directions.
macro_rules! names {
    ($choice:ident, $what:literal, $($variant:ident $name:literal),* $(; $($given:ident),*)?) => {
        impl $choice {
            /// Its name in options and reports.
            pub fn name(&self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                    $($(Self::$given { .. } => "given",)*)?
                }
            }
        }

        impl FromStr for $choice {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self, Error> {
                match name {
                    $($name => Ok(Self::$variant),)*
                    _ => Err(Error::usage(format!("there is no {} \"{name}\": use one of {}", $what, [$($name),*].join(", ")))),
                }
            }
        }
    };
}

names!(Ordering, "ordering", Auto "auto", Dissection "dissection", Metis "metis", Amd "amd", Matching "matching", Natural "natural"; Given, Paired);
names!(Scaling, "scaling", Auto "auto", None "none", Ruiz "ruiz", Ruiz1 "ruiz1", Log "log", Matching "matching"; Given);
names!(Precision, "precision", Double "double", Single "single", Mixed "mixed");
names!(Symmetry, "symmetry", Symmetric "symmetric", Hermitian "hermitian");
names!(Kernel, "kernel", Auto "auto", Avx512 "avx512", Avx2 "avx2", Neon "neon", Portable "portable", OpenBlas "openblas");
