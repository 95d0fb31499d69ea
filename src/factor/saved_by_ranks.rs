//! Makes one saved factor of the parts of all ranks. It is then like any other, and any number of ranks can open it.
//!
//! No piece moves. Each rank gives its segments second names in one new series, and rank 0 lists all pieces in the
//! postorder, in the stream that it writes.

use super::pieces::{Item, PieceSource};
use super::setup::Setup;
use crate::archive::{Input, Output, Writer};
use crate::error::Result;
use crate::ranks::Topic;
use crate::resources::Disk;
use oocldl_store::{Folder, renumbered};
use std::ops::Range;

pub struct JoinedStore<'a> {
    setup: &'a Setup,
    source: &'a PieceSource,
    folder: &'a Folder,
    series: u64,
    segments: u64,
    /// Those of this rank's extents in the new series.
    descriptions: Vec<Vec<u8>>,
}

/// The two lists of a catalogue.
#[derive(Clone, Copy, PartialEq)]
enum List {
    Extents,
    Pieces,
}

impl<'a> JoinedStore<'a> {
    /// `disk` is this rank's store in its `folder`.
    pub fn new(setup: &'a Setup, source: &'a PieceSource, disk: &Disk, folder: &'a Folder) -> Result<Self> {
        let ranks = setup.ranks();
        let mut descriptions: Vec<Vec<u8>> = source.descriptions(disk).collect::<Result<_>>()?;
        let counts = ranks.gather(disk.segment_count())?;
        let first: u64 = counts[..ranks.rank()].iter().sum();
        let series = ranks.gather(Folder::new_series())?[0];
        disk.add_to_series(folder, series, first)?;
        descriptions.iter_mut().for_each(|description| *description = renumbered(description, first));
        ranks.wait_for_all()?;
        Ok(Self { setup, source, folder, series, segments: counts.iter().sum(), descriptions })
    }

    /// For rank 0.
    pub fn open(&self) -> Result<Disk> {
        Ok(self.setup.disk.lasting(self.folder.store(self.series, self.segments)?))
    }

    /// For rank 0, while the others call [`send_catalogue`](Self::send_catalogue).
    pub fn save_catalogue(&self, out: &mut Writer) -> Result<()> {
        let ranks = self.setup.ranks();
        let mapping = &self.setup.part.mapping;
        for list in [List::Extents, List::Pieces] {
            out.put(&self.total_length(list)?)?;
            let mut first_extent = 0;
            for &number in &mapping.in_postorder {
                let owner = mapping.assignments[number].owner;
                first_extent += match owner {
                    0 => self.write(list, number, first_extent, out)?,
                    _ => {
                        ranks.send(owner, Topic::Pieces(number), |out| out.put(&first_extent))?;
                        ranks.receive(owner, Topic::Pieces(number), |input| {
                            out.values::<u8>(&input.list(usize::MAX)?)?;
                            input.get()
                        })?
                    }
                };
            }
        }
        Ok(())
    }

    pub fn send_catalogue(&self) -> Result<()> {
        let ranks = self.setup.ranks();
        for list in [List::Extents, List::Pieces] {
            self.total_length(list)?;
            for number in self.own_assignments() {
                let first_extent = ranks.receive(0, Topic::Pieces(number), |input| input.get())?;
                let mut bytes = Vec::new();
                let extents = self.write(list, number, first_extent, &mut bytes)?;
                ranks.send(0, Topic::Pieces(number), |out| out.list(&bytes).and_then(|()| out.put(&extents)))?;
            }
        }
        Ok(())
    }

    /// Once rank 0 has made the factor durable, each removes its checkpoint and the first names of its segments.
    pub fn clear_away(&self) -> Result<()> {
        self.setup.ranks().wait_for_all()?;
        self.folder.discard_checkpoint()?;
        self.setup.ranks().wait_for_all()
    }

    fn own_assignments(&self) -> impl Iterator<Item = usize> {
        let mapping = &self.setup.part.mapping;
        mapping.in_postorder.iter().copied().filter(|&number| mapping.assignments[number].owner == self.setup.part.rank)
    }

    fn items_of(&self, number: usize) -> &[Item] {
        &self.source.items()[self.source.places_of(&self.setup.part.mapping, number)]
    }

    fn extents_of(&self, number: usize) -> Range<u32> {
        let items = self.items_of(number);
        items.first().zip(items.last()).map_or(0..0, |(first, last)| first.buffer..last.buffer + 1)
    }

    fn total_length(&self, list: List) -> Result<usize> {
        let length = |number: usize| match list {
            List::Extents => self.extents_of(number).len(),
            List::Pieces => self.items_of(number).len(),
        };
        Ok(self.setup.ranks().gather(self.own_assignments().map(length).sum::<usize>())?.into_iter().sum())
    }

    /// Writes an assignment's part of a list, and returns the number of its extents.
    fn write(&self, list: List, number: usize, first_extent: u32, out: &mut impl Output) -> Result<u32> {
        let extents = self.extents_of(number);
        match list {
            List::Extents => extents.clone().try_for_each(|extent| out.list(&self.descriptions[extent as usize]))?,
            List::Pieces => {
                let moved = |item: &Item| Item { buffer: first_extent + (item.buffer - extents.start), ..*item };
                self.items_of(number).iter().try_for_each(|item| out.put(&moved(item)))?;
            }
        }
        Ok(extents.len() as u32)
    }
}
