//! What an inversion tells the user.

/// The accuracy and the cost of some entries of the inverse.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct InverseReport {
    /// The largest difference of the checked entries from refined solves, each relative to the largest entry of its
    /// column in the inverse of the equilibrated matrix.
    pub error: f64,
    /// The number of those entries.
    pub checked: usize,
    /// The columns that were solved for, since they have wanted entries outside the pattern of the factor.
    pub solved_columns: usize,
    /// The time of all that, without that of any new factorization.
    pub seconds: f64,
    /// It says so if the entries are less accurate than double precision suggests.
    pub warnings: Vec<String>,
}
