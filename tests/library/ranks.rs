//! One factorization on several ranks.

use crate::compression::{SIDES, compressing, negative_eigenvalues};
use crate::network::{common, on_ranks, until_down};
use crate::problems::*;
use crate::torture::{awkward, congruent, options};
use fastrand::Rng;
use nalgebra::DMatrix;
use oocldl::{
    Analysis, Complex64, ErrorKind, Options, Ordering, Part, Pencil, Precision, Solver, SymmetricMatrix, Wanted,
};
use oocldl_executor::shuffle;
use std::ops::ControlFlow;

pub fn least_for_ranks(a: &Matrix, size: usize, options: &Options) -> usize {
    at_minimum(a, &options.clone().forecast_ranks(size)).memory_budget()
}

#[test]
fn awkward_matrices_have_their_inertia_and_the_same_bits_whatever_the_threads_budgets_and_delays() {
    let seeds = std::env::var("OOCLDL_TORTURE_SEEDS").map_or(60, |seeds| seeds.parse().unwrap());
    let mut out_of_core = 0;
    let mut delayed = 0;
    for seed in 0..seeds {
        let random = &mut Rng::with_seed(seed);
        let dense = awkward(random);
        let copies = random.choice([1, 1, 6]).unwrap();
        let eigenvalues = dense.symmetric_eigenvalues();
        let count = |test: fn(f64) -> bool| copies * eigenvalues.iter().filter(|&&value| test(value)).count();
        let a = congruent(&dense, copies, false, random);
        let b = right_hand_sides(&a, random.choice([1, 3, 19]).unwrap(), seed);
        let options = options(random, false, a.n() / 80);
        let size = random.choice([2, 2, 3, 4, 5, 7]).unwrap();
        let least = least_for_ranks(&a, size, &options);
        let run = |delays: u64, own: &(dyn Fn(usize, Options) -> Options + Sync)| {
            let results = on_ranks(size, delays, &options, |rank, options| {
                shuffle::with_seed(delays + rank as u64, || {
                    let mut solver =
                        Solver::new(a.clone(), &own(rank, options)).unwrap_or_else(|e| panic!("{seed}: {e}"));
                    let x = solver.solve(&b).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
                    let report = solver.report();
                    (x, report.inertia.unwrap(), [report.narrowed, report.delayed > 0], report.rank_reports.clone())
                })
            });
            common(results)
        };
        let (roomy, inertia, [_, has_delays], _) = run(seed, &|_, options| options.threads(1).memory(1 << 28));
        assert!(backward_error(&a, &roomy, &b) < 1e-14, "seed {seed}");
        assert!(
            inertia.positive >= count(|value| value > 1e-7) && inertia.negative >= count(|value| value < -1e-7),
            "{seed}"
        );
        let (cramped, _, [narrowed, _], reports) =
            run(seed + 1000, &|rank, options| options.memory(least + (rank % 2) * (4 << 20)));
        assert!(narrowed || bits(&roomy) == bits(&cramped), "seed {seed}");
        out_of_core += u64::from(reports.iter().any(|rank| rank.out_of_core));
        delayed += u64::from(has_delays);
    }
    assert!(out_of_core > seeds / 12 && delayed > seeds / 8, "{out_of_core} {delayed}");
}

#[test]
fn a_grid_is_shared_out_evenly_and_within_its_forecast() {
    let sides = [18, 17, 16];
    let a = laplacian(&sides, 0.9);
    let b = right_hand_sides(&a, 2, 1);
    // The forecast is for a factor without delays.
    let options = Options::new().block_width(16).threads(2).threshold(1e-5);
    let alone = Solver::new(a.clone(), &options).unwrap().report().clone();
    for size in [2, 3, 8] {
        let forecast = Analysis::new(&a, &options.clone().forecast_ranks(size)).unwrap().forecast().clone();
        for (budget, is_out_of_core) in [(forecast.minimum_memory, true), (1 << 28, false)] {
            let reports = common(on_ranks(size, 1, &options, |rank, options| {
                let budget = if is_out_of_core { budget } else { forecast.ranks[rank].in_core_memory };
                let mut solver = Solver::new(a.clone(), &options.memory(budget)).unwrap();
                assert_eq!(solver.report().delayed_columns, 0);
                assert!(is_out_of_core || solver.traffic().written == 0, "{size} {rank}");
                assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14);
                let report = solver.report();
                assert_eq!(report.inertia.unwrap().negative, negative_eigenvalues(&sides, 0.9));
                assert!((report.determinant.log_abs.unwrap() - alone.determinant.log_abs.unwrap()).abs() < 1e-7);
                report.rank_reports.clone()
            }));
            assert!(size == 8 || reports.iter().all(|rank| rank.out_of_core == is_out_of_core), "{size}");
            for (report, forecast) in reports.iter().zip(&forecast.ranks) {
                assert!(report.flops < 1.3 * alone.flops / size as f64, "{size}");
                assert!((report.factor_bytes as f64 / forecast.disk as f64 - 1.0).abs() < 0.05);
                assert!(report.sent > 0 && (report.sent as f64) < 1.1 * forecast.sent as f64);
            }
        }
    }
}

