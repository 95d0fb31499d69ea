//! Eigenpairs of K·x = λ·M·x, by block Lanczos on (K − σM)⁻¹M, with their number proved by inertia.
//!
//! All of it works in double precision, in the order of the one analysis that all shifts share.

mod hunt;
mod lanczos;
mod mass;
mod matrices;
mod orthonormal;
mod pairs;
mod pencil;
mod polish;
mod search;
mod slicing;
mod small;
mod space;
mod team;

pub use pencil::{EigenReport, Eigenpairs, Pencil, Wanted};
pub use team::Team;
