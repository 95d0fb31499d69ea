//! Grid problems, whose spectra are known exactly.

use crate::problems::*;
use nalgebra::DMatrix;
use oocldl::{Analysis, Factor, Kernel, Options, Ordering, Solver};

const SIDES: [usize; 3] = [17, 16, 15];

fn assert_spectrum(solver: &Solver<f64>, eigenvalues: &[f64]) {
    let (inertia, determinant) = (solver.inertia().unwrap(), solver.determinant());
    let negative = eigenvalues.iter().filter(|&&value| value < 0.0).count();
    assert_eq!((inertia.positive, inertia.negative, inertia.zero), (eigenvalues.len() - negative, negative, 0));
    assert_eq!(determinant.sign.re, if negative % 2 == 0 { 1.0 } else { -1.0 });
    let log_abs: f64 = eigenvalues.iter().map(|value| value.abs().ln()).sum();
    assert!((determinant.log_abs.unwrap() - log_abs).abs() < 1e-9 * log_abs.abs());
}

#[test]
fn every_ordering_and_kernel_finds_the_exact_inertia_and_determinant() {
    let a = laplacian(&SIDES, 2.3);
    let b = right_hand_sides(&a, 2, 1);
    let reversed = Ordering::Given((0..a.n()).rev().collect());
    let orderings = [
        Ordering::Auto,
        Ordering::Dissection,
        Ordering::Metis,
        Ordering::Amd,
        Ordering::Matching,
        Ordering::Natural,
        reversed,
    ];
    for (ordering, kernel) in orderings.into_iter().zip([Kernel::Auto, Kernel::Portable].into_iter().cycle()) {
        let mut solver = Solver::new(a.clone(), &Options::new().ordering(ordering).kernel(kernel)).unwrap();
        assert_spectrum(&solver, &laplacian_eigenvalues(&SIDES, 2.3));
        assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14);
    }
}

#[test]
fn a_definite_matrix_meets_its_forecast_and_writes_nothing_under_the_in_core_budget() {
    let (a, options) = (laplacian(&SIDES, 0.0), Options::new().positive_definite(true));
    let forecast = Analysis::new(&a, &options).unwrap().forecast().clone();
    let mut solver = Solver::new(a.clone(), &options.memory(forecast.in_core_memory)).unwrap();
    solver.solve(&right_hand_sides(&a, 1, 1)).unwrap();
    assert_spectrum(&solver, &laplacian_eigenvalues(&SIDES, 0.0));
    let report = solver.report();
    assert_eq!((report.factor_entries, report.flops), (forecast.factor_entries, forecast.flops));
    assert_eq!((report.out_of_core, report.phases, solver.traffic().written), (false, 1, 0));
}

#[test]
fn threads_budget_and_store_leave_the_bits_alone() {
    let (a, folders) = (laplacian(&[26, 24, 22], 1.1), [(); 2].map(|()| tempfile::tempdir().unwrap()));
    let options = Options::new().block_width(48).ordering(Ordering::Dissection);
    for columns in [1, 45] {
        let b = right_hand_sides(&a, columns, 2);
        let expected = Solver::new(a.clone(), &options.clone().threads(1)).unwrap().solve(&b).unwrap();
        assert!(backward_error(&a, &expected, &b) < 1e-14);
        assert_eq!(
            bits(&Solver::new(a.clone(), &options.clone().threads(4)).unwrap().solve(&b).unwrap()),
            bits(&expected)
        );
        for threads in 1..=3 {
            let stored = options.clone().store(folders[0].path()).store(folders[1].path()).max_file_size(1 << 20);
            let mut solver =
                Solver::new(a.clone(), &at_minimum(&a, &stored.threads(threads).direct_io(threads == 2))).unwrap();
            assert_eq!(bits(&solver.solve(&b).unwrap()), bits(&expected));
            assert!(solver.report().out_of_core && solver.report().phases > 1 && !solver.report().narrowed);
            // On Windows the files have names until they are closed.
            if cfg!(windows) {
                drop(solver);
            }
            assert!(folders.iter().all(|folder| folder.path().read_dir().unwrap().next().is_none()));
        }
    }
}

#[test]
fn hundreds_of_columns_go_in_panels_through_a_small_budget() {
    let a = laplacian(&[40, 30], 0.7);
    let b = DMatrix::from_vec(a.n(), 512, right_hand_sides(&a, 512, 3));
    let options = Options::new().block_width(8);
    let mut roomy = Solver::new(a.clone(), &options).unwrap();
    let mut cramped = Solver::new(a.clone(), &at_minimum(&a, &options)).unwrap();
    let x = roomy.solve(&b).unwrap();
    assert!(backward_error(&a, x.as_slice(), b.as_slice()) < 1e-14);
    assert_eq!(cramped.solve(&b).unwrap(), x);
    assert!(cramped.last_solve().unwrap().passes > roomy.last_solve().unwrap().passes);
}

#[test]
fn one_analysis_serves_many_shifts_and_one_factor_many_threads() {
    let (a, options) = (laplacian(&[30, 20], 0.0), Options::new());
    let analysis = Analysis::new(&a, &options).unwrap();
    for shift in [0.5, 3.1, 7.7] {
        let shifted = a.shifted(shift, None).unwrap();
        let factor: Factor<f64> = analysis.factor(&shifted, &options).unwrap();
        let negative = laplacian_eigenvalues(&[30, 20], shift).into_iter().filter(|&value| value < 0.0).count();
        assert_eq!(factor.inertia().unwrap().negative, negative);
        let solve = |seed: u64| {
            let b = right_hand_sides(&shifted, seed as usize, seed);
            let mut x = b.clone();
            factor.solve_in_place(&mut x).unwrap();
            assert!(backward_error(&shifted, &x, &b) < 1e-11);
        };
        std::thread::scope(|scope| (1..4).for_each(|seed| drop(scope.spawn(move || solve(seed)))));
    }
}

#[test]
fn a_tree_as_deep_as_the_matrix_needs_no_stack() {
    let a = laplacian(&[200_000], -1.0);
    let (b, options) = (right_hand_sides(&a, 1, 4), Options::new().ordering(Ordering::Natural).merge_threshold(0));
    assert!(backward_error(&a, &Solver::new(a.clone(), &options).unwrap().solve(&b).unwrap(), &b) < 1e-14);
}

#[test]
fn counts_go_past_32_bits() {
    let n = 100_000;
    let arrow = Matrix::from_triplets(n, (0..n).map(|i| (i, 0, 1.0))).unwrap();
    let analysis = Analysis::new(&arrow, &Options::new().ordering(Ordering::Natural)).unwrap();
    assert_eq!(analysis.forecast().factor_entries, n as u64 * (n as u64 + 1) / 2);
}
