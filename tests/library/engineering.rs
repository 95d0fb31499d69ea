//! Models as engineers export them: penalty rows, stiff links, fine beams and free bodies.

use crate::problems::*;
use oocldl::{ErrorKind, Inertia, Options, Precision, Scaling, Solver};

const PENALTY: f64 = 1e36;

fn settings() -> Vec<Options> {
    let scalings = [Scaling::Auto, Scaling::None, Scaling::Log, Scaling::Matching, Scaling::Ruiz1];
    let both = |scaling: Scaling| {
        [Precision::Double, Precision::Mixed]
            .map(|precision| Options::new().scaling(scaling.clone()).precision(precision))
    };
    scalings.into_iter().flat_map(both).collect()
}

/// Springs in a row, with nothing to hold them.
fn chain(stiffnesses: &[f64]) -> Vec<(usize, usize, f64)> {
    stiffnesses.iter().enumerate().flat_map(|(i, &k)| [(i, i, k), (i + 1, i, -k), (i + 1, i + 1, k)]).collect()
}

/// 300 springs of about 1, and one in the middle of about `link`.
fn springs(link: f64) -> Vec<f64> {
    (0..301).map(|i| if i == 150 { link } else { 1.0 } * (1.0 + 0.3 * f64::from(i).sin())).collect()
}

/// A unit beam of Hermite elements, without its first `fixed` unknowns.
fn beam(elements: usize, fixed: usize) -> Matrix {
    let element = [[12.0, 6.0, -12.0, 6.0], [6.0, 4.0, -6.0, 2.0], [-12.0, -6.0, 12.0, -6.0], [6.0, 2.0, -6.0, 4.0]];
    let h = 1.0 / elements as f64;
    let places = (0..elements).flat_map(|e| (0..4).flat_map(move |i| (0..=i).map(move |j| (2 * e, i, j))));
    let entries = places.filter(|(first, _, j)| first + j >= fixed).map(|(first, i, j)| {
        (first + i - fixed, first + j - fixed, element[i][j] * h.powi((i % 2 + j % 2) as i32 - 3))
    });
    Matrix::from_triplets(2 * elements + 2 - fixed, entries).unwrap()
}

fn unit_load(n: usize, row: usize) -> Vec<f64> {
    (0..n).map(|i| f64::from(i == row)).collect()
}

#[test]
fn a_penalty_row_hides_no_error_whatever_value_it_prescribes() {
    for (link, prescribed, accuracy) in [(1.0, 0.0, 1e-9), (1.0, 70.0, 1e-9), (1e7, 0.0, 1e-4), (1e7, 70.0, 1e-4)] {
        let stiffnesses = springs(link);
        let n = stiffnesses.len() + 1;
        let a = Matrix::from_triplets(n, chain(&stiffnesses).into_iter().chain([(0, 0, PENALTY)])).unwrap();
        let mut b = unit_load(n, n - 1);
        b[0] = PENALTY * prescribed;
        let tip = prescribed + stiffnesses.iter().map(|k| k.recip()).sum::<f64>();
        for options in settings() {
            let x = Solver::new(a.clone(), &options).unwrap().solve(&b).unwrap();
            assert!((x[n - 1] / tip - 1.0).abs() < accuracy, "{} for {tip}: {link} {options:?}", x[n - 1]);
        }
    }
}

#[test]
fn a_body_with_no_equilibrium_is_not_solved() {
    for link in [1.0, 1e6, 1e9] {
        // Two directions of one bar, of which a penalty holds only the first.
        let held = chain(&springs(link));
        let half = springs(link).len() + 1;
        let free = held.iter().map(|&(i, j, k)| (half + i, half + j, 0.7 * k));
        let a = Matrix::from_triplets(2 * half, held.iter().copied().chain(free).chain([(0, 0, PENALTY)])).unwrap();
        let mut b = unit_load(2 * half, half - 1);
        b[2 * half - 1] = 0.02;
        // Without equilibration, the noise of a stiff link is as large as true pivots elsewhere.
        for options in settings().into_iter().take(if link == 1.0 { usize::MAX } else { 2 }) {
            let outcome = Solver::new(a.clone(), &options).unwrap().solve(&b).map(|x| x[2 * half - 1]);
            assert_eq!(outcome.map_err(|error| error.kind()), Err(ErrorKind::Numerical), "{link} {options:?}");
        }
    }
}

#[test]
fn a_fine_beam_is_definite_and_bends_as_it_should() {
    for (elements, accuracy) in [(300, 1e-5), (1000, 1e-3), (2000, 2e-2)] {
        let a = beam(elements, 2);
        for options in settings() {
            let mut solver = Solver::new(a.clone(), &options).unwrap();
            let x = solver.solve(&unit_load(a.n(), a.n() - 2)).unwrap();
            assert!((3.0 * x[a.n() - 2] - 1.0).abs() < accuracy, "{} {elements} {options:?}", x[a.n() - 2]);
            assert_eq!(
                solver.inertia(),
                Some(Inertia { positive: a.n(), negative: 0, zero: 0 }),
                "{elements} {options:?}"
            );
        }
        let plain = Solver::new(a.clone(), &Options::new()).unwrap();
        assert!(plain.report().inertia_certain && plain.report().rank == a.n(), "{elements}");
    }
}

#[test]
fn a_free_body_has_its_rigid_motions_and_no_others() {
    let stiff_chain = |link: f64| Matrix::from_triplets(302, chain(&springs(link))).unwrap();
    for (a, zero) in
        [(beam(50, 0), 2), (beam(700, 0), 2), (beam(700, 1), 1), (stiff_chain(1e7), 1), (stiff_chain(1e10), 1)]
    {
        let solver = Solver::new(a.clone(), &Options::new()).unwrap();
        let report = solver.report();
        assert_eq!(report.inertia, Some(Inertia { positive: a.n() - zero, negative: 0, zero }), "{}", a.n());
        assert!(report.inertia_certain, "{:?}", report.warnings);
    }
}

#[test]
fn a_stiff_link_is_never_called_a_mechanism_for_certain() {
    for link in [1e8, 1e10, 1e11, 1e12, 1e13] {
        let a = Matrix::from_triplets(302, chain(&springs(link)).into_iter().chain([(0, 0, 1.0)])).unwrap();
        let solver = Solver::new(a, &Options::new()).unwrap();
        let report = solver.report();
        assert!(report.rank == 302 || (link > 1e11 && !report.inertia_certain), "{link}");
    }
}

#[test]
fn a_floating_body_of_unlike_materials_is_solved_under_a_balanced_load() {
    let body = floating(&[30, 20]).triplets().unwrap();
    for contrast in [1e-8, 1e4, 1e8] {
        let edges = body.iter().filter(|(i, j, _)| i != j).flat_map(|&(i, j, _)| {
            let k = if i % 30 < 9 { contrast } else { 1.0 } * (1.0 + 0.3 * (i as f64).sin());
            [(i, i, k), (i, j, -k), (j, j, k)]
        });
        let a = Matrix::from_triplets(600, edges).unwrap();
        let b = right_hand_sides(&a, 3, 1);
        let mut solver = Solver::new(a.clone(), &Options::new()).unwrap();
        assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14);
        assert_eq!(solver.report().rank, 599, "{contrast}");
    }
}
