//! A backend in memory that misbehaves to order.

use oocldl_store::{Backend, FreeSpace, SegmentFile, Store};
use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};

#[derive(Default)]
pub struct State {
    /// The folder and content of each segment.
    pub files: BTreeMap<usize, (PathBuf, Vec<u8>)>,
    pub calls: usize,
    /// Says which calls fail, by their number.
    pub fault: Option<Box<dyn Fn(usize) -> Option<io::Error> + Send>>,
    pub longest_transfer: Option<usize>,
    /// Each folder listed here is a volume of this size.
    pub capacities: BTreeMap<PathBuf, usize>,
}

impl State {
    pub fn used(&self, folder: impl AsRef<Path>) -> usize {
        self.files.values().filter(|file| file.0 == folder.as_ref()).map(|file| file.1.len()).sum()
    }

    pub fn content(&mut self, number: usize) -> &mut Vec<u8> {
        &mut self.files.get_mut(&number).unwrap().1
    }

    fn free(&self, folder: &Path) -> usize {
        self.capacities.get(folder).map_or(usize::MAX, |capacity| capacity.saturating_sub(self.used(folder)))
    }
}

#[derive(Clone, Default)]
pub struct Mock(Arc<Mutex<State>>);

impl Mock {
    pub fn store(folders: &[&str], max_file_size: usize) -> (Self, Store) {
        let mock = Self::default();
        (mock.clone(), Store::with_backend(crate::config(folders, max_file_size as u64), Arc::new(mock)))
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    fn call(&self) -> io::Result<MutexGuard<'_, State>> {
        let mut state = self.state();
        state.calls += 1;
        state.fault.as_ref().and_then(|fault| fault(state.calls - 1)).map_or(Ok(state), Err)
    }
}

impl Backend for Mock {
    fn create(&self, folder: &Path, number: usize, _direct_io: bool) -> io::Result<Box<dyn SegmentFile>> {
        assert!(self.call()?.files.insert(number, (folder.into(), Vec::new())).is_none());
        Ok(Box::new(MockFile { mock: self.clone(), number }))
    }

    fn probe(&self, folder: &Path) -> io::Result<FreeSpace> {
        let state = self.call()?;
        let volume = state.capacities.keys().position(|known| known == folder).map_or(u64::MAX, |index| index as u64);
        Ok(FreeSpace { volume, bytes: state.free(folder) as u64 })
    }
}

struct MockFile {
    mock: Mock,
    number: usize,
}

impl SegmentFile for MockFile {
    fn read_at(&self, into: &mut [u8], offset: u64) -> io::Result<usize> {
        let mut state = self.mock.call()?;
        let len = into.len().min(state.longest_transfer.unwrap_or(usize::MAX));
        let mut rest = state.content(self.number).get(offset as usize..).unwrap_or_default();
        io::Read::read(&mut rest, &mut into[..len])
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<usize> {
        let mut state = self.mock.call()?;
        let start = offset as usize;
        let (folder, content) = &state.files[&self.number];
        let room = content.len().saturating_add(state.free(folder)).saturating_sub(start);
        if room == 0 {
            return Err(io::ErrorKind::StorageFull.into());
        }
        let len = bytes.len().min(room).min(state.longest_transfer.unwrap_or(usize::MAX));
        let content = state.content(self.number);
        content.resize(content.len().max(start + len), 0);
        content[start..start + len].copy_from_slice(&bytes[..len]);
        Ok(len)
    }
}
