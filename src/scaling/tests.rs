use super::factors::{for_each_nonzero, largest_scaled_entry};
use super::logarithm::{OCTAVE, logarithm};
use super::*;
use crate::matrix::SymmetricMatrix;
use fastrand::Rng;
use num_complex::Complex32;

type Matrix = SymmetricMatrix<f64>;
type Method = fn(&Matrix) -> Result<Vec<f64>>;

const METHODS: [Method; 4] = [
    |a| ruiz(Sliced::whole(a)),
    |a| ruiz1(Sliced::whole(a)),
    |a| log_least_squares(Sliced::whole(a)),
    |a| Ok(Matching::new(Sliced::whole(a))?.scale),
];
const SINGLE: u32 = u32::MAX;

fn matrix(n: usize, lower: impl IntoIterator<Item = (usize, usize, f64)>) -> Matrix {
    Matrix::from_triplets(n, lower).unwrap()
}

/// Magnitudes within 2^±`octaves`, and a few stored zeros.
fn random(rng: &mut Rng, n: usize, entries: usize, octaves: f64) -> Matrix {
    let entry = |_| {
        let i = rng.usize(..n);
        let j = rng.usize(..n);
        let sign = [0.0, 1.0, 1.0, 1.0, -1.0, -1.0, -1.0][rng.usize(..7)];
        (i.max(j), i.min(j), sign * (octaves * (2.0 * rng.f64() - 1.0)).exp2())
    };
    matrix(n, (0..entries).map(entry))
}

fn scaled(a: &Matrix, scale: &[f64]) -> Matrix {
    matrix(a.n(), a.triplets().unwrap().into_iter().map(|(i, j, value)| (i, j, value * scale[i] * scale[j])))
}

/// The magnitudes of the nonzeros in each row, with their columns.
fn rows(a: &Matrix) -> Vec<Vec<(usize, f64)>> {
    let mut rows = vec![Vec::new(); a.n()];
    for_each_nonzero(a, |i, j, value| rows[i].push((j, value.abs()))).unwrap();
    rows
}

fn largest(row: &[(usize, f64)]) -> f64 {
    row.iter().map(|entry| entry.1).fold(0.0, f64::max)
}

fn size_at(row: &[(usize, f64)], j: usize) -> f64 {
    row.iter().find(|entry| entry.0 == j).map_or(0.0, |entry| entry.1)
}

/// The greatest log₂ of a product over all permutations that avoid the columns `taken`.
fn best_product(rows: &[Vec<(usize, f64)>], taken: u32) -> f64 {
    let Some((row, rest)) = rows.split_first() else { return 0.0 };
    let open = row.iter().filter(|(j, _)| taken >> j & 1 == 0);
    open.map(|(j, size)| size.log2() + best_product(rest, taken | 1 << j)).fold(f64::NEG_INFINITY, f64::max)
}

fn structural_rank(rows: &[Vec<(usize, f64)>]) -> usize {
    fn place(rows: &[Vec<(usize, f64)>], i: usize, owner: &mut [Option<usize>], seen: &mut [bool]) -> bool {
        rows[i].iter().any(|&(j, _)| {
            let found = !std::mem::replace(&mut seen[j], true) && owner[j].is_none_or(|k| place(rows, k, owner, seen));
            owner[j] = if found { Some(i) } else { owner[j] };
            found
        })
    }
    let mut owner = vec![None; rows.len()];
    (0..rows.len()).filter(|&i| place(rows, i, &mut owner, &mut vec![false; rows.len()])).count()
}

/// Finds the matching, and checks that partners are mutual and that each row's largest scaled entry is 1.
fn checked_matching(a: &Matrix) -> Matching {
    let matching = Matching::new(Sliced::whole(a)).unwrap();
    for (i, row) in rows(&scaled(a, &matching.scale)).iter().enumerate() {
        assert!(row.is_empty() || (0.97..1.03).contains(&largest(row)));
        let partner = matching.partner[i] as usize;
        if matching.partner[i] != SINGLE {
            assert!(partner != i && matching.partner[partner] as usize == i);
            assert!(size_at(row, partner) > 0.7);
        }
    }
    matching
}

