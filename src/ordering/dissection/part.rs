//! A part of the graph that is still to be ordered: a stretch of the order.

use super::cut::SEPARATOR;
use crate::error::Result;
use crate::ordering::amd::Quotient;
use crate::ordering::arena::Arena;
use crate::ordering::graph::{NONE, Weighted};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

pub(super) struct Part<'a> {
    pub whole: Weighted<'a>,
    /// A place in the order for each vertex, within the stretch of the part that holds it or of an ancestor.
    /// A part writes those of its own vertices. Its other neighbours lie in separators, whose places are final.
    pub places: &'a [AtomicU32],
    /// Where the stretch begins.
    pub first: u32,
    pub vertices: &'a mut [u32],
}

impl<'a> Part<'a> {
    pub fn len(&self) -> usize {
        self.vertices.len()
    }

    /// The arcs that leave its vertices, for the halo too.
    pub fn arcs(&self) -> usize {
        self.vertices.iter().map(|&v| self.whole.degree(v as usize)).sum()
    }

    /// Its first `len` vertices, and the next `then`.
    pub fn split(self, len: usize, then: usize) -> (Self, Self) {
        let (front, back) = self.vertices.split_at_mut(len);
        (Self { vertices: front, ..self }, Self { first: self.first + len as u32, vertices: &mut back[..then], ..self })
    }

    /// Sorts the vertices by label, stably, and returns the two parts before the separator.
    pub fn divide(self, labels: &[u8], mut arena: Arena) -> Result<(Self, Self)> {
        let count = |wanted: u8| labels.iter().filter(|&&label| label == wanted).count();
        let (front, separator) = (count(0), count(SEPARATOR));
        let back = self.len() - front - separator;
        let unsorted = arena.take(self.len())?;
        unsorted.copy_from_slice(self.vertices);
        let mut cursors = [0, front, front + back];
        for (&v, &label) in unsorted.iter().zip(labels) {
            self.vertices[cursors[label as usize]] = v;
            cursors[label as usize] += 1;
        }
        self.publish(front + back);
        Ok(self.split(front, back))
    }

    /// Records the places of the vertices from the `from`-th on.
    fn publish(&self, from: usize) {
        for (place, &v) in (self.first + from as u32..).zip(&self.vertices[from..]) {
            self.places[v as usize].store(place, Relaxed);
        }
    }

    /// The index of a published vertex of the part, and at least `len` for one in the halo.
    fn local(&self, v: u32) -> u32 {
        self.places[v as usize].load(Relaxed).wrapping_sub(self.first)
    }

    /// The subgraph that it induces, numbered as `vertices`, which must ascend.
    pub fn subgraph<'b>(&self, arena: &mut Arena<'b>) -> Result<Weighted<'b>>
    where
        'a: 'b,
    {
        let n = self.len();
        if n == self.whole.n() {
            return Ok(self.whole);
        }
        self.publish(0);
        let (starts, weights) = (arena.take::<usize>(n + 1)?, arena.take::<u32>(n)?);
        let neighbours = arena.scope().take::<u32>(self.arcs())?;
        let mut end = 0;
        starts[0] = 0;
        for (k, &v) in self.vertices.iter().enumerate() {
            for &u in self.whole.adjacent(v as usize) {
                let local = self.local(u);
                neighbours[end] = local;
                end += usize::from((local as usize) < n);
            }
            (starts[k + 1], weights[k]) = (end, self.whole.weights[v as usize]);
        }
        Ok(Weighted { starts, neighbours: arena.take(end)?, weights })
    }

    /// Orders it by minimum degree, counting the separators around it where there is room to.
    pub fn order_by_degree(self, mut arena: Arena) -> Result<()> {
        self.publish(0);
        let (n, arcs) = (self.len(), self.arcs());
        let adjacent = |v: u32| self.whole.adjacent(v as usize).iter().copied();
        let leaving = self.vertices.iter().flat_map(|&v| adjacent(v)).filter(|&u| self.local(u) as usize >= n).count();
        let most_halo = leaving.min(self.whole.n() - n);
        let fits = Halo::bytes(most_halo, leaving) + Quotient::bytes(n + most_halo, arcs + leaving) + 4 * n + 8
            <= arena.room();
        let mut halo = if fits { Some(Halo::new(most_halo, leaving, &mut arena)?) } else { None };
        if let Some(halo) = &mut halo {
            for (k, &v) in (0..).zip(self.vertices.iter()) {
                adjacent(v).filter(|&u| self.local(u) as usize >= n).for_each(|u| halo.link(u, k));
            }
        }

        let (halo_len, halo_arcs) = halo.as_ref().map_or((0, 0), |halo| (halo.len, leaving));
        let mut quotient = Quotient::new(n + halo_len, arcs + halo_arcs, &mut arena)?;
        for &v in self.vertices.iter() {
            let index = |u: u32| match self.local(u) {
                local if (local as usize) < n => Some(local),
                _ => halo.as_ref().map(|halo| n as u32 + halo.table[halo.slot(u)]),
            };
            quotient.push(self.whole.weights[v as usize], adjacent(v).filter_map(index));
        }
        if let Some(halo) = &halo {
            for &[v, last] in &halo.members[..halo.len] {
                let links =
                    std::iter::successors(halo.links.get(last as usize), |link| halo.links.get(link[1] as usize));
                quotient.push(self.whole.weights[v as usize], links.map(|link| link[0]));
            }
        }
        let unsorted = arena.take::<u32>(n)?;
        unsorted.copy_from_slice(self.vertices);
        quotient.eliminate(self.vertices);
        self.vertices.iter_mut().for_each(|k| *k = unsorted[*k as usize]);
        Ok(())
    }
}

/// The separator vertices next to a part, numbered as they are met, each with its neighbours in the part.
struct Halo<'a> {
    /// Indices into `members`, by open addressing.
    table: &'a mut [u32],
    /// Pairs of a vertex and its last link.
    members: &'a mut [[u32; 2]],
    len: usize,
    /// Pairs of a neighbour and the link before.
    links: &'a mut [[u32; 2]],
    linked: usize,
}

impl<'a> Halo<'a> {
    fn bytes(members: usize, links: usize) -> usize {
        16 * members + 8 * links + 8
    }

    fn new(members: usize, links: usize, arena: &mut Arena<'a>) -> Result<Self> {
        let table = arena.filled(2 * members + 1, NONE)?;
        Ok(Self { table, members: arena.take(members)?, len: 0, links: arena.take(links)?, linked: 0 })
    }

    /// Where `v` is in the table, or belongs.
    fn slot(&self, v: u32) -> usize {
        let mut slot = ((u64::from(v.wrapping_mul(0x9e37_79b1)) * self.table.len() as u64) >> 32) as usize;
        while self.table[slot] != NONE && self.members[self.table[slot] as usize][0] != v {
            slot = if slot == 0 { self.table.len() - 1 } else { slot - 1 };
        }
        slot
    }

    fn link(&mut self, v: u32, neighbour: u32) {
        let slot = self.slot(v);
        if self.table[slot] == NONE {
            self.table[slot] = self.len as u32;
            self.members[self.len] = [v, NONE];
            self.len += 1;
        }
        let last = &mut self.members[self.table[slot] as usize][1];
        self.links[self.linked] = [neighbour, std::mem::replace(last, self.linked as u32)];
        self.linked += 1;
    }
}
