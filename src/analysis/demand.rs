//! What a matrix and its analysis ask of the budget, and the moving of a matrix that does not fit to the store.

use super::approach::{Approach, Needs};
use super::supervariables::Supervariables;
use crate::error::Result;
use crate::matrix::{Fixed, SymmetricMatrix};
use crate::options::Options;
use crate::resources::system;
use crate::scalar::Field;
use crate::scaling::Matching;
use std::borrow::Cow;

/// Bounds on [`Needs::ordering`] from the size alone: if supervariables or a lean order help all they can, and if not.
pub fn ordering_bytes(n: usize, entries: usize, options: &Options) -> [usize; 2] {
    let approach = Approach::plain(&options.ordering);
    let most = approach.needs(n, entries, true).ordering;
    match approach {
        Approach::Graph(..) if Supervariables::may_pay(n, entries) => {
            [Supervariables::BYTES * n, most.saturating_add(Supervariables::BYTES * n)]
        }
        Approach::Graph(method, _) if Approach::may_be_lean(method, n) => {
            let lean = Approach::Lean { method, edges: entries.saturating_sub(n) };
            [lean.needs(n, entries, false).ordering, most]
        }
        _ => [most; 2],
    }
}

/// The sizes that a [`Footprint`](super::Footprint) needs beside the blocks.
#[derive(Clone, Copy, Default)]
pub struct Demand {
    pub entries: usize,
    /// The memory of the matrix as it was given, unless it is stored.
    pub resident: Option<usize>,
    /// That of the matrix in the store, and of reading it into there.
    pub stored: usize,
    pub reading: usize,
    pub analysis: Needs,
    pub scaling: usize,
    /// What else is held throughout.
    pub beside: usize,
    /// What reading the largest piece takes, if the factor is a saved one.
    pub largest_piece: usize,
}

impl Demand {
    pub fn new<T: Field>(a: &SymmetricMatrix<T>, analysis: Needs, scaling: usize) -> Self {
        let matching = if analysis.may_start_again { Matching::workspace(a.n(), a.entries()) } else { 0 };
        Self {
            entries: a.entries(),
            resident: (!a.is_stored()).then(|| a.bytes()),
            stored: a.columns.bytes_if_stored(),
            reading: crate::io::spilling_bytes(a),
            analysis,
            scaling: scaling.max(matching),
            beside: Fixed::bytes(a.fixed.multipliers.len()),
            largest_piece: 0,
        }
    }
}

/// Moves a matrix to the store if it is in memory and not just lent.
pub fn spill<T: Field>(a: &mut Cow<SymmetricMatrix<T>>, options: &Options) -> Result<()> {
    if let Cow::Owned(matrix) = a
        && !matrix.is_stored()
    {
        *matrix = matrix.stored_on(&options.disk())?;
        system::release_free_memory();
    }
    Ok(())
}

/// Whether the budget has `bytes` beside the matrix, which is spilled if that helps.
pub fn make_room<T: Field>(a: &mut Cow<SymmetricMatrix<T>>, bytes: usize, options: &Options) -> Result<bool> {
    let fits = |matrix: usize| options.reserved.saturating_add(matrix).saturating_add(bytes) <= options.memory_budget();
    if !fits(a.bytes()) && fits(a.columns.bytes_if_stored()) {
        spill(a, options)?;
    }
    Ok(fits(a.bytes()))
}
