//! Entries of the inverse, against dense inverses and exact spectra.

use crate::dense::*;
use crate::problems::*;
use crate::torture::{awkward, congruent, options};
use fastrand::Rng;
use nalgebra::DMatrix;
use oocldl::{
    Complex32, Complex64, ErrorKind, Existing, Options, Ordering, Precision, Scaling, Solver, Stage, SymmetricMatrix,
};
use oocldl_executor::shuffle;
use std::f64::consts::PI;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

fn diagonal<T: oocldl::Scalar>(solver: &mut Solver<T>) -> Vec<T> {
    let mut diagonal = Vec::new();
    solver.inverse_diagonal(&mut diagonal).unwrap();
    diagonal
}

/// That of the inverse of a shifted Laplacian on a cube, from its eigenvectors.
fn exact_diagonal(side: usize, shift: f64) -> Vec<f64> {
    let square = |i: usize, k: usize| {
        2.0 / (side + 1) as f64 * (PI * ((i + 1) * (k + 1)) as f64 / (side + 1) as f64).sin().powi(2)
    };
    let mut values: Vec<f64> = laplacian_eigenvalues(&[side; 3], shift).iter().map(|value| value.recip()).collect();
    for step in [1, side, side * side] {
        let along = |at: usize| {
            (0..side).map(|k| square(at / step % side, k) * values[at - at / step % side * step + k * step]).sum()
        };
        values = (0..values.len()).map(along).collect();
    }
    values
}

fn relative_error(found: &[f64], exact: &[f64]) -> f64 {
    let largest = |values: &mut dyn Iterator<Item = f64>| values.fold(0.0, |most: f64, value| most.max(value.abs()));
    assert!(found.len() == exact.len() && found.iter().all(|value| value.is_finite()));
    largest(&mut found.iter().zip(exact).map(|(x, y)| x - y)) / largest(&mut exact.iter().copied())
}

/// A whole row, a whole column, and some more.
fn scattered<T: Number>(n: usize, random: &mut Rng) -> SymmetricMatrix<T> {
    let full = random.usize(..n);
    let mut places: Vec<_> = (0..n).map(|i| (i, full)).collect();
    places.extend((0..n / 4).map(|_| (random.usize(..n), random.usize(..n))));
    SymmetricMatrix::from_triplets(n, places.into_iter().map(|(i, j)| (i.max(j), i.min(j), T::new(1.0, 0.0)))).unwrap()
}

/// A list of wanted entries may take more than the least budget of a solve, and then says how much.
fn entries<T: Number>(
    solver: &mut Solver<T>,
    a: &SymmetricMatrix<T>,
    pattern: Option<&SymmetricMatrix<T>>,
    options: &Options,
) -> oocldl::Result<SymmetricMatrix<T>> {
    match solver.inverse_entries(pattern) {
        Err(error) if pattern.is_some() && error.stage() == Some(Stage::Inverse) => {
            *solver = Solver::new(a.clone(), &options.clone().memory(error.minimum_memory().unwrap()))?;
            solver.inverse_entries(pattern)
        }
        found => found,
    }
}

fn places<T: Number>(a: &SymmetricMatrix<T>) -> Vec<(usize, usize)> {
    a.triplets().unwrap().into_iter().map(|(i, j, _)| (i, j)).collect()
}

