//! Matrices that are symmetric but for rows that were zeroed without their columns.

use crate::dense::*;
use crate::network::{common, on_ranks};
use crate::problems::*;
use nalgebra::DMatrix;
use oocldl::{
    Analysis, Complex64, ErrorKind, Existing, Options, Part, Pencil, Solver, SymmetricMatrix, read_matrix, write_matrix,
};
use std::fmt::Write;

/// Both triangles, with every seventh row fixed by a diagonal of its own size.
fn entries_with_fixed_rows<T: Number>(a: &SymmetricMatrix<T>, keeps_zeros: bool) -> Vec<(usize, usize, T)> {
    let whole = dense(a);
    let places = (0..a.n()).flat_map(|i| (0..a.n()).map(move |j| (i, j))).filter(|&place| whole[place].norm() > 0.0);
    let entry = |(i, j): (usize, usize)| match i % 7 {
        3 if i == j => Some((i, j, T::new(10f64.powi(i as i32 % 5 - 2), 0.0))),
        3 => keeps_zeros.then(|| (i, j, T::new(0.0, 0.0))),
        _ => Some((i, j, T::new(whole[(i, j)].re, whole[(i, j)].im))),
    };
    places.filter_map(entry).collect()
}

fn as_dense<T: Number>(n: usize, entries: &[(usize, usize, T)]) -> Dense {
    let mut whole = Dense::zeros(n, n);
    entries.iter().for_each(|&(i, j, value)| whole[(i, j)] = value.into());
    whole
}

#[test]
fn whole_solves_are_those_of_the_matrix_as_it_was_given() {
    fn check<T: Number>(symmetric: &SymmetricMatrix<T>) {
        let entries = entries_with_fixed_rows(symmetric, symmetric.is_hermitian());
        let whole = as_dense(N, &entries);
        let a = SymmetricMatrix::from_triplets(N, entries).unwrap();
        assert!(a.fixed_rows() == 55 && a.is_hermitian() == symmetric.is_hermitian());
        let b = random_columns::<T>(3 * N);
        assert_near(&columns(N, &a.multiply(&b[..N]).unwrap()), &(&whole * columns(N, &b[..N])));
        let expected = whole.clone().lu().solve(&columns(N, &b)).unwrap();
        for (a, options) in settings(&a) {
            let mut x = b.clone();
            let mut solver = Solver::factor_solve(a.clone(), &mut x, &options).unwrap();
            assert_near(&columns(N, &x), &expected);
            assert_near(&columns(N, &solver.factor().solve(&b).unwrap()), &expected);
            let log_abs: f64 = whole.clone().lu().u().diagonal().iter().map(|pivot| pivot.norm().ln()).sum();
            assert!((solver.determinant().log_abs.unwrap() - log_abs).abs() < 1e-7 && solver.report().fixed_rows == 55);

            x.clone_from(&b);
            solver.solve_transposed_in_place(&mut x).unwrap();
            assert_near(&(whole.transpose() * columns(N, &x)), &columns(N, &b));
            x.clone_from(&b);
            solver.factor().analysis().factor_solve(&a, &mut x, &options).unwrap();
            assert_near(&columns(N, &x), &expected);

            let folder = tempfile::tempdir().unwrap();
            solver.save(&folder, Existing::Refuse).unwrap();
            assert_near(&columns(N, &Solver::<T>::open(&folder, &options).unwrap().solve(&b).unwrap()), &expected);
        }
        let shared =
            on_ranks(2, 1, &Options::new(), |_, options| Solver::new(a.clone(), &options).unwrap().solve(&b).unwrap());
        assert_near(&common(shared.iter().map(|x| columns(N, x)).collect()), &expected);
    }
    for_every_kind!(check);
}

#[test]
fn new_values_may_fix_other_rows_or_none() {
    let plain = laplacian(&[9, 8], 0.3);
    let fixed = Matrix::from_triplets(72, entries_with_fixed_rows(&plain, false)).unwrap();
    let mut solver = Analysis::new(&plain, &Options::new()).unwrap().solver(fixed.clone(), &Options::new()).unwrap();
    for a in [&plain, &fixed, &plain] {
        solver.refactor(a.clone()).unwrap();
        assert!(solver.solve(&a.multiply(&[1.0; 72]).unwrap()).unwrap().iter().all(|x| (x - 1.0).abs() < 1e-11));
    }
}

#[test]
fn a_file_is_solved_with_its_own_right_hand_side_and_with_the_default() {
    let entries = entries_with_fixed_rows(&laplacian(&[9, 8], 0.0), false);
    let folder = tempfile::tempdir().unwrap();
    let [matrix, rhs, solution] = ["a.mtx", "b.txt", "x.txt"].map(|name| folder.path().join(name));
    let mut text = format!("%%MatrixMarket matrix coordinate real general\n72 72 {}\n", entries.len());
    entries.iter().for_each(|(i, j, value)| writeln!(text, "{} {} {value}", i + 1, j + 1).unwrap());
    std::fs::write(&matrix, text).unwrap();
    let sums = as_dense(72, &entries).column_sum();
    std::fs::write(&rhs, sums.iter().map(|sum| format!("{}\n", sum.re)).collect::<String>()).unwrap();
    let mut solver = Solver::<f64>::new(read_matrix(&matrix, &Options::new()).unwrap(), &Options::new()).unwrap();
    for rhs in [Some(&*rhs), None] {
        solver.solve_files(rhs, Some(&solution)).unwrap();
        let x = std::fs::read_to_string(&solution).unwrap();
        assert!(x.lines().count() == 72 && x.lines().all(|x| (x.parse::<f64>().unwrap() - 1.0).abs() < 1e-11));
    }
}

#[test]
fn what_would_be_another_matrixs_answer_is_refused() {
    let mut entries = entries_with_fixed_rows(&laplacian(&[6, 5], 0.0), false);
    let a = Matrix::from_triplets(30, entries.clone()).unwrap();
    let options = Options::new();
    let mut solver = Solver::new(a.clone(), &options).unwrap();
    let errors = [
        a.shifted(1.0, None).map(drop),
        write_matrix(tempfile::tempdir().unwrap().path().join("a.mtx"), &a),
        Pencil::new(a.clone(), None, &options).map(drop),
        Solver::schur(a.clone(), &[0], &mut Vec::new(), &options).map(drop),
        solver.shift(1.0, None),
        solver.condition().map(drop),
        solver.inverse_diagonal(&mut Vec::new()),
        solver.factor().solve_part(Part::Lower, &mut [1.0; 30]),
        solver.factor().solve_sparse(1, &[(0, 0, 1.0)], None).map(drop),
    ];
    for error in errors.map(Result::unwrap_err) {
        assert!(error.kind() == ErrorKind::Input && error.to_string().contains("MatZeroRowsColumns"), "{error}");
    }
    solver.solve(&[1.0; 30]).unwrap();

    let transposed = Matrix::from_triplets(30, entries.iter().map(|&(i, j, value)| (j, i, value))).unwrap_err();
    assert!(transposed.to_string().contains("this is the transpose"), "{transposed}");
    entries.push((29, 0, 1.0));
    assert!(Matrix::from_triplets(30, entries).unwrap_err().to_string().contains("entry (29, 0)"));
    // A saddle point's lower triangle.
    let triangle = DMatrix::from_row_slice(2, 2, &[1.0, 0.0, 2.0, 3.0]).map(|value| Complex64::new(value, 0.0));
    assert!(SymmetricMatrix::try_from(&triangle).unwrap_err().to_string().contains("only one triangle"));
}
