//! The command under `mpirun`, on this machine.
#![cfg(feature = "mpi")]

use serde_json::Value;
use std::path::Path;
use std::process::{Command, Output};

const OOCLDL: &str = env!("CARGO_BIN_EXE_oocldl");

/// Launchers that start or end at once race to make and to remove the session folder that they share, so each has its own.
fn launcher(folder: &Path) -> Command {
    let mut command = Command::new("mpirun");
    command.args(["--allow-run-as-root", "--oversubscribe", "--timeout", "600"]);
    command.env("OMPI_MCA_orte_tmpdir_base", folder).current_dir(folder);
    command
}

/// A rank for each list of words.
fn mpirun(folder: &Path, ranks: &[&str]) -> Output {
    let mut command = launcher(folder);
    command.args(["--mca", "btl", "self,vader"]);
    for (rank, words) in ranks.iter().enumerate() {
        command.args((rank > 0).then_some(":")).args(["-n", "1", OOCLDL]).args(words.split_whitespace());
    }
    command.output().unwrap()
}

fn folder_with_a_cube() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    json(&mpirun(folder.path(), &["generate laplacian 6 --output a.mtx --json"]));
    folder
}

#[test]
fn mpi_ranks_find_what_one_does() {
    let folder = folder_with_a_cube();
    let [one, two, three] = [1, 2, 3].map(|size| {
        let output = mpirun(
            folder.path(),
            &vec!["eigs a.mtx --interval 5.2 6.8 --memory 80MiB --threads 1 --output v.txt --json"; size],
        );
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        let values: Vec<f64> = serde_json::from_value(report["eigenvalues"].clone()).unwrap();
        let text = std::fs::read_to_string(folder.path().join("v.txt")).unwrap();
        let vectors = nalgebra::DMatrix::<f64>::from_row_iterator(
            216,
            values.len(),
            text.split_whitespace().map(|word| word.parse().unwrap()),
        );
        assert!(
            (vectors.transpose() * vectors - nalgebra::DMatrix::identity(values.len(), values.len())).amax() < 1e-10
        );
        assert!(report["ranks"] == size && report["memory"]["peak"].as_u64().unwrap() <= 80 << 20);
        values
    });
    for values in [two, three] {
        assert!(
            one.len() > 40 && values.len() == one.len() && values.iter().zip(&one).all(|(x, y)| (x - y).abs() < 1e-12)
        );
    }
}

#[test]
fn mpi_failure_of_one_rank_ends_the_job() {
    let (folder, good) = (folder_with_a_cube(), "eigs a.mtx --interval 1 2");
    for (bad, code, cause) in
        [("--store no/such/folder", 5, "on rank 1: cannot use"), ("--interval 1 3", 2, "ranks differ")]
    {
        let output = mpirun(folder.path(), &[good, &format!("{good} {bad}")]);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(code) && message.contains(cause), "{:?}: {message}", output.status);
    }
}

fn json(output: &Output) -> Value {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn mpi_ranks_share_a_factor_under_their_stated_budget_and_one_process_opens_it() {
    let folder = tempfile::tempdir().unwrap();
    let run = |words: &str, size: usize| json(&mpirun(folder.path(), &vec![&*format!("{words} --json"); size]));
    run("generate helmholtz 14 --output a.mtx", 2);
    let forecast = run("analyse a.mtx --threads 1 --block-width 16 --ranks 3", 1);
    assert_eq!(forecast["rank_forecasts"], run("analyse a.mtx --threads 1 --block-width 16", 3)["rank_forecasts"]);
    let least = forecast["rank_forecasts"][2]["minimum_memory"].as_u64().unwrap();
    let made = run(&format!("factor a.mtx --block-width 16 --save f --memory {least}"), 3);
    for rank in made["rank_reports"].as_array().unwrap() {
        assert!(rank["memory"]["peak"].as_u64().unwrap() <= least && rank["sent"].as_u64().unwrap() > 0);
        assert!(rank["flops"].as_f64().unwrap() < 0.45 * made["flops"].as_f64().unwrap());
    }
    for (words, size) in [("solve f", 1), ("solve f", 2), ("solve a.mtx", 4)] {
        let report = run(&format!("{words} --output x.txt"), size);
        assert!(report["ranks"] == size && report["inertia"] == made["inertia"]);
        let x = std::fs::read_to_string(folder.path().join("x.txt")).unwrap();
        assert!(
            x.lines().count() == 14usize.pow(3) && x.lines().all(|x| (x.parse::<f64>().unwrap() - 1.0).abs() < 1e-9)
        );
    }
    let lowest = 6.0 * (1.0 - (std::f64::consts::PI / 15.0).cos()) - 0.5;
    assert!((run("eigs a.mtx --sigma -1 -k 1", 2)["eigenvalues"][0].as_f64().unwrap() - lowest).abs() < 1e-12);
}

#[test]
fn mpi_full_disk_ends_the_job_with_its_cause_and_the_job_resumes() {
    let folder = tempfile::tempdir().unwrap();
    json(&mpirun(folder.path(), &["generate helmholtz 20 --output a.mtx --json"]));
    let factor = "factor a.mtx --block-width 16 --save f --resume --json";
    // No file of rank 1 may grow past 400 KiB, which is less than its part.
    let limited = format!("trap '' XFSZ; ulimit -f 800; exec {OOCLDL} {factor}");
    let mut command = launcher(folder.path());
    command.args(["--mca", "btl", "self,tcp", "--mca", "btl_tcp_if_include", "lo"]);
    command.args(["-n", "1", OOCLDL]).args(factor.split_whitespace()).args([":", "-n", "1", "sh", "-c", &limited]);
    let output = command.output().unwrap();
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(output.status.code() == Some(5), "{report}");
    assert!(report["error"]["message"].as_str().unwrap().contains("on rank 1"), "{report}");
    let resumed = json(&mpirun(folder.path(), &[factor; 2]));
    assert_eq!(
        resumed["determinant"],
        json(&mpirun(folder.path(), &["factor a.mtx --block-width 16 --json"; 2]))["determinant"]
    );
}

#[test]
fn mpi_failure_is_reported_once_even_if_the_others_wait_for_that_rank() {
    let folder = folder_with_a_cube();
    let good = "solve a.mtx --json";
    let cases = [
        ([good, "solve a.mtx --json --memory 1MiB"], 4),
        (["solve b.mtx --json"; 2], 3),
        (["solve a.mtx --json -o no/x.txt", good], 5),
    ];
    for (ranks, code) in cases {
        let output = mpirun(folder.path(), &ranks);
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!(output.status.code() == Some(code) && report["error"]["message"].is_string(), "{report}");
    }
}
