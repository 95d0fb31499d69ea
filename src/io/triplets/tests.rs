use crate::error::Result;
use crate::io::{ReadLimits, is_complex, read_matrix};
use crate::matrix::SymmetricMatrix;
use crate::options::Options;

/// With a line for each part between bars.
fn read_with(lines: &str, options: &Options) -> Result<SymmetricMatrix<f64>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, lines.replace('|', "\n").replace('\'', "\"")).unwrap();
    assert!(!is_complex(&file).unwrap_or(false), "{lines}");
    read_matrix(file.path(), &ReadLimits { options, admit: &|_| Ok(None) })
}

fn read(lines: &str) -> Result<SymmetricMatrix<f64>> {
    read_with(lines, &Options::new())
}

#[test]
fn data_frames_hold_the_same_matrix() {
    let spellings = [
        "0,1,2|4.5,2.0,0.0|2.0,-3.5,0.0|0.0,0.0,7.0",
        ",0,1,2|0,4.5,2.0,0.0|1,2.0,-3.5,0.0|2,0.0,0.0,7.0",
        ",x,y,z|x,4.5,2.0,0.0|y,2.0,-3.5,0.0|z,0.0,0.0,7.0",
        "0,4.5,2.0,0.0|1,2.0,-3.5,0.0|2,0.0,0.0,7.0",
        "'V1' 'V2' 'V3'|'1' 4.5 2 0|'2' 2 -3.5 0|'3' 0 0 7",
        ",row,col,value|0,0,0,4.5|1,0,1,2.0|2,1,1,-3.5|3,2,2,7.0",
        ",0,1,2|0,0,0,4.5|1,0,1,2.0|2,1,1,-3.5|3,2,2,7.0",
        "0,0,0,4.5|1,0,1,2.0|2,1,1,-3.5|3,2,2,7.0",
        "'','i','j','x'|'1',1,1,4.5|'2',2,1,2|'3',2,2,-3.5|'4',3,3,7",
        "i j x|1 1 1 4.5|2 2 1 2|3 2 2 -3.5|4 3 3 7",
        ",,0|0,0,4.5|0,1,2.0|1,1,-3.5|2,2,7.0",
        "0,1,2|0,0,4.5|1,0,2.0|1,1,-3.5|2,2,7.0",
        "0,1,2|0,0,4.5|1,0,2.0|0,1,2.0|1,1,-3.5|2,2,7.0",
        "0 1 2|1 0 2|0 0 4.5|1 1 -3.5|2 2 7",
    ];
    for lines in spellings {
        let a = read(lines).unwrap_or_else(|error| panic!("{lines}: {error}"));
        assert_eq!(a.triplets().unwrap(), [(0, 0, 4.5), (1, 0, 2.0), (1, 1, -3.5), (2, 2, 7.0)], "{lines}");
    }
    for lines in ["row,col,value|1,1,0.5|2,2,1.5|3,3,2.5|4,4,3.5", ",i,j,v|0,0,0,0.5|1,1,1,1.5|2,2,2,2.5|3,3,3,3.5"] {
        assert_eq!(read(lines).unwrap().multiply(&[1.0; 4]).unwrap(), [0.5, 1.5, 2.5, 3.5], "{lines}");
    }
}

#[test]
fn doubts_and_faults_are_named() {
    let cases = [
        ("0,1,2|0,0,4.5|1,1,-3.5|2,2,7.0|3,3,1.0", "line 1 (`0,1,2`) could be a header"),
        ("0,0,0,4.5|1,1,1,-3.5|2,2,2,7.0", "first column could hold row numbers"),
        ("value,row,col|4,1,1|2,2,2", "order the columns"),
        ("l l 4.5|2 2 1|3 3 1", "could be a title"),
        (",1,4.5|2,2,1.5|3,3,1.5|3,2,1.5", "line 1: a cell is empty"),
        ("1,1,4.5|2,2,|3,3,1", "missing"),
        ("l.5 2|2 3", "was taken for a title"),
    ];
    for (lines, cause) in cases {
        let message = read(lines).expect_err(lines).to_string();
        assert!(message.contains(cause), "{lines}: {message}");
    }
}

#[test]
fn a_mass_matrix_is_numbered_like_its_stiffness_matrix() {
    let from_one = read("1 1 2.5|2 2 2.5|3 3 2.5|4 4 2.5").unwrap();
    let from_zero = read("0 0 2.5|1 1 2.5|2 2 2.5|3 3 2.5").unwrap();
    for (stiffness, diagonal) in [(from_one, [0.5, 1.5, 0.0, 0.0]), (from_zero, [0.0, 0.5, 1.5, 0.0])] {
        let mass = read_with("1 1 0.5|2 2 1.5", &Options::new().numbered_like(&stiffness)).unwrap();
        assert_eq!(mass.multiply(&[1.0; 4]).unwrap(), diagonal);
        assert!(mass.warnings()[0].contains("order of the other matrix"));
    }
}
