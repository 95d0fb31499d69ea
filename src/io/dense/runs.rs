//! Cuts the values of a file, in its own order, into stretches of one row or column.

use std::ops::Range;

/// The number of values gathered before they are handed over.
pub(super) const BATCH: usize = 8192;

/// Values from (`row`, `column`) on, going down the column or across the row. Columns count as in the file.
pub(crate) struct Run<'a, T> {
    pub row: usize,
    pub column: usize,
    pub down: bool,
    pub values: &'a [T],
}

impl<T: Copy> Run<'_, T> {
    /// Shows `take` the row, the column and the value of each entry.
    pub fn for_each(&self, mut take: impl FnMut(usize, usize, T)) {
        for (k, &value) in self.values.iter().enumerate() {
            if self.down { take(self.row + k, self.column, value) } else { take(self.row, self.column + k, value) }
        }
    }
}

pub(super) struct Runs<'a, T> {
    /// Whether the file goes by columns.
    pub down: bool,
    /// The length of a column if it does, else of a row.
    pub length: usize,
    /// The place in the file of the first of `values`.
    pub place: usize,
    pub values: Vec<T>,
    pub wanted: Range<usize>,
    pub take: &'a mut dyn FnMut(Run<'_, T>),
}

impl<T> Runs<'_, T> {
    /// Hands over one entry of a sparse file, if its column is wanted.
    pub fn put(&mut self, row: usize, column: usize, value: T) {
        if self.wanted.contains(&column) {
            (self.take)(Run { row, column, down: true, values: &[value] });
        }
    }

    /// Takes the next value of a dense file.
    pub fn push(&mut self, value: T) {
        self.values.push(value);
        if self.values.len() == BATCH {
            self.flush();
        }
    }

    /// The row and column of `values[k]`.
    pub fn position(&self, k: usize) -> (usize, usize) {
        let outer = (self.place + k) / self.length;
        let inner = (self.place + k) % self.length;
        if self.down { (inner, outer) } else { (outer, inner) }
    }

    /// Hands over those of `values` that lie in wanted columns, and empties it.
    pub fn flush(&mut self) {
        if self.values.is_empty() {
            return;
        }
        let (mut row, mut column) = self.position(0);
        let mut rest = &self.values[..];
        while !rest.is_empty() {
            let values;
            (values, rest) = rest.split_at(rest.len().min(self.length - if self.down { row } else { column }));
            if self.down {
                if self.wanted.contains(&column) {
                    (self.take)(Run { row, column, down: true, values });
                }
                row = 0;
                column += 1;
            } else {
                let first = column.max(self.wanted.start);
                let end = self.wanted.end.min(column + values.len());
                if first < end {
                    (self.take)(Run { row, column: first, down: false, values: &values[first - column..end - column] });
                }
                row += 1;
                column = 0;
            }
        }
        self.place += self.values.len();
        self.values.clear();
    }
}
