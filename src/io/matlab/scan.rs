//! Lists the numeric variables of a file, and the fields of its structs, with the places of their arrays.
//!
//! All is made of *elements*: a type, a length, and data that is padded to 8 bytes. Each variable is one, perhaps inside
//! another that is packed with zlib.

use crate::error::{Error, Result};
use crate::io::binary::{Element, Encoding, Values};
use crate::io::intake::Content;
use crate::io::source::Source;

const HEADER_BYTES: u64 = 128;
const MOST_VARIABLES: usize = 1000;
const MOST_DEPTH: usize = 3;
/// For names, flags and sizes.
const LONGEST_NOTE: u64 = 64 << 10;

const MATRIX: u32 = 14;
const PACKED: u32 = 15;

/// A top element.
#[derive(Clone, Copy)]
struct Container {
    offset: u64,
    length: u64,
    is_packed: bool,
}

impl Container {
    fn open(&self, file: &Source) -> Result<Source> {
        let part = Source::open(&file.path)?.part(self.offset, self.length)?;
        if self.is_packed { part.inflated(true) } else { Ok(part) }
    }
}

/// Its place in the container, its type and its length.
#[derive(Clone, Copy)]
pub struct Array(u64, u32, u64);

pub struct Variable {
    pub name: String,
    pub rows: usize,
    pub columns: usize,
    pub is_sparse: bool,
    pub content: Content,
    /// If it is sparse, the rows and the pointers; then the real and the imaginary parts.
    pub arrays: Vec<Array>,
    container: Container,
    big_endian: bool,
}

impl Variable {
    pub fn array(&self, file: &Source, index: usize) -> Result<Values<f64>> {
        let (Array(offset, kind, length), mut source) = (self.arrays[index], self.container.open(file)?);
        let (element, width) = match kind {
            1 | 3 | 5 | 12 => (Element::Signed, 1 << (kind.min(7) / 2)),
            2 | 4 | 6 | 13 => (Element::Unsigned, 1 << (kind.min(8) / 2 - 1)),
            7 => (Element::F32, 4),
            9 => (Element::F64, 8),
            _ => return Err(damage(file)),
        };
        if source.most_bytes.is_some_and(|most| length > most) {
            return Err(damage(file));
        }
        source.skip(offset)?;
        Values::new(source, Encoding { element, width, big_endian: self.big_endian }, length as usize / width)
    }
}

fn damage(file: &Source) -> Error {
    file.error("the MATLAB file is damaged or cut short: save or copy it again")
}

pub fn variables(file: &Source) -> Result<Vec<Variable>> {
    let (big_endian, mut found, mut offset) = (file.head[126] == b'M', Vec::new(), HEADER_BYTES);
    for _ in 0..MOST_VARIABLES {
        let container = Container { offset, length: 8, is_packed: false };
        let mut scanner =
            Scanner { source: container.open(file)?, container, big_endian, at: 0, next: 0, found: &mut found };
        if scanner.source.head.len() < 8 {
            break;
        }
        let Array(_, kind, length) = scanner.element()?;
        let is_packed = kind == PACKED;
        let container = if is_packed {
            Container { offset: offset + 8, length, is_packed }
        } else {
            Container { length: length + 8, ..container }
        };
        scanner = Scanner { source: container.open(file)?, container, at: 0, next: 0, ..scanner };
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
}

impl Scanner<'_> {
    fn word(&self, bytes: &[u8]) -> Result<u32> {
        let bytes = *bytes.first_chunk().ok_or_else(|| damage(&self.source))?;
        Ok(if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    fn bytes(&mut self, count: u64) -> Result<Vec<u8>> {
        let mut bytes = vec![0; count.min(LONGEST_NOTE) as usize];
        self.at += count;
        if (self.source.read(&mut bytes)? as u64) < count { Err(damage(&self.source)) } else { Ok(bytes) }
    }

    /// Moves to the data of the next element. A short one has its length and its type in one word.
    fn element(&mut self) -> Result<Array> {
        self.source.skip(self.next.checked_sub(self.at).ok_or_else(|| damage(&self.source))?)?;
        self.at = self.next;
        let first = self.bytes(4).and_then(|bytes| self.word(&bytes))?;
        let length = if first >> 16 > 0 { first >> 16 } else { self.bytes(4).and_then(|bytes| self.word(&bytes))? };
        self.next = (self.at + u64::from(length)).next_multiple_of(8);
        Ok(Array(self.at, first & 0xffff, length.into()))
    }

    fn note(&mut self) -> Result<Vec<u8>> {
        self.element().and_then(|Array(_, _, length)| self.bytes(length))
    }

    /// A field of a struct comes with its name.
    fn matrix(&mut self, field: Option<String>, depth: usize) -> Result<()> {
        let Array(start, kind, length) = self.element()?;
        let end = std::mem::replace(&mut self.next, start);
        if kind == MATRIX && length > 0 && self.found.len() < MOST_VARIABLES {
            let (flags, sizes, own_name) =
                (self.note().and_then(|bytes| self.word(&bytes))?, self.note()?, self.note()?);
            let name = field.unwrap_or_else(|| text(&own_name));
            let sizes =
                sizes.chunks(4).map(|size| self.word(size).map(|size| size as usize)).collect::<Result<Vec<_>>>();
            match (flags & 0xff, sizes.as_deref()) {
                (2, Ok([1, 1])) if depth < MOST_DEPTH => self.fields(&name, depth)?,
                (class @ 5..=15, Ok(&[rows, columns])) if !name.is_empty() => {
                    let (is_sparse, is_logical, is_complex) = (class == 5, flags & 0x200 > 0, flags & 0x800 > 0);
                    let content =
                        if is_sparse && is_logical { Content::Pattern } else { Content::complex_if(is_complex) };
                    let count = 2 * usize::from(is_sparse)
                        + usize::from(content != Content::Pattern)
                        + usize::from(content == Content::Complex);
                    let arrays = (0..count).map(|_| self.element()).collect::<Result<_>>()?;
                    let Self { container, big_endian, .. } = *self;
                    self.found.push(Variable {
                        name,
                        rows,
                        columns,
                        is_sparse,
                        content,
                        arrays,
                        container,
                        big_endian,
                    });
                }
                _ => {}
            }
        }
        self.next = end;
        Ok(())
    }

    fn fields(&mut self, name: &str, depth: usize) -> Result<()> {
        let width = self.note().and_then(|bytes| self.word(&bytes))?.max(1) as usize;
        self.note()?.chunks(width).try_for_each(|field| self.matrix(Some(format!("{name}.{}", text(field))), depth + 1))
    }
}

fn text(name: &[u8]) -> String {
    name.iter().take_while(|&&byte| byte > 0).take(64).map(|&byte| char::from(byte)).collect()
}
