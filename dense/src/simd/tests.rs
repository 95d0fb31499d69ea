//! Each kernel against a plain loop, for every instruction set that the CPU has, the widest shapes, and every type.

use super::{Kernels, Product, StoredRows};
use crate::field::Field;
use crate::{Front, InstructionSet, Pivot, Rules, Source, Target, Updater, triangle};
use fastrand::Rng;
use num_complex::{Complex32, Complex64};
use oocldl_executor::Executor;

pub fn for_each_table<T: Field>(check: fn(Kernels<T>, &mut Rng)) {
    let seeds = std::env::var("OOCLDL_KERNEL_SEEDS").map_or(60, |seeds| seeds.parse().unwrap());
    let present = InstructionSet::BUILT_IN.into_iter().filter(|set| set.is_present());
    for kernels in present.map(Kernels::new).chain([super::wide::table()]) {
        (0..seeds).for_each(|seed| check(kernels, &mut Rng::with_seed(seed)));
    }
}

/// Makes a test of a check that is generic over the type.
macro_rules! for_all_kernels {
    ($($check:ident),*) => {
        mod run {
            use super::*;
            $(#[test]
            fn $check() {
                for_each_table(super::$check::<f64>);
                for_each_table(super::$check::<f32>);
                for_each_table(super::$check::<Complex64>);
                for_each_table(super::$check::<Complex32>);
            })*
        }
    };
}
pub(crate) use for_all_kernels;

for_all_kernels!(products, updates, column_passes, sweeps, fronts);

/// Else the other tests would pass on the portable kernels alone.
#[cfg(target_arch = "aarch64")]
#[test]
fn neon_is_chosen_on_arm() {
    assert_eq!(InstructionSet::widest(), InstructionSet::Neon);
    assert!(Kernels::<f64>::new(InstructionSet::Neon).panel > Kernels::<f64>::new(InstructionSet::Portable).panel);
}

/// Shapes on both sides of the size from which gemm takes over, and of its strips.
#[cfg(feature = "openblas")]
#[test]
fn updates_by_openblas() {
    fn check<T: Field>(random: &mut Rng) {
        let shape = (random.usize(20..450), random.usize(30..100), random.usize(25..60));
        check_update::<T>(Kernels::new(InstructionSet::OpenBlas), shape, random);
    }
    for random in &mut (0..40).map(Rng::with_seed).collect::<Vec<_>>() {
        check::<f64>(random);
        check::<f32>(random);
        check::<Complex64>(random);
        check::<Complex32>(random);
    }
}

pub fn values<T: Field>(count: usize, random: &mut Rng) -> Vec<T> {
    (0..count).map(|_| T::from_parts(random.f64() - 0.5, random.f64() - 0.5)).collect()
}

pub fn sum<T: Field>(terms: impl Iterator<Item = T>) -> T {
    terms.fold(T::zero(), |sum, term| sum + term)
}

#[track_caller]
pub fn assert_close<T: Field>(found: T, expected: T) {
    let tolerance = if size_of::<T::Real>() == 4 { 2e-3 } else { 1e-11 };
    assert!((found - expected).magnitude() <= tolerance * (1.0 + expected.magnitude()), "{found:?} for {expected:?}");
}

/// Every third starts a pair.
pub fn pivots<T: Field>(depth: usize, hermitian: bool, random: &mut Rng) -> Vec<Pivot<T>> {
    let diagonal = values::<T>(depth, random)
        .into_iter()
        .map(|value| if hermitian { T::from_f64(value.parts().0) } else { value });
    let mut pivots: Vec<_> = diagonal.map(Pivot::single).collect();
    (0..depth - 1).step_by(3).for_each(|k| pivots[k].below = values(1, random)[0]);
    pivots
}

/// Entry (k, l) of D.
fn d_entry<T: Field>(pivots: &[Pivot<T>], k: usize, l: usize, hermitian: bool) -> T {
    match k as isize - l as isize {
        0 => pivots[k].diagonal,
        1 => pivots[l].below,
        -1 => pivots[k].below.conjugate_if(hermitian),
        _ => T::zero(),
    }
}

/// u·D·vᴴ.
pub fn through_d<T: Field>(u: &[T], pivots: &[Pivot<T>], v: &[T], hermitian: bool) -> T {
    let near = |k: usize| (k.saturating_sub(1)..pivots.len().min(k + 2)).map(move |l| (k, l));
    sum((0..pivots.len())
        .flat_map(near)
        .map(|(k, l)| u[k] * d_entry(pivots, k, l, hermitian) * v[l].conjugate_if(hermitian)))
}

