//! The stream under a folder's manifest.

use super::{Input, Reader};
use crate::error::{Error, Result};
use crate::resources::Disk;
use oocldl_store::{Folder, Loaded, State};

/// What a finished stream holds; its first byte.
#[derive(Clone, Copy)]
pub enum Kind {
    Factor = 0,
    Analysis = 1,
}

/// Its traffic is counted on `disk`.
pub fn open_stream(folder: &Folder, state: State, disk: &Disk) -> Result<Option<Reader>> {
    let Some(Loaded { store, roots, version }) = folder.load(state)? else { return Ok(None) };
    let disk = disk.lasting(store);
    let records = roots.into_iter().map(|record| disk.stored(record)).collect();
    Reader::new(&disk, records, version, folder.path().display().to_string()).map(Some)
}

pub fn open_finished(folder: &Folder, kind: Kind, disk: &Disk) -> Result<Reader> {
    let path = folder.path().display();
    let name = ["factor", "analysis"][kind as usize];
    let Some(mut input) = open_stream(folder, State::Finished, disk)? else {
        return Err(Error::storage(match folder.has(State::Checkpoint)? {
            true => format!("the factor in {path} is unfinished: resume its factorization"),
            false if folder.path().is_dir() => {
                format!("{path} holds no finished {name}, since oocldl.manifest is missing: save one there")
            }
            false => format!("there is no folder {path}: give the one in which the {name} was saved"),
        }));
    };
    match input.get::<u8>()? {
        found if found == kind as u8 => Ok(input),
        found @ 0..=1 => {
            let found = ["a factor", "only an analysis"][usize::from(found)];
            Err(Error::storage(format!("{path} holds {found}: give a folder with a saved {name}")))
        }
        _ => Err(input.damage("header")),
    }
}

pub fn occupied(folder: &Folder) -> Error {
    let path = folder.path().display();
    Error::usage(format!("{path} already holds a factor or an analysis: overwrite it, or choose another folder"))
}
