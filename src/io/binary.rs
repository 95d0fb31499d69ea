//! Numbers in binary, of any width and byte order.

use super::numbers::COMPLEX_AS_REAL;
use super::source::Source;
use crate::error::{Error, Result};
use crate::scalar::Field;

/// Values that are decoded at a time.
const BATCH: usize = 2048;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    F32,
    F64,
    C32,
    C64,
    Signed,
    Unsigned,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    pub element: Element,
    /// The bytes of one value.
    pub width: usize,
    pub big_endian: bool,
}

impl Encoding {
    pub fn is_complex(&self) -> bool {
        matches!(self.element, Element::C32 | Element::C64)
    }

    /// Appends the values in `bytes`, which it may reorder.
    pub fn decode<T: Field>(&self, bytes: &mut [u8], values: &mut Vec<T>) {
        if self.big_endian {
            let part = if self.is_complex() { self.width / 2 } else { self.width };
            bytes.chunks_exact_mut(part).for_each(<[u8]>::reverse);
        }
        let single = |bytes: &[u8; 4]| f64::from(f32::from_le_bytes(*bytes));
        let double = |bytes: &[u8; 8]| f64::from_le_bytes(*bytes);
        // In the high bytes of a word, from where a shift extends the sign.
        let raised = |bytes: &[u8]| bytes.iter().fold(0, |word: u64, &byte| word >> 8 | u64::from(byte) << 56);
        let singles = bytes.as_chunks().0;
        let doubles = bytes.as_chunks().0;
        let integers = bytes.chunks_exact(self.width);
        let shift = 64usize.saturating_sub(8 * self.width);
        match self.element {
            Element::F32 => values.extend(singles.iter().map(|x| T::from_f64(single(x)))),
            Element::F64 => values.extend(doubles.iter().map(|x| T::from_f64(double(x)))),
            Element::C32 => values.extend(singles.chunks_exact(2).map(|z| T::from_parts(single(&z[0]), single(&z[1])))),
            Element::C64 => values.extend(doubles.chunks_exact(2).map(|z| T::from_parts(double(&z[0]), double(&z[1])))),
            Element::Signed => values.extend(integers.map(|x| T::from_f64((raised(x) as i64 >> shift) as f64))),
            Element::Unsigned => values.extend(integers.map(|x| T::from_f64((raised(x) >> shift) as f64))),
        }
    }
}

/// A known number of values, one at a time.
pub struct Values<T> {
    source: Source,
    encoding: Encoding,
    /// Those that have not been decoded.
    pub left: usize,
    bytes: Vec<u8>,
    /// Last first.
    ready: Vec<T>,
}

impl<T: Field> Values<T> {
    /// Its memory, beside that of unpacking.
    pub const BYTES: usize = 32 * BATCH + (16 << 10);

    /// They are the next in `source`.
    pub fn new(source: Source, encoding: Encoding, count: usize) -> Result<Self> {
        if encoding.is_complex() && T::PARTS == 1 {
            return Err(source.error(COMPLEX_AS_REAL).into());
        }
        Ok(Self { source, encoding, left: count, bytes: Vec::new(), ready: Vec::new() })
    }

    pub fn next(&mut self) -> Result<T> {
        if self.ready.is_empty() {
            let count = self.left.min(BATCH);
            self.bytes.resize(count * self.encoding.width, 0);
            self.source.read_exact(&mut self.bytes)?;
            self.encoding.decode(&mut self.bytes, &mut self.ready);
            self.ready.reverse();
            self.left -= count;
        }
        self.ready.pop().ok_or_else(|| self.error("its arrays do not fit together: one is too short"))
    }

    /// The next one, which must be a whole number in a range.
    pub fn whole(&mut self, allowed: std::ops::RangeInclusive<usize>, what: &str) -> Result<usize> {
        let number = self.next()?.parts().0;
        let is_allowed = number >= 0.0 && number.fract() == 0.0 && allowed.contains(&(number as usize));
        is_allowed
            .then_some(number as usize)
            .ok_or_else(|| self.error(&format!("the {what} {number} does not fit: it is damaged")))
    }

    /// Verifies the checksum of packed data.
    pub fn finish(mut self) -> Result<()> {
        Ok(self.source.skip(u64::MAX)?)
    }

    fn error(&self, problem: &str) -> Error {
        self.source.error(problem).into()
    }
}

/// Visits each of `lists` lists with its indices, which `pointers` cut out of `indices`.
pub fn for_each_compressed(
    [mut pointers, mut indices]: [Values<f64>; 2],
    lists: usize,
    mut visit: impl FnMut(usize, f64) -> Result<()>,
) -> Result<()> {
    let total = indices.left;
    let mut start = pointers.whole(0..=0, "pointer")?;
    for list in 0..lists {
        let end = pointers.whole(start..=total, "pointer")?;
        (std::mem::replace(&mut start, end)..end).try_for_each(|_| visit(list, indices.next()?))?;
    }
    pointers.finish().and_then(|()| indices.finish())
}
