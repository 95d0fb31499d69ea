//! Approximate minimum degree (Amestoy, Davis and Duff), with vertex weights and a halo.
//!
//! An eliminated vertex becomes an *element*, which lists the clique that it left behind. A *variable* lists its
//! elements and then its remaining neighbours. The lists never outgrow the graph. Halo variables count in degrees
//! but are never eliminated.

use crate::arena::{Arena, Reserve};
use crate::error::Result;
use crate::graph::{NONE, Weighted};
use crate::random::hash_slot;
use crate::vectors::zeroed;
use bytemuck::{Pod, Zeroable};

/// Tags the head of a list while the pool is compacted.
const HEAD: u32 = 1 << 31;
/// The mark of an element that another has absorbed.
const ABSORBED: u32 = 0;
/// Sixteen for each power of two.
const COARSE_BUCKETS: usize = 16 * 32;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Node {
    start: u64,
    len: u32,
    /// How many of the list's first items are elements.
    elements: u32,
    /// Positive for a variable, negated while it is in the newest element, and otherwise zero.
    weight: i32,
    /// A bound on a variable's external degree, or the weight of an element's list.
    degree: u32,
    /// For an element that meets the newest, `stamp` plus its weight outside the newest.
    mark: u32,
    /// Links in a degree bucket. Out of the buckets, `next` chains equal hashes and `previous` is the hash.
    next: u32,
    previous: u32,
    /// The ring of the variables that are eliminated together.
    ring: u32,
}

impl Node {
    fn list(&self) -> std::ops::Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }
}

/// Orders a whole graph. Also returns a close upper bound on the sum of the squared column counts.
pub(crate) fn order(graph: Weighted) -> Result<(Vec<u32>, f64)> {
    let n = graph.n();
    let mut reserve = Reserve::new(Quotient::bytes(n, graph.arcs()))?;
    let mut quotient = Quotient::new(n, graph.arcs(), &mut reserve.arena())?;
    (0..n).for_each(|v| quotient.push(graph.weights[v], graph.adjacent(v).iter().copied()));
    let mut order = zeroed(n)?;
    let flops = quotient.eliminate(&mut order);
    Ok((order, flops))
}

/// The graph during its elimination.
pub(crate) struct Quotient<'a> {
    nodes: &'a mut [Node],
    pool: &'a mut [u32],
    used: usize,
    buckets: &'a mut [u32],
    hashed: &'a mut [u32],
    pushed: usize,
    /// The variables from here on are the halo.
    interior: usize,
    lowest_bucket: usize,
    stamp: u32,
    heaviest_element: u32,
    remaining_weight: u32,
}

impl<'a> Quotient<'a> {
    /// What [`new`](Self::new) takes from its arena: 54 bytes a vertex and under 5 an arc.
    pub fn bytes(n: usize, arcs: usize) -> usize {
        size_of::<Node>() * n + 4 * Self::lengths(n, arcs).iter().sum::<usize>() + 32
    }

    /// Of the pool, the degree buckets and the hash table.
    fn lengths(n: usize, arcs: usize) -> [usize; 3] {
        [
            arcs + arcs / 5 + n,
            n + (3 * n).min(1024) + COARSE_BUCKETS,
            (n / 2 + n.min(512) + 1).next_power_of_two() / 2 + 1,
        ]
    }

    pub fn new(n: usize, arcs: usize, arena: &mut Arena<'a>) -> Result<Self> {
        let [pool, buckets, hashed] = Self::lengths(n, arcs);
        Ok(Self {
            nodes: arena.take(n)?,
            pool: arena.take(pool)?,
            used: 0,
            buckets: arena.filled(buckets, NONE)?,
            hashed: arena.filled(hashed, NONE)?,
            pushed: 0,
            interior: 0,
            lowest_bucket: 0,
            stamp: 2,
            heaviest_element: 0,
            remaining_weight: 0,
        })
    }

    /// Adds the next vertex. All n must be added.
    pub fn push(&mut self, weight: u32, adjacent: impl Iterator<Item = u32>) {
        let start = self.used;
        for u in adjacent {
            self.pool[self.used] = u;
            self.used += 1;
        }
        let len = (self.used - start) as u32;
        let ring = self.pushed as u32;
        self.nodes[self.pushed] =
            Node { start: start as u64, len, weight: weight as i32, mark: 1, ring, ..Node::zeroed() };
        self.pushed += 1;
        self.remaining_weight += weight;
    }

