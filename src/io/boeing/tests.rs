use crate::{Complex64, Options, Result, Scalar, SymmetricMatrix, read_matrix};

fn read<T: Scalar>(content: &str) -> Result<SymmetricMatrix<T>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    read_matrix(file, &Options::new())
}

const ELEMENTS: &str = "\
Two bars
 4 1 1 2 0
RSE 3 2 4 6
(3I2)  (4I1)  (1P,3D9.2)
 1 3 5
1232
 1.00D+00-2.00D+00     30.0
 4.00+000      500-6.00E 00
";

#[test]
fn elements_are_summed_as_fortran_reads_them() {
    let a = read::<f64>(ELEMENTS).unwrap();
    assert_eq!(a.triplets().unwrap(), [(0, 0, 1.0), (1, 0, -2.0), (1, 1, -3.0), (2, 1, 0.5), (2, 2, 4.0)]);
    assert_eq!(a.duplicates(), 1);
    assert_eq!(read::<f64>(&ELEMENTS.replace("RSE", "PSE")).unwrap().entries(), 5);
    assert_eq!(read::<f64>(&ELEMENTS.replace('\n', "\r\n")).unwrap(), a);
}

#[test]
fn columns_may_be_complex_and_have_right_hand_sides() {
    let content =
        "\n5 1 1 1 1\ncha 2 2 3 0\n(3I2) (3I2) (6F4.1) (2F4.1)\nF 1 0\n 1 3 4\n 1 2 2\n2. 0. 1. -1. 3. 0.\n 9 9\n";
    let expected = [(0, 0, 2.0.into()), (1, 0, Complex64::new(1.0, -1.0)), (1, 1, 3.0.into())];
    assert_eq!(read::<Complex64>(content).unwrap(), SymmetricMatrix::hermitian_from_triplets(2, expected).unwrap());
    assert!(read::<f64>(content).unwrap_err().to_string().contains("complex"));
}

#[test]
fn faults_are_named() {
    let faults = [
        ("1 3 5", "1 6 5", "line 5: the pointer 6"),
        ("1232", "1242", "line 6: the index 4"),
        ("30.0", "3x.0", "line 7: expected a finite number"),
        ("4 6", "4 5", "more values"),
        ("4 6", "4 7", "fewer values"),
        ("4 6", "4 99999999999999", "more is announced"),
        ("(4I1)", "(0I1)", "three formats"),
        (" 4.00+000      500-6.00E 00\n", "", "cut short"),
    ];
    for (good, bad, cause) in faults {
        let message = read::<f64>(&ELEMENTS.replace(good, bad)).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
