use crate::error::{Error, ErrorKind, Result};
use crate::io::{MatrixSize, ReadLimits, read_matrix, write_matrix};
use crate::matrix::SymmetricMatrix;
use crate::scalar::Field;
use num_complex::Complex64;
use std::path::Path;

const CLEAN: &str = "%%MatrixMarket matrix coordinate real symmetric\n3 3 4\n1 1 4.5\n2 1 -1\n3 2 2e-3\n3 3 7\n";
const ENTRIES: [(usize, usize, f64); 4] = [(0, 0, 4.5), (1, 0, -1.0), (2, 1, 2e-3), (2, 2, 7.0)];

fn read_path<T: Field>(path: &Path, threads: usize) -> Result<SymmetricMatrix<T>> {
    read_matrix(path, &ReadLimits { options: &crate::options::Options::new().threads(threads), admit: &|_| Ok(None) })
}

fn read<T: Field>(content: impl AsRef<[u8]>) -> Result<SymmetricMatrix<T>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    read_path(file.path(), 2)
}

fn market(kind: &str, rest: &str) -> String {
    format!("%%MatrixMarket matrix {kind}\n{}\n", rest.replace('|', "\n"))
}

#[test]
fn every_spelling_gives_the_same_matrix() {
    let spellings = [
        CLEAN.to_string(),
        CLEAN.to_uppercase(),
        CLEAN.trim_end().to_string(),
        CLEAN.replace(' ', " \t"),
        CLEAN.replace('\n', "\n\n% note\n"),
        CLEAN.replace("2e-3", "+0.2D-02"),
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")),
        market("coordinate real symmetric", "3 3 5|3 3 3|2 3 2e-3|2 1 -1|1 1 4.5|3 3 4"),
        market("coordinate real general", "3 3 6|1 1 4.5|2 1 -1|1 2 -1|3 2 2e-3|2 3 2e-3|3 3 7"),
        market("array real symmetric", "3 3|4.5|-1|0|0|2e-3|7"),
        market("array real general", "3 3|4.5|-1|0|-1|0|2e-3|0|2e-3|7"),
    ];
    for spelling in spellings {
        let a = read::<f64>(&spelling).unwrap();
        assert!(a.triplets().unwrap().into_iter().eq(ENTRIES) && a.warnings().is_empty(), "{spelling}");
    }
}

#[test]
fn doubtful_files_warn() {
    let both = read::<f64>(market("coordinate integer symmetric", "2 2 2|2 1 3|1 2 3")).unwrap();
    assert!(both.triplets().unwrap().into_iter().eq([(1, 0, 3.0)]) && both.warnings()[0].contains("both triangles"));
    let rounded = read::<f64>(market("coordinate real general", "2 2 2|2 1 1|1 2 1.0000000000000004")).unwrap();
    assert!(rounded.warnings()[0].contains("rounding"));
}

#[test]
fn faults_are_named() {
    let faults = [
        (String::new(), "empty"),
        ("1 2.0\n".into(), "no known format"),
        (CLEAN.replace("2 1 -1\n", &" \n".repeat(3 << 20)), "limit of 4 MiB"),
        (CLEAN.replace("real", "complex"), "complex"),
        (CLEAN.replace("symmetric", "general"), "only one triangle"),
        (CLEAN.replace("3 3 4", "3 4 4"), "square"),
        (CLEAN.replace("3 3 4", "0 0 0"), "outside the 0 × 0 matrix"),
        (CLEAN.replace("3 3 4", "3000000000 3000000000 4"), "limit"),
        (CLEAN.replace("3 3 4", "3 3 4000000000000"), "can hold"),
        (CLEAN.replace("3 3 4", "3 3 5"), "4 of 5"),
        (CLEAN.replace("3 3 4", "3 3 3"), "line 6: there are more"),
        (CLEAN.replace("2 1 -1", "2 0 -1"), "line 4: entry (2, 0)"),
        (CLEAN.replace("2 1 -1", "4 1 -1"), "outside"),
        (CLEAN.replace("2 1 -1", "2 1"), "line 4: expected a number"),
        (CLEAN.replace("2 1 -1", "2 1 -1 0"), "line 4: expected the end"),
        (CLEAN.replace("4.5", "4,5"), "with a point"),
        (CLEAN.replace("4.5", "nan"), "line 3: the value `nan`"),
        (CLEAN.replace("4.5", &"4".repeat(1 << 20)), "line 3: the line is longer"),
        (market("coordinate real general", "2 2 2|2 1 1|1 2 2"), "entry (2, 1) is 1.0 but entry (1, 2) is 2.0"),
    ];
    for (content, cause) in faults {
        let error = read::<f64>(content).unwrap_err();
        assert!(error.kind() == ErrorKind::Input && error.to_string().contains(cause), "{cause}: {error}");
    }
}