    /// Orders the first `order.len()` vertices, the others being the halo, and returns the bound on the flops.
    pub fn eliminate(mut self, order: &mut [u32]) -> f64 {
        self.interior = order.len();
        for v in 0..self.interior {
            let adjacent = &self.pool[self.nodes[v].list()];
            self.nodes[v].degree = adjacent.iter().map(|&u| self.nodes[u as usize].weight as u32).sum();
            self.enqueue(v);
        }
        let mut done = 0;
        let mut flops = 0.0;
        while done < order.len() {
            while self.buckets[self.lowest_bucket] == NONE {
                self.lowest_bucket += 1;
            }
            let pivot = self.buckets[self.lowest_bucket] as usize;
            let before = self.remaining_weight;
            self.form_element(pivot);
            self.measure_elements(pivot);
            self.update_variables(pivot);
            self.advance_stamp(self.heaviest_element + 1);
            self.merge_twins(pivot);
            self.requeue(pivot);

            let squares_up_to = |k: f64| k * (k + 0.5) * (k + 1.0) / 3.0;
            let below = f64::from(self.nodes[pivot].degree);
            flops += squares_up_to(below + f64::from(before - self.remaining_weight)) - squares_up_to(below);
            let mut member = pivot as u32;
            loop {
                order[done] = member;
                done += 1;
                member = self.nodes[member as usize].ring;
                if member as usize == pivot {
                    break;
                }
            }
        }
        flops
    }

    /// Weights can make degrees outgrow the table. The excess then counts by its leading bits, as in a float.
    fn bucket(&self, v: usize) -> usize {
        let degree = self.nodes[v].degree as usize;
        let exact = self.buckets.len() - COARSE_BUCKETS;
        if degree <= exact {
            return degree;
        }
        exact + ((((degree - exact) as f32).to_bits() - 1f32.to_bits()) >> 19) as usize
    }

    fn enqueue(&mut self, v: usize) {
        let bucket = self.bucket(v);
        let next = std::mem::replace(&mut self.buckets[bucket], v as u32);
        self.nodes[v].next = next;
        self.nodes[v].previous = NONE;
        if next != NONE {
            self.nodes[next as usize].previous = v as u32;
        }
        self.lowest_bucket = self.lowest_bucket.min(bucket);
    }

    fn dequeue(&mut self, v: usize) {
        let Node { next, previous, .. } = self.nodes[v];
        if next != NONE {
            self.nodes[next as usize].previous = previous;
        }
        if previous == NONE {
            self.buckets[self.bucket(v)] = next;
        } else {
            self.nodes[previous as usize].next = next;
        }
    }

    /// Replaces the pivot's list by the union of its neighbours and of its elements, which it absorbs.
    fn form_element(&mut self, pivot: usize) {
        self.dequeue(pivot);
        self.remaining_weight -= std::mem::take(&mut self.nodes[pivot].weight) as u32;
        let Node { elements, degree, .. } = self.nodes[pivot];
        if elements > 0 && self.used + (degree as usize).min(self.nodes.len()) > self.pool.len() {
            self.compact();
        }
        let list = self.nodes[pivot].list();
        let first_neighbour = list.start + elements as usize;
        // Without elements the list can only shrink, and stays where it is.
        let start = if elements == 0 { list.start } else { self.used };
        let mut end = start;
        let mut weight = 0;
        for k in list.start..=first_neighbour {
            let members = if k == first_neighbour { k..list.end } else { self.absorb(self.pool[k] as usize) };
            for at in members {
                let v = self.pool[at] as usize;
                let own = self.nodes[v].weight;
                if own > 0 {
                    self.nodes[v].weight = -own;
                    weight += own as u32;
                    self.pool[end] = v as u32;
                    end += 1;
                    if v < self.interior {
                        self.dequeue(v);
                    }
                }
            }
        }
        self.used = self.used.max(end);
        let element = &mut self.nodes[pivot];
        element.start = start as u64;
        element.len = (end - start) as u32;
        element.degree = weight;
        element.mark = 1;
    }

    /// Drops an element, and returns where its list was.
    fn absorb(&mut self, element: usize) -> std::ops::Range<usize> {
        let node = &mut self.nodes[element];
        let list = node.list();
        node.len = 0;
        node.mark = ABSORBED;
        list
    }

    /// Finds |e \ pivot| for every element e that meets the pivot's.
    fn measure_elements(&mut self, pivot: usize) {
        for &v in &self.pool[self.nodes[pivot].list()] {
            let Node { start, elements, weight, .. } = self.nodes[v as usize];
            for &e in &self.pool[start as usize..][..elements as usize] {
                let element = &mut self.nodes[e as usize];
                if element.mark != ABSORBED {
                    let outside = if element.mark >= self.stamp { element.mark } else { self.stamp + element.degree };
                    element.mark = outside - weight.unsigned_abs();
                }
            }
        }
    }

