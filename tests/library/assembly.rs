//! Matrices from rows and elements.

use crate::dense::*;
use crate::problems::*;
use fastrand::Rng;
use oocldl::{Analysis, Complex64, ErrorKind, Existing, MatrixBuilder, Options, Solver};

#[test]
fn elements_add_up_in_any_order_and_can_be_replaced() {
    for (memory, is_hermitian) in [(1 << 30, true), (1 << 30, false), (3 << 20, true), (3 << 20, false)] {
        let (options, mut random) = (Options::new().memory(memory), Rng::with_seed(3));
        let new = if is_hermitian { MatrixBuilder::<Complex64>::hermitian } else { MatrixBuilder::new };
        let (mut builder, mut expected) = (new(200, &options).unwrap(), Dense::zeros(200, 200));
        let elements: Vec<Vec<usize>> =
            (0..3000).map(|_| (0..random.usize(..12)).map(|_| random.usize(..200)).collect()).collect();
        let mut parts: Vec<usize> = elements.iter().map(|variables| builder.element(variables).unwrap()).collect();
        let pattern = builder.matrix().unwrap();
        for is_final in [false, true] {
            random.shuffle(&mut parts);
            for &part in &parts {
                let (variables, k) = (&elements[part], elements[part].len());
                let half = Dense::from_fn(k, k, |_, _| Complex64::new(signed(&mut random), signed(&mut random)));
                let element = &half + if is_hermitian { half.adjoint() } else { half.transpose() };
                let places = (0..k).flat_map(|j| (0..k).map(move |i| (i, j)));
                let values: Vec<_> =
                    places.clone().filter(|(i, j)| part % 2 == 0 || i >= j).map(|place| element[place]).collect();
                builder.set_values(part, &values).unwrap();
                places
                    .filter(|_| is_final)
                    .for_each(|(i, j)| expected[(variables[i], variables[j])] += element[(i, j)]);
            }
        }
        let a = builder.matrix().unwrap();
        let listed: usize = elements.iter().map(|variables| variables.len() * (variables.len() + 1) / 2).sum();
        assert_eq!(
            (a.is_stored(), a.entries(), a.duplicates()),
            (memory < 1 << 30, pattern.entries(), listed - a.entries())
        );
        assert_near(&dense(&a), &expected);
    }
}

#[test]
fn rows_give_either_triangle_or_both() {
    let a = random_matrix::<f64>(true, 1);
    let (all, options) = (dense(&a), Options::new());
    for keeps in [|i, j| i >= j, |i, j| i <= j, |_: usize, _: usize| true] {
        let mut builder = MatrixBuilder::new(N, &options).unwrap();
        for i in (0..N).rev() {
            let columns: Vec<usize> = (0..N).filter(|&j| keeps(i, j) && all[(i, j)].re != 0.0).collect();
            let part = builder.row(i, &columns).unwrap();
            builder.set_values(part, &columns.iter().map(|&j| all[(i, j)].re).collect::<Vec<_>>()).unwrap();
        }
        assert_eq!(builder.matrix().unwrap(), a);
    }
}

#[test]
fn bad_parts_are_refused_or_trimmed() {
    let mut builder = MatrixBuilder::<f64>::new(2, &Options::new()).unwrap();
    assert_eq!(builder.element(&[0, 2]).unwrap_err().kind(), ErrorKind::Input);
    assert_eq!(builder.row(2, &[0]).unwrap_err().kind(), ErrorKind::Input);
    assert_eq!(builder.element(&[0, 1]).unwrap(), 0);
    builder.set_values(0, &[1.0, 2.0, 3.0]).unwrap();
    let faults = [
        (1, &[1.0][..], "not among"),
        (0, &[1.0, 2.0], "3 values"),
        (0, &[1.0, f64::NAN, 1.0], "finite"),
        (0, &[1.0, 2.0, 3.0, 4.0], "symmetric"),
    ];
    for (part, values, cause) in faults {
        assert!(builder.set_values(part, values).unwrap_err().to_string().contains(cause));
    }
    let expected = builder.matrix().unwrap().triplets().unwrap();
    assert_eq!(expected, [(0, 0, 1.0), (1, 0, 2.0), (1, 1, 3.0)]);

    let mut lenient = MatrixBuilder::<f64>::new(2, &Options::new().ignore_out_of_range(true)).unwrap();
    lenient.element(&[0, usize::MAX, 1]).unwrap();
    lenient.set_values(0, &[1.0, 9.0, 2.0, 9.0, 9.0, 3.0]).unwrap();
    let trimmed = lenient.matrix().unwrap();
    assert!(trimmed.triplets().unwrap() == expected && trimmed.warnings()[0].contains("3 of them"));
}

#[test]
fn a_matrix_larger_than_the_budget_gives_the_same_bits_and_can_be_saved() {
    let (a, folder) = (coupled(&[400, 2], 24), tempfile::tempdir().unwrap());
    let (options, b) = (Options::new().block_width(32).threads(2), right_hand_sides(&a, 2, 1));
    let least = Analysis::new(&a, &options).unwrap().forecast().minimum_memory_if_stored;
    assert!(least < a.bytes(), "{least} of {}", a.bytes());
    let (expected, options) = (Solver::new(a.clone(), &options).unwrap().solve(&b).unwrap(), options.memory(least));
    assert!(backward_error(&a, &expected, &b) < 1e-14);
    let made = Solver::create(a, &folder, Existing::Refuse, &options).unwrap();
    for mut solver in [made, Solver::open(&folder, &options).unwrap()] {
        assert!(solver.report().matrix_stored);
        assert_eq!(bits(&solver.solve(&b).unwrap()), bits(&expected));
    }
}
