//! Reads a numeric dataset in tiles of whole chunks, so that each chunk is unpacked once and few are held.

use super::file::File;
use crate::error::Result;
use crate::io::binary::{Element, Encoding};
use crate::io::listing::Take;
use crate::io::matlab::variable::damage;
use hdf5_reader::error::{Error as Fault, Result as Outcome};
use hdf5_reader::{ByteOrder, Dataset, Datatype, H5Type, SliceInfo, SliceInfoElem, Storage};
use num_complex::Complex64;
use oocldl_unpack::most_unpacked;
use std::ops::Range;
use std::sync::Arc;

/// A tile is one chunk, or as many as stay within both of these.
const TILE_VALUES: usize = 4096;
const TILE_CHUNKS: usize = 16;
/// A tile is held as it is packed, unpacked, unshuffled and cut out, before it is decoded.
const TILE_COPIES: usize = 4;
/// For the nodes of the index of chunks, and the places of those of the last tiles.
const INDEX_BYTES: usize = 64 << 10;

fn encoding_of(datatype: &Datatype) -> Option<Encoding> {
    let (element, size, order) = match datatype {
        Datatype::FloatingPoint { size: size @ 4, byte_order } => (Element::F32, size, byte_order),
        Datatype::FloatingPoint { size: size @ 8, byte_order } => (Element::F64, size, byte_order),
        Datatype::FixedPoint { size: size @ (1 | 2 | 4 | 8), signed, byte_order } => {
            (if *signed { Element::Signed } else { Element::Unsigned }, size, byte_order)
        }
        _ => return None,
    };
    Some(Encoding { element, width: usize::from(*size), big_endian: *order == ByteOrder::BigEndian })
}

/// How a type keeps a real number, or the two parts of a complex one side by side.
#[derive(Clone, Copy)]
struct Layout {
    part: Encoding,
    is_complex: bool,
}

impl Layout {
    fn of(datatype: &Datatype) -> Option<Self> {
        let Datatype::Compound { size, fields } = datatype else {
            return encoding_of(datatype).map(|part| Self { part, is_complex: false });
        };
        let [real, imaginary] = &fields[..] else { return None };
        let part = encoding_of(&real.datatype)?;
        let is_complex = matches!([&*real.name, &*imaginary.name], ["real", "imag"] | ["r", "i"])
            && encoding_of(&imaginary.datatype) == Some(part)
            && [real.byte_offset, imaginary.byte_offset, *size] == [0, 1, 2].map(|parts| parts * part.width as u32);
        is_complex.then_some(Self { part, is_complex })
    }

    fn width(&self) -> usize {
        self.part.width << usize::from(self.is_complex)
    }

    fn decode(&self, bytes: &[u8]) -> Vec<Number> {
        let mut parts = Vec::<f64>::new();
        self.part.decode(&mut bytes.to_vec(), &mut parts);
        let number = |parts: &[f64]| Number(Complex64::new(parts[0], parts.get(1).copied().unwrap_or(0.0)));
        parts.chunks(1 << usize::from(self.is_complex)).map(number).collect()
    }
}

/// A value of any numeric type, for the library to decode into.
#[derive(Clone)]
struct Number(Complex64);

impl H5Type for Number {
    fn hdf5_type() -> Datatype {
        f64::hdf5_type()
    }

    fn from_bytes(bytes: &[u8], datatype: &Datatype) -> Outcome<Self> {
        let number = Layout::of(datatype).and_then(|layout| layout.decode(bytes).pop());
        number.ok_or_else(|| Fault::InvalidData("a value is no number".into()))
    }

    fn element_size(datatype: &Datatype) -> usize {
        Layout::of(datatype).map_or(1, |layout| layout.width())
    }

    fn decode_vec(bytes: &[u8], datatype: &Datatype, count: usize) -> Option<Outcome<Vec<Self>>> {
        let layout = Layout::of(datatype)?;
        Some(Ok(layout.decode(bytes.get(..count.checked_mul(layout.width())?)?)))
    }
}

/// A numeric dataset of one or two dimensions.
pub struct Array {
    path: String,
    /// In HDF5's order, in which the last is the fastest. One of one dimension has a 1 in front.
    pub shape: [usize; 2],
    pub is_complex: bool,
    /// The bytes of a value.
    width: usize,
    tile: [usize; 2],
}

