use super::{DenseReader, DenseWriter, Run};
use crate::error::{ErrorKind, Result};
use crate::io::table::Expected;
use crate::scalar::Field;
use num_complex::Complex64;
use std::ops::Range;
use std::path::Path;

/// Column-major, and summed, so that a value delivered twice shows.
fn gather<T: Field>(path: &Path, columns: Range<usize>) -> Result<Vec<T>> {
    let mut reader = DenseReader::open(path, Expected::Anything)?;
    let rows = reader.rows();
    let mut block = vec![T::zero(); rows * columns.len()];
    reader.visit(columns.clone(), &mut |run: Run<T>| {
        for (k, &value) in run.values.iter().enumerate() {
            block[(run.column - columns.start) * rows + run.row + if run.down { k } else { k * rows }] += value;
        }
    })?;
    Ok(block)
}

fn read(content: impl AsRef<[u8]>, columns: Range<usize>) -> Result<Vec<f64>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    gather(file.path(), columns)
}

fn npy(descriptor: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{descriptor}', 'fortran_order': False, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes(), data].concat()
}

fn round_trips<T: Field>() {
    let folder = tempfile::tempdir().unwrap();
    let mut random = fastrand::Rng::with_seed(3);
    for (rows, columns) in [(1, 1), (9000, 1), (9000, 5)] {
        let values: Vec<T> = (0..rows * columns).map(|_| T::from_parts(random.f64(), random.f64() - 0.5)).collect();
        for name in ["x.npy", "x.mtx", "x.txt", "x.npy.gz", "x.txt.gz"] {
            let path = folder.path().join(name);
            let mut writer = DenseWriter::create(&path, rows, Some(columns)).unwrap();
            values.chunks(rows).for_each(|column| writer.write(column).unwrap());
            writer.finish().unwrap();
            assert_eq!(super::dense_shape(&path).map(|shape| (shape.rows, shape.columns)).unwrap(), (rows, columns));
            for part in [0..columns, columns / 2..columns / 2 + 1] {
                assert!(gather::<T>(&path, part.clone()).unwrap() == values[part.start * rows..part.end * rows]);
            }
        }
    }
}

#[test]
fn every_format_comes_back_exactly() {
    round_trips::<f64>();
    round_trips::<f32>();
    round_trips::<Complex64>();
}

#[test]
fn files_of_other_programs() {
    let shorts = [1i16, -2, 3, 4, 5, -6].map(i16::to_be_bytes).concat();
    assert_eq!(read(npy(">i2", "2, 3", &shorts), 1..3).unwrap(), [-2.0, 5.0, 3.0, -6.0]);
    assert_eq!(read(npy("|u1", "2,", &[7, 255]), 0..1).unwrap(), [7.0, 255.0]);
    assert_eq!(read("\u{feff}# b\r\n1\t2D0\r\n\r\n3 4", 0..2).unwrap(), [1.0, 3.0, 2.0, 4.0]);
    assert_eq!(read("%%MatrixMarket matrix array real symmetric\n2 2\n1\n2\n3\n", 0..2).unwrap(), [1.0, 2.0, 2.0, 3.0]);
}

#[test]
fn a_complex_value_may_lack_its_real_part() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, ",0\n0,0j\n1,-2.5j\n2,(1+2j)\n").unwrap();
    let expected = [(0.0, 0.0), (0.0, -2.5), (1.0, 2.0)].map(|(re, im)| Complex64::new(re, im));
    assert_eq!(gather::<Complex64>(file.path(), 0..1).unwrap(), expected);
}

#[test]
fn sparse_files_are_summed_into_zeros() {
    let market = |rest: &str| format!("%%MatrixMarket matrix coordinate real {}\n", rest.replace('|', "\n"));
    assert_eq!(read(market("general|2 3 3|2 3 1.5|1 1 9|2 3 1"), 1..3).unwrap(), [0.0, 0.0, 0.0, 2.5]);
    assert_eq!(read(market("symmetric|2 2 2|1 1 1|2 1 3"), 0..2).unwrap(), [1.0, 3.0, 3.0, 0.0]);
    assert_eq!(read(market("general|2 1 0"), 0..1).unwrap(), [0.0, 0.0]);
    assert_eq!(read(market("general|0 1 0"), 0..1).unwrap().len(), 0);
    for (rest, cause) in [
        ("general|3 1 1|1 2 1", "line 3: entry (1, 2) lies outside"),
        ("general|3 1 1|0 1 1", "counts from 1"),
        ("general|3 1 2|1 1 1", "cut short"),
        ("general|3 1 1|1 1 1|2 1 1", "more entries"),
        ("general|3 4000000000 1|1 1 1", "are empty"),
        ("symmetric|2 2 2|2 1 1|1 2 1", "both triangles"),
    ] {
        let message = read(market(rest), 0..1).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn faults_are_named() {
    let faults = [
        (npy("<f8", "1,", &f64::NAN.to_le_bytes()), "row 1, column 1"),
        (npy("<f8", "2,", &[0; 8]), "too short"),
        (npy("<c8", "1,", &[0; 8]), "complex"),
        (npy("<f8", "1, 1, 1", &[0; 8]), "3 dimensions"),
        (npy("|O", "1,", &[0; 8]), "type `O`"),
        (b"1 2\n3\n".to_vec(), "line 2"),
        (b"1\ninf\n".to_vec(), "line 2: the value `inf`"),
        (b"1,5\n".to_vec(), "decimal marks or separators"),
        (b"1+2j\n".to_vec(), "complex"),
        (b"# nothing\n".to_vec(), "no values"),
    ];
    for (content, cause) in faults {
        let error = read(content, 0..1).unwrap_err();
        assert!(error.kind() == ErrorKind::Input && error.to_string().contains(cause), "{cause}: {error}");
    }
}

#[test]
fn an_unfinished_file_leaves_the_old_one_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("x.txt");
    std::fs::write(&path, "old").unwrap();
    let mut writer = DenseWriter::create(&path, 2, Some(2)).unwrap();
    writer.write(&[1.0, 2.0]).unwrap();
    assert!(writer.finish().is_err());
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "old");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    let missing = DenseWriter::<f64>::create(folder.path().join("missing/x.npy"), 1, None);
    assert_eq!(missing.err().map(|error| error.kind()), Some(ErrorKind::Storage));
}
