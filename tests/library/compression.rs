//! Low-rank tiles, with blocks so narrow that small cubes compress.

use crate::dense::{Number, random_columns};
use crate::problems::*;
use fastrand::Rng;
use oocldl::{Analysis, Complex64, ErrorKind, Ladder, Options, Pencil, Precision, Solver, SymmetricMatrix, Wanted};
use oocldl_executor::shuffle;

pub const SIDES: [usize; 3] = [17, 16, 15];

pub fn compressing(tolerance: f64) -> Options {
    Options::new().compress(tolerance).block_width(14)
}

pub fn negative_eigenvalues(sides: &[usize], shift: f64) -> usize {
    laplacian_eigenvalues(sides, shift).into_iter().filter(|&value| value < 0.0).count()
}

/// G·A·Gᴴ or G·A·Gᵀ for a shifted Laplacian A and a diagonal G of random phases, and of sizes up to `spread`.
fn congruent<T: Number>(sides: &[usize], shift: f64, spread: f64, is_hermitian: bool) -> SymmetricMatrix<T> {
    let a = laplacian(sides, shift);
    let mut random = Rng::with_seed(3);
    let mut factor = || {
        let size = spread.powf(signed(&mut random));
        let angle = signed(&mut random);
        T::new(size * angle.cos(), size * angle.sin()).into()
    };
    let g: Vec<Complex64> = (0..a.n()).map(|_| factor()).collect();
    let entries = a.triplets().unwrap().into_iter().map(|(i, j, value)| {
        let entry = g[i] * value * if is_hermitian { g[j].conj() } else { g[j] };
        (i, j, T::new(entry.re, if is_hermitian && i == j { 0.0 } else { entry.im }))
    });
    let build = if is_hermitian { SymmetricMatrix::hermitian_from_triplets } else { SymmetricMatrix::from_triplets };
    build(a.n(), entries.collect::<Vec<_>>()).unwrap()
}

fn largest_difference<T: Number>(found: &[T], expected: &[T]) -> f64 {
    found.iter().zip(expected).map(|(&x, &y)| (x.into() - y.into()).norm()).fold(0.0, f64::max)
}

#[test]
fn flops_and_bytes_fall_with_the_tolerance_and_a_plain_solve_follows_it() {
    let a = laplacian(&SIDES, 0.0);
    let b = right_hand_sides(&a, 1, 1);
    let analysis = Analysis::new(&a, &compressing(1e-3)).unwrap();
    let exact = analysis.factor(&a, &compressing(0.0)).unwrap();
    assert!(exact.report().compression.is_none() && exact.report().factor_bytes <= analysis.forecast().disk);
    let mut last = (0, f64::MIN);
    for tolerance in [1e-7, 1e-5, 1e-3] {
        let factor = analysis.factor(&a, &compressing(tolerance).positive_definite(true)).unwrap();
        let report = factor.report();
        let compression = report.compression.as_ref().unwrap();
        assert!(compression.bytes_saved > last.0 && compression.flops_saved > last.1, "{tolerance}");
        last = (compression.bytes_saved, compression.flops_saved);
        assert_eq!(report.factor_bytes + compression.bytes_saved, exact.report().factor_bytes);
        assert_eq!((report.factor_entries, report.flops), (exact.report().factor_entries, exact.report().flops));
        assert!(compression.blocks.iter().all(|block| 0.0 < block.share && block.share <= 1.0));
        let error = backward_error(&a, &factor.solve(&b).unwrap(), &b);
        assert!(tolerance / 1e3 < error && error < 3.0 * tolerance, "{error:e} for {tolerance:e}");
        assert!(report.inertia_certain && report.warnings.is_empty() && compression.tolerance == tolerance);
    }
    assert!(last.0 > exact.report().factor_bytes / 8 && last.1 > exact.report().flops / 4.0, "{last:?}");
}

