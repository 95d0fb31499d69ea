//! One analysis or solver for many matrices, and the options that a user of other solvers looks for.

use crate::dense::*;
use crate::problems::*;
use oocldl::{Analysis, ErrorKind, Existing, Options, Ordering, Precision, Solver, SymmetricMatrix};

#[test]
fn shifts_do_not_add_up_and_a_failed_one_loses_nothing() {
    fn check<T: Number>(a: &SymmetricMatrix<T>) {
        let (b, mass) = (random_columns::<T>(N), random_matrix::<T>(a.is_hermitian(), 9));
        let foreign = SymmetricMatrix::from_triplets(N, (1..N).map(|i| (i, 0, T::new(1.0, 0.0)))).unwrap();
        for (a, options) in settings(a) {
            let mut solver = Solver::new(a.clone(), &options).unwrap();
            assert!(solver.shift(1.0, Some(&foreign)).unwrap_err().to_string().contains(", 0), counting from 0"));
            assert_eq!(solver.shift(f64::NAN, None).unwrap_err().kind(), ErrorKind::Usage);
            for (shift, mass) in [(1e12, None), (0.7, Some(&mass)), (-0.3, None), (0.0, None)] {
                solver.shift(shift, mass).unwrap();
                let expected = dense(&a.shifted(shift, mass).unwrap()).lu().solve(&columns(N, &b)).unwrap();
                assert_near(&columns(N, &solver.solve(&b).unwrap()), &expected);
                assert_eq!(solver.report().analyse_seconds, 0.0);
            }
        }
    }
    for_every_kind!(check);
}

#[test]
fn the_old_scaling_is_kept_only_on_request() {
    let (a, other, b) = (random_matrix::<f64>(true, 1), random_matrix::<f64>(true, 5), random_columns::<f64>(N));
    for ((a, options), reuse) in
        settings(&a).into_iter().flat_map(|setting| [(setting.clone(), true), (setting, false)])
    {
        let mut solver = Solver::new(a, &options.reuse_scaling(reuse)).unwrap();
        let old = solver.factor().scaling().unwrap();
        let is_kept = |solver: &Solver<f64>| {
            let new = solver.factor().scaling().unwrap();
            new.iter().zip(&old).all(|(x, y)| x / y == new[0] / old[0])
        };
        solver.refactor(other.clone()).unwrap();
        assert!(is_kept(&solver) == reuse && backward_error(&other, &solver.solve(&b).unwrap(), &b) < 1e-14);
        solver.shift(50.0, None).unwrap();
        assert_eq!(is_kept(&solver), reuse);
    }
}

#[test]
fn a_saved_analysis_serves_new_values() {
    let (folder, other, b) = (tempfile::tempdir().unwrap(), random_matrix::<f64>(true, 5), random_columns::<f64>(N));
    for (a, options) in settings(&random_matrix::<f64>(true, 1)) {
        let analysis = Analysis::new(&a, &options).unwrap();
        analysis.save(&folder, Existing::Overwrite).unwrap();
        assert_eq!(analysis.save(&folder, Existing::Refuse).unwrap_err().kind(), ErrorKind::Usage);
        assert!(Solver::<f64>::open(&folder, &options).unwrap_err().to_string().contains("only an analysis"));
        let opened = Analysis::open(&folder, &options).unwrap();
        let [x, y] =
            [&analysis, &opened].map(|analysis| analysis.solver(other.clone(), &options).unwrap().solve(&b).unwrap());
        assert!(
            bits(&x) == bits(&y) && backward_error(&other, &x, &b) < 1e-14 && opened.forecast() == analysis.forecast()
        );
        assert_eq!(opened.solver(laplacian(&[N], 0.0), &options).unwrap_err().kind(), ErrorKind::Input);
    }
}

