//! What `auto` chooses, and the memory of a large order.

use crate::problems::*;
use fastrand::Rng;
use oocldl::{Analysis, Options, Ordering, Solver};

/// Darcy flow on a staggered grid with open sides and resistances over eight decades: the flux through each face, and
/// then the pressure in each cell. The fluxes of a cell are coupled, as in mixed finite elements.
fn darcy(side: usize) -> Matrix {
    let mut random = Rng::with_seed(1);
    let across = side * (side + 1);
    let mut entries = Vec::new();
    for cell in 0..side * side {
        let left = cell + cell / side;
        let faces = [left, left + 1, across + cell, across + cell + side];
        let resistance = 1e4f64.powf(signed(&mut random));
        for (k, &face) in faces.iter().enumerate() {
            entries.push((face, face, resistance));
            entries.extend(faces[..k].iter().map(|&other| (face, other, 0.1 * resistance)));
            entries.push((2 * across + cell, face, if k % 2 == 0 { -1.0 } else { 1.0 }));
        }
    }
    Matrix::from_triplets(2 * across + side * side, entries).unwrap()
}

#[test]
fn a_large_saddle_point_is_paired_only_where_that_costs_little() {
    let side = 130;
    for (a, is_paired) in [(darcy(side), false), (control(side, 0.0), true)] {
        let b = right_hand_sides(&a, 1, 1);
        let paired = Analysis::new(&a, &Options::new().ordering(Ordering::Matching)).unwrap().forecast().flops;
        let mut solutions = Vec::new();
        for options in [Options::new().threads(1), at_minimum(&a, &Options::new().threads(3))] {
            let mut solver = Solver::new(a.clone(), &options).unwrap();
            let x = solver.solve(&b).unwrap();
            assert!(backward_error(&a, &x, &b) < 1e-14);
            assert_eq!(solver.inertia().unwrap().negative, side * side);
            let forecast = &solver.report().forecast;
            assert_eq!(forecast.ordering == "matching", is_paired);
            assert!(is_paired || forecast.flops < paired, "{} against {paired}", forecast.flops);
            solutions.push(bits(&x));
        }
        assert!(solutions[0] == solutions[1]);
    }
}

#[test]
fn a_mass_matrix_of_a_few_gigaflops_is_dissected() {
    let sides = [14, 14, 42];
    let nodes: usize = sides.iter().product();
    let point = |v: usize| [v % 14, v / 14 % 14, v / 196];
    let touches = |u: usize, v: usize| point(u).into_iter().zip(point(v)).all(|(a, b)| a.abs_diff(b) <= 1);
    let pairs = (0..nodes).flat_map(|v| (v..nodes.min(v + 212)).filter(move |&u| touches(u, v)).map(move |u| (u, v)));
    // The three directions are not coupled.
    let entries = pairs.flat_map(|(u, v)| (0..3).map(move |k| (3 * u + k, 3 * v + k, if u == v { 30.0 } else { 1.0 })));
    let a = Matrix::from_triplets(3 * nodes, entries).unwrap();
    let flops = |ordering| Analysis::new(&a, &Options::new().ordering(ordering)).unwrap().forecast().flops;
    assert!(2.0 * flops(Ordering::Auto) < flops(Ordering::Amd));
}

#[test]
fn a_large_mesh_is_ordered_in_little_memory_and_in_the_same_way() {
    let a = laplacian(&[730, 720], 0.0);
    let options = Options::new().positive_definite(true).threads(2);
    let roomy = Analysis::new(&a, &options).unwrap();
    let cramped = Analysis::new(&a.stored(&options).unwrap(), &options.memory(130 * a.n())).unwrap();
    assert!(cramped.order().eq(roomy.order()));
}
