//! x ← L⁻¹x for a stretch of pieces, left-looking.
//!
//! The rows of a group take the updates from earlier groups in a chain of tasks, in ascending order, and the last of
//! those tasks solves for them. So every row sees what one thread would subtract, in the same order. A task takes about
//! as many groups as all later ones in its chain together: little is left to do when the nearest group has been solved.

use super::groups::{self, Group, Sizes, roots};
use super::kernel::PieceKernel;
use super::stretch::{LOOK_AHEAD, PRIORITY, Stretch};
use crate::factor::View;
use crate::resources::{Graph, Task, loops, trace};
use crate::scalar::Field;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::OnceLock;

/// The groups whose tasks are released together, since a release takes longer than adding a task.
const GROUPS_PER_RELEASE: usize = 8;
/// The updates that are prefetched while one is applied.
const UPDATES_AHEAD: usize = 4;
/// A piece with more entries is taken to reach all its ancestors: to look is cheap beside its arithmetic.
const LARGE_PIECE: usize = 32 << 10;

/// A set of the ancestors of a group, by their depths. Depth 0 stands for all rows beyond the stretch. Depths that
/// differ by a multiple of 128 count as one, which only costs a search that finds nothing.
type Depths = u128;

fn depth_bit(depth: usize) -> Depths {
    1 << (depth % Depths::BITS as usize)
}

/// The pieces of a solved group that have rows past its own.
#[derive(Default)]
struct Sources {
    items: Vec<u32>,
    /// Where each has them, and where any has.
    targets: Vec<Depths>,
    all_targets: Depths,
}

struct Forward<'a, T> {
    stretch: &'a Stretch<'a, T>,
    groups: Vec<Group>,
    sources: Vec<OnceLock<Sources>>,
}

pub fn forward<T: Field>(stretch: &Stretch<T>) {
    if stretch.is_serial() {
        return stretch.kernels.with(|kernel| {
            for item in 0..stretch.items.len() {
                stretch.prefetch(item + LOOK_AHEAD);
                let view = stretch.view(item);
                // SAFETY: no other task is running.
                unsafe { solve_piece(stretch, kernel, &view, view.loose().len(), view.below.len()) };
            }
        });
    }
    trace::step("forward");
    let sizes = Sizes::new(stretch.entries(), stretch.least_entries(), stretch.executor.count());
    let groups = groups::cut(stretch.structure, stretch.blocks(), sizes);
    let sources = groups.iter().map(|_| OnceLock::new()).collect();
    let sweep = Forward { stretch, groups, sources };
    match sweep.groups.len() {
        1 => sweep.solve(0),
        _ => stretch.executor.graph(|graph| sweep.add_tasks(graph)),
    }
    sweep.update_beyond();
}

/// Solves for the pivots, and applies them to the first `loose` and `below` rows.
///
/// # Safety
/// All those rows must be the caller's alone.
#[inline(always)]
unsafe fn solve_piece<T: Field>(
    stretch: &Stretch<T>,
    kernel: &mut PieceKernel<T>,
    view: &View,
    loose: usize,
    below: usize,
) {
    let pivots = view.pivots();
    // SAFETY: the caller vouches for the rows.
    unsafe {
        kernel.load(pivots, stretch.x);
        kernel.forward_triangle(view);
        kernel.store(pivots, stretch.x);
        if loose > 0 {
            kernel.forward_tile(view.loose_tile(0..loose), view.depth(), stretch.x);
        }
        view.tiles(0..below).for_each(|tile| kernel.forward_tile(tile, view.depth(), stretch.x));
    }
}

