//! Where [`Variant::Version1`](crate::Variant::Version1) cuts otherwise. Beside this, its tries take turns with one
//! generator. A test holds its orders to those that the checkpoints were made with.

use super::coarsen::{Level, Size, cluster_by};
use super::flow::Flow;
use crate::random::Random;

pub(super) const FLOW: Flow = Flow { least_stake: 500.0, band_width: 3, extra_rounds: 0 };
/// The arena is divided between halves that both have this many vertices.
pub(super) const LEAST_HALF: usize = 2000;

/// Each member of a cluster has a pass of its own.
pub(super) fn cluster(fine: Level, size: Size, random: &mut Random, cluster_of: &mut [u32]) -> usize {
    cluster_by::<1>(fine, size, random, cluster_of)
}
