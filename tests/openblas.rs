//! The kernel `openblas` from end to end, and its refusal by a build without the feature.
#![cfg(feature = "cli")]

#[cfg(feature = "openblas")]
#[allow(dead_code)]
#[path = "library/problems.rs"]
mod problems;

use serde_json::Value;
use std::path::Path;
use std::process::Command;

/// The exit code and the report of the command, run in `folder`.
fn run(folder: &Path, line: &str) -> (Option<i32>, Value) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_oocldl"));
    let output = command.current_dir(folder).args(line.split(' ')).arg("--json").output().unwrap();
    (output.status.code(), serde_json::from_slice(&output.stdout).unwrap())
}

#[cfg(not(feature = "openblas"))]
#[test]
fn a_build_without_the_feature_refuses_the_kernel() {
    let folder = tempfile::tempdir().unwrap();
    run(folder.path(), "generate helmholtz 3 --output a.mtx");
    let (code, report) = run(folder.path(), "solve a.mtx --kernel openblas");
    assert_eq!(code, Some(2));
    assert!(report["error"]["message"].as_str().unwrap().contains("--features openblas"));

    let a = oocldl::SymmetricMatrix::from_triplets(1, [(0, 0, 1.0)]).unwrap();
    assert!(oocldl::Solver::new(a, &oocldl::Options::new().kernel(oocldl::Kernel::OpenBlas)).is_err());
}

#[cfg(feature = "openblas")]
mod with_openblas {
    use super::problems::*;
    use super::run;
    use oocldl::{Kernel, Options, Solver};

    /// Solves in core and under the least budget, and returns the solution in core.
    fn check(a: &Matrix, options: &Options, negative: usize) -> Vec<f64> {
        let (b, options) = (right_hand_sides(a, 2, 1), options.clone().kernel(Kernel::OpenBlas));
        let [in_core, _] = [(options.clone(), false), (at_minimum(a, &options), true)].map(|(options, out_of_core)| {
            let mut solver = Solver::new(a.clone(), &options).unwrap();
            let x = solver.solve(&b).unwrap();
            assert!(backward_error(a, &x, &b) < 1e-14);
            assert_eq!(solver.inertia().unwrap().negative, negative);
            assert_eq!((solver.report().kernel, solver.report().out_of_core), (Kernel::OpenBlas, out_of_core));
            x
        });
        in_core
    }

    #[test]
    fn a_grid_is_solved_in_core_and_out_of_core() {
        let (sides, shift) = ([26, 24, 22], 1.1);
        let a = laplacian(&sides, shift);
        let negative = laplacian_eigenvalues(&sides, shift).into_iter().filter(|&value| value < 0.0).count();
        let mut built_in = Solver::new(a.clone(), &Options::new()).unwrap();
        assert_ne!(built_in.report().kernel, Kernel::OpenBlas);
        let expected = built_in.solve(&right_hand_sides(&a, 2, 1)).unwrap();
        for threads in [1, 3] {
            let x = check(&a, &Options::new().threads(threads), negative);
            assert!(x.iter().zip(&expected).all(|(x, expected)| (x - expected).abs() < 1e-8));
        }
    }

    #[test]
    fn delayed_columns_are_updated_in_windows() {
        let a = far_partners(3, 16);
        check(&a, &Options::new().ordering(oocldl::Ordering::Natural).threads(2), a.n() / 2);
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn the_command_stays_within_its_least_budget() {
        let folder = tempfile::tempdir().unwrap();
        run(folder.path(), "generate helmholtz 28 --output a.mtx");
        let call = "a.mtx --kernel openblas --threads 2";
        let least = run(folder.path(), &format!("analyse {call}")).1["minimum_memory"].as_u64().unwrap();
        let (code, report) = run(folder.path(), &format!("solve {call} --memory {least}"));
        assert_eq!((code, &report["kernel"], &report["out_of_core"]), (Some(0), &"openblas".into(), &true.into()));
        assert!(report["memory"]["peak"].as_u64().unwrap() <= least, "{report}");
    }
}
