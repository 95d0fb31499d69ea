//! Matrices and right-hand sides as MATLAB, PETSc and Harwell-Boeing files keep them together.

use oocldl::{Complex64, ErrorKind, Options, Result, Scalar, Solver, SymmetricMatrix, is_complex, read_matrix};
use std::path::Path;

const FORMATS: &str = "matrices/formats";

fn file(content: impl AsRef<[u8]>) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    file
}

/// The rows of the right-hand sides in a file, found by solving with the identity.
fn loads<T: Scalar + From<f64>>(path: impl AsRef<Path>, n: usize) -> Result<String> {
    let identity = SymmetricMatrix::from_triplets(n, (0..n).map(|i| (i, i, T::from(1.0))))?;
    let folder = tempfile::tempdir().unwrap();
    let output = folder.path().join("x.txt");
    Solver::new(identity, &Options::new().threads(1))?.solve_files(Some(path.as_ref()), Some(&output))?;
    Ok(std::fs::read_to_string(output).unwrap().trim().replace('\n', "|").replace(".0", ""))
}

#[test]
fn matlab_files_of_every_version_hold_right_hand_sides() {
    let expected = loads::<f64>("matrices/indefinite-rhs.mtx", 4).unwrap();
    let matrix = read_matrix::<f64>("matrices/indefinite.mtx", &Options::new()).unwrap();
    for name in ["loads.v4.mat", "loads.v7.mat", "loads.v73.mat"] {
        let path = format!("{FORMATS}/{name}");
        assert_eq!(read_matrix(&path, &Options::new()).unwrap(), matrix);
        assert!(loads::<f64>(&path, 4).unwrap_err().to_string().contains("several"));
        assert_eq!(loads::<f64>(format!("{path}:dense"), 4).unwrap(), expected);
        assert_eq!(loads::<f64>(format!("{path}:sparse"), 4).unwrap(), expected);
        assert_eq!(loads::<f64>(format!("{path}:row"), 4).unwrap(), "1|2|3|4");
    }
    assert_eq!(loads::<f64>(format!("{FORMATS}/a.collection.v73.mat"), 4).unwrap(), "1|2|3|4");
    assert!(loads::<f64>(format!("{FORMATS}/complex.v73.mat"), 4).unwrap_err().to_string().contains("complex"));
}

#[test]
fn a_sparse_array_of_scipy_is_right_hand_sides_too() {
    let expected = loads::<f64>(format!("{FORMATS}/a.npy"), 4).unwrap();
    for kind in ["csr", "csc", "coo", "dia-fortran", "bsr"] {
        assert_eq!(loads::<f64>(format!("{FORMATS}/a.{kind}.npz"), 4).unwrap(), expected, "{kind}");
    }
}

#[test]
fn damaged_matlab_files_are_input_errors() {
    let mut random = fastrand::Rng::with_seed(1);
    for name in ["loads.v4.mat", "loads.v73.mat"] {
        let whole = std::fs::read(format!("{FORMATS}/{name}")).unwrap();
        for trial in 0..100 {
            let mut spoilt = whole.clone();
            let place = random.usize(..whole.len());
            if trial % 4 == 0 {
                spoilt.truncate(place)
            } else {
                spoilt[place] = random.u8(..)
            }
            let kind =
                read_matrix::<f64>(file(spoilt), &Options::new().memory(64 << 20)).err().map(|error| error.kind());
            assert!(matches!(kind, None | Some(ErrorKind::Input | ErrorKind::Budget)));
        }
    }
}

fn petsc(width: usize, indices: &[i64], values: &[f64]) -> Vec<u8> {
    let indices = indices.iter().flat_map(|index| index.to_be_bytes()[8 - width..].to_vec());
    indices.chain(values.iter().flat_map(|value| value.to_be_bytes())).collect()
}

const PETSC_MATRIX: [i64; 9] = [1211216, 2, 2, 3, 2, 1, 0, 1, 0];
const PETSC_VECTOR: [i64; 2] = [1211214, 2];

