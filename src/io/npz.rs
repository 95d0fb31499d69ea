//! SciPy's `.npz`: a zip archive with the arrays of one sparse matrix, which are read side by side.

use super::binary::{Values, for_each_compressed};
use super::entries::Content;
use super::listing::{Listing, Outline, Take};
use super::npy::Header;
use super::source::Source;
use crate::error::Result;
use crate::resources::fallible;
use crate::scalar::Field;
use num_complex::Complex64;
use std::path::PathBuf;

/// The arrays that are open at once, with the member that names the format.
const OPEN_ARRAYS: usize = 5;

/// The way through the entries of one of SciPy's formats.
type Walk = fn(&Archive, &mut Values<Complex64>, Take) -> Result<()>;

struct Archive {
    path: PathBuf,
    rows: usize,
    columns: usize,
    /// Of the array of values.
    data: Header,
}

fn array<T: Field>(path: &std::path::Path, name: &str) -> Result<(Header, Values<T>)> {
    let mut source = Source::in_archive(path, name)?;
    let header = Header::read(&mut source)?;
    Ok((header, Values::new(source, header.encoding, header.count())?))
}

/// `source` is the member that names the format.
pub fn listing(source: &Source) -> Result<Listing> {
    // The name is text of one or four bytes a letter, after the header.
    let name = source.head.rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
    let name: Vec<u8> = name.iter().copied().filter(|&byte| byte > 0).collect();
    let (_, mut shape) = array::<f64>(&source.path, "shape")?;
    let is_vector = shape.left == 1;
    if !is_vector && shape.left != 2 {
        return Err(source
            .error(format!("the sparse array has {} dimensions, but it must have 1 or 2", shape.left))
            .into());
    }
    let rows = shape.whole(0..=usize::MAX, "size")?;
    let columns = if is_vector { 1 } else { shape.whole(0..=usize::MAX, "size")? };
    let (data, _) = array::<Complex64>(&source.path, "data")?;
    let mut buffers = OPEN_ARRAYS * (Values::<Complex64>::BYTES + source.unpacking);
    let walk: Walk = match &name[..] {
        b"csr" if is_vector => |archive, data, take| archive.compressed(1, |_, i| take(i, 0.0, data.next()?)),
        b"coo" if is_vector => Archive::vector,
        b"csr" => |archive, data, take| archive.compressed(archive.rows, |i, j| take(i as f64, j, data.next()?)),
        b"csc" => |archive, data, take| archive.compressed(archive.columns, |j, i| take(i, j as f64, data.next()?)),
        b"bsr" => Archive::blocks,
        b"coo" => Archive::coordinates,
        b"dia" => {
            buffers = buffers.saturating_add(data.rows.saturating_mul(size_of::<f64>()));
            Archive::diagonals
        }
        _ => return Err(source.error("its kind of sparse matrix is not known: save it as CSR, CSC or COO").into()),
    };
    let content = Content::complex_if(data.encoding.is_complex());
    let archive = Archive { path: source.path.clone(), rows, columns, data };
    Ok(Listing::new(Outline { rows, columns, content, listed: Some(data.count()), buffers }, move |take| {
        let (_, mut values) = array(&archive.path, "data")?;
        walk(&archive, &mut values, take).and_then(|()| values.finish())
    }))
}

impl Archive {
    fn numbers(&self, name: &str) -> Result<Values<f64>> {
        array(&self.path, name).map(|(_, values)| values)
    }

    fn compressed(&self, lists: usize, visit: impl FnMut(usize, f64) -> Result<()>) -> Result<()> {
        for_each_compressed([self.numbers("indptr")?, self.numbers("indices")?], lists, visit)
    }

    fn coordinates(&self, data: &mut Values<Complex64>, take: Take) -> Result<()> {
        let mut rows = self.numbers("row")?;
        let mut columns = self.numbers("col")?;
        (0..self.data.count()).try_for_each(|_| take(rows.next()?, columns.next()?, data.next()?))?;
        rows.finish().and_then(|()| columns.finish())
    }

    /// An array of one dimension, which is taken as a column.
    fn vector(&self, data: &mut Values<Complex64>, take: Take) -> Result<()> {
        let mut rows = self.numbers("coords")?;
        (0..self.data.count()).try_for_each(|_| take(rows.next()?, 0.0, data.next()?))?;
        rows.finish()
    }

    /// The values are an array of blocks × height × width.
    fn blocks(&self, data: &mut Values<Complex64>, take: Take) -> Result<()> {
        let height = self.data.columns.max(1);
        let width = self.data.depth.unwrap_or(1);
        let mut places = 0..if self.data.rows == 0 { 0 } else { height.saturating_mul(width) };
        let mut entry = |i: usize, j: f64, row: usize, column: usize| {
            take((i * height + row) as f64, j * width as f64 + column as f64, data.next()?)
        };
        let lists = self.rows / height;
        if self.data.by_columns {
            // Each place in a block has its values for all blocks together.
            places.try_for_each(|k| self.compressed(lists, |i, j| entry(i, j, k % height, k / height)))
        } else {
            self.compressed(lists, |i, j| places.clone().try_for_each(|k| entry(i, j, k / width, k % width)))
        }
    }

    /// The values are an array with a row for each diagonal, and the columns of the matrix.
    fn diagonals(&self, data: &mut Values<Complex64>, take: Take) -> Result<()> {
        let Header { rows: count, columns: length, by_columns, .. } = self.data;
        let mut listed = self.numbers("offsets")?;
        let mut offsets = fallible::with_capacity(count.min(listed.left))?;
        (0..count).try_for_each(|_| listed.next().map(|offset| offsets.push(offset)))?;
        listed.finish()?;
        for k in 0..count * length {
            let (diagonal, j) = if by_columns { (k % count, k / count) } else { (k / length, k % length) };
            let i = j as f64 - offsets[diagonal];
            let value = data.next()?;
            // The diagonals are padded at their ends.
            if (0.0..self.rows as f64).contains(&i) && j < self.columns && value != Complex64::ZERO {
                take(i, j as f64, value)?;
            }
        }
        Ok(())
    }
}
