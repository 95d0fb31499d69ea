//! Which rank factors which blocks, by the subforest-to-subcube mapping of Karypis and Kumar.
//!
//! A *group* of ranks splits its subtrees and itself in two, in proportion to their work. While that cannot be done
//! evenly, it takes the top off the heaviest subtree, and deals those blocks round all its ranks. So groups nest, and a
//! rank goes from its own subtrees through ever larger groups, in which it never waits for any but their members.

use super::structure::{Block, flops};
use std::ops::Range;

/// The share of a group's time that one side may wait for the other.
const IMBALANCE: f64 = 0.03;
/// An assignment that takes less than this share of a rank's work is not worth its messages.
const LEAST_SHARE: f64 = 1.0 / 256.0;

/// Consecutive blocks with one owner.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Assignment {
    pub blocks: Range<usize>,
    pub owner: usize,
    /// The ranks that take it in the same turn. The owners of all its descendants are among them.
    pub group: Range<usize>,
}

impl Assignment {
    /// Whether other ranks may have a part in it.
    pub fn is_shared(&self) -> bool {
        self.group.len() > 1
    }
}

/// It depends on the shapes of the blocks and on the number of ranks alone.
pub struct Mapping {
    /// In the order in which the ranks take them: descendants first, and those of one group by ascending blocks.
    pub assignments: Vec<Assignment>,
    /// Their numbers, by ascending blocks.
    pub in_postorder: Vec<usize>,
}

impl Mapping {
    pub fn new(blocks: &[Block], ranks: usize) -> Self {
        let all = 0..blocks.len();
        let assignments = if ranks == 1 || blocks.is_empty() {
            vec![Assignment { blocks: all, owner: 0, group: 0..1 }]
        } else {
            let mut mapper = Mapper::new(blocks, ranks);
            mapper.divide(vec![all], 0..ranks);
            mapper.assignments
        };
        let mut in_postorder: Vec<usize> = (0..assignments.len()).collect();
        in_postorder.sort_unstable_by_key(|&number| assignments[number].blocks.start);
        Self { assignments, in_postorder }
    }

    /// The number of the assignment that has `block`.
    pub fn number_of(&self, block: usize) -> usize {
        self.in_postorder[self.in_postorder.partition_point(|&number| self.assignments[number].blocks.end <= block)]
    }

    pub fn owner(&self, block: usize) -> usize {
        self.assignments[self.number_of(block)].owner
    }

    /// Those whose groups have `rank`, with their numbers.
    pub fn of_groups_with(&self, rank: usize) -> impl DoubleEndedIterator<Item = (usize, &Assignment)> + Clone {
        self.assignments.iter().enumerate().filter(move |(_, assignment)| assignment.group.contains(&rank))
    }

    /// The blocks of `rank`, in the order in which it takes them.
    pub fn blocks_of(&self, rank: usize) -> impl Iterator<Item = Range<usize>> + Clone {
        self.assignments.iter().filter(move |each| each.owner == rank).map(|each| each.blocks.clone())
    }
}

/// About the time that a block takes its owner, with all the updates by it, in multiply-adds.
pub fn work_of(block: &Block) -> f64 {
    Block::FIXED_WORK as f64
        + (Block::ENTRY_WORK * block.entries()) as f64
        + flops(block.width as usize, block.below as usize) as f64 / 2.0
}

/// Consecutive subtrees with one parent, or with none.
type Siblings = Range<usize>;

struct Mapper<'a> {
    blocks: &'a [Block],
    /// That of all blocks before each.
    work_before: Vec<f64>,
    least_work: f64,
    /// What each rank has been given.
    loads: Vec<f64>,
    assignments: Vec<Assignment>,
}

/// Subtrees in two sides.
struct Split {
    /// Those of the first side; the other has the rest.
    ranks: usize,
    sides: [Vec<Siblings>; 2],
    /// The work for each rank of the slower side.
    time: f64,
}

impl<'a> Mapper<'a> {
    fn new(blocks: &'a [Block], ranks: usize) -> Self {
        let mut work_before = Vec::with_capacity(blocks.len() + 1);
        work_before.push(0.0);
        for (index, block) in blocks.iter().enumerate() {
            work_before.push(work_before[index] + work_of(block));
        }
        let least_work = LEAST_SHARE * work_before[blocks.len()] / ranks as f64;
        Self { blocks, work_before, least_work, loads: vec![0.0; ranks], assignments: Vec::new() }
    }

    fn work(&self, blocks: &Range<usize>) -> f64 {
        self.work_before[blocks.end] - self.work_before[blocks.start]
    }

