//! Seeded matrices that force delays, with blocks and budgets so small that they take every out-of-core path, on
//! several threads whose schedule is shuffled.

use crate::problems::*;
use fastrand::Rng;
use nalgebra::DMatrix;
use oocldl::{Options, Ordering, Scaling, Solver};
use oocldl_executor::{shuffle, trace};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// A sparse matrix with some of: zero diagonals, tiny diagonals, a saddle point, repeated and empty rows.
pub fn awkward(random: &mut Rng) -> DMatrix<f64> {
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
pub fn congruent(dense: &DMatrix<f64>, copies: usize, is_wild: bool, random: &mut Rng) -> Matrix {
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

pub fn options(random: &mut Rng, is_wild: bool, least_width: usize) -> Options {
    let ordering = random
        .choice([Ordering::Auto, Ordering::Natural, Ordering::Amd, Ordering::Dissection, Ordering::Matching])
        .unwrap();
    let mild = [Scaling::Auto, Scaling::Ruiz, Scaling::Ruiz1, Scaling::None];
    let scaling = if is_wild { random.choice([Scaling::Log, Scaling::Matching]) } else { random.choice(mild) };
    let options = Options::new().ordering(ordering).scaling(scaling.unwrap()).threads(random.usize(2..9));
    let options = options
        .block_width(random.choice([1, 2, 3, 5, 8, 17, 64]).unwrap().max(least_width))
        .threshold(random.choice([0.01, 0.1, 0.5]).unwrap());
    if random.bool() { options.merge_threshold(random.usize(..6)) } else { options }
}

/// Runs `work` under a shuffled schedule. Also returns whether a thread beside the caller's updated a tile.
fn shuffled<R>(seed: u64, work: impl FnOnce() -> R) -> (R, bool) {
    let is_shared = Arc::new(AtomicBool::new(false));
    let seen = is_shared.clone();
    trace::start("test", move |task| _ = seen.fetch_or(task.name == "update" && task.lane > 1, Relaxed));
    let result = shuffle::with_seed(seed, work);
    trace::stop();
    (result, is_shared.load(Relaxed))
}

#[test]
fn inertia_matches_dense_eigenvalues_and_bits_match_the_run_in_core() {
    let seeds = std::env::var("OOCLDL_TORTURE_SEEDS").map_or(200, |seeds| seeds.parse().unwrap());
    let (mut out_of_core, mut delayed, mut singular, mut judged) = (0, 0, 0, 0);
    let mut shared = 0;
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
        let (roomy, _) = run(&options.clone().threads(1));
        let least = at_minimum(&a, &options);
        let (cramped, report) = run(&least);
        assert!(report.narrowed || roomy == cramped, "seed {seed}");
        // Threads have to be paid for, and the first few take most of what is added.
        let tight = least.clone().memory(least.memory_budget() + random.usize(1 << 20..12 << 20));
        let ((parallel, parallel_report), is_shared) = shuffled(seed, || run(&tight));
        assert!(parallel_report.narrowed || roomy == parallel, "seed {seed}");
        shared += u64::from(is_shared);
        out_of_core += u64::from(report.out_of_core);
        delayed += u64::from(report.delayed > 0);
        singular += u64::from(report.rank < n);
        judged += u64::from(!report.narrowed && report.inertia_certain);
    }
    assert!(
        [out_of_core, delayed, singular].iter().all(|&count| count > seeds / 8),
        "{out_of_core} {delayed} {singular}"
    );
    assert!(judged > seeds * 8 / 10 && shared > seeds / 2, "{judged} {shared}");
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

/// These have factors of several times the memory that pays for their threads.
#[test]
fn threads_that_run_out_of_memory_give_the_bits_of_one_in_core() {
    let amd = Options::new().ordering(Ordering::Amd);
    let cases = [
        (laplacian(&[19, 18, 17], 3.1), Options::new().threshold(0.3)),
        (control(48, 0.0), amd.clone().threshold(0.1)),
        (far_partners(12, 8), Options::new().ordering(Ordering::Natural)),
    ];
    for (seed, (a, options)) in (0..).zip(cases) {
        let options = options.block_width(16).threads(4).refine(false);
        let b = right_hand_sides(&a, 1, seed);
        let run = |options: &Options| {
            let mut solver = Solver::new(a.clone(), options).unwrap();
            (solver.solve(&b).unwrap(), solver.report().clone())
        };
        let (roomy, report) = run(&options.clone().threads(1));
        assert!(backward_error(&a, &roomy, &b) < 1e-10 && report.delayed_columns > 0, "{seed}");
        let least = at_minimum(&a, &options).memory_budget();
        let mut is_shared_out_of_core = false;
        for extra in [1500 << 10, 2800 << 10, 5000 << 10] {
            let ((x, report), is_shared) =
                shuffled(seed + extra as u64 / 100, || run(&options.clone().memory(least + extra)));
            assert!(report.narrowed || bits(&x) == bits(&roomy), "{seed} {extra}");
            is_shared_out_of_core |= is_shared && report.out_of_core && !report.narrowed;
        }
        assert!(is_shared_out_of_core, "{seed}");
    }
}

#[test]
fn the_least_budget_does_not_grow_with_the_threads() {
    let a = laplacian(&[20, 20, 20], 0.5);
    let least = |threads: usize| at_minimum(&a, &Options::new().threads(threads)).memory_budget();
    assert_eq!(least(1), least(256));
    let options = Options::new().threads(256).memory(least(256));
    assert_eq!(Solver::new(a.clone(), &options).unwrap().report().rank, a.n());
}
