//! MATLAB's files of level 5, which `save -v6` and `save -v7` write.

mod scan;

use super::binary::{Values, for_each_compressed};
use super::intake::{Intake, MatrixSize, ReadLimits, from_dense};
use super::source::Source;
use crate::error::Result;
use crate::matrix::{Claim, SymmetricMatrix};
use crate::scalar::Field;
use scan::Variable;

/// Four arrays are read side by side, each perhaps through zlib.
const BUFFERS: usize = 4 * (Values::<f64>::BYTES + (128 << 10));

pub fn recognizes(head: &[u8]) -> bool {
    head.starts_with(b"MATLAB") && matches!(head.get(126..128), Some(b"IM" | b"MI"))
}

/// The variable that the user named, the matrix of the SuiteSparse collection, or the only one that is square.
pub fn choose(source: &Source) -> Result<Variable> {
    source.check_lasting()?;
    let mut variables = scan::variables(source)?;
    let wanted = source.member.as_deref().unwrap_or("Problem.A");
    if let Some(place) = variables.iter().position(|variable| variable.name == wanted) {
        return Ok(variables.swap_remove(place));
    }
    let is_matrix = |variable: &Variable| variable.rows == variable.columns && variable.rows > 1;
    if source.member.is_none() && variables.iter().any(is_matrix) {
        variables.retain(is_matrix);
    }
    match variables.len() {
        1 if source.member.is_none() => Ok(variables.swap_remove(0)),
        _ => Err(source.choice_error(variables.iter().map(|variable| variable.name.as_str()))),
    }
}

pub fn read<T: Field>(source: &Source, limits: &ReadLimits) -> Result<SymmetricMatrix<T>> {
    let variable = choose(source)?;
    let (&Variable { rows, columns, content, .. }, buffers) = (&variable, BUFFERS + 5 * source.unpacking);
    let first = if variable.is_sparse { 2 } else { 0 };
    if !variable.is_sparse {
        return from_dense(source, ((rows, columns), content, buffers), limits, |take| {
            let mut numbers = Numbers::new(source, &variable, first)?;
            (0..rows * columns).try_for_each(|k| numbers.next().map(|value| take(k % rows, k / rows, value)))?;
            numbers.finish()
        });
    }
    let (indices, pointers) = (variable.array(source, 0)?, variable.array(source, 1)?);
    let mut intake =
        Intake::new(source, (MatrixSize { n: rows, listed: indices.left, buffers }, columns), content, limits)?;
    let mut numbers = Numbers::new(source, &variable, first)?;
    for_each_compressed([pointers, indices], columns, |j, i| intake.push(i, j as f64, numbers.next()?))?;
    numbers.finish().and_then(|()| intake.finish(Claim::Whole))
}

/// The real and the imaginary parts, as far as there are any.
struct Numbers(Vec<Values<f64>>);

impl Numbers {
    fn new(source: &Source, variable: &Variable, first: usize) -> Result<Self> {
        (first..variable.arrays.len()).map(|index| variable.array(source, index)).collect::<Result<_>>().map(Self)
    }

    fn next<T: Field>(&mut self) -> Result<T> {
        let mut parts = [1.0, 0.0];
        parts.iter_mut().zip(&mut self.0).try_for_each(|(part, values)| values.next().map(|value| *part = value))?;
        Ok(T::from_parts(parts[0], parts[1]))
    }

    fn finish(mut self) -> Result<()> {
        self.0.pop().map_or(Ok(()), Values::finish)
    }
}
