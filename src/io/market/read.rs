//! Reads a symmetric matrix, listed by coordinates or as an array.

use super::coordinates::{self, Entry, SHORTEST_LINE};
use super::{Header, Symmetry};
use crate::error::Result;
use crate::io::entries::{Content, EntryCollector};
use crate::io::numbers::Words;
use crate::io::text::{Text, WINDOW};
use crate::io::{MatrixSize, ReadLimits};
use crate::matrix::{Claim, SymmetricMatrix};
use crate::scalar::Field;

/// The memory for text, and for two windows' worth of parsed entries.
pub fn buffer_bytes<T>(entries: usize) -> usize {
    const SLACK: usize = 256 << 10;
    WINDOW + SLACK + 2 * entries.min(WINDOW / SHORTEST_LINE) * size_of::<Entry<T>>()
}

pub fn read<T: Field>(mut text: Text, limits: &ReadLimits) -> Result<SymmetricMatrix<T>> {
    let options = limits.options;
    let header = Header::read(&mut text)?;
    let header =
        Header { lenient: options.ignore_out_of_range, base: options.index_base.unwrap_or(1) as u64, ..header };
    let size = MatrixSize {
        n: header.rows,
        listed: header.listed,
        buffers: buffer_bytes::<T>(header.listed) + text.source.unpacking,
    };
    let mut collector = EntryCollector::new(&text.source, size, header.columns, header.content, limits)?;
    let assembler = &mut collector.assembler;
    if header.coordinate {
        coordinates::read(&mut text, &header, options.thread_count(), assembler)?;
    } else {
        visit_array(&mut text, &header, |i, j, value: T| match value.is_zero() {
            true => Ok(()),
            false => assembler.push(i as u32, j as u32, value),
        })?;
    }
    let claim = match header.symmetry {
        Symmetry::General => Claim::Whole,
        Symmetry::Symmetric => Claim::Symmetric,
        Symmetry::Hermitian => Claim::Hermitian,
    };
    collector.finish(claim)
}

/// Hands over the row, column and value of each entry that an array file lists, in its order.
pub fn visit_array<T: Field>(
    text: &mut Text,
    header: &Header,
    mut take: impl FnMut(usize, usize, T) -> Result<()>,
) -> Result<()> {
    let mut i = 0;
    let mut j = 0;
    for found in 0..header.listed {
        let Some(line) = text.next_data_line()? else { return Err(header.too_few(text, found)) };
        let mut words = Words::new(line);
        let value = words.value(header.content == Content::Complex).and_then(|value| words.end_line().map(|()| value));
        take(i, j, value.map_err(|problem| text.error(problem))?)?;
        i += 1;
        if i == header.rows {
            j += 1;
            i = if header.symmetry == Symmetry::General { 0 } else { j };
        }
    }
    if text.next_data_line()?.is_some() { Err(text.error(header.too_many())) } else { Ok(()) }
}

/// Hands over the row, column and value of each entry that a coordinate file of any shape lists, counting from 0.
pub fn visit_coordinates<T: Field>(
    text: &mut Text,
    header: &Header,
    mut take: impl FnMut(usize, usize, T) -> Result<()>,
) -> Result<()> {
    let Header { rows, columns, .. } = *header;
    let parse = |line: &[u8]| {
        let mut words = Words::new(line);
        let i = words.whole_number()?;
        let j = words.whole_number()?;
        if !(1..=rows as u64).contains(&i) || !(1..=columns as u64).contains(&j) {
            return Err(format!("entry ({i}, {j}) lies outside the {rows} × {columns} block, which counts from 1"));
        }
        let value = words.value(header.content == Content::Complex)?;
        words.end_line().map(|()| (i as usize - 1, j as usize - 1, value))
    };
    let mut has_lower = false;
    let mut has_upper = false;
    for found in 0..header.listed {
        let Some(line) = text.next_data_line()? else { return Err(header.too_few(text, found)) };
        let (i, j, value) = parse(line).map_err(|problem| text.error(problem))?;
        has_lower |= i > j;
        has_upper |= i < j;
        if header.symmetry != Symmetry::General && has_lower && has_upper {
            return Err(text.error("both triangles are listed where one was announced: write `general` in the banner"));
        }
        take(i, j, value)?;
    }
    if text.next_data_line()?.is_some() { Err(text.error(header.too_many())) } else { Ok(()) }
}
