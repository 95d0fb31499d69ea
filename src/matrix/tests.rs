use super::{Assembler, Claim, RowSlices, Sliced, SymmetricMatrix, positions_in};
use crate::error::{ErrorKind, Result};
use crate::resources::Executor;
use nalgebra::DMatrix;
use nalgebra_sparse::{CooMatrix, CscMatrix, CsrMatrix};
use num_complex::Complex64;
use oocldl_executor::shuffle;

const LOWER: [(usize, usize, f64); 4] = [(0, 0, 4.0), (1, 0, -1.0), (2, 1, 2.0), (2, 2, -3.0)];

fn sample() -> SymmetricMatrix<f64> {
    SymmetricMatrix::from_triplets(3, LOWER).unwrap()
}

fn refusal(result: Result<SymmetricMatrix<f64>>) -> String {
    let error = result.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input);
    error.to_string()
}

#[test]
fn every_form_gives_the_same_matrix() {
    assert!(sample().triplets().unwrap().into_iter().eq(LOWER));
    let upper = LOWER.map(|(i, j, value)| (j, i, value));
    let halves = LOWER.map(|(i, j, value)| (i, j, value / 2.0));
    let dense = DMatrix::from_row_slice(3, 3, &[4.0, -1.0, 0.0, -1.0, 0.0, 2.0, 0.0, 2.0, -3.0]);
    let coo = CooMatrix::from(&dense);
    let forms = [
        SymmetricMatrix::from_triplets(3, upper),
        SymmetricMatrix::from_triplets(3, halves.into_iter().rev().chain(halves).filter(|_| true)),
        SymmetricMatrix::from_csc(3, &[0i64, 2, 3, 4], &[1u32, 0, 2, 2], &[-1.0, 4.0, 2.0, -3.0]),
        SymmetricMatrix::try_from(&dense),
        SymmetricMatrix::try_from(&coo),
        SymmetricMatrix::try_from(&CscMatrix::from(&coo)),
        SymmetricMatrix::try_from(&CsrMatrix::from(&coo)),
    ];
    for form in forms {
        assert_eq!(form.unwrap(), sample());
    }
}

#[test]
fn bad_data_is_named() {
    let from = |n, triplets: &[(usize, usize, f64)]| refusal(SymmetricMatrix::from_triplets(n, triplets.to_vec()));
    assert!(from(1 << 31, &[]).contains("limit"));
    assert!(from(2, &[(2, 0, 1.0)]).contains("(2, 0)"));
    assert!(from(2, &[(1, 1, f64::NAN)]).contains("(1, 1)"));
    assert!(from(2, &[(1, 0, f64::MAX), (1, 0, f64::MAX)]).contains("infinite"));
    assert!(from(2, &[(1, 0, 1.0), (0, 1, 1.5)]).contains("(1, 0) is 1.0 but entry (0, 1) is 1.5"));
    assert!(from(3, &[(1, 0, 1.0), (1, 2, 1.0)]).contains("absent"));
    assert!(refusal(SymmetricMatrix::from_csc(2, &[0, 2, 1], &[0], &[1.0])).contains("ascend"));
    assert!(refusal(SymmetricMatrix::from_csc(1, &[0, 1], &[-1], &[1.0])).contains("negative"));
    assert!(refusal(SymmetricMatrix::try_from(&DMatrix::zeros(2, 3))).contains("square"));
}

#[test]
fn rounding_is_a_warning_and_zeros_stay() {
    let a = SymmetricMatrix::from_triplets(2, [(1, 0, 1.0), (0, 1, 1.0 + 2.0 * f64::EPSILON), (1, 1, 0.0)]).unwrap();
    assert!(a.triplets().unwrap().into_iter().eq([(1, 0, 1.0 + f64::EPSILON), (1, 1, 0.0)]));
    assert_eq!(a.shifted(1.0, None).unwrap().warnings().len(), 1);
}

#[test]
fn products_norms_and_shifts() {
    let a = sample();
    assert_eq!(a.multiply(&[1.0, 2.0, 3.0]).unwrap(), [2.0, 5.0, -5.0]);
    assert_eq!(a.row_sum_norm(&mut vec![1.0; a.n()]).unwrap(), 5.0);
    let shifted = [(0, 0, 2.0), (1, 0, -1.0), (1, 1, -2.0), (2, 1, 2.0), (2, 2, -5.0)];
    assert!(a.shifted(2.0, None).unwrap().triplets().unwrap().into_iter().eq(shifted));
    let mass = SymmetricMatrix::from_triplets(3, [(2, 0, 1.0), (2, 1, 1.0)]).unwrap();
    let shifted = [(0, 0, 4.0), (1, 0, -1.0), (2, 0, -2.0), (2, 1, 0.0), (2, 2, -3.0)];
    assert!(a.shifted(2.0, Some(&mass)).unwrap().triplets().unwrap().into_iter().eq(shifted));
}

