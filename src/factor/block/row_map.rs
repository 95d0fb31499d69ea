//! From a row's number to its place in a block, in a byte for each row of the matrix.

/// Rows share a base in groups of 256. Only rows of the last list that was set may be looked up.
pub struct RowMap {
    bases: Vec<u32>,
    offsets: Vec<u8>,
}

impl RowMap {
    pub fn bytes(n: usize) -> usize {
        n + n / 64 + 4
    }

    pub fn new(n: usize) -> Self {
        Self { bases: vec![0; n / 256 + 1], offsets: vec![0; n] }
    }

    /// Gives ascending rows the places 0, 1, 2 and so on.
    pub fn set(&mut self, rows: impl Iterator<Item = u32>) {
        let mut group = usize::MAX;
        let mut base = 0;
        rows.enumerate().for_each(|(place, row)| {
            if row as usize / 256 != group {
                group = row as usize / 256;
                base = place;
                self.bases[group] = base as u32;
            }
            self.offsets[row as usize] = (place - base) as u8;
        });
    }

    #[inline(always)]
    pub fn place(&self, row: u32) -> usize {
        self.bases[row as usize / 256] as usize + self.offsets[row as usize] as usize
    }
}
