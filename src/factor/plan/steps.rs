//! The steps of a phase: factor a group, or apply some finished groups to one target.
//!
//! Every target takes its sources in ascending order, which fixes the bits. Sources are gathered until their update
//! is deep enough to be worth loading the target's tiles for; the sooner the target is needed, the fewer that is.

use super::Grain;
use super::groups::{Group, groups};
use super::part::{Role, Turn};
use crate::analysis::Structure;
use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

#[derive(Debug)]
pub enum Step {
    Update(UpdateStep),
    Factor(FactorStep),
}

#[derive(Debug)]
pub struct UpdateStep {
    pub target: usize,
    /// Groups, ascending.
    pub sources: Vec<usize>,
    /// Among how many tasks the target's tiles are shared.
    pub tasks: usize,
    pub priority: u64,
}

#[derive(Debug)]
pub struct FactorStep {
    /// Groups are numbered in the order of their steps.
    pub number: usize,
    pub group: Group,
    /// The last updates of its blocks, where those are too small for tasks of their own.
    pub updates: Vec<UpdateStep>,
    /// The groups that hold children of its blocks, and so may delay columns to it.
    pub children: Vec<usize>,
    /// How many later updates have it among their sources.
    pub uses: usize,
}

/// What waits for one block.
#[derive(Default)]
struct Waiting {
    sources: Vec<usize>,
    work: u64,
    children: Vec<usize>,
}

pub struct Planner<'a> {
    structure: &'a Structure,
    grain: Grain,
    forest_end: usize,
    groups: Vec<Group>,
    next_group: usize,
    waiting: BTreeMap<usize, Waiting>,
    steps: VecDeque<Step>,
}

impl<'a> Planner<'a> {
    /// With `first_apart`, the forest's first block is a group of its own.
    pub fn new(
        structure: &'a Structure,
        turns: &[Turn],
        forest: Range<usize>,
        first_apart: bool,
        grain: Grain,
    ) -> Self {
        Self {
            structure,
            grain,
            forest_end: forest.end,
            groups: groups(structure, forest, turns, first_apart, &grain),
            next_group: 0,
            waiting: BTreeMap::new(),
            steps: VecDeque::new(),
        }
    }

    /// An update of `target` that takes about this much `work`.
    pub fn update(&self, target: usize, sources: Vec<usize>, work: u64) -> UpdateStep {
        let tasks = self.grain.tasks(&self.structure.blocks[target], work);
        UpdateStep { target, sources, tasks, priority: self.groups[self.group_of(target)].priority + 1 }
    }

    fn group_of(&self, block: usize) -> usize {
        self.groups.partition_point(|group| group.blocks.end <= block)
    }

    fn plan_group(&mut self, number: usize) {
        let group = self.groups[number].clone();
        let mut updates = Vec::new();
        let mut children = Vec::new();
        while let Some(entry) = self.waiting.first_entry().filter(|entry| *entry.key() < group.blocks.end) {
            let (target, waiting) = entry.remove_entry();
            children.extend(waiting.children);
            if !waiting.sources.is_empty() {
                match self.update(target, waiting.sources, waiting.work) {
                    // Within the group it would wait for the blocks before it, and hold up those after.
                    update if waiting.work > self.grain.least_work => self.steps.push_back(Step::Update(update)),
                    // Messages come between a block's updates and its elimination.
                    update if group.role != Role::Factors => self.steps.push_back(Step::Update(update)),
                    update => updates.push(update),
                }
            }
        }
        children.sort_unstable();
        children.dedup();
        let is_own = matches!(group.role, Role::Factors | Role::Receives);
        let uses = if is_own { self.note_targets(number) } else { 0 };
        self.steps.push_back(Step::Factor(FactorStep { number, group, updates, children, uses }));
        self.plan_due_updates(number);
    }

    /// Puts a group in line for each block that it updates, and returns how many those are. The rows of its roots
    /// include those of all its other blocks.
    fn note_targets(&mut self, number: usize) -> usize {
        let structure = self.structure;
        let blocks = self.groups[number].blocks.clone();
        let column_end = structure.first_column(self.forest_end);
        let mut uses = 0;
        let mut end = blocks.end;
        while end > blocks.start {
            let root = &structure.blocks[end - 1];
            let start = blocks.start.max(root.first_descendant as usize);
            // As deep as one piece with the root's rows and half of the entries; the rest do not reach so far.
            let depth = u64::from(root.width).max(structure.entries(start..end) / (2 * root.height() as u64));
            let mut rows = structure.below(end - 1);
            while let Some(&row) = rows.first().filter(|&&row| row < column_end) {
                let target = structure.block_of[row as usize] as usize;
                // It is of a later stretch, and so are its ancestors.
                if self.groups[self.group_of(target)].role == Role::Absent {
                    break;
                }
                let columns = rows.partition_point(|&row| row < structure.first_column(target + 1));
                let waiting = self.waiting.entry(target).or_default();
                waiting.work += update_work(rows.len(), columns, depth) / self.grain.speed_up(root);
                if waiting.sources.last() != Some(&number) {
                    waiting.sources.push(number);
                    uses += 1;
                }
                rows = &rows[columns..];
            }
            if (root.parent as usize) < self.forest_end {
                let children = &mut self.waiting.entry(root.parent as usize).or_default().children;
                children.extend((children.last() != Some(&number)).then_some(number));
            }
            end = start;
        }
        uses
    }

    fn plan_due_updates(&mut self, number: usize) {
        let finished = self.groups[number].blocks.end;
        let is_due = |target: usize, waiting: &Waiting| {
            let Some(&oldest) = waiting.sources.first() else { return false };
            let groups_between = (self.group_of(target) - number - 1) as u64;
            let each_tile = self.grain.deep_work().min(groups_between * self.grain.least_work);
            let is_deep = waiting.work >= each_tile * self.grain.tiles(&self.structure.blocks[target]) as u64;
            let lag = self.structure.entries(self.groups[oldest].blocks.start..finished);
            (groups_between > 0 && is_deep) || lag > self.grain.lag_entries
        };
        let due: Vec<usize> = self
            .waiting
            .iter()
            .filter(|(target, waiting)| is_due(**target, waiting))
            .map(|(&target, _)| target)
            .collect();
        for target in due {
            let waiting = self.waiting.entry(target).or_default();
            let sources = std::mem::take(&mut waiting.sources);
            let work = std::mem::take(&mut waiting.work);
            self.steps.push_back(Step::Update(self.update(target, sources, work)));
        }
    }
}

/// The work of an update of so many rows and columns, with a little for its fixed costs.
pub fn update_work(rows: usize, columns: usize, depth: u64) -> u64 {
    rows as u64 * (columns as u64 + 4) * (depth + 8)
}

impl Iterator for Planner<'_> {
    type Item = Step;

    fn next(&mut self) -> Option<Step> {
        if self.steps.is_empty() && self.next_group < self.groups.len() {
            self.plan_group(self.next_group);
            self.next_group += 1;
        }
        self.steps.pop_front()
    }
}
