//! OpenBLAS's gemm for the four types, behind checked slices.

use crate::field::Field;
use blas_src as _;
use cblas_sys::{CblasNoTrans, CblasRowMajor, CblasTrans, cblas_cgemm, cblas_dgemm, cblas_sgemm, cblas_zgemm};
use std::ffi::c_int;
use std::sync::Once;

unsafe extern "C" {
    fn openblas_set_num_threads(threads: c_int);
}

/// C −= A·Bᵀ on the calling thread. A and B lie by rows of `depth` values, and C's rows lie `stride` apart.
pub fn subtract_product<T: Field>(a: &[T], b: &[T], depth: usize, c: &mut [T], stride: usize) {
    static ONE_THREAD: Once = Once::new();
    // SAFETY: it takes a plain integer, and `Once` holds back our other calls until it returns.
    ONE_THREAD.call_once(|| unsafe { openblas_set_num_threads(1) });

    let rows = a.len() / depth;
    let columns = b.len() / depth;
    assert!(rows > 0 && (1..=stride).contains(&columns) && (rows - 1) * stride + columns <= c.len());
    let [m, n, k, ldc] = [rows, columns, depth, stride].map(|size| c_int::try_from(size).expect("orders fit 31 bits"));
    let a = a.as_ptr();
    let b = b.as_ptr();
    let c = c.as_mut_ptr();
    macro_rules! call {
        ($gemm:ident, $alpha:expr, $beta:expr) => {
            $gemm(
                CblasRowMajor,
                CblasNoTrans,
                CblasTrans,
                m,
                n,
                k,
                $alpha,
                a.cast(),
                k,
                b.cast(),
                k,
                $beta,
                c.cast(),
                ldc,
            )
        };
    }
    // SAFETY: the shapes come from the slices of A and B, C's extent was checked, and T is `PARTS` reals of this size.
    unsafe {
        match (T::PARTS, size_of::<T::Real>()) {
            (1, 4) => call!(cblas_sgemm, -1.0, 1.0),
            (1, 8) => call!(cblas_dgemm, -1.0, 1.0),
            (2, 4) => call!(cblas_cgemm, &[-1.0, 0.0], &[1.0, 0.0]),
            (2, 8) => call!(cblas_zgemm, &[-1.0, 0.0], &[1.0, 0.0]),
            _ => unreachable!("there are four fields"),
        }
    }
}
