//! Exit codes and messages.

use crate::desk::{Desk, assert_has};
use std::process::Stdio;

#[test]
fn each_failure_has_its_exit_code_and_names_its_cause() {
    let desk = Desk::new();
    desk.write("bad.mtx", &desk.read("indefinite.mtx").replace("2 2 -3", "2 2 x"));
    let failures = [
        (2, "usage", "solve", "MATRIX"),
        (2, "usage", "solve saddle.mtx --memory lots", "96MiB"),
        (2, "usage", "solve saddle.mtx --ordering best", "best"),
        (2, "usage", "solve saddle.mtx --threshold -1", "threshold"),
        (2, "usage", "solve saddle.mtx --mass saddle.mtx", "--shift"),
        (2, "usage", "generate laplacian 2000 --output a.mtx", "at most"),
        (3, "input", "solve missing.mtx", "missing.mtx"),
        (3, "input", "solve bad.mtx", "bad.mtx, line 7"),
        (3, "input", "solve saddle.mtx --rhs indefinite-rhs.mtx", "order 6"),
        (3, "input", "solve saddle.mtx --shift 1 --mass singular.mtx", "order 4"),
        (4, "budget", "solve saddle.mtx --memory 1KiB", "budget"),
        (5, "storage", "solve saddle.mtx --output missing/x.npy", "missing/x.npy"),
        (5, "storage", "generate laplacian 3 --output store", "store"),
        (6, "numerical", "factor saddle.mtx --positive-definite", "positive definite"),
        (6, "numerical", "factor singular.mtx --refuse-singular", "singular"),
    ];
    for (code, kind, words, cause) in failures {
        let error = &desk.json(code, words)["error"];
        assert!(error["kind"] == kind && error["message"].as_str().unwrap().contains(cause), "{words}: {error}");
        let plain = desk.run(words);
        assert!(plain.status.code() == Some(code) && String::from_utf8_lossy(&plain.stderr).contains(cause), "{words}");
    }
}

#[test]
fn a_missed_tolerance_keeps_the_report_and_the_solution() {
    let desk = Desk::new();
    desk.write("b.txt", "1\n1\n1\n1\n");
    let report = desk.json(6, "solve singular.mtx --rhs b.txt --output x.txt");
    assert_has(&report, "error/message backward_error inertia");
    assert_eq!(desk.read("x.txt").lines().count(), 4);
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let desk = Desk::new();
    for words in
        ["solve saddle.mtx", "solve saddle.mtx --json", "solve saddle.mtx -o -", "generate random 9 -o -", "--help"]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert!(desk.command(words).stdout(writer).stderr(Stdio::null()).status().unwrap().success(), "{words}");
    }
}

#[test]
#[cfg(not(feature = "mpi"))]
fn a_build_without_mpi_refuses_a_launcher_unless_each_rank_is_alone() {
    let desk = Desk::new();
    for (variable, value) in [("OMPI_COMM_WORLD_SIZE", "4"), ("PMIX_RANK", "0")] {
        let run = |words: &str| desk.command(words).env(variable, value).output().unwrap();
        let refused = run("solve saddle.mtx --output refused.txt");
        assert!(refused.status.code() == Some(2) && String::from_utf8_lossy(&refused.stderr).contains("no MPI"));
        assert!(!desk.0.path().join("refused.txt").exists());
        assert!(run("solve saddle.mtx --alone --output x.txt").status.success());
        desk.assert_holds("x.txt", &[1.0; 6]);
    }
}