#[test]
fn every_kind_of_matrix_has_the_entries_of_its_dense_inverse() {
    fn check<T: Number>(a: &SymmetricMatrix<T>) {
        let inverse = dense(a).try_inverse().unwrap();
        let wanted = scattered::<T>(N, &mut Rng::with_seed(1));
        for (a, options) in settings(a) {
            let mut solver = Solver::new(a.clone(), &options).unwrap();
            assert!(solver.report().two_by_two > 0 && solver.report().delayed > 0);
            assert_near(
                &columns(N, &diagonal(&mut solver)),
                &Dense::from_column_slice(N, 1, inverse.diagonal().as_slice()),
            );
            for pattern in [None, Some(&wanted)] {
                let found = entries(&mut solver, &a, pattern, &options).unwrap();
                let mask = dense(pattern.unwrap_or(&a));
                assert_near(
                    &dense(&found),
                    &inverse.zip_map(&mask, |z, entry| if entry.norm() > 0.0 { z } else { entry }),
                );
                let report = solver.last_inverse().unwrap();
                assert!(report.error < 1e-9 && report.checked > 50 && report.warnings.is_empty());
                assert!((report.solved_columns > 0) == pattern.is_some() && report.solved_columns < N / 4);
            }
            let b = random_columns::<T>(N);
            assert_near(&columns(N, &solver.solve(&b).unwrap()), &(&inverse * columns(N, &b)));
        }
    }
    for_every_kind!(check);
}

#[test]
fn awkward_matrices_have_their_inverses_and_the_same_bits_whatever_the_threads_and_the_budget() {
    let seeds = std::env::var("OOCLDL_TORTURE_SEEDS").map_or(60, |seeds| seeds.parse().unwrap());
    let (mut regular, mut paged, mut delayed) = (0, 0, 0);
    for seed in 0..seeds {
        let random = &mut Rng::with_seed(seed);
        let small = awkward(random);
        let sizes = small.symmetric_eigenvalues().abs();
        if sizes.min() <= 1e-4 * sizes.max() {
            continue;
        }
        let a = congruent(&small, random.choice([1, 2, 3]).unwrap(), false, random);
        let n = a.n();
        let options = options(random, false, n / 40);
        let inverse = dense(&a).map(|z| z.re).try_inverse().unwrap();
        let wanted = scattered::<f64>(n, random);
        let mut own: Vec<_> = places(&a).into_iter().chain((0..n).map(|i| (i, i))).collect();
        own.sort_unstable_by_key(|&(i, j)| (j, i));
        own.dedup();
        let run = |options: &Options| {
            let mut solver = Solver::new(a.clone(), options).unwrap();
            let written = solver.traffic().written;
            let report = solver.report().clone();
            let mut values = diagonal(&mut solver);
            assert!(
                relative_error(&values, inverse.diagonal().as_slice()) * inverse.diagonal().amax()
                    <= 1e-7 * inverse.amax()
                    || inverse.diagonal().amax() == 0.0,
                "seed {seed}"
            );
            let is_paged = solver.traffic().written > written + solver.report().factor_bytes;
            for (pattern, expected) in [(None, &own), (Some(&wanted), &places(&wanted))] {
                let found =
                    entries(&mut solver, &a, pattern, options).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
                assert!(places(&found) == *expected, "seed {seed}");
                for (i, j, value) in found.triplets().unwrap() {
                    assert!((value - inverse[(i, j)]).abs() < 1e-7 * inverse.amax(), "seed {seed}");
                    values.extend(pattern.is_none().then_some(value));
                }
            }
            (bits(&values), report, is_paged)
        };
        let (roomy, ..) = run(&options.clone().threads(1));
        let least = at_minimum(&a, &options);
        let (cramped, report, is_paged) = run(&least);
        assert!(report.narrowed || roomy == cramped, "seed {seed}");
        let tight = least.clone().memory(least.memory_budget() + random.usize(1 << 20..12 << 20));
        let (parallel, parallel_report, _) = shuffle::with_seed(seed, || run(&tight));
        assert!(parallel_report.narrowed || roomy == parallel, "seed {seed}");
        regular += 1;
        paged += u64::from(is_paged);
        delayed += u64::from(report.delayed > 0);
    }
    assert!(regular > seeds / 4 && paged > seeds / 40 && delayed > seeds / 8, "{regular} {paged} {delayed}");
}

