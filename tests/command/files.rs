//! Inputs and outputs.

use crate::desk::{Desk, assert_shifted_laplacian};
use serde_json::Value;
use std::fs;
use std::path::Path;

#[test]
fn complex_files_are_told_from_their_content() {
    let desk = Desk::new();
    let matrix =
        |kind: &str| format!("%%MatrixMarket matrix coordinate complex {kind}\n2 2 3\n1 1 2 0\n2 1 0 1\n2 2 -1 0\n");
    desk.write("s.mtx", &matrix("symmetric"));
    desk.write("h.mtx", &matrix("hermitian"));
    let symmetric = desk.json(0, "solve s.mtx --precision mixed");
    assert!(symmetric["inertia"].is_null() && symmetric["precision"] == "single");
    assert!((symmetric["determinant"]["sign"][0].as_f64().unwrap() + 1.0).abs() < 1e-6);
    let hermitian = desk.json(0, "factor h.mtx");
    assert_eq!(hermitian["inertia"]["negative"], 1);
    assert!((hermitian["determinant"]["log_abs"].as_f64().unwrap() - 3f64.ln()).abs() < 1e-12);

    desk.write("r.mtx", "%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 2\n");
    desk.write("b.txt", "2+4j\n6\n");
    assert_eq!(desk.json(0, "solve r.mtx --rhs b.txt --output x.mtx")["inertia"]["positive"], 1);
    let numbers: Vec<f64> =
        desk.read("x.mtx").lines().skip(2).flat_map(str::split_whitespace).map(|word| word.parse().unwrap()).collect();
    assert_eq!(numbers, [3.0, 0.0, 1.0, 2.0]);
}

#[test]
fn standard_input_takes_any_format() {
    let desk = Desk::new();
    for (file, words) in [
        ("bars.rse", "solve - --output x.txt"),
        ("formats/complex.npz", "factor -"),
        ("formats/two.mat", "factor - --member M"),
    ] {
        let output =
            desk.command(words).stdin(fs::File::open(Path::new("matrices").join(file)).unwrap()).output().unwrap();
        assert!(output.status.success(), "{file}: {}", String::from_utf8_lossy(&output.stderr));
    }
    desk.assert_holds("x.txt", &[1.0; 3]);
}

#[cfg(unix)]
#[test]
fn no_output_replaces_an_input_or_another_output() {
    let desk = Desk::new();
    let folder = desk.0.path();
    std::os::unix::fs::symlink("saddle.mtx", folder.join("soft.mtx")).unwrap();
    std::os::unix::fs::symlink("new.txt", folder.join("dangling.txt")).unwrap();
    fs::hard_link(folder.join("saddle.mtx"), folder.join("hard.mtx")).unwrap();
    fs::copy(folder.join("saddle.mtx"), folder.join("store/D.mtx")).unwrap();
    fs::copy("matrices/formats/two.mat", folder.join("two.mat")).unwrap();
    desk.write("list.txt", "6 5 4 3 2 1");
    desk.json(0, "factor saddle.mtx --save f");
    let before = desk.read("saddle.mtx");
    for words in [
        "solve saddle.mtx --output store/../saddle.mtx",
        "solve saddle.mtx --output soft.mtx",
        "solve soft.mtx --output hard.mtx",
        "solve two.mat:K --output two.mat",
        "solve indefinite.mtx --rhs indefinite-rhs.mtx --output indefinite-rhs.mtx",
        "solve saddle.mtx --ordering list.txt --report list.txt",
        "solve f --output f/oocldl.manifest",
        "solve saddle.mtx --output new.txt --report dangling.txt",
        "factor saddle.mtx --schur list.txt --output list.txt",
        "factor saddle.mtx --schur list.txt --output new.txt --null-space ./new.txt",
        "factor store/D.mtx --export store",
        "factor saddle.mtx --save new --null-space new",
        "eigs indefinite.mtx --mass saddle.mtx --sigma 0 -k 1 --output saddle.mtx",
        "bench indefinite.mtx saddle.mtx --csv saddle.mtx",
    ] {
        assert!(desk.json(2, words)["error"]["message"].as_str().unwrap().contains("would overwrite"), "{words}");
    }
    let mut piped = desk.command("solve - --output saddle.mtx");
    assert_eq!(
        piped.stdin(fs::File::open(folder.join("saddle.mtx")).unwrap()).output().unwrap().status.code(),
        Some(2)
    );
    assert_eq!(desk.read("saddle.mtx"), before);
    desk.json(0, "solve f --output f/x.txt --report /dev/null");
    desk.json(0, "solve saddle.mtx --output dangling.txt");
    desk.assert_holds("new.txt", &[1.0; 6]);
}

