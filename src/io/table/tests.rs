use crate::error::Result;
use crate::io::{DenseReader, Run, read_ordering, read_scaling, read_variables};
use crate::options::Ordering;

/// With a line for each part between bars.
fn file(lines: &str) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, lines.replace('|', "\n").replace('\'', "\"") + "\n").unwrap();
    file
}

/// Row by row.
fn right_hand_sides(lines: &str, n: usize) -> Result<Vec<f64>> {
    let file = file(lines);
    let mut reader = DenseReader::right_hand_sides(file.path(), n)?;
    let width = reader.columns();
    let mut values = vec![0.0; n * width];
    reader.visit(0..width, &mut |run: Run<f64>| run.for_each(|i, j, value| values[i * width + j] += value))?;
    Ok(values)
}

#[test]
fn headers_and_labels_are_left_out() {
    let two_columns = [
        "0,1|1.5,-2.0|0.25,4.0|3.0,7.5",
        "1 2|1.5 -2|0.25 4|3 7.5",
        "'0','1'|'1.5','-2.0'|'0.25','4.0'|'3.0','7.5'",
        ",0,1|0,1.5,-2.0|1,0.25,4.0|2,3.0,7.5",
        ",10,20|7,1.5,-2.0|3,0.25,4.0|5,3.0,7.5",
        ",a,b|2024-01-01,1.5,-2.0|2024-01-02,0.25,4.0|2024-01-03,3.0,7.5",
        ";0;1|0;1,5;-2,0|1;0,25;4,0|2;3,0;7,5",
        ",0,1|0,'1,5','-2,0'|1,'0,25','4,0'|2,'3,0','7,5'",
        "\t0\t1|0\t1.5\t-2.0|1\t0.25\t4.0|2\t3.0\t7.5",
        "0,1|0,1.5,-2.0|1,0.25,4.0|2,3.0,7.5",
        "node,0,1|0,1.5,-2.0|1,0.25,4.0|2,3.0,7.5",
        "name,0,1|u,1.5,-2.0|v,0.25,4.0|w,3.0,7.5",
        "Unnamed: 0,a,b|0,1.5,-2.0|1,0.25,4.0|2,3.0,7.5",
        "first node\t1.5\t-2|second node\t0.25\t4|third node\t3\t7.5",
        "'','V1','V2'|'1',1.5,-2|'2',0.25,4|'3',3,7.5",
        "'';'V1';'V2'|'1';1,5;-2|'2';0,25;4|'3';3;7,5",
        "'V1' 'V2'|'1' 1.5 -2|'2' 0.25 4|'3' 3 7.5",
        "'load 1' 'load 2'|'u x' 1.5 -2|'u y' 0.25 4|'u z' 3 7.5",
        "'1' 1.5 -2|'2' 0.25 4|'3' 3 7.5",
        "V1 V2|1 1.5 -2|2 0.25 4|3 3 7.5",
        "'1','2'|1.5,-2|0.25,4|3,7.5",
        "Loads, in kN||,a,b|0,1.5,-2.0|,,|1,0.25,4.0|2,3.0,7.5|,,",
    ];
    for lines in two_columns {
        let values = right_hand_sides(lines, 3).unwrap_or_else(|error| panic!("{lines}: {error}"));
        assert_eq!(values, [1.5, -2.0, 0.25, 4.0, 3.0, 7.5], "{lines}");
    }
    for lines in ["0|5.0|7.0", ",0|0,5|1,7", ",b|0,5|1,7", "'x'|'1' 5|'2' 7", "b1|5|7"] {
        assert_eq!(right_hand_sides(lines, 2).unwrap_or_else(|error| panic!("{lines}: {error}")), [5.0, 7.0]);
    }
}

#[test]
fn values_that_count_are_kept() {
    assert_eq!(right_hand_sides("0,1,2|0.5,1.5,2.5", 2).unwrap(), [0.0, 1.0, 2.0, 0.5, 1.5, 2.5]);
    assert_eq!(right_hand_sides("0|1|2", 3).unwrap(), [0.0, 1.0, 2.0]);
    assert_eq!(right_hand_sides("1.0 5|2 6|3 7", 3).unwrap(), [1.0, 5.0, 2.0, 6.0, 3.0, 7.0]);
}

#[test]
fn doubts_and_faults_are_named() {
    let cases = [
        ("0,1.5|1,2.5|2,3.5", "first column could hold row numbers"),
        ("node,b|7,1.5|3,2.5|5,3.5", "first column could hold row numbers"),
        (",b|0.0,1.5|0.5,2.5|1.0,3.5", "first column could hold row numbers"),
        ("0|1|1|0", "if line 1 (`0`) is a header"),
        ("0.5 1.5|1 2|3 4|5 6", "is a header"),
        ("0|1.5|''|2.5", "a value may be missing"),
        ("0,1|1.5,2.5|,|2.5,3.5", "a value may be missing"),
        ("'x'|1.5||2.5", "values may be missing"),
        ("a,b|1.5,|2.5,|3.5,", "line 1: the header names a column whose cells are empty"),
        ("1.5|−2|3", "plain digits and signs"),
        ("NA|1|2", "line 1: `NA` stands for a missing value"),
        ("1|#N/A|2", "line 2: `#N/A` stands for a missing value"),
        ("'x'|'1' 5|'2' NA|'3' 7", "line 3: `NA`"),
        (",b|0,1.5|1,|2,3.5", "line 3: the line has 1 values"),
        (",0.5|1.5,2.5|2.5,3.5", "line 1: a cell is empty"),
        ("1.5,2,3|1.5,,3|1.5,2,3", "line 2: a cell is empty"),
        ("l.5|2.5|3.5", "line 1 (`l.5`) was taken for a title"),
        ("l.5 2|2.5 3|3.5 4", "line 1 (`l.5 2`) was taken for a title"),
        ("l.5 2 3|2.5 3 4|3.5 4 5", "line 1: expected a number, but found `l.5`"),
        ("1.5kN|2.5|3.5", "line 1: expected a number"),
        ("1.234;2,5|3;4|5;6", "one decimal mark"),
        ("'1,250'|'12,500'|7", "decimals or thousands"),
        ("3,125|4,375|7,250", "decimal marks or separators"),
    ];
    for (lines, cause) in cases {
        let message = right_hand_sides(lines, 3).expect_err(lines).to_string();
        assert!(message.contains(cause), "{lines}: {message}");
    }
}

#[test]
fn lists_may_come_from_data_frames() {
    for lines in ["0|3|1|2", ",0|0,3|1,1|2,2", "'x'|'1' 3|'2' 1|'3' 2", "0 1 2|3 1 2", "'','x'|'1',3|'2',1|'3',2"] {
        assert_eq!(read_ordering(file(lines), 3).unwrap(), Ordering::Given(vec![2, 0, 1]), "{lines}");
    }
    assert_eq!(read_scaling(file("0|0.5|2.0"), 2).unwrap(), [0.5, 2.0]);
    assert_eq!(read_variables(file(",kept|0,5|1,2"), 9).unwrap(), [4, 1]);
    for (lines, cause) in [("l2|5|7", "line 1 (`l2`) could be a title"), ("0|5|7", "header"), ("5|''|7", "missing")] {
        let message = read_variables(file(lines), 20).expect_err(lines).to_string();
        assert!(message.contains(cause), "{message}");
    }
}
