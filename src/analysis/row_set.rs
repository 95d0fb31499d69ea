//! A set of rows that gives them back in ascending order, in time about linear in their number.

use crate::error::Result;
use crate::resources::fallible::zeroed;

const WORD_BITS: u32 = u64::BITS;

pub struct RowSet {
    /// A bit for each row.
    words: Vec<u64>,
    /// The first `len` of these are the words that are not 0.
    occupied: Vec<u32>,
    len: usize,
}

impl RowSet {
    /// The memory of one for rows below `n`.
    pub fn bytes(n: usize) -> usize {
        Self::words(n) * (size_of::<u64>() + size_of::<u32>())
    }

    /// One to spare, which `insert_if` may write.
    fn words(n: usize) -> usize {
        n.div_ceil(WORD_BITS as usize) + 1
    }

    pub fn new(n: usize) -> Result<Self> {
        Ok(Self { words: zeroed(Self::words(n))?, occupied: zeroed(Self::words(n))?, len: 0 })
    }

    /// It takes no branch, since neither the condition nor repeats can be predicted.
    #[inline]
    pub fn insert_if(&mut self, condition: bool, row: u32) {
        let word = &mut self.words[(row / WORD_BITS) as usize];
        self.occupied[self.len] = row / WORD_BITS;
        self.len += usize::from(condition & (*word == 0));
        *word |= u64::from(condition) << (row % WORD_BITS);
    }

    /// Empties it into the front of `list`, and returns how many rows it had.
    pub fn drain_into(&mut self, list: &mut [u32]) -> usize {
        let occupied = &mut self.occupied[..std::mem::take(&mut self.len)];
        occupied.sort_unstable();
        let mut count = 0;
        for &index in occupied.iter() {
            let mut word = std::mem::take(&mut self.words[index as usize]);
            while word != 0 {
                list[count] = index * WORD_BITS + word.trailing_zeros();
                count += 1;
                word &= word - 1;
            }
        }
        count
    }
}