#[test]
fn no_rank_of_many_is_left_idle() {
    let a = laplacian(&[30, 30, 30], 0.0);
    for size in [37, 64] {
        let analysis = Analysis::new(&a, &Options::new().block_width(8).forecast_ranks(size)).unwrap();
        let mean = analysis.forecast().flops / size as f64;
        assert!(analysis.forecast().ranks.iter().all(|rank| (0.7..1.2).contains(&(rank.flops / mean))), "{size}");
    }
}

#[test]
fn thousands_of_delays_cross_the_ranks_under_the_least_budget() {
    let natural = Options::new().ordering(Ordering::Natural).block_width(32);
    let amd = Options::new().ordering(Ordering::Amd).threshold(0.1).block_width(16);
    for (a, options, negative) in [(far_partners(16, 7), natural, 16 * 49), (control(40, 0.0), amd, 1600)] {
        let b = right_hand_sides(&a, 2, 1);
        for budget in [least_for_ranks(&a, 3, &options), 1 << 28] {
            on_ranks(3, 2, &options.clone().memory(budget).threads(2), |_, options| {
                let mut solver = Solver::new(a.clone(), &options).unwrap();
                assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14);
                assert!(solver.inertia().unwrap().negative == negative && solver.report().delayed_columns > 300);
            });
        }
    }
}

#[test]
fn compressed_and_rounded_factors_climb_the_ladder() {
    let a = laplacian(&SIDES, 0.7);
    let b = right_hand_sides(&a, 2, 1);
    for (tolerance, is_too_rough) in [(1e-4, false), (0.9, true)] {
        let options = compressing(tolerance).precision(Precision::Mixed);
        let least = least_for_ranks(&a, 3, &options);
        let [roomy, cramped] = [1 << 28, least].map(|budget| {
            common(on_ranks(3, budget as u64, &options.clone().memory(budget), |_, options| {
                let mut solver = Solver::new(a.clone(), &options).unwrap();
                let compression = solver.report().compression.clone();
                let x = solver.solve(&b).unwrap();
                assert!(backward_error(&a, &x, &b) < 1e-14 && (solver.report().factorizations > 1) == is_too_rough);
                assert!(is_too_rough || solver.inertia().unwrap().negative == negative_eigenvalues(&SIDES, 0.7));
                (bits(&x), compression.unwrap())
            }))
        });
        assert!(roomy == cramped && roomy.1.bytes_saved > 0);
    }
}

#[test]
fn complex_matrices_are_solved_as_dense_algebra_solves_them() {
    let grid = laplacian(&[7, 6, 5], 2.5).triplets().unwrap();
    let entries = || grid.iter().map(|&(i, j, value)| (i, j, Complex64::new(value, if i == j { 0.0 } else { 0.3 })));
    for hermitian in [true, false] {
        let a = if hermitian {
            SymmetricMatrix::hermitian_from_triplets(210, entries())
        } else {
            SymmetricMatrix::from_triplets(210, entries())
        };
        let a = a.unwrap();
        let mut dense = DMatrix::zeros(210, 210);
        for (i, j, value) in entries() {
            dense[(j, i)] = if hermitian { value.conj() } else { value };
            dense[(i, j)] = value;
        }
        let b = DMatrix::from_fn(210, 2, |i, j| Complex64::new(i as f64, j as f64));
        let x = common(on_ranks(4, 3, &Options::new().block_width(4).threshold(0.5), |_, options| {
            Analysis::new(&a, &options).unwrap().factor(&a, &options).unwrap().solve(&b).unwrap()
        }));
        let expected = dense.lu().solve(&b).unwrap();
        assert!((x - &expected).norm() < 1e-10 * expected.norm());
    }
}