#[cfg(windows)]
#[test]
fn no_output_replaces_an_input_or_another_output() {
    let desk = Desk::new();
    let folder = desk.0.path();
    fs::hard_link(folder.join("saddle.mtx"), folder.join("hard.mtx")).unwrap();
    for words in [
        r"solve saddle.mtx --output store\..\SADDLE.mtx",
        "solve saddle.mtx --output hard.mtx",
        "solve saddle.mtx --output new.txt --report NEW.txt",
    ] {
        assert!(desk.json(2, words)["error"]["message"].as_str().unwrap().contains("would overwrite"), "{words}");
    }
    let mut piped = desk.command("solve - --output saddle.mtx");
    piped.stdin(fs::File::open(folder.join("saddle.mtx")).unwrap());
    assert_eq!(piped.output().unwrap().status.code(), Some(2));
    desk.json(0, "solve saddle.mtx --output NUL --report NUL");
}

#[test]
fn an_output_is_what_its_name_says() {
    let desk = Desk::new();
    for (name, magic) in [("a.mat", "MATLAB 5.0"), ("a.npz", "PK")] {
        desk.json(0, &format!("generate helmholtz 5x4 --output {name}"));
        assert!(fs::read(desk.0.path().join(name)).unwrap().starts_with(magic.as_bytes()));
        assert_shifted_laplacian(&desk.json(0, &format!("factor {name}")), &[5, 4], 0.5);
    }
    desk.json(0, "solve indefinite.mtx --rhs indefinite-rhs.mtx --output x.csv --trace run.json");
    assert!(serde_json::from_str::<Value>(&desk.read("run.json")).is_ok());
    assert!(desk.read("x.csv").lines().all(|line| line.split(',').count() == 2));
    for words in ["solve a.mat --output x.zst", "solve a.mat --report x.mat", "generate laplacian 3 --output a.npy"] {
        assert!(desk.json(2, words)["error"]["message"].as_str().unwrap().contains("cannot be written as"), "{words}");
    }
}

#[test]
fn a_dash_is_standard_output() {
    let desk = Desk::new();
    let made = desk.run("generate laplacian 3x2 --output -");
    desk.write("a.mtx", &String::from_utf8(made.stdout).unwrap());
    let solved = desk.run("solve a.mtx --output -");
    desk.write("x.txt", &String::from_utf8(solved.stdout).unwrap());
    desk.assert_holds("x.txt", &[1.0; 6]);
    assert!(String::from_utf8_lossy(&solved.stderr).contains("backward error"));
    desk.json(2, "solve a.mtx --output -");
    for words in ["solve a.mtx --output - --report -", "factor a.mtx --save -"] {
        assert_eq!(desk.run(words).status.code(), Some(2), "{words}");
    }
    assert!(!desk.0.path().join("-").exists());
}

#[test]
fn triplets_take_their_order_from_the_other_matrix() {
    let desk = Desk::new();
    desk.write("long.txt", "1 1 2.0\n2 2 3.0\n3 3 5.0\n4 4 7.0\n");
    desk.write("short.txt", "1 1 0.5\n2 2 1.5\n");
    for words in ["long.txt --mass short.txt", "short.txt --mass long.txt"] {
        let report = desk.json(0, &format!("factor {words} --shift 1"));
        assert!((report["determinant"]["log_abs"].as_f64().unwrap() - 78.75f64.ln()).abs() < 1e-12);
        assert!(report["warnings"][0].as_str().unwrap().starts_with("short.txt"));
    }
}
