//! Saved factors in real folders.

use crate::problems::*;
use oocldl::{
    Complex32, Complex64, ErrorKind, Existing, FactorReport, Options, Ordering, Precision, Scalar, Solver, Stage,
    SymmetricMatrix,
};
use std::fs;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

pub fn files(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    let mut files: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    files
}

pub fn copy_of(folder: &Path) -> tempfile::TempDir {
    let copy = tempfile::tempdir().unwrap();
    for file in files(folder) {
        fs::copy(&file, copy.path().join(file.file_name().unwrap())).unwrap();
    }
    copy
}

pub fn cancelling_at(fraction: f64, options: &Options) -> Options {
    options.clone().progress(move |progress| match progress.stage == Stage::Factor && progress.fraction >= fraction {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    })
}

/// Three grids of 7 × 7 with small whole values and no diagonal in every third row.
pub fn sample<T: Scalar>(value: fn(f64, f64) -> T, is_hermitian: bool) -> SymmetricMatrix<T> {
    let entry = |(i, j, _): (usize, usize, f64)| match i == j {
        true => (i, j, value(((i % 3).min(1) * (2 + i % 5)) as f64, 0.0)),
        false => (i, j, value((1 + (3 * i + j) % 7) as f64, ((i + 2 * j) % 3) as f64)),
    };
    let build = if is_hermitian { SymmetricMatrix::hermitian_from_triplets } else { SymmetricMatrix::from_triplets };
    build(147, laplacian(&[7, 7, 3], 0.0).triplets().unwrap().into_iter().map(entry).collect::<Vec<_>>()).unwrap()
}

#[test]
fn factors_of_format_version_1_open_whole() {
    fn check<T: Scalar>(
        name: &str,
        a: SymmetricMatrix<T>,
        value: fn(f64, f64) -> T,
        error: fn(T) -> f64,
        precision: Precision,
    ) {
        let folder = Path::new("tests/saved/version-1").join(name);
        let (mut solver, fresh) =
            (Solver::<T>::open(&folder, &Options::new()).unwrap(), Solver::new(a.clone(), &Options::new()).unwrap());
        solver.verify().unwrap();
        let expected: Vec<T> = (0..147).map(|i| value(f64::from(i % 4), 1.0)).collect();
        let x = solver.solve(&a.multiply(&expected).unwrap()).unwrap();
        assert!(x.into_iter().zip(expected).all(|(x, y)| error(x - y) < 1e-9), "{name}");
        let report = FactorReport::read(&folder).unwrap();
        assert_eq!(
            (report.n, report.entries, report.inertia, report.precision),
            (147, a.entries(), fresh.inertia(), precision)
        );
        assert!((report.determinant.log_abs.unwrap() - fresh.determinant().log_abs.unwrap()).abs() < 1e-2);
        assert!(report.delayed > 0 && report.two_by_two > 0 && solver.report().factorizations == report.factorizations);
    }
    let (real, single) = (|re, _| re, |re, _| re as f32);
    let complex_single = |re, im| Complex32::new(re as f32, im as f32);
    check("f64", sample(real, true), real, f64::abs, Precision::Double);
    check("f32", sample(single, true), single, |error| f64::from(error.abs()) * 1e-6, Precision::Single);
    check("complex64", sample(Complex64::new, false), Complex64::new, Complex64::norm, Precision::Double);
    check(
        "complex32",
        sample(complex_single, true),
        complex_single,
        |error| f64::from(error.norm()) * 1e-6,
        Precision::Single,
    );
}

#[test]
fn an_analysis_of_format_version_1_opens_whole() {
    let (a, analysis) =
        (sample(|re, _| re, true), oocldl::Analysis::open("tests/saved/version-1/analysis", &Options::new()).unwrap());
    let b = right_hand_sides(&a, 1, 1);
    assert!(backward_error(&a, &analysis.solver(a.clone(), &Options::new()).unwrap().solve(&b).unwrap(), &b) < 1e-14);
}

#[test]
fn a_checkpoint_of_format_version_1_is_resumed() {
    let options = Options::new().ordering(Ordering::Natural).block_width(8).threshold(0.5);
    assert_is_resumed("checkpoint", "checkpoint.mtx", options, 110);
}

