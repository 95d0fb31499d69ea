//! Eigenpairs against exact spectra and dense algebra.

use crate::dense::*;
use crate::problems::*;
use oocldl::{Complex64, ErrorKind, Options, Pencil, Progress, SymmetricMatrix, Team, Wanted};
use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};

pub fn interval(low: f64, high: f64) -> Wanted {
    Wanted::Interval { low, high }
}

pub fn nearest(sigma: f64, count: usize) -> Wanted {
    Wanted::Nearest { sigma, count }
}

/// Checks the values against `spectrum`, and the vectors by their residuals and products.
#[track_caller]
fn check<T: Number>(
    pencil: &mut Pencil<T>,
    (k, m): (&SymmetricMatrix<T>, Option<&SymmetricMatrix<T>>),
    spectrum: &[f64],
    wanted: Wanted,
) {
    let mut vectors = Vec::new();
    let found =
        pencil.eigenpairs(wanted, Some((&mut vectors).into())).unwrap_or_else(|error| panic!("{wanted:?}: {error}"));
    let key = |value: &f64| if let Wanted::Nearest { sigma, .. } = wanted { (value - sigma).abs() } else { *value };
    let [mut expected, mut values] = [spectrum, &found.values].map(|values| values.iter().map(key).collect::<Vec<_>>());
    [&mut expected, &mut values].into_iter().for_each(|list| list.sort_by(f64::total_cmp));
    match wanted {
        Wanted::Interval { low, high } => expected.retain(|value| (low - 1e-13..=high + 1e-13).contains(value)),
        Wanted::Nearest { count, .. } => expected.truncate(count),
        _ => unreachable!(),
    }
    assert!(found.values.is_sorted() && values.len() == expected.len(), "{wanted:?}: {values:?}");
    assert!(
        values.iter().zip(&expected).all(|(x, y)| (x - y).abs() < 1e-9 * (1.0 + y.abs())),
        "{wanted:?}: {values:?}"
    );
    let times = |a: Option<&SymmetricMatrix<T>>| {
        let products = vectors.chunks(k.n()).flat_map(|x| a.map_or(x.to_vec(), |a| a.multiply(x).unwrap()));
        columns(k.n(), &products.collect::<Vec<_>>())
    };
    let (x, kx, mx) = (times(None), times(Some(k)), times(m));
    let size =
        |a: &SymmetricMatrix<T>| a.triplets().unwrap().iter().map(|entry| entry.2.into().norm()).fold(0.0, f64::max);
    for (c, &value) in found.values.iter().enumerate() {
        let residual = (kx.column(c) - mx.column(c) * Complex64::from(value)).norm() / x.column(c).norm();
        assert!(residual <= 1e-11 * (size(k) + value.abs() * m.map_or(1.0, size)) && found.residuals[c] <= 1e-12);
    }
    assert!((x.adjoint() * mx - Dense::identity(values.len(), values.len())).iter().all(|entry| entry.norm() < 1e-10));
}

pub fn least_budget<T: Number>(k: &SymmetricMatrix<T>, m: Option<&SymmetricMatrix<T>>) -> Options {
    let mut options = Options::new().block_width(16).memory(1);
    while let Err(error) = Pencil::new(k.clone(), m.cloned(), &options) {
        assert!(error.minimum_memory().unwrap() > options.memory_budget());
        options = options.memory(error.minimum_memory().unwrap());
    }
    options
}

#[test]
fn a_cube_has_its_exact_spectrum_whatever_is_asked() {
    let (k, spectrum) = (laplacian(&[9, 9, 9], 0.0), laplacian_eigenvalues(&[9, 9, 9], 0.0));
    let requests = [
        interval(0.0, 1.5),
        interval(-3.0, 0.1),
        interval(5.999, 6.001),
        interval(6.0, 6.0),
        interval(spectrum[0], spectrum[1]),
        interval(-1e6, 0.7),
        interval(4.9, 6.2),
        nearest(spectrum[1], 5),
        nearest(6.0, 30),
        nearest(3.3, 100),
        nearest(-1e4, 2),
    ];
    let mut pencil = Pencil::new(k.clone(), None, &Options::new()).unwrap();
    requests.into_iter().for_each(|wanted| check(&mut pencil, (&k, None), &spectrum, wanted));
    assert_eq!(pencil.count(0.0, 12.0).unwrap(), 729);
}

