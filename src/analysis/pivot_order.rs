//! Chooses the order of elimination.

use super::structure::NONE;
use super::{Needs, pairs};
use crate::error::{Error, Result, Stage};
use crate::matrix::SymmetricMatrix;
use crate::options::{Options, Ordering};
use crate::ordering::{self, Elimination, GoOn, Graph, Method, Supervariables};
use crate::resources::fallible::{collected, filled};
use crate::resources::{Executor, Traffic};
use crate::scalar::Field;
use crate::scaling::Matching;

/// The graph of the variables, or that of their groups.
pub struct Adjacency {
    graph: Graph,
    groups: Option<Supervariables>,
}

impl Adjacency {
    /// Visits enough of the neighbours of consecutive variables to give the rows of their supernode.
    pub fn visit(&self, variable: u32, visit: impl FnMut(u32)) {
        match &self.groups {
            Some(groups) => groups.neighbours(&self.graph, variable).for_each(visit),
            None => self.graph.adjacent(variable as usize).iter().copied().for_each(visit),
        }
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

/// How a matrix will be ordered, which passes over it settle before its graph is built.
pub enum Approach {
    Given,
    Matching,
    Graph(Method, Option<Supervariables>),
}

impl Approach {
    /// For a matrix of which only the size is known, with no supervariables and no pairs.
    pub fn plain(choice: &Ordering) -> Self {
        match choice {
            Ordering::Natural | Ordering::Given(_) | Ordering::Paired { .. } => Self::Given,
            Ordering::Matching => Self::Matching,
            Ordering::Auto => Self::Graph(Method::Auto, None),
            Ordering::Dissection => Self::Graph(Method::Dissection, None),
            Ordering::Metis => Self::Graph(Method::Metis, None),
            Ordering::Amd => Self::Graph(Method::Amd, None),
        }
    }

    pub fn new<T: Field>(a: &SymmetricMatrix<T>, options: &Options) -> Result<Self> {
        Ok(match Self::plain(&options.ordering) {
            Self::Graph(Method::Auto, _) if !options.is_surely_definite() && pairs::is_saddle_point(a)? => {
                Self::Matching
            }
            Self::Graph(method, _) if Supervariables::may_pay(a.n(), a.entries()) => {
                Self::Graph(method, Supervariables::find(a)?)
            }
            plain => plain,
        })
    }

    pub fn needs(&self, n: usize, entries: usize) -> Needs {
        let (vertices, entries, groups) = match self {
            Self::Graph(_, Some(groups)) => (groups.count(), groups.entries, Supervariables::BYTES * n),
            _ => (n, entries, 0),
        };
        let ordering = match self {
            Self::Given => 0,
            // With room for a new start with pairs, unless there are supervariables.
            Self::Matching | Self::Graph(Method::Auto, _) => {
                let with_pairs = ordering::workspace(Method::Auto, vertices, entries).saturating_add(16 * vertices);
                with_pairs.max(Matching::workspace(vertices, entries))
            }
            Self::Graph(method, _) => ordering::workspace(*method, vertices, entries),
        };
        let graph = entries.saturating_mul(8).saturating_add(groups);
        Needs {
            ordering: ordering.saturating_add(groups).max(graph.saturating_add(84 * n + 4096)),
            graph,
            ..Needs::default()
        }
    }
}

impl PivotOrder {
    pub fn new<T: Field>(
        a: &SymmetricMatrix<T>,
        approach: Approach,
        options: &Options,
        executor: &Executor,
    ) -> Result<Self> {
        let go_on = &|| options.watcher.tell(Stage::Analyse, 0.0, 0, Traffic::default);
        let (method, groups) = match approach {
            Approach::Matching => return Self::paired(a, executor, go_on),
            Approach::Given => return Self::given(a, &options.ordering),
            Approach::Graph(method, groups) => (method, groups),
        };
        let graph = groups.as_ref().map_or_else(|| Graph::of(a), |groups| groups.graph(a))?;
        let weights = groups.as_ref().map(|groups| collected(groups.weights())).transpose()?;
        let (order, method) = ordering::order(&graph, weights.as_deref(), method, executor, go_on)?;
        let method = match method {
            Method::Metis => Ordering::Metis,
            Method::Amd => Ordering::Amd,
            Method::Auto | Method::Dissection => Ordering::Dissection,
        };
        let mut elimination = Elimination::new(&graph, &order, weights.as_deref())?;
        if let Some(groups) = &groups {
            elimination = groups.expand(elimination)?;
        }
        Ok(Self { adjacency: Adjacency { graph, groups }, elimination, partner: Vec::new(), scale: None, method })
    }

    fn given<T: Field>(a: &SymmetricMatrix<T>, choice: &Ordering) -> Result<Self> {
        let Some((order, pairs)) = choice.given() else {
            return Self::in_order(a, &collected(0..a.n() as u32)?, Ordering::Natural);
        };
        let order = permutation(order, a.n())?;
        Ok(Self { partner: partners(&order, pairs)?, ..Self::in_order(a, &order, Ordering::Natural)? })
    }

    fn in_order<T: Field>(a: &SymmetricMatrix<T>, order: &[u32], method: Ordering) -> Result<Self> {
        let graph = Graph::of(a)?;
        let elimination = Elimination::new(&graph, order, None)?;
        Ok(Self { adjacency: Adjacency { graph, groups: None }, elimination, partner: Vec::new(), scale: None, method })
    }

    fn paired<T: Field>(a: &SymmetricMatrix<T>, executor: &Executor, go_on: GoOn) -> Result<Self> {
        let Matching { scale, mut partner } = Matching::new(a)?;
        pairs::part_strong_pairs(a, &scale, &mut partner)?;
        let order = pairs::order(a, &partner, executor, go_on)?;
        Ok(Self { partner, scale: Some(scale), ..Self::in_order(a, &order, Ordering::Matching)? })
    }
}

/// Each variable's partner, given the places where pairs start; empty if there are none.
fn partners(order: &[u32], pairs: &[usize]) -> Result<Vec<u32>> {
    let mut partner = filled(if pairs.is_empty() { 0 } else { order.len() }, NONE)?;
    for &place in pairs {
        match order.get(place..).unwrap_or_default() {
            &[first, second, ..] if partner[first as usize] == NONE && partner[second as usize] == NONE => {
                (partner[first as usize], partner[second as usize]) = (second, first);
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
