//! An unfinished block that holds memory, and the tasks that update its tiles.
//!
//! The updates of one tile are a chain of tasks, and the chains are independent.

use super::halt::{Control, Halt};
use super::source::{SharedSource, apply_all};
use crate::analysis::Block;
use crate::factor::block::{Context, Tile, stride_of};
use crate::factor::plan::UpdateStep;
use crate::resources::{Buffer, Reservation, TiledBuffer};
use crate::scalar::Field;
use oocldl_executor::{Graph, Task};
use std::sync::{Arc, OnceLock};

/// The memory of a target, once a task has taken it from the system.
#[derive(Clone, Default)]
pub struct Tiles(Arc<OnceLock<TiledBuffer>>);

impl Tiles {
    /// Lends all of it to `work`. No task may have it. Nothing, if the system refused it.
    pub fn with_all<S: Field, R>(&self, work: impl FnOnce(&mut [S]) -> R) -> Option<R> {
        self.0.get().map(|tiles| tiles.with(0..tiles.tiles(), work))
    }

    /// All tasks that had it must have ended. Nothing, if the system refused it.
    pub fn into_buffer(self) -> Option<Buffer> {
        Arc::into_inner(self.0)?.into_inner().map(TiledBuffer::into_buffer)
    }
}

pub struct Target {
    pub tiles: Tiles,
    /// The last task of each tile.
    pub last_tasks: Vec<Task>,
    /// Whether it has had its first update, which starts the tiles from A.
    pub is_assembled: bool,
    tile_rows: usize,
}

/// Sources, with the tasks that make them.
#[derive(Default)]
pub struct Sources {
    pub values: Vec<SharedSource>,
    pub makers: Vec<Task>,
}

impl Target {
    /// Adds a task that allocates `block` from its `reservation`, since page faults are too slow for the caller.
    pub fn new<'env, S: Field>(
        graph: &mut Graph<'env>,
        control: &'env Control,
        block: &Block,
        tile_rows: usize,
        reservation: Reservation,
    ) -> Self {
        let bytes = block.target_bytes(size_of::<S>());
        let tile_bytes = tile_rows * stride_of::<S>(block) * size_of::<S>();
        let tiles = Tiles::default();
        let made = tiles.clone();
        let task = graph.add("allocate", u64::MAX, [], move || match reservation.budget().buffer(bytes) {
            Ok(buffer) => drop(made.0.set(TiledBuffer::new(buffer, bytes, tile_bytes))),
            Err(error) => control.stop_all(Halt::Failed(error)),
        });
        Self { tiles, last_tasks: vec![task; bytes.div_ceil(tile_bytes)], is_assembled: false, tile_rows }
    }

    /// Adds the tasks of one step to the graph, and returns them.
    pub fn update<'env, S: Field>(
        &mut self,
        graph: &mut Graph<'env>,
        context: &'env Context<'env, S>,
        control: &'env Control,
        step: &UpdateStep,
        sources: &Sources,
    ) -> Vec<Task> {
        let target = step.target;
        let assembles = !std::mem::replace(&mut self.is_assembled, true);
        let count = self.last_tasks.len();
        let values: Arc<[SharedSource]> = sources.values.as_slice().into();
        let add_task = |part: usize| {
            let span = part * count / step.tasks..(part + 1) * count / step.tasks;
            let first_row = span.start * self.tile_rows;
            let tiles = self.tiles.clone();
            let values = values.clone();
            let own_span = span.clone();
            let work = move || {
                let Some(tiles) = tiles.0.get().filter(|_| control.is_useful(target)) else { return };
                tiles.with(own_span, |data| {
                    context.scratch.with(|workspace| {
                        let mut tile = Tile::new(context, workspace, target, first_row, data);
                        if assembles {
                            tile.assemble();
                        }
                        apply_all(&values, target, &mut tile);
                    });
                });
            };
            let after = self.last_tasks[span.clone()].iter().chain(&sources.makers);
            let task = graph.add("update", step.priority, after, work);
            self.last_tasks[span].fill(task.clone());
            task
        };
        (0..step.tasks).map(add_task).collect()
    }
}
