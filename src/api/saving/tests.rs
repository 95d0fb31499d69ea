//! Every call to the folder fails in turn, or is the last before the power goes.

use crate::api::Solver;
use crate::error::{ErrorKind, Result};
use crate::matrix::SymmetricMatrix;
use crate::options::{Existing, Options, Ordering};
use oocldl_store::{Config, Directory, Folder, FreeSpace, SegmentFile};
use std::collections::BTreeMap;
use std::io;
use std::ops::{ControlFlow, Range};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

/// Names and contents as they are now, and as they were last synced.
#[derive(Clone, Default)]
struct Volume {
    names: [BTreeMap<String, usize>; 2],
    contents: Vec<[Vec<u8>; 2]>,
    calls: usize,
    failing: Range<usize>,
}

#[derive(Clone, Default)]
struct Mock(Arc<Mutex<Volume>>);

impl Mock {
    fn call(&self) -> io::Result<MutexGuard<'_, Volume>> {
        let mut volume = self.0.lock().unwrap();
        volume.calls += 1;
        if volume.failing.contains(&(volume.calls - 1)) { Err(io::Error::other("planned")) } else { Ok(volume) }
    }

    /// A copy in which these calls will fail.
    fn failing(&self, failing: Range<usize>) -> Self {
        Self(Arc::new(Mutex::new(Volume { calls: 0, failing, ..self.0.lock().unwrap().clone() })))
    }

    /// A copy without what was not synced; a journalling file system may have kept the names.
    fn after_power_cut(&self, keeps_names: bool) -> Self {
        let copy = self.failing(0..0);
        let mut volume = copy.0.lock().unwrap();
        volume.contents.iter_mut().for_each(|content| content[0] = content[1].clone());
        volume.names = [(); 2].map(|()| volume.names[usize::from(!keeps_names)].clone());
        drop(volume);
        copy
    }

    fn calls(&self) -> usize {
        self.0.lock().unwrap().calls
    }

    fn writer(&self) -> Result<Folder> {
        Ok(Folder::writer(Arc::new(self.clone()), &config())?)
    }

    fn create(&self, existing: Existing, options: &Options) -> Result<Solver<f64>> {
        Solver::create_in(matrix(), self.writer()?, existing, &options.resolved::<f64>()?)
    }

    fn solution(&self) -> Result<Vec<f64>> {
        let folder = Folder::reader(Arc::new(self.clone()), &config());
        solution(Solver::from_factored(crate::factor::Factored::open(&folder, &options().resolved::<f64>()?)?)?)
    }
}

impl Directory for Mock {
    fn path(&self) -> &Path {
        Path::new("mock")
    }

    fn lock(&self) -> io::Result<Box<dyn Send + Sync>> {
        self.call().map(|_| Box::new(()) as _)
    }

    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.call()?.names[0].keys().cloned().collect())
    }

    fn create(&self, name: &str, _: bool) -> io::Result<Box<dyn SegmentFile>> {
        let mut volume = self.call()?;
        let index = volume.contents.len();
        if *volume.names[0].entry(name.into()).or_insert(index) != index {
            return Err(io::ErrorKind::AlreadyExists.into());
        }
        volume.contents.push(Default::default());
        Ok(Box::new(MockFile(self.clone(), index)))
    }

    fn open(&self, name: &str, _: bool) -> io::Result<(Box<dyn SegmentFile>, u64)> {
        let volume = self.call()?;
        let index = *volume.names[0].get(name).ok_or(io::ErrorKind::NotFound)?;
        Ok((Box::new(MockFile(self.clone(), index)), volume.contents[index][0].len() as u64))
    }

    fn link(&self, _: &dyn SegmentFile, _: &str) -> io::Result<()> {
        Err(io::ErrorKind::CrossesDevices.into())
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        let names = &mut self.call()?.names[0];
        let index = names.remove(from).ok_or(io::ErrorKind::NotFound)?;
        names.insert(to.into(), index);
        Ok(())
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.call()?.names[0].remove(name).map(drop).ok_or(io::ErrorKind::NotFound.into())
    }

    fn sync(&self) -> io::Result<()> {
        self.call().map(|mut volume| volume.names[1] = volume.names[0].clone())
    }

    fn probe(&self) -> io::Result<FreeSpace> {
        self.call().map(|_| FreeSpace { volume: 0, bytes: u64::MAX })
    }
}

/// Its transfers are short.
struct MockFile(Mock, usize);

const LONGEST_TRANSFER: usize = 100_000;
const SIDE: usize = 8;
const N: usize = SIDE * SIDE * SIDE;

