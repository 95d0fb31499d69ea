//! Graphs to test on.

use crate::graph::Graph;
use fastrand::Rng;

/// Loops are dropped, and repeated edges count once.
pub fn from_edges(n: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Graph {
    let mut arcs: Vec<_> = edges.into_iter().filter(|(u, v)| u != v).flat_map(|(u, v)| [(u, v), (v, u)]).collect();
    arcs.sort_unstable();
    arcs.dedup();
    let starts = (0..=n).map(|v| arcs.partition_point(|&(from, _)| from < v)).collect();
    Graph { starts, neighbours: arcs.iter().map(|&(_, to)| to as u32).collect() }
}

pub fn edges(graph: &Graph) -> impl Iterator<Item = (usize, usize)> {
    (0..graph.n()).flat_map(|v| graph.adjacent(v).iter().map(move |&u| (v, u as usize)))
}

/// A box of points, each joined to those at the given offsets.
pub fn stencil([nx, ny, nz]: [usize; 3], offsets: &[[isize; 3]]) -> Graph {
    let step = |at: usize, by: isize, len: usize| at.checked_add_signed(by).filter(|&to| to < len);
    let neighbour = |v: usize, [x, y, z]: [isize; 3]| {
        Some((v, step(v % nx, x, nx)? + nx * (step(v / nx % ny, y, ny)? + ny * step(v / nx / ny, z, nz)?)))
    };
    let n = nx * ny * nz;
    from_edges(n, (0..n).flat_map(|v| offsets.iter().filter_map(move |&offset| neighbour(v, offset))))
}

/// The five- or seven-point grid.
pub fn grid(sides: [usize; 3]) -> Graph {
    stencil(sides, &[[1, 0, 0], [0, 1, 0], [0, 0, 1]])
}

/// The nine- or 27-point grid.
pub fn bricks(sides: [usize; 3]) -> Graph {
    stencil(sides, &(0..13).map(|k| [k % 3 - 1, k / 3 % 3 - 1, k / 9 - 1]).collect::<Vec<_>>())
}

pub fn random_graph(n: usize, edges: usize, rng: &mut Rng) -> Graph {
    from_edges(n, (0..edges).map(|_| (rng.usize(..n), rng.usize(..n))))
}

pub fn side_by_side(graphs: &[Graph]) -> Graph {
    let mut n = 0;
    let mut all = Vec::new();
    for graph in graphs {
        all.extend(edges(graph).map(|(u, v)| (n + u, n + v)));
        n += graph.n();
    }
    from_edges(n, all)
}

/// Appends `hubs` vertices, each joined to about `degree` others.
pub fn with_hubs(graph: &Graph, hubs: usize, degree: usize, rng: &mut Rng) -> Graph {
    let n = graph.n();
    from_edges(n + hubs, edges(graph).chain((0..hubs * degree).map(|k| (n + k % hubs, rng.usize(..n)))))
}

/// Each vertex becomes `copies` indistinguishable ones.
pub fn with_twins(graph: &Graph, copies: usize) -> Graph {
    let blocks = edges(graph).chain((0..graph.n()).map(|v| (v, v)));
    let block = |(u, v)| (0..copies * copies).map(move |k| (copies * u + k / copies, copies * v + k % copies));
    from_edges(copies * graph.n(), blocks.flat_map(block))
}

pub fn shuffled(graph: &Graph, rng: &mut Rng) -> Graph {
    let mut names: Vec<_> = (0..graph.n()).collect();
    rng.shuffle(&mut names);
    from_edges(graph.n(), edges(graph).map(|(u, v)| (names[u], names[v])))
}

pub fn awkward_graphs() -> Vec<(&'static str, Graph)> {
    let rng = &mut Rng::with_seed(1);
    let islands = [grid([50, 50, 1]), from_edges(7, []), grid([14, 14, 14]), random_graph(3000, 1400, rng)];
    vec![
        ("empty", from_edges(0, [])),
        ("one vertex", from_edges(1, [(0, 0)])),
        ("one edge", from_edges(2, [(0, 1)])),
        ("no edges", from_edges(500, [])),
        ("complete", with_twins(&from_edges(1, []), 90)),
        ("complete and dense", with_twins(&from_edges(1, []), 300)),
        ("complete bipartite", from_edges(160, (0..6400).map(|k| (k / 80, 80 + k % 80)))),
        ("star", from_edges(5000, (0..5000).map(|v| (17, v)))),
        ("stars in a row", from_edges(12_000, (1..12_000).map(|v| (v, (v - 1) / 400 * 400)))),
        ("path", grid([100_000, 1, 1])),
        ("tree", from_edges(12_000, (1..12_000).map(|v| (v, rng.usize(..v))))),
        ("matching", from_edges(6000, (0..3000).map(|v| (v, v + 3000)))),
        ("islands", shuffled(&side_by_side(&islands), rng)),
        ("dense rows", with_hubs(&grid([70, 70, 1]), 5, 4000, rng)),
        ("nearly dense rows", with_hubs(&grid([70, 70, 1]), 20, 500, rng)),
        ("twins", with_twins(&bricks([8, 8, 8]), 3)),
        ("expander", random_graph(5000, 15_000, rng)),
    ]
}

/// Each edge becomes a path through a new vertex.
pub fn subdivided(graph: &Graph) -> Graph {
    let ends: Vec<_> = edges(graph).filter(|(u, v)| u < v).collect();
    from_edges(graph.n() + ends.len(), (graph.n()..).zip(ends).flat_map(|(middle, (u, v))| [(u, middle), (middle, v)]))
}

/// They take every path of a dissection: level sets, tries, flows, components, twins and hubs.
pub fn varied_graphs() -> Vec<Graph> {
    let rng = &mut Rng::with_seed(9);
    let islands = side_by_side(&[grid([80, 80, 1]), random_graph(4000, 3000, rng), bricks([70, 70, 1])]);
    vec![
        grid([30, 28, 26]),
        shuffled(&bricks([26, 24, 22]), rng),
        bricks([150, 120, 1]),
        random_graph(12_000, 30_000, rng),
        islands,
        with_hubs(&with_twins(&bricks([14, 14, 14]), 3), 2, 5000, rng),
        subdivided(&grid([16, 16, 16])),
    ]
}
