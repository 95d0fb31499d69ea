//! The files of `save -v6` and `save -v7`: their numeric variables, and the fields of their structs.
//!
//! All is made of *elements*: a type, a length, and data that is padded to 8 bytes. Each variable is one, perhaps inside
//! another that is packed with zlib.

use super::variable::{MOST_DEPTH, MOST_VARIABLES, Parts, Variable, damage, name_of};
use crate::error::Result;
use crate::io::binary::{Element, Encoding, Values, for_each_compressed};
use crate::io::entries::Content;
use crate::io::listing::{Listing, Outline, Take};
use crate::io::source::Source;
use std::path::{Path, PathBuf};

const HEADER_BYTES: u64 = 128;
/// Four arrays are read side by side, each perhaps through zlib.
const BUFFERS: usize = 4 * (Values::<f64>::BYTES + (128 << 10));
/// For names, flags and sizes.
const LONGEST_NOTE: u64 = 64 << 10;

const MATRIX: u32 = 14;
const PACKED: u32 = 15;

/// The classes of arrays, in the last byte of their flags. The dense numeric ones follow the sparse.
const STRUCT: u32 = 2;
const SPARSE: u32 = 5;
const LAST_NUMERIC: u32 = 15;
const LOGICAL_FLAG: u32 = 0x200;
const COMPLEX_FLAG: u32 = 0x800;

/// A top element.
#[derive(Clone, Copy)]
struct Container {
    offset: u64,
    length: u64,
    is_packed: bool,
}

impl Container {
    fn open(&self, path: &Path) -> Result<Source> {
        let part = Source::open(path)?.part(self.offset, self.length)?;
        if self.is_packed { Ok(part.inflated(true)?) } else { Ok(part) }
    }
}

/// The data of an element.
#[derive(Clone, Copy)]
struct Array {
    /// In its container.
    offset: u64,
    kind: u32,
    length: u64,
}

/// Where a numeric variable is.
struct Arrays {
    path: PathBuf,
    container: Container,
    big_endian: bool,
    /// If it is sparse, the rows and the pointers; then the real and the imaginary parts.
    places: Vec<Array>,
}

impl Arrays {
    fn encoding(&self, place: usize) -> Result<Encoding> {
        let Array { kind, .. } = self.places[place];
        let (element, width) = match kind {
            1 | 3 | 5 | 12 => (Element::Signed, 1 << (kind.min(7) / 2)),
            2 | 4 | 6 | 13 => (Element::Unsigned, 1 << (kind.min(8) / 2 - 1)),
            7 => (Element::F32, 4),
            9 => (Element::F64, 8),
            _ => return Err(damage(&self.path)),
        };
        Ok(Encoding { element, width, big_endian: self.big_endian })
    }

    fn count(&self, place: usize) -> Result<usize> {
        let Array { length, .. } = self.places[place];
        Ok(length as usize / self.encoding(place)?.width)
    }

    fn open(&self, place: usize) -> Result<Values<f64>> {
        let Array { offset, .. } = self.places[place];
        let mut source = self.container.open(&self.path)?;
        source.skip(offset)?;
        Values::new(source, self.encoding(place)?, self.count(place)?)
    }

    fn visit(&self, Outline { rows, columns, listed, .. }: Outline, take: Take) -> Result<()> {
        let first = if listed.is_some() { 2 } else { 0 };
        let mut parts = Parts((first..self.places.len()).map(|place| self.open(place)).collect::<Result<_>>()?);
        if listed.is_none() {
            return parts.visit_dense(rows, columns, take);
        }
        for_each_compressed([self.open(1)?, self.open(0)?], columns, |j, i| take(i, j as f64, parts.next()?))?;
        parts.finish()
    }
}

pub fn recognizes(head: &[u8]) -> bool {
    head.starts_with(b"MATLAB") && matches!(head.get(126..128), Some(b"IM" | b"MI"))
}

pub fn variables(file: &Source) -> Result<Vec<Variable>> {
    let big_endian = file.head[126] == b'M';
    let mut found = Vec::new();
    let mut offset = HEADER_BYTES;
    for _ in 0..MOST_VARIABLES {
        let container = Container { offset, length: 8, is_packed: false };
        let mut scanner = Scanner {
            source: container.open(&file.path)?,
            container,
            big_endian,
            at: 0,
            next: 0,
            found: &mut found,
            unpacking: file.unpacking,
        };
        if scanner.source.head.len() < 8 {
            break;
        }
        let Array { kind, length, .. } = scanner.element()?;
        let is_packed = kind == PACKED;
        let container = if is_packed {
            Container { offset: offset + 8, length, is_packed }
        } else {
            Container { length: length + 8, ..container }
        };
        scanner = Scanner { source: container.open(&file.path)?, container, at: 0, next: 0, ..scanner };
        scanner.matrix(None, 0)?;
        offset += 8 + length;
    }
    Ok(found)
}