impl Array {
    pub fn new(dataset: &Dataset, path: &str) -> Option<Self> {
        let two = |sizes: &[u64]| match *sizes {
            [length] => Some([1, length as usize]),
            [slow, fast] => Some([slow as usize, fast as usize]),
            _ => None,
        };
        let layout = Layout::of(dataset.dtype())?;
        let shape = two(dataset.shape())?;
        let (mut tile, most_units) = match dataset.chunks() {
            Some(sizes) => (two(&sizes.into_iter().map(|size| size.max(1).into()).collect::<Vec<_>>())?, TILE_CHUNKS),
            None => ([1, 1], TILE_VALUES),
        };
        let mut room = most_units.min(TILE_VALUES / tile[0].saturating_mul(tile[1]));
        for axis in [1, 0] {
            let units = room.min(shape[axis].div_ceil(tile[axis])).max(1);
            tile[axis] *= units;
            room /= units;
        }
        Some(Self { path: path.into(), shape, is_complex: layout.is_complex, width: layout.width(), tile })
    }

    pub fn count(&self) -> usize {
        self.shape[0].saturating_mul(self.shape[1])
    }

    /// Chunks that were never written stand for zeros, and so could fill any shape.
    pub fn check_size(&self, file: &File) -> Result<()> {
        let fits = self.count().saturating_mul(self.width) as u64 <= most_unpacked(file.len());
        if fits { Ok(()) } else { Err(damage(&file.path)) }
    }

    fn tile_values(&self) -> usize {
        self.tile[0].saturating_mul(self.tile[1])
    }

    /// The memory of reading it.
    pub fn bytes(&self) -> usize {
        let each = TILE_COPIES * self.width + 2 * size_of::<Number>();
        self.tile_values().saturating_mul(each).saturating_add(INDEX_BYTES)
    }
}

pub struct Tiles<'a> {
    file: &'a File,
    array: &'a Array,
    dataset: Dataset,
    /// Where the next tile starts.
    corner: [usize; 2],
    ready: std::vec::IntoIter<Number>,
}

impl<'a> Tiles<'a> {
    pub fn new(file: &'a Arc<File>, array: &'a Array) -> Result<Self> {
        let dataset = file.checked(file.open()?.dataset(&array.path))?;
        Ok(Self { file, array, dataset, corner: [0, 0], ready: Vec::new().into_iter() })
    }

    /// Makes the values of the next tile ready, and returns its place.
    fn advance(&mut self) -> Result<Option<[Range<usize>; 2]>> {
        let Array { shape, tile, width, .. } = *self.array;
        let place = [0, 1].map(|axis| self.corner[axis]..shape[axis].min(self.corner[axis] + tile[axis]));
        if place.iter().any(Range::is_empty) {
            return Ok(None);
        }
        self.corner = if place[1].end < shape[1] { [place[0].start, place[1].end] } else { [place[0].end, 0] };
        let slice =
            |range: &Range<usize>| SliceInfoElem::Slice { start: range.start as u64, end: range.end as u64, step: 1 };
        let selections = place.iter().skip(usize::from(self.dataset.ndim() == 1)).map(slice).collect();
        self.ready = Vec::new().into_iter();
        self.file.allow(self.array.tile_values().saturating_mul(2 * width));
        let values = self.file.checked(self.dataset.read_slice::<Number>(&SliceInfo { selections }))?;
        self.ready = values.into_raw_vec_and_offset().0.into_iter();
        Ok(Some(place))
    }

    /// The next value of a vector.
    pub fn next(&mut self) -> Result<Complex64> {
        if self.ready.len() == 0 {
            self.advance()?;
        }
        self.ready.next().map(|Number(value)| value).ok_or_else(|| damage(&self.file.path))
    }

    /// Goes through a dense array, with MATLAB's rows and columns.
    pub fn visit(mut self, take: Take) -> Result<()> {
        while let Some([columns, rows]) = self.advance()? {
            for (k, Number(value)) in self.ready.by_ref().enumerate() {
                take((rows.start + k % rows.len()) as f64, (columns.start + k / rows.len()) as f64, value)?;
            }
        }
        Ok(())
    }
}
