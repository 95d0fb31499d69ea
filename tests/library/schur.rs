//! Schur complements from a factorization with a border, and solves through them.

use crate::dense::*;
use crate::problems::*;
use crate::torture::{awkward, congruent, options};
use fastrand::Rng;
use nalgebra::DMatrix;
use oocldl::{Analysis, ErrorKind, Existing, Options, Ordering, Precision, Schur, Solver, SymmetricMatrix};
use oocldl_executor::{shuffle, trace};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Also returns whether a factorization with a border was made.
fn watched<R>(work: impl FnOnce() -> R) -> (R, bool) {
    let has_border = Arc::new(AtomicBool::new(false));
    let seen = has_border.clone();
    trace::start("test", move |task| _ = seen.fetch_or(task.name == "separate", Relaxed));
    let result = work();
    trace::stop();
    (result, has_border.load(Relaxed))
}

#[test]
fn reducing_and_expanding_solve_the_whole_system() {
    fn check<T: Number>(a: &SymmetricMatrix<T>) {
        let kept: Vec<usize> = (0..40).map(|k| (k * 77 + 5) % N).collect();
        let b = random_columns::<T>(2 * N);
        let expected = dense(a).lu().solve(&columns(N, &b)).unwrap();
        for (a, options) in settings(a) {
            let roomier = options.clone().memory(options.memory_budget() + (1 << 20));
            for (options, is_bordered) in [(roomier.clone(), true), (roomier.precision(Precision::Single), false)] {
                let mut complement = Vec::new();
                let (schur, has_border) = watched(|| Schur::new(a.clone(), &kept, &mut complement, &options));
                let mut schur = schur.unwrap();
                assert_eq!(has_border, is_bordered);
                let reduced = columns(40, &schur.reduce(&b).unwrap());
                let on_kept = columns(40, &complement).lu().solve(&reduced).unwrap();
                let on_kept: Vec<T> = on_kept.iter().map(|z| T::new(z.re, z.im)).collect();
                assert_near(&columns(N, &schur.expand(&b, &on_kept).unwrap()), &expected);
                assert_eq!(schur.expand(&b, &on_kept[..40]).unwrap_err().kind(), ErrorKind::Input);
                assert_eq!(schur.reduce(&b[1..]).unwrap_err().kind(), ErrorKind::Input);
            }
        }
    }
    for_every_kind!(check);
}

#[test]
fn awkward_matrices_have_their_complements_and_the_same_bits_whatever_the_threads_and_the_budget() {
    let seeds = std::env::var("OOCLDL_TORTURE_SEEDS").map_or(150, |seeds| seeds.parse().unwrap());
    let (mut bordered, mut out_of_core, mut delayed) = (0, 0, 0);
    for seed in 0..seeds {
        let random = &mut Rng::with_seed(seed);
        let a = congruent(&awkward(random), random.choice([1, 1, 4]).unwrap(), false, random);
        let n = a.n();
        let mut variables: Vec<usize> = (0..n).collect();
        random.shuffle(&mut variables);
        let (kept, others) = variables.split_at(random.usize(..=n / 3));
        let whole: DMatrix<f64> = dense(&a).map(|z| z.re);
        let part = |rows: &[usize], columns: &[usize]| whole.select_rows(rows).select_columns(columns);
        let inverse = part(others, others).try_inverse().filter(|inverse| inverse.amax() < 1e4 && !kept.is_empty());
        let Some(inverse) = inverse else { continue };
        let expected = part(kept, kept) - part(kept, others) * &inverse * part(others, kept);
        let options = options(random, false, n / 80);
        let run = |options: &Options| {
            let mut complement = Vec::new();
            let (solver, has_border) = watched(|| Solver::schur(a.clone(), kept, &mut complement, options));
            let mut solver = solver.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            let error = (DMatrix::from_vec(kept.len(), kept.len(), complement.clone()) - &expected).amax();
            assert!(error < 1e-8 * (1.0 + inverse.amax()), "seed {seed}: {error}");
            solver.solve(&vec![1.0; others.len()]).unwrap();
            (bits(&complement), solver.report().clone(), has_border)
        };
        let (roomy, ..) = run(&options.clone().threads(1));
        let least = at_minimum(&a, &options).memory_budget();
        for more in [random.usize(1 << 18..1 << 19), random.usize(1 << 20..8 << 20)] {
            let (cramped, report, has_border) = shuffle::with_seed(seed, || run(&options.clone().memory(least + more)));
            assert!(report.narrowed || roomy == cramped, "seed {seed}");
            bordered += u64::from(has_border);
            out_of_core += u64::from(has_border && report.out_of_core);
            delayed += u64::from(has_border && report.delayed > 0);
        }
    }
    assert!(
        bordered > seeds / 3 && out_of_core > seeds / 30 && delayed > seeds / 8,
        "{bordered} {out_of_core} {delayed}"
    );
}

