//! The files of `save -v4`: each variable is five integers, a name, and its real and imaginary parts by columns.
//!
//! A sparse matrix is kept as a table with a row for each entry: its row, its column, and one or two parts of its value.
//! A last row has the sizes of the matrix.

use super::variable::{MOST_VARIABLES, Parts, Variable, damage, name_of};
use crate::error::Result;
use crate::io::binary::{Element, Encoding, Values};
use crate::io::entries::Content;
use crate::io::listing::{Listing, Outline, Take};
use crate::io::source::Source;
use std::path::PathBuf;

const HEADER_BYTES: usize = 20;
/// With its closing zero. The first name then lies within the head of the file.
const LONGEST_NAME: usize = 256;
/// The four columns of a table, beside the file as it was first opened.
const OPEN_ARRAYS: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Dense,
    Text,
    Sparse,
}

#[derive(Clone, Copy)]
struct Header {
    kind: Kind,
    encoding: Encoding,
    rows: usize,
    columns: usize,
    is_complex: bool,
    name_bytes: usize,
}

impl Header {
    fn parse(bytes: &[u8]) -> Option<Self> {
        [false, true].into_iter().find_map(|big_endian| Self::in_order(bytes.first_chunk()?, big_endian))
    }

    /// The decimal digits of the first integer are the byte order, a zero, the type of the numbers, and the kind.
    fn in_order(bytes: &[u8; HEADER_BYTES], big_endian: bool) -> Option<Self> {
        let decode = if big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        let [digits, rows, columns, imaginary, name_bytes] =
            std::array::from_fn(|k| decode(bytes.as_chunks().0[k]) as usize);
        let (element, width) = match digits.checked_sub(1000 * usize::from(big_endian))? / 10 {
            0 => (Element::F64, 8),
            1 => (Element::F32, 4),
            2 => (Element::Signed, 4),
            3 => (Element::Signed, 2),
            4 => (Element::Unsigned, 2),
            5 => (Element::Unsigned, 1),
            _ => return None,
        };
        let kind = *[Kind::Dense, Kind::Text, Kind::Sparse].get(digits % 10)?;
        let encoding = Encoding { element, width, big_endian };
        let is_sound = imaginary <= 1 && (1..=LONGEST_NAME).contains(&name_bytes);
        is_sound.then_some(Self { kind, encoding, rows, columns, is_complex: imaginary == 1, name_bytes })
    }

    /// Of the real parts, and of the imaginary ones too. Those of a table are among its columns.
    fn bytes(&self) -> u64 {
        let parts = if self.is_complex && self.kind != Kind::Sparse { 2 } else { 1 };
        (self.rows as u64 * self.columns as u64).saturating_mul(parts * self.encoding.width as u64)
    }
}

/// There is no magic number, but text has no zeros as the header has.
pub fn recognizes(head: &[u8]) -> bool {
    Header::parse(head).is_some()
}

pub fn variables(file: &Source) -> Result<Vec<Variable>> {
    let mut source = Source::open(&file.path)?;
    let mut found = Vec::new();
    let mut offset = 0;
    for _ in 0..MOST_VARIABLES {
        let mut bytes = [0; HEADER_BYTES];
        if source.read(&mut bytes)? == 0 {
            break;
        }
        let header = Header::parse(&bytes).ok_or_else(|| damage(&file.path))?;
        let mut name = vec![0; header.name_bytes];
        if source.read(&mut name)? < name.len() || source.pass(header.bytes())? < header.bytes() {
            return Err(damage(&file.path));
        }
        let array = Array { path: file.path.clone(), header, offset: offset + (HEADER_BYTES + name.len()) as u64 };
        offset = array.offset + header.bytes();
        if header.kind != Kind::Text {
            found.push(Variable { name: name_of(&name), listing: array.listing(file.unpacking)? });
        }
    }
    Ok(found)
}

struct Array {
    path: PathBuf,
    header: Header,
    /// Of its first number.
    offset: u64,
}

impl Array {
    /// So many of its numbers, from the one at place `first`.
    fn numbers(&self, first: usize, count: usize) -> Result<Values<f64>> {
        let mut source = Source::open(&self.path)?;
        source.skip(self.offset + first as u64 * self.header.encoding.width as u64)?;
        Values::new(source, self.header.encoding, count)
    }

    fn listing(self, unpacking: usize) -> Result<Listing> {
        let Header { kind, rows, columns, is_complex, .. } = self.header;
        let buffers = OPEN_ARRAYS * (Values::<f64>::BYTES + unpacking);
        if kind == Kind::Dense {
            let outline = Outline { rows, columns, content: Content::complex_if(is_complex), listed: None, buffers };
            return Ok(Listing::new(outline, move |take| self.visit_dense(take)));
        }
        if rows == 0 || !(3..=4).contains(&columns) {
            return Err(damage(&self.path));
        }
        let listed = rows - 1;
        let size = |column: usize| self.numbers(column * rows + listed, 1)?.whole(0..=usize::MAX, "size");
        let content = Content::complex_if(columns == 4);
        let outline = Outline { rows: size(0)?, columns: size(1)?, content, listed: Some(listed), buffers };
        Ok(Listing::new(outline, move |take| self.visit_table(take)))
    }

    fn visit_dense(&self, take: Take) -> Result<()> {
        let Header { rows, columns, is_complex, .. } = self.header;
        let parts = (0..=usize::from(is_complex)).map(|part| self.numbers(part * rows * columns, rows * columns));
        Parts(parts.collect::<Result<_>>()?).visit_dense(rows, columns, take)
    }

    fn visit_table(&self, take: Take) -> Result<()> {
        let listed = self.header.rows - 1;
        let column = |place: usize| self.numbers(place * self.header.rows, listed);
        let mut rows = column(0)?;
        let mut columns = column(1)?;
        let mut parts = Parts((2..self.header.columns).map(column).collect::<Result<_>>()?);
        (0..listed).try_for_each(|_| take(rows.next()? - 1.0, columns.next()? - 1.0, parts.next()?))?;
        parts.finish()
    }
}
