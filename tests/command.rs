//! The command, run as a user runs it.
#![cfg(feature = "cli")]

use serde_json::Value;
use std::collections::HashMap;
use std::f64::consts::PI;
use std::fs;
use std::path::Path;
use std::process::{Command, Output, Stdio};
use tempfile::TempDir;

/// A folder to work in, with copies of the samples.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        for name in ["indefinite.mtx", "indefinite-rhs.mtx", "saddle.mtx", "singular.mtx"] {
            fs::copy(Path::new("matrices").join(name), desk.0.path().join(name)).unwrap();
        }
        fs::create_dir(desk.0.path().join("store")).unwrap();
        desk
    }

    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_oocldl"));
        command.args(words.split_whitespace()).current_dir(&self.0).env("TMPDIR", self.0.path().join("store"));
        command
    }

    fn run(&self, words: &str) -> Output {
        self.command(words).output().unwrap()
    }

    /// The JSON of a call that must exit with `code`.
    fn json(&self, code: i32, words: &str) -> Value {
        let output = self.run(&format!("{words} --json"));
        assert_eq!(output.status.code(), Some(code), "{words}: {}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    fn write(&self, name: &str, content: &str) {
        fs::write(self.0.path().join(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn assert_holds(&self, name: &str, expected: &[f64]) {
        let found: Vec<f64> = self.read(name).split_whitespace().map(|word| word.parse().unwrap()).collect();
        assert_eq!(found.len(), expected.len());
        assert!(found.iter().zip(expected).all(|(x, y)| (x - y).abs() < 1e-9), "{found:?}");
    }
}

fn laplacian_spectrum(sides: &[usize]) -> Vec<f64> {
    sides.iter().fold(vec![0.0], |sums, &side| {
        let axis = (1..=side).map(|k| 2.0 - 2.0 * (k as f64 * PI / (side + 1) as f64).cos());
        axis.flat_map(|value| sums.iter().map(move |sum| sum + value)).collect()
    })
}

fn inertia(report: &Value) -> [u64; 3] {
    ["positive", "negative", "zero"].map(|sign| report["inertia"][sign].as_u64().unwrap())
}

fn assert_shifted_laplacian(report: &Value, sides: &[usize], shift: f64) {
    let spectrum: Vec<f64> = laplacian_spectrum(sides).iter().map(|value| value - shift).collect();
    let negative = spectrum.iter().filter(|&&value| value < 0.0).count() as u64;
    assert_eq!(inertia(report), [spectrum.len() as u64 - negative, negative, 0]);
    assert_eq!(report["determinant"]["sign"], if negative.is_multiple_of(2) { 1 } else { -1 });
    let log_abs: f64 = spectrum.iter().map(|value| value.abs().ln()).sum();
    assert!((report["determinant"]["log_abs"].as_f64().unwrap() - log_abs).abs() < 1e-8 * log_abs.abs());
}

fn assert_has(report: &Value, keys: &str) {
    for key in keys.split_whitespace() {
        assert!(report.pointer(&format!("/{key}")).is_some_and(|value| !value.is_null()), "no {key} in {report}");
    }
}

#[test]
fn generated_grids_have_their_exact_spectra() {
    let desk = Desk::new();
    let grids: [(&str, &[usize], f64); 3] = [
        ("laplacian 6", &[6, 6, 6], 0.0),
        ("helmholtz 15x11", &[15, 11], 0.5),
        ("helmholtz 9x4x5 --shift 3.3", &[9, 4, 5], 3.3),
    ];
    for (grid, sides, shift) in grids {
        let made = desk.json(0, &format!("generate {grid} --output a.mtx.gz"));
        let report = desk.json(0, "solve a.mtx.gz --output x.txt");
        assert_eq!((&made["n"], &made["entries"]), (&report["n"], &report["entries"]));
        assert_shifted_laplacian(&report, sides, shift);
        assert!(report["backward_error"].as_f64().unwrap() <= 5e-15);
        desk.assert_holds("x.txt", &vec![1.0; sides.iter().product()]);
    }
}

#[test]
fn shifts_take_a_mass_matrix_and_either_sign() {
    let desk = Desk::new();
    desk.json(0, "generate laplacian 5x4 --output k.mtx");
    let diagonal: String = (1..=20).map(|i| format!("{i} {i} 2\n")).collect();
    desk.write("m.mtx", &format!("%%MatrixMarket matrix coordinate real symmetric\n20 20 20\n{diagonal}"));
    assert_shifted_laplacian(&desk.json(0, "factor k.mtx --shift -1e-3"), &[5, 4], -1e-3);
    assert_shifted_laplacian(&desk.json(0, "factor k.mtx --shift 1.6 --mass m.mtx"), &[5, 4], 3.2);
    let figure = &desk.json(4, "analyse k.mtx --shift 1.6 --mass m.mtx --memory 1MiB")["error"]["minimum_memory"];
    desk.json(0, &format!("analyse k.mtx --shift 1.6 --mass m.mtx --memory {figure}"));
}

#[test]
fn a_seed_fixes_a_random_matrix() {
    let desk = Desk::new();
    let [first, again, other] = [0, 0, 1].map(|seed| {
        desk.json(0, &format!("generate random 5 --seed {seed} --output a.mtx"));
        desk.read("a.mtx").lines().skip(3).collect::<Vec<_>>().join("\n")
    });
    assert!(first == again && first != other);
    assert!(first.starts_with("1 1 0.766621616427"), "{first}");
    assert!(desk.json(0, "solve a.mtx")["backward_error"].as_f64().unwrap() <= 5e-15);
}

#[test]
fn the_samples_have_their_stated_answers() {
    let desk = Desk::new();
    let report = desk.json(0, "solve indefinite.mtx --rhs indefinite-rhs.mtx --output x.txt");
    assert_eq!(inertia(&report), [2, 2, 0]);
    assert!((report["determinant"]["log_abs"].as_f64().unwrap() - 365f64.ln()).abs() < 1e-12);
    desk.assert_holds("x.txt", &[1.0, 1.0, 2.0, 1.0, 3.0, 1.0, 4.0, 1.0]);
    desk.write("order.txt", "6 5 4 3 2 1");
    desk.write("scale.txt", "1 2 4 1 2 4");
    assert_eq!(inertia(&desk.json(0, "factor saddle.mtx --ordering order.txt --scaling scale.txt")), [4, 2, 0]);
    let singular = desk.json(0, "factor singular.mtx");
    assert_eq!(inertia(&singular), [3, 0, 1]);
    assert_eq!(singular["determinant"], serde_json::json!({"sign": 0, "log_abs": null}));
}

#[test]
fn the_json_has_every_key_and_the_summary_reads_well() {
    let desk = Desk::new();
    assert_has(
        &desk.json(0, "solve saddle.mtx"),
        "n entries inertia/zero inertia_certain rank determinant/sign backward_error factor_entries flops \
         predicted_factor_entries predicted_flops delayed two_by_two perturbed precision ordering scaling kernel \
         out_of_core narrowed phases resumed_phases seconds/read seconds/analyse seconds/factor seconds/solve \
         seconds/refine seconds/total memory/budget io/read io/written warnings",
    );
    let keys = "n entries ordering predicted_factor_entries predicted_flops minimum_memory in_core_memory disk";
    assert_has(&desk.json(0, "analyze saddle.mtx"), keys);
    desk.json(0, "generate laplacian 20x20 --output a.mtx");
    let summary = String::from_utf8(desk.run("solve a.mtx").stdout).unwrap();
    for part in ["order 400, 1,160 entries", "400 positive, 0 negative, 0 zero", "backward error"] {
        assert!(summary.contains(part), "{summary}");
    }
}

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
fn the_stated_minimum_works_out_of_core_and_leaves_nothing() {
    let desk = Desk::new();
    desk.json(0, "generate helmholtz 30 --output a.mtx");
    let least = desk.json(0, "analyse a.mtx --threads 2")["minimum_memory"].as_u64().unwrap();
    let refused = desk.json(4, &format!("solve a.mtx --threads 2 --memory {}", least / 4));
    assert_has(&refused, "error/minimum_memory error/stage");
    let report = desk.json(0, &format!("solve a.mtx --threads 2 --memory {least} --store store"));
    assert_shifted_laplacian(&report, &[30, 30, 30], 0.5);
    assert!(report["out_of_core"] == true && report["io"]["written"] != 0);
    assert!(report["memory"]["peak"].as_u64().is_none_or(|peak| peak <= least), "{report}");
    assert_eq!(desk.0.path().join("store").read_dir().unwrap().count(), 0);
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
fn a_saved_factor_is_described_verified_and_solved_from() {
    let desk = Desk::new();
    let made = desk.json(0, "factor indefinite.mtx --save f --precision mixed");
    let described = desk.json(0, "info f --verify");
    ["n", "inertia", "determinant", "factor_entries", "precision"]
        .into_iter()
        .for_each(|key| assert_eq!(described[key], made[key]));
    desk.json(0, "solve f --rhs indefinite-rhs.mtx --output x.txt");
    desk.assert_holds("x.txt", &[1.0, 1.0, 2.0, 1.0, 3.0, 1.0, 4.0, 1.0]);
    assert!(desk.json(2, "factor saddle.mtx --save f")["error"]["message"].as_str().unwrap().contains("--overwrite"));
    desk.json(2, "solve f --shift 1");
    desk.json(0, "factor saddle.mtx --save f --overwrite");
    assert_eq!(desk.json(0, "info f")["n"], 6);
    ["info nowhere", "solve store", "factor saddle.mtx --save saddle.mtx"]
        .into_iter()
        .for_each(|call| drop(desk.json(5, call)));
}

#[cfg(unix)]
#[test]
fn a_signal_leaves_a_folder_that_resumes() {
    let desk = Desk::new();
    desk.json(0, "generate helmholtz 44 --output a.mtx");
    let call = "factor a.mtx --save f --memory 48MiB --threads 1 --kernel portable";
    let mut child = desk.command(call).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while !desk.0.path().join("f/oocldl.checkpoint").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    // SAFETY: it only sends a signal, to a child that has not been waited for.
    assert_eq!(unsafe { libc::kill(child.id() as i32, libc::SIGTERM) }, 0);
    assert_eq!(child.wait().unwrap().code(), Some(143));
    desk.json(5, "solve f");
    assert!(desk.json(0, &format!("{call} --resume"))["resumed_phases"].as_u64().unwrap() > 0);
    desk.json(0, "solve f");
}

#[test]
fn a_factor_answers_more_than_solves() {
    let desk = Desk::new();
    desk.write(
        "a.mtx",
        "%%MatrixMarket matrix coordinate real symmetric\n3 3 6\n1 1 2\n2 1 -1\n2 2 1\n2 2 1\n3 2 -1\n3 3 2\n",
    );
    desk.write("kept", "3\n1\n");
    assert_eq!(desk.json(0, "factor a.mtx --schur kept --output s.txt")["kept"], 2);
    desk.assert_holds("s.txt", &[1.5, -0.5, -0.5, 1.5]);
    desk.json(2, "factor a.mtx --schur kept");

    let report = desk.json(0, "solve a.mtx --condition --error-bounds --phase-fill 0.5");
    assert!(
        (report["condition"].as_f64().unwrap() - 8.0).abs() < 1e-12
            && report["forward_error_bound"].as_f64().unwrap() < 1e-13
    );
    assert!(report["duplicates"] == 1 && report["phase_reports"][0]["columns"] == 3);

    let report = desk
        .json(0, "factor a.mtx --shift 2 --null-space z.txt --condition --positive-definite --fall-back-to-indefinite");
    assert!(report["condition"].is_null() && inertia(&report) == [1, 1, 1]);
    let z: Vec<f64> = desk.read("z.txt").lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!([z[0].abs(), z[1], z[0] + z[2]], [1.0, 0.0, 0.0]);

    desk.json(0, "factor a.mtx --ordering natural --scaling none --export parts");
    assert!(
        desk.read("parts/L.mtx").contains("\n3 3 5\n1 1 1.0\n2 1 -0.5\n")
            && desk.read("parts/P.mtx").ends_with("1.0\n2.0\n3.0\n")
    );

    desk.json(0, "analyse a.mtx --save shape");
    desk.json(2, "analyse a.mtx --save shape");
    assert_shifted_laplacian(&desk.json(0, "solve a.mtx --shift 1.5 --analysis shape"), &[3], 1.5);
    desk.json(3, "solve saddle.mtx --analysis shape");

    desk.write("wide.mtx", &desk.read("a.mtx").replace("3 3 6", "3 3 7\n4 1 9"));
    desk.json(3, "factor wide.mtx");
    let report = desk.json(0, "factor wide.mtx --ignore-out-of-range");
    assert!(report["warnings"][0].as_str().unwrap().contains("left out") && report["entries"] == 5);
}

#[test]
fn eigenvalues_are_found_counted_and_written() {
    let desk = Desk::new();
    desk.json(0, "generate laplacian 12x11 --output a.mtx");
    let mut spectrum = laplacian_spectrum(&[12, 11]);
    spectrum.sort_by(f64::total_cmp);
    let inside = spectrum.iter().filter(|&&value| value <= 1.0).count();
    for (words, count) in [("--interval -1 1", inside), ("--sigma -0.5 -k 4", 4)] {
        let report = desk.json(0, &format!("eigs a.mtx {words} --output v.txt"));
        assert_has(&report, "residuals factorizations passes seconds memory io");
        let values = report["eigenvalues"].as_array().unwrap();
        assert!(
            values.len() == count && values.iter().zip(&spectrum).all(|(x, y)| (x.as_f64().unwrap() - y).abs() < 1e-12)
        );
        assert_eq!(desk.read("v.txt").split_whitespace().count(), 132 * count);
    }
    assert_eq!(desk.json(0, "eigs a.mtx --interval -1 1 --count-only")["count"], inside);
    assert_eq!(desk.json(0, "eigs a.mtx --mass a.mtx --interval 1 1 --count-only")["count"], 132);
    desk.json(6, "eigs indefinite.mtx --mass indefinite.mtx --interval 0 1");
    for words in ["", "--sigma 1", "--interval 1 0", "--interval 0 1 -k 3", "--sigma 1 -k 2 --count-only"] {
        desk.json(2, &format!("eigs a.mtx {words}"));
    }
}

#[test]
fn a_benchmark_has_a_row_for_every_run_and_its_text_stays_text() {
    let desk = Desk::new();
    desk.json(0, "generate helmholtz 24 --output =<b>\"a.mtx");
    let report = desk.json(0, "bench =<b>\"a.mtx absent.mtx --memory 28MiB,1G --threads 1,2 --preset taucs --no-refine --csv runs.csv --report runs.html");
    let runs = report["runs"].as_array().unwrap();
    assert!(runs.len() == 8 && runs[4..].iter().all(|run| run["error"].as_str().unwrap().contains("absent.mtx")));
    assert!(runs[1]["threads"] == 2 && runs[1]["bytes_written"] != 0 && runs[2]["bytes_written"] == 0);
    assert!(
        runs[0]["ordering"] == "dissection"
            && runs[0]["scaling"] == "none"
            && runs[0]["forecast_gflops"].as_f64().unwrap() > 0.0
    );
    assert_eq!(report["options"], "--no-refine --preset=taucs");
    assert!(desk.read("runs.csv").lines().nth(1).unwrap().starts_with("\"'=<b>\"\"a.mtx\",13824,"));
    assert!(
        desk.read("runs.html").contains("=&lt;b&gt;&quot;a.mtx: seconds to factor")
            && !desk.read("runs.html").contains("<b>")
    );
    desk.json(2, "solve saddle.mtx --memory 1,5G");
}

#[test]
fn compression_shows_in_the_json_the_summary_and_the_page() {
    let desk = Desk::new();
    desk.json(0, "generate helmholtz 18 --output a.mtx");
    let plain = desk.json(0, "factor a.mtx --block-width 14");
    let report = desk.json(0, "factor a.mtx --block-width 14 --compress 1e-5 --save a.factor --report page.html");
    assert_has(&report, "compression/tolerance compression/tiles compression/bytes_saved compression/flops_saved");
    assert!(plain["compression"].is_null() && report["factor_bytes"].as_u64() < plain["factor_bytes"].as_u64());
    assert!(desk.read("page.html").contains("Bytes kept") && desk.read("page.html").contains("low-rank tiles at 1e-5"));
    assert_eq!(desk.json(0, "info a.factor --verify")["compression"], report["compression"]);
    assert!(desk.json(0, "solve a.factor")["backward_error"].as_f64().unwrap() <= 5e-15);
    let rough = desk.json(0, "factor a.mtx --block-width 14 --compress 0.5");
    assert!(rough["inertia_certain"] == true && rough["inertia"] == plain["inertia"] && rough["factorizations"] != 1);
    desk.json(2, "solve a.mtx --compress 2");
}

#[test]
fn every_verb_has_a_page_even_when_it_fails() {
    let desk = Desk::new();
    desk.json(0, "generate random 24 --output <i>.mtx");
    let cases = [
        (
            0,
            "solve <i>.mtx --memory 28MiB",
            "as given|after ordering|coloured by phase|>budget<|The store|Delayed|Convergence",
        ),
        (0, "analyse <i>.mtx", "after ordering|The tree|Threads|>thread 0<"),
        (0, "eigs saddle.mtx --interval -9 9", "The spectrum|Residuals"),
        (6, "factor <i>.mtx --positive-definite", "error: the matrix is not positive definite"),
    ];
    for (code, words, parts) in cases {
        let report = desk.json(code, &format!("{words} --report page.html"));
        let page = desk.read("page.html");
        assert!(
            parts.split('|').all(|part| page.contains(part)) && !page.contains("<i>") && !page.contains("NaN"),
            "{words}"
        );
        assert!(report["memory"]["peak"].as_u64() <= report["memory"]["budget"].as_u64());
    }
    assert!(String::from_utf8_lossy(&desk.run("completions bash").stdout).contains("--null-space"));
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

#[test]
fn a_run_that_nearly_fits_says_so() {
    let desk = Desk::new();
    desk.json(0, "generate laplacian 30 --output a.mtx");
    let in_core = desk.json(0, "analyse a.mtx")["in_core_memory"].as_u64().unwrap();
    let advice =
        |memory: u64| desk.json(0, &format!("solve a.mtx --memory {memory}"))["advice"].as_str().map(String::from);
    assert!(advice(in_core * 76 / 100).unwrap().contains("stay in core") && advice(in_core).is_none());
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
fn a_matrix_of_order_zero_has_empty_solutions() {
    let desk = Desk::new();
    desk.write("a.mtx", "%%MatrixMarket matrix coordinate real symmetric\n0 0 0\n");
    desk.write("b.mtx", "%%MatrixMarket matrix array real general\n0 2\n");
    for name in ["x.mtx", "x.npy", "x.npz", "x.mat"] {
        desk.json(0, &format!("solve a.mtx --rhs b.mtx --output {name}"));
        desk.json(0, &format!("solve a.mtx --rhs {name} --output y.csv"));
        assert_eq!(desk.read("y.csv"), "");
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

#[test]
fn a_trace_has_each_task_once_and_after_those_that_it_waited_for() {
    let desk = Desk::new();
    desk.json(0, "generate random 24 --output a.mtx");
    let report = desk.json(0, "solve a.mtx --memory 28MiB --threads 3 --trace run.json --report page.html");
    assert_eq!(report["out_of_core"], true);
    let trace: Value = serde_json::from_str(&desk.read("run.json")).unwrap();
    let tasks = trace["traceEvents"].as_array().unwrap();
    let nanoseconds = |task: &Value, key: &str| (1000.0 * task[key].as_f64().unwrap()).round() as u64;
    let start = |task: &Value| nanoseconds(task, "ts");
    let end = |task: &Value| start(task) + nanoseconds(task, "dur");

    let by_id: HashMap<u64, &Value> = tasks.iter().map(|task| (task["args"]["id"].as_u64().unwrap(), task)).collect();
    assert_eq!(by_id.len(), tasks.len());
    let mut lanes: HashMap<u64, Vec<&Value>> = HashMap::new();
    for task in tasks {
        assert!(task["ph"] == "X" && report["seconds"][task["cat"].as_str().unwrap()].is_number(), "{task}");
        for earlier in task["args"]["after"].as_array().unwrap() {
            assert!(end(by_id[&earlier.as_u64().unwrap()]) <= start(task), "{task}");
        }
        lanes.entry(task["tid"].as_u64().unwrap()).or_default().push(task);
    }
    assert_eq!(tasks.iter().filter(|task| task["args"]["after"][0].is_null()).count(), 1);
    assert!(lanes.len() > 1);
    for lane in lanes.values_mut() {
        lane.sort_by_key(|task| (start(task), end(task)));
        assert!(lane.windows(2).all(|pair| end(pair[0]) <= start(pair[1])));
    }
    assert!(desk.read("page.html").contains(">disk 0<"));
}