#[test]
fn a_checkpoint_with_its_supernodes_in_one_band_is_resumed() {
    let options = Options::new().ordering(Ordering::Amd).block_width(8);
    assert_is_resumed("checkpoint-amd", "checkpoint-amd.mtx.gz", options, 1);
}

fn assert_is_resumed(checkpoint: &str, matrix: &str, options: Options, negative: usize) {
    let saved = Path::new("tests/saved/version-1");
    let folder = copy_of(&saved.join(checkpoint));
    let a: Matrix = oocldl::read_matrix(saved.join(matrix), &options).unwrap();
    let mut solver = Solver::create(a.clone(), &folder, Existing::Resume, &options.refine(false)).unwrap();
    let b = right_hand_sides(&a, 1, 1);
    assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14);
    assert_eq!((solver.report().resumed_phases, solver.inertia().unwrap().negative), (1, negative));
}

#[test]
fn a_folder_can_be_moved_and_shared_and_opened_under_any_budget() {
    let (a, place) = (laplacian(&[20, 19, 18], 0.7), tempfile::tempdir().unwrap());
    let b = right_hand_sides(&a, 2, 1);
    for precision in [Precision::Double, Precision::Mixed] {
        let (made, moved) = (place.path().join("made"), place.path().join(precision.name()));
        let options =
            at_minimum(&a, &Options::new().precision(precision).block_width(32).max_file_size(1 << 20).threads(2));
        let expected = Solver::new(a.clone(), &options).unwrap().solve(&b).unwrap();
        let mut solver = Solver::create(a.clone(), &made, Existing::Refuse, &options).unwrap();
        fs::rename(made, &moved).unwrap();
        assert_eq!(solver.solve(&b).unwrap(), expected);
        let sizes = || files(&moved).iter().map(|file| file.metadata().unwrap().len()).collect::<Vec<_>>();
        let before = sizes();
        assert!(before.iter().all(|&size| size <= 1 << 20));

        let refusal = Solver::<f64>::open(&moved, &Options::new().memory(2 << 20)).unwrap_err();
        let least = Options::new().memory(refusal.minimum_memory().unwrap());
        let solve = |options: Options, is_mapped: bool| {
            let mut solver = Solver::<f64>::open(&moved, &options).unwrap();
            assert_eq!(solver.solve(&b).unwrap(), expected);
            let read = solver.traffic().read;
            solver.solve(&b).unwrap();
            assert_eq!(
                (solver.traffic().read == read, solver.report().precision == Precision::Double),
                (is_mapped, precision == Precision::Double)
            );
        };
        std::thread::scope(|scope| {
            scope.spawn(|| solve(Options::new(), true));
            scope.spawn(|| solve(least.clone(), false));
            scope.spawn(|| solve(least.clone().direct_io(true), false));
        });
        assert_eq!(sizes(), before);
        assert_eq!(Solver::<Complex64>::open(&moved, &Options::new()).unwrap_err().kind(), ErrorKind::Input);
    }
}

#[test]
fn a_later_save_outlives_the_solver_and_all_that_it_does_next() {
    let (a, place) = (laplacian(&[18, 18, 18], 0.7), tempfile::tempdir().unwrap());
    let b = right_hand_sides(&a, 30, 1);
    let cramped = at_minimum(&a, &Options::new().block_width(32).store(place.path()));
    for (name, options) in [("in core", Options::new().block_width(32)), ("out of core", cramped)] {
        let (mut solver, folder) = (Solver::new(a.clone(), &options).unwrap(), place.path().join(name));
        let written = solver.traffic().written;
        solver.save(&folder, Existing::Refuse).unwrap();
        assert!(solver.traffic().written - written < solver.report().forecast.disk / 2 || !solver.report().out_of_core);
        let expected = solver.solve(&b).unwrap();
        solver.refactor(a.shifted(1.0, None).unwrap()).unwrap();
        assert_eq!(solver.save(&folder, Existing::Resume).unwrap_err().kind(), ErrorKind::Usage);
        drop(solver);

        let (mut opened, copy) = (Solver::<f64>::open(&folder, &Options::new()).unwrap(), place.path().join("copy"));
        opened.save(&copy, Existing::Overwrite).unwrap();
        #[cfg(target_os = "linux")]
        assert!(files(&copy).iter().any(|file| std::os::unix::fs::MetadataExt::nlink(&file.metadata().unwrap()) == 2));
        files(&folder).into_iter().for_each(|file| fs::remove_file(file).unwrap());
        assert_eq!(opened.solve(&b).unwrap(), expected);
        assert_eq!(Solver::<f64>::open(copy, &Options::new()).unwrap().solve(&b).unwrap(), expected);
    }
}