#[test]
fn pencils_agree_with_dense_algebra_in_core_and_under_the_least_budget() {
    fn run<T: Number>(k: SymmetricMatrix<T>) {
        let m = random_matrix::<T>(true, 8).shifted(-500.0, None).unwrap();
        let root = dense(&m).cholesky().unwrap().l().try_inverse().unwrap();
        let spectrum: Vec<f64> = (&root * dense(&k) * root.adjoint()).symmetric_eigenvalues().iter().copied().collect();
        for options in [Options::new(), least_budget(&k, Some(&m))] {
            let mut pencil = Pencil::new(k.clone(), Some(m.clone()), &options).unwrap();
            [interval(-0.002, 0.003), nearest(0.05, 7)]
                .into_iter()
                .for_each(|wanted| check(&mut pencil, (&k, Some(&m)), &spectrum, wanted));
        }
    }
    run(random_matrix::<f64>(true, 1));
    run(random_matrix::<Complex64>(true, 2));
}

#[test]
fn vectors_and_factors_spill_under_a_small_budget() {
    let (k, spectrum) = (laplacian(&[21, 20, 19], 0.0), laplacian_eigenvalues(&[21, 20, 19], 0.0));
    let least = least_budget(&k, None);
    for options in [least.clone(), least.clone().memory(least.memory_budget() + (4 << 20))] {
        let mut pencil = Pencil::new(k.clone(), None, &options).unwrap();
        check(&mut pencil, (&k, None), &spectrum, interval(0.5, 0.65));
        assert!(pencil.report().io.written > pencil.report().forecast.disk);
    }
}

#[test]
fn rigid_modes_and_massless_nodes_are_no_obstacle() {
    let k = floating(&[12, 9]);
    let mode = |k: usize, side: usize| 2.0 - 2.0 * (std::f64::consts::PI * k as f64 / side as f64).cos();
    let spectrum: Vec<f64> = (0..108).map(|i| mode(i % 12, 12) + mode(i / 12, 9)).collect();
    let mut pencil = Pencil::new(k.clone(), None, &Options::new()).unwrap();
    [nearest(0.0, 6), interval(0.0, 0.5), nearest(0.0, 108)]
        .into_iter()
        .for_each(|wanted| check(&mut pencil, (&k, None), &spectrum, wanted));

    // Every other bead has no mass, or two beads in a row share one.
    let k = laplacian(&[201], 0.0);
    let beads = Matrix::from_triplets(201, (0..100).map(|i| (2 * i + 1, 2 * i + 1, 1.0))).unwrap();
    let shared = Matrix::from_triplets(
        201,
        (0..100).flat_map(|i| [(2 * i, 2 * i, 1.0), (2 * i + 1, 2 * i, 3.0), (2 * i + 1, 2 * i + 1, 9.0)]),
    )
    .unwrap();
    for m in [beads, shared] {
        let root = dense(&k).cholesky().unwrap().l().try_inverse().unwrap();
        let inverses = (&root * dense(&m) * root.adjoint()).symmetric_eigenvalues();
        let spectrum: Vec<f64> =
            inverses.iter().filter(|&&inverse| inverse > 1e-6).map(|inverse| inverse.recip()).collect();
        let mut pencil = Pencil::new(k.clone(), Some(m.clone()), &Options::new()).unwrap();
        for wanted in [interval(0.0, 100.0), nearest(-0.1, 30), nearest(0.2, 9)] {
            check(&mut pencil, (&k, Some(&m)), &spectrum, wanted);
        }
        assert!(pencil.eigenpairs(nearest(0.0, 101), None).unwrap_err().to_string().contains("only 100 finite"));
    }
}

#[test]
fn multiplicities_far_above_the_block_width_are_found() {
    let spectrum: Vec<f64> = (0..300).map(|i| if i < 200 { 1.0 } else { f64::from(i) / 50.0 }).collect();
    let k = Matrix::from_triplets(300, spectrum.iter().enumerate().map(|(i, &value)| (i, i, value))).unwrap();
    let mut pencil = Pencil::new(k.clone(), None, &Options::new()).unwrap();
    for wanted in [interval(0.0, 4.01), nearest(1.0, 3), nearest(2.4, 40), nearest(3.0, 60)] {
        check(&mut pencil, (&k, None), &spectrum, wanted);
    }
}

