//! The analysis as the user has it. What factors with it is beside [`Factor`](crate::Factor) and [`Solver`](crate::Solver).

use crate::analysis::{self, BlockShape, Forecast};
use crate::error::Result;
use crate::matrix::SymmetricMatrix;
use crate::options::{Existing, Options};
use crate::scalar::Scalar;
use std::path::Path;

/// The order and the shape of a factor. It serves any matrix with the pattern that it was made from.
///
/// ```
/// use oocldl::{Analysis, Options, SymmetricMatrix};
///
/// let a = SymmetricMatrix::from_triplets(2, [(0, 0, 2.0), (1, 0, 1.0), (1, 1, 2.0)])?;
/// let options = Options::new();
/// let analysis = Analysis::new(&a, &options)?;
/// assert_eq!(analysis.forecast().factor_entries, 3);
///
/// // The eigenvalues are 1 and 3.
/// for (shift, below) in [(0.0, 0), (2.0, 1), (4.0, 2)] {
///     let factor = analysis.factor(&a.shifted(shift, None)?, &options)?;
///     assert_eq!(factor.inertia().map(|inertia| inertia.negative), Some(below));
/// }
/// # Ok::<(), oocldl::Error>(())
/// ```
#[derive(Clone)]
pub struct Analysis {
    pub(super) inner: analysis::Analysis,
}

impl Analysis {
    /// Orders the matrix and forecasts its factor. The values count only for the orderings `auto` and `matching`.
    ///
    /// # Errors
    /// A usage error for a bad option, an input error for a given order that is no permutation, and a budget error
    /// if the analysis itself does not fit.
    pub fn new<T: Scalar>(matrix: &SymmetricMatrix<T>, options: &Options) -> Result<Self> {
        analysis::Analysis::new(matrix, options).map(|inner| Self { inner })
    }

    /// What factoring will take if nothing is delayed.
    pub fn forecast(&self) -> &Forecast {
        self.inner.forecast()
    }

    /// The variables, counted from 0, in the order that was planned. Pivoting departs from it.
    pub fn order(&self) -> impl ExactSizeIterator<Item = usize> {
        self.inner.order()
    }

    /// The blocks in the order of their elimination. Each phase takes the next few.
    pub fn blocks(&self) -> impl ExactSizeIterator<Item = BlockShape> + DoubleEndedIterator {
        self.inner.blocks()
    }

    /// Saves it in `folder`, so that a later process can factor new values with it.
    ///
    /// ```
    /// use oocldl::{Analysis, Existing, Options, SymmetricMatrix};
    ///
    /// # let folder = tempfile::tempdir().unwrap();
    /// let a = SymmetricMatrix::from_triplets(2, [(0, 0, 2.0), (1, 1, 4.0)])?;
    /// let options = Options::new();
    /// Analysis::new(&a, &options)?.save(&folder, Existing::Refuse)?;
    ///
    /// let mut solver = Analysis::open(&folder, &options)?.solver(a.shifted(3.0, None)?, &options)?;
    /// assert_eq!(solver.solve(&[1.0, 1.0])?, [-1.0, 1.0]);
    /// # Ok::<(), oocldl::Error>(())
    /// ```
    ///
    /// # Errors
    /// A usage error if the folder holds an analysis or a factor, whole or not, and `existing` is not `Overwrite`; and
    /// a storage error.
    pub fn save(&self, folder: impl AsRef<Path>, existing: Existing) -> Result<()> {
        self.inner.save(folder, existing)
    }

    /// Opens an analysis that [`save`](Self::save) wrote. The folder is only read.
    ///
    /// # Errors
    /// A storage error if it is missing, damaged or from a newer version, and a budget error if it does not fit.
    pub fn open(folder: impl AsRef<Path>, options: &Options) -> Result<Self> {
        analysis::Analysis::open(folder, options).map(|inner| Self { inner })
    }
}

impl std::fmt::Debug for Analysis {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.inner.fmt(formatter)
    }
}
