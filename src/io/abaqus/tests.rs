use crate::error::Result;
use crate::io::{ReadLimits, read_matrix};
use crate::matrix::SymmetricMatrix;
use crate::options::Options;
use tempfile::NamedTempFile;

/// With a line for each part between bars.
fn file(lines: &str) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, lines.replace('|', "\n")).unwrap();
    file
}

fn read(file: &NamedTempFile, options: &Options) -> Result<SymmetricMatrix<f64>> {
    read_matrix(file.path(), &ReadLimits { options, admit: &|_| Ok(None) })
}

fn triplets(lines: &str) -> Vec<(usize, usize, f64)> {
    read(&file(lines), &Options::new()).unwrap_or_else(|error| panic!("{lines}: {error}")).triplets().unwrap()
}

const STIFFNESS: &str = "70,6, 70,6, 4.5|70,6, 9,2, -1.5|9,2, 9,2, 3|-1,1, 9,2, 0.5|-1,1, -1,1, 2|70,1, 70,1, 7";

#[test]
fn unknowns_ascend_by_node_and_then_by_degree_of_freedom() {
    let spellings = [
        STIFFNESS.into(),
        format!("** Assembled matrix|*MATRIX, TYPE=STIFFNESS|{STIFFNESS}"),
        format!("node,dof,node,dof,value|{STIFFNESS}"),
        STIFFNESS.replace(',', " "),
        STIFFNESS.replace(',', ";").replace('.', ","),
    ];
    for lines in spellings {
        assert_eq!(triplets(&lines), [(0, 0, 2.0), (1, 0, 0.5), (1, 1, 3.0), (3, 1, -1.5), (2, 2, 7.0), (3, 3, 4.5)]);
    }
}

#[test]
fn many_unknowns_come_in_any_order() {
    let mut nodes: Vec<usize> = (0..5000).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut nodes);
    let lines: String = nodes.iter().map(|k| format!("{0},3,{0},1,{k}.5|", 7 * k + 100)).collect();
    assert_eq!(triplets(&lines), (0..5000).map(|k| (2 * k + 1, 2 * k, k as f64 + 0.5)).collect::<Vec<_>>());
}

#[test]
fn a_pair_of_matrices_has_the_unknowns_of_both() {
    let options = Options::new();
    let stiffness_file = file(STIFFNESS);
    let stiffness = read(&stiffness_file, &options).unwrap();
    let short = read(&file("9,2,9,2,0.25|70,6,70,6,0.75"), &options.clone().numbered_like(&stiffness)).unwrap();
    assert_eq!(short.triplets().unwrap(), [(1, 1, 0.25), (3, 3, 0.75)]);
    assert!(stiffness.shifted(1.0, Some(&short)).is_ok());

    let other_file = file("9,1,9,1,1|9,2,9,2,2|70,1,70,1,3|70,6,70,6,4");
    let alone = read(&other_file, &options).unwrap();
    assert!(stiffness.shifted(1.0, Some(&alone)).unwrap_err().to_string().contains("numbered_like"));
    let other = read(&other_file, &options.clone().numbered_like(&stiffness)).unwrap();
    let widened = read(&stiffness_file, &options.numbered_like(&other)).unwrap();
    assert_eq!(widened.shifted(1.0, Some(&other)).unwrap().multiply(&[1.0; 5]).unwrap(), [2.5, -1.0, 0.0, 4.0, -1.0]);
}

#[test]
fn a_dense_matrix_of_order_five_stays_one() {
    assert_eq!(triplets(&"1 1 1 1 1|".repeat(5)).len(), 15);
    let unsymmetric = file("9 1 2 1 1|1 9 1 1 1|1 1 9 1 1|1 1 1 9 1|1 1 1 1 9");
    assert!(read(&unsymmetric, &Options::new()).unwrap_err().to_string().contains("symmetric"));
}

#[test]
fn faults_are_named_with_their_line() {
    for (line, cause) in [
        ("9 2 9 2", "expected node"),
        ("9,2,9,2,1,1", "expected node"),
        ("9,0,9,2,1", "degree of freedom"),
        ("9.5,2,9,2,1", "node"),
        ("9,2,,2,1", "empty"),
        ("l,2,9,2,1", "a number"),
        ("#N/A,2,9,2,1", "a number"),
        ("*****,2,9,2,1", "a number"),
        ("9,2,9,2,NaN", "not finite"),
    ] {
        for (lines, place) in [(format!("{STIFFNESS}|{line}"), "line 7"), (format!("{line}|{STIFFNESS}"), "line 1")] {
            let message = read(&file(&lines), &Options::new()).unwrap_err().to_string();
            assert!(message.contains(place) && message.contains(cause), "{message}");
        }
    }
}