struct Scanner<'a> {
    source: Source,
    container: Container,
    big_endian: bool,
    /// How much has been read, and where the next element starts.
    at: u64,
    next: u64,
    found: &'a mut Vec<Variable>,
    /// The memory of unpacking the whole file.
    unpacking: usize,
}

impl Scanner<'_> {
    fn word(&self, bytes: &[u8]) -> Result<u32> {
        let bytes = *bytes.first_chunk().ok_or_else(|| damage(&self.source.path))?;
        Ok(if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    fn bytes(&mut self, count: u64) -> Result<Vec<u8>> {
        let mut bytes = vec![0; count.min(LONGEST_NOTE) as usize];
        self.at += count;
        if (self.source.read(&mut bytes)? as u64) < count { Err(damage(&self.source.path)) } else { Ok(bytes) }
    }

    /// Moves to the data of the next element. A short one has its length and its type in one word.
    fn element(&mut self) -> Result<Array> {
        self.source.skip(self.next.checked_sub(self.at).ok_or_else(|| damage(&self.source.path))?)?;
        self.at = self.next;
        let first = self.bytes(4).and_then(|bytes| self.word(&bytes))?;
        let length = if first >> 16 > 0 { first >> 16 } else { self.bytes(4).and_then(|bytes| self.word(&bytes))? };
        self.next = (self.at + u64::from(length)).next_multiple_of(8);
        Ok(Array { offset: self.at, kind: first & 0xffff, length: length.into() })
    }

    fn note(&mut self) -> Result<Vec<u8>> {
        self.element().and_then(|Array { length, .. }| self.bytes(length))
    }

    /// A field of a struct comes with its name.
    fn matrix(&mut self, field: Option<String>, depth: usize) -> Result<()> {
        let Array { offset: start, kind, length } = self.element()?;
        let end = std::mem::replace(&mut self.next, start);
        if kind == MATRIX && length > 0 && self.found.len() < MOST_VARIABLES {
            let flags = self.note().and_then(|bytes| self.word(&bytes))?;
            let sizes = self.note()?;
            let own_name = self.note()?;
            let name = field.unwrap_or_else(|| name_of(&own_name));
            let sizes =
                sizes.chunks(4).map(|size| self.word(size).map(|size| size as usize)).collect::<Result<Vec<_>>>();
            match (flags & 0xff, sizes.as_deref()) {
                (STRUCT, Ok([1, 1])) if depth < MOST_DEPTH => self.fields(&name, depth)?,
                (SPARSE..=LAST_NUMERIC, Ok(&[rows, columns])) if !name.is_empty() => {
                    let listing = self.numeric(flags, rows, columns)?;
                    self.found.push(Variable { name, listing });
                }
                _ => {}
            }
        }
        self.next = end;
        Ok(())
    }

    fn numeric(&mut self, flags: u32, rows: usize, columns: usize) -> Result<Listing> {
        let is_sparse = flags & 0xff == SPARSE;
        let is_logical = flags & LOGICAL_FLAG > 0;
        let content =
            if is_sparse && is_logical { Content::Pattern } else { Content::complex_if(flags & COMPLEX_FLAG > 0) };
        let count = 2 * usize::from(is_sparse)
            + usize::from(content != Content::Pattern)
            + usize::from(content == Content::Complex);
        let places: Vec<Array> = (0..count).map(|_| self.element()).collect::<Result<_>>()?;
        let Self { container, big_endian, .. } = *self;
        let arrays = Arrays { path: self.source.path.clone(), container, big_endian, places };
        let most_bytes = self.source.most_bytes.unwrap_or(u64::MAX);
        let is_short = !is_sparse && arrays.count(0)? < rows.saturating_mul(columns);
        if is_short || arrays.places.iter().any(|&Array { length, .. }| length > most_bytes) {
            return Err(damage(&arrays.path));
        }
        let listed = is_sparse.then(|| arrays.count(0)).transpose()?;
        let outline = Outline { rows, columns, content, listed, buffers: BUFFERS + 5 * self.unpacking };
        Ok(Listing::new(outline, move |take| arrays.visit(outline, take)))
    }

    fn fields(&mut self, name: &str, depth: usize) -> Result<()> {
        let width = self.note().and_then(|bytes| self.word(&bytes))?.max(1) as usize;
        self.note()?
            .chunks(width)
            .try_for_each(|field| self.matrix(Some(format!("{name}.{}", name_of(field))), depth + 1))
    }
}