    /// Prunes the lists of the pivot's variables, bounds their degrees outside its element, and hashes them.
    fn update_variables(&mut self, pivot: usize) {
        self.heaviest_element = self.heaviest_element.max(self.nodes[pivot].degree);
        for at in self.nodes[pivot].list() {
            let v = self.pool[at] as usize;
            let elements = self.nodes[v].elements as usize;
            let list = &mut self.pool[self.nodes[v].list()];
            let mut kept = 0;
            let mut outside = 0u64;
            let mut hash = 0u32;
            for k in 0..elements {
                let e = list[k];
                let element = &mut self.nodes[e as usize];
                if element.mark > self.stamp {
                    outside += u64::from(element.mark - self.stamp);
                    hash = hash.wrapping_add(e);
                    list[kept] = e;
                    kept += 1;
                } else {
                    element.len = 0;
                    element.mark = ABSORBED;
                }
            }
            let kept_elements = kept;
            for k in elements..list.len() {
                let u = list[k];
                let weight = self.nodes[u as usize].weight;
                list[kept] = u;
                kept += usize::from(weight > 0);
                outside += weight.max(0) as u64;
                hash = hash.wrapping_add(if weight > 0 { u } else { 0 });
            }
            if kept == 0 && v < self.interior {
                // It has no neighbour outside the element, and goes with the pivot at no fill.
                let weight = self.join(pivot, v).unsigned_abs();
                self.nodes[pivot].degree -= weight;
                self.remaining_weight -= weight;
                continue;
            }
            // The list lost the pivot or one of its elements, so there is room for the new element.
            list[kept] = list[kept_elements];
            list[kept_elements] = list[0];
            list[0] = pivot as u32;
            let node = &mut self.nodes[v];
            node.len = kept as u32 + 1;
            node.elements = kept_elements as u32 + 1;
            if v < self.interior {
                node.degree = outside.min(node.degree.into()) as u32;
                node.previous = hash_slot(hash, self.hashed.len()) as u32;
                node.next = std::mem::replace(&mut self.hashed[node.previous as usize], v as u32);
            }
        }
    }

    /// Has `follower` eliminated with `leader`, and returns the weight that it had.
    fn join(&mut self, leader: usize, follower: usize) -> i32 {
        (self.nodes[leader].ring, self.nodes[follower].ring) = (self.nodes[follower].ring, self.nodes[leader].ring);
        self.nodes[follower].len = 0;
        std::mem::take(&mut self.nodes[follower].weight)
    }

    /// Merges those of the pivot's variables that now have the same list.
    fn merge_twins(&mut self, pivot: usize) {
        for at in self.nodes[pivot].list() {
            let v = self.pool[at] as usize;
            if v >= self.interior || self.nodes[v].weight == 0 {
                continue;
            }
            let mut leader = std::mem::replace(&mut self.hashed[self.nodes[v].previous as usize], NONE);
            while leader != NONE && self.nodes[leader as usize].next != NONE {
                self.merge_chain_into(leader as usize);
                leader = self.nodes[leader as usize].next;
            }
        }
    }

    fn merge_chain_into(&mut self, leader: usize) {
        let model = self.nodes[leader];
        for &item in &self.pool[model.list()][1..] {
            self.nodes[item as usize].mark = self.stamp;
        }
        let mut before = leader;
        let mut other = model.next;
        while other != NONE {
            let node = self.nodes[other as usize];
            let same = (node.len, node.elements) == (model.len, model.elements)
                && self.pool[node.list()][1..].iter().all(|&item| self.nodes[item as usize].mark == self.stamp);
            if same {
                self.nodes[leader].weight += self.join(leader, other as usize);
                self.nodes[before].next = node.next;
            } else {
                before = other as usize;
            }
            other = node.next;
        }
        self.advance_stamp(1);
    }

    /// Completes the degrees of the pivot's variables, and drops from its list those that are gone.
    fn requeue(&mut self, pivot: usize) {
        let list = self.nodes[pivot].list();
        let element_weight = self.nodes[pivot].degree;
        let mut end = list.start;
        for at in list.clone() {
            let v = self.pool[at] as usize;
            let node = &mut self.nodes[v];
            if node.weight == 0 {
                continue;
            }
            node.weight = -node.weight;
            if v < self.interior {
                node.degree = (node.degree + element_weight).min(self.remaining_weight) - node.weight as u32;
                self.enqueue(v);
            }
            self.pool[end] = v as u32;
            end += 1;
        }
        self.nodes[pivot].len = (end - list.start) as u32;
        if self.used == list.end {
            self.used = end;
        }
    }

    /// Keeps the stamp below 2³¹, so that a weight can be added to it.
    fn advance_stamp(&mut self, step: u32) {
        self.stamp += step;
        if self.stamp >= 1 << 31 {
            self.nodes.iter_mut().for_each(|node| node.mark = node.mark.min(1));
            self.stamp = 2;
        }
    }

    /// Closes the gaps in the pool. Each list's first item is parked in `start` while a tag names its owner.
    fn compact(&mut self) {
        for (v, node) in (0..).zip(self.nodes.iter_mut()).filter(|(_, node)| node.len > 0) {
            node.start = std::mem::replace(&mut self.pool[node.start as usize], HEAD | v).into();
        }
        let mut from = 0;
        let mut to = 0;
        while from < self.used {
            if self.pool[from] & HEAD == 0 {
                from += 1;
                continue;
            }
            let node = &mut self.nodes[(self.pool[from] & !HEAD) as usize];
            self.pool[from] = std::mem::replace(&mut node.start, to as u64) as u32;
            self.pool.copy_within(from..from + node.len as usize, to);
            from += node.len as usize;
            to += node.len as usize;
        }
        self.used = to;
    }
}
