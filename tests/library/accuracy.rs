//! Singular systems, static pivots, new starts, and each rung of the ladder.

use crate::problems::*;
use oocldl::{ErrorKind, Options, Ordering, Rung, Scaling, Solver};

fn counts(solver: &Solver<f64>) -> (usize, usize, usize) {
    solver.inertia().map(|inertia| (inertia.positive, inertia.negative, inertia.zero)).unwrap()
}

#[test]
fn a_floating_body_has_one_zero_pivot_at_any_scale() {
    for power in [-40, 0, 40] {
        let body = floating(&[12, 11, 10]);
        let a = Matrix::from_triplets(
            body.n(),
            body.triplets().unwrap().into_iter().map(|(i, j, value)| (i, j, value * 2f64.powi(power))),
        )
        .unwrap();
        let (mut solver, b) = (Solver::new(a.clone(), &Options::new()).unwrap(), right_hand_sides(&a, 2, 1));
        assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14);
        assert_eq!((counts(&solver), solver.determinant().log_abs), ((a.n() - 1, 0, 1), None));
        assert!(solver.report().warnings[0].contains("singular"));
        assert_eq!(Solver::new(a, &Options::new().refuse_singular(true)).unwrap_err().kind(), ErrorKind::Numerical);
    }
}

#[test]
fn an_inconsistent_system_fails_however_slight_and_keeps_its_rank() {
    for (sides, offset) in [([8, 8, 8], 1.0), ([20, 20, 20], 1e-3), ([30, 30, 1], 1e-7)] {
        let a = floating(&sides);
        let mut solver = Solver::new(a.clone(), &Options::new()).unwrap();
        let mut b = right_hand_sides(&a, 2, 1);
        b[a.n()..].iter_mut().for_each(|value| *value += offset);
        let mut x = b.clone();
        let error = solver.solve_in_place(&mut x).unwrap_err();
        assert!(error.kind() == ErrorKind::Numerical && error.to_string().contains("inconsistent"), "{error}");
        let converged: Vec<bool> = solver.last_solve().unwrap().columns.iter().map(|column| column.converged).collect();
        assert_eq!((converged, solver.report().rank), (vec![true, false], a.n() - 1));
        assert!(backward_error(&a, &x[..a.n()], &b[..a.n()]) < 1e-14);
    }
}

#[test]
fn a_solution_so_large_that_its_residual_rounds_to_zero_is_none() {
    let ring =
        Matrix::from_triplets(4, (0..4).flat_map(|i| [(i, i, 2.0), (i.max((i + 1) % 4), i.min((i + 1) % 4), -1.0)]))
            .unwrap();
    for options in [Options::new(), Options::new().zero_tolerance(0.0)] {
        let outcome = Solver::new(ring.clone(), &options).unwrap().solve(&[1.0; 4]);
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Numerical);
    }
}

#[test]
fn a_zero_right_hand_side_has_the_zero_solution() {
    let mut solver = Solver::new(laplacian(&[5, 5], 1.0), &Options::new()).unwrap();
    assert_eq!(solver.solve(&[0.0; 25]).unwrap(), [0.0; 25]);
    assert_eq!(solver.last_solve().unwrap().backward_error(), 0.0);
    assert!(solver.solve(&Vec::new()).unwrap().is_empty());
}

#[test]
fn static_pivots_never_delay_and_iteration_wins_the_accuracy_back() {
    let swaps = (0..3).map(|i| (i + 40, i, 1.0 + i as f64));
    let a = Matrix::from_triplets(43, swaps.chain((3..40).flat_map(|i| [(i, i, 2.0), (i + 1, i, 0.5)]))).unwrap();
    let b = right_hand_sides(&a, 3, 1);
    for (size, rung) in [(1e-8, Rung::Refinement), (30.0, Rung::Fgmres)] {
        let options = Options::new().ordering(Ordering::Natural).block_width(1).static_pivot(size);
        let mut solver = Solver::new(a.clone(), &options).unwrap();
        assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14);
        let report = solver.report();
        assert_eq!((report.delayed + report.delayed_in_supernodes, report.perturbed), (0, 3));
        assert_eq!(solver.last_solve().unwrap().rung(), rung);
        assert_eq!(report.threshold < 0.01, size < 0.01);
    }
}

#[test]
fn an_unstable_factor_is_replaced_by_one_with_a_larger_threshold() {
    let a = laplacian(&[40, 40], 4.0 - 1e-15);
    let a = Matrix::from_triplets(
        a.n(),
        a.triplets().unwrap().into_iter().map(|(i, j, value)| (i, j, value * (1.0 + ((7 * i + 3 * j) % 11) as f64))),
    )
    .unwrap();
    let b = right_hand_sides(&a, 2, 1);
    let options =
        Options::new().threshold(0.0).zero_tolerance(0.0).block_width(1).ordering(Ordering::Amd).scaling(Scaling::None);
    let mut solver = Solver::new(a.clone(), &options).unwrap();
    assert!(!solver.report().inertia_certain);
    let x = solver.solve(&b).unwrap();
    assert!(backward_error(&a, &x, &b) < 1e-14);
    assert_eq!(solver.last_solve().unwrap().rung(), Rung::Refactorization);
    assert_eq!(
        (solver.report().factorizations, solver.report().threshold, solver.report().inertia_certain),
        (2, 0.1, true)
    );
    solver.solve(&b).unwrap();
    assert!(solver.last_solve().unwrap().rung() < Rung::Fgmres);

    let mut cramped = Solver::new(a.clone(), &at_minimum(&a, &options)).unwrap();
    assert_eq!(bits(&cramped.solve(&b).unwrap()), bits(&x));
    let mut plain = Solver::new(a, &options.refine(false)).unwrap();
    plain.solve(&b).unwrap();
    assert!(plain.last_solve().is_some_and(|solve| solve.passes == 1 && solve.backward_error() > 1e-10));
}

