//! Which of their checkpoints the ranks of a resumed run go on from.
//!
//! Each has up to two. One from a rank's own subtrees can stand alone. One from the end of a shared stretch counts only
//! if all of its group have it, since their delayed columns have changed hands.

use crate::analysis::Mapping;
use crate::archive::wire_struct;

/// The stretches in which a rank's checkpoints were made.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Held {
    pub newest: Option<usize>,
    pub previous: Option<usize>,
}

wire_struct!(Held { newest, previous });

/// The stretch that each rank goes on from. If they cannot agree, all start afresh.
pub fn common_stretches(held: &[Held], mapping: &Mapping) -> Vec<Option<usize>> {
    let group = |stretch: usize| mapping.assignments.get(stretch).map(|first| first.group.clone());
    let all_of_its_group =
        |stretch: usize, has: &dyn Fn(usize) -> bool| group(stretch).is_some_and(|mut ranks| ranks.all(has));
    let is_common = |&stretch: &usize| {
        all_of_its_group(stretch, &|rank| [held[rank].newest, held[rank].previous].contains(&Some(stretch)))
    };
    let chosen: Vec<Option<usize>> =
        held.iter().map(|held| held.newest.into_iter().chain(held.previous).find(is_common)).collect();
    let is_agreed = |&stretch: &usize| all_of_its_group(stretch, &|rank| chosen[rank] == Some(stretch));
    if chosen.iter().flatten().all(is_agreed) { chosen } else { vec![None; held.len()] }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::Assignment;

    #[test]
    fn a_checkpoint_of_a_group_counts_only_if_all_its_members_have_it() {
        let groups = [0..1, 1..2, 0..2, 2..3, 0..3, 0..3];
        let assignments = groups.map(|group| Assignment { blocks: 0..0, owner: group.start, group }).to_vec();
        let mapping = Mapping { assignments, in_postorder: Vec::new() };
        let chosen = |held: [[Option<usize>; 2]; 3]| {
            common_stretches(&held.map(|[newest, previous]| Held { newest, previous }), &mapping)
        };
        let [a, b, pair, c, first, second] = [0, 1, 2, 3, 4, 5].map(Some);
        assert_eq!(chosen([[a, a], [None, None], [c, None]]), [a, None, c]);
        assert_eq!(chosen([[pair, a], [b, b], [c, c]]), [a, b, c]);
        assert_eq!(chosen([[first, pair], [pair, b], [first, c]]), [pair, pair, c]);
        assert_eq!(chosen([[second, first], [first, pair], [second, first]]), [first; 3]);
        assert_eq!(chosen([[second, first], [None, None], [second, first]]), [None; 3]);
        assert_eq!(chosen([[second, first], [pair, b], [c, c]]), [None, b, c]);
    }
}
