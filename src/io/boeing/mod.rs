//! The Harwell-Boeing and Rutherford-Boeing formats, by columns or by elements.
//!
//! A file lists all pointers, then all indices, then all values. Three readers go through those side by side, so that
//! none of them is ever held whole.

mod fields;
mod header;
#[cfg(test)]
mod tests;

pub(super) use header::{Header, recognizes};

use super::matrix::assembled;
use super::numbers::COMPLEX_AS_REAL;
use super::source::Source;
use super::text::{Text, WINDOW};
use super::{MatrixSize, ReadLimits};
use crate::error::Result;
use crate::matrix::{Claim, SymmetricMatrix};
use crate::scalar::Field;
use fields::Fields;

/// The memory for three readers of packed text, and for the variables of one element.
pub(super) fn buffer_bytes(n: usize) -> usize {
    3 * (WINDOW + (128 << 10)) + 8 * n
}

pub(super) fn read<T: Field>(mut text: Text, limits: &ReadLimits) -> Result<SymmetricMatrix<T>> {
    let (header, path) = (Header::read(&mut text)?, text.source.path.clone());
    if header.complex && T::PARTS == 1 {
        return Err(text.source.error(COMPLEX_AS_REAL));
    }
    if text.source.most_bytes.is_none() {
        return Err(text
            .source
            .error("this format is read in three places at once, so it cannot come from a pipe: save it to a file"));
    }
    drop(text);
    let Header { n, claim, .. } = header;
    let mut assembler = limits.assembler(MatrixSize { n, listed: header.values, buffers: buffer_bytes(n) })?;
    let section = |index: usize| -> Result<Fields> {
        let mut text = Text::new(Source::open(&path)?)?;
        Header::read(&mut text)?;
        (0..index).try_for_each(|earlier| header.sections[earlier].skip(&mut text))?;
        Ok(Fields::new(text, header.sections[index]))
    };
    let (mut pointers, mut indices, mut values) = (section(0)?, section(1)?, section(2)?);
    let mut value = || values.value::<T>(header.complex);
    let (mut start, mut variables) = (pointers.pointer(1..=1)?, Vec::new());
    let end_of_all = header.sections[1].count + 1;
    for list in 0..header.lists {
        let most = if header.elemental { end_of_all.min(start + n) } else { end_of_all };
        let end = pointers.pointer(if list + 1 == header.lists { end_of_all } else { start }..=most)?;
        variables.clear();
        for _ in std::mem::replace(&mut start, end)..end {
            let index = indices.index(n, limits.ignore_out_of_range)?;
            if header.elemental { variables.push(index) } else { assembler.push(index, list as u32, value()?)? }
        }
        if claim == Claim::Whole {
            variables.iter().try_for_each(|&j| variables.iter().try_for_each(|&i| assembler.push(i, j, value()?)))?;
        } else {
            assembler.push_element(&variables, claim == Claim::Hermitian, &mut value)?;
        }
    }
    values.finish()?;
    drop((pointers, indices));
    assembled(assembler, claim, header.complex, &path)
}
