//! Eigenvalues of structural models: fine meshes, penalties, free bodies, singular masses and buckling.

use crate::eigen::{interval, least_budget, nearest};
use crate::problems::*;
use nalgebra::{DMatrix, DVector};
use oocldl::{Options, Pencil, Scaling, Wanted};
use std::f64::consts::PI;

/// The matrices of a beam element of length 1, in the deflection and the slope at each end.
type Element = [[f64; 4]; 4];
const BENDING: Element = [[12., 6., -12., 6.], [6., 4., -6., 2.], [-12., -6., 12., -6.], [6., 2., -6., 4.]];
const MASS_TIMES_420: Element =
    [[156., 22., 54., -13.], [22., 4., 13., -3.], [54., 13., 156., -22.], [-13., -3., -22., 4.]];
const STRESS_TIMES_30: Element = [[36., 3., -36., 3.], [3., 4., -3., -1.], [-36., -3., 36., -3.], [3., -1., -3., 4.]];

/// A free beam of length 1, with a weight for each element.
fn beam(elements: usize, element: Element, weight: impl Fn(usize) -> f64) -> Matrix {
    let unit = |i: usize| if i.is_multiple_of(2) { 1.0 } else { 1.0 / elements as f64 };
    let lower = || (0..4).flat_map(|i| (0..=i).map(move |j| (i, j)));
    let entry = |e: usize, i: usize, j: usize| (2 * e + i, 2 * e + j, element[i][j] * unit(i) * unit(j) * weight(e));
    Matrix::from_triplets(2 * elements + 2, (0..elements).flat_map(|e| lower().map(move |(i, j)| entry(e, i, j))))
        .unwrap()
}

fn bending(elements: usize) -> Matrix {
    beam(elements, BENDING, |_| (elements as f64).powi(3))
}

fn mass(elements: usize) -> Matrix {
    beam(elements, MASS_TIMES_420, |_| 1.0 / (420 * elements) as f64)
}

fn clamped(a: &Matrix) -> Matrix {
    let entries = a.triplets().unwrap().into_iter().filter(|&(_, j, _)| j >= 2);
    Matrix::from_triplets(a.n() - 2, entries.map(|(i, j, value)| (i - 2, j - 2, value))).unwrap()
}

/// A, with `extra` more unknowns, and a term on its diagonal.
fn plus_diagonal(a: &Matrix, extra: usize, term: impl Fn(usize) -> f64) -> Matrix {
    let n = a.n() + extra;
    let terms = (0..n).map(|i| (i, i, term(i))).filter(|&(_, _, value)| value != 0.0);
    Matrix::from_triplets(n, a.triplets().unwrap().into_iter().chain(terms)).unwrap()
}

fn identity(n: usize) -> Matrix {
    Matrix::from_triplets(n, (0..n).map(|i| (i, i, 1.0))).unwrap()
}

fn full(a: &Matrix) -> DMatrix<f64> {
    crate::dense::dense(a).map(|entry| entry.re)
}

/// Tᵀ·A·T.
fn congruent(a: &Matrix, t: &DMatrix<f64>) -> Matrix {
    let b = t.transpose() * full(a) * t;
    let entries = (0..b.nrows()).flat_map(|i| (0..=i).map(move |j| (i, j))).map(|(i, j)| (i, j, b[(i, j)]));
    Matrix::from_triplets(b.nrows(), entries.filter(|&(_, _, value)| value != 0.0)).unwrap()
}

/// The finite eigenvalues by dense algebra, most accurate near a shift at which K − σM is definite.
fn spectrum(k: &Matrix, m: &Matrix, shift: f64) -> Vec<f64> {
    let root = (full(k) - full(m) * shift).cholesky().unwrap().l().try_inverse().unwrap();
    let inverses = (&root * full(m) * root.transpose()).symmetric_eigenvalues();
    let finite = inverses.iter().filter(|inverse| inverse.abs() > 1e-13 * inverses.amax());
    finite.map(|inverse| shift + inverse.recip()).collect()
}

struct Model {
    k: Matrix,
    m: Matrix,
    spectrum: Vec<f64>,
    /// How near to the spectrum the values must be, as a share of the largest that is wanted.
    accuracy: f64,
}

impl Model {
    fn new(k: Matrix, m: Matrix, spectrum: Vec<f64>) -> Self {
        Self { k, m, spectrum, accuracy: 1e-7 }
    }

    /// With blocks of several vectors, and with single ones. Returns the warnings.
    #[track_caller]
    fn check(&self, requests: &[Wanted]) -> String {
        self.check_with(&least_budget(&self.k, Some(&self.m)), requests);
        self.check_with(&Options::new(), requests)
    }

