//! `eigs` under `mpirun`, on this machine.
#![cfg(feature = "mpi")]

use serde_json::Value;
use std::path::Path;
use std::process::{Command, Output};

const OOCLDL: &str = env!("CARGO_BIN_EXE_oocldl");

/// A rank for each list of words.
fn mpirun(folder: &Path, ranks: &[&str]) -> Output {
    let mut command = Command::new("mpirun");
    command.args(["--allow-run-as-root", "--oversubscribe", "--timeout", "600"]).current_dir(folder);
    for (rank, words) in ranks.iter().enumerate() {
        command.args((rank > 0).then_some(":")).args(["-n", "1", OOCLDL]).args(words.split_whitespace());
    }
    command.output().unwrap()
}

fn folder_with_a_cube() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    assert!(mpirun(folder.path(), &["generate laplacian 8 --output a.mtx"]).status.success());
    folder
}

#[test]
fn mpi_ranks_find_what_one_does() {
    let folder = folder_with_a_cube();
    let [one, two, three] = [1, 2, 3].map(|size| {
        let output = mpirun(
            folder.path(),
            &vec!["eigs a.mtx --interval 5.2 6.8 --memory 64MiB --threads 1 --output v.txt --json"; size],
        );
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        let values: Vec<f64> = serde_json::from_value(report["eigenvalues"].clone()).unwrap();
        let text = std::fs::read_to_string(folder.path().join("v.txt")).unwrap();
        let vectors = nalgebra::DMatrix::<f64>::from_row_iterator(
            512,
            values.len(),
            text.split_whitespace().map(|word| word.parse().unwrap()),
        );
        assert!(
            (vectors.transpose() * vectors - nalgebra::DMatrix::identity(values.len(), values.len())).amax() < 1e-10
        );
        assert!(report["ranks"] == size && report["memory"]["peak"].as_u64().unwrap() <= 64 << 20);
        values
    });
    for values in [two, three] {
        assert!(
            one.len() > 100 && values.len() == one.len() && values.iter().zip(&one).all(|(x, y)| (x - y).abs() < 1e-12)
        );
    }
}

#[test]
fn mpi_failure_of_one_rank_ends_the_job() {
    let (folder, good) = (folder_with_a_cube(), "eigs a.mtx --interval 1 2");
    for (bad, code, cause) in [("--store no/such/folder", 5, "error on rank 1"), ("--interval 1 3", 2, "ranks differ")]
    {
        let output = mpirun(folder.path(), &[good, &format!("{good} {bad}")]);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(code) && message.contains(cause), "{:?}: {message}", output.status);
    }
}