fn products<T: Field>(kernels: Kernels<T>, random: &mut Rng) {
    let (rows, columns, depth, conjugate_a) =
        (random.usize(1..20), random.usize(1..80), random.usize(1..40), random.bool());
    let (a_row, a_step) = if random.bool() { (depth, 1) } else { (1, rows) };
    let (a, b, before) = (
        values::<T>(rows * depth, random),
        values::<T>(depth * columns + 16, random),
        values::<T>(rows * columns, random),
    );
    let overwrites = random.bool();
    let mut after = before.clone();
    let c: Vec<*mut T> = after.chunks_mut(columns).map(<[T]>::as_mut_ptr).collect();
    let (b_step, b_panel) = (columns, kernels.panel);
    let job = Product {
        depth,
        a: a.as_ptr(),
        a_row,
        a_step,
        conjugate_a,
        b: b.as_ptr(),
        b_step,
        b_panel,
        c: &c,
        columns,
        windows: &[],
        overwrites,
    };
    // SAFETY: the operands have these shapes, and B has its slack.
    unsafe { (kernels.product)(&job) };
    for (i, j) in (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j))) {
        let product = sum((0..depth).map(|k| a[i * a_row + k * a_step].conjugate_if(conjugate_a) * b[k * columns + j]));
        assert_close(after[i * columns + j], if overwrites { product } else { before[i * columns + j] - product });
    }
}

fn updates<T: Field>(kernels: Kernels<T>, random: &mut Rng) {
    let shape = (random.usize(1..120), random.usize(1..70), random.usize(1..30));
    check_update(kernels, shape, random);
}

/// Rows and columns are each consecutive or scattered, and the diagonal may cut the update.
fn check_update<T: Field>(kernels: Kernels<T>, (rows, stride, depth): (usize, usize, usize), random: &mut Rng) {
    let (hermitian, row_step, first_column) = (random.bool(), random.usize(1..=2), random.u32(..3));
    let density = if random.bool() { 1.0 } else { random.f64() };
    let columns: Vec<u32> = (first_column..stride as u32).filter(|_| random.f64() < density).collect();
    let diagonal_row = -(random.usize(..2 * stride) as isize);
    let pivots = pivots::<T>(depth, hermitian, random);
    let (row_side, column_side) = (values::<T>(rows * depth, random), values::<T>(columns.len() * depth, random));
    let before = values::<T>(row_step * rows * stride, random);
    let mut after = before.clone();
    let source = Source { pivots: &pivots, hermitian, row_side: &row_side, column_side: &column_side };
    let target = Target { data: &mut after, stride, diagonal: diagonal_row };
    Updater::new(kernels, stride, depth).subtract(&source, &columns, |i| row_step * i, target);
    for (place, (&found, &old)) in after.iter().zip(&before).enumerate() {
        match (place / stride, columns.binary_search(&((place % stride) as u32))) {
            (row, Ok(j)) if row % row_step == 0 && ((row / row_step) as isize) < diagonal_row + j as isize => {}
            (row, Ok(j)) if row % row_step == 0 => {
                assert_close(
                    found,
                    old - through_d(&row_side[row / row_step * depth..], &pivots, &column_side[j * depth..], hermitian),
                );
            }
            _ => assert_eq!(found, old),
        }
    }
}

fn column_passes<T: Field>(kernels: Kernels<T>, random: &mut Rng) {
    let (lines, length) = (random.usize(1..40), random.usize(1..40));
    let (x, y, m) = (values::<T>(lines * length, random), values::<T>(lines * length, random), values::<T>(4, random));
    assert_eq!(kernels.largest(&x), x.iter().map(|x| x.parts().0.abs().max(x.parts().1.abs())).fold(0.0, f64::max));
    let (singles, mut turned) = (values::<T::Single>(y.len(), random), y.clone());
    kernels.widen(&singles, &mut turned);
    assert!(turned.iter().zip(&singles).all(|(wide, single)| wide.parts() == single.parts()));
    kernels.transpose(&x, length, &mut turned, lines, lines, length);
    (0..x.len()).for_each(|k| assert_eq!(turned[k % length * lines + k / length], x[k]));
    let (mut scaled, mut u, mut v) = (x.clone(), x.clone(), y.clone());
    kernels.scale(&mut scaled, m[0]);
    kernels.combine(&mut u, &mut v, [m[0], m[1], m[2], m[3]]);
    for k in 0..x.len() {
        assert_close(scaled[k], x[k] * m[0]);
        assert_close(u[k], x[k] * m[0] + y[k] * m[2]);
        assert_close(v[k], x[k] * m[1] + y[k] * m[3]);
    }
}

