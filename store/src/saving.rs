//! The side of a store that outlives its process: records as bytes, syncing, and mapping.

use crate::checksum::ChunkSums;
use crate::error::{Cause, Error};
use crate::fork::Moment;
use crate::format::FORMAT_VERSION;
use crate::format::{ALIGNMENT, CHUNK};
use crate::manifest::{Manifest, take_u64};
use crate::mutex::lock;
use crate::record::{Extent, Record};
use crate::space::Slot;
use crate::store::Store;
use std::fs::File;

impl Record {
    /// Its description, for [`Store::record_from_bytes`].
    pub fn to_bytes(&self) -> Vec<u8> {
        let places = self.extents.iter().flat_map(|extent| [extent.segment as u64, extent.offset, extent.len]);
        let numbers = [self.extents.len() as u64].into_iter().chain(places).flat_map(u64::to_le_bytes);
        numbers.chain(self.checksums.iter().flat_map(|sum| sum.to_le_bytes())).collect()
    }
}

/// The description of a record whose store's segments have been given the numbers from `first` on.
pub fn renumbered(description: &[u8], first: u64) -> Vec<u8> {
    let mut moved = description.to_vec();
    let (words, _) = moved.as_chunks_mut::<8>();
    let extents = words.first().map_or(0, |count| u64::from_le_bytes(*count) as usize);
    for segment in words.iter_mut().skip(1).step_by(3).take(extents) {
        *segment = (u64::from_le_bytes(*segment) + first).to_le_bytes();
    }
    moved
}

impl Store {
    pub fn segment_count(&self) -> u64 {
        lock(&self.space).slots().len() as u64
    }

    /// A record in the segments that this store started with. It fails if a file is too short to hold it.
    pub fn record_from_bytes(&self, mut bytes: &[u8]) -> Result<Record, Error> {
        let senseless = || Error::from(Cause::BadRecord { folders: self.config().folders.clone() });
        let mut number = || take_u64(&mut bytes).ok_or_else(senseless);
        let mut extents = Vec::new();
        let mut len = 0u64;
        for _ in 0..number()? {
            let extent = Extent { segment: number()? as usize, offset: number()?, len: number()? };
            let segment = lock(&self.space).slots().get(extent.segment).ok_or_else(senseless)?.segment.clone();
            let is_aligned = (extent.offset | extent.len).is_multiple_of(ALIGNMENT as u64);
            let end = extent.offset.checked_add(extent.len).filter(|_| is_aligned).ok_or_else(senseless)?;
            if end > segment.saved_len {
                return Err(Cause::CutShort { file: segment.name(self.config()) }.into());
            }
            len = len.saturating_add(extent.len);
            extents.push(extent);
        }
        let (sums, rest) = bytes.as_chunks();
        if !rest.is_empty() || sums.len() as u64 != len.div_ceil(CHUNK as u64) {
            return Err(senseless());
        }
        let len = len.try_into().map_err(|_| senseless())?;
        let checksums = sums.iter().copied().map(u32::from_le_bytes).collect();
        Ok(Record { store: self.identity, written: Moment::now(), len, extents: extents.into(), checksums })
    }

    /// What [`Folder::commit`](crate::Folder::commit) takes. No write may be under way.
    pub fn manifest<'a>(&self, roots: impl IntoIterator<Item = &'a Record>) -> Manifest {
        let space = lock(&self.space);
        let roots = roots.into_iter().map(Record::to_bytes).collect();
        Manifest {
            version: FORMAT_VERSION,
            series: space.series.unwrap_or(0),
            segments: space.slots().len() as u64,
            roots,
        }
    }

    /// Lets `map` map a record that lies in one piece in a real file, given the offset, and verifies what it shows.
    pub fn map<M: AsRef<[u8]>>(
        &self,
        record: &Record,
        map: impl FnOnce(&File, u64) -> Option<M>,
    ) -> Result<Option<M>, Error> {
        let [extent] = *record.extents else { return Ok(None) };
        let segment = lock(&self.space).segment(extent.segment);
        let file = segment.file().filter(|file| !file.is_direct()).and_then(|file| file.as_file());
        let Some(mapped) = file.and_then(|file| map(file, extent.offset)) else { return Ok(None) };
        let mut damaged = None;
        ChunkSums::new(0, record.len).feed(mapped.as_ref(), |chunk, sum| {
            damaged = damaged.or((sum != record.checksums[chunk]).then_some(chunk));
        });
        damaged.map_or(Ok(Some(mapped)), |chunk| Err(self.damage(record, chunk, extent)))
    }

    /// Ends all writing to the present segments, and returns them.
    pub(crate) fn seal(&self) -> Vec<Slot> {
        let mut space = lock(&self.space);
        space.seal();
        space.slots().to_vec()
    }

    pub(crate) fn sync(&self, segments: usize) -> Result<(), Error> {
        let slots = lock(&self.space).slots()[..segments].to_vec();
        slots.iter().try_for_each(|Slot { segment, .. }| {
            let synced = segment.file().map_or(Ok(()), |file| file.sync());
            synced.map_err(|cause| segment.error(self.config(), "sync", cause))
        })
    }
}
