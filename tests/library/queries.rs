//! All that a factor answers beside whole solves, against dense algebra.

use crate::dense::*;
use crate::problems::*;
use oocldl::{
    BlockDiagonal, Complex64, ErrorKind, Factor, Options, Ordering, Part, Precision, Solver, SymmetricMatrix,
};

/// G and D, with A = G·D·Gᴴ, and the second factor of that product.
fn parts_of<T: Number>(factor: &Factor<T>, is_hermitian: bool) -> [Dense; 3] {
    let (order, scaling, BlockDiagonal { diagonal, below }) =
        (factor.pivot_order().unwrap(), factor.scaling().unwrap(), factor.d().unwrap());
    let (mut g, mut d) = (Dense::zeros(N, N), Dense::zeros(N, N));
    factor
        .visit_l(|i, j, value| {
            assert!(i > j || (i == j && value.into() == Complex64::ONE));
            g[(order[i], j)] = value.into() / scaling[order[i]];
        })
        .unwrap();
    let mirror = |m: &Dense| if is_hermitian { m.adjoint() } else { m.transpose() };
    (1..N).for_each(|k| d[(k, k - 1)] = below[k - 1].into());
    d += mirror(&d);
    (0..N).for_each(|k| d[(k, k)] = diagonal[k].into());
    let upper = mirror(&g);
    [g, d, upper]
}

#[test]
fn the_parts_multiply_to_the_matrix_and_each_can_be_solved_with() {
    fn check<T: Number>(a: &SymmetricMatrix<T>) {
        let b = random_columns::<T>(3 * N);
        for (a, options) in settings(a) {
            let factor = Solver::new(a.clone(), &options).unwrap().into_factor();
            assert!(factor.report().delayed > 0 && factor.report().two_by_two > 0);
            assert_eq!(factor.report().matrix_stored, a.is_stored());
            let [g, d, upper] = parts_of(&factor, a.is_hermitian());
            let last_two = &d * &upper;
            assert_near(&(&g * &last_two), &dense(&a));
            for (part, matrix) in
                [(Part::Lower, g), (Part::Diagonal, d), (Part::Upper, upper), (Part::DiagonalUpper, last_two)]
            {
                let mut x = b.clone();
                factor.solve_part(part, &mut x).unwrap();
                assert_near(&(matrix * columns(N, &x)), &columns(N, &b));
            }
        }
    }
    for_every_kind!(check);
}

#[test]
fn a_new_d_serves_every_later_solve() {
    fn check<T: Number>(a: &SymmetricMatrix<T>) {
        let b = random_columns::<T>(N);
        for (a, options) in settings(a) {
            let mut factor = Solver::new(a.clone(), &options).unwrap().into_factor();
            let below = (0..N).map(|k| if k % 5 == 1 { T::new(1.0, 0.5) } else { T::new(0.0, 0.0) }).collect();
            let new = BlockDiagonal { diagonal: (0..N).map(|k| T::new(2.0 + (k % 3) as f64, 0.0)).collect(), below };
            let overlapping = BlockDiagonal { below: vec![T::new(1.0, 0.0); N], ..new.clone() };
            assert_eq!(factor.set_d(&overlapping).unwrap_err().kind(), ErrorKind::Input);
            factor.set_d(&factor.d().unwrap()).unwrap();
            factor.set_d(&new).unwrap();
            assert!(factor.d().unwrap() == new && factor.inertia().is_none_or(|inertia| inertia.positive == N));
            let [g, d, upper] = parts_of(&factor, a.is_hermitian());
            let mut x = b.clone();
            factor.solve_in_place(&mut x).unwrap();
            assert_near(
                &columns(N, &x),
                &upper.lu().solve(&d.lu().solve(&g.lu().solve(&columns(N, &b)).unwrap()).unwrap()).unwrap(),
            );
            let entries: Vec<_> = b.iter().enumerate().map(|(i, &value)| (i, 0, value)).collect();
            assert_near(&columns(1, &factor.solve_sparse(1, &entries, Some(&[9])).unwrap()), &columns(1, &x[9..10]));
        }
    }
    for_every_kind!(check);
}

#[test]
fn sparse_solves_schur_complements_and_condition_numbers_agree_with_the_inverse() {
    fn check<T: Number>(a: &SymmetricMatrix<T>) {
        let (inverse, kept) = (dense(a).try_inverse().unwrap(), [200, 3, 77, 78, 383, 0]);
        let (one, norm) = (T::new(1.0, 0.0), |m: &Dense| {
            m.column_iter().map(|column| column.iter().map(|z| z.norm()).sum()).fold(0.0, f64::max)
        });
        let units: Vec<_> = kept.iter().enumerate().map(|(column, &row)| (row, column, one)).collect();
        let corner = inverse.select_columns(&kept).select_rows(&kept);
        for (a, options) in settings(a) {
            let solver = Solver::new(a.clone(), &options).unwrap();
            assert_near(
                &columns(N, &solver.factor().solve_sparse(6, &units, None).unwrap()),
                &inverse.select_columns(&kept),
            );
            assert_near(&columns(6, &solver.factor().solve_sparse(6, &units, Some(&kept)).unwrap()), &corner);
            let ratio = solver.condition().unwrap() / (norm(&dense(&a)) * norm(&inverse));
            assert!((0.5..1.000_001).contains(&ratio), "{ratio}");

            let reversed = Ordering::Paired { order: (0..N).rev().collect(), pairs: vec![0, 4] };
            let roomier = options.clone().memory(options.memory_budget() + (1 << 20));
            for options in [roomier.clone(), roomier.clone().precision(Precision::Mixed), roomier.ordering(reversed)] {
                let mut complement = Vec::new();
                assert_eq!(Solver::schur(a.clone(), &kept, &mut complement, &options).unwrap().report().n, N - 6);
                assert_near(&columns(6, &complement), &corner.clone().try_inverse().unwrap());
            }
        }
    }
    for_every_kind!(check);
}

