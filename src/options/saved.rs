//! The options that shape a factor, as it is saved with them.

use super::{DEFAULT_ZERO_TOLERANCE, Options, Ordering, Precision, Scaling};
use crate::archive::{Input, Output, Wire, wire_struct};
use crate::dense::Kernel;
use crate::error::Result;
use xxhash_rust::xxh3::Xxh3;

/// What to do if a folder that is to be written already holds a factor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// A finished factor is an error. An unfinished one is discarded.
    #[default]
    Refuse,
    /// Goes on from the last checkpoint, or takes the finished factor, provided that the matrix and the numerical
    /// options are the same. With neither, it starts afresh.
    Resume,
    /// Replaces a finished factor, once the new one is whole.
    Overwrite,
}

/// Those that a later factorization of the same matrix needs.
pub struct Numerics {
    precision: Option<Precision>,
    threshold: Option<f64>,
    zero_tolerance: f64,
    static_pivot: Option<f64>,
    positive_definite: bool,
    fall_back_to_indefinite: bool,
    block_width: usize,
    compress: Option<f64>,
}

wire_struct!(Numerics {
    precision,
    threshold,
    zero_tolerance,
    static_pivot,
    positive_definite,
    fall_back_to_indefinite,
    block_width
} since 2 { compress });

impl Options {
    pub(crate) fn numerics(&self) -> Numerics {
        let Self {
            precision,
            threshold,
            zero_tolerance,
            static_pivot,
            positive_definite,
            fall_back_to_indefinite,
            block_width,
            compress,
            ..
        } = *self;
        Numerics {
            precision,
            threshold,
            zero_tolerance: zero_tolerance.unwrap_or(DEFAULT_ZERO_TOLERANCE),
            static_pivot,
            positive_definite,
            fall_back_to_indefinite,
            block_width,
            compress,
        }
    }

    pub(crate) fn with_numerics(self, numerics: Numerics) -> Self {
        let Numerics {
            precision,
            threshold,
            zero_tolerance,
            static_pivot,
            positive_definite,
            fall_back_to_indefinite,
            block_width,
            compress,
        } = numerics;
        Self {
            precision,
            threshold,
            zero_tolerance: Some(zero_tolerance).filter(|&size| size != DEFAULT_ZERO_TOLERANCE),
            static_pivot,
            positive_definite,
            fall_back_to_indefinite,
            block_width,
            compress,
            ..self
        }
    }

    /// Of all that can change the factor, the kernel aside.
    pub(crate) fn fingerprint(&self) -> u64 {
        let mut hash = Xxh3::new();
        let names = [self.ordering.name(), self.scaling.name(), self.precision.unwrap_or_default().name()];
        hash.update(names.join(" ").as_bytes());
        let zero_tolerance = self.zero_tolerance.or(Some(DEFAULT_ZERO_TOLERANCE));
        let reals = [self.threshold, zero_tolerance, self.static_pivot].map(|value| value.unwrap_or(-1.0));
        hash.update(bytemuck::cast_slice(&reals));
        hash.update(bytemuck::cast_slice(&[
            usize::from(self.positive_definite) + usize::from(self.is_surely_definite()),
            self.block_width,
            self.merge_threshold.unwrap_or(usize::MAX),
        ]));
        if let Some(tolerance) = self.compress {
            hash.update(&tolerance.to_le_bytes());
        }
        if let Some((order, pairs)) = self.ordering.given() {
            hash.update(bytemuck::cast_slice(order));
            hash.update(bytemuck::cast_slice(pairs));
        }
        if let Scaling::Given(factors) = &*self.scaling {
            hash.update(bytemuck::cast_slice(factors));
        }
        hash.digest()
    }

    /// Of those, and of all else on which ranks must agree.
    pub(crate) fn hash_of_decisions(&self) -> u64 {
        let Self { tolerance, refine, ladder, error_bounds, refuse_singular, .. } = self;
        let others =
            format!("{:?}", (tolerance, refine, ladder, error_bounds, refuse_singular, self.kernel.resolved()));
        xxhash_rust::xxh3::xxh3_64_with_seed(others.as_bytes(), self.fingerprint())
    }
}

/// Choices are saved by name.
macro_rules! by_name {
    ($($type:ty: $name:expr, $parse:expr;)*) => {$(
        impl Wire for $type {
            fn put(&self, out: &mut impl Output) -> Result<()> {
                out.list($name(self).as_bytes())
            }

            fn get(input: &mut impl Input) -> Result<Self> {
                $parse(input.get::<String>()?.as_str()).ok_or_else(|| input.damage("choice of a method"))
            }
        }
    )*};
}

by_name! {
    Precision: Precision::name, |name: &str| name.parse().ok();
    Kernel: Kernel::name, |name: &str| name.parse().ok();
    &'static str: |name: &Self| *name, method_name;
}

/// The name of an ordering or a scaling, as reports hold it.
fn method_name(name: &str) -> Option<&'static str> {
    let ordering = name.parse().ok().as_ref().map(Ordering::name);
    ordering.or(name.parse().ok().as_ref().map(Scaling::name)).or((name == "given").then_some("given"))
}
