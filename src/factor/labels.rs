//! Checks the row labels of pieces that came from a folder, which may hold anything under good checksums.
//!
//! A sweep gives the rows of a subtree to one task, and reads a pivot's row from many once it is solved for. Both are
//! safe only if a piece names rows of its own subtree, each once, and none that an earlier piece has eliminated.

use super::numeric::Factorization;
use super::setup::Setup;
use crate::analysis::Tiling;
use crate::error::Result;
use crate::resources::Budget;
use crate::scalar::Field;
use std::sync::atomic::Ordering::{Acquire, Release};

/// Flips a bit, and returns whether it was clear.
fn flip(bits: &mut [u8], label: u32) -> bool {
    let byte = &mut bits[label as usize / 8];
    let bit = 1 << (label % 8);
    *byte ^= bit;
    *byte & bit != 0
}

impl Factorization {
    /// Reads the ends of the pieces, unless this process has made them or has checked them before.
    pub fn check_labels<W: Field>(&self, setup: &Setup) -> Result<()> {
        if self.has_sound_labels.load(Acquire) {
            return Ok(());
        }
        let structure = setup.structure();
        let tiling = Tiling::new(setup.options.block_width);
        let bytes = structure.n().div_ceil(8);
        let source = &mut **self.source();
        let batch_bytes = source.room_to_stream(Budget::cost(bytes))?;
        let mut buffer = setup.budget.buffer(bytes)?;
        let is_taken = buffer.values_mut::<u8>();
        is_taken.fill(0);
        source.scan_endings(batch_bytes, |resident| {
            for item in resident.items {
                let view = resident.view(structure, item);
                let is_sound = view.is_sound::<W>(structure, &tiling)
                    && view.pivots().iter().chain(view.loose()).all(|&label| flip(is_taken, label));
                if !is_sound {
                    return Err(Self::damage());
                }
                // Later pieces eliminate these.
                for &label in view.loose() {
                    flip(is_taken, label);
                }
            }
            Ok(())
        })?;
        self.has_sound_labels.store(true, Release);
        Ok(())
    }
}