#[test]
fn every_type_is_refined_and_has_the_same_bits_for_any_threads_and_budget() {
    fn check<T: Number>(seed: u64, is_hermitian: bool, precision: Precision) {
        let random = &mut Rng::with_seed(seed);
        let shift = random.choice([0.0, 0.7, 2.3]).unwrap();
        let a = congruent::<T>(&SIDES, shift, 2.0, is_hermitian);
        let expected = random_columns::<T>(a.n() * random.choice([1, 3, 9]).unwrap());
        let b: Vec<T> = expected.chunks(a.n()).flat_map(|x| a.multiply(x).unwrap()).collect();
        let options = compressing(if shift == 0.0 { 1e-3 } else { 1e-5 })
            .block_width(random.usize(9..15))
            .threshold(random.choice([0.05, 0.3]).unwrap())
            .precision(precision);
        let run = |options: &Options| {
            let mut solver = Solver::new(a.clone(), options).unwrap();
            let x = solver.solve(&b).unwrap();
            let report = solver.report().clone();
            assert!(largest_difference(&x, &expected) < 1e-8 && report.factorizations == 1, "seed {seed}");
            assert!(report.compression.as_ref().is_some_and(|compression| compression.tiles > 100), "seed {seed}");
            if report.inertia_certain {
                assert_eq!(report.inertia.unwrap().negative, negative_eigenvalues(&SIDES, shift), "seed {seed}");
            }
            assert!(report.inertia_certain == is_hermitian || shift > 0.0, "seed {seed}");
            (x, report)
        };
        let (roomy, _) = run(&options.clone().threads(1));
        let least = Analysis::new(&a, &options).unwrap().forecast().minimum_memory;
        let (cramped, report) = run(&options.clone().memory(least));
        assert!(precision == Precision::Mixed || (report.out_of_core && report.phases > 1), "seed {seed}");
        assert!(report.narrowed || largest_difference(&cramped, &roomy) == 0.0, "seed {seed}");
        let tight = options.threads(random.usize(2..6)).memory(least + random.usize(2 << 20..6 << 20));
        let (parallel, report) = shuffle::with_seed(seed, || run(&tight));
        assert!(report.narrowed || largest_difference(&parallel, &roomy) == 0.0, "seed {seed}");
    }
    let rounds = std::env::var("OOCLDL_TORTURE_SEEDS").map_or(1, |seeds| seeds.parse::<u64>().unwrap().div_ceil(200));
    for (seed, precision) in (0..2 * rounds).zip([Precision::Double, Precision::Mixed].into_iter().cycle()) {
        check::<f64>(3 * seed, true, precision);
        check::<Complex64>(3 * seed + 1, true, precision);
        check::<Complex64>(3 * seed + 2, false, precision);
    }
}

#[test]
fn the_tolerance_is_blind_to_units_and_to_a_penalty_row() {
    let plain = laplacian(&SIDES, 0.0);
    let n = plain.n();
    let saved = |a: &Matrix| {
        let sizes: Vec<f64> = a.triplets().unwrap().iter().filter(|(i, j, _)| i == j).map(|d| d.2.sqrt()).collect();
        let expected: Vec<f64> = sizes.iter().map(|size| size.recip()).collect();
        let mut solver = Solver::new(a.clone(), &compressing(1e-4)).unwrap();
        let x = solver.solve(&a.multiply(&expected).unwrap()).unwrap();
        assert!(x.iter().zip(sizes).all(|(x, size)| (x * size - 1.0).abs() < 1e-10));
        assert!(solver.report().inertia_certain && solver.report().factorizations == 1);
        solver.report().compression.as_ref().unwrap().bytes_saved as f64
    };
    let penalty = plain.triplets().unwrap().into_iter().chain([(n / 2, n / 2, 1e36)]);
    let usual = saved(&plain);
    for a in [Matrix::from_triplets(n, penalty).unwrap(), congruent(&SIDES, 0.0, 1e12, true)] {
        let ratio = saved(&a) / usual;
        assert!((0.7..1.4).contains(&ratio), "{ratio}");
    }
}

#[test]
fn the_ladder_ends_in_a_factor_that_is_exact_enough_and_a_refactorization_starts_there() {
    let a = laplacian(&SIDES, 2.3);
    let b = right_hand_sides(&a, 2, 1);
    let tolerance_of = |solver: &Solver<f64>| solver.report().compression.as_ref().map(|found| found.tolerance);
    let mut solver = Solver::new(a.clone(), &compressing(0.1).precision(Precision::Mixed)).unwrap();
    assert!(!solver.report().inertia_certain && solver.report().warnings[0].contains("contract"));
    assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14);
    assert_eq!((tolerance_of(&solver), solver.report().factorizations), (Some(0.1 * 1e-3), 2));
    solver.refactor(a.clone()).unwrap();
    assert_eq!((tolerance_of(&solver), solver.report().factorizations), (Some(0.1 * 1e-3), 1));

    let no_iterations = Ladder::new().refinement_steps(0).fgmres_iterations(0);
    let mut solver = Solver::new(a.clone(), &compressing(0.1).ladder(no_iterations)).unwrap();
    assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14);
    // Without refinement, even an exact factor may need larger thresholds.
    assert!(tolerance_of(&solver).is_none() && (3..=5).contains(&solver.report().factorizations));
    assert!(solver.report().inertia_certain && solver.report().warnings.is_empty());
    assert_eq!(solver.inertia().unwrap().negative, negative_eigenvalues(&SIDES, 2.3));
}

