//! Factors in 32 bits, the fall-back to 64, and the controls of the ladder.

use crate::problems::*;
use oocldl::{Analysis, ErrorKind, Ladder, Options, Precision, Rung, Solver, SymmetricMatrix};

fn mixed() -> Options {
    Options::new().precision(Precision::Mixed)
}

/// Its first 60 eigenvalues lie between 1e-9 and 1e-7, far too many for iteration to mend.
fn beyond_single() -> Matrix {
    let body = floating(&[6, 5]);
    let copy = |k: usize| {
        body.shifted(-1e-9 * (1.0 + 1.7 * k as f64), None)
            .unwrap()
            .triplets()
            .unwrap()
            .into_iter()
            .map(|(i, j, value)| (30 * k + i, 30 * k + j, value * (1.0 + 0.013 * k as f64)))
            .collect::<Vec<_>>()
    };
    Matrix::from_triplets(1800, (0..60).flat_map(copy)).unwrap()
}

#[test]
fn a_small_system_has_its_known_solutions_also_after_refactoring() {
    let entries = [(0, 0, 1.0), (1, 0, 0.86), (3, 0, 1.23), (1, 1, 1.0), (2, 2, 2.5), (3, 2, 3.1), (3, 3, 4.0)];
    let mut solver = Solver::new(Matrix::from_triplets(4, entries).unwrap(), &mixed()).unwrap();
    let assert_near = |found: &[f64], expected: &[f64]| {
        assert!(found.iter().zip(expected).all(|(x, y)| (x - y).abs() < 1e-13), "{found:?}")
    };
    let x = solver.solve(&[3.09, 1.86, 5.60, 8.33, 2.045, 1.36, 4.05, 6.33]).unwrap();
    assert_near(&x, &[1.0, 1.0, 1.0, 1.0, 1.0, 0.5, 1.0, 0.5]);
    solver.refactor(Matrix::from_triplets(4, entries.map(|(i, j, value)| (i, j, 2.0 * value))).unwrap()).unwrap();
    assert_near(&solver.solve(&[3.09, 1.86, 5.60, 8.33]).unwrap(), &[0.5; 4]);
    assert_eq!((solver.report().precision, solver.last_solve().unwrap().rung()), (Precision::Single, Rung::Refinement));
}

#[test]
fn mixed_precision_halves_the_store_and_keeps_accuracy_inertia_and_bits() {
    let (a, options) = (laplacian(&[22, 21, 20], 0.9), mixed().block_width(32));
    let b = right_hand_sides(&a, 3, 1);
    let mut solver = Solver::new(a.clone(), &at_minimum(&a, &options)).unwrap();
    let double = Solver::new(a.clone(), &at_minimum(&a, &options.clone().precision(Precision::Double))).unwrap();
    assert!(solver.report().out_of_core && solver.traffic().written < double.traffic().written * 6 / 10);
    let x = solver.solve(&b).unwrap();
    assert!(backward_error(&a, &x, &b) < 1e-14);
    assert_eq!((solver.report().precision, solver.report().inertia_certain), (Precision::Single, true));
    let negative = laplacian_eigenvalues(&[22, 21, 20], 0.9).into_iter().filter(|&value| value < 0.0).count();
    assert_eq!(solver.inertia().unwrap().negative, negative);
    assert_eq!(bits(&Solver::new(a, &options.threads(1)).unwrap().solve(&b).unwrap()), bits(&x));
}

#[test]
fn values_beyond_the_range_of_f32_do_no_harm() {
    let grid = laplacian(&[12, 12], 0.3);
    let scale = |i: usize| [1e40, 1e50, 1e55][i / 48];
    let entries = grid
        .triplets()
        .unwrap()
        .into_iter()
        .map(|(i, j, value)| (i, j, value * scale(i) * scale(j)))
        .chain([(143, 0, 1e-310), (142, 0, 1e55)]);
    let a = Matrix::from_triplets(144, entries).unwrap();
    let (mut solver, b) = (Solver::new(a.clone(), &mixed()).unwrap(), right_hand_sides(&a, 1, 1));
    assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14);
    assert_eq!(solver.report().precision, Precision::Single);
}

#[test]
fn mixed_falls_back_and_remembers_while_single_says_that_it_failed() {
    let a = beyond_single();
    let (mut solver, b) = (Solver::new(a.clone(), &mixed()).unwrap(), right_hand_sides(&a, 2, 1));
    assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14);
    assert_eq!((solver.report().precision, solver.report().factorizations), (Precision::Double, 2));
    solver.solve(&b).unwrap();
    assert_eq!(solver.last_solve().unwrap().passes, 1);
    solver.refactor(a.clone()).unwrap();
    assert_eq!((solver.report().precision, solver.report().factorizations), (Precision::Double, 1));

    let factor = Analysis::new(&a, &mixed()).unwrap().factor(&a, &mixed()).unwrap();
    assert_eq!(factor.report().precision, Precision::Double);
    let mut single = Solver::new(a, &Options::new().precision(Precision::Single)).unwrap();
    assert_eq!(single.solve(&b).unwrap_err().kind(), ErrorKind::Numerical);
    assert_eq!((single.report().precision, single.report().inertia_certain), (Precision::Single, false));
}

