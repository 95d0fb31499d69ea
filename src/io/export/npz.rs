//! NumPy's `.npz`: a zip archive of `.npy` arrays, unpacked as `savez` writes it.

use crate::error::Result;
use crate::io::npy;
use crate::io::output::Output;
use crate::matrix::SymmetricMatrix;
use crate::resources::locked;
use crate::scalar::Field;
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};
use zip::write::{SimpleFileOptions, StreamWriter};
use zip::{CompressionMethod, ZipWriter};

/// The bytes that are gathered for the archive at a time.
const CHUNK: usize = 32 << 10;

/// Holds the archive's bytes on their way to the output. The archive does not write there itself, since one that is
/// dropped unfinished writes on, and prints any error.
#[derive(Clone, Default)]
struct Pending(Arc<Mutex<Vec<u8>>>);

impl Write for Pending {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        locked(&self.0).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Pending {
    fn write_to(&self, output: &mut Output) -> Result<()> {
        let mut bytes = locked(&self.0);
        output.write(&bytes).map(|()| bytes.clear())
    }
}

pub struct NpzWriter {
    output: Output,
    archive: ZipWriter<StreamWriter<Pending>>,
    pending: Pending,
    gathered: Vec<u8>,
}

impl NpzWriter {
    pub fn create(path: &Path) -> Result<Self> {
        let pending = Pending::default();
        let output = Output::create(path)?;
        Ok(Self { output, archive: ZipWriter::new_stream(pending.clone()), pending, gathered: Vec::new() })
    }

    /// Starts the next array, with its `.npy` header.
    pub fn start(&mut self, name: &str, header: &[u8]) -> Result<()> {
        self.pass_on()?;
        // As NumPy does, allow for 4 GiB and more in any array.
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored).large_file(true);
        self.archive.start_file(format!("{name}.npy"), options).map_err(|cause| self.output.error(&cause.into()))?;
        self.write(header)
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        for chunk in bytes.chunks(CHUNK) {
            self.gathered.extend_from_slice(chunk);
            if self.gathered.len() >= CHUNK {
                self.pass_on()?;
            }
        }
        Ok(())
    }

    fn pass_on(&mut self) -> Result<()> {
        self.archive.write_all(&self.gathered).map_err(|cause| self.output.error(&cause))?;
        self.gathered.clear();
        self.pending.write_to(&mut self.output)
    }

    pub fn finish(mut self) -> Result<()> {
        self.pass_on()?;
        self.archive.finish().map_err(|cause| self.output.error(&cause.into()))?;
        self.pending.write_to(&mut self.output)?;
        self.output.finish()
    }
}

/// Writes both triangles by coordinates, for `scipy.sparse.load_npz`.
pub fn write<T: Field>(path: &Path, matrix: &SymmetricMatrix<T>) -> Result<()> {
    let mut entries = 0;
    matrix.columns.for_each(|j, rows, _| entries += 2 * rows.len() - usize::from(rows.first() == Some(&(j as u32))))?;
    let mut writer = NpzWriter::create(path)?;
    writer.start("format", &npy::header("|S3", false, ""))?;
    writer.write(b"coo")?;
    writer.start("shape", &npy::header("<i8", false, "2,"))?;
    writer.write(&(matrix.n() as u64).to_le_bytes().repeat(2))?;
    let indices = npy::header("<i4", false, &format!("{entries},"));
    writer.start("row", &indices)?;
    matrix.try_for_each_in_both_triangles(|i, _, _| writer.write(&i.to_le_bytes()))?;
    writer.start("col", &indices)?;
    matrix.try_for_each_in_both_triangles(|_, j, _| writer.write(&j.to_le_bytes()))?;
    writer.start("data", &npy::header_for::<T>(entries, None))?;
    matrix.try_for_each_in_both_triangles(|_, _, value| writer.write(bytemuck::bytes_of(&value)))?;
    writer.finish()
}
