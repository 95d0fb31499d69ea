//! PETSc's binary format, which `MatView` and `VecView` write: matrices and vectors one after another, big-endian.
//!
//! A file does not state how PETSc was configured. The width of its indices shows in the first one. Whether its values
//! are complex shows in where the next object starts, or the file ends.

use super::binary::{Element, Encoding, Values};
use super::entries::Content;
use super::listing::{Listing, Outline, Take};
use super::source::{Source, in_file};
use crate::error::{Error, Result};
use num_complex::Complex64;
use std::path::PathBuf;

/// The numbers with which objects start.
const MATRIX: i64 = 1_211_216;
const VECTOR: i64 = 1_211_214;
const INDEX_SET: i64 = 1_211_218;
const ALL_CLASSES: std::ops::RangeInclusive<i64> = 1_211_211..=1_211_225;
/// In place of the number of entries.
const DENSE: i64 = -1;
const MOST_OBJECTS: usize = 1000;
/// The lengths of rows, the columns and the values, beside the file as it was first opened.
const OPEN_ARRAYS: usize = 4;

#[derive(Clone)]
struct Object {
    path: PathBuf,
    is_vector: bool,
    outline: Outline,
    /// The bytes of an index.
    width: usize,
    /// Where its header ends, and where its values start.
    start: u64,
    values_start: u64,
}

fn signed(bytes: &[u8]) -> i64 {
    let sign = if bytes.first().is_some_and(|&byte| byte >= 0x80) { -1 } else { 0 };
    bytes.iter().fold(sign, |number, &byte| number << 8 | i64::from(byte))
}

fn index_width(head: &[u8]) -> Option<usize> {
    let is_class = |bytes: &[u8]| [MATRIX, VECTOR, INDEX_SET].contains(&signed(bytes));
    [4, 8].into_iter().find(|&width| head.get(..width).is_some_and(is_class))
}

pub fn recognizes(head: &[u8]) -> bool {
    index_width(head).is_some()
}

/// The object that the user named, or the only matrix.
pub fn matrix(source: &Source) -> Result<Listing> {
    choose(source, false)
}

/// The object that the user named, or the only vector, or else the only matrix.
pub fn right_hand_sides(source: &Source) -> Result<Listing> {
    choose(source, true)
}

/// Objects have no names in the file, so they are called `mat1`, `mat2`, `vec1` and so on.
fn choose(source: &Source, wants_vector: bool) -> Result<Listing> {
    source.check_rereadable()?;
    let objects = Scanner::new(source)?.objects()?;
    let name = |place: usize| {
        let is_vector = objects[place].is_vector;
        let number = objects[..=place].iter().filter(|object| object.is_vector == is_vector).count();
        format!("{}{number}", if is_vector { "vec" } else { "mat" })
    };
    let has_wanted_kind = objects.iter().any(|object| object.is_vector == wants_vector);
    let candidates = (0..objects.len()).filter(|&place| match &source.member {
        Some(wanted) => name(place) == *wanted,
        None => objects[place].is_vector == wants_vector || !has_wanted_kind,
    });
    let [place] = candidates.collect::<Vec<_>>()[..] else {
        let names: Vec<String> = (0..objects.len()).map(name).collect();
        return Err(source.choice_error(names.iter().map(String::as_str)).into());
    };
    let object = objects[place].clone();
    Ok(Listing::new(object.outline, move |take| object.visit(take)))
}

struct Scanner {
    source: Source,
    width: usize,
    position: u64,
}

impl Scanner {
    fn new(file: &Source) -> Result<Self> {
        Ok(Self { source: Source::open(&file.path)?, width: index_width(&file.head).unwrap_or(4), position: 0 })
    }

    /// As far as the first of a class whose length is not known.
    fn objects(mut self) -> Result<Vec<Object>> {
        let mut objects = Vec::new();
        let mut class = self.index()?;
        for _ in 0..MOST_OBJECTS {
            class = match class {
                Some(MATRIX | VECTOR) => {
                    let mut object = self.header(class == Some(VECTOR))?;
                    let next = self.pass_values(&mut object.outline)?;
                    objects.push(object);
                    next
                }
                Some(INDEX_SET) => {
                    let length = self.size()?;
                    self.pass(length, self.width)?;
                    self.index()?
                }
                _ => break,
            };
        }
        Ok(objects)
    }

