//! A radix heap for Dijkstra's algorithm, in memory that does not grow with the number of edges.

use crate::error::Result;
use crate::resources::fallible::filled;

/// The distance of a vertex that no path has reached. A path costs less than 2⁴⁷.
pub const FAR: i64 = 1 << 58;
const BUCKETS: usize = 64;

#[derive(Clone, Copy)]
struct Link {
    previous: u32,
    next: u32,
}

/// Bucket `b` is a ring, through the link `n + b`, of the vertices whose distance first differs from `floor` in
/// bit `b − 1`. Bucket 0 holds those at `floor` itself.
pub struct Queue {
    pub distance: Vec<i64>,
    links: Vec<Link>,
    floor: i64,
}

impl Queue {
    pub const FIXED_BYTES: usize = BUCKETS * size_of::<Link>();

    /// A queue that has to be [cleared](Self::clear) before each search.
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self { distance: filled(n, FAR)?, links: filled(n + BUCKETS, Link { previous: 0, next: 0 })?, floor: 0 })
    }

    pub fn clear(&mut self) {
        self.distance.fill(FAR);
        self.floor = 0;
        (self.distance.len()..self.links.len()).for_each(|head| self.empty_ring(head));
    }

    /// Records a path to `vertex` if it is the shortest so far. It must be no shorter than the last one popped.
    #[inline]
    pub fn offer(&mut self, vertex: usize, distance: i64) {
        let known = self.distance[vertex];
        if distance < known {
            if known != FAR {
                self.unlink(vertex);
            }
            self.distance[vertex] = distance;
            self.link(vertex);
        }
    }

    /// Removes the nearest vertex.
    pub fn pop(&mut self) -> Option<usize> {
        let n = self.distance.len();
        let head = (n..n + BUCKETS).find(|&head| self.next(head) != head)?;
        if head != n {
            self.spread(head);
        }
        let vertex = self.next(n);
        self.unlink(vertex);
        Some(vertex)
    }

    /// Raises the floor to the least distance in a bucket, which sends all of its vertices to lower ones.
    fn spread(&mut self, head: usize) {
        let first = self.next(head);
        let mut vertex = first;
        self.floor = FAR;
        while vertex != head {
            self.floor = self.floor.min(self.distance[vertex]);
            vertex = self.next(vertex);
        }
        self.empty_ring(head);
        vertex = first;
        while vertex != head {
            let next = self.next(vertex);
            self.link(vertex);
            vertex = next;
        }
    }

    fn next(&self, vertex: usize) -> usize {
        self.links[vertex].next as usize
    }

    fn empty_ring(&mut self, head: usize) {
        self.links[head] = Link { previous: head as u32, next: head as u32 };
    }

    fn link(&mut self, vertex: usize) {
        let head = self.distance.len() + BUCKETS - (self.distance[vertex] ^ self.floor).leading_zeros() as usize;
        let last = std::mem::replace(&mut self.links[head].previous, vertex as u32);
        self.links[last as usize].next = vertex as u32;
        self.links[vertex] = Link { previous: last, next: head as u32 };
    }

    fn unlink(&mut self, vertex: usize) {
        let Link { previous, next } = self.links[vertex];
        self.links[previous as usize].next = next;
        self.links[next as usize].previous = previous;
    }
}