#[test]
fn rows_that_were_zeroed_alone_are_fixed_and_such_columns_are_named() {
    let general = |entries: &str| {
        let body = format!("3 3 {}|{entries}", entries.split('|').count());
        read::<f64>(market("coordinate real general", &body))
    };
    for (entries, row, column, multiplier) in [
        ("1 1 4|2 1 -1|2 2 2|2 3 -1|3 2 -1|3 3 2", 1, 0, -0.25),
        ("1 1 2|1 2 -1|2 1 -1|2 2 2|2 3 -1|3 2 0|3 3 1", 1, 2, -1.0),
    ] {
        let a = general(entries).unwrap();
        let [found] = a.fixed.multipliers[..] else { panic!("{:?}", a.fixed) };
        assert_eq!((found.row, found.column, found.value), (row, column, Complex64::from(multiplier)));
    }
    for (entries, cause) in [
        ("1 1 1|1 2 -1|2 2 2|2 3 -1|3 2 -1|3 3 2", "columns, of which the first is 1, are zero"),
        ("1 1 1|2 1 -1|2 2 2|2 3 -1|3 2 -4|3 3 2", "entry (3, 2) is -4.0"),
    ] {
        let message = general(entries).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn complex_files_keep_their_symmetry() {
    let body = "2 2 2|1 1 3 0|1 2 1 2";
    let symmetric = read::<Complex64>(market("coordinate complex symmetric", body)).unwrap();
    assert_eq!((symmetric.hermitian, symmetric.triplets().unwrap()[1].2), (false, Complex64::new(1.0, 2.0)));
    let hermitian = read::<Complex64>(market("coordinate complex hermitian", body)).unwrap();
    assert_eq!((hermitian.hermitian, hermitian.triplets().unwrap()[1].2), (true, Complex64::new(1.0, -2.0)));
    assert!(read::<Complex64>(market("coordinate complex hermitian", "1 1 1|1 1 3 1")).is_err());
}

#[test]
fn large_files_come_back_exactly_or_not_at_all() {
    let n = 5000;
    let mut random = fastrand::Rng::with_seed(2);
    let triplets = (0..70_000).map(|k| (random.usize(k % n..n), k % n, random.f64() - 0.5));
    let a = SymmetricMatrix::from_triplets(n, triplets).unwrap();
    let folder = tempfile::tempdir().unwrap();
    for name in ["a.mtx", "a.mtx.gz"] {
        let path = folder.path().join(name);
        write_matrix(&path, &a).unwrap();
        for threads in [1, 3] {
            assert_eq!(read_path::<f64>(&path, threads).unwrap(), a);
        }
        let bytes = std::fs::read(path).unwrap();
        assert!(read::<f64>(&bytes[..bytes.len() - 40]).is_err());
    }
    let longer = std::fs::read_to_string(folder.path().join("a.mtx")).unwrap() + "1 1 1\n";
    assert!(read::<f64>(longer).unwrap_err().to_string().contains(&format!("line {}:", a.entries() + 3)));
}

#[test]
fn the_size_is_offered_before_the_entries_are_read() {
    let admit = |size| {
        assert_eq!(size, MatrixSize { n: 4, listed: 7, buffers: super::buffer_bytes::<f64>(7) });
        Err(Error::usage("refused"))
    };
    let result = read_matrix::<f64>(
        Path::new("matrices/indefinite.mtx"),
        &ReadLimits { options: &crate::options::Options::new(), admit: &admit },
    );
    assert_eq!(result.unwrap_err().to_string(), "refused");
}
