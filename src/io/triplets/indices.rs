//! What the rows and columns in a list of entries say about the matrix.

use crate::error::Result;
use crate::io::numbers::{Parsed, Words};
use crate::io::table::Table;
use crate::io::text::Text;
use crate::options::Options;
use num_complex::Complex64;

pub fn index(words: &mut Words) -> Parsed<f64> {
    let index: f64 = words.value(false)?;
    (index >= 0.0 && index.fract() == 0.0).then_some(index).ok_or_else(|| format!("{index} is no row or column number"))
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Entry {
    row: f64,
    column: f64,
    value: Complex64,
}

#[derive(Default)]
pub struct Indices {
    first: Entry,
    has_zero: bool,
    /// The largest after the first line, which may give the sizes.
    largest_later: f64,
    /// The sum of row − column, which is 0 for a symmetric pattern.
    imbalance: f64,
    has_lower: bool,
    /// The sum of the later entries at the place of the first, less that at its mirror image. Real parts will do.
    excess_at_first: f64,
}

/// How a list of entries is to be read.
pub struct Numbering {
    pub n: usize,
    pub base: f64,
    /// Whether the first line gives the numbers of rows, columns and entries.
    pub has_sizes: bool,
    /// The order that the entries themselves reach.
    pub own_order: usize,
}

impl Indices {
    /// Fails unless each row of the table starts with two indices.
    pub fn of(table: &Table, text: Text) -> Result<Self> {
        let mut indices = Self::default();
        let mut is_first = true;
        table.for_each_row(text, |words| {
            let row = index(words)?;
            let column = index(words)?;
            indices.has_zero |= row.min(column) == 0.0;
            indices.imbalance += row - column;
            let first = indices.first;
            if std::mem::take(&mut is_first) {
                indices.first = Entry { row, column, value: words.single_word_value()? };
                return Ok(Ok(()));
            }
            indices.largest_later = indices.largest_later.max(row).max(column);
            indices.has_lower |= row > column;
            if row == first.row && column == first.column {
                indices.excess_at_first += words.single_word_value::<Complex64>()?.re;
            } else if row == first.column && column == first.row {
                indices.excess_at_first -= words.single_word_value::<Complex64>()?.re;
            }
            Ok(Ok(()))
        })?;
        Ok(indices)
    }

    pub fn may_be_symmetric(&self) -> bool {
        self.imbalance == 0.0
    }

    /// Whether a first line `0 1 2` is an entry, if the others tell. Beside any entry below the diagonal, one above it
    /// needs its mirror image.
    pub fn starts_with_an_entry(&self) -> Option<bool> {
        /// Far above the rounding of a sum, and far below a whole entry.
        const TOLERANCE: f64 = 1e-6;
        self.has_lower.then(|| (self.first.value.re + self.excess_at_first).abs() < TOLERANCE)
    }

    pub fn numbering(&self, table: &Table, options: &Options) -> Numbering {
        let Entry { row, column, value } = self.first;
        let largest = self.largest_later.max(row).max(column);
        // A mass matrix may lack row 0 of its stiffness matrix.
        let follows_partner =
            options.partner.as_ref().is_some_and(|other| other.counts_from_zero && largest < other.n as f64);
        let base = options.index_base.unwrap_or(usize::from(!self.has_zero && !follows_partner)) as f64;
        let has_sizes = table.rows > 1
            && table.columns == 3
            && row == column
            && row >= self.largest_later + 1.0 - base
            && value == ((table.rows - 1) as f64).into();
        let own_order = (if has_sizes { row } else { largest + 1.0 - base }) as usize;
        let n = options.partner.as_ref().filter(|_| !has_sizes).map_or(own_order, |other| other.n.max(own_order));
        Numbering { n, base, has_sizes, own_order }
    }
}
