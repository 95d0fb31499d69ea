//! NumPy's `.npy` format: a Python dictionary that describes the array, then its bytes.

use super::binary::{Element, Encoding};
use super::numbers::{Parsed, quoted};
use super::source::Source;
use crate::error::Result;
use crate::scalar::Field;

const MAGIC: &[u8] = b"\x93NUMPY";
const LONGEST_HEADER: usize = 1 << 16;

pub(super) fn recognizes(head: &[u8]) -> bool {
    head.starts_with(MAGIC)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Header {
    pub rows: usize,
    pub columns: usize,
    /// A third dimension, which only the blocks of a sparse matrix may have.
    pub depth: Option<usize>,
    pub by_columns: bool,
    /// Where the values start.
    pub offset: u64,
    pub encoding: Encoding,
}

impl Header {
    pub fn read(source: &mut Source) -> Result<Self> {
        let (start, length) = match *source.head.strip_prefix(MAGIC).unwrap_or_default() {
            [1, _, a, b, ..] => (10, usize::from(u16::from_le_bytes([a, b]))),
            [2 | 3, _, a, b, c, d, ..] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
            _ => return Err(source.error("the .npy file is cut short, or of an unknown version").into()),
        };
        let mut bytes = vec![0; start + length.min(LONGEST_HEADER)];
        if length > LONGEST_HEADER || source.read(&mut bytes)? < bytes.len() {
            return Err(source.error("the .npy header is damaged or cut short").into());
        }
        let header = Self::parse(&String::from_utf8_lossy(&bytes[start..]), bytes.len() as u64);
        let header = header.map_err(|problem| source.error(problem))?;
        let rows = header.rows;
        let columns = header.columns;
        let values = header.count() as u64;
        let needed = values.saturating_mul(header.encoding.width as u64).saturating_add(header.offset);
        if source.most_bytes.is_some_and(|most| needed > most) {
            return Err(source.error(format!("the file is too short for its {rows} × {columns} values")).into());
        }
        Ok(header)
    }

    pub fn count(&self) -> usize {
        self.rows.saturating_mul(self.columns).saturating_mul(self.depth.unwrap_or(1))
    }

    fn parse(dictionary: &str, offset: u64) -> Parsed<Self> {
        let dictionary = dictionary.replace('"', "'").replace(' ', "");
        let damaged = || "the .npy header is damaged, or describes records: save a plain array of numbers".to_string();
        let field = |opening: &str, closing: &[char]| {
            dictionary.split_once(opening).and_then(|(_, rest)| rest.split(closing).next()).ok_or_else(damaged)
        };
        let descriptor = field("'descr':'", &['\''])?;
        let (element, width) = match descriptor.trim_start_matches(['<', '>', '|', '=']).as_bytes() {
            b"f4" => (Element::F32, 4),
            b"f8" => (Element::F64, 8),
            b"c8" => (Element::C32, 8),
            b"c16" => (Element::C64, 16),
            [b'i', width @ (b'1' | b'2' | b'4' | b'8')] => (Element::Signed, width - b'0'),
            [b'u' | b'b', width @ (b'1' | b'2' | b'4' | b'8')] => (Element::Unsigned, width - b'0'),
            other => return Err(format!("values of type {} cannot be read: save them as float64", quoted(other))),
        };
        let fortran_order = match field("'fortran_order':", &[',', '}'])? {
            "True" => true,
            "False" => false,
            _ => return Err(damaged()),
        };
        let sizes = field("'shape':(", &[')'])?.split_terminator(',').map(|size| size.trim_end_matches('L').parse());
        let (rows, columns, depth) = match sizes.collect::<Result<Vec<usize>, _>>().map_err(|_| damaged())?[..] {
            [rows] => (rows, 1, None),
            [rows, columns] => (rows, columns, None),
            [rows, columns, depth] => (rows, columns, Some(depth)),
            ref sizes => return Err(format!("the array has {} dimensions, but it must have 1 or 2", sizes.len())),
        };
        let big_endian = descriptor.starts_with('>') || descriptor.starts_with('=') && cfg!(target_endian = "big");
        let by_columns = fortran_order || columns == 1 && depth.is_none();
        Ok(Self {
            rows,
            columns,
            depth,
            by_columns,
            offset,
            encoding: Encoding { element, width: width.into(), big_endian },
        })
    }
}

/// The header for native values of `T` by columns. Without `columns` it is an array of one dimension.
pub(super) fn header_for<T: Field>(rows: usize, columns: Option<usize>) -> Vec<u8> {
    let order = if cfg!(target_endian = "big") { '>' } else { '<' };
    let kind = if T::PARTS == 1 { 'f' } else { 'c' };
    let width = size_of::<T>();
    let shape = columns.map_or_else(|| format!("{rows},"), |columns| format!("{rows}, {columns}"));
    header(&format!("{order}{kind}{width}"), columns.is_some(), &shape)
}

/// The header for any array. `shape` is its sizes, as Python writes them between brackets.
pub(super) fn header(descriptor: &str, by_columns: bool, shape: &str) -> Vec<u8> {
    let fortran = if by_columns { "True" } else { "False" };
    let dictionary = format!("{{'descr': '{descriptor}', 'fortran_order': {fortran}, 'shape': ({shape}), }}");
    // Padded so that the values start at byte 128, which any two sizes leave room for.
    [MAGIC, &[1, 0, 118, 0], format!("{dictionary:117}\n").as_bytes()].concat()
}
