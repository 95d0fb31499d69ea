//! SciPy's `.npz`: a zip archive with the arrays of one sparse matrix, which are read side by side.

use super::binary::{Values, for_each_compressed};
use super::intake::{Content, Intake, MatrixSize, ReadLimits};
use super::npy::Header;
use super::source::Source;
use crate::error::Result;
use crate::matrix::{Claim, SymmetricMatrix};
use crate::scalar::Field;

fn array<T: Field>(archive: &Source, name: &str) -> Result<(Header, Values<T>)> {
    let mut source = archive.sibling(name)?;
    let header = Header::read(&mut source)?;
    Ok((header, Values::new(source, header.encoding, header.count())?))
}

/// `source` is the member that names the format.
pub fn read<T: Field>(source: Source, limits: &ReadLimits) -> Result<SymmetricMatrix<T>> {
    // The name is text of one or four bytes a letter, after the header.
    let letters: Vec<u8> = source
        .head
        .rsplit(|&byte| byte == b'\n')
        .next()
        .unwrap_or_default()
        .iter()
        .copied()
        .filter(|&byte| byte > 0)
        .collect();
    let numbers = |name: &str| array::<f64>(&source, name).map(|(_, values)| values);
    let (mut shape, (header, mut data)) = (numbers("shape")?, array::<T>(&source, "data")?);
    let (n, columns) = (shape.whole(0..=usize::MAX, "size")?, shape.whole(0..=usize::MAX, "size")?);
    let size = MatrixSize { n, listed: header.count(), buffers: 5 * (Values::<T>::BYTES + source.unpacking) };
    let mut intake = Intake::new(&source, (size, columns), Content::complex_if(header.encoding.is_complex()), limits)?;
    match &letters[..] {
        b"csr" => for_each_compressed([numbers("indptr")?, numbers("indices")?], n, |i, j| {
            intake.push(i as f64, j, data.next()?)
        })?,
        b"csc" => for_each_compressed([numbers("indptr")?, numbers("indices")?], n, |j, i| {
            intake.push(i, j as f64, data.next()?)
        })?,
        b"bsr" => {
            let (height, width) = (header.columns.max(1), header.depth.unwrap_or(1));
            for_each_compressed([numbers("indptr")?, numbers("indices")?], n / height, |i, j| {
                (0..height * width).try_for_each(|k| {
                    intake.push((i * height + k / width) as f64, j * width as f64 + (k % width) as f64, data.next()?)
                })
            })?;
        }
        b"coo" => {
            let (mut rows, mut columns) = (numbers("row")?, numbers("col")?);
            (0..header.count()).try_for_each(|_| intake.push(rows.next()?, columns.next()?, data.next()?))?;
            rows.finish().and_then(|()| columns.finish())?;
        }
        b"dia" if !header.by_columns || header.columns == 1 => {
            let mut offsets = numbers("offsets")?;
            for _ in 0..header.rows {
                let offset = offsets.next()?;
                for j in (0..header.columns).map(|j| j as f64) {
                    // The diagonals are padded at their ends.
                    let (value, is_inside) =
                        (data.next()?, [j, j - offset].iter().all(|index| (0.0..n as f64).contains(index)));
                    (is_inside && !value.is_zero()).then(|| intake.push(j - offset, j, value)).transpose()?;
                }
            }
        }
        _ => return Err(source.error("its kind of sparse matrix is not known: save it as CSR, CSC or COO")),
    }
    data.finish().and_then(|()| intake.finish(Claim::Whole))
}
