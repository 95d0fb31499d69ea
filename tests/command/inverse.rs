//! The verb `inverse`. Entry (i, j) of the inverse of tridiag(−1, 2, −1) is j·(n + 1 − i)/(n + 1), for i ≥ j from 1.

use crate::desk::{Desk, assert_has};

const N: usize = 40;

fn desk_with_a_string() -> Desk {
    let desk = Desk::new();
    let entries: String = (1..N).map(|i| format!("{i} {i} 2\n{} {i} -1\n", i + 1)).collect();
    desk.write(
        "a.mtx",
        &format!("%%MatrixMarket matrix coordinate real symmetric\n{N} {N} {}\n{entries}{N} {N} 2\n", 2 * N - 1),
    );
    desk
}

fn exact(row: usize, column: usize) -> f64 {
    (column * (N + 1 - row)) as f64 / (N + 1) as f64
}

/// The places in a Matrix Market file, whose values are checked.
fn places(desk: &Desk, name: &str) -> Vec<[usize; 2]> {
    let text = desk.read(name);
    let entries = text.lines().filter(|line| !line.starts_with('%')).skip(1);
    let checked = |line: &str| {
        let words: Vec<&str> = line.split_whitespace().collect();
        let [row, column] = [0, 1].map(|place| words[place].parse().unwrap());
        assert!((words[2].parse::<f64>().unwrap() - exact(row, column)).abs() < 1e-11, "{line}");
        [row, column]
    };
    entries.map(checked).collect()
}

#[test]
fn the_diagonal_comes_from_a_matrix_or_a_saved_factor() {
    let desk = desk_with_a_string();
    desk.json(0, "factor a.mtx --save a.factor");
    for source in ["a.mtx", "a.factor"] {
        let report = desk.json(0, &format!("inverse {source} --diagonal --output d.txt --report page.html"));
        assert_has(&report, "seconds/inverse checked_entries solved_columns output");
        assert!(report["inverse_error"].as_f64().unwrap() < 1e-12 && desk.read("page.html").contains("<th>inverse"));
        desk.assert_holds("d.txt", &(1..=N).map(|i| exact(i, i)).collect::<Vec<_>>());
    }
}

#[test]
fn entries_are_those_of_the_matrix_or_of_a_list() {
    let desk = desk_with_a_string();
    desk.json(0, "inverse a.mtx --pattern --output z.mtx");
    assert_eq!(places(&desk, "z.mtx").len(), 2 * N - 1);

    desk.write("list.mtx", &format!("%%MatrixMarket matrix coordinate pattern general\n{N} {N} 3\n1 {N}\n7 7\n30 2\n"));
    desk.json(0, "factor a.mtx --ordering natural --merge-threshold 1 --save a.factor");
    for source in ["a.mtx", "a.factor"] {
        let report = desk.json(0, &format!("inverse {source} --entries list.mtx --output z.mtx"));
        assert_eq!(places(&desk, "z.mtx"), [[N, 1], [30, 2], [7, 7]]);
        assert!(source == "a.mtx" || report["solved_columns"] == 2);
    }
}

#[test]
fn what_cannot_be_inverted_is_refused_and_leaves_no_file() {
    let desk = desk_with_a_string();
    let cases = [
        (6, "singular.mtx --diagonal", "singular"),
        (3, "a.mtx --entries saddle.mtx", "order"),
        (2, "a.mtx --diagonal --pattern", "--pattern"),
    ];
    for (code, words, cause) in cases {
        let report = desk.json(code, &format!("inverse {words} --output z.mtx"));
        assert!(report["error"]["message"].as_str().unwrap().contains(cause), "{report}");
        assert!(!desk.0.path().join("z.mtx").exists());
    }
}