#[test]
fn a_cube_has_its_exact_diagonal_with_the_same_bits_from_any_budget_and_from_a_folder() {
    let a = laplacian(&[22; 3], 0.6);
    let exact = exact_diagonal(22, 0.6);
    for block_width in [12, 200] {
        let options = Options::new().block_width(block_width);
        let roomy = diagonal(&mut Solver::new(a.clone(), &options.clone().threads(3)).unwrap());
        assert!(relative_error(&roomy, &exact) < 1e-9);
        let folder = tempfile::tempdir().unwrap();
        let mut cramped = Solver::create(a.clone(), &folder, Existing::Refuse, &at_minimum(&a, &options)).unwrap();
        assert!(bits(&diagonal(&mut cramped)) == bits(&roomy) && cramped.report().out_of_core);
        let refusal =
            |budget: usize| Solver::<f64>::open(&folder, &Options::new().memory(budget)).err()?.minimum_memory();
        let least = std::iter::successors(Some(1), |&budget| refusal(budget)).last().unwrap();
        assert!(bits(&diagonal(&mut Solver::open(&folder, &Options::new().memory(least)).unwrap())) == bits(&roomy));
    }
}

#[test]
fn a_root_of_delays_and_a_long_chain_are_inverted_under_the_least_budget() {
    let natural = Options::new().ordering(Ordering::Natural);
    for (a, options) in
        [(far_partners(10, 7), natural.clone()), (laplacian(&[30_000], -1.0), natural.merge_threshold(0))]
    {
        let mut solver = Solver::new(a.clone(), &at_minimum(&a, &options)).unwrap();
        // Row i of A times column i of its inverse is 1.
        let mut sums = vec![0.0; a.n()];
        let inverse = solver.inverse_entries(None).unwrap().triplets().unwrap();
        let mut inverse = inverse.into_iter();
        for (i, j, value) in a.triplets().unwrap() {
            let product = value * inverse.find(|entry| (entry.0, entry.1) == (i, j)).unwrap().2;
            sums[i] += product;
            sums[j] += if i == j { 0.0 } else { product };
        }
        assert!(sums.iter().all(|sum| (sum - 1.0).abs() < 1e-9));
    }
}

#[test]
fn rounded_and_compressed_factors_state_their_error_or_give_way_to_better_ones() {
    let a = laplacian(&[16; 3], 0.2);
    let exact = exact_diagonal(16, 0.2);
    let narrow = Options::new().block_width(12);
    for options in [narrow.clone().precision(Precision::Mixed), narrow.clone().compress(1e-6)] {
        let mut solver = Solver::new(a.clone(), &options).unwrap();
        let error = relative_error(&diagonal(&mut solver), &exact);
        let report = solver.last_inverse().unwrap();
        assert!(1e-10 < error && error < 30.0 * report.error && report.error < 1e-3, "{error} {report:?}");
        assert!(report.warnings.len() == 1 && solver.report().factorizations == 1);
    }
    let rough = narrow.compress(2e-2);
    let mut solver = Solver::new(a.clone(), &rough).unwrap();
    assert!(relative_error(&diagonal(&mut solver), &exact) < 1e-3 && solver.report().factorizations > 1);
    let mut solver =
        Solver::new(random_matrix::<f64>(true, 1), &Options::new().static_pivot(1e-2).threshold(0.5)).unwrap();
    let error = solver.inverse_diagonal(&mut Vec::new()).unwrap_err();
    assert!(
        error.kind() == ErrorKind::Numerical && error.to_string().contains("differ from refined solves"),
        "{error}"
    );
    assert!(solver.last_inverse().is_none());
}

#[test]
fn single_precision_types_have_their_inverses() {
    let entries = laplacian(&[6, 6, 5], -1.0).triplets().unwrap();
    let n = 180;
    let turned = |&(i, j, value): &(usize, usize, f64)| (i, j, Complex64::new(value, if i == j { 0.5 } else { 0.0 }));
    let real = dense(&Matrix::from_triplets(n, entries.clone()).unwrap()).try_inverse().unwrap();
    let complex = dense(&SymmetricMatrix::from_triplets(n, entries.iter().map(turned)).unwrap()).try_inverse().unwrap();
    let a = SymmetricMatrix::from_triplets(n, entries.iter().map(|&(i, j, value)| (i, j, value as f32))).unwrap();
    let found = diagonal(&mut Solver::new(a, &Options::new()).unwrap());
    assert!((0..n).all(|i| (f64::from(found[i]) - real[(i, i)].re).abs() < 1e-6));
    let narrowed = entries.iter().map(turned).map(|(i, j, z)| (i, j, Complex32::new(z.re as f32, z.im as f32)));
    let found =
        diagonal(&mut Solver::new(SymmetricMatrix::from_triplets(n, narrowed).unwrap(), &Options::new()).unwrap());
    assert!((0..n).all(|i| (Complex64::new(found[i].re.into(), found[i].im.into()) - complex[(i, i)]).norm() < 1e-6));
}

