//! The arithmetic of one block: assemble it, update it, eliminate it, and pass on what is delayed.

mod candidates;
mod delayed;
mod eliminate;
mod entries;
mod row_map;
mod survey;
mod target;
mod windows;

pub(super) use candidates::Candidates;
pub(super) use delayed::{Delayed, Slab};
pub(super) use eliminate::{eliminate_whole, whole_cost};
pub(super) use entries::{Entries, Scaled};
pub(super) use target::{Tile, Touch, stride_of};
pub(super) use windows::{Host, eliminate_in_windows};

use crate::analysis::Structure;
use crate::dense::{Kernels, Rules, Updater};
use crate::matrix::Cursor;
use crate::resources::{Budget, Disk, Scratch};
use crate::scalar::Field;
use row_map::RowMap;

/// What every step of one factorization shares. `S` is the type that it computes and stores.
pub struct Context<'a, S> {
    pub structure: &'a Structure,
    pub entries: &'a dyn Entries<S>,
    pub rules: Rules,
    pub kernels: Kernels<S>,
    pub budget: &'a Budget,
    pub disk: &'a Disk,
    /// The widest block.
    pub block_width: usize,
    /// The most candidates that are eliminated together.
    pub window: usize,
    pub scratch: Scratch<'a, Workspace<S>>,
}

/// One thread's work space.
pub struct Workspace<S> {
    map: RowMap,
    updater: Updater<S>,
    columns: Vec<u32>,
    cursor: Cursor,
}

impl<S: Field> Workspace<S> {
    pub fn new(kernels: Kernels<S>, n: usize, block_width: usize, window: usize) -> Self {
        Self {
            map: RowMap::new(n),
            updater: Updater::new(kernels, block_width, window),
            columns: Vec::new(),
            cursor: Cursor::default(),
        }
    }
}