#[test]
fn factoring_and_solving_at_once_gives_the_same_bits_and_reads_less() {
    let cases = [
        (laplacian(&[24, 24, 24], 0.7), Options::new(), 1),
        (laplacian(&[24, 24, 24], 0.7), Options::new().precision(Precision::Mixed).block_width(32), 3),
        (control(70, -1e-12), Options::new().precision(Precision::Mixed), 2),
        (far_partners(12, 6), Options::new().ordering(Ordering::Natural).block_width(16), 1),
    ];
    for (index, (a, options, width)) in cases.into_iter().enumerate() {
        let (b, least) = (right_hand_sides(&a, width, 1), at_minimum(&a, &options).memory_budget());
        for memory in [least, least + (1 << 20), 1 << 30] {
            let (options, mut x) = (options.clone().memory(memory), b.clone());
            let mut apart =
                Solver::new(a.clone(), &options).unwrap_or_else(|error| panic!("{index}, {least}: {error}"));
            let together = Solver::factor_solve(a.clone(), &mut x, &options).unwrap();
            assert!(
                bits(&x) == bits(&apart.solve(&b).unwrap()) || together.report().narrowed || apart.report().narrowed
            );
            assert!(backward_error(&a, &x, &b) < 1e-14);
            if index == 0 && memory == least + (1 << 20) {
                assert!(together.traffic().read + apart.report().forecast.disk / 2 < apart.traffic().read);
            }
            let (analysis, mut x, mut y) = (Analysis::new(&a, &options).unwrap(), b.clone(), b.clone());
            let factor = analysis.factor_solve(&a, &mut x, &options).unwrap();
            factor.solve_in_place(&mut y).unwrap();
            assert_eq!(bits(&x), bits(&y));
        }
    }
}

#[test]
fn marked_pairs_need_no_delays() {
    // Variable i and i + m make a 2×2 pivot, and nothing else does.
    let (grid, m) = (laplacian(&[14, 14], 0.0), 196);
    let coupling =
        grid.triplets().unwrap().into_iter().flat_map(|(i, j, value)| [(m + i, j, value), (m + j, i, value)]);
    let a = Matrix::from_triplets(2 * m, coupling).unwrap();
    let order: Vec<usize> = (0..m).flat_map(|i| [i, m + i]).collect();
    let paired = |pairs: Vec<usize>| Ordering::Paired { order: order.clone(), pairs };
    for (a, options) in settings(&a) {
        let solver =
            |ordering| Solver::new(a.clone(), &options.clone().merge_threshold(0).threshold(0.01).ordering(ordering));
        let with_pairs = solver(paired((0..2 * m).step_by(2).collect())).unwrap();
        let report = with_pairs.report();
        assert_eq!((report.delayed_columns, report.two_by_two, report.inertia.unwrap().negative), (0, m, m));
        assert!(solver(Ordering::Given(order.clone())).unwrap().report().delayed > 0);
        for wrong in [paired(vec![0, 1]), paired(vec![2 * m - 1]), Ordering::Given(vec![0; 2 * m])] {
            assert_eq!(solver(wrong).unwrap_err().kind(), ErrorKind::Input);
        }
    }
}

#[test]
fn a_false_claim_of_definiteness_can_be_a_warning() {
    let negative = laplacian_eigenvalues(&[9, 8, 7], 0.9).into_iter().filter(|&value| value < 0.0).count();
    for (a, options) in settings(&laplacian(&[9, 8, 7], 0.9)) {
        let claim = options.positive_definite(true);
        assert_eq!(Solver::new(a.clone(), &claim).unwrap_err().kind(), ErrorKind::Numerical);
        let mut solver = Solver::new(a, &claim.fall_back_to_indefinite(true)).unwrap();
        assert_eq!((solver.inertia().unwrap().negative, solver.report().factorizations), (negative, 2));
        assert!(solver.report().warnings[0].contains("not positive definite"));
        solver.shift(-0.9, None).unwrap();
        assert!(solver.report().warnings.is_empty() && solver.report().factorizations == 1);
    }
}

#[test]
fn the_phases_add_up_and_a_lower_fill_makes_more() {
    let a = control(50, 0.0);
    let options = at_minimum(&a, &Options::new().ordering(Ordering::Amd));
    let [full, sparing] = [1.0, 0.3].map(|fill| {
        let solver = Solver::new(a.clone(), &options.clone().phase_fill(fill)).unwrap();
        let (report, phases) = (solver.report(), &solver.report().phase_reports);
        let total = |of: fn(&oocldl::PhaseReport) -> u64| phases.iter().map(of).sum::<u64>();
        assert_eq!((phases.len(), total(|phase| phase.columns as u64)), (report.phases, a.n() as u64));
        assert_eq!(
            (total(|phase| phase.factor_entries), total(|phase| phase.delayed)),
            (report.factor_entries, report.delayed)
        );
        assert!((1..=solver.traffic().written).contains(&total(|phase| phase.io.written)) && report.delayed > 0);
        report.phases
    });
    assert!(full < sparing, "{full} and {sparing}");
}
