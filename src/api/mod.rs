//! The public types that do the work. They put the stages together, and no stage imports them.

mod dense;
mod factor;
mod factor_solve;
mod queries;
mod refactor;
mod saving;
mod solver;

pub use dense::Dense;
pub use factor::Factor;
pub use queries::{BlockDiagonal, Part};
pub use solver::Solver;
