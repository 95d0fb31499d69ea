//! Brings a matrix in under the budget: into memory if its analysis will fit beside it, and else into the store.

mod builder;
mod file;

pub use builder::MatrixBuilder;
pub use file::{read_matrix, read_pattern};

use crate::analysis::ordering_bytes;
use crate::error::{Error, Result, Stage};
use crate::io::MatrixSize;
use crate::matrix::{Assembler, Spill, SymmetricMatrix, memory_bytes, stored_bytes};
use crate::options::Options;
use crate::scalar::{Field, Scalar};

impl<T: Scalar> SymmetricMatrix<T> {
    /// A copy in temporary files, in the store of `options`. If it is stored already, the copy shares its files.
    ///
    /// # Errors
    /// A usage error for a bad option, and a storage error.
    pub fn stored(&self, options: &Options) -> Result<Self> {
        options.validate()?;
        if self.is_stored() { Ok(self.clone()) } else { self.stored_on(&options.disk()) }
    }
}

/// Says where to assemble entries, or refuses them with a budget that is sure to get through the analysis.
fn admit<T: Field>(MatrixSize { n, listed, buffers }: MatrixSize, options: &Options) -> Result<Option<Spill>> {
    let entries = listed.min(n.saturating_mul(n + 1) / 2);
    let budget = options.memory_budget();
    let [least, most] = ordering_bytes(n, entries, options);
    let total = |reading: usize, matrix: usize, ordering: usize| {
        reading.saturating_add(buffers).max(matrix.saturating_add(ordering)).saturating_add(options.reserved)
    };
    let in_memory = total(Assembler::<T>::peak_bytes(n, listed), memory_bytes::<T>(n, entries), most);
    let spilling = Assembler::<T>::spilling_bytes(n, listed);
    if in_memory <= budget {
        Ok(None)
    } else if total(spilling, stored_bytes::<T>(n, entries, 0), least) <= budget {
        Ok(Some(Spill { disk: options.disk(), bytes: budget - options.reserved - buffers }))
    } else {
        let in_the_store = total(spilling, stored_bytes::<T>(n, entries, n.min(entries)), most);
        Err(Error::budget(Stage::Analyse, budget, in_memory.min(in_the_store)))
    }
}
