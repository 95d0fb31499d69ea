//! Wrong calls and failures each get their own kind of error.

use crate::problems::*;
use nalgebra::DMatrix;
use oocldl::{Analysis, Error, ErrorKind, Options, Ordering, Scaling, Solver, Stage};
use std::ops::ControlFlow;

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, Error>, kind: ErrorKind, words: &str) {
    let error = outcome.unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
}

#[test]
fn bad_options_and_lists_are_refused() {
    let cases = [
        (Options::new().threshold(0.6), ErrorKind::Usage, "threshold"),
        (Options::new().threads(0), ErrorKind::Usage, "threads"),
        (Options::new().tolerance(f64::NAN), ErrorKind::Usage, "tolerance"),
        (Options::new().ordering(Ordering::Given(vec![0, 1, 1])), ErrorKind::Input, "twice"),
        (Options::new().ordering(Ordering::Given(vec![0, 1, 3])), ErrorKind::Input, "out of range"),
        (Options::new().ordering(Ordering::Given(vec![0])), ErrorKind::Input, "order 3"),
        (Options::new().scaling(Scaling::Given(vec![1.0, 0.0, 1.0])), ErrorKind::Input, "positive"),
        (Options::new().scaling(Scaling::Given(vec![1.0])), ErrorKind::Input, "order 3"),
        (Options::new().store("no/such/folder"), ErrorKind::Storage, "no/such/folder"),
        (Options::new().positive_definite(true), ErrorKind::Numerical, "not positive definite"),
    ];
    for (options, kind, words) in cases {
        assert_refused(Solver::new(laplacian(&[3], 1.5), &options), kind, words);
    }
}

#[test]
fn bad_right_hand_sides_are_refused_and_left_alone() {
    let mut solver = Solver::new(laplacian(&[3], 0.0), &Options::new()).unwrap();
    assert_refused(solver.solve(&[1.0; 4]), ErrorKind::Input, "order 3");
    assert_refused(solver.solve(&DMatrix::zeros(2, 3)), ErrorKind::Input, "2 rows");
    let mut b = [1.0, f64::INFINITY, 3.0];
    assert_refused(solver.solve_in_place(&mut b), ErrorKind::Input, "not finite");
    assert_eq!(b, [1.0, f64::INFINITY, 3.0]);
}

#[test]
fn a_solution_that_overflows_is_an_error() {
    let (a, options) = (Matrix::from_triplets(1, [(0, 0, 1e-200)]).unwrap(), Options::new());
    let factor = Analysis::new(&a, &options).unwrap().factor(&a, &options).unwrap();
    assert_refused(factor.solve_in_place(&mut [1e200]), ErrorKind::Numerical, "overflows");
    assert_refused(Solver::new(a, &options).unwrap().solve(&[1e200]), ErrorKind::Numerical, "overflows");
}

#[test]
fn an_analysis_refuses_another_pattern() {
    let (a, options) = (laplacian(&[400], 0.0), Options::new().ordering(Ordering::Natural));
    let analysis = Analysis::new(&a, &options).unwrap();
    let other = Matrix::from_triplets(400, a.triplets().unwrap().into_iter().chain([(399, 2, 1.0)])).unwrap();
    assert_refused(analysis.factor(&other, &options), ErrorKind::Input, "(399, 2)");
    assert_refused(analysis.factor(&laplacian(&[5], 0.0), &options), ErrorKind::Input, "order 5");
}

#[test]
fn a_refused_budget_names_one_that_works() {
    let (a, mut memory, mut stages) = (laplacian(&[16, 16, 16], 0.5), 1000, Vec::new());
    while let Err(error) = Solver::new(a.clone(), &Options::new().memory(memory)) {
        assert!(error.kind() == ErrorKind::Budget && stages.len() < 2);
        stages.extend(error.stage());
        memory = error.minimum_memory().unwrap();
    }
    assert_eq!(stages, [Stage::Analyse, Stage::Factor]);
    assert_eq!(memory, Analysis::new(&a, &Options::new()).unwrap().forecast().minimum_memory);
}

#[test]
fn the_callback_cancels_every_stage() {
    for stage in [Stage::Analyse, Stage::Factor, Stage::Solve] {
        let options = Options::new().progress(move |progress| {
            assert!((0.0..=1.0).contains(&progress.fraction));
            if progress.stage == stage { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let outcome = Solver::new(laplacian(&[10, 10], 0.5), &options).and_then(|mut solver| solver.solve(&[1.0; 100]));
        assert_refused(outcome, ErrorKind::Cancelled, "cancelled");
    }
}
