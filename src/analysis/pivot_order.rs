//! Chooses the order of elimination.

use super::pairs;
use crate::error::{Error, Result};
use crate::matrix::SymmetricMatrix;
use crate::options::{Options, Ordering};
use crate::ordering::{self, Elimination, Graph, Method};
use crate::resources::Workers;
use crate::resources::fallible::{collected, filled};
use crate::scalar::Field;
use crate::scaling::Matching;

pub struct PivotOrder {
    pub graph: Graph,
    pub elimination: Elimination,
    /// Each variable's partner in a 2×2 pivot, or empty.
    pub partner: Vec<u32>,
    /// The scaling that came with a matching.
    pub scale: Option<Vec<f64>>,
    /// Never `Auto`; `Natural` stands for a user's order too.
    pub method: Ordering,
}

/// The most memory that the analysis holds beside the matrix until the blocks are cut.
pub fn workspace(n: usize, entries: usize, choice: &Ordering) -> usize {
    let shaping = n.saturating_mul(84).saturating_add(entries.saturating_mul(8)).saturating_add(4096);
    let ordering = match choice {
        Ordering::Natural | Ordering::Given(_) => 0,
        Ordering::Dissection => ordering::workspace(Method::Dissection, n, entries),
        Ordering::Metis => ordering::workspace(Method::Metis, n, entries),
        Ordering::Amd => ordering::workspace(Method::Amd, n, entries),
        Ordering::Auto | Ordering::Matching => {
            let with_pairs = ordering::workspace(Method::Auto, n, entries).saturating_add(n.saturating_mul(16));
            with_pairs.max(Matching::workspace(n, entries))
        }
    };
    ordering.max(shaping)
}

impl PivotOrder {
    pub fn new<T: Field>(a: &SymmetricMatrix<T>, options: &Options, workers: &Workers) -> Result<Self> {
        let method = match &*options.ordering {
            Ordering::Auto if !options.positive_definite && pairs::is_saddle_point(a) => {
                return Self::paired(a, workers);
            }
            Ordering::Matching => return Self::paired(a, workers),
            Ordering::Natural => return Self::given(a, &collected(0..a.n() as u32)?),
            Ordering::Given(order) => return Self::given(a, &permutation(order, a.n())?),
            Ordering::Auto => Method::Auto,
            Ordering::Dissection => Method::Dissection,
            Ordering::Metis => Method::Metis,
            Ordering::Amd => Method::Amd,
        };
        let graph = Graph::of(&a.pattern)?;
        let (order, method) = ordering::order(&graph, None, method, workers)?;
        let method = match method {
            Method::Metis => Ordering::Metis,
            Method::Amd => Ordering::Amd,
            Method::Auto | Method::Dissection => Ordering::Dissection,
        };
        Self::unpaired(graph, &order, method)
    }

    fn given<T>(a: &SymmetricMatrix<T>, order: &[u32]) -> Result<Self> {
        Self::unpaired(Graph::of(&a.pattern)?, order, Ordering::Natural)
    }

    fn unpaired(graph: Graph, order: &[u32], method: Ordering) -> Result<Self> {
        Ok(Self { elimination: Elimination::new(&graph, order)?, graph, partner: Vec::new(), scale: None, method })
    }

    fn paired<T: Field>(a: &SymmetricMatrix<T>, workers: &Workers) -> Result<Self> {
        let Matching { scale, mut partner } = Matching::new(a)?;
        pairs::part_strong_pairs(a, &scale, &mut partner);
        let order = pairs::order(&a.pattern, &partner, workers)?;
        Ok(Self { partner, scale: Some(scale), ..Self::unpaired(Graph::of(&a.pattern)?, &order, Ordering::Matching)? })
    }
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
