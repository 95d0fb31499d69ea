//! The right-hand sides that may follow the matrix. Guesses and solutions after them are not read.

use super::fields::{Fields, Section};
use super::format::{self, Format};
use super::header::Header;
use crate::error::Result;
use crate::io::entries::Content;
use crate::io::listing::{Listing, Outline, Take};
use crate::io::numbers::{Parsed, quoted};
use crate::io::text::Text;
use std::path::PathBuf;

/// The places of their pointers and values among the sections, after those of the matrix.
const POINTERS: usize = 3;
const VALUES: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Storage {
    Full,
    /// By compressed columns, in the three sections from this one.
    Sparse(usize),
    /// A value for each variable of each element.
    Elemental,
}

struct Loads {
    path: PathBuf,
    header: Header,
    storage: Storage,
    count: usize,
}

/// Those that the file has beside its matrix. Without any, a matrix that is not square stands for them.
pub fn right_hand_sides(text: &mut Text) -> Result<Listing> {
    let header = Header::read(text)?;
    let mut loads = Loads { path: text.source.path.clone(), storage: Storage::Sparse(0), count: header.lists, header };
    if loads.header.has_loads() {
        loads.describe().map_err(|problem| text.error_at(5, problem))?;
        loads.header.check_counts(text, 5)?;
    } else if loads.header.elemental || loads.header.n == loads.header.lists || loads.header.content == Content::Pattern
    {
        return Err(text.source.error("this Harwell-Boeing file has a matrix, but no right-hand side").into());
    }
    let Loads { header, storage, count, .. } = &loads;
    let outline = Outline {
        rows: header.n,
        columns: *count,
        content: Content::complex_if(header.content == Content::Complex),
        listed: match *storage {
            Storage::Full => None,
            Storage::Sparse(first) => Some(header.sections[first + 1].count),
            Storage::Elemental => Some(header.sections[VALUES].count),
        },
        buffers: header.reader_bytes(&text.source),
    };
    Ok(Listing::new(outline, move |take| loads.visit(take)))
}

impl Loads {
    /// Adds their sections, from the fifth line: a type such as `F` or `MGX`, their number, and that of their indices.
    fn describe(&mut self) -> Parsed<()> {
        let header = &mut self.header;
        let sizes = header.load_sizes();
        let letter = header.loads_line.trim_ascii_start().first().map(u8::to_ascii_uppercase);
        let (storage, length) = match (letter, &sizes[..]) {
            (Some(b'F'), [count, ..]) => (Storage::Full, header.n.saturating_mul(*count)),
            (Some(b'M'), [count, ..]) if header.elemental => {
                (Storage::Elemental, header.sections[1].count.saturating_mul(*count))
            }
            (Some(b'M'), [_, indices, ..]) => (Storage::Sparse(POINTERS), *indices),
            _ => {
                let found = quoted(header.loads_line.trim_ascii());
                return Err(format!("expected F or M and the number of right-hand sides, but found {found}"));
            }
        };
        self.storage = storage;
        self.count = sizes[0];
        // Theirs is the last, and some writers leave it out if it is that of the matrix.
        let texts = format::split(&header.formats_line);
        let format = Format::parse(texts.iter().take(4).next_back().ok_or("their format is missing")?)?;
        let is_sparse = storage == Storage::Sparse(POINTERS);
        for (like, count) in [self.count.saturating_add(1), length].into_iter().enumerate() {
            let format = header.sections[like].format.clone();
            header.sections.push(Section { count: if is_sparse { count } else { 0 }, format });
        }
        let parts = if header.content == Content::Complex { 2 } else { 1 };
        header.sections.push(Section { count: length.saturating_mul(parts), format });
        Ok(())
    }

    fn section(&self, place: usize) -> Result<Fields> {
        self.header.section(&self.path, place)
    }

    fn visit(&self, take: Take) -> Result<()> {
        let n = self.header.n;
        let mut values = self.section(if let Storage::Sparse(first) = self.storage { first + 2 } else { VALUES })?;
        let is_complex = self.header.content == Content::Complex;
        let mut entry = |i: usize, j: usize| take(i as f64, j as f64, values.value(is_complex)?);
        match self.storage {
            Storage::Full => (0..n * self.count).try_for_each(|k| entry(k % n, k / n))?,
            Storage::Sparse(first) => {
                let mut pointers = self.section(first)?;
                let mut indices = self.section(first + 1)?;
                let end_of_all = self.header.sections[first + 1].count + 1;
                let mut start = pointers.pointer(1..=1)?;
                for j in 0..self.count {
                    let end = pointers.pointer(if j + 1 == self.count { end_of_all } else { start }..=end_of_all)?;
                    (start..end).try_for_each(|_| entry(indices.index(n, false)? as usize, j))?;
                    start = end;
                }
            }
            Storage::Elemental => {
                let length = self.header.sections[1].count;
                for j in (0..self.count).take_while(|_| length > 0) {
                    let mut variables = self.section(1)?;
                    (0..length).try_for_each(|_| entry(variables.index(n, false)? as usize, j))?;
                }
            }
        }
        values.finish()
    }
}
