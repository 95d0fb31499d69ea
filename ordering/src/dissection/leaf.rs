//! Orders a part by minimum degree, counting its *halo*, the separator vertices next to it, where there is room to.

use super::part::Part;
use crate::amd::Quotient;
use crate::arena::Arena;
use crate::error::Result;
use crate::graph::NONE;
use crate::random::hash_slot;
use bytemuck::{Pod, Zeroable};

pub(super) fn order_by_degree(part: Part, mut arena: Arena) -> Result<()> {
    part.publish(0..part.len());
    let whole = part.whole;
    let n = part.len();
    let adjacent = |v: u32| whole.adjacent(v as usize).iter().copied();
    let is_outside = |u: &u32| part.local(*u) as usize >= n;
    let mut arcs = 0;
    let mut leaving = 0;
    for &v in part.vertices.iter() {
        arcs += whole.degree(v as usize);
        leaving += adjacent(v).filter(is_outside).count();
    }
    if Quotient::bytes(n, arcs) + 4 * n + 8 > arena.room() {
        // Only a lean dissection that finds no cut in most of the graph has so little room.
        part.vertices.sort_unstable_by_key(|&v| (whole.degree(v as usize), v));
        return Ok(());
    }
    let most_halo = leaving.min(whole.n() - n);
    let bytes = Halo::bytes(most_halo, leaving) + Quotient::bytes(n + most_halo, arcs + leaving) + 4 * n + 8;
    let mut halo = if bytes <= arena.room() { Some(Halo::new(most_halo, leaving, &mut arena)?) } else { None };
    if let Some(halo) = &mut halo {
        for (k, &v) in (0..).zip(part.vertices.iter()) {
            adjacent(v).filter(is_outside).for_each(|u| halo.link(u, k));
        }
    }

    let mut quotient = match &halo {
        Some(halo) => Quotient::new(n + halo.len, arcs + leaving, &mut arena)?,
        None => Quotient::new(n, arcs, &mut arena)?,
    };
    for &v in part.vertices.iter() {
        let index = |u: u32| match part.local(u) {
            local if (local as usize) < n => Some(local),
            _ => halo.as_ref().map(|halo| n as u32 + halo.table[halo.slot(u)]),
        };
        quotient.push(whole.weights[v as usize], adjacent(v).filter_map(index));
    }
    if let Some(halo) = &halo {
        for member in &halo.members[..halo.len] {
            let link = |index: u32| halo.links.get(index as usize);
            let links = std::iter::successors(link(member.last_link), |later| link(later.previous));
            quotient.push(whole.weights[member.vertex as usize], links.map(|link| link.neighbour));
        }
    }
    let unsorted = arena.take::<u32>(n)?;
    unsorted.copy_from_slice(part.vertices);
    quotient.eliminate(part.vertices);
    part.vertices.iter_mut().for_each(|k| *k = unsorted[*k as usize]);
    Ok(())
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Member {
    vertex: u32,
    last_link: u32,
}

/// From a member of the halo to a neighbour in the part.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Link {
    neighbour: u32,
    previous: u32,
}

/// The separator vertices next to a part, numbered as they are met, each with its neighbours in the part.
struct Halo<'a> {
    /// Indices into `members`, by open addressing.
    table: &'a mut [u32],
    members: &'a mut [Member],
    len: usize,
    links: &'a mut [Link],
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
        let mut slot = hash_slot(v, self.table.len());
        while self.table[slot] != NONE && self.members[self.table[slot] as usize].vertex != v {
            slot = if slot == 0 { self.table.len() - 1 } else { slot - 1 };
        }
        slot
    }

    fn link(&mut self, v: u32, neighbour: u32) {
        let slot = self.slot(v);
        if self.table[slot] == NONE {
            self.table[slot] = self.len as u32;
            self.members[self.len] = Member { vertex: v, last_link: NONE };
            self.len += 1;
        }
        let last = &mut self.members[self.table[slot] as usize].last_link;
        self.links[self.linked] = Link { neighbour, previous: std::mem::replace(last, self.linked as u32) };
        self.linked += 1;
    }
}
