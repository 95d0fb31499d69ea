//! A radix heap for Dijkstra's algorithm, in memory that does not grow with the number of edges.

use crate::error::Result;
use crate::resources::Executor;
use crate::resources::fallible::zeroed;
use bytemuck::Zeroable;

/// The distance of a vertex that no path has reached. A path costs less than 2⁴⁷.
pub const FAR: i64 = 1 << 58;
/// Most searches stay within this distance, and so never move a vertex from bucket to bucket.
const WINDOW: usize = 256;
/// Fewer vertices are not worth a task.
const LEAST_BAND: usize = 4096;
const BUCKETS: usize = WINDOW + i64::BITS as usize;

#[derive(Clone, Copy, Zeroable)]
struct Link {
    previous: u32,
    next: u32,
}

/// Bucket `b` is a ring of vertices through the link `n + b`. Each distance in the aligned window around `floor` has
/// its own. The others are grouped by the highest bit in which they differ from `floor`.
pub struct Queue {
    pub distance: Vec<i64>,
    links: Vec<Link>,
    floor: i64,
}

impl Queue {
    pub const FIXED_BYTES: usize = BUCKETS * size_of::<Link>();

    /// A queue that has to be [cleared](Self::clear) before each search.
    pub fn new(n: usize, executor: &Executor) -> Result<Self> {
        let mut links = zeroed(n + BUCKETS)?;
        // The threads share the page faults, which would otherwise fall to the search.
        executor.fill(&mut links, LEAST_BAND, |_| Link { previous: 1, next: 1 });
        Ok(Self { distance: zeroed(n)?, links, floor: 0 })
    }

    pub fn free(self, executor: &Executor) {
        executor.free(self.distance);
        executor.free(self.links);
    }

    pub fn clear(&mut self, executor: &Executor) {
        executor.fill(&mut self.distance, 8 * LEAST_BAND, |_| FAR);
        self.empty_buckets();
    }

    /// Starts a search with a known `distance` to each vertex. Only those that `is_open` are in the queue, until a
    /// shorter path is offered.
    pub fn restart(
        &mut self,
        distance: impl Fn(usize) -> i64 + Sync,
        is_open: impl Fn(usize, i64) -> bool,
        executor: &Executor,
    ) {
        let n = self.distance.len();
        executor.fill(&mut self.distance, LEAST_BAND, distance);
        executor.fill(&mut self.links[..n], LEAST_BAND, |vertex| Link { previous: vertex as u32, next: vertex as u32 });
        self.empty_buckets();
        for vertex in 0..n {
            if is_open(vertex, self.distance[vertex]) {
                self.link(vertex);
            }
        }
    }

    fn empty_buckets(&mut self) {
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

    /// Moves vertices of the least distance to the front of `batch`, and returns them. None are left if there are none.
    pub fn pop_nearest<'a>(&mut self, batch: &'a mut [u32]) -> &'a [u32] {
        let n = self.distance.len();
        let Some(mut head) = (self.bucket(self.floor)..n + BUCKETS).find(|&head| self.next(head) != head) else {
            return &[];
        };
        if head >= n + WINDOW {
            self.spread(head);
            head = self.bucket(self.floor);
        }
        let mut vertex = self.next(head);
        self.floor = self.distance[vertex];
        let mut len = 0;
        while vertex != head && len < batch.len() {
            batch[len] = vertex as u32;
            len += 1;
            vertex = self.next(vertex);
        }
        self.links[head].next = vertex as u32;
        self.links[vertex].previous = head as u32;
        &batch[..len]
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

    /// The link that heads the bucket for `distance`.
    fn bucket(&self, distance: i64) -> usize {
        let difference = distance ^ self.floor;
        let near = difference < WINDOW as i64;
        self.distance.len() + if near { distance as usize % WINDOW } else { WINDOW + difference.ilog2() as usize }
    }

    fn next(&self, vertex: usize) -> usize {
        self.links[vertex].next as usize
    }

    fn empty_ring(&mut self, head: usize) {
        self.links[head] = Link { previous: head as u32, next: head as u32 };
    }

    fn link(&mut self, vertex: usize) {
        let head = self.bucket(self.distance[vertex]);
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