fn sweeps<T: Field>(kernels: Kernels<T>, random: &mut Rng) {
    let (rows, depth, conjugate) = (random.usize(1..15), random.usize(1..36), random.bool());
    let (x, y, is_single) = (values::<T>(depth, random), values::<T>(rows, random), random.bool());
    let single = values::<T::Single>(rows * depth + triangle(depth), random);
    let l: Vec<T> = single.iter().map(|value| value.convert()).collect();
    let start = if is_single { single.as_ptr().cast() } else { l.as_ptr().cast() };
    let stored = StoredRows { start, stride: depth, is_single, ahead: 4096 };
    let (mut new_x, mut new_y, mut forward, mut backward) = (x.clone(), y.clone(), x.clone(), x.clone());
    let pointers: Vec<*mut T> = new_y.iter_mut().map(std::ptr::from_mut).collect();
    // SAFETY: L has a row of `depth` values for each pointer, and room for a triangle.
    unsafe {
        (kernels.backward_rows)(stored, &mut new_x, &pointers, conjugate);
        (kernels.forward_rows)(stored, &x, &pointers);
        (kernels.forward_triangle)(stored, &mut forward);
        (kernels.backward_triangle)(stored, &mut backward, conjugate);
    }
    (0..rows).for_each(|i| assert_close(new_y[i], y[i] - sum((0..depth).map(|k| l[i * depth + k] * x[k]))));
    (0..depth).for_each(|k| {
        assert_close(new_x[k], x[k] - sum((0..rows).map(|i| l[i * depth + k].conjugate_if(conjugate) * y[i])))
    });

    for i in 0..depth {
        assert_close(forward[i] + sum((0..i).map(|k| l[triangle(i) + k] * forward[k])), x[i]);
        assert_close(
            backward[i] + sum((i + 1..depth).map(|k| l[triangle(k) + i].conjugate_if(conjugate) * backward[k])),
            x[i],
        );
    }
}

/// L·D·Lᴴ and what is left add up to the front, and no entry of L passes the bound.
fn fronts<T: Field>(kernels: Kernels<T>, random: &mut Rng) {
    let (columns, hermitian) = (random.usize(1..40), T::PARTS == 1 || random.bool());
    let (height, weight) = (columns + random.usize(..30), if random.bool() { 1.0 } else { 1e-3 });
    let lower = values::<T>(height * columns, random);
    let entry = |i: usize, j: usize| match i.cmp(&j) {
        std::cmp::Ordering::Less => lower[i * height + j].conjugate_if(hermitian),
        std::cmp::Ordering::Equal if hermitian => T::from_f64(weight * lower[j * height + i].parts().0),
        _ => lower[j * height + i],
    };
    let (stride, mut data) = (Front::<T>::stride_for(height), vec![T::zero(); Front::<T>::len_for(height, columns)]);
    (0..height * columns).for_each(|k| data[k / height * stride + k % height] = entry(k % height, k / height));
    let (mut labels, mut pivots) = ((0..columns as u32).collect::<Vec<_>>(), Vec::new());
    let rules = Rules { threshold: 0.4, zero: 0.0, static_pivot: None, positive_definite: false, hermitian };
    Front { data: &mut data, stride, height, labels: &mut labels }
        .eliminate(&rules, 0, &kernels, Executor::serial(), &mut pivots)
        .unwrap();

    let done = pivots.len();
    let l_entry = |i: usize, k: usize| if i > k { data[k * stride + i] } else { T::from_f64(f64::from(i == k)) };
    let l: Vec<Vec<T>> = (0..height).map(|i| (0..done).map(|k| l_entry(i, k)).collect()).collect();
    assert!(l.iter().flatten().all(|entry| entry.magnitude() <= 2.501 * (T::PARTS as f64).sqrt()));
    let variable = |i: usize| labels.get(i).map_or(i, |&label| label as usize);
    for (i, j) in (0..columns).flat_map(|j| (j..height).map(move |i| (i, j))) {
        let left = if j >= done { data[j * stride + i] } else { T::zero() };
        assert_close(through_d(&l[i], &pivots, &l[j], hermitian) + left, entry(variable(i), variable(j)));
    }
}