impl SegmentFile for MockFile {
    fn read_at(&self, into: &mut [u8], offset: u64) -> io::Result<usize> {
        let volume = self.0.call()?;
        let len = into.len().min(LONGEST_TRANSFER);
        io::Read::read(&mut volume.contents[self.1][0].get(offset as usize..).unwrap_or_default(), &mut into[..len])
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<usize> {
        let content = &mut self.0.call()?.contents[self.1][0];
        let len = bytes.len().min(LONGEST_TRANSFER);
        content.resize(content.len().max(offset as usize + len), 0);
        content[offset as usize..][..len].copy_from_slice(&bytes[..len]);
        Ok(len)
    }

    fn sync(&self) -> io::Result<()> {
        let content = &mut self.0.call()?.contents[self.1];
        content[1] = content[0].clone();
        Ok(())
    }
}

fn config() -> Config {
    Config { folders: Vec::new(), max_file_size: 256 << 10, direct_io: false }
}

/// A cube with random values and a weak diagonal, so that delays wait at every checkpoint.
fn matrix() -> SymmetricMatrix<f64> {
    let mut random = fastrand::Rng::with_seed(1);
    let steps = move |i: usize| [1, SIDE, SIDE * SIDE].into_iter().filter(move |step| !(i / step).is_multiple_of(SIDE));
    let places = (0..N).flat_map(|i| steps(i).map(move |step| (i, i - step)));
    let entries = places.map(|(i, j)| (i, j, random.f64() - 0.5)).chain((0..N).map(|i| (i, i, 0.02)));
    SymmetricMatrix::from_triplets(N, entries).unwrap()
}

fn options() -> Options {
    static LEAST: OnceLock<usize> = OnceLock::new();
    let options = Options::new().ordering(Ordering::Amd).block_width(8).threshold(0.3).threads(1);
    let least =
        LEAST.get_or_init(|| crate::analysis::Analysis::new(&matrix(), &options).unwrap().forecast().minimum_memory);
    options.memory(*least)
}

fn solution(mut solver: Solver<f64>) -> Result<Vec<f64>> {
    solver.solve(&vec![1.0; N])
}

fn expected() -> Vec<f64> {
    solution(Solver::new(matrix(), &options()).unwrap()).unwrap()
}

/// A folder with a checkpoint from halfway.
fn half_done() -> Mock {
    let stop =
        |progress: &crate::options::Progress| progress.stage == crate::error::Stage::Factor && progress.fraction > 0.3;
    let mock = Mock::default();
    let options = options().progress(move |p| if stop(p) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) });
    assert_eq!(mock.create(Existing::Refuse, &options).unwrap_err().kind(), ErrorKind::Cancelled);
    mock
}

#[test]
fn after_a_failure_or_a_power_cut_at_any_call_resuming_gives_the_same_bits() {
    let expected = expected();
    let options = options();
    for (start, has_checkpoint) in [(Mock::default(), false), (half_done(), true)] {
        for call in 0.. {
            let failed = start.failing(call..call + 1);
            let cut = start.failing(call..usize::MAX);
            for mock in [&failed, &cut] {
                match mock.create(Existing::Resume, &options).and_then(solution) {
                    Ok(x) => assert_eq!(x, expected),
                    Err(error) => {
                        assert!(error.kind() == ErrorKind::Storage && error.to_string().contains("mock"), "{error}")
                    }
                }
            }
            for after in [failed.failing(0..0), cut.after_power_cut(call % 2 == 0)] {
                assert!(after.solution().map_or_else(|error| error.kind() == ErrorKind::Storage, |x| x == expected));
                let solver =
                    after.create(Existing::Resume, &options).unwrap_or_else(|error| panic!("call {call}: {error}"));
                assert!(solver.report().delayed > 0 && (solver.report().resumed_phases > 0 || !has_checkpoint));
                assert_eq!(after.after_power_cut(false).solution().unwrap(), expected, "call {call}");
            }
            if cut.calls() <= call {
                assert!(call > 20);
                break;
            }
        }
    }
}

#[test]
fn an_overwrite_that_fails_at_any_call_leaves_a_whole_factor() {
    let start = Mock::default();
    let expected = expected();
    start.create(Existing::Refuse, &options()).unwrap();
    let solver = Solver::new(matrix(), &options()).unwrap();
    assert!(solver.report().out_of_core);
    for call in 0.. {
        let cut = start.failing(call..usize::MAX);
        let saved = cut.writer().and_then(|folder| solver.save_in(folder, Existing::Overwrite));
        [true, false]
            .into_iter()
            .for_each(|keeps_names| assert_eq!(cut.after_power_cut(keeps_names).solution().unwrap(), expected));
        if cut.calls() <= call {
            return saved.unwrap();
        }
    }
}

#[test]
fn a_failed_read_of_a_saved_factor_is_an_error() {
    let saved = Mock::default();
    let expected = expected();
    saved.create(Existing::Refuse, &options()).unwrap();
    let whole = saved.failing(0..0);
    assert_eq!(whole.solution().unwrap(), expected);
    for call in 0..whole.calls() {
        assert_eq!(saved.failing(call..call + 1).solution().unwrap_err().kind(), ErrorKind::Storage, "call {call}");
    }
}
