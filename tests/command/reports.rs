//! The JSON, the summary, pages, traces and benchmarks.

use crate::desk::{Desk, assert_has};
use serde_json::Value;
use std::collections::HashMap;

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
fn a_benchmark_has_a_row_for_every_run_and_its_text_stays_text() {
    let desk = Desk::new();
    // Windows allows fewer characters in a name.
    let [name, in_csv, in_html] = match cfg!(windows) {
        true => ["=&a.mtx", "'=&a.mtx", "=&amp;a.mtx"],
        false => ["=<b>\"a.mtx", "'=<b>\"\"a.mtx", "=&lt;b&gt;&quot;a.mtx"],
    };
    desk.json(0, &format!("generate helmholtz 24 --output {name}"));
    let report = desk.json(0, &format!("bench {name} absent.mtx --memory 28MiB,1G --threads 1,2 --preset taucs --no-refine --csv runs.csv --report runs.html"));
    let runs = report["runs"].as_array().unwrap();
    assert!(runs.len() == 8 && runs[4..].iter().all(|run| run["error"].as_str().unwrap().contains("absent.mtx")));
    assert!(runs[1]["threads"] == 2 && runs[1]["bytes_written"] != 0 && runs[2]["bytes_written"] == 0);
    assert!(
        runs[0]["ordering"] == "dissection"
            && runs[0]["scaling"] == "none"
            && runs[0]["forecast_gflops"].as_f64().unwrap() > 0.0
    );
    assert_eq!(report["options"], "--no-refine --preset=taucs");
    assert!(desk.read("runs.csv").lines().nth(1).unwrap().starts_with(&format!("\"{in_csv}\",13824,")));
    assert!(
        desk.read("runs.html").contains(&format!("{in_html}: seconds to factor"))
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
    let name = if cfg!(windows) { "i.mtx" } else { "<i>.mtx" };
    desk.json(0, &format!("generate random 24 --output {name}"));
    let cases = [
        (
            0,
            "solve MATRIX --memory 28MiB",
            "as given|after ordering|coloured by phase|■</b> 1<|>budget<|The store|Delayed|Convergence",
        ),
        (0, "analyse MATRIX", "after ordering|The tree|Threads|>thread 0<"),
        (0, "eigs saddle.mtx --interval -9 9", "The spectrum|Residuals"),
        (6, "factor MATRIX --positive-definite", "error: the matrix is not positive definite"),
    ];
    for (code, words, parts) in cases {
        let report = desk.json(code, &format!("{} --report page.html", words.replace("MATRIX", name)));
        let page = desk.read("page.html");
        assert!(
            parts.split('|').all(|part| page.contains(part)) && !page.contains("<i>") && !page.contains("NaN"),
            "{words}"
        );
        desk.assert_within_budget(&report);
    }
    assert!(String::from_utf8_lossy(&desk.run("completions bash").stdout).contains("--null-space"));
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