#[test]
fn a_shared_factor_answers_the_queries_of_a_whole_one() {
    let a = control(7, 0.0);
    let n = a.n();
    let b = right_hand_sides(&a, 2, 1);
    let free = floating(&[6, 5, 4]);
    let options = Options::new().ordering(Ordering::Amd).block_width(4);
    let mut alone = Vec::new();
    Solver::schur(a.clone(), &[3, 60, 61], &mut alone, &options).unwrap();
    on_ranks(3, 4, &options, |rank, options| {
        let mut solver = Solver::new(a.clone(), &options).unwrap();
        let factor = solver.factor();
        let whole = factor.solve(&b).unwrap();
        let mut x = b.clone();
        [Part::Lower, Part::Diagonal, Part::Upper]
            .into_iter()
            .for_each(|part| factor.solve_part(part, &mut x).unwrap());
        assert!(backward_error(&a, &x, &b) < 1e-12 && backward_error(&a, &whole, &b) < 1e-12);
        let entries: Vec<_> = (0..n).map(|i| (i, 0, b[i])).collect();
        let some = factor.solve_sparse(1, &entries, Some(&[5, n - 1])).unwrap();
        assert!((some[0] / whole[5] - 1.0).abs() < 1e-6 && (some[1] / whole[n - 1] - 1.0).abs() < 1e-6);

        let mut l = DMatrix::zeros(n, n);
        factor.visit_l(|i, j, value| l[(i, j)] = value).unwrap();
        let pivots = factor.d().unwrap();
        let d = DMatrix::from_fn(n, n, |i, j| [pivots.diagonal[i], pivots.below[i.min(j)], 0.0][i.abs_diff(j).min(2)]);
        let order = factor.pivot_order().unwrap();
        let scale = factor.scaling().unwrap();
        let mut scaled = DMatrix::zeros(n, n);
        for (i, j, value) in a.triplets().unwrap() {
            scaled[(i, j)] = scale[i] * value * scale[j];
            scaled[(j, i)] = scaled[(i, j)];
        }
        let permuted = DMatrix::from_fn(n, n, |i, j| scaled[(order[i], order[j])]);
        assert!(if rank == 0 { (&l * d * l.transpose() - permuted).amax() < 1e-10 } else { l.amax() == 0.0 });
        assert!(solver.condition().unwrap() > 1e3);

        solver.shift(-9.0, None).unwrap();
        assert_eq!(solver.inertia().unwrap().positive, n);
        solver.refactor(a.clone()).unwrap();
        assert_eq!(solver.inertia().unwrap().negative, n / 3);
        let mut doubled = solver.into_factor();
        let mut d = doubled.d().unwrap();
        d.diagonal.iter_mut().chain(&mut d.below).for_each(|value| *value *= 2.0);
        doubled.set_d(&d).unwrap();
        let x: Vec<f64> = doubled.solve(&b).unwrap().iter().map(|half| 2.0 * half).collect();
        assert!(backward_error(&a, &x, &b) < 1e-12);

        let mut basis = Vec::new();
        Solver::new(free.clone(), &options).unwrap().factor().null_space(&mut basis).unwrap();
        assert!(basis.len() == free.n() && basis.iter().all(|entry| (entry - 1.0).abs() < 1e-10));
        let mut complement = Vec::new();
        Solver::schur(a.clone(), &[3, 60, 61], &mut complement, &options).unwrap();
        assert!(complement.iter().zip(&alone).all(|(x, y)| (x - y).abs() <= 1e-8 * y.abs().max(1e-9)));
    });
}

#[test]
fn ranks_find_the_nearest_eigenvalues_with_one_factor_and_an_interval_with_one_each() {
    let sides = [9, 8, 7];
    let a = laplacian(&sides, 0.0);
    let mut exact = laplacian_eigenvalues(&sides, 0.0);
    exact.sort_by(f64::total_cmp);
    on_ranks(3, 5, &Options::new().block_width(8), |rank, options| {
        let mut pencil = Pencil::new(a.clone(), None, &options.memory((8 + 20 * rank) << 20)).unwrap();
        let is_exact =
            |values: &[f64]| values.len() == 7 && values.iter().zip(&exact).all(|(x, y)| (x - y).abs() < 1e-12);
        let mut vectors = Vec::new();
        let nearest = pencil.eigenpairs(Wanted::Nearest { sigma: 0.1, count: 7 }, Some((&mut vectors).into())).unwrap();
        assert!(is_exact(&nearest.values) && vectors.len() == 7 * a.n());
        let inside = pencil.eigenpairs(Wanted::Interval { low: 0.0, high: (exact[6] + exact[7]) / 2.0 }, None).unwrap();
        assert!(if rank == 0 { is_exact(&inside.values) } else { inside.values.is_empty() });
    });
}