#[test]
fn petsc_files_have_either_width_and_several_objects() {
    let options = Options::new();
    for width in [4, 8] {
        let matrix = petsc(width, &PETSC_MATRIX, &[4.0, 1.5, 1.5]);
        let vector = petsc(width, &PETSC_VECTOR, &[7.0, -8.0]);
        let dense = petsc(width, &[1211216, 2, 2, -1], &[4.0, 1.5, 1.5, 0.0]);
        for content in [matrix.clone(), dense, [&vector[..], &matrix].concat()] {
            let a = read_matrix::<f64>(file(content), &options).unwrap();
            assert_eq!(a.triplets().unwrap(), [(0, 0, 4.0), (1, 0, 1.5)]);
        }
        assert_eq!(loads::<f64>(file([&matrix[..], &vector].concat()), 2).unwrap(), "7|-8");
        let several = file([&matrix[..], &vector, &petsc(width, &PETSC_VECTOR, &[5.0, 6.0])].concat());
        assert!(loads::<f64>(&several, 2).unwrap_err().to_string().contains("mat1, vec1, vec2"));
        assert_eq!(loads::<f64>(format!("{}:vec2", several.path().display()), 2).unwrap(), "5|6");

        let complex_matrix = petsc(width, &PETSC_MATRIX, &[4.0, 0.0, 1.0, 2.0, 1.0, -2.0]);
        let complex = file([complex_matrix, petsc(width, &PETSC_VECTOR, &[1.0, 2.0, 3.0, -4.0])].concat());
        let expected =
            SymmetricMatrix::hermitian_from_triplets(2, [(0, 0, 4.0.into()), (1, 0, Complex64::new(1.0, -2.0))]);
        assert!(is_complex(&complex).unwrap() && read_matrix(&complex, &options).unwrap() == expected.unwrap());
        assert_eq!(loads::<Complex64>(&complex, 2).unwrap(), "1+2j|3-4j");

        for length in width..matrix.len() {
            assert!(
                read_matrix::<f64>(file(&matrix[..length]), &options).unwrap_err().to_string().contains("cut short")
            );
        }
        let not_finite = file(petsc(width, &PETSC_VECTOR, &[1.0, f64::NAN]));
        assert!(loads::<f64>(not_finite, 2).unwrap_err().to_string().contains("row 2, column 1 is not finite"));
    }
}

#[test]
fn harwell_boeing_files_hold_right_hand_sides_in_three_ways() {
    let columns = "|9 1 1 1 2|RSA 3 3 3 0|(4I2) (4I2) (3F3.0) (4F4.0)|TYPE| 1 2 3 4| 1 2 3| 1. 1. 1.";
    let elements = "|9 1 1 1 2|RSE 3 2 4 6|(4I2) (4I2) (6F3.0) (4F4.0)|TYPE| 1 3 5| 1 2 2 3| 1. 0. 1. 1. 0. 1.";
    let cases = [
        (columns, "F 2 0", "  1.  2.  3.  4.|  5.  6.", "1 4|2 5|3 6"),
        (columns, "FGX 1", "  1.  2.  3.|  0.  0.  0.|  9.  9.  9.", "1|2|3"),
        (columns, "M X 2 3", " 1 3 4| 1 3 2|  7.  8.  9.", "7 0|0 9|8 0"),
        (elements, "M 2 0", "  1.  2.  3.  4.|  5.  6.  7.  8.", "1 5|5 13|4 8"),
    ];
    for (matrix, kind, values, expected) in cases {
        let content = format!("{}|{values}|", matrix.replace("TYPE", kind)).replace('|', "\n");
        assert_eq!(loads::<f64>(file(content), 3).unwrap(), expected);
    }
    assert!(loads::<f64>("matrices/bars.rse", 3).unwrap_err().to_string().contains("no right-hand side"));
}
