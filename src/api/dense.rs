//! The user's types for right-hand sides and solutions.

use crate::error::{Error, Result};
use crate::scalar::Scalar;
use nalgebra::{DMatrix, DVector};

/// One or more columns in memory: a slice, array or `Vec` with the columns end to end, or nalgebra's `DVector` or
/// `DMatrix`. The trait is sealed.
pub trait Dense<T>: Layout<T> {}

/// The access behind [`Dense`]. It cannot be named outside the crate.
pub trait Layout<T> {
    /// The number of rows if the type knows it, and all values by columns.
    fn by_columns(&mut self) -> (Option<usize>, &mut [T]);
}

macro_rules! dense {
    ($type:ty $(, const $length:ident)?: $block:ident => $rows:expr, $values:expr) => {
        impl<T: Scalar $(, const $length: usize)?> Dense<T> for $type {}

        impl<T: Scalar $(, const $length: usize)?> Layout<T> for $type {
            fn by_columns(&mut self) -> (Option<usize>, &mut [T]) {
                let $block = self;
                ($rows, $values)
            }
        }
    };
}

dense!([T]: block => None, block);
dense!([T; N], const N: block => None, block);
dense!(Vec<T>: block => None, block);
dense!(DVector<T>: block => Some(block.nrows()), block.as_mut_slice());
dense!(DMatrix<T>: block => Some(block.nrows()), block.as_mut_slice());

/// The values of right-hand sides for a matrix of order `n`, once their shape and finiteness are checked.
pub(super) fn checked<T: Scalar>(block: &mut (impl Dense<T> + ?Sized), n: usize) -> Result<&mut [T]> {
    match block.by_columns() {
        (Some(rows), _) if rows != n => {
            Err(Error::input(format!("the right-hand side has {rows} rows, but the matrix has order {n}")))
        }
        (_, values) if !values.len().is_multiple_of(n) => Err(Error::input(format!(
            "{} values are no whole number of right-hand sides for a matrix of order {n}",
            values.len()
        ))),
        (_, values) => match values.iter().position(|value| !value.all_finite()) {
            Some(k) => {
                Err(Error::input(format!("row {} of right-hand side {} (counting from 0) is not finite", k % n, k / n)))
            }
            None => Ok(values),
        },
    }
}
