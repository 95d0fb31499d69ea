//! A stream of bytes, cut into records so that any length passes through one small buffer.

use super::wire::{Input, Output};
use crate::error::{Error, Result};
use crate::resources::{Buffer, Disk, Stored, transfer_buffer};
use bytemuck::Pod;
use std::ops::Range;

const RECORD_BYTES: usize = 256 << 10;

/// The buffer is outside the ledger, in the room that is kept for files.
fn buffer() -> Result<Buffer> {
    if cfg!(not(all(target_endian = "little", target_pointer_width = "64"))) {
        return Err(Error::usage("saved factors need a little-endian 64-bit machine"));
    }
    transfer_buffer(RECORD_BYTES)
}

pub struct Writer {
    pub disk: Disk,
    buffer: Buffer,
    used: usize,
    records: Vec<Stored>,
}

impl Writer {
    pub fn new(disk: &Disk) -> Result<Self> {
        Ok(Self { disk: disk.clone(), buffer: buffer()?, used: 0, records: Vec::new() })
    }

    fn flush(&mut self) -> Result<()> {
        self.buffer.values_mut::<u8>()[self.used..].fill(0);
        self.records.push(self.disk.write(&self.buffer, std::mem::take(&mut self.used))?);
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<Stored>> {
        if self.used > 0 {
            self.flush()?;
        }
        Ok(self.records)
    }
}

impl Output for Writer {
    fn values<T: Pod>(&mut self, values: &[T]) -> Result<()> {
        let mut bytes: &[u8] = bytemuck::cast_slice(values);
        while let Some(part) =
            bytes.split_off(..bytes.len().min(RECORD_BYTES - self.used)).filter(|part| !part.is_empty())
        {
            self.buffer.values_mut()[self.used..][..part.len()].copy_from_slice(part);
            self.used += part.len();
            if self.used == RECORD_BYTES {
                self.flush()?;
            }
        }
        Ok(())
    }
}

pub struct Reader {
    pub disk: Disk,
    version: u32,
    buffer: Buffer,
    unread: Range<usize>,
    records: std::vec::IntoIter<Stored>,
    /// The bytes of the stream that are still to come.
    left: usize,
    /// For messages.
    place: String,
}

impl Reader {
    pub fn new(disk: &Disk, records: Vec<Stored>, version: u32, place: String) -> Result<Self> {
        let left = records.iter().map(|record| record.len().min(RECORD_BYTES)).sum();
        let records = records.into_iter();
        Ok(Self { disk: disk.clone(), version, buffer: buffer()?, unread: 0..0, records, left, place })
    }

    /// The records that it has not yet come to.
    pub fn records(&self) -> &[Stored] {
        self.records.as_slice()
    }
}

impl Input for Reader {
    fn version(&self) -> u32 {
        self.version
    }

    fn damage(&self, what: &str) -> Error {
        Error::storage(format!("the factor in {} is damaged: its {what} makes no sense; factor again", self.place))
    }

    fn expect(&self, count: usize, size: usize) -> Result<()> {
        self.require(count.checked_mul(size).is_some_and(|bytes| bytes <= self.left), "length")
    }

    fn fill<T: Pod>(&mut self, values: &mut [T]) -> Result<()> {
        self.expect(values.len(), size_of::<T>())?;
        let mut bytes: &mut [u8] = bytemuck::cast_slice_mut(values);
        self.left -= bytes.len();
        while !bytes.is_empty() {
            if self.unread.is_empty() {
                let record = self.records.next().ok_or_else(|| self.damage("length"))?;
                self.unread = 0..record.len().min(RECORD_BYTES);
                record.read(0, &mut self.buffer.values_mut()[self.unread.clone()])?;
            }
            let part;
            (part, bytes) = bytes.split_at_mut(bytes.len().min(self.unread.len()));
            part.copy_from_slice(&self.buffer.values()[self.unread.start..][..part.len()]);
            self.unread.start += part.len();
        }
        Ok(())
    }
}
