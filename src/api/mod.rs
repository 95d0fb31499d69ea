//! The public types that do the work. They put the stages together, and no stage imports them.

mod analysis;
mod dense;
mod factor;
mod factor_solve;
mod inverse;
mod pencil;
mod queries;
mod refactor;
mod saving;
mod schur;
mod solver;

pub use analysis::Analysis;
pub use dense::Dense;
pub use factor::Factor;
pub use pencil::Pencil;
pub use queries::{BlockDiagonal, Part};
pub use schur::Schur;
pub use solver::Solver;
