//! What tells one run of the factorization from another: in a checkpoint, and between ranks.

use super::attempt::Attempt;
use super::setup::Setup;
use crate::error::Result;
use crate::matrix::SymmetricMatrix;
use crate::scalar::Field;
use xxhash_rust::xxh3::Xxh3;

impl Setup {
    /// A hash of the order, the scaling, the pivoting and the mapping of one run.
    pub(super) fn identity(&self, attempt: Attempt) -> u64 {
        let structure = self.structure();
        let mut hash = Xxh3::new();
        hash.update(&[attempt.is_single.into(), attempt.positive_definite.into()]);
        [&structure.order, &structure.block_of].into_iter().for_each(|list| hash.update(bytemuck::cast_slice(list)));
        hash.update(bytemuck::cast_slice(&self.scale));
        hash.update(bytemuck::cast_slice(&[attempt.threshold, attempt.zero_tolerance]));
        attempt.compress.into_iter().for_each(|tolerance| hash.update(&tolerance.to_le_bytes()));
        for each in self.part.mapping.assignments.iter().filter(|_| !self.ranks().is_alone()) {
            hash.update(bytemuck::cast_slice(&[each.blocks.start, each.owner, each.group.start, each.group.end]));
        }
        hash.digest()
    }

    /// Fails unless all ranks have this problem, and would take the same decisions about it.
    pub(super) fn agree<W: Field>(&self, matrix: &SymmetricMatrix<W>, attempt: Attempt) -> Result<()> {
        self.ranks().agree("matrices", || matrix.fingerprint())?;
        self.ranks()
            .agree("numerical options or kernels", || Ok(self.identity(attempt) ^ self.options.hash_of_decisions()))
    }
}
