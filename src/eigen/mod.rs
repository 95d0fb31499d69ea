//! Eigenpairs of K·x = λ·M·x, by block Lanczos on (K − σM)⁻¹M, with their number proved by inertia.
//!
//! All of it works in double precision, in the order of the one analysis that all shifts share. Each file uses only
//! those above it:
//!
//! | files | job |
//! |---|---|
//! | `sizes`, `diagonal`, `matrices` | K and M, the sizes of their rows, and factors of K − σM |
//! | `null_vectors`, `definiteness` | make the pencil regular, and choose the inner product |
//! | `small`, `space`, `residual`, `pairs`, `orthonormal` | dense algebra on blocks of vectors |
//! | `shift`, `lanczos`, `refine` | the iteration at one shift |
//! | `team`, `inertia`, `slicing` | Sturm counts, and the slices that they make of an interval |
//! | `memory`, `search`, `interval`, `nearest` | iterate and lock until the counts are met |
//! | `report` | what the user asks for and gets; `api/pencil.rs` puts all this together |

pub mod definiteness;
mod diagonal;
pub mod inertia;
pub mod interval;
mod lanczos;
pub mod matrices;
pub mod memory;
pub mod nearest;
mod null_vectors;
mod orthonormal;
mod pairs;
mod refine;
mod report;
mod residual;
pub mod search;
mod shift;
mod sizes;
pub mod slicing;
mod small;
pub mod space;
pub mod team;

pub use report::{EigenReport, Eigenpairs, Wanted};
pub use team::Team;