#[test]
fn the_interior_is_an_ordinary_solver_and_a_complement_larger_than_the_budget_streams_out() {
    let a = laplacian(&[30, 30, 6], 0.4);
    let interior = laplacian(&[30, 30, 5], 0.4);
    let face: Vec<usize> = (0..900).collect();
    let options = Options::new().block_width(24).ordering(Ordering::Dissection);
    let least = Analysis::new(&interior, &options).unwrap().forecast().minimum_memory;
    let b = right_hand_sides(&interior, 1, 1);
    let [roomy, cramped, by_solves] =
        [(1 << 28, Precision::Double), (least + (1 << 19), Precision::Double), (least + (1 << 19), Precision::Single)]
            .map(|(budget, precision)| {
                let mut complement = Vec::new();
                let solver = Solver::schur(
                    a.clone(),
                    &face,
                    &mut complement,
                    &options.clone().memory(budget).precision(precision),
                )
                .unwrap();
                let report = solver.report();
                let plain = solver.factor().analysis().factor(&interior, &options).unwrap().report().clone();
                assert!(report.inertia == plain.inertia);
                assert!(
                    (report.flops / plain.flops - 1.0).abs() < 0.01
                        && report.factor_bytes < plain.factor_bytes * 101 / 100
                );
                assert_eq!(report.phase_reports.iter().map(|phase| phase.columns).sum::<usize>(), interior.n());
                let folder = tempfile::tempdir().unwrap();
                solver.save(&folder, Existing::Refuse).unwrap();
                let mut opened = Solver::<f64>::open(&folder, &Options::new()).unwrap();
                assert!(opened.verify().is_ok() && backward_error(&interior, &opened.solve(&b).unwrap(), &b) < 1e-14);
                (complement, report.narrowed)
            });
    assert!(roomy == cramped && 8 * roomy.0.len() > least + (1 << 19));
    assert_near(&columns(900, &roomy.0), &columns(900, &by_solves.0));
}

#[test]
fn a_budget_without_room_for_the_kept_rows_takes_solves_and_says_so() {
    let a = laplacian(&[40, 40, 2], 0.1);
    let face: Vec<usize> = (0..1600).collect();
    let options = Options::new().positive_definite(true);
    let tight = at_minimum(&laplacian(&[40, 40], -1.9), &options).memory_budget() + (1 << 18);
    let [roomy, cramped] = [1 << 28, tight].map(|budget| {
        let mut complement = Vec::new();
        let solver = Solver::schur(a.clone(), &face, &mut complement, &options.clone().memory(budget)).unwrap();
        assert_eq!(solver.report().narrowed, budget == tight);
        columns(1600, &complement)
    });
    assert_near(&cramped, &roomy);
}

#[test]
fn the_dissection_spares_the_kept_rows() {
    let a = laplacian(&[24; 3], 0.0);
    let face: Vec<usize> = (0..24 * 24).collect();
    // With the kept variables after an order of the rest.
    let flops = |interior: &Analysis| {
        let order = interior.order().map(|variable| variable + face.len()).chain(0..face.len()).collect();
        Analysis::new(&a, &Options::new().ordering(Ordering::Given(order))).unwrap().forecast().flops
    };
    let options = Options::new().ordering(Ordering::Dissection);
    let aware = Solver::schur(a.clone(), &face, &mut Vec::new(), &options).unwrap();
    let ratio =
        flops(aware.factor().analysis()) / flops(&Analysis::new(&laplacian(&[24, 24, 23], 0.0), &options).unwrap());
    assert!(ratio < 0.95, "{ratio}");
}

#[test]
fn the_units_of_the_kept_variables_bear_on_no_pivot() {
    let plain = laplacian(&[8, 7, 6], 1.3);
    let kept: Vec<usize> = (0..56).collect();
    let complement = |unit: fn(usize) -> f64| {
        let size = |i: usize| if i < 56 { unit(i) } else { 1.0 };
        let entries = plain.triplets().unwrap().into_iter().map(|(i, j, value)| (i, j, value * size(i) * size(j)));
        let mut found = Vec::new();
        Solver::schur(Matrix::from_triplets(plain.n(), entries).unwrap(), &kept, &mut found, &Options::new()).unwrap();
        found.iter().enumerate().map(|(k, value)| value / unit(k % 56) / unit(k / 56)).collect::<Vec<f64>>()
    };
    assert_eq!(complement(|_| 1.0), complement(|i| 2f64.powi(200 * (i as i32 % 3 - 1))));
}
