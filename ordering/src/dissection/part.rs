//! A part of the graph that is still to be ordered: a stretch of the order.

use crate::arena::Arena;
use crate::error::Result;
use crate::graph::{Weighted, bands_for_arcs};
use crate::lists::{close_gaps, join_ends};
use crate::vectors::LEAST_BAND;
use oocldl_executor::{Executor, SharedU32, stretches};
use std::ops::Range;

pub(super) struct Part<'a> {
    pub whole: Weighted<'a>,
    /// A place in the order for each vertex, within the stretch of the part that holds it or of an ancestor.
    /// A part writes those of its own vertices. Its other neighbours lie in separators, whose places are final.
    pub places: SharedU32<'a>,
    /// Where the stretch begins.
    pub first: u32,
    pub vertices: &'a mut [u32],
}

impl<'a> Part<'a> {
    pub fn len(&self) -> usize {
        self.vertices.len()
    }

    /// The arcs that leave its vertices, for separators too.
    pub fn arcs(&self, executor: &Executor) -> usize {
        let bands = executor.bands(self.len(), 4 * LEAST_BAND);
        executor.map(bands.ranges(), |band| self.arcs_of(band)).into_iter().sum()
    }

    fn arcs_of(&self, band: Range<usize>) -> usize {
        self.vertices[band].iter().map(|&v| self.whole.degree(v as usize)).sum()
    }

    /// Its first `len` vertices, and the next `then`.
    pub fn split(self, len: usize, then: usize) -> [Self; 2] {
        let (front, back) = self.vertices.split_at_mut(len);
        [Self { vertices: front, ..self }, Self { first: self.first + len as u32, vertices: &mut back[..then], ..self }]
    }

    /// Sorts the vertices by label, stably, and returns the two parts before the separator.
    pub fn divide(self, labels: &[u8], mut arena: Arena, executor: &Executor) -> Result<[Self; 2]> {
        let bands = executor.bands(self.len(), 2 * LEAST_BAND);
        let unsorted = arena.take::<u32>(self.len())?;
        let counts = executor.map(bands.of(unsorted), |(band, unsorted)| {
            unsorted.copy_from_slice(&self.vertices[band.clone()]);
            let count = |wanted: u8| labels[band.clone()].iter().map(|&label| u32::from(label == wanted)).sum::<u32>();
            let [front, back] = [0, 1].map(|label| count(label) as usize);
            [front, back, band.len() - front - back]
        });
        let [front, back] = [0, 1].map(|label| counts.iter().map(|counts| counts[label]).sum::<usize>());
        // Where each band's vertices of each label go.
        let mut next = [0, front, front + back];
        let cursors = counts.iter().map(|counts| {
            let own = next;
            next = std::array::from_fn(|label| own[label] + counts[label]);
            own
        });
        let sorted = SharedU32::new(self.vertices);
        executor.for_each(bands.ranges().zip(cursors), |(band, mut cursors)| {
            for (&v, &label) in unsorted[band.clone()].iter().zip(&labels[band]) {
                sorted.set(cursors[label as usize], v);
                cursors[label as usize] += 1;
            }
        });
        self.publish(front + back..self.len());
        Ok(self.split(front, back))
    }

    /// Records the places of a band of its vertices.
    pub fn publish(&self, band: Range<usize>) {
        for (place, &v) in (self.first + band.start as u32..).zip(&self.vertices[band]) {
            self.places.set(v as usize, place);
        }
    }

    /// The index of a published vertex of the part, and at least `len` for one in a separator.
    pub fn local(&self, v: u32) -> u32 {
        self.places.get(v as usize).wrapping_sub(self.first)
    }

    /// The subgraph that it induces, numbered as `vertices`, which must ascend.
    pub fn subgraph<'b>(&self, arena: &mut Arena<'b>, executor: &Executor) -> Result<Weighted<'b>>
    where
        'a: 'b,
    {
        let n = self.len();
        if n == self.whole.n() {
            return Ok(self.whole);
        }
        let bands = bands_for_arcs(n, n * (self.whole.arcs() / self.whole.n()), executor);
        let starts = arena.take::<usize>(n + 1)?;
        let weights = arena.take::<u32>(n)?;
        let rooms = executor.map(bands.of(weights), |(band, weights)| {
            let vertices = &self.vertices[band.clone()];
            weights.iter_mut().zip(vertices).for_each(|(weight, &v)| *weight = self.whole.weights[v as usize]);
            self.publish(band.clone());
            self.arcs_of(band)
        });
        let neighbours = arena.scope().take::<u32>(rooms.iter().sum())?;
        starts[0] = 0;
        let shares = bands.of(&mut starts[1..]).zip(stretches(neighbours, rooms.iter().copied()));
        let used = executor.map(shares, |((band, ends), neighbours)| {
            let Self { whole, places, first, .. } = *self;
            let mut end = 0;
            for (&v, list_end) in self.vertices[band].iter().zip(ends) {
                for &u in whole.adjacent(v as usize) {
                    let local = places.get(u as usize).wrapping_sub(first);
                    neighbours[end] = local;
                    end += usize::from((local as usize) < n);
                }
                *list_end = end;
            }
            end
        });
        close_gaps(neighbours, &rooms, &used);
        let arcs = join_ends(&mut starts[1..], bands, &used);
        Ok(Weighted { starts, neighbours: arena.take(arcs)?, weights })
    }
}