    #[track_caller]
    fn check_with(&self, options: &Options, requests: &[Wanted]) -> String {
        let mut pencil = Pencil::new(self.k.clone(), Some(self.m.clone()), options).unwrap();
        for &wanted in requests {
            let expected = self.expected(wanted);
            if let Wanted::Interval { low, high } = wanted {
                assert_eq!(pencil.count(low, high).unwrap(), expected.len(), "{wanted:?}");
            }
            let mut vectors = Vec::new();
            let found = pencil.eigenpairs(wanted, Some((&mut vectors).into()));
            let values = found.unwrap_or_else(|error| panic!("{wanted:?}: {error}")).values;
            let allowed = self.accuracy * expected.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
            let is_right = values.iter().zip(&expected).all(|(x, y)| (x - y).abs() <= allowed);
            assert!(is_right && values.len() == expected.len(), "{wanted:?}: {values:?}, not {expected:?}");
            let is_buckling = pencil.report().warnings.concat().contains("K-orthonormal");
            self.check_vectors(&values, &vectors, if is_buckling { &self.k } else { &self.m });
        }
        pencil.report().warnings.concat()
    }

    fn expected(&self, wanted: Wanted) -> Vec<f64> {
        let mut values = self.spectrum.clone();
        match wanted {
            Wanted::Interval { low, high } => values.retain(|value| (low..=high).contains(value)),
            Wanted::Nearest { sigma, count } => {
                values.sort_by(|x, y| (x - sigma).abs().total_cmp(&(y - sigma).abs()));
                values.truncate(count);
            }
            _ => unreachable!(),
        }
        values.sort_by(f64::total_cmp);
        values
    }

    /// Residuals are judged in the rows that have no penalty, against the terms of those rows.
    #[track_caller]
    fn check_vectors(&self, values: &[f64], vectors: &[f64], metric: &Matrix) {
        let n = self.k.n();
        for (c, (&value, x)) in values.iter().zip(vectors.chunks(n)).enumerate() {
            let mut terms = vec![0.0; n];
            let mut residual = self.k.shifted(value, Some(&self.m)).unwrap().multiply(x).unwrap();
            self.k
                .visit(|i, j, entry| if entry > 1e25 { residual[i] = 0.0 } else { terms[i] += (entry * x[j]).abs() })
                .unwrap();
            self.m
                .visit(|i, j, entry| terms[i] += if entry > 1e15 { 0.0 } else { (value * entry * x[j]).abs() })
                .unwrap();
            assert!(DVector::from_vec(residual).amax() <= 1e-9 * DVector::from_vec(terms).amax(), "at {value}");
            let image = metric.multiply(x).unwrap();
            for (d, y) in vectors.chunks(n).enumerate() {
                let product: f64 = y.iter().zip(&image).map(|(y, image)| y * image).sum();
                assert!((product - f64::from(c == d)).abs() < self.accuracy, "{product} at {value}");
            }
        }
    }
}

#[test]
fn a_fine_mesh_does_not_widen_an_interval() {
    let spectrum = [1.875_104_068_7, 4.694_091_133, 7.854_757_438_2, 10.995_540_734_9].map(|root: f64| root.powi(4));
    let model = Model::new(clamped(&bending(1000)), clamped(&mass(1000)), spectrum.into());
    let requests = [interval(100.0, 1000.0), interval(0.0, 480.0), interval(13.0, 4000.0), nearest(0.0, 3)];
    assert_eq!(Model { accuracy: 1e-4, ..model }.check_with(&Options::new(), &requests), "");

    let mut pencil = Pencil::new(clamped(&bending(4000)), Some(clamped(&mass(4000))), &Options::new()).unwrap();
    pencil.count(0.0, 10.0).unwrap();
    assert!(pencil.report().warnings.concat().contains("uncertain"));
}

#[test]
fn penalty_rows_change_no_other_mode() {
    // Two thirds of the unknowns are fixed, so that even the median row has a penalty.
    let k = laplacian(&[9, 21], 0.0);
    let is_fixed = |i: usize| i >= 9 * 7;
    for on_mass in [0.0, 1.0, 1e20, 1e36] {
        let mut spectrum = laplacian_eigenvalues(&[9, 7], 0.0);
        spectrum.extend([1e36 / (1.0 + on_mass); 9 * 14]);
        let model = Model::new(
            plus_diagonal(&k, 0, |i| 1e36 * f64::from(is_fixed(i))),
            plus_diagonal(&identity(k.n()), 0, |i| on_mass * f64::from(is_fixed(i))),
            spectrum,
        );
        let requests = [interval(0.0, 0.99), interval(1.1, 2.0), nearest(0.0, 4), nearest(3.3, 5), interval(7.0, 1e15)];
        model.check(&requests);
        model.check_with(&Options::new().scaling(Scaling::None), &requests);
    }
}

#[test]
fn units_change_no_eigenvalue() {
    let k = floating(&[8, 7]);
    let mut random = fastrand::Rng::with_seed(3);
    let units = DMatrix::from_diagonal(&DVector::from_fn(56, |_, _| 10f64.powf(8.0 * signed(&mut random))));
    let model = Model::new(congruent(&k, &units), congruent(&identity(56), &units), spectrum(&k, &identity(56), -1.0));
    model.check(&[nearest(0.0, 6), interval(-1e-9, 1.1), interval(1e-9, 1.1)]);
}

