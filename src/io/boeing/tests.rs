use super::format::Format;
use crate::error::Result;
use crate::load::read_matrix;
use crate::matrix::SymmetricMatrix;
use crate::options::Options;
use crate::scalar::Scalar;
use num_complex::Complex64;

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
    assert!(read::<Complex64>(content).unwrap().warnings()[0].contains("right-hand sides"));
    assert_eq!(read::<Complex64>(content).unwrap(), SymmetricMatrix::hermitian_from_triplets(2, expected).unwrap());
    assert!(read::<f64>(content).unwrap_err().to_string().contains("complex"));
}

#[test]
fn formats_are_laid_out_as_fortran_does() {
    // Where the fields of the first three lines start.
    let cases: [(&str, [&[usize]; 3]); 9] = [
        ("(2(1PE20.12))", [&[0, 20]; 3]),
        ("(2(1X,E24.16E3))", [&[1, 26]; 3]),
        ("( 1x , 2 i 9 )", [&[1, 10]; 3]),
        ("(2(2(I3,1X),2X))", [&[0, 4, 10, 14]; 3]),
        ("(1X,2(I4))", [&[1, 5], &[0, 4], &[0, 4]]),
        ("(I5,I8/2X,I3)", [&[0, 5], &[2], &[0, 5]]),
        ("(T7,ES12.4,TR2,SP,G9.2,:,TL30,F4.0)", [&[6, 20, 0]; 3]),
        ("(1H ,-1P2D9.2,'  ',EN9.2,/)", [&[1, 10, 21]; 3]),
        ("(I2,(I3),2(I4))", [&[0, 2, 5, 9], &[0, 4], &[0, 4]]),
    ];
    for (text, expected) in cases {
        let format = Format::parse(text.as_bytes()).unwrap();
        let starts = |line| format.line(line).iter().map(|field| field.columns().start).collect::<Vec<_>>();
        assert_eq!([0, 1, 2].map(starts), expected, "{text}");
    }
    let deep = format!("{}I5{}", "(".repeat(999), ")".repeat(999));
    for text in ["(1X)", "(I5,(1X))", "(4A8)", "(999(999(999(I1))))", "(99999I5)", "(9H)", &deep] {
        assert!(Format::parse(text.as_bytes()).is_err(), "{text}");
    }
}

#[test]
fn scales_and_blanks_hold_from_where_they_stand() {
    let format = Format::parse(b"(F6.2,2P,BZ,F6.2)").unwrap();
    let values =
        [0, 1].map(|line| format.line(line).iter().map(|field| field.real(b" 1 5").unwrap()).collect::<Vec<_>>());
    assert_eq!(values, [[0.15, 0.0105], [0.0105, 0.0105]]);
}

#[test]
fn lines_may_differ_and_be_apart() {
    let content =
        "\n8 2 2 4\nRSA 3 3 4 0\n(1X,2(I1)) (SP,3I2/) (2(F3.0,1X)/F4.1)\n 13\n45\n+1+2+2\n\n+3\n 4.|-1.\n  25\n 7.\n";
    assert_eq!(
        read::<f64>(content).unwrap().triplets().unwrap(),
        [(0, 0, 4.0), (1, 0, -1.0), (1, 1, 2.5), (2, 2, 7.0)]
    );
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
