//! The small projected problems. They are held as complex whatever the pencil is.

use nalgebra::{ComplexField, DMatrix};
use num_complex::Complex64;

pub type Small = DMatrix<Complex64>;

/// Eigenvalues with their eigenvectors as columns.
pub struct Spectrum {
    pub values: Vec<f64>,
    pub vectors: Small,
}

impl Spectrum {
    /// Of the Hermitian matrix with the upper triangle of `h`, by ascending `key`. Nothing if that is not finite.
    pub fn of(h: &Small, key: impl Fn(f64) -> f64) -> Option<Self> {
        let size = h.iter().map(|entry| entry.re.abs() + entry.im.abs()).sum::<f64>().max(f64::MIN_POSITIVE);
        if !size.is_finite() {
            return None;
        }
        let entry = |i: usize, j: usize| match i.cmp(&j) {
            std::cmp::Ordering::Less => h[(i, j)] / size,
            std::cmp::Ordering::Equal => (h[(i, j)].re / size).into(),
            std::cmp::Ordering::Greater => h[(j, i)].conj() / size,
        };
        let Self { values, vectors } = if h.iter().all(|entry| entry.im == 0.0) {
            diagonalize(DMatrix::from_fn(h.nrows(), h.nrows(), |i, j| entry(i, j).re))
        } else {
            diagonalize(Small::from_fn(h.nrows(), h.nrows(), entry))
        };
        let mut order: Vec<usize> = (0..values.len()).collect();
        order.sort_by(|&i, &j| key(values[i] * size).total_cmp(&key(values[j] * size)));
        Some(Self {
            values: order.iter().map(|&i| values[i] * size).collect(),
            vectors: vectors.select_columns(&order),
        })
    }
}

/// The QR iteration can leave errors of √ε between close eigenvalues, so Jacobi rotations finish its work.
fn diagonalize<N: ComplexField<RealField = f64> + Copy + Into<Complex64>>(h: DMatrix<N>) -> Spectrum {
    const MOST_SWEEPS: usize = 30;
    let m = h.nrows();
    let negligible = 8.0 * f64::EPSILON * h.norm();
    let rough = (negligible > 0.0).then(|| h.clone().try_symmetric_eigen(f64::EPSILON, 100 * m)).flatten();
    let is_unitary = |u: &DMatrix<N>| (u.adjoint() * u - DMatrix::identity(m, m)).norm() < 1e-12;
    let mut u = rough.map(|found| found.eigenvectors).filter(is_unitary).unwrap_or_else(|| DMatrix::identity(m, m));
    let mut b = u.adjoint() * (h * &u);
    for _ in 0..MOST_SWEEPS {
        let mut is_diagonal = true;
        for (p, q) in (0..m).flat_map(|q| (0..q).map(move |p| (p, q))) {
            let link = b[(p, q)].modulus();
            if link > negligible {
                let ratio = (b[(q, q)].real() - b[(p, p)].real()) / (2.0 * link);
                let tangent = 1.0f64.copysign(ratio) / (ratio.abs() + ratio.hypot(1.0));
                let c = tangent.hypot(1.0).recip();
                let s = b[(p, q)].scale(tangent * c / link);
                let turn = |x: N, y: N, s: N| (x.scale(c) - s.conjugate() * y, s * x + y.scale(c));
                for k in 0..m {
                    (u[(k, p)], u[(k, q)]) = turn(u[(k, p)], u[(k, q)], s);
                    (b[(k, p)], b[(k, q)]) = turn(b[(k, p)], b[(k, q)], s);
                }
                (0..m).for_each(|k| (b[(p, k)], b[(q, k)]) = turn(b[(p, k)], b[(q, k)], s.conjugate()));
                is_diagonal = false;
            }
        }
        if is_diagonal {
            break;
        }
    }
    Spectrum { values: b.diagonal().iter().map(|value| value.real()).collect(), vectors: u.map(N::into) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn close_eigenvalues_are_resolved_to_rounding() {
        let mut random = fastrand::Rng::with_seed(1);
        for trial in 0..300 {
            let m = random.usize(1..20);
            let noise = 10f64.powi(-random.i32(0..16));
            let mut entry = || Complex64::new(random.f64() - 0.5, if trial % 2 == 0 { 0.0 } else { random.f64() });
            let half = Small::from_fn(m, m, |i, j| entry() * noise + if i == j { (i / 3) as f64 } else { 0.0 });
            let h = &half + half.adjoint();
            let Spectrum { values, vectors } = Spectrum::of(&h, |value| value).unwrap();
            let scaled = Small::from_fn(m, m, |i, j| vectors[(i, j)] * values[j]);
            assert!(values.is_sorted() && (&h * &vectors - scaled).camax() <= 1e-14 * h.norm());
            assert!((vectors.adjoint() * vectors - Small::identity(m, m)).camax() < 1e-14);
        }
    }
}