#[test]
fn a_spectrum_may_span_any_number_of_orders() {
    let spectrum: Vec<f64> = (0..100).map(|i| (-3f64).powi(i - 50)).collect();
    let k = Matrix::from_triplets(100, spectrum.iter().enumerate().map(|(i, &value)| (i, i, value))).unwrap();
    let mut pencil = Pencil::new(k, None, &Options::new()).unwrap();
    let mut values = pencil.eigenpairs(nearest(0.0, 98), None).unwrap().values;
    values.sort_by(|x, y| x.abs().total_cmp(&y.abs()));
    assert!(values.len() == 98 && values.iter().zip(spectrum).all(|(x, y)| (x / y - 1.0).abs() < 1e-10), "{values:?}");
}

#[test]
fn free_bodies_have_their_modes_at_a_shift_of_zero() {
    // Whether the factor at 0 is singular, or only nearly, depends on rounding.
    for elements in 5..25 {
        let k = bending(elements);
        let m = mass(elements);
        let mut pencil = Pencil::new(k.clone(), Some(m.clone()), &Options::new()).unwrap();
        assert_eq!([pencil.count(0.0, 0.0).unwrap(), pencil.count(0.0, 100.0).unwrap()], [2, 2]);
        let spectrum = spectrum(&k, &m, -100.0);
        Model::new(k, m, spectrum).check(&[nearest(0.0, 6), nearest(1e-9, 3)]);
    }
}

#[test]
fn eigenvalues_that_are_all_but_zero_swamp_no_others() {
    // A chain of weak and strong bonds has two of about weak^40. With the weakest, a solve at 0 overflows.
    for weak in [1e-9, 0.1, 0.4, 0.5, 0.7] {
        let bond = |i: usize| if i.is_multiple_of(2) { 1.0 + i as f64 / 80.0 } else { weak };
        let k = Matrix::from_triplets(80, (1..80).map(|i| (i, i - 1, bond(i)))).unwrap();
        let spectrum = spectrum(&k, &identity(80), -4.0);
        Model::new(k, identity(80), spectrum).check(&[nearest(0.0, 6), interval(-1.1, 1.1)]);
    }
}

#[test]
fn a_singular_mass_has_only_its_finite_eigenvalues() {
    const MIDDLE: [f64; 4] = [0.5, 0.125, 0.5, -0.125];
    let one_point = beam(30, MIDDLE.map(|x| MIDDLE.map(|y| x * y)), |_| 1.0 / 30.0);
    let lumped = Matrix::from_triplets(62, (0..31).map(|node| (2 * node, 2 * node, 1.0 / 30.0))).unwrap();
    for m in [one_point, lumped].map(|m| clamped(&m)) {
        let k = clamped(&bending(30));
        let spectrum = spectrum(&k, &m, 0.0);
        let requests = [nearest(0.0, 4), nearest(0.0, 30), interval(0.0, 1e6), interval(-1e30, 1e30)];
        assert_eq!(Model { accuracy: 1e-6, ..Model::new(k, m, spectrum) }.check(&requests), "");
    }
}

/// The stress matrix of a column that is pushed in its first elements, and pulled in the others.
fn stress(pushed: usize) -> Matrix {
    clamped(&beam(20, STRESS_TIMES_30, |e| if e < pushed { 20.0 / 30.0 } else { -20.0 / 30.0 }))
}

#[test]
fn buckling_loads_lie_on_both_sides_of_zero() {
    let k = clamped(&bending(20));
    let euler = Model::new(k.clone(), stress(0), vec![-PI * PI / 4.0, -9.0 * PI * PI / 4.0]);
    assert!(Model { accuracy: 1e-5, ..euler }.check(&[nearest(0.0, 2), interval(-30.0, 1e9)]).contains("buckling"));
    for pushed in [3, 12, 19] {
        Model::new(k.clone(), stress(pushed), spectrum(&k, &stress(pushed), 0.0)).check(&[
            nearest(0.0, 4),
            nearest(-300.0, 5),
            interval(0.0, 900.0),
            interval(-900.0, 0.0),
            interval(-3000.0, -100.0),
            interval(-1e9, 1e9),
        ]);
    }
}

#[test]
fn what_is_in_neither_matrix_is_deflated_with_a_warning() {
    let k = clamped(&bending(20));
    // Three more unknowns, each of which only repeats a combination of others.
    let repeated =
        DMatrix::from_fn(40, 43, |i, j| if j < 40 { f64::from(i == j) } else { f64::from(i % 7 == j % 7) * 0.3 });
    let requests = [nearest(0.0, 5), interval(-500.0, 5000.0)];
    for m in [clamped(&mass(20)), stress(12)] {
        let spectrum = spectrum(&k, &m, 0.0);
        let unused = Model::new(plus_diagonal(&k, 2, |_| 0.0), plus_diagonal(&m, 2, |_| 0.0), spectrum.clone());
        assert!(unused.check(&requests).ends_with("are 0 in the vectors: 2"));
        let shared = Model::new(congruent(&k, &repeated), congruent(&m, &repeated), spectrum);
        assert!(shared.check(&requests).ends_with("unknowns at 0: 3"));
    }
}