#[test]
fn a_pivot_that_was_dropped_too_soon_is_taken_back() {
    let a = Matrix::from_triplets(2, [(0, 0, 1.0), (1, 0, 1.0), (1, 1, 1.0 + 5e-11)]).unwrap();
    assert_eq!(counts(&Solver::new(a.clone(), &Options::new()).unwrap()), (2, 0, 0));
    let (mut solver, b) =
        (Solver::new(a.clone(), &Options::new().zero_tolerance(1e-10)).unwrap(), a.multiply(&[1.0, -2.0]).unwrap());
    assert_eq!(counts(&solver), (1, 0, 1));
    assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14);
    assert_eq!(counts(&solver), (2, 0, 0));
}

#[test]
fn noise_that_a_solve_divides_by_does_not_raise_the_rank() {
    let a = Matrix::from_triplets(2, [(0, 0, 1.0), (1, 0, 1.0), (1, 1, 1.0 + 1e-13)]).unwrap();
    let (mut solver, b) =
        (Solver::new(a.clone(), &Options::new().zero_tolerance(1e-10)).unwrap(), a.multiply(&[1.0, -2.0]).unwrap());
    assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14);
    assert_eq!((counts(&solver), solver.report().factorizations), ((1, 0, 1), 2));
    assert!(!Solver::new(a, &Options::new().zero_tolerance(0.0)).unwrap().report().inertia_certain);
}

#[test]
fn saddle_points_get_pairs_at_once_or_after_an_early_new_start() {
    for (diagonal, factorizations) in [(0.0, 1), (-1e-12, 2)] {
        let a = control(70, diagonal);
        let (mut solver, b) = (Solver::new(a.clone(), &Options::new()).unwrap(), right_hand_sides(&a, 1, 1));
        assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14);
        let report = solver.report();
        assert_eq!(
            (report.forecast.ordering, report.scaling, report.factorizations),
            ("matching", "matching", factorizations)
        );
        assert_eq!(counts(&solver), (2 * a.n() / 3, a.n() / 3, 0));
        assert!(report.factor_entries < report.forecast.factor_entries * 11 / 10);
    }
}

#[test]
fn the_stated_minimum_covers_a_new_start() {
    // A separable quadratic program with a few dense constraints, whose entries span twelve decades.
    let (n, mut random) = (12_000, fastrand::Rng::with_seed(0));
    let mut entries: Vec<_> = (0..n).map(|i| (i, i, 10f64.powf(3.0 * signed(&mut random)))).collect();
    for (i, j) in (n..n + 6).flat_map(|i| (0..n).map(move |j| (i, j))) {
        entries.extend(random.bool().then(|| (i, j, 10f64.powf(12.0 * random.f64()))));
    }
    let a = Matrix::from_triplets(n + 6, entries).unwrap();
    let (mut solver, b) =
        (Solver::new(a.clone(), &at_minimum(&a, &Options::new())).unwrap(), right_hand_sides(&a, 1, 1));
    assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14);
    let report = solver.report();
    assert_eq!((counts(&solver), report.forecast.ordering, report.narrowed), ((n, 6, 0), "matching", false));
    assert!(report.factorizations >= 2);
}

#[test]
fn a_matrix_of_order_zero_goes_through_every_step() {
    let (a, folder) = (Matrix::from_triplets(0, []).unwrap(), tempfile::tempdir().unwrap());
    for ordering in [Ordering::Auto, Ordering::Natural, Ordering::Metis, Ordering::Dissection, Ordering::Matching] {
        for scaling in [Scaling::Auto, Scaling::Log, Scaling::None] {
            let options = Options::new().ordering(ordering.clone()).scaling(scaling).error_bounds(true);
            let mut solver = Solver::factor_solve(a.clone(), &mut Vec::new(), &options).unwrap();
            assert_eq!((counts(&solver), solver.determinant().log_abs), ((0, 0, 0), Some(0.0)));
            assert!(solver.solve(&Vec::new()).unwrap().is_empty() && solver.report().inertia_certain);
            solver.solve_files(None, None).unwrap();
            solver.factor().null_space(&mut Vec::new()).unwrap();
            solver.factor().solve_part(oocldl::Part::Diagonal, &mut Vec::new()).unwrap();
            solver.condition().unwrap();
            solver.shift(1.0, None).unwrap();
            assert_eq!(solver.solve(&[1.0]).unwrap_err().kind(), ErrorKind::Input);
        }
    }
    let mixed = Options::new().precision(oocldl::Precision::Mixed);
    Solver::create(a, &folder, oocldl::Existing::Refuse, &mixed).unwrap();
    assert_eq!(counts(&Solver::open(&folder, &Options::new()).unwrap()), (0, 0, 0));
}

/// Each of many pairs of unknowns is held by a stiff link and a soft spring, so all their second pivots are small and true.
#[test]
fn many_small_pivots_leave_the_inertia_certain_if_a_confirms_those_as_small_as_noise() {
    let springs = (0..200).map(|pair| if pair < 30 { 5e-10 } else { 1e-7 });
    let entries =
        (0..).step_by(2).zip(springs).flat_map(|(i, k)| [(i, i, 1.0), (i + 1, i, -1.0), (i + 1, i + 1, 1.0 + k)]);
    // One row in other units makes the scaling factors differ, so that all those pivots are doubted.
    let a = Matrix::from_triplets(401, entries.chain([(400, 400, 1e12)])).unwrap();
    let solver = Solver::new(a, &Options::new()).unwrap();
    assert_eq!((solver.inertia().unwrap().positive, solver.report().inertia_certain), (401, true));
}
