//! The Harwell-Boeing and Rutherford-Boeing formats, by columns or by elements.
//!
//! A file lists all pointers, then all indices, then all values. Three readers go through those side by side, so that
//! none of them is ever held whole.

mod fields;
mod format;
mod header;
mod loads;
#[cfg(test)]
mod tests;

pub(super) use header::{Header, recognizes};
pub(super) use loads::right_hand_sides;

use super::entries::{Content, EntryCollector};
use super::text::Text;
use super::{MatrixSize, ReadLimits};
use crate::error::{Error, Result};
use crate::matrix::{Claim, SymmetricMatrix};
use crate::scalar::Field;
use fields::Fields;

pub(super) fn read<T: Field>(mut text: Text, limits: &ReadLimits) -> Result<SymmetricMatrix<T>> {
    let header = Header::read(&mut text)?;
    let source = text.into_source();
    source.check_rereadable()?;
    if !header.elemental && header.lists != header.n {
        let sizes = format!("{} × {}", header.n, header.lists);
        return Err(source.error(format!("the matrix is rectangular ({sizes}), but it must be square")).into());
    }
    let Header { n, claim, content, .. } = header;
    let path = source.path.clone();
    // Three readers, and the variables of one element.
    let buffers = header.reader_bytes(&source) + 8 * n;
    let mut listed = header.values;
    let section = |place: usize| header.section(&path, place);
    let end_of_all = header.sections[1].count + 1;
    let next_length = |pointers: &mut Fields, start: &mut usize, list: usize| {
        let most = if header.elemental { end_of_all.min(*start + n) } else { end_of_all };
        let end = pointers.pointer(if list + 1 == header.lists { end_of_all } else { *start }..=most)?;
        Ok::<_, Error>(end - std::mem::replace(start, end))
    };
    if header.elemental && content == Content::Pattern {
        let mut pointers = section(0)?;
        let mut start = pointers.pointer(1..=1)?;
        listed = (0..header.lists).try_fold(0usize, |sum, list| {
            next_length(&mut pointers, &mut start, list).map(|k| sum.saturating_add(k * k))
        })?;
    }
    let mut collector = EntryCollector::new(&source, MatrixSize { n, listed, buffers }, n, content, limits)?;
    drop(source);

    let assembler = &mut collector.assembler;
    let mut pointers = section(0)?;
    let mut indices = section(1)?;
    let mut values = section(2)?;
    let mut value =
        || if content == Content::Pattern { Ok(T::one()) } else { values.value(content == Content::Complex) };
    let mut start = pointers.pointer(1..=1)?;
    let mut variables = Vec::new();
    for list in 0..header.lists {
        variables.clear();
        for _ in 0..next_length(&mut pointers, &mut start, list)? {
            let index = indices.index(n, limits.options.ignore_out_of_range)?;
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
    let mut matrix = collector.finish(claim)?;
    if header.has_loads() {
        let note = "the right-hand sides in the file are not used, unless it is given to --rhs too";
        matrix.warnings.push(format!("{}: {note}", path.display()));
    }
    Ok(matrix)
}