    /// Moves from the class of an object to its values, and takes them for real.
    fn header(&mut self, is_vector: bool) -> Result<Object> {
        let rows = self.size()?;
        let columns = if is_vector { 1 } else { self.size()? };
        let listed = match if is_vector { Some(DENSE) } else { self.index()? } {
            Some(DENSE) => None,
            entries => Some(self.as_size(entries)?),
        };
        let start = self.position;
        self.pass(listed.map_or(0, |listed| listed.saturating_add(rows)), self.width)?;
        let buffers = OPEN_ARRAYS * (Values::<Complex64>::BYTES + self.source.unpacking);
        let outline = Outline { rows, columns, content: Content::Real, listed, buffers };
        let path = self.source.path.clone();
        Ok(Object { path, is_vector, outline, width: self.width, start, values_start: self.position })
    }

    /// Finds out whether they are complex, and returns the class of the next object.
    fn pass_values(&mut self, outline: &mut Outline) -> Result<Option<i64>> {
        let count = value_count(outline);
        let is_boundary = |class: &Option<i64>| class.is_none_or(|class| ALL_CLASSES.contains(&class));
        self.pass(count, size_of::<f64>())?;
        let next = self.index()?;
        if is_boundary(&next) {
            return Ok(next);
        }
        outline.content = Content::Complex;
        let rest = (count * size_of::<f64>()).checked_sub(self.width).ok_or_else(|| self.damage())?;
        self.pass(rest, 1)?;
        Some(self.index()?).filter(is_boundary).ok_or_else(|| self.damage())
    }

    /// `None` at the end of the file.
    fn index(&mut self) -> Result<Option<i64>> {
        let bytes = &mut [0; 8][..self.width];
        self.position += self.width as u64;
        match self.source.read(bytes)? {
            0 => Ok(None),
            count if count == self.width => Ok(Some(signed(bytes))),
            _ => Err(self.damage()),
        }
    }

    fn size(&mut self) -> Result<usize> {
        self.index().and_then(|index| self.as_size(index))
    }

    fn as_size(&self, index: Option<i64>) -> Result<usize> {
        index.and_then(|index| index.try_into().ok()).ok_or_else(|| self.damage())
    }

    fn pass(&mut self, count: usize, width: usize) -> Result<()> {
        let bytes = (count as u64).saturating_mul(width as u64);
        if self.source.pass(bytes)? < bytes {
            return Err(self.damage());
        }
        self.position += bytes;
        Ok(())
    }

    fn damage(&self) -> Error {
        self.source.error("the PETSc file is damaged or cut short, or its values are not in double precision").into()
    }
}

fn value_count(outline: &Outline) -> usize {
    outline.listed.unwrap_or(outline.rows.saturating_mul(outline.columns))
}

impl Object {
    fn source_at(&self, offset: u64) -> Result<Source> {
        let mut source = Source::open(&self.path)?;
        Ok(source.skip(offset).map(|()| source)?)
    }

    fn visit(&self, take: Take) -> Result<()> {
        let Outline { rows, columns, content, listed, .. } = self.outline;
        let encoding = match content {
            Content::Complex => Encoding { element: Element::C64, width: 16, big_endian: true },
            _ => Encoding { element: Element::F64, width: 8, big_endian: true },
        };
        let mut values = Values::new(self.source_at(self.values_start)?, encoding, value_count(&self.outline))?;
        let Some(listed) = listed else {
            (0..rows * columns).try_for_each(|k| take((k / columns) as f64, (k % columns) as f64, values.next()?))?;
            return values.finish();
        };
        let encoding = Encoding { element: Element::Signed, width: self.width, big_endian: true };
        let mut lengths = Values::<f64>::new(self.source_at(self.start)?, encoding, rows)?;
        let mut indices = Values::new(self.source_at(self.start + (rows * self.width) as u64)?, encoding, listed)?;
        let mut left = listed;
        for i in 0..rows {
            let length = lengths.whole(0..=left, "length of a row")?;
            (0..length).try_for_each(|_| take(i as f64, indices.next()?, values.next()?))?;
            left -= length;
        }
        if left > 0 {
            return Err(in_file(&self.path, "its rows have fewer entries than its header announces: it is damaged"));
        }
        values.finish()
    }
}
