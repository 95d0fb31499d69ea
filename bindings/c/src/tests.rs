use crate::matrix::Matrix;
use crate::options::*;
use crate::results::*;
use crate::solver::*;
use crate::solves::*;
use crate::status::{Status, guarded, oocldl_message};
use std::ffi::{CStr, CString};
use std::path::Path;
use std::ptr::{null, null_mut};

fn message() -> String {
    // SAFETY: it is text until the next failure.
    unsafe { CStr::from_ptr(oocldl_message()) }.to_string_lossy().into()
}

fn by_columns(starts: &[i64], rows: &[i64], values: &[f64]) -> Matrix {
    Matrix {
        n: starts.len() as i64 - 1,
        entries: rows.len() as i64,
        rows: rows.as_ptr(),
        columns: null(),
        starts: starts.as_ptr(),
        values: values.as_ptr(),
        index_base: 1,
        is_complex: 0,
        is_hermitian: 0,
    }
}

#[test]
fn the_header_is_that_of_the_source() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    let builder = cbindgen::Builder::new().with_config(cbindgen::Config::from_root_or_default(folder));
    let mut header = Vec::new();
    builder.with_src(folder.join("src/lib.rs")).generate().unwrap().write(&mut header);
    let path = folder.join("include/oocldl.h");
    if std::env::var_os("OOCLDL_WRITE_HEADER").is_some() {
        std::fs::write(&path, &header).unwrap();
    }
    assert_eq!(std::fs::read_to_string(path).unwrap(), String::from_utf8(header).unwrap());
}

#[test]
fn a_hermitian_factor_is_saved_opened_and_solved() {
    // The lower triangle of [1 −2i; 2i 0], whose second column is empty.
    let matrix = Matrix { is_complex: 1, is_hermitian: 1, ..by_columns(&[1, 3, 3], &[1, 2], &[1.0, 0.0, 0.0, 2.0]) };
    let folder = tempfile::tempdir().unwrap();
    let path = CString::new(folder.path().to_str().unwrap()).unwrap();
    let mut solver = null_mut();
    let mut inertia = Inertia::default();
    let mut b = [1.0, -2.0, 0.0, 2.0];
    // SAFETY: the pointers are as the header says.
    unsafe {
        assert_eq!(oocldl_factor(Some(&matrix), None, &mut solver), Status::OocldlOk, "{}", message());
        assert_eq!(oocldl_save(solver.as_ref(), path.as_ptr(), 0), Status::OocldlOk);
        assert_eq!(oocldl_save(solver.as_ref(), path.as_ptr(), 0), Status::OocldlUsage);
        oocldl_free(Some(Box::from_raw(solver)));
        assert_eq!(oocldl_open(path.as_ptr(), None, &mut solver), Status::OocldlOk);
        assert_eq!((oocldl_n(solver.as_ref()), oocldl_is_complex(solver.as_ref())), (2, 1));
        assert_eq!(oocldl_solve(solver.as_mut(), 1, b.as_mut_ptr()), Status::OocldlOk);
        assert_eq!(oocldl_inertia(solver.as_ref(), Some(&mut inertia)), Status::OocldlOk);
        assert!(CStr::from_ptr(oocldl_report(solver.as_mut())).to_string_lossy().contains(r#""rank":2"#));
        let real = by_columns(&[1, 2, 2], &[2], &[1.0]);
        assert_eq!(oocldl_refactor(solver.as_mut(), Some(&real)), Status::OocldlInput);
        oocldl_free(Some(Box::from_raw(solver)));
    }
    assert_eq!(inertia, Inertia { positive: 1, negative: 1, zero: 0 });
    assert!(b.iter().zip([1.0, 0.0, 1.0, 0.0]).all(|(x, y)| (x - y).abs() < 1e-14), "{b:?}");
}

#[test]
fn compression_is_an_option() {
    // A dense matrix of order 200: the identity plus one of rank 1.
    let rows: Vec<i64> = (1..=200).flat_map(|j| j..=200).collect();
    let starts: Vec<i64> = (0..=200).map(|j| 1 + j * (401 - j) / 2).collect();
    let values: Vec<f64> = (0..200).flat_map(|j| (j..200).map(move |i| if i == j { 2.0 } else { 1.0 })).collect();
    let matrix = by_columns(&starts, &rows, &values);
    let mut options = oocldl_options_new();
    let mut solver = null_mut();
    let mut b = [201.0; 200];
    // SAFETY: the pointers are as the header says.
    unsafe {
        for (name, value) in [(c"compress", c"1e-5"), (c"block-width", c"10")] {
            assert_eq!(oocldl_options_set(Some(&mut options), name.as_ptr(), value.as_ptr()), Status::OocldlOk);
        }
        assert_eq!(oocldl_factor(Some(&matrix), Some(&options), &mut solver), Status::OocldlOk, "{}", message());
        assert_eq!(oocldl_solve(solver.as_mut(), 1, b.as_mut_ptr()), Status::OocldlOk);
        assert!(CStr::from_ptr(oocldl_report(solver.as_mut())).to_string_lossy().contains("bytes_saved"));
        oocldl_free(Some(Box::from_raw(solver)));
    }
    assert!(b.iter().all(|x| (x - 1.0).abs() < 1e-11), "{b:?}");
}

#[test]
fn bad_calls_get_a_status_and_a_message() {
    let mut options = oocldl_options_new();
    let mut solver = std::ptr::dangling_mut();
    let cases = [
        (by_columns(&[1, 3, 2], &[1], &[1.0]), Status::OocldlInput, "must ascend"),
        (by_columns(&[1, 2], &[0], &[1.0]), Status::OocldlInput, "index 0"),
        (by_columns(&[1, 2], &[1], &[f64::NAN]), Status::OocldlInput, "finite"),
        (Matrix { values: null(), ..by_columns(&[1, 2], &[1], &[1.0]) }, Status::OocldlUsage, "`values`"),
        (by_columns(&[1, 2], &[1], &[1.0]), Status::OocldlBudget, "raise the budget"),
    ];
    // SAFETY: the pointers are as the header says.
    unsafe {
        assert_eq!(oocldl_options_set(Some(&mut options), c"memory".as_ptr(), c"lots".as_ptr()), Status::OocldlUsage);
        assert_eq!(oocldl_options_set(Some(&mut options), c"memory".as_ptr(), c"1".as_ptr()), Status::OocldlOk);
        for (matrix, status, cause) in cases {
            assert_eq!(oocldl_factor(Some(&matrix), Some(&options), &mut solver), status);
            assert!(solver.is_null() && message().contains(cause), "{}", message());
        }
        assert_eq!(oocldl_solve(None, 1, null_mut()), Status::OocldlUsage);
    }
    assert_eq!(guarded(|| panic!("on purpose")), Status::OocldlInternal);
}

#[test]
fn the_fortran_module_has_the_calls_of_the_header() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    let module = std::fs::read_to_string(folder.join("../fortran/oocldl.f90")).unwrap();
    let header = std::fs::read_to_string(folder.join("include/oocldl.h")).unwrap();
    let calls = header.split('(').filter_map(|before| before.rsplit([' ', '*']).next());
    let missing: Vec<&str> =
        calls.filter(|name| name.starts_with("oocldl_") && !module.contains(&format!(" {name}("))).collect();
    // Fortran has no transport, and the longer forms of the other two.
    assert_eq!(missing, ["oocldl_options_transport", "oocldl_factor", "oocldl_refactor"]);
}