#[test]
fn logarithms_are_accurate_over_the_whole_range() {
    let mut rng = Rng::with_seed(1);
    let values = (0..10_000).map(|_| (2090.0 * rng.f64() - 1070.0).exp2());
    for value in values.chain([5e-324, f64::MIN_POSITIVE, 1.0, f64::MAX]) {
        assert!((f64::from(logarithm(value)) - OCTAVE as f64 * value.log2()).abs() < 0.6);
    }
}

#[test]
fn iterative_scalings_balance_their_norms() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..20 {
        let a = random(&mut rng, 40, 400, 12.0);
        for row in rows(&scaled(&a, &ruiz(Sliced::whole(&a)).unwrap())) {
            assert!((0.7..1.000001).contains(&largest(&row)));
        }
        for row in rows(&scaled(&a, &ruiz1(Sliced::whole(&a)).unwrap())) {
            assert!((0.7..1.4).contains(&row.iter().map(|entry| entry.1).sum::<f64>()));
        }
        for row in rows(&scaled(&a, &log_least_squares(Sliced::whole(&a)).unwrap())) {
            assert!(row.iter().map(|entry| entry.1.log2()).sum::<f64>().abs() < 0.1 * row.len() as f64);
        }
    }
}

#[test]
fn planted_scalings_are_recovered() {
    let mut rng = Rng::with_seed(3);
    let n = 300;
    let planted: Vec<f64> = (0..n).map(|_| 10f64.powf(280.0 * rng.f64() - 140.0)).collect();
    let links = (1..n).flat_map(|i| [(i, i / 2, 1.0), (i, i / 3, -0.5)]);
    let a = scaled(&matrix(n, links.chain((0..n).map(|i| (i, i, 1.0)))), &planted);
    for method in [METHODS[2], METHODS[3]] {
        assert!(method(&a).unwrap().iter().zip(&planted).all(|(found, planted)| (found * planted).log2().abs() < 1.0));
    }
}

/// By duality, factors that keep all entries at most 1 have Π s⁻² at least the best product, and equal if optimal.
#[test]
fn matching_attains_the_best_product() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..2000 {
        let n = rng.usize(1..8);
        let entries = rng.usize(..4 * n);
        let a = random(&mut rng, n, entries, 30.0);
        let matching = checked_matching(&a);
        let best = best_product(&rows(&a), 0);
        let bound: f64 = matching.scale.iter().map(|factor| -2.0 * factor.log2()).sum();
        assert!(best.is_infinite() || (bound - best).abs() < 0.17 * n as f64);
    }
}

/// Without odd cycles, every matched variable has a partner.
#[test]
fn pairs_of_a_bipartite_graph_attain_the_structural_rank() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..200 {
        let n = rng.usize(2..300);
        let density = rng.usize(1..8);
        let split = rng.usize(1..n);
        let whole = random(&mut rng, n, density * n, 10.0);
        checked_matching(&whole);
        let a = matrix(n, whole.triplets().unwrap().into_iter().filter(|&(i, j, _)| j < split && split <= i));
        let paired = checked_matching(&a).partner.iter().filter(|&&partner| partner != SINGLE).count();
        assert_eq!(paired, structural_rank(&rows(&a)));
    }
}

#[test]
fn an_odd_cycle_leaves_its_largest_diagonal_single() {
    for single in 0..5 {
        let diagonal = (0..5).map(|i| (i, i, if i == single { 0.1 } else { 0.01 }));
        let a = matrix(5, (1..5).map(|i| (i, i - 1, 1.0)).chain([(4, 0, 1.0)]).chain(diagonal));
        let partner = checked_matching(&a).partner;
        assert!((0..5).all(|i| (partner[i] == SINGLE) == (i == single)));
    }
}