impl<T: Field> Forward<'_, T> {
    fn add_tasks<'env>(&'env self, graph: &mut Graph<'env>) {
        let groups = &self.groups;
        let mut solved = vec![Task::default(); groups.len()];
        let priority = |group: &Group| PRIORITY + group.depth as u64;
        for (index, group) in groups.iter().enumerate().filter(|(_, group)| group.is_run) {
            solved[index] = graph.add("forward subtrees", priority(group), [], move || self.solve(index));
        }
        let mut first_reaching = 0;
        for (count, (index, group)) in groups.iter().enumerate().filter(|(_, group)| !group.is_run).enumerate() {
            if count % GROUPS_PER_RELEASE == 0 {
                graph.release();
            }
            while first_reaching < index && groups[first_reaching].reach <= group.columns.start {
                first_reaching += 1;
            }
            let mut start = first_reaching.max(group.first_descendant);
            let mut last = Task::default();
            while index - start > 1 {
                let sources = start..index - (1 << (index - start - 1).ilog2());
                start = sources.end;
                let after = roots(groups, sources.clone()).map(|root| &solved[root]).chain([&last]);
                last = graph.add("forward update", priority(group), after, move || {
                    self.update(sources, group.depth, group.columns.clone());
                });
            }
            let after = solved[start..index].iter().chain([&last]);
            solved[index] = graph.add("forward solve", priority(group) + 1, after, move || {
                self.update(start..index, group.depth, group.columns.clone());
                self.solve(index);
            });
        }
    }

    /// Takes a group's rows through its own pieces. They must have had all other updates.
    fn solve(&self, index: usize) {
        let stretch = self.stretch;
        let group = &self.groups[index];
        let mut sources = Sources::default();
        let mut items = stretch.items_of(&group.blocks);
        while !items.is_empty() {
            // A task that holds a kernel must not fork.
            let unfinished = stretch.kernels.with(|kernel| {
                items.find(|&item| {
                    stretch.prefetch(item + LOOK_AHEAD);
                    let view = stretch.view(item);
                    let inside = view.place_of(group.columns.end);
                    let loose = view.loose().len();
                    let is_shared = !group.is_run && loose * view.depth() > 4 * stretch.least_entries();
                    // SAFETY: these rows are the group's own, or were delayed to it by groups that have been solved.
                    unsafe { solve_piece(stretch, kernel, &view, if is_shared { 0 } else { loose }, inside) };
                    if inside < view.below.len() {
                        let targets = self.targets(index, &view, inside);
                        sources.items.push(item as u32);
                        sources.targets.push(targets);
                        sources.all_targets |= targets;
                    }
                    is_shared
                })
            });
            unfinished.into_iter().for_each(|item| self.update_loose(&stretch.view(item)));
        }
        self.sources[index].get_or_init(|| sources);
    }

    /// The ancestors in which a piece has the rows from `place` on.
    fn targets(&self, mut index: usize, view: &View, place: usize) -> Depths {
        if view.below.len() * view.depth() > LARGE_PIECE {
            return Depths::MAX;
        }
        let mut targets = 0;
        let mut rows = &view.below[place..];
        while let Some(&row) = rows.first() {
            index += self.groups[index..].partition_point(|group| group.columns.end <= row);
            let Some(group) = self.groups.get(index) else { return targets | depth_bit(0) };
            targets |= depth_bit(group.depth);
            rows = &rows[rows.partition_point(|&row| row < group.columns.end)..];
        }
        targets
    }

    /// Applies solved groups to some `rows` of their ancestor at `depth`.
    fn update(&self, groups: Range<usize>, depth: usize, rows: Range<u32>) {
        let stretch = self.stretch;
        let target = depth_bit(depth);
        let solved = self.sources[groups].iter().map(|sources| sources.get().expect("the task waits for its sources"));
        let items = solved.filter(|sources| sources.all_targets & target != 0).flat_map(|sources| {
            sources.items.iter().zip(&sources.targets).filter(|(_, set)| *set & target != 0).map(|(&item, _)| item)
        });
        let mut updates = items.filter_map(|item| {
            let view = stretch.view(item as usize);
            let places = view.place_of(rows.start)..view.place_of(rows.end);
            (!places.is_empty()).then(|| {
                view.prefetch(places.clone());
                (view, places)
            })
        });
        // Most updates are short and lie far apart, so several are on their way from memory at a time.
        let mut fetched: VecDeque<_> = updates.by_ref().take(UPDATES_AHEAD).collect();
        stretch.kernels.with(|kernel| {
            while let Some((view, places)) = fetched.pop_front() {
                fetched.extend(updates.next());
                // SAFETY: the tasks that write these rows take turns, and the pivots' rows are final.
                unsafe {
                    kernel.load(view.pivots(), stretch.x);
                    view.tiles(places).for_each(|tile| kernel.forward_tile(tile, view.depth(), stretch.x));
                }
            }
        });
    }

    /// Applies a solved piece to its many loose rows.
    fn update_loose(&self, view: &View) {
        let stretch = self.stretch;
        let count = view.loose().len();
        let step = count.div_ceil(stretch.executor.count()).max(stretch.least_entries().div_ceil(view.depth()));
        stretch.executor.for_each(loops::parts(0..count, step), |places| {
            // SAFETY: the rows are the group's, each task has some of its own, and the pivots' rows are final.
            stretch.kernels.with(|kernel| unsafe {
                kernel.load(view.pivots(), stretch.x);
                kernel.forward_tile(view.loose_tile(places), view.depth(), stretch.x);
            });
        });
    }

    /// Applies all groups to the rows past the stretch, which are cut as those of its tallest root are.
    fn update_beyond(&self) {
        let stretch = self.stretch;
        let all = 0..self.groups.len();
        let first_row = self.groups[all.end - 1].columns.end;
        let rows_of = |root: usize| stretch.structure.below(self.groups[root].blocks.end - 1);
        let sample = roots(&self.groups, all.clone()).map(rows_of).max_by_key(|rows| rows.len()).unwrap_or_default();
        let most = stretch.executor.count().min(sample.len());
        let tasks = (stretch.entries() / stretch.least_entries()).min(most).max(1);
        let bound = |task: usize| match task {
            0 => first_row,
            _ => sample.get(task * sample.len() / tasks).copied().unwrap_or(u32::MAX),
        };
        stretch.executor.for_each(0..tasks, |task| self.update(all.clone(), 0, bound(task)..bound(task + 1)));
    }
}
