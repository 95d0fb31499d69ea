use super::NpzWriter;
use crate::error::ErrorKind;
use crate::io::{ColumnWriter, ReadLimits, npy, read_matrix, read_scaling, write_matrix};
use crate::matrix::{Assembler, Claim, SymmetricMatrix};
use crate::options::Options;
use crate::scalar::Scalar;
use num_complex::Complex64;
use std::path::Path;

fn read<T: Scalar>(path: &Path) -> SymmetricMatrix<T> {
    read_matrix(path, &ReadLimits { options: &Options::new(), admit: &|_| Ok(None) }).unwrap()
}

/// Hermitian, with every entry of the lower triangle up to `reach` rows below the diagonal.
fn banded<T: Scalar>(n: u32, reach: u32) -> SymmetricMatrix<T> {
    let mut random = fastrand::Rng::with_seed(5);
    let mut assembler = Assembler::new(n as usize, 0, None).unwrap();
    for (i, j) in (0..n).flat_map(|j| (j..n.min(j + reach + 1)).map(move |i| (i, j))) {
        let im = if i == j { 0.0 } else { random.f64() };
        assembler.push(i, j, T::from_parts(1.0 + random.f64(), im)).unwrap();
    }
    assembler.finish(Claim::Hermitian, 0).unwrap()
}

fn come_back<T: Scalar>() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["a.mat", "a.npz", "A.MAT.gz"] {
        let path = folder.path().join(name);
        for sparse in [banded::<T>(3, 1), banded(4000, 3)] {
            write_matrix(&path, &sparse).unwrap();
            assert_eq!(read::<T>(&path), sparse, "{name}");
        }
        let n = 70;
        let dense = banded::<T>(n as u32, n as u32);
        let mut writer = ColumnWriter::new((&path).into(), n, Some(n)).unwrap();
        for j in 0..n {
            let unit: Vec<T> = (0..n).map(|i| T::from_f64(f64::from(i == j))).collect();
            writer.write(&dense.multiply(&unit).unwrap()).unwrap();
        }
        writer.finish().unwrap();
        assert_eq!(read::<T>(&path), dense, "{name}");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 3);
}

#[test]
fn matrices_come_back_exactly() {
    come_back::<f64>();
    come_back::<Complex64>();
}

#[test]
fn a_sparse_array_of_one_dimension_is_a_column() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("b.npz");
    for (format, indices) in [("coo", "coords"), ("csr", "indices")] {
        let mut writer = NpzWriter::create(&path).unwrap();
        writer.start("format", &npy::header("|S3", false, "")).unwrap();
        writer.write(format.as_bytes()).unwrap();
        for (name, array) in [("shape", &[2][..]), ("indptr", &[0, 2]), (indices, &[1, 0]), ("data", &[5, 7])] {
            writer.start(name, &npy::header("|u1", false, &format!("{},", array.len()))).unwrap();
            writer.write(array).unwrap();
        }
        writer.finish().unwrap();
        assert_eq!(read_scaling(&path, 2).unwrap(), [7.0, 5.0]);
    }
}

#[test]
fn a_name_that_cannot_be_honoured_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let refusal =
        |name: &str, rows| ColumnWriter::<f64>::new((&folder.path().join(name)).into(), rows, None).err().unwrap();
    for error in [refusal("x.xz", 1), refusal("x.h5", 1), refusal("x.tar.gz", 1), refusal("x.mat", 1 << 28)] {
        assert_eq!(error.kind(), ErrorKind::Usage, "{error}");
    }
    let error = write_matrix(folder.path().join("a.npy"), &banded::<f64>(3, 1)).unwrap_err();
    assert!(error.to_string().contains(".mtx, .npz, .mat"), "{error}");
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
