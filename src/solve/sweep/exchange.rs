//! The rows of x that go between ranks in a pass, which starts and ends with the same x on all.
//!
//! Going forward, each rank subtracts its own pieces' terms in its own copy. Before the owner of a shared assignment
//! solves for its pivots, it adds what the others of its group have in those rows, in the order of the ranks. Going back,
//! it gives them the result.

use crate::archive::{Input, Output};
use crate::error::Result;
use crate::factor::{Direction, Factorization, Setup};
use crate::ranks::Topic;
use crate::resources::trace;
use crate::scalar::Field;
use crate::solve::vectors::{Vector, Vectors};
use std::ops::Range;
use xxhash_rust::xxh3::Xxh3;

/// The rows that are brought into memory together, if they fit.
const ROWS_AT_ONCE: usize = 4096;

pub struct Exchange<'a> {
    setup: &'a Setup,
    factorization: &'a Factorization,
    x: &'a Vector,
    /// The assignments that the present sweep has not yet exchanged.
    ahead: Range<usize>,
}

impl<'a> Exchange<'a> {
    /// Nothing for a process on its own.
    pub fn new<T: Field>(
        setup: &'a Setup,
        factorization: &'a Factorization,
        vectors: &mut Vectors<T>,
        x: &'a Vector,
    ) -> Result<Option<Self>> {
        setup.ranks().agree("right-hand sides", || {
            let mut hash = Xxh3::new();
            vectors.inspect([x], |_, [values]| hash.update(bytemuck::cast_slice(values)))?;
            Ok(hash.digest())
        })?;
        Ok((!setup.ranks().is_alone()).then_some(Self { setup, factorization, x, ahead: 0..0 }))
    }

    pub fn begin<T: Field>(&mut self, vectors: &mut Vectors<T>, direction: Direction) -> Result<()> {
        let part = &self.setup.part;
        self.ahead = 0..part.mapping.assignments.len();
        // Only the owner's sum starts from the right-hand side.
        let mut foreign = part.mapping.of_groups_with(part.rank).filter(|(_, each)| each.owner != part.rank);
        match direction {
            Direction::Forward => foreign.try_for_each(|(number, _)| {
                self.for_each_row(vectors, number, |row| {
                    row.fill(T::zero());
                    Ok(())
                })
            }),
            Direction::Backward => Ok(()),
        }
    }

    /// Does all that must come before the pieces of assignment `next`, or else all that is left of the sweep.
    pub fn reach<T: Field>(
        &mut self,
        vectors: &mut Vectors<T>,
        direction: Direction,
        next: Option<usize>,
    ) -> Result<()> {
        let part = &self.setup.part;
        let Range { start, end } = self.ahead;
        let takes_part = |&number: &usize| {
            let assignment = &part.mapping.assignments[number];
            assignment.is_shared() && assignment.group.contains(&part.rank)
        };
        trace::step("exchange");
        match direction {
            Direction::Forward => {
                self.ahead.start = next.map_or(end, |next| next + 1);
                (start..self.ahead.start).filter(takes_part).try_for_each(|number| self.add_up(vectors, number))
            }
            Direction::Backward => {
                self.ahead.end = next.map_or(start, |next| next + 1);
                (self.ahead.end..end).rev().filter(takes_part).try_for_each(|number| self.hand_out(vectors, number))
            }
        }
    }

    /// Gives all ranks the rows that each has solved for, by way of rank 0.
    pub fn gather<T: Field>(&self, vectors: &mut Vectors<T>) -> Result<()> {
        trace::step("exchange");
        let ranks = self.setup.ranks();
        let assignments = &self.setup.part.mapping.assignments;
        let owned_by = |rank: usize| (0..assignments.len()).filter(move |&number| assignments[number].owner == rank);
        match ranks.rank() {
            0 => ranks.all().skip(1).try_for_each(|from| {
                ranks.receive(from, Topic::Solution, |input| {
                    owned_by(from).try_for_each(|number| self.for_each_row(vectors, number, |row| input.fill(row)))
                })
            }),
            rank => ranks.send(0, Topic::Solution, |out| {
                owned_by(rank).try_for_each(|number| self.for_each_row(vectors, number, |row| out.values(row)))
            }),
        }?;
        ranks.broadcast(
            0,
            &ranks.all(),
            Topic::Solution,
            vectors,
            |vectors, out| {
                let mut sent = Ok(());
                vectors.inspect([self.x], |_, [values]| sent = sent.clone().and_then(|()| out.values(values)))?;
                sent
            },
            |vectors, input| {
                let mut received = Ok(());
                vectors.update(self.x, [], |_, values, []| {
                    received = received.clone().and_then(|()| input.fill(values))
                })?;
                received
            },
        )
    }

    fn add_up<T: Field>(&self, vectors: &mut Vectors<T>, number: usize) -> Result<()> {
        let ranks = self.setup.ranks();
        let assignment = &self.setup.part.mapping.assignments[number];
        let topic = Topic::Rows(number);
        if assignment.owner != ranks.rank() {
            return ranks
                .send(assignment.owner, topic, |out| self.for_each_row(vectors, number, |row| out.values(row)));
        }
        let mut terms = vec![T::zero(); vectors.width()];
        assignment.group.clone().filter(|&from| from != assignment.owner).try_for_each(|from| {
            ranks.receive(from, topic, |input| {
                self.for_each_row(vectors, number, |row| {
                    input.fill(&mut terms)?;
                    row.iter_mut().zip(&terms).for_each(|(sum, term)| *sum += *term);
                    Ok(())
                })
            })
        })
    }

    fn hand_out<T: Field>(&self, vectors: &mut Vectors<T>, number: usize) -> Result<()> {
        let assignment = &self.setup.part.mapping.assignments[number];
        self.setup.ranks().broadcast(
            assignment.owner,
            &assignment.group,
            Topic::Rows(number),
            vectors,
            |vectors, out| self.for_each_row(vectors, number, |row| out.values(row)),
            |vectors, input| self.for_each_row(vectors, number, |row| input.fill(row)),
        )
    }

    /// Shows `visit` the rows of x for the pivots of an assignment.
    fn for_each_row<T: Field>(
        &self,
        vectors: &mut Vectors<T>,
        number: usize,
        mut visit: impl FnMut(&mut [T]) -> Result<()>,
    ) -> Result<()> {
        let mut pivots = self.factorization.distribution.pivots_of(self.setup, number).peekable();
        while pivots.peek().is_some() {
            let rows: Vec<u32> = pivots.by_ref().take(ROWS_AT_ONCE).collect();
            let rows_of = |step: usize, name: &mut dyn FnMut(&[u32])| name(&rows[step..=step]);
            let mut outcome = Ok(());
            vectors.by_stretches([self.x], rows.len(), Direction::Forward, rows_of, |steps, [x]| {
                // SAFETY: these steps named the row, only one is borrowed at a time, and no task is running.
                let row = |&row: &u32| unsafe { std::slice::from_raw_parts_mut(x.row(row), x.width) };
                outcome = outcome.clone().and_then(|()| rows[steps].iter().map(row).try_for_each(&mut visit));
            })?;
            outcome?;
        }
        Ok(())
    }
}