#[test]
fn a_run_that_is_cancelled_again_and_again_ends_with_the_same_bits() {
    let cases = [
        (laplacian(&[18, 18, 18], 0.7), Options::new().precision(Precision::Mixed).block_width(24)),
        (control(40, 0.0), Options::new().ordering(Ordering::Amd).block_width(64)),
        (control(70, -1e-12), Options::new().precision(Precision::Mixed)),
    ];
    for (a, options) in cases {
        let (b, folder) = (right_hand_sides(&a, 1, 1), tempfile::tempdir().unwrap());
        let expected = Solver::new(a.clone(), &options).unwrap().solve(&b).unwrap();
        let cramped = options.clone().memory(at_minimum(&a, &options).memory_budget() * 3 / 2);
        for (fraction, options) in [(0.05, &cramped), (0.2, &options), (0.4, &cramped), (0.7, &cramped)] {
            let error =
                Solver::create(a.clone(), &folder, Existing::Resume, &cancelling_at(fraction, options)).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Cancelled);
            assert!(Solver::<f64>::open(&folder, options).unwrap_err().to_string().contains("unfinished"));
        }
        let refusal = |a: Matrix, options: &Options| {
            Solver::create(a, &folder, Existing::Resume, options).unwrap_err().to_string()
        };
        assert!(refusal(a.shifted(1e-9, None).unwrap(), &options).contains("another matrix"));
        assert!(refusal(a.clone(), &options.clone().threshold(0.2)).contains("other numerical options"));
        for _ in 0..2 {
            let mut solver = Solver::create(a.clone(), &folder, Existing::Resume, &options.clone().threads(3)).unwrap();
            assert!(solver.report().resumed_phases > 0);
            assert_eq!(bits(&solver.solve(&b).unwrap()), bits(&expected));
        }
    }
}

#[test]
fn neither_a_finished_factor_nor_other_files_are_lost() {
    let (folder, options) = (tempfile::tempdir().unwrap(), Options::new());
    let theirs = ["thesis.tex", "oocldl-notes.segment", "oocldl-0-0.segment"].map(|name| folder.path().join(name));
    theirs.iter().for_each(|file| fs::write(file, "mine").unwrap());
    let create = |shift: f64, existing: Existing, options: &Options| {
        Solver::create(laplacian(&[30, 30], shift), &folder, existing, options)
    };
    let negative = || FactorReport::read(&folder).unwrap().inertia.unwrap().negative;
    create(0.0, Existing::Refuse, &options).unwrap();
    assert_eq!(create(9.0, Existing::Refuse, &options).unwrap_err().kind(), ErrorKind::Usage);
    assert_eq!(create(9.0, Existing::Resume, &options).unwrap_err().kind(), ErrorKind::Usage);
    create(9.0, Existing::Overwrite, &cancelling_at(0.3, &options)).unwrap_err();
    assert_eq!(negative(), 0);
    create(9.0, Existing::Resume, &options).unwrap();
    assert_eq!(negative(), 900);
    assert!(theirs.iter().all(|file| fs::read(file).unwrap() == b"mine") && files(&folder).len() <= 6);

    fs::write(folder.path().join("oocldl.manifest"), "my list").unwrap();
    assert_eq!(create(0.0, Existing::Overwrite, &options).unwrap_err().kind(), ErrorKind::Storage);
    assert_eq!(fs::read(folder.path().join("oocldl.manifest")).unwrap(), b"my list");
}

#[test]
fn a_folder_has_one_writer_at_a_time() {
    let (a, folder) = (laplacian(&[9], 0.0), tempfile::tempdir().unwrap());
    let (solver, path) = (Solver::new(a.clone(), &Options::new()).unwrap(), folder.path().to_owned());
    let options = Options::new().progress(move |_| {
        assert!(solver.save(&path, Existing::Overwrite).unwrap_err().to_string().contains("another process"));
        ControlFlow::Continue(())
    });
    Solver::create(a, &folder, Existing::Refuse, &options).unwrap();
}
