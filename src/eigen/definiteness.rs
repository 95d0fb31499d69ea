//! Makes sure that inertia counts eigenvalues: M must be positive semi-definite, or else K positive definite, and they
//! must share no null vector.

use super::matrices::{Form, Ldl, Matrices, Work};
use super::sizes::ROUNDING;
use super::{diagonal, null_vectors};
use crate::error::{Error, ErrorKind, Result};
use crate::factor::Attempt;
use crate::scalar::Field;

/// M counts as semi-definite if this much more of its diagonal makes it definite.
const SLACK: f64 = 1e-8;
/// A scaled pivot below this may then stand for a null vector.
const SMALL_PIVOT: f64 = 1e-3;

/// Sets the form of the pencil and deflates its shared null vectors. Returns the warnings.
pub fn prepare<W: Field>(matrices: &mut Matrices<W>, work: &mut Work) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    matrices.form = form_of_mass(matrices, work)?;
    let unused = null_vectors::deflate_unused(matrices)?;
    let is_regular = match matrices.form {
        Form::Vibration => matrices.sizes.massless_rows() == unused,
        Form::SingularMass => false,
        Form::Buckling => is_stiffness_definite(matrices, work)?,
    };
    let shared = if is_regular { 0 } else { null_vectors::deflate(matrices, work)? };
    if matrices.form == Form::Buckling {
        if !is_regular && (shared == 0 || !is_stiffness_definite(matrices, work)?) {
            return Err(Error::numerical(
                "the mass matrix is not positive semi-definite, and K is not positive definite, as buckling needs: are \
                 they the right way round, and is the structure held?",
            ));
        }
        warnings.push(
            "the mass matrix is not positive semi-definite, so this is solved as a buckling problem: the vectors are \
             K-orthonormal"
                .into(),
        );
    }
    if unused > 0 {
        warnings.push(format!("unknowns that are in neither K nor M are left out, and are 0 in the vectors: {unused}"));
    }
    if shared > 0 {
        warnings.push(format!(
            "null vectors that K and M share are deflated, each by holding one of its unknowns at 0: {shared}"
        ));
    }
    Ok(warnings)
}

fn form_of_mass<W: Field>(matrices: &Matrices<W>, work: &mut Work) -> Result<Form> {
    let Some(mass) = &matrices.mass else { return Ok(Form::Vibration) };
    let masses = diagonal::of(mass)?;
    let mut is_diagonal = true;
    let mut is_indefinite = false;
    mass.for_each_entry(|i, j, value| {
        is_diagonal &= i == j || value.is_zero();
        is_indefinite |= masses[i].min(masses[j]) <= 0.0 && !value.is_zero();
    })?;
    if is_indefinite || is_diagonal {
        return Ok(if is_indefinite { Form::Buckling } else { Form::Vibration });
    }
    let filler = masses.iter().copied().fold(0.0, f64::max);
    let mut raised = diagonal::completed(mass)?;
    diagonal::add(&mut raised, |j| if masses[j] > 0.0 { SLACK * masses[j] } else { filler })?;
    drop(masses);
    match matrices.factor(&raised, Attempt { positive_definite: true, ..matrices.attempt() }, 0, work) {
        Ok(Ldl { setup, factorization }) => {
            let has_small_pivot = factorization.tally.largest_inverse * setup.largest * SMALL_PIVOT > 1.0;
            Ok(if has_small_pivot { Form::SingularMass } else { Form::Vibration })
        }
        Err(error) if error.kind() == ErrorKind::Numerical => Ok(Form::Buckling),
        Err(error) => Err(error),
    }
}

/// By more than rounding errors, which may leave the rigid modes of a free body on either side of 0.
fn is_stiffness_definite<W: Field>(matrices: &Matrices<W>, work: &mut Work) -> Result<bool> {
    let lowered = matrices.perturbed(0.0, |j| -ROUNDING * matrices.sizes.stiffness[j])?;
    Ok(matrices.inertia(&lowered, 0, work)?.nonpositive == 0)
}
