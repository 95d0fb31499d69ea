//! Factors that several ranks save, resume and open.

use crate::network::{common, on_ranks, until_down};
use crate::problems::*;
use crate::ranks::least_for_ranks;
use crate::saving::{cancelling_at, copy_of, files};
use oocldl::{ErrorKind, Existing, FactorReport, Options, Ordering, Solver};
use std::path::Path;

fn has_files_of_ranks(folder: &Path) -> bool {
    files(folder).iter().any(|file| file.file_name().unwrap().to_string_lossy().contains("rank"))
}

/// With delays between the ranks, and blocks so narrow that they share many.
fn problem() -> (Matrix, Options) {
    (laplacian(&[15, 14, 13], 3.1), Options::new().threshold(0.4).block_width(8).refine(false).threads(1))
}

#[test]
fn what_some_ranks_have_saved_any_number_can_open() {
    let (a, options) = problem();
    let b = right_hand_sides(&a, 2, 1);
    let least = least_for_ranks(&a, 5, &options);
    for (is_direct, budget) in [(true, least), (false, least), (false, 1 << 28)] {
        let folder = tempfile::tempdir().unwrap();
        let made = common(on_ranks(3, 1, &options.clone().memory(budget).max_file_size(1 << 18), |_, options| {
            let mut solver = match is_direct {
                true => Solver::create(a.clone(), &folder, Existing::Refuse, &options).unwrap(),
                false => Solver::new(a.clone(), &options)
                    .and_then(|made| made.save(&folder, Existing::Refuse).map(|()| made))
                    .unwrap(),
            };
            assert_eq!(solver.save(&folder, Existing::Refuse).unwrap_err().kind(), ErrorKind::Usage);
            (solver.solve(&b).unwrap(), solver.inertia(), solver.report().factor_bytes)
        }));
        assert!(!has_files_of_ranks(folder.path()) && FactorReport::read(&folder).unwrap().factor_bytes == made.2);
        for size in [1, 2, 3, 5] {
            let opened = common(on_ranks(size, 2, &options.clone().memory(budget), |_, options| {
                let mut solver = Solver::<f64>::open(&folder, &options).unwrap();
                solver.verify().unwrap();
                assert!(solver.report().rank_reports.iter().all(|rank| rank.factor_bytes < made.2 * 2 / 3));
                (solver.solve(&b).unwrap(), solver.inertia(), solver.report().factor_bytes)
            }));
            assert!(backward_error(&a, &opened.0, &b) < 1e-12 && opened.1 == made.1 && (size != 3 || opened == made));
        }
    }
}

#[test]
fn ranks_open_and_save_again_what_one_process_has_saved() {
    let a = control(20, 0.0);
    let b = right_hand_sides(&a, 1, 1);
    let [first, second] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    Solver::create(a.clone(), &first, Existing::Refuse, &Options::new().ordering(Ordering::Amd)).unwrap();
    on_ranks(4, 3, &Options::new(), |_, options| {
        let mut solver = Solver::<f64>::open(&first, &options).unwrap();
        assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14);
        solver.save(&second, Existing::Refuse).unwrap();
    });
    let mut solver = Solver::<f64>::open(&second, &Options::new()).unwrap();
    assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14 && solver.report().factorizations == 1);
}

#[test]
fn a_job_that_is_killed_again_and_again_ends_with_the_same_bits() {
    let (a, options) = problem();
    let b = right_hand_sides(&a, 1, 1);
    let solve = |solver: oocldl::Result<Solver<f64>>| {
        solver.and_then(|mut solver| Ok((bits(&solver.solve(&b)?), solver.report().resumed_phases)))
    };
    for (size, step) in [(2, 70), (3, 130), (4, 190)] {
        let (expected, _) =
            common(on_ranks(size, 4, &options, |_, options| solve(Solver::new(a.clone(), &options)).unwrap()));
        let folder = tempfile::tempdir().unwrap();
        let mut messages = step;
        let (found, resumed_phases) = loop {
            let outcomes = until_down(size, messages as u64, messages, &options, |_, options| {
                solve(Solver::create(a.clone(), &folder, Existing::Resume, &options?))
            });
            match outcomes.into_iter().collect::<oocldl::Result<Vec<_>>>() {
                Ok(results) => break common(results),
                Err(error) => assert!(error.to_string().contains("the network is down"), "{error}"),
            }
            messages += step;
        };
        assert!(found == expected && resumed_phases > 0 && messages > 2 * step, "{size} {messages}");
    }
}

#[test]
fn a_cancelled_job_is_resumed_by_as_many_ranks_and_by_no_others() {
    let (a, options) = problem();
    let b = right_hand_sides(&a, 1, 1);
    let options = options.clone().memory(least_for_ranks(&a, 3, &options));
    for fraction in [0.3, 0.9] {
        let folder = tempfile::tempdir().unwrap();
        let create = |size: usize, options: &Options, existing: Existing| {
            on_ranks(size, 5, options, |_, options| Solver::create(a.clone(), &folder, existing, &options))
        };
        let cancelled = create(3, &cancelling_at(fraction, &options), Existing::Refuse);
        assert!(cancelled.into_iter().all(|outcome| outcome.unwrap_err().kind() == ErrorKind::Cancelled));
        let before = files(&folder);
        for refused in [1, 2].into_iter().flat_map(|size| create(size, &options, Existing::Resume)) {
            assert!(refused.unwrap_err().to_string().contains("number of ranks at 3"));
        }
        assert!(has_files_of_ranks(folder.path()) && files(&folder) == before);
        assert!(
            create(3, &options, Existing::Resume).iter().all(|made| made.as_ref().unwrap().report().resumed_phases > 0)
        );
        let mut solver = Solver::<f64>::open(&folder, &options).unwrap();
        assert!(backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-12 && !has_files_of_ranks(folder.path()));
    }
}

#[test]
fn the_checkpoints_of_two_ranks_in_format_version_2_resume() {
    let a = laplacian(&[7, 7, 7], 0.7);
    let b = right_hand_sides(&a, 1, 1);
    let folder = copy_of(Path::new("tests/saved/version-2/ranks"));
    on_ranks(2, 7, &Options::new().block_width(8), |_, options| {
        let mut solver = Solver::create(a.clone(), &folder, Existing::Resume, &options).unwrap();
        assert!(solver.report().resumed_phases > 0 && backward_error(&a, &solver.solve(&b).unwrap(), &b) < 1e-14);
    });
}

#[test]
fn a_folder_that_the_ranks_do_not_share_is_refused_before_the_work() {
    let (a, options) = problem();
    let folders = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let message = common(on_ranks(2, 6, &options, |rank, options| {
        Solver::create(a.clone(), &folders[rank], Existing::Refuse, &options).unwrap_err().to_string()
    }));
    assert!(message.contains("on rank 1") && message.contains("all ranks must share one"), "{message}");
    assert!(folders.iter().all(|folder| files(folder).is_empty()));
}
