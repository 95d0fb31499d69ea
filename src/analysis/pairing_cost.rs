//! Forecasts, on a sample, whether a saddle point is better ordered without pairs.
//!
//! Where partners have the same neighbours, as in optimal control, a separator holds both anyway, and pairs spare all
//! delays for nothing. In mixed finite elements and networks a pair brings a second variable into a separator, which
//! takes several times the flops, while a delayed constraint finds a pivot a block or two higher up. So a ball of the
//! graph is ordered both ways. A graph with no small separators keeps its pairs: all its delays would meet at the root.

use super::graph::ordering_error;
use super::pairs::is_saddle_point;
use super::structure::NONE;
use crate::error::Result;
use crate::matrix::{Cursor, SymmetricMatrix};
use crate::resources::fallible::filled;
use crate::resources::{Executor, trace};
use crate::scalar::Field;
use oocldl_ordering::{Elimination, Graph, Method, Resources, Variant};

/// The variables of the sample.
const BALL: usize = 4000;
/// In a smaller matrix, pairs cost too little time to risk the delays.
pub const LEAST_ORDER: usize = 12 * BALL;
/// The ball does not take in a vertex with more neighbours, which would bring all parts of the graph together.
const MOST_DEGREE: usize = 200;
/// In a mesh, no more than this share of a ball has neighbours outside.
const MOST_SURFACE: f64 = 0.5;
/// Delays add about half to the flops of an order without pairs.
const COSTLY: f64 = 1.5;

/// Whether `auto` weighs pairs against delays for this matrix.
pub fn is_weighed<T: Field>(a: &SymmetricMatrix<T>) -> Result<bool> {
    Ok(a.n() >= LEAST_ORDER && is_saddle_point(a, Executor::serial())?)
}

/// Whether pairs would multiply the flops by more than delays are likely to. `graph` is that of `a`.
pub fn is_high<T: Field>(a: &SymmetricMatrix<T>, graph: &Graph) -> Result<bool> {
    trace::step("sample pairs");
    let Some(ball) = Ball::new(graph)? else { return Ok(false) };
    let is_outside = |&u: &u32| ball.local[u as usize] == NONE && !is_hub(graph, u);
    let surface = ball.members.iter().filter(|&&v| graph.adjacent(v as usize).iter().any(is_outside)).count();
    if surface as f64 > MOST_SURFACE * BALL as f64 {
        return Ok(false);
    }
    let singles: Vec<[u32; 2]> = ball.members.iter().map(|&v| [v, NONE]).collect();
    let pairs = ball.pairs(a)?;
    let Ball { mut local, .. } = ball;
    Ok(flops(graph, &pairs, &mut local)? > COSTLY * flops(graph, &singles, &mut local)?)
}

fn is_hub(graph: &Graph, v: u32) -> bool {
    graph.adjacent(v as usize).len() > MOST_DEGREE
}

/// The vertices that are nearest to one.
struct Ball {
    /// They ascend.
    members: Vec<u32>,
    /// The place among those of each vertex of the graph, or `NONE`.
    local: Vec<u32>,
}

impl Ball {
    /// Nothing, if none of a few centres lies in a component that is large enough.
    fn new(graph: &Graph) -> Result<Option<Self>> {
        // They keep away from simple fractions, where the blocks of a matrix and the lines of a grid end.
        const CENTRES: [f64; 3] = [0.618, 0.236, 0.854];
        let mut local = filled(graph.n(), NONE)?;
        for centre in CENTRES.map(|share| (share * graph.n() as f64) as u32) {
            let mut members = Vec::with_capacity(BALL);
            let mut adjacent: &[u32] = &[centre];
            for head in 0.. {
                for &u in adjacent {
                    if members.len() < BALL && local[u as usize] == NONE && !is_hub(graph, u) {
                        local[u as usize] = 0;
                        members.push(u);
                    }
                }
                let Some(&v) = members.get(head) else { break };
                adjacent = graph.adjacent(v as usize);
            }
            if members.len() == BALL {
                members.sort_unstable();
                (0..).zip(&members).for_each(|(place, &v)| local[v as usize] = place);
                return Ok(Some(Self { members, local }));
            }
            members.iter().for_each(|&v| local[v as usize] = NONE);
        }
        Ok(None)
    }

    /// Its vertices, with each zero diagonal beside a partner if one is left: the largest entries choose first.
    fn pairs<T: Field>(&self, a: &SymmetricMatrix<T>) -> Result<Vec<[u32; 2]>> {
        struct Edge {
            size: f64,
            ends: [usize; 2],
        }
        let mut is_zero = vec![true; BALL];
        let mut edges = Vec::new();
        let mut cursor = Cursor::default();
        for (own, &j) in self.members.iter().enumerate() {
            let (rows, values) = a.columns.band(j as usize, &mut cursor)?.column(j as usize);
            for (&i, value) in rows.iter().zip(values).filter(|(_, value)| !value.is_zero()) {
                match self.local[i as usize] {
                    NONE => {}
                    _ if i == j => is_zero[own] = false,
                    other => edges.push(Edge { size: value.magnitude(), ends: [own, other as usize] }),
                }
            }
        }
        edges.retain(|edge| edge.ends.iter().any(|&end| is_zero[end]));
        // Equal entries in the order of the columns would make a more regular pattern than a matching does.
        fastrand::Rng::with_seed(0).shuffle(&mut edges);
        edges.sort_by(|first, second| second.size.total_cmp(&first.size));
        let mut is_free = vec![true; BALL];
        let mut groups = Vec::new();
        for Edge { ends, .. } in edges {
            if ends.iter().all(|&end| is_free[end]) {
                ends.iter().for_each(|&end| is_free[end] = false);
                groups.push(ends.map(|end| self.members[end]));
            }
        }
        groups.extend(self.members.iter().zip(is_free).filter(|(_, is_free)| *is_free).map(|(&v, _)| [v, NONE]));
        Ok(groups)
    }
}

/// Those of minimum degree on some `groups` of one or two vertices. `group_of` must be `NONE` for all other vertices.
fn flops(graph: &Graph, groups: &[[u32; 2]], group_of: &mut [u32]) -> Result<f64> {
    let members = |group: usize| groups[group].into_iter().filter(|&v| v != NONE);
    (0..groups.len()).for_each(|group| members(group).for_each(|v| group_of[v as usize] = group as u32));
    let weights: Vec<u32> = (0..groups.len()).map(|group| members(group).count() as u32).collect();
    let weights = Some(&weights[..]);
    let executor = Executor::serial();
    let resources = Resources { executor, spare_bytes: 0, should_stop: &|| false };
    let counted = graph.quotient(groups.len(), members, group_of, executor).and_then(|sample| {
        let (order, _) = oocldl_ordering::order(&sample, weights, Method::Amd, Variant::Lean, resources)?;
        Ok(Elimination::new(&sample, &order, weights, executor)?.flops(weights))
    });
    counted.map_err(ordering_error)
}