#[test]
fn a_singular_interior_is_an_error_only_if_it_is_coupled() {
    let schur = |link: f64, kept: &[usize]| {
        let a =
            Matrix::from_triplets(3, [(0, 0, 1.0), (1, 0, -1.0), (1, 1, 1.0), (2, 0, 1.0), (2, 1, link), (2, 2, 5.0)])
                .unwrap();
        let mut complement = Vec::new();
        Solver::schur(a, kept, &mut complement, &Options::new()).map(|_| complement).map_err(|error| error.kind())
    };
    assert_eq!(schur(-1.0, &[2]), Ok(vec![4.0]));
    assert_eq!(schur(1.0, &[2]), Err(ErrorKind::Numerical));
    for kept in [&[3][..], &[1, 1], &[0, 1, 2]] {
        assert_eq!(schur(1.0, kept), Err(ErrorKind::Input));
    }
}

#[test]
fn sparse_solves_read_only_their_paths() {
    let a = laplacian(&[200, 200], 0.1);
    let factor = Solver::new(a.clone(), &at_minimum(&a, &Options::new())).unwrap().into_factor();
    let read_by = |solve: &mut dyn FnMut()| {
        let before = factor.traffic().read;
        solve();
        factor.traffic().read - before
    };
    let mut x = vec![0.0; a.n()];
    x[17] = 1.0;
    let whole = read_by(&mut || factor.solve_in_place(&mut x).unwrap());
    let paths =
        read_by(&mut || assert_eq!(factor.solve_sparse(1, &[(17, 0, 1.0)], Some(&[30_000])).unwrap(), [x[30_000]]));
    assert!(5 * paths < whole, "{paths} of {whole}");
}

#[test]
fn the_null_space_has_a_vector_for_each_floating_body() {
    let (mut entries, mut n) = (Vec::new(), 0);
    for (body, factor) in [(floating(&[9, 8, 7]), 1.0), (laplacian(&[9, 9], 1.1), 1e6), (floating(&[12, 12]), -1e-6)] {
        entries.extend(body.triplets().unwrap().into_iter().map(|(i, j, value)| (n + i, n + j, factor * value)));
        n += body.n();
    }
    for (a, options) in settings(&Matrix::from_triplets(n + 1, entries).unwrap()) {
        let (solver, mut basis) = (Solver::new(a, &options).unwrap(), vec![9.0]);
        solver.factor().null_space(&mut basis).unwrap();
        assert_eq!((basis.len(), solver.condition().unwrap()), (3 * (n + 1), f64::INFINITY));
        for body in [0..504, n - 144..n, n..n + 1] {
            let is_rigid =
                |z: &[f64]| z.iter().enumerate().all(|(i, z)| (z - f64::from(body.contains(&i))).abs() < 1e-10);
            assert!(basis.chunks(n + 1).any(is_rigid));
        }
    }
}

#[test]
fn error_bounds_hold_and_are_not_idle() {
    fn check<T: Number>(a: &SymmetricMatrix<T>) {
        let b = random_columns::<T>(2 * N);
        let (all, sizes) = (dense(a), |m: &Dense| m.map(|z| z.norm()));
        let exact = all.clone().lu().solve(&columns(N, &b)).unwrap();
        for (a, options) in settings(a) {
            // One plain solve in 32 bits leaves errors far above those of the dense solve.
            let mut solver =
                Solver::new(a, &options.precision(Precision::Single).refine(false).error_bounds(true)).unwrap();
            let x = columns(N, &solver.solve(&b).unwrap());
            let ratios =
                sizes(&(columns(N, &b) - &all * &x)).component_div(&(sizes(&all) * sizes(&x) + sizes(&columns(N, &b))));
            for (c, report) in solver.last_solve().unwrap().columns.iter().enumerate() {
                let error = sizes(&(&x - &exact)).column(c).max() / sizes(&x).column(c).max();
                assert!((error..300.0 * error).contains(&report.forward_error_bound.unwrap()), "{error}, {report:?}");
                assert!((report.componentwise_backward_error.unwrap() / ratios.column(c).max() - 1.0).abs() < 1e-6);
            }
        }
    }
    for_every_kind!(check);
}
