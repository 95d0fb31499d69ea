//! The handle of a pencil, and its eigenvalues.

use crate::input::Input;
use crate::options::{Options, or_defaults};
use crate::pointers::{array_mut, count, present};
use crate::status::{Failure, Outcome, Status, free, guarded, hand_over};
use crate::typed::{Typed, either, typed};
use oocldl::{Complex64, Destination, Scalar, Wanted};

/// The eigenproblem K x = lambda M x.
pub struct Pencil {
    typed: Typed<oocldl::Pencil<f64>, oocldl::Pencil<Complex64>>,
    n: usize,
}

/// Analyses a real symmetric or Hermitian K with a positive semi-definite M, or, as in buckling, a positive definite K with
/// any M. A null `mass` is the identity, and `options` may be null. After a failure `*pencil` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_pencil_new(
    stiffness: Option<&Input>,
    mass: Option<&Input>,
    options: Option<&Options>,
    pencil: *mut *mut Pencil,
) -> Status {
    // SAFETY: the caller describes its matrices truly.
    unsafe {
        hand_over(pencil, "pencil", || {
            let stiffness = present(stiffness, "stiffness")?;
            let options = &or_defaults(options);
            let is_complex =
                stiffness.has_complex_values()? || mass.map_or(Ok(false), |mass| mass.has_complex_values())?;
            let typed = typed!(is_complex, {
                let stiffness = stiffness.matrix(options)?;
                let mass = mass.map(|mass| mass.matrix(&options.clone().numbered_like(&stiffness))).transpose()?;
                oocldl::Pencil::new(stiffness, mass, options)?
            });
            Ok(Pencil { n: either!(&typed, pencil => pencil.analysis().order().len()), typed })
        })
    }
}

/// The number of eigenvalues from `low` to `high`, ends included, by two factorizations.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_count_eigenvalues(
    pencil: Option<&mut Pencil>,
    low: f64,
    high: f64,
    count: Option<&mut i64>,
) -> Status {
    guarded(|| {
        let count = present(count, "count")?;
        *count = either!(&mut present(pencil, "pencil")?.typed, pencil => pencil.count(low, high))? as i64;
        Ok(())
    })
}

/// Gives the `count` eigenvalues that are nearest to `sigma`, ascending. Unless it is null, `vectors` gets n values for each,
/// which are complex if either matrix is. They are M-orthonormal, or in buckling K-orthonormal.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_eigenvalues_near(
    pencil: Option<&mut Pencil>,
    sigma: f64,
    count: i64,
    values: *mut f64,
    vectors: *mut f64,
) -> Status {
    guarded(|| {
        let count = crate::pointers::count(count, "count")?;
        // SAFETY: the caller has room for that many.
        unsafe { search(present(pencil, "pencil")?, Wanted::Nearest { sigma, count }, count, values, vectors) }
            .map(drop)
    })
}

/// The same for all from `low` to `high`. `*found` is at first how many there is room for, and then how many there are. If
/// those are more, that is OOCLDL_USAGE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn oocldl_eigenvalues_between(
    pencil: Option<&mut Pencil>,
    low: f64,
    high: f64,
    found: Option<&mut i64>,
    values: *mut f64,
    vectors: *mut f64,
) -> Status {
    guarded(|| {
        let pencil = present(pencil, "pencil")?;
        let found = present(found, "found")?;
        let room = count(*found, "found")?;
        let inside = either!(&mut pencil.typed, pencil => pencil.count(low, high))?;
        *found = inside as i64;
        if inside > room {
            return Err(Failure::usage(format!("the interval has {inside} eigenvalues, and there is room for {room}")));
        }
        // SAFETY: the caller has room for that many.
        unsafe { search(pencil, Wanted::Interval { low, high }, inside, values, vectors) }
            .map(|count| *found = count as i64)
    })
}

/// There must be room for `count` eigenpairs. Returns how many this rank has.
unsafe fn search(
    pencil: &mut Pencil,
    wanted: Wanted,
    count: usize,
    values: *mut f64,
    vectors: *mut f64,
) -> Outcome<usize> {
    fn into<T: Scalar>(
        pencil: &mut oocldl::Pencil<T>,
        wanted: Wanted,
        values: &mut [f64],
        vectors: Option<&mut [T]>,
    ) -> Outcome<usize> {
        let found = pencil.eigenpairs(wanted, vectors.map(Destination::Slice))?.values;
        values.iter_mut().zip(&found).for_each(|(to, from)| *to = *from);
        Ok(found.len())
    }
    let length = pencil.n.saturating_mul(count);
    // SAFETY: as this function requires.
    unsafe {
        let values = array_mut(values, count, "values")?;
        either!(&mut pencil.typed, pencil => {
            into(pencil, wanted, values, (!vectors.is_null()).then(|| array_mut(vectors.cast(), length, "vectors")).transpose()?)
        })
    }
}

/// Frees a pencil and its temporary files, or does nothing for null.
#[unsafe(no_mangle)]
pub extern "C" fn oocldl_pencil_free(pencil: Option<Box<Pencil>>) {
    free(pencil);
}
