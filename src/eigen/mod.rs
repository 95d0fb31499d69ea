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
//! | `pencil` | the public types |

mod definiteness;
mod diagonal;
mod inertia;
mod interval;
mod lanczos;
mod matrices;
mod memory;
mod nearest;
mod null_vectors;
mod orthonormal;
mod pairs;
mod pencil;
mod refine;
mod residual;
mod search;
mod shift;
mod sizes;
mod slicing;
mod small;
mod space;
mod team;

pub use pencil::{EigenReport, Eigenpairs, Pencil, Wanted};
pub use team::Team;
