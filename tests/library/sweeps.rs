//! Solves that are cut into many tasks give the bits of one thread.

use crate::problems::*;
use oocldl::{Complex64, Options, Ordering, Precision, Solver, SymmetricMatrix};
use oocldl_executor::shuffle;

/// Trees that are bushy, one chain, and full of delays.
fn problems() -> [(Matrix, Options); 3] {
    [
        (laplacian(&[9, 10, 11], 2.3), Options::new().ordering(Ordering::Dissection).block_width(24)),
        (laplacian(&[3, 300], 0.7), Options::new().ordering(Ordering::Natural).block_width(4)),
        (far_partners(6, 6), Options::new().ordering(Ordering::Natural).block_width(8)),
    ]
}

#[test]
fn whole_and_sparse_solves_do_not_depend_on_the_tasks() {
    for (seed, (a, options)) in (0..).zip(problems()) {
        for (columns, precision) in [(1, Precision::Double), (1, Precision::Single), (5, Precision::Double)] {
            let b = right_hand_sides(&a, columns, seed);
            let run = |threads: usize| {
                let mut solver =
                    Solver::new(a.clone(), &options.clone().precision(precision).threads(threads)).unwrap();
                let x = solver.solve(&b).unwrap();
                assert!(backward_error(&a, &x, &b) < 1e-14);
                let entries = [(0, 0, 1.0), (a.n() / 2, 0, -2.0)];
                let sparse = solver.factor().solve_sparse(1, &entries, Some(&[1, a.n() - 1])).unwrap();
                (bits(&x), bits(&sparse))
            };
            let alone = run(1);
            for threads in [2, 7] {
                assert!(
                    alone == shuffle::with_seed(seed + threads as u64, || run(threads)),
                    "{seed} {columns} {threads}"
                );
            }
        }
    }
}

#[test]
fn hermitian_solves_do_not_either() {
    let [(real, options), ..] = problems();
    let turned = |(i, j, value): (usize, usize, f64)| (i, j, Complex64::new(value, if i == j { 0.0 } else { 0.3 }));
    let lower: Vec<_> = real.triplets().unwrap().into_iter().map(turned).collect();
    let upper = lower.iter().filter(|(i, j, _)| i != j).map(|&(i, j, value)| (j, i, value.conj()));
    let a = SymmetricMatrix::from_triplets(real.n(), lower.iter().copied().chain(upper)).unwrap();
    assert!(a.is_hermitian());
    let expected: Vec<_> = (0..a.n()).map(|i| Complex64::new(1.0, (i % 7) as f64)).collect();
    let b = a.multiply(&expected).unwrap();
    let run = |threads: usize| Solver::new(a.clone(), &options.clone().threads(threads)).unwrap().solve(&b).unwrap();
    let alone = run(1);
    assert!(alone.iter().zip(&expected).all(|(x, expected)| (x - expected).norm() < 1e-8));
    assert!(alone == shuffle::with_seed(1, || run(5)));
}