#[test]
fn a_matching_does_not_depend_on_the_schedule() {
    let mut rng = Rng::with_seed(8);
    for seed in 0..40 {
        let matrix = &random(&mut rng, 300, 200 + 40 * seed, 6.0);
        let executor = &oocldl_executor::shuffle::with_seed(seed as u64, || crate::resources::Executor::new(3));
        let slices = &crate::matrix::RowSlices::new(matrix, executor).unwrap();
        let shared = Matching::new(Sliced { matrix, slices, executor }).unwrap();
        let serial = checked_matching(matrix);
        assert!(shared.partner == serial.partner && shared.scale == serial.scale, "{seed}");
    }
}

#[test]
fn a_star_has_one_pair() {
    let n = 50_000;
    let partner = checked_matching(&matrix(n, (1..n).map(|i| (i, 0, i as f64)))).partner;
    assert_eq!(partner.iter().filter(|&&partner| partner != SINGLE).count(), 2);
}

/// Each phase finds few paths in a block with log|aᵢⱼ| = −i·j, so the tolerance has to grow.
#[test]
fn a_hard_assignment_is_still_perfect() {
    let half = 400;
    let block = (0..half).flat_map(|i| (0..half).map(move |j| (half + i, j, ((i * j) as f64 / -300.0).exp2())));
    let a = matrix(2 * half, block);
    let matching = Matching::new(Sliced::whole(&a)).unwrap();
    assert!(!matching.partner.contains(&SINGLE));
    assert!(largest_scaled_entry(Sliced::whole(&a), &matching.scale).unwrap() < 1.03);
}

#[test]
fn a_power_of_two_changes_nothing() {
    let mut rng = Rng::with_seed(6);
    let normalized = |a: &Matrix, method: Method| {
        let mut scale = method(a).unwrap();
        normalize(Sliced::whole(a), &mut scale).unwrap();
        scaled(a, &scale)
    };
    for density in 1..12 {
        let a = random(&mut rng, 200, 100 * density, 20.0);
        for exponent in [-20, 20] {
            let b = scaled(&a, &[2f64.powi(exponent); 200]);
            assert_eq!(
                Matching::new(Sliced::whole(&a)).unwrap().partner,
                Matching::new(Sliced::whole(&b)).unwrap().partner
            );
            assert!(METHODS.iter().all(|&method| normalized(&a, method) == normalized(&b, method)));
        }
    }
}

#[test]
fn extreme_values_scale_to_finite_ones() {
    let mut rng = Rng::with_seed(7);
    // Matching this chain exactly would take factors of 10^±1000.
    let chain = matrix(2000, (1..2000).map(|i| (i, i - 1, if i % 2 == 0 { 10.0 } else { 1.0 })));
    let wild = (0..300).map(|entries| random(&mut rng, 12, entries % 50, 997.0));
    for a in wild.chain([chain]) {
        for method in METHODS {
            let mut scale = method(&a).unwrap();
            assert!(scale.iter().all(|factor| factor.is_normal()));
            assert!(normalize(Sliced::whole(&a), &mut scale).unwrap() < 2.01);
            assert!(scale.iter().all(|factor| factor.is_normal()));
        }
    }
}

#[test]
fn complex_entries_count_by_their_magnitude() {
    let a = matrix(3, [(0, 0, 5.0), (1, 0, 40.0), (2, 1, 10.0), (2, 2, 20.0)]);
    let turned = |(i, j, value): (usize, usize, f64)| (i, j, Complex32::new(3.0, -4.0) * (value as f32 / 5.0));
    let b = SymmetricMatrix::from_triplets(3, a.triplets().unwrap().into_iter().map(turned)).unwrap();
    assert_eq!(ruiz(Sliced::whole(&a)).unwrap(), ruiz(Sliced::whole(&b)).unwrap());
    assert_eq!(Matching::new(Sliced::whole(&a)).unwrap().scale, Matching::new(Sliced::whole(&b)).unwrap().scale);
}
