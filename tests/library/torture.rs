//! Seeded matrices that force delays, with blocks and budgets so small that they take every out-of-core path.

use crate::problems::*;
use fastrand::Rng;
use nalgebra::DMatrix;
use oocldl::{Options, Ordering, Scaling, Solver};

/// A sparse matrix with some of: zero diagonals, tiny diagonals, a saddle point, repeated and empty rows.
fn awkward(random: &mut Rng) -> DMatrix<f64> {
    let n = if random.u8(..4) == 0 { random.usize(1..12) } else { random.usize(12..220) };
    let (mut a, constraints) = (DMatrix::zeros(n, n), if random.bool() { random.usize(..=n / 2) } else { 0 });
    let (reach, diagonal) = (random.choice([3, 20, n]).unwrap(), random.choice([0.0, 1e-5, 1.0, 1.0]).unwrap());
    for i in 0..n {
        a[(i, i)] = diagonal * signed(random);
        for _ in 0..random.usize(1..6) {
            let j = (i + random.usize(1..=reach)) % n;
            a[(i, j)] = signed(random);
            a[(j, i)] = a[(i, j)];
        }
    }
    a.view_mut((0, 0), (constraints, constraints)).fill(0.0);
    for _ in 0..if random.u8(..3) == 0 { random.usize(..4) } else { 0 } {
        let (from, to, factor) = (random.usize(..n), random.usize(..n), random.choice([0.0, 1.0, -2.0]).unwrap());
        a.set_row(to, &(a.row(from) * factor));
        a.set_column(to, &(a.column(from) * factor));
    }
    a
}

/// Mᵀ·B·M, where B has `copies` of `dense` on its diagonal and M, which is regular, scales them and ties them together.
fn congruent(dense: &DMatrix<f64>, copies: usize, is_wild: bool, random: &mut Rng) -> Matrix {
    let (order, n) = (dense.nrows(), copies * dense.nrows());
    let scale: Vec<f64> = (0..n).map(|_| if is_wild { 10f64.powf(12.0 * signed(random)) } else { 1.0 }).collect();
    let mut tied: Vec<usize> = (0..n).collect();
    random.shuffle(&mut tied);
    let row_of_m = |k: usize| [(k, scale[k]), (tied[k], 0.5 * scale[tied[k]])].into_iter().take(copies.min(2));
    let mut entries = Vec::new();
    for (k, l) in (0..n).flat_map(|k| (0..order).map(move |l| (k, k / order * order + l))) {
        let value = dense[(k % order, l % order)];
        let terms = row_of_m(k).flat_map(|(i, left)| row_of_m(l).map(move |(j, right)| (i, j, left * value * right)));
        entries.extend(terms.filter(|&(i, j, term)| i >= j && term != 0.0));
    }
    Matrix::from_triplets(n, entries).unwrap()
}

fn options(random: &mut Rng, is_wild: bool, least_width: usize) -> Options {
    let ordering = random
        .choice([Ordering::Auto, Ordering::Natural, Ordering::Amd, Ordering::Dissection, Ordering::Matching])
        .unwrap();
    let mild = [Scaling::Auto, Scaling::Ruiz, Scaling::Ruiz1, Scaling::None];
    let scaling = if is_wild { random.choice([Scaling::Log, Scaling::Matching]) } else { random.choice(mild) };
    let options = Options::new().ordering(ordering).scaling(scaling.unwrap()).threads(random.usize(1..4));
    let options = options
        .block_width(random.choice([1, 2, 3, 5, 8, 17, 64]).unwrap().max(least_width))
        .threshold(random.choice([0.01, 0.1, 0.5]).unwrap());
    if random.bool() { options.merge_threshold(random.usize(..6)) } else { options }
}

#[test]
fn inertia_matches_dense_eigenvalues_and_bits_match_the_run_in_core() {
    let seeds = std::env::var("OOCLDL_TORTURE_SEEDS").map_or(200, |seeds| seeds.parse().unwrap());
    let (mut out_of_core, mut delayed, mut singular, mut judged) = (0, 0, 0, 0);
    for seed in 0..seeds {
        let random = &mut Rng::with_seed(seed);
        let (dense, is_wild) = (awkward(random), random.u8(..4) == 0);
        let (copies, eigenvalues) = (random.choice([1, 1, 6]).unwrap(), dense.symmetric_eigenvalues());
        let count = |test: fn(f64) -> bool| copies * eigenvalues.iter().filter(|&&value| test(value)).count();
        let expected = (count(|value| value > 1e-7), count(|value| value < -1e-7), count(|value| value.abs() < 1e-14));
        let n = copies * dense.nrows();
        let is_wild = is_wild && expected.0 + expected.1 == n;
        let a = congruent(&dense, copies, is_wild, random);
        let (b, options) =
            (right_hand_sides(&a, random.choice([1, 1, 3, 19]).unwrap(), seed), options(random, is_wild, n / 80));

        let run = |options: &Options| {
            let mut solver = Solver::new(a.clone(), options).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            let x = solver.solve(&b).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            assert!(backward_error(&a, &x, &b) < 1e-14, "seed {seed}");
            let inertia = solver.inertia().unwrap();
            assert!(
                inertia.positive >= expected.0 && inertia.negative >= expected.1,
                "seed {seed}: {inertia:?}, {expected:?}"
            );
            let has_gap = expected.0 + expected.1 + expected.2 == n && solver.report().inertia_certain;
            assert!(inertia.zero == expected.2 || !has_gap, "seed {seed}: {inertia:?}, {expected:?}");
            (bits(&x), solver.report().clone())
        };
        let ((roomy, _), (cramped, report)) = (run(&options.clone().threads(1)), run(&at_minimum(&a, &options)));
        assert!(report.narrowed || roomy == cramped, "seed {seed}");
        out_of_core += u64::from(report.out_of_core);
        delayed += u64::from(report.delayed > 0);
        singular += u64::from(report.rank < n);
        judged += u64::from(!report.narrowed && report.inertia_certain);
    }
    assert!(
        [out_of_core, delayed, singular].iter().all(|&count| count > seeds / 8),
        "{out_of_core} {delayed} {singular}"
    );
    assert!(judged > seeds * 8 / 10, "{judged}");
}

#[test]
fn delays_far_past_the_budget_are_narrowed_and_still_right() {
    let a = far_partners(16, 7);
    let (b, options) =
        (right_hand_sides(&a, 2, 1), Options::new().ordering(Ordering::Natural).block_width(32).threads(2));
    let mut solver = Solver::new(a.clone(), &at_minimum(&a, &options)).unwrap();
    assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14);
    let report = solver.report();
    assert_eq!((report.inertia.unwrap().negative, report.rank, report.perturbed), (a.n() / 2, a.n(), 0));
    assert!(report.out_of_core && report.delayed_columns >= a.n() / 4);
}