#[test]
fn a_zero_pivot_or_a_lost_definiteness_in_f32_forces_f64_at_once() {
    let a = Matrix::from_triplets(2, [(0, 0, 1.0), (1, 0, 1.0), (1, 1, 1.0 + 1e-8)]).unwrap();
    for options in [mixed(), mixed().positive_definite(true)] {
        let solver = Solver::new(a.clone(), &options).unwrap();
        assert_eq!((solver.report().precision, solver.inertia().unwrap().positive), (Precision::Double, 2));
    }
}

#[test]
fn data_in_f32_is_solved_to_its_own_precision() {
    let a = laplacian(&[15, 14], 1.25);
    let single = SymmetricMatrix::from_triplets(
        a.n(),
        a.triplets().unwrap().into_iter().map(|(i, j, value)| (i, j, value as f32)),
    )
    .unwrap();
    let b = single.multiply(&(0..a.n()).map(|i| (i % 7) as f32).collect::<Vec<_>>()).unwrap();
    let mut solver = Solver::new(single, &Options::new()).unwrap();
    let widened = |values: &[f32]| values.iter().copied().map(f64::from).collect::<Vec<_>>();
    assert!(backward_error(&a, &widened(&solver.solve(&b).unwrap()), &widened(&b)) < 5.6e-7);
    assert_eq!(solver.report().precision, Precision::Single);
}

#[test]
fn each_rung_can_be_limited_or_switched_off() {
    let a = laplacian(&[20, 20], 0.9);
    let b = right_hand_sides(&a, 1, 1);
    let climb = |ladder: Ladder| {
        let mut solver = Solver::new(a.clone(), &mixed().ladder(ladder)).unwrap();
        let is_solved = solver.solve(&b).is_ok_and(|x| backward_error(&a, &x, &b) < 1e-14);
        let column = solver.last_solve().unwrap().columns[0];
        (is_solved, column.rung, column.refinement_steps.min(2), column.fgmres_iterations.min(2))
    };
    let no_refinement = Ladder::new().refinement_steps(0);
    assert_eq!(climb(Ladder::new()), (true, Rung::Refinement, 2, 0));
    assert_eq!(climb(no_refinement), (true, Rung::Fgmres, 0, 2));
    assert_eq!(climb(no_refinement.fgmres_restart(1, 1)), (true, Rung::Fgmres, 0, 2));
    assert_eq!(climb(Ladder::new().contraction(1e-9)).1, Rung::Fgmres);
    assert_eq!(climb(no_refinement.fgmres_iterations(0)).1, Rung::Refactorization);
    assert_eq!(climb(no_refinement.fgmres_iterations(1).refactorization(false)), (false, Rung::Fgmres, 0, 1));
}

#[test]
fn the_componentwise_error_or_the_users_own_can_be_the_judge() {
    let grid = laplacian(&[10, 10], 0.4);
    let scale = |i: usize| if i == 0 { 1e12 } else { 1.0 };
    let a = Matrix::from_triplets(
        100,
        grid.triplets().unwrap().into_iter().map(|(i, j, value)| (i, j, value * scale(i) * scale(j))),
    )
    .unwrap();
    let magnitudes =
        Matrix::from_triplets(100, a.triplets().unwrap().into_iter().map(|(i, j, value)| (i, j, value.abs()))).unwrap();
    let b: Vec<f64> = (0..100).map(|i| 1.0 + (i % 3) as f64).collect();
    let componentwise = |x: Vec<f64>| {
        let (product, sizes) =
            (a.multiply(&x).unwrap(), magnitudes.multiply(&x.iter().map(|x| x.abs()).collect::<Vec<_>>()).unwrap());
        (0..100).map(|i| (b[i] - product[i]).abs() / (sizes[i] + b[i])).fold(0.0, f64::max)
    };
    let options = mixed().ladder(Ladder::new().componentwise(true));
    assert!(componentwise(Solver::new(a.clone(), &options).unwrap().solve(&b).unwrap()) < 1e-14);

    let mut solver = Solver::new(a.clone(), &at_minimum(&a, &mixed().tolerance(1e-12))).unwrap();
    let (matrix, right) = (a.clone(), b.clone());
    solver.judge_by(move |column, x, residual| {
        assert!(column == 0 && (right[50] - matrix.multiply(x).unwrap()[50] - residual[50]).abs() < 1e-12);
        residual[1..].iter().fold(0.0, |most, r| r.abs().max(most))
    });
    assert!(componentwise(solver.solve(&b).unwrap()) < 1e-12);
    assert!(solver.last_solve().unwrap().columns[0].refinement_steps > 0);
}

#[test]
fn a_failed_refactorization_is_never_solved_with() {
    let a = laplacian(&[300], 0.0);
    let mut solver = Solver::new(a.clone(), &Options::new().positive_definite(true)).unwrap();
    let other =
        Matrix::from_triplets(300, a.triplets().unwrap().into_iter().chain((2..300).map(|i| (i, 0, 0.1)))).unwrap();
    assert_eq!(solver.refactor(other).unwrap_err().kind(), ErrorKind::Input);
    solver.solve(&[1.0; 300]).unwrap();
    assert_eq!(solver.refactor(laplacian(&[300], 1.0)).unwrap_err().kind(), ErrorKind::Numerical);
    assert_eq!(solver.solve(&[1.0; 300]).unwrap_err().kind(), ErrorKind::Usage);
    assert_eq!(solver.solve_files(None, None).unwrap_err().kind(), ErrorKind::Usage);
    solver.refactor(a.clone()).unwrap();
    assert!(backward_error(&a, &solver.solve(&[1.0; 300]).unwrap(), &[1.0; 300]) < 1e-14);
}
