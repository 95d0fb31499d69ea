//! What the methods are spared: the graph shrinks before it is ordered, and the order grows back afterwards.

mod low_degree;
mod twins;

pub(crate) use low_degree::{LOW_DEGREE, WORTH_A_ROUND};
pub(crate) use twins::most_degree;

use crate::error::Result;
use crate::graph::{Graph, Weighted};
use crate::order::Order;
use crate::vectors::{LEAST_BAND, zeroed};
use low_degree::Eliminated;
use oocldl_executor::Executor;
use twins::Groups;

pub(crate) struct Reduction<'a> {
    original: &'a Graph,
    /// The graph that is left, unless that is the original.
    smaller: Option<Graph>,
    weights: Vec<u32>,
    groups: Option<Groups>,
    eliminated: Eliminated,
}

/// What a step leaves.
struct Smaller {
    graph: Graph,
    weights: Vec<u32>,
}

impl<'a> Reduction<'a> {
    /// It has removed nothing yet.
    pub fn new(original: &'a Graph, given: Option<&[u32]>, executor: &Executor) -> Result<Self> {
        let mut weights = zeroed(original.n())?;
        executor.fill(&mut weights, LEAST_BAND, |v| given.map_or(1, |weights| weights[v].max(1)));
        Ok(Self { original, smaller: None, weights, groups: None, eliminated: Eliminated::default() })
    }

    /// This step comes first.
    pub fn merge_twins(&mut self, executor: &Executor) -> Result<()> {
        if let Some((groups, smaller)) = Groups::find(self.original, &self.weights, executor)? {
            self.groups = Some(groups);
            self.replace(smaller, executor);
        }
        Ok(())
    }

    pub fn eliminate_low_degrees(&mut self, executor: &Executor) -> Result<()> {
        loop {
            let graph = self.smaller.as_ref().unwrap_or(self.original).weighted(&self.weights);
            let Some(smaller) = self.eliminated.round(graph, executor)? else { return Ok(()) };
            self.replace(smaller, executor);
        }
    }

    fn replace(&mut self, Smaller { graph, weights }: Smaller, executor: &Executor) {
        self.weights = weights;
        if let Some(spent) = self.smaller.replace(graph) {
            executor.free(spent.starts);
            executor.free(spent.neighbours);
        }
    }

    /// The graph that is left to order.
    pub fn graph(&self) -> Weighted<'_> {
        self.unweighted().weighted(&self.weights)
    }

    pub fn unweighted(&self) -> &Graph {
        self.smaller.as_ref().unwrap_or(self.original)
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.weights[..])
            + self.smaller.as_ref().map_or(0, Graph::bytes)
            + self.groups.as_ref().map_or(0, Groups::bytes)
            + self.eliminated.bytes()
    }

    /// Takes a number for each original vertex to the vertex that it is merged with, or eliminated next to.
    pub fn gather(&self, numbers: &[f32]) -> Result<Vec<f32>> {
        let mut sums: Vec<f32> = zeroed(numbers.len())?;
        for (v, number) in numbers.iter().enumerate() {
            let group = self.groups.as_ref().map_or(v, |groups| groups.group_of[v] as usize);
            sums.get_mut(group).into_iter().for_each(|sum| *sum += number);
        }
        self.eliminated.gather(&mut sums);
        Ok(sums)
    }

    /// The order of the original graph that goes with an order of [`graph`](Self::graph).
    pub fn expand(&self, order: Order, executor: &Executor) -> Result<Order> {
        let order = self.eliminated.expand(order, executor)?;
        match &self.groups {
            Some(groups) => groups.expand(order, self.original),
            None => Ok(order),
        }
    }
}