#[test]
fn a_failure_on_one_rank_is_the_error_of_all_and_they_can_go_on() {
    let a = laplacian(&[12, 12, 12], 0.3);
    let b = right_hand_sides(&a, 1, 1);
    let options = Options::new().block_width(16);
    let messages = common(on_ranks(4, 6, &options, |rank, options| {
        let fails = |odd_one: Options, kind: ErrorKind| {
            let error = Solver::new(a.clone(), if rank == 2 { &odd_one } else { &options }).unwrap_err();
            assert_eq!(error.kind(), kind, "{error}");
            error
        };
        let refusal = fails(options.clone().memory(2 << 20), ErrorKind::Budget);
        let no_folder = fails(options.clone().store("no/such/folder"), ErrorKind::Storage);
        let others = fails(options.clone().threshold(0.4), ErrorKind::Usage);
        let stop = |progress: &oocldl::Progress| {
            if progress.phase > 0 && progress.fraction > 0.7 {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        fails(options.clone().progress(stop), ErrorKind::Cancelled);
        let claim = options.clone().positive_definite(true);
        assert_eq!(Solver::new(a.clone(), &claim).unwrap_err().kind(), ErrorKind::Numerical);
        let other_matrix = Solver::new(laplacian(&[12, 12, 12], rank as f64), &options).unwrap_err();

        let mut solver = Solver::new(a.clone(), &claim.fall_back_to_indefinite(true)).unwrap();
        let other_side = solver.solve(&right_hand_sides(&a, 1, rank as u64)).unwrap_err();
        assert_eq!(solver.solve(&b[..b.len() - rank % 2]).unwrap_err().kind(), ErrorKind::Input);
        assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14);
        [refusal, no_folder, others, other_matrix, other_side].map(|error| error.to_string())
    }));
    let causes =
        ["on rank 2: a memory budget", "on rank 2: cannot use", "numerical options", "matrices", "right-hand sides"];
    assert!(messages.iter().zip(causes).all(|(message, cause)| message.contains(cause)), "{messages:?}");
}

#[test]
fn a_network_that_goes_down_at_any_point_ends_every_rank_with_the_cause() {
    let a = laplacian(&[8, 8, 8], 0.3);
    let b = right_hand_sides(&a, 1, 1);
    let options = Options::new().block_width(8);
    let ends_well = |messages: usize| {
        let outcomes = until_down(3, 7, messages, &options, |_, options| Solver::new(a.clone(), &options?)?.solve(&b));
        outcomes.iter().flat_map(|outcome| outcome.as_ref().err()).for_each(|error| {
            assert!(error.kind() == ErrorKind::Storage && error.to_string().contains("the network is down"), "{error}");
        });
        outcomes.iter().all(Result::is_ok)
    };
    assert!((0..).step_by(23).position(ends_well).unwrap() > 10);
}

#[test]
fn more_ranks_than_work_and_trees_of_any_shape_are_no_trouble() {
    let diagonal = Matrix::from_triplets(3000, (0..3000).map(|i| (i, i, 1.0 + i as f64))).unwrap();
    let star = (1..3000).flat_map(|i| [(i, i, 2.0), (i, 0, 1.0)]).chain([(0, 0, 1.0)]);
    let tiny = [Matrix::from_triplets(0, []).unwrap(), laplacian(&[1], 0.0), laplacian(&[2, 2], 0.0)];
    for a in tiny.into_iter().chain([diagonal, Matrix::from_triplets(3000, star).unwrap(), laplacian(&[5000], 0.1)]) {
        let b = a.multiply(&vec![1.0; a.n()]).unwrap();
        for ordering in [Ordering::Natural, Ordering::Auto] {
            let x = common(on_ranks(6, 8, &Options::new().ordering(ordering), |_, options| {
                Solver::new(a.clone(), &options).unwrap().solve(&b).unwrap()
            }));
            assert!(x.iter().all(|x| (x - 1.0).abs() < 1e-9));
        }
    }
}

#[test]
fn ranks_of_one_host_divide_its_memory_and_cores() {
    let alone = Options::new();
    for [budget, threads] in on_ranks(4, 9, &alone, |_, options| [options.memory_budget(), options.thread_count()]) {
        assert!(budget < alone.memory_budget() / 3 && threads == (alone.thread_count() / 4).max(1));
    }
}
