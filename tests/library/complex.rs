//! Complex symmetric and Hermitian matrices, against dense algebra.

use crate::problems::{laplacian, signed};
use fastrand::Rng;
use nalgebra::DMatrix;
use oocldl::{Analysis, Complex32, Complex64, Options, Ordering, Precision, Solver, SymmetricMatrix};

fn random_value(random: &mut Rng) -> Complex64 {
    Complex64::new(signed(random), signed(random))
}

#[test]
fn solutions_determinants_and_inertia_match_dense_algebra_in_core_and_out() {
    let mut out_of_core = 0;
    for seed in 0..48 {
        let (random, is_hermitian) = (&mut Rng::with_seed(seed), seed % 2 == 0);
        let (n, weight) = (random.usize(2..260), random.choice([0.0, 1.0]).unwrap());
        let mut dense =
            DMatrix::from_fn(n, n, |i, j| if i == j { (weight * signed(random)).into() } else { Complex64::ZERO });
        for (i, step) in (0..n).flat_map(|i| (0..4).map(move |step| (i, step))) {
            let (j, value) = ((i + if step == 0 { 1 } else { random.usize(1..n) }) % n, random_value(random));
            (dense[(i, j)], dense[(j, i)]) = (value, if is_hermitian { value.conj() } else { value });
        }
        let a = SymmetricMatrix::try_from(&dense).unwrap();
        assert_eq!(a.is_hermitian(), is_hermitian);
        let b = DMatrix::from_fn(n, random.choice([1, 5]).unwrap(), |_, _| random_value(random));
        let precision = if seed % 4 < 2 { Precision::Double } else { Precision::Mixed };
        let options = Options::new().precision(precision).block_width(random.choice([2, 7, 32]).unwrap());
        let options = options.ordering(random.choice([Ordering::Auto, Ordering::Natural]).unwrap()).threads(2);

        let mut solver = Solver::new(a.clone(), &options).unwrap();
        let x = solver.solve(&b).unwrap();
        assert!((&dense * &x - &b).norm() < 1e-14 * dense.norm() * x.norm(), "seed {seed}");
        let (expected, found) = (dense.clone().lu(), solver.determinant());
        let log_abs: f64 = expected.u().diagonal().iter().map(|pivot| pivot.norm().ln()).sum();
        let sign = expected.u().diagonal().iter().map(|pivot| pivot / pivot.norm()).product::<Complex64>()
            * expected.p().determinant::<f64>();
        let slack = if precision == Precision::Double { 1e-8 } else { 1e-2 };
        assert!((found.log_abs.unwrap() - log_abs).abs() < slack && (found.sign - sign).norm() < slack, "seed {seed}");
        let negative = is_hermitian.then(|| dense.symmetric_eigenvalues().iter().filter(|&&value| value < 0.0).count());
        assert_eq!(solver.inertia().map(|inertia| inertia.negative), negative, "seed {seed}");

        let minimum = Analysis::new(&a, &options).unwrap().forecast().minimum_memory;
        let mut cramped = Solver::new(a, &options.memory(minimum)).unwrap();
        assert!(cramped.solve(&b).unwrap() == x || cramped.report().narrowed, "seed {seed}");
        out_of_core += usize::from(cramped.report().out_of_core);
    }
    assert!(out_of_core > 0);
}

#[test]
fn one_triangle_is_symmetric_unless_it_is_called_hermitian() {
    let (one, i) = (Complex32::ONE, Complex32::I);
    let upper = [(0, 0, 2.0 * one), (0, 1, i), (1, 1, one)];
    let solve = |a: SymmetricMatrix<Complex32>, b: [Complex32; 2]| {
        let x = Solver::new(a, &Options::new()).unwrap().solve(&b).unwrap();
        assert!(x.iter().all(|x| (x - one).norm() < 1e-6), "{x:?}");
    };
    solve(SymmetricMatrix::from_triplets(2, upper).unwrap(), [2.0 + i, 1.0 + i]);
    solve(SymmetricMatrix::hermitian_from_triplets(2, upper).unwrap(), [2.0 + i, 1.0 - i]);
    // The option is for files. Here it comes too late, and must not be passed over.
    let options = Options::new().symmetry(oocldl::Symmetry::Hermitian);
    let error = Solver::new(SymmetricMatrix::from_triplets(2, upper).unwrap(), &options).unwrap_err();
    assert!(error.kind() == oocldl::ErrorKind::Usage && error.to_string().contains("not Hermitian"), "{error}");
}

#[test]
fn a_damped_wave_is_solved_out_of_core_by_fgmres_alone() {
    let grid = laplacian(&[16, 16, 16], 0.8);
    let damped = grid
        .triplets()
        .unwrap()
        .into_iter()
        .map(|(i, j, value)| (i, j, Complex64::new(value, if i == j { 0.05 } else { 0.0 })));
    let a = SymmetricMatrix::from_triplets(grid.n(), damped).unwrap();
    let expected: Vec<Complex64> = (0..a.n()).map(|k| Complex64::cis(k as f64)).collect();
    let options =
        Options::new().precision(Precision::Single).block_width(16).ladder(oocldl::Ladder::new().refinement_steps(0));
    let minimum = Analysis::new(&a, &options).unwrap().forecast().minimum_memory;
    let mut solver = Solver::new(a.clone(), &options.memory(minimum)).unwrap();
    let x = solver.solve(&a.multiply(&expected).unwrap()).unwrap();
    assert!(x.iter().zip(&expected).all(|(x, y)| (x - y).norm() < 1e-11));
    assert!(solver.traffic().read > 0 && solver.last_solve().unwrap().columns[0].fgmres_iterations <= 4);
}
