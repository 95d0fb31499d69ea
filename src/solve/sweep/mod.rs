//! The forward and the backward sweep, as tasks whose sums do not depend on the threads or the budget.

mod backward;
mod division;
mod exchange;
mod forward;
mod groups;
mod kernel;
mod pass;
mod route;
mod stretch;

pub use division::divide;
pub use kernel::Shape;
pub use pass::{Pass, apply_inverse, forward_batch};
pub use route::{Pieces, Route};
