//! x ← L⁻ᴴD⁻¹x for a stretch of pieces.
//!
//! A piece's pivots take its tiles from the last to the first, then its loose rows, and then its triangle. That is the
//! order in which those rows become known. So a group can begin with its far ancestors, in a chain of tasks, and has
//! little left to do when its parent has been solved. Sums stay in x between tasks, and do not depend on the cuts.

use super::groups::{self, Group, Sizes};
use super::kernel::PieceKernel;
use super::stretch::{LOOK_AHEAD, PRIORITY, Stretch};
use crate::factor::View;
use crate::resources::{Graph, Task, loops, trace};
use crate::scalar::Field;
use std::ops::Range;

/// Fewer of a piece's pivots would be only a few cache lines of each row.
const LEAST_PIVOTS: usize = 32;
/// The tasks that are released together, since a release takes longer than adding a task.
const TASKS_PER_RELEASE: usize = 32;

/// What one task does for the pieces of a group: the tiles whose first rows are in a range.
#[derive(Clone, Copy)]
struct Step {
    /// 0 in the last step, which also takes the loose rows and the triangle.
    from_row: u32,
    /// `u32::MAX` in the first step, which also divides by D.
    to_row: u32,
}

impl Step {
    const WHOLE: Self = Self { from_row: 0, to_row: u32::MAX };

    fn is_first(self) -> bool {
        self.to_row == Self::WHOLE.to_row
    }

    fn is_last(self) -> bool {
        self.from_row == Self::WHOLE.from_row
    }

    #[inline(always)]
    fn places(self, view: &View) -> Range<usize> {
        let start = if self.is_last() { 0 } else { view.tile_bound(view.place_of(self.from_row)) };
        let end = if self.is_first() { view.below.len() } else { view.tile_bound(view.place_of(self.to_row)) };
        start..end
    }

    #[inline(always)]
    fn loose_rows(self, view: &View) -> usize {
        if self.is_last() { view.loose().len() } else { 0 }
    }
}

struct Backward<'a, T> {
    stretch: &'a Stretch<'a, T>,
    divides: bool,
    /// A step of one piece with more entries would hold up the other threads, so its pivots are shared out.
    most_entries: usize,
}

/// `divides` says whether D⁻¹ is applied.
pub fn backward<T: Field>(stretch: &Stretch<T>, divides: bool) {
    if stretch.is_serial() {
        return Backward { stretch, divides, most_entries: usize::MAX }.run(0..stretch.items.len(), Step::WHOLE);
    }
    trace::step("backward");
    let threads = stretch.executor.count();
    let entries = stretch.entries();
    let sizes = Sizes::new(entries, stretch.least_entries(), threads);
    let groups = groups::cut(stretch.structure, stretch.blocks(), sizes);
    let sweep = Backward { stretch, divides, most_entries: (entries / threads).max(4 * stretch.least_entries()) };
    match groups.len() {
        1 => sweep.run(0..stretch.items.len(), Step::WHOLE),
        _ => stretch.executor.graph(|graph| sweep.add_tasks(graph, &groups, sizes)),
    }
}