    /// Gives `subtrees` to a `group`. The recursion is over groups, not over the tree.
    fn divide(&mut self, mut subtrees: Vec<Siblings>, group: Range<usize>) {
        if group.len() == 1 {
            return joined(subtrees).into_iter().for_each(|blocks| self.assign(blocks, group.start, &group));
        }
        let ranks = group.len() as f64;
        let total: f64 = subtrees.iter().map(|each| self.work(each)).sum();
        let mut shared = Vec::new();
        let Split { ranks: first_ranks, sides: [first, second], .. } = loop {
            subtrees.sort_by(|a, b| self.work(b).total_cmp(&self.work(a)));
            let below: f64 = subtrees.iter().map(|each| self.work(each)).sum();
            let split = self.best_split(&subtrees, below, group.len());
            if subtrees.is_empty() || split.time * ranks - below <= IMBALANCE * total {
                break split;
            }
            for part in self.parts(subtrees.remove(0), &mut shared) {
                if self.work(&part) < self.least_work { shared.push(part) } else { subtrees.push(part) }
            }
        };
        self.divide(first, group.start..group.start + first_ranks);
        self.divide(second, group.start + first_ranks..group.end);
        joined(shared).into_iter().for_each(|blocks| self.deal(blocks, &group));
    }

    /// For `subtrees` by descending work: with half of the ranks on each side, or with the share that suits the first.
    fn best_split(&self, subtrees: &[Siblings], total: f64, ranks: usize) -> Split {
        let split = |first_ranks: usize| {
            let sizes = [first_ranks as f64, (ranks - first_ranks) as f64];
            let mut sides = [Vec::new(), Vec::new()];
            let mut times = [0.0; 2];
            for subtree in subtrees {
                let after = [0, 1].map(|side| times[side] + self.work(subtree) / sizes[side]);
                let side = usize::from(after[1] < after[0]);
                times[side] = after[side];
                sides[side].push(subtree.clone());
            }
            Split { ranks: first_ranks, sides, time: times[0].max(times[1]) }
        };
        let share = subtrees.first().map_or(0.0, |heaviest| self.work(heaviest) / total);
        let halves = split(ranks / 2);
        // Each split may waste a little, so there must be few on a path.
        let suited = split(((share * ranks as f64).round() as usize).clamp(1, 3 * ranks / 4));
        if suited.time < halves.time && share >= 1.0 / 3.0 { suited } else { halves }
    }

    /// Several subtrees are cut in halves. One gives up its top, down to where it branches.
    fn parts(&self, subtrees: Siblings, shared: &mut Vec<Range<usize>>) -> Vec<Siblings> {
        let start_of_subtree = |end: usize| self.blocks[end - 1].first_descendant as usize;
        let mut end = subtrees.end;
        while end > subtrees.start && start_of_subtree(end) == subtrees.start {
            end -= 1;
        }
        if end < subtrees.end {
            shared.push(end..subtrees.end);
            return (end > subtrees.start).then_some(subtrees.start..end).into_iter().collect();
        }
        let cuts = std::iter::successors(Some(start_of_subtree(end)), |&cut| {
            Some(start_of_subtree(cut)).filter(|&earlier| earlier > subtrees.start)
        });
        let unevenness = |&cut: &usize| (self.work(&(subtrees.start..cut)) - self.work(&(cut..end))).abs();
        let cut = cuts.min_by(|a, b| unevenness(a).total_cmp(&unevenness(b))).unwrap_or(end);
        vec![subtrees.start..cut, cut..end]
    }

    /// Each assignment goes to the rank that has least so far, which along a separator is each in turn.
    fn deal(&mut self, blocks: Range<usize>, group: &Range<usize>) {
        let mut start = blocks.start;
        while start < blocks.end {
            let enough = self.work_before[start] + self.least_work;
            let end = self.work_before.partition_point(|&work| work < enough).clamp(start + 1, blocks.end);
            let owner = group.clone().min_by(|&a, &b| self.loads[a].total_cmp(&self.loads[b])).unwrap_or(group.start);
            self.assign(start..end, owner, group);
            start = end;
        }
    }

    fn assign(&mut self, blocks: Range<usize>, owner: usize, group: &Range<usize>) {
        self.loads[owner] += self.work(&blocks);
        self.assignments.push(Assignment { blocks, owner, group: group.clone() });
    }
}

/// In ascending order, with those that adjoin made one.
fn joined(mut ranges: Vec<Range<usize>>) -> Vec<Range<usize>> {
    ranges.sort_unstable_by_key(|range| range.start);
    ranges.dedup_by(|later, earlier| {
        let adjoins = earlier.end == later.start;
        earlier.end = if adjoins { later.end } else { earlier.end };
        adjoins
    });
    ranges
}