#[test]
fn bad_pencils_and_requests_are_named() {
    let refusal = |k: Matrix, m: Matrix| Pencil::new(k, Some(m), &Options::new()).unwrap_err().to_string();
    let k = laplacian(&[9], 0.0);
    assert!(refusal(laplacian(&[9], 0.3), laplacian(&[9], 0.2)).contains("not positive semi-definite"));
    assert!(refusal(floating(&[9]), laplacian(&[9], 2.0)).contains("K is not positive definite"));
    assert!(refusal(k.clone(), laplacian(&[8], 0.0)).contains("order 8"));
    assert_eq!(
        Pencil::new(random_matrix::<Complex64>(false, 1), None, &Options::new()).unwrap_err().kind(),
        ErrorKind::Input
    );
    let mut pencil = Pencil::new(k.clone(), None, &Options::new()).unwrap();
    for wanted in
        [interval(1.0, 0.0), interval(0.0, f64::INFINITY), nearest(0.0, 0), nearest(0.0, 10), nearest(f64::NAN, 1)]
    {
        assert_eq!(pencil.eigenpairs(wanted, None).unwrap_err().kind(), ErrorKind::Usage);
    }
    let error = Pencil::new(k, None, &Options::new().tolerance(1e-30))
        .unwrap()
        .eigenpairs(interval(0.0, 1.0), None)
        .unwrap_err();
    assert!(error.kind() == ErrorKind::Numerical && error.to_string().contains("counts 3 eigenvalues"), "{error}");
}

#[test]
fn an_eigenvalue_on_an_end_is_inside_although_the_pivots_grow() {
    let zeros = laplacian_eigenvalues(&[15; 3], 6.0).iter().filter(|value| value.abs() < 1e-13).count();
    let mut pencil = Pencil::new(laplacian(&[15; 3], 6.0), None, &Options::new()).unwrap();
    assert_eq!(pencil.count(0.0, 0.0).unwrap(), zeros);
}

#[test]
fn progress_counts_eigenvalues_and_never_falls() {
    let (sender, receiver) = channel();
    let options = Options::new().progress(move |progress: &Progress| {
        sender.send([progress.eigenvalues_wanted, progress.eigenvalues_found]).unwrap();
        ControlFlow::Continue(())
    });
    let mut pencil = Pencil::new(laplacian(&[15, 14], 0.0), None, &options).unwrap();
    let count = pencil.eigenpairs(interval(0.0, 3.9), None).unwrap().values.len();
    let mut reports: Vec<[usize; 2]> = receiver.try_iter().collect();
    reports.dedup();
    assert!(reports.is_sorted() && reports.len() > 4 && reports.last() == Some(&[count; 2]), "{reports:?}");
}

/// Threads with a channel from each to each.
struct Threads(usize, Vec<Sender<Vec<u8>>>, Vec<Mutex<Receiver<Vec<u8>>>>);

impl Team for Threads {
    fn rank(&self) -> usize {
        self.0
    }

    fn size(&self) -> usize {
        self.1.len()
    }

    fn send(&self, to: usize, bytes: &[u8]) -> std::io::Result<()> {
        self.1[to].send(bytes.to_vec()).map_err(std::io::Error::other)
    }

    fn receive(&self, from: usize, bytes: &mut [u8]) -> std::io::Result<()> {
        self.2[from]
            .lock()
            .unwrap()
            .recv()
            .map(|message| bytes.copy_from_slice(&message))
            .map_err(std::io::Error::other)
    }
}

fn pencils_of_a_team(k: &Matrix, size: usize) -> Vec<Pencil<f64>> {
    let mut members: Vec<_> = (0..size).map(|rank| Threads(rank, Vec::new(), Vec::new())).collect();
    for (from, to) in (0..size * size).map(|pair| (pair / size, pair % size)) {
        let (sender, receiver) = channel();
        members[from].1.push(sender);
        members[to].2.push(Mutex::new(receiver));
    }
    let pencil = |member: Threads| {
        let mut pencil = Pencil::new(k.clone(), None, &Options::new()).unwrap();
        pencil.share_with(member);
        pencil
    };
    members.into_iter().map(pencil).collect()
}

#[test]
fn a_team_shares_the_work_and_loses_nothing() {
    let (k, spectrum, wanted) =
        (laplacian(&[9, 9, 8], 0.0), laplacian_eigenvalues(&[9, 9, 8], 0.0), interval(2.0, 4.0));
    let mut pencils = pencils_of_a_team(&k, 3);
    std::thread::scope(|scope| {
        let (first, others) = pencils.split_first_mut().unwrap();
        for pencil in others {
            scope.spawn(|| assert!(pencil.eigenpairs(wanted, None).unwrap().values.is_empty()));
        }
        check(first, (&k, None), &spectrum, wanted);
    });
    let passes: Vec<usize> = pencils.iter().map(|pencil| pencil.report().passes).collect();
    assert!(passes.iter().all(|own| 5 * own > passes.iter().sum()), "{passes:?}");

    pencils.truncate(1);
    assert!(pencils[0].count(2.0, 4.0).unwrap_err().to_string().contains("rank 1"));
}