#[test]
fn an_inertia_that_compression_has_changed_is_never_certain() {
    let mut spectrum = laplacian_eigenvalues(&SIDES, 0.0);
    spectrum.sort_by(f64::total_cmp);
    let mut wrong = 0;
    for (below, shift) in [(0, spectrum[0] - 1e-8), (1, spectrum[0] + 1e-8), (30, spectrum[30] - 1e-8)] {
        let a = laplacian(&SIDES, shift);
        let solver = Solver::new(a.clone(), &compressing(1e-3)).unwrap();
        assert!(!solver.report().inertia_certain);
        wrong += usize::from(solver.inertia().unwrap().negative != below);
        // A plain factor has no ladder, so it is made again at once.
        let factor = solver.factor().analysis().factor(&a, &compressing(1e-3)).unwrap();
        assert!(factor.report().inertia_certain && factor.inertia().unwrap().negative == below);
    }
    assert!(wrong > 0);
}

#[test]
fn a_claim_of_definiteness_is_judged_by_an_exact_factor() {
    let least = laplacian_eigenvalues(&SIDES, 0.0).into_iter().fold(f64::MAX, f64::min);
    let options = compressing(1e-2).positive_definite(true);
    let a = laplacian(&SIDES, least - 1e-7);
    let b = right_hand_sides(&a, 1, 1);
    assert!(backward_error(&a, &Solver::new(a.clone(), &options).unwrap().solve(&b).unwrap(), &b) < 1e-14);
    for shift in [least + 1e-7, 1.0] {
        let a = laplacian(&SIDES, shift);
        let refusal = Analysis::new(&a, &options).unwrap().factor(&a, &options).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::Numerical);
    }
}

#[test]
fn a_singular_matrix_is_not_passed_off_as_regular() {
    let a = floating(&SIDES);
    let options = compressing(1e-4);
    let mut solver = Solver::new(a.clone(), &options).unwrap();
    assert!(!solver.report().inertia_certain && !solver.report().warnings.is_empty());
    assert_eq!(solver.factor().null_space(&mut Vec::new()).unwrap_err().kind(), ErrorKind::Numerical);
    let b = right_hand_sides(&a, 1, 1);
    assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14);
    assert!(solver.solve(&vec![1.0; a.n()]).unwrap_err().to_string().contains("singular"));

    let mut basis = Vec::new();
    Analysis::new(&a, &options).unwrap().factor(&a, &options).unwrap().null_space(&mut basis).unwrap();
    assert!(basis.len() == a.n() && basis.iter().all(|entry| (entry - 1.0).abs() < 1e-9));
    assert_eq!(Solver::new(a, &options.refuse_singular(true)).unwrap_err().kind(), ErrorKind::Numerical);
}

#[test]
fn the_entries_of_l_are_those_that_solves_use() {
    let a = laplacian(&SIDES, 0.7);
    let factor = Analysis::new(&a, &compressing(1e-5)).unwrap().factor(&a, &compressing(1e-5)).unwrap();
    assert!(factor.report().compression.is_some());
    let y = random_columns::<f64>(a.n());
    let mut product = vec![0.0; a.n()];
    factor.visit_l(|i, j, value| product[i] += value * y[j]).unwrap();
    let mut b = vec![0.0; a.n()];
    let scaling = factor.scaling().unwrap();
    for (variable, entry) in factor.pivot_order().unwrap().into_iter().zip(product) {
        b[variable] = entry / scaling[variable];
    }
    factor.solve_part(oocldl::Part::Lower, &mut b).unwrap();
    assert!(largest_difference(&b, &y) < 1e-8);
}

#[test]
fn small_factors_and_eigenproblems_are_left_alone() {
    let flat = laplacian(&[60, 60], 0.3);
    let b = right_hand_sides(&flat, 1, 1);
    let solve = |options: Options| bits(&Solver::new(flat.clone(), &options).unwrap().solve(&b).unwrap());
    assert_eq!(solve(compressing(1e-3)), solve(compressing(0.0)));

    let least = laplacian_eigenvalues(&SIDES, 0.0).into_iter().fold(f64::MAX, f64::min);
    let mut pencil = Pencil::new(laplacian(&SIDES, 0.0), None, &compressing(0.1)).unwrap();
    let pairs = pencil.eigenpairs(Wanted::Nearest { sigma: 0.0, count: 1 }, None).unwrap();
    assert!((pairs.values[0] - least).abs() < 1e-12);

    for tolerance in [-1e-5, 1.0, f64::NAN] {
        let refusal = Solver::new(flat.clone(), &compressing(tolerance)).unwrap_err();
        assert!(refusal.kind() == ErrorKind::Usage && refusal.to_string().contains("compression"));
    }
}
