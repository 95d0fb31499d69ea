//! Chooses the order of elimination.

use super::approach::Approach;
use super::graph::{free_graph, graph_of, ordering_error};
use super::structure::NONE;
use super::supervariables::Supervariables;
use super::{pairing_cost, pairs};
use crate::error::{Error, Result, Stage};
use crate::matrix::{RowSlices, Sliced, SymmetricMatrix};
use crate::options::{Options, Ordering};
use crate::resources::fallible::{collected, filled};
use crate::resources::{Executor, Traffic};
use crate::scalar::Field;
use crate::scaling::Matching;
use oocldl_ordering::{Elimination, Graph, Method, Order, Resources, Variant};

/// The graph of the variables, or that of their groups.
pub struct Adjacency {
    graph: Graph,
    groups: Option<Supervariables>,
}

impl Adjacency {
    /// Visits enough of the neighbours of consecutive variables to give the rows of their supernode.
    #[inline]
    pub fn visit(&self, variable: u32, visit: impl FnMut(u32)) {
        match &self.groups {
            Some(groups) => groups.neighbours(&self.graph, variable).for_each(visit),
            None => self.graph.adjacent(variable as usize).iter().copied().for_each(visit),
        }
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// The vertex of a variable, unless an earlier variable of its group stands for it.
    #[inline]
    pub fn vertex_of(&self, variable: u32) -> Option<usize> {
        self.groups.as_ref().map_or(Some(variable as usize), |groups| groups.led_by(variable))
    }

    pub fn free(self, executor: &Executor) {
        free_graph(self.graph, executor);
    }
}

pub struct PivotOrder {
    pub adjacency: Adjacency,
    pub elimination: Elimination,
    /// Each variable's partner in a 2×2 pivot, or empty.
    pub partner: Vec<u32>,
    /// The scaling that came with a matching.
    pub scale: Option<Vec<f64>>,
    /// Never `Auto`; `Natural` stands for a user's order too.
    pub method: Ordering,
}

impl PivotOrder {
    /// The budget has `spare_bytes` beyond what the approach needs.
    pub fn new<T: Field>(
        matrix: &SymmetricMatrix<T>,
        approach: Approach,
        options: &Options,
        executor: &Executor,
        spare_bytes: usize,
    ) -> Result<Self> {
        let a = Sliced { matrix, slices: &RowSlices::new(matrix, executor)?, executor };
        let should_stop = &|| options.callback.report(Stage::Analyse, 0.0, 0, Traffic::default).is_err();
        let resources = Resources { executor, spare_bytes, should_stop };
        let variant = if options.is_version_1 { Variant::Version1 } else { Variant::Reducing };
        let border = &options.border[..];
        match approach {
            Approach::Given => Self::given(a, &options.ordering),
            Approach::Matching => Self::paired(a, variant, resources),
            Approach::SaddlePoint => {
                let graph = graph_of(a)?;
                if pairing_cost::is_high(matrix, &graph)? {
                    return Self::by_graph(Adjacency { graph, groups: None }, Method::Auto, border, variant, resources);
                }
                free_graph(graph, executor);
                Self::paired(a, variant, resources)
            }
            Approach::Graph(method, groups) => {
                let graph = groups.as_ref().map_or_else(|| graph_of(a), |groups| groups.graph(a))?;
                Self::by_graph(Adjacency { graph, groups }, method, border, variant, resources)
            }
            Approach::Lean { method, .. } => Self::by_graph(
                Adjacency { graph: graph_of(a)?, groups: None },
                method,
                border,
                Variant::Lean,
                resources,
            ),
        }
    }

    fn by_graph(
        adjacency: Adjacency,
        method: Method,
        border: &[f32],
        variant: Variant,
        resources: Resources,
    ) -> Result<Self> {
        let Adjacency { graph, groups } = &adjacency;
        let weights = groups.as_ref().map(|groups| collected(groups.weights())).transpose()?;
        let weights = weights.as_deref();
        let summed =
            groups.as_ref().filter(|_| !border.is_empty()).map(|groups| collected(groups.sums(border))).transpose()?;
        let border = summed.as_deref().unwrap_or(border);
        let (order, method) = oocldl_ordering::order_with_border(graph, weights, border, method, variant, resources)
            .map_err(ordering_error)?;
        let method = match method {
            Method::Metis => Ordering::Metis,
            Method::Amd => Ordering::Amd,
            Method::Auto | Method::Dissection => Ordering::Dissection,
        };
        let mut elimination = Elimination::new(graph, &order, weights, resources.executor).map_err(ordering_error)?;
        if let Some(groups) = groups {
            elimination = groups.expand(elimination)?;
        }
        Ok(Self { adjacency, elimination, partner: Vec::new(), scale: None, method })
    }

    fn given<T: Field>(a: Sliced<T>, choice: &Ordering) -> Result<Self> {
        let n = a.matrix.n();
        let Some((order, pairs)) = choice.given() else {
            return Self::in_order(a, &Order::new(collected(0..n as u32)?), Ordering::Natural);
        };
        let order = Order::new(permutation(order, n)?);
        Ok(Self { partner: partners(&order.vertices, pairs)?, ..Self::in_order(a, &order, Ordering::Natural)? })
    }

    fn in_order<T: Field>(a: Sliced<T>, order: &Order, method: Ordering) -> Result<Self> {
        let graph = graph_of(a)?;
        let elimination = Elimination::new(&graph, order, None, a.executor).map_err(ordering_error)?;
        Ok(Self { adjacency: Adjacency { graph, groups: None }, elimination, partner: Vec::new(), scale: None, method })
    }

    fn paired<T: Field>(a: Sliced<T>, variant: Variant, resources: Resources) -> Result<Self> {
        let Matching { scale, mut partner } = Matching::new(a)?;
        pairs::part_strong_pairs(a, &scale, &mut partner)?;
        let order = pairs::order(a, &partner, variant, resources)?;
        Ok(Self { partner, scale: Some(scale), ..Self::in_order(a, &order, Ordering::Matching)? })
    }
}

/// Each variable's partner, given the places where pairs start; empty if there are none.
fn partners(order: &[u32], pairs: &[usize]) -> Result<Vec<u32>> {
    let mut partner = filled(if pairs.is_empty() { 0 } else { order.len() }, NONE)?;
    for &place in pairs {
        match order.get(place..).unwrap_or_default() {
            &[first, second, ..] if partner[first as usize] == NONE && partner[second as usize] == NONE => {
                partner[first as usize] = second;
                partner[second as usize] = first;
            }
            _ => {
                let problem = "overlaps another, or passes the end of the order";
                return Err(Error::input(format!("the pair at place {place} (counting from 0) {problem}")));
            }
        }
    }
    Ok(partner)
}

fn permutation(order: &[usize], n: usize) -> Result<Vec<u32>> {
    let refuse = |problem: String| Err(Error::input(format!("the given order is no permutation: {problem}")));
    if order.len() != n {
        return refuse(format!("it lists {} variables, but the matrix has order {n}", order.len()));
    }
    let mut seen = filled(n, false)?;
    for &variable in order {
        match seen.get_mut(variable) {
            None => return refuse(format!("variable {variable} (counting from 0) is out of range")),
            Some(true) => return refuse(format!("variable {variable} (counting from 0) is listed twice")),
            Some(seen) => *seen = true,
        }
    }
    collected(order.iter().map(|&variable| variable as u32))
}