impl<T: Field> Backward<'_, T> {
    fn add_tasks<'env>(&'env self, graph: &mut Graph<'env>, groups: &'env [Group], sizes: Sizes) {
        let mut solved = vec![Task::default(); groups.len()];
        let mut ancestors: Vec<usize> = Vec::new();
        let mut unreleased = 0;
        for (index, group) in groups.iter().enumerate().rev() {
            ancestors.truncate(group.depth - 1);
            // The longest paths start at the separators that are nearest to the root.
            let priority = if group.is_run { PRIORITY } else { PRIORITY + (groups.len() - group.depth) as u64 + 1 };
            let run = move |step: Step| self.run(self.stretch.items_of(&group.blocks), step);
            let mut last = Task::default();
            let mut to_row = Step::WHOLE.to_row;
            for (from_row, awaited) in self.early_steps(groups, index, &ancestors, sizes).into_iter().rev() {
                let after = awaited.map(|ancestor| &solved[ancestor]).into_iter().chain([&last]);
                last = graph.add("backward update", priority, after, move || run(Step { from_row, to_row }));
                to_row = from_row;
                unreleased += 1;
            }
            let name = if group.is_run { "backward subtrees" } else { "backward solve" };
            let after = group.parent.map(|parent| &solved[parent]).into_iter().chain([&last]);
            solved[index] = graph.add(name, priority + 1, after, move || run(Step { from_row: 0, to_row }));
            ancestors.push(index);
            unreleased += 1;
            if unreleased >= TASKS_PER_RELEASE {
                graph.release();
                unreleased = 0;
            }
        }
    }

    /// The first row of each step but the last, ascending, with the ancestor that it waits for: those at the distances
    /// 2, 3, 5, 9 and so on, and then none, for the rows past the stretch. Steps that would be too short are left out.
    fn early_steps(
        &self,
        groups: &[Group],
        index: usize,
        ancestors: &[usize],
        sizes: Sizes,
    ) -> Vec<(u32, Option<usize>)> {
        let group = &groups[index];
        let mut steps = Vec::new();
        if group.is_run || ancestors.is_empty() {
            return steps;
        }
        let distances = std::iter::successors(Some(1), |distance| Some(2 * distance));
        let awaited = distances.map_while(|distance| ancestors.iter().nth_back(distance));
        let starts = awaited.map(|&ancestor| (groups[ancestor].columns.start, Some(ancestor)));
        let beyond = (groups[groups.len() - 1].columns.end, None);
        let rows = self.stretch.structure.below(group.blocks.end - 1);
        let least_rows = (sizes.step / 2).div_ceil(group.columns.len());
        let mut next_place = 0;
        for (from_row, awaited) in starts.chain([beyond]) {
            let place = rows.partition_point(|&row| row < from_row);
            if (place >= next_place || awaited.is_none()) && place + least_rows <= rows.len() {
                steps.push((from_row, awaited));
                next_place = place + 2 * least_rows;
            }
        }
        steps
    }

    /// All rows that the step reads must be final, but for those that its own pieces solve for.
    fn run(&self, items: Range<usize>, step: Step) {
        let stretch = self.stretch;
        let mut items = items.rev();
        while items.len() > 0 {
            // A task that holds a kernel must not fork.
            let large = stretch.kernels.with(|kernel| items.find(|&item| !self.try_alone(kernel, item, step)));
            large.into_iter().for_each(|item| self.share(&stretch.view(item), step));
        }
    }

    /// Takes a piece through a step, unless that is too long for one thread. Returns whether it did.
    #[inline(always)]
    fn try_alone(&self, kernel: &mut PieceKernel<T>, item: usize, step: Step) -> bool {
        let stretch = self.stretch;
        if step.is_last() {
            stretch.prefetch(item.wrapping_sub(LOOK_AHEAD));
        }
        let view = stretch.view(item);
        let places = step.places(&view);
        if (places.len() + step.loose_rows(&view)) * view.depth() > self.most_entries {
            return false;
        }
        let pivots = view.pivots();
        // SAFETY: only earlier pieces read the rows of these pivots, and those wait for this one's last step.
        unsafe {
            kernel.load(pivots, stretch.x);
            if step.is_first() && self.divides {
                kernel.divide(&view);
            }
            self.subtract(kernel, &view, step, places, 0..view.depth());
            if step.is_last() {
                kernel.backward_triangle(&view);
            }
            kernel.store(pivots, stretch.x);
        }
        true
    }

    /// The same by several threads, each with some of the pivots.
    fn share(&self, view: &View, step: Step) {
        let stretch = self.stretch;
        let on_rows_of = |pivots: Range<usize>, work: &dyn Fn(&mut PieceKernel<T>)| {
            let pivots = &view.pivots()[pivots];
            // SAFETY: as in `try_alone`; the tasks below have different pivots.
            stretch.kernels.with(|kernel| unsafe {
                kernel.load(pivots, stretch.x);
                work(kernel);
                kernel.store(pivots, stretch.x);
            });
        };
        let all = 0..view.depth();
        if step.is_first() && self.divides {
            on_rows_of(all.clone(), &|kernel| kernel.divide(view));
        }
        let places = step.places(view);
        let tasks = ((places.len() + step.loose_rows(view)) * view.depth()).div_ceil(self.most_entries);
        let width = view.depth().div_ceil(tasks).next_multiple_of(stretch.executor.grain(LEAST_PIVOTS));
        stretch.executor.for_each(loops::parts(all.clone(), width), |pivots| {
            // SAFETY: the rows that it reads are final.
            on_rows_of(pivots.clone(), &|kernel| unsafe {
                self.subtract(kernel, view, step, places.clone(), pivots.clone());
            });
        });
        if step.is_last() {
            on_rows_of(all, &|kernel| kernel.backward_triangle(view));
        }
    }

    /// Subtracts the step's part of Lᴴx from the `pivots` that the kernel holds.
    ///
    /// # Safety
    /// No other thread may write the rows of that part.
    #[inline(always)]
    unsafe fn subtract(
        &self,
        kernel: &mut PieceKernel<T>,
        view: &View,
        step: Step,
        places: Range<usize>,
        pivots: Range<usize>,
    ) {
        // SAFETY: the caller vouches for the rows.
        let mut subtract = |tile| unsafe { kernel.backward_tile(tile, view.depth(), pivots.clone(), self.stretch.x) };
        view.tiles(places).rev().for_each(&mut subtract);
        if let loose @ 1.. = step.loose_rows(view) {
            subtract(view.loose_tile(0..loose));
        }
    }
}