#[test]
fn permuting_agrees_with_renaming_the_triplets() {
    let n = 90;
    let mut random = fastrand::Rng::with_seed(1);
    let triplets = (0..2000).map(|_| (random.usize(..n), random.usize(..n), random.f64()));
    let a = SymmetricMatrix::from_triplets(n, triplets.map(|(i, j, value)| (i.max(j), i.min(j), value))).unwrap();
    let mut position: Vec<u32> = (0..n as u32).collect();
    random.shuffle(&mut position);
    let renamed =
        a.triplets().unwrap().into_iter().map(|(i, j, value)| (position[i] as usize, position[j] as usize, value));
    let mut expected: Vec<_> = renamed.map(|(i, j, value)| (i.max(j), i.min(j), value)).collect();
    expected.sort_by_key(|&(i, j, _)| (j, i));
    for spill in [None, Some((spill(), n))] {
        assert_eq!(a.permuted::<f64>(&position, spill).unwrap().triplets().unwrap(), expected);
    }
    for seed in 0..4 {
        let executor = shuffle::with_seed(seed, || Executor::new(3));
        assert_eq!(positions_in(&positions_in(&position, &executor).unwrap(), &executor).unwrap(), position);
        let permuted = a.permuted_within::<f64>(&position, &executor, usize::MAX).unwrap();
        assert_eq!(permuted.triplets().unwrap(), expected);
    }
}

#[test]
fn permuting_into_the_store_gives_the_same_matrix_in_any_number_of_passes() {
    let n = 600;
    let mut random = fastrand::Rng::with_seed(2);
    let below = |j: usize| (j..n).map(move |i| (i, j, Complex64::new(i as f64, (i - j) as f64)));
    let triplets: Vec<_> = (0..n).flat_map(below).filter(|_| random.bool()).collect();
    let a = SymmetricMatrix::from_triplets(n, triplets).unwrap();
    let a = SymmetricMatrix { hermitian: true, ..a };
    let mut position: Vec<u32> = (0..n as u32).collect();
    random.shuffle(&mut position);
    let expected = a.permuted::<Complex64>(&position, None).unwrap();
    let executor = &shuffle::with_seed(1, || Executor::new(3));
    for source in [a.stored_on(&spill().disk).unwrap(), a] {
        // From the sorter, by way of several passes, to one.
        for bytes in [1 << 19, 5 << 18, 3 << 19, 1 << 23] {
            let spill = super::Spill { bytes, ..spill() };
            let permuted = source.permuted_into_store::<Complex64>(&position, spill, n, executor).unwrap();
            assert!(permuted.is_stored() && permuted == expected, "{bytes}");
        }
    }
}

#[test]
fn slices_sum_each_row_from_left_to_right() {
    let n = 700;
    let mut random = fastrand::Rng::with_seed(2);
    let triplets = (0..3000).map(|_| (random.usize(..n), random.usize(..n), random.f64()));
    let a = SymmetricMatrix::from_triplets(n, triplets.map(|(i, j, value)| (i.max(j), i.min(j), value))).unwrap();
    let mut dense = vec![vec![0.0; n]; n];
    for (i, j, value) in a.triplets().unwrap() {
        dense[i][j] = value;
        dense[j][i] = value;
    }
    let expected: Vec<f64> = dense.iter().map(|row| row.iter().sum()).collect();
    for threads in 1..6 {
        let executor = &shuffle::with_seed(threads as u64, || Executor::new(threads));
        let sliced = Sliced { matrix: &a, slices: &RowSlices::new(&a, executor).unwrap(), executor };
        assert_eq!(sliced.shared_columns().is_some(), threads > 1);
        let mut sums = vec![f64::NAN; n];
        sliced.sum_rows(&mut sums, |_, _, value| value, |sum, term| sum + term).unwrap();
        assert_eq!(sums, expected);
    }
}

/// With the least memory.
fn spill() -> super::Spill {
    super::Spill { disk: crate::options::Options::new().disk(), bytes: 0 }
}

#[test]
fn assembling_in_the_store_gives_the_same_bits() {
    for (seed, n, crowd) in [(0, 1, 1), (1, 3000, 3000), (2, 20_000, 2), (3, 40, 40)] {
        let mut random = fastrand::Rng::with_seed(seed);
        let lower: Vec<_> = (0..60_000).map(|_| (random.u32(..n), random.u32(..crowd), random.f64() - 0.5)).collect();
        let assemble = |spill, mirrors: bool| {
            let mut assembler = Assembler::new(n as usize, 0, spill).unwrap();
            for &(i, j, value) in &lower {
                assembler.push(i.min(j), i.max(j), value).unwrap();
                (mirrors && i != j).then(|| assembler.push(i.max(j), i.min(j), value).unwrap());
            }
            assembler.finish(Claim::Unstated, 0).unwrap()
        };
        let expected = assemble(None, false);
        let stored = assemble(Some(spill()), false);
        let whole = assemble(Some(spill()), true);
        assert!(stored.is_stored() && stored == expected && whole == expected);
        assert_eq!((stored.duplicates(), expected.duplicates()), (60_000 - expected.entries(), stored.duplicates()));
        assert_eq!(stored.shifted(0.5, Some(&whole)).unwrap(), expected.shifted(0.5, Some(&expected)).unwrap());
    }
}

#[test]
fn a_hermitian_matrix_is_recognized_and_conjugated() {
    let z = Complex64::new(1.0, 2.0);
    let mut assembler = Assembler::new(2, 0, None).unwrap();
    assembler.push(1, 0, z).unwrap();
    assembler.push(0, 1, z.conj()).unwrap();
    let a = assembler.finish(Claim::Unstated, 0).unwrap();
    assert!(a.hermitian);
    assert_eq!(a.triplets().unwrap(), [(1, 0, z)]);
    assert_eq!(a.permuted::<num_complex::Complex64>(&[1, 0], None).unwrap().triplets().unwrap(), [(1, 0, z.conj())]);
}
