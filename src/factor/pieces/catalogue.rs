//! The list of a source's extents and pieces, as it is saved, and the bringing back of a saved factor.

use super::source::Extent;
use super::{Item, Piece, PieceSource, Savings};
use crate::analysis::Structure;
use crate::archive::{Input, Output, Reader, Writer, wire_struct};
use crate::error::{Error, Result};
use crate::resources::{Budget, Disk, transfer_buffer};
use std::ops::Range;
use std::sync::Arc;

wire_struct!(Savings { tiles, values, marks });
wire_struct!(Piece { block, pivots, loose, below } since 2 { savings });
wire_struct!(Item { piece, buffer, end } with least_pivot: 0.0);

impl PieceSource {
    /// Extents that are only in memory go to the writer's store. The others must be there already.
    pub fn save(&self, out: &mut Writer) -> Result<()> {
        out.put(&self.extents.len())?;
        let disk = out.disk.clone();
        self.descriptions(&disk).try_for_each(|description| out.list(&description?))?;
        out.put(&self.items().len())?;
        self.items().iter().try_for_each(|item| out.put(item))
    }

    /// That of each extent on `disk`, to which those that are only in memory are written.
    pub fn descriptions(&self, disk: &Disk) -> impl Iterator<Item = Result<Vec<u8>>> {
        self.extents.iter().map(|extent| match (&extent.stored, &extent.memory) {
            (Some(stored), _) => Ok(stored.to_bytes()),
            (None, Some(buffer)) => Ok(disk.write(buffer, extent.bytes)?.to_bytes()),
            (None, None) => Err(Error::storage("a part of the factor was lost in an earlier failure")),
        })
    }

    /// Of a factor that was just loaded, the pieces of some ranges of `blocks`, in the order of those.
    pub fn selection(&self, blocks: impl Iterator<Item = Range<usize>>) -> Self {
        let mut selected = Self::new(&self.budget, &self.disk, self.value_size, 0, 0);
        let first_of = |block: usize| self.items().partition_point(|item| (item.piece.block as usize) < block);
        for blocks in blocks {
            for items in
                self.items()[first_of(blocks.start)..first_of(blocks.end)].chunk_by(|a, b| a.buffer == b.buffer)
            {
                let Extent { bytes, stored, .. } = &self.extents[items[0].buffer as usize];
                let buffer = selected.extents.len() as u32;
                selected.extents.push(Extent { bytes: *bytes, memory: None, stored: stored.clone() });
                items.iter().for_each(|item| selected.note(Item { buffer, ..*item }));
            }
        }
        selected.evicted = selected.extents.len();
        selected.written = selected.extents.len();
        selected
    }

    /// Fills an empty source, with all of it in the store. Its pieces have at most `window` pivots, and ascend by the
    /// `turn_of` their blocks and then by those.
    pub fn load(
        &mut self,
        input: &mut Reader,
        structure: &Structure,
        window: usize,
        turn_of: impl Fn(usize) -> usize,
    ) -> Result<()> {
        for _ in 0..input.get::<usize>()? {
            // A description grows with its extent, so only the length of the stream limits it.
            let stored = self.disk.stored_from_bytes(&input.list(usize::MAX)?)?;
            self.extents.push(Extent { bytes: stored.len(), memory: None, stored: Some(Arc::new(stored)) });
        }
        self.evicted = self.extents.len();
        self.written = self.extents.len();
        let mut last_turn = (0, 0);
        let mut last_end = (0, 0);
        let mut pivots = 0;
        for _ in 0..input.get::<usize>()? {
            let item @ Item { piece, buffer, end, .. } = input.get()?;
            let count = piece.pivots as usize;
            let block = structure.blocks.get(piece.block as usize);
            pivots += count;
            let has_shape = (1..=window).contains(&count) && pivots + piece.loose as usize <= structure.n();
            let Savings { tiles, values, .. } = piece.savings;
            let has_body = tiles <= piece.below && values as usize <= count * piece.below as usize;
            let has_shape = has_shape && has_body && (tiles > 0 || values == 0);
            input.require(has_shape && block.is_some_and(|block| block.below == piece.below), "list of pieces")?;
            let has_place =
                end.is_multiple_of(16) && self.extents.get(buffer as usize).is_some_and(|extent| end <= extent.bytes);
            let follows =
                end.checked_sub(piece.bytes(self.value_size)).is_some_and(|start| (buffer, start) >= last_end);
            let turn = (turn_of(piece.block as usize), piece.block);
            input.require(has_place && follows && turn >= last_turn, "list of pieces")?;
            last_turn = turn;
            last_end = (buffer, end);
            self.note(item);
        }
        Ok(())
    }

    /// Maps a saved factor of which nothing is in memory, if that leaves the ledger `headroom`.
    pub fn map_if_it_fits(&mut self, headroom: usize) -> Result<()> {
        let bytes: usize = self.extents.iter().map(|extent| Budget::cost(extent.bytes)).sum();
        let fits =
            self.disk.is_lasting() && self.evicted == self.extents.len() && bytes + headroom <= self.budget.available();
        while fits && self.evicted > 0 {
            let extent = &mut self.extents[self.evicted - 1];
            let Some(stored) = &extent.stored else { break };
            extent.memory = Some(Arc::new(stored.in_memory(&self.budget)?));
            self.evicted -= 1;
        }
        Ok(())
    }

    /// Reads back all that is in the store, which checks it.
    pub fn verify(&self) -> Result<()> {
        const STEP: usize = 256 << 10;
        let mut buffer = transfer_buffer(STEP)?;
        for stored in self.extents.iter().flat_map(|extent| &extent.stored) {
            for offset in (0..stored.len()).step_by(STEP) {
                stored.read(offset, &mut buffer.values_mut()[..STEP.min(stored.len() - offset)])?;
            }
        }
        Ok(())
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use crate::Options;
    use crate::archive::open_stream;
    use oocldl_store::{CHUNK, State};

    /// The extent is a hole in its file, which is never read.
    #[test]
    fn an_extent_of_any_length_opens() {
        const BYTES: usize = 40 << 30;
        let path = tempfile::tempdir().unwrap();
        let options = Options::new();
        let folder = Arc::new(options.folder_to_write(path.path()).unwrap());
        let disk = options.disk().lasting(folder.new_store().unwrap());
        let mut description = bytemuck::cast_slice(&[1, 0, 0, BYTES]).to_vec();
        description.resize(description.len() + BYTES / CHUNK * size_of::<u32>(), 0u8);
        let mut out = Writer::new(&disk).unwrap();
        out.put(&1usize).unwrap();
        out.list(&description).unwrap();
        out.put(&0usize).unwrap();
        disk.commit_behind(folder.clone(), State::Finished, &out.finish().unwrap()).wait().unwrap();
        let mut files = path.path().read_dir().unwrap().map(|file| file.unwrap().path());
        let segment = files.find(|file| file.extension().is_some_and(|suffix| suffix == "segment")).unwrap();
        std::fs::File::options().write(true).open(segment).unwrap().set_len(BYTES as u64).unwrap();

        let mut input = open_stream(&folder, State::Finished, &disk).unwrap().unwrap();
        let mut source = PieceSource::new(&Budget::new(0), &input.disk, size_of::<f64>(), 0, 0);
        let structure = Structure { order: Vec::new(), blocks: Vec::new(), rows: Vec::new(), block_of: Vec::new() };
        source.load(&mut input, &structure, 1, |_| 0).unwrap();
        assert_eq!(source.extents[0].bytes, BYTES);
    }
}