#[test]
fn units_and_a_penalty_row_change_neither_the_entries_nor_their_check() {
    let plain = laplacian(&[7, 6, 5], 0.9);
    let n = plain.n();
    let penalized = plain
        .triplets()
        .unwrap()
        .into_iter()
        .map(|(i, j, value)| (i, j, if i == 40 && j == 40 { 1e36 } else { value }));
    let entries: Vec<_> = penalized.collect();
    let free: Vec<usize> = (0..n).filter(|&i| i != 40).collect();
    let inverse: DMatrix<f64> =
        dense(&plain).map(|z| z.re).select_rows(&free).select_columns(&free).try_inverse().unwrap();
    for (spread, scaling) in [(0, Scaling::None), (0, Scaling::Auto), (9, Scaling::Auto)] {
        let unit = |i: usize| 10f64.powi(spread * (i as i32 % 5 - 2));
        let a =
            Matrix::from_triplets(n, entries.iter().map(|&(i, j, value)| (i, j, value * unit(i) * unit(j)))).unwrap();
        let mut solver = Solver::new(a, &Options::new().scaling(scaling)).unwrap();
        let mut found: Vec<f64> = diagonal(&mut solver).iter().enumerate().map(|(i, z)| z * unit(i).powi(2)).collect();
        assert!((found.remove(40) * 1e36 - 1.0).abs() < 1e-9);
        assert!(
            relative_error(&found, inverse.diagonal().as_slice()) < 1e-9 && solver.last_inverse().unwrap().error < 1e-9
        );
    }
}

#[test]
fn singular_matrices_wrong_patterns_and_cancelling_are_errors_that_leave_the_factor_usable() {
    let error = Solver::new(floating(&[6, 5, 4]), &Options::new()).unwrap().inverse_entries(None).unwrap_err();
    assert!(error.kind() == ErrorKind::Numerical && error.to_string().contains("singular"));

    let a = laplacian(&[14; 3], 0.3);
    let fractions = Arc::new(Mutex::new(Vec::new()));
    let seen = fractions.clone();
    let options = Options::new().progress(move |progress| {
        let seen = &mut *seen.lock().unwrap();
        seen.extend((progress.stage == Stage::Inverse).then_some(progress.fraction));
        if progress.stage == Stage::Inverse && seen.len() == 20 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    let mut solver = Solver::new(a.clone(), &options).unwrap();
    assert_eq!(solver.inverse_entries(Some(&laplacian(&[5], 0.0))).unwrap_err().kind(), ErrorKind::Input);
    assert_eq!(solver.inverse_entries(None).unwrap_err().kind(), ErrorKind::Cancelled);
    let before = fractions.lock().unwrap().len();
    assert!(relative_error(&diagonal(&mut solver), &exact_diagonal(14, 0.3)) < 1e-9);
    let whole_run = &fractions.lock().unwrap()[before..];
    assert!(whole_run.is_sorted() && whole_run.len() > 20 && whole_run.last() == Some(&1.0));

    let nothing = Matrix::from_triplets(0, []).unwrap();
    assert!(diagonal(&mut Solver::new(nothing, &Options::new()).unwrap()).is_empty());
    let no_entries = Matrix::from_triplets(a.n(), []).unwrap();
    assert_eq!(Solver::new(a, &Options::new()).unwrap().inverse_entries(Some(&no_entries)).unwrap().entries(), 0);
}
