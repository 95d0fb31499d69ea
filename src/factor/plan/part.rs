//! One rank's part in a factorization. A process on its own owns every block, in one stretch.

use crate::analysis::{Assignment, Contribution, Mapping, Structure, contributions_with, work_of};
use std::ops::Range;

/// A group that is being saved stops for a checkpoint after this share of a rank's work.
const CHECKPOINT_SHARE: f64 = 1.0 / 12.0;

pub struct Part {
    pub mapping: Mapping,
    pub rank: usize,
    /// Those that it sends or receives.
    contributions: Vec<Contribution>,
}

/// What a rank does when it comes to a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Factors,
    /// It adds the contributions of others, and then factors.
    Receives,
    Contributes,
    /// It has nothing to do with it.
    Absent,
}

/// Consecutive blocks with one role. One with messages is alone.
#[derive(Clone, Debug)]
pub struct Turn {
    pub blocks: Range<usize>,
    pub role: Role,
}

/// Assignments that one group of ranks goes through, by ascending blocks. No forest reaches past its end.
#[derive(Clone, Debug)]
pub struct Stretch {
    pub numbers: Range<usize>,
    /// From its first block to its last. If it is shared, some between them may be of other stretches.
    pub blocks: Range<usize>,
    pub group: Range<usize>,
}

impl Stretch {
    pub fn is_shared(&self) -> bool {
        self.group.len() > 1
    }
}

impl Part {
    pub fn new(structure: &Structure, rank: usize, ranks: usize) -> Self {
        let mapping = Mapping::new(&structure.blocks, ranks);
        let contributions = if ranks > 1 { contributions_with(structure, &mapping, rank) } else { Vec::new() };
        Self { mapping, rank, contributions }
    }

    pub fn owns(&self, block: usize) -> bool {
        self.mapping.owner(block) == self.rank
    }

    /// Its own blocks among some of a stretch.
    pub fn own_among(&self, stretch: &Stretch, blocks: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        self.assignments_among(stretch, blocks).filter(|each| each.owner == self.rank).map(|each| each.blocks)
    }

    /// The ranks that contribute to one of its own blocks, in the order in which it adds them.
    pub fn senders(&self, block: usize) -> impl Iterator<Item = usize> {
        self.contributions_among(block..block + 1).iter().map(|each| each.sender as usize)
    }

    /// They cover all of a `forest`.
    pub fn turns(&self, stretch: &Stretch, forest: Range<usize>) -> Vec<Turn> {
        let mut turns = Vec::new();
        let mut end = forest.start;
        for turn in self.assignments_among(stretch, forest.clone()).flat_map(|each| self.turns_in(each)) {
            turns.push(Turn { blocks: end..turn.blocks.start, role: Role::Absent });
            end = turn.blocks.end;
            turns.push(turn);
        }
        turns.push(Turn { blocks: end..forest.end, role: Role::Absent });
        turns.retain(|turn| !turn.blocks.is_empty());
        turns
    }

    /// The first of some blocks of a stretch that it is not absent from, or their end.
    #[inline]
    pub fn first_among(&self, stretch: &Stretch, blocks: Range<usize>) -> usize {
        if !stretch.is_shared() {
            return blocks.start;
        }
        let first_in = |each: Assignment| match each.owner == self.rank {
            true => Some(each.blocks.start),
            false => self.contributions_among(each.blocks).first().map(|first| first.block as usize),
        };
        self.assignments_among(stretch, blocks.clone()).find_map(first_in).unwrap_or(blocks.end)
    }

    /// In the order in which it takes them. `with_checkpoints` cuts them so that a group can stop for one in time.
    pub fn stretches(&self, structure: &Structure, with_checkpoints: bool) -> Vec<Stretch> {
        let work = |blocks: Range<usize>| -> f64 { structure.blocks[blocks].iter().map(work_of).sum() };
        let ranks = self.mapping.assignments.iter().map(|each| each.group.end).max().unwrap_or(1);
        let most_time = match with_checkpoints && ranks > 1 {
            true => CHECKPOINT_SHARE * work(0..structure.blocks.len()) / ranks as f64,
            false => f64::INFINITY,
        };
        let mut stretches: Vec<Stretch> = Vec::new();
        let mut time = 0.0;
        for (number, Assignment { blocks, group, .. }) in self.mapping.of_groups_with(self.rank) {
            match stretches.last_mut() {
                Some(last) if last.is_shared() && last.group == *group && time < most_time => {
                    last.numbers.end = number + 1;
                    last.blocks.end = blocks.end;
                }
                _ => {
                    stretches.push(Stretch {
                        numbers: number..number + 1,
                        blocks: blocks.clone(),
                        group: group.clone(),
                    });
                    time = 0.0;
                }
            }
            time += if group.len() > 1 { work(blocks.clone()) / group.len() as f64 } else { 0.0 };
        }
        stretches
    }

    /// Those of a stretch, cut down to `blocks`.
    fn assignments_among(&self, stretch: &Stretch, blocks: Range<usize>) -> impl Iterator<Item = Assignment> {
        let assignments = &self.mapping.assignments[stretch.numbers.clone()];
        let first = assignments.partition_point(|each| each.blocks.end <= blocks.start);
        let cut_down = move |whole: &Assignment| Assignment {
            blocks: whole.blocks.start.max(blocks.start)..whole.blocks.end.min(blocks.end),
            ..whole.clone()
        };
        assignments[first..].iter().map(cut_down).take_while(|each| !each.blocks.is_empty())
    }

    /// Without those from which it is absent.
    fn turns_in(&self, Assignment { blocks, owner, .. }: Assignment) -> Vec<Turn> {
        let is_own = owner == self.rank;
        let mut turns = Vec::new();
        let mut start = blocks.start;
        for to_one_block in self.contributions_among(blocks.clone()).chunk_by(|a, b| a.block == b.block) {
            let block = to_one_block[0].block as usize;
            turns.extend(is_own.then_some(Turn { blocks: start..block, role: Role::Factors }));
            turns
                .push(Turn { blocks: block..block + 1, role: if is_own { Role::Receives } else { Role::Contributes } });
            start = block + 1;
        }
        turns.extend(is_own.then_some(Turn { blocks: start..blocks.end, role: Role::Factors }));
        turns
    }

    fn contributions_among(&self, blocks: Range<usize>) -> &[Contribution] {
        let [start, end] = [blocks.start, blocks.end]
            .map(|bound| self.contributions.partition_point(|each| (each.block as usize) < bound));
        &self.contributions[start..end]
    }
}
