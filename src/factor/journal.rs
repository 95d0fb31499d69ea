//! Checkpoints of a factorization that is being saved.
//!
//! Analysis and scaling are deterministic, so a resumed run does them again. A checkpoint holds the number of the run
//! that it belongs to, since the earlier ones must have given up, and then the schedule's own state. Each rank has a journal
//! of its own, and one that is not alone keeps its previous checkpoint too.

use super::attempt::Attempt;
use super::recovery::{Held, common_stretches};
use super::setup::Setup;
use crate::archive::{Input, Output, Reader, Wire, Writer, open_stream, wire_struct};
use crate::error::{Error, Result};
use crate::matrix::SymmetricMatrix;
use crate::options::Options;
use crate::ranks::Ranks;
use crate::resources::{Disk, Stored, Transfer};
use crate::scalar::Field;
use oocldl_store::{Folder, State};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// A checkpoint is due after this share of the factor's entries, or this long.
const SHARE: f64 = 1.0 / 12.0;
const INTERVAL: Duration = Duration::from_secs(60);
/// It waits until the time that has passed is this many times that spent on checkpoints.
const THRIFT: u32 = 25;
/// The low half of the identity of a run whose supernodes were arranged in bands.
const BANDED: u32 = u32::from_le_bytes(*b"band");

/// Tells one problem from another.
#[derive(Clone, Copy)]
pub struct Fingerprint {
    matrix: u64,
    options: u64,
}

wire_struct!(Fingerprint { matrix, options });

impl Fingerprint {
    pub fn new<T: Field>(matrix: &SymmetricMatrix<T>, options: &Options) -> Result<Self> {
        Ok(Self { matrix: matrix.fingerprint()?, options: options.fingerprint() })
    }

    /// Fails unless `saved`, from `folder`, is of this problem.
    pub fn check(&self, saved: &Self, folder: &Path) -> Result<()> {
        let other = match (self.matrix == saved.matrix, self.options == saved.options) {
            (true, true) => return Ok(()),
            (false, _) => "another matrix",
            (true, false) => {
                "other numerical options (ordering, scaling, precision, compression, pivoting or block sizes)"
            }
        };
        let folder = folder.display();
        Err(Error::usage(format!(
            "the factor in {folder} was begun with {other}: resume with the same, or overwrite it"
        )))
    }
}

/// How a run begins.
pub enum Start {
    /// It is known to give up.
    Futile,
    Fresh(Disk),
    Resumed(Checkpoint),
}

/// The state of the schedule, and the number of the stretch that it is from.
pub struct Checkpoint {
    pub stretch: usize,
    pub state: Box<Reader>,
}

impl Checkpoint {
    pub fn damage(&self) -> Error {
        self.state.damage("checkpoint")
    }
}

/// Where the stream of a checkpoint lies.
#[derive(Clone)]
struct Location {
    stretch: usize,
    descriptions: Vec<Vec<u8>>,
}

impl Location {
    fn new(stretch: usize, records: &[Stored]) -> Self {
        Self { stretch, descriptions: records.iter().map(Stored::to_bytes).collect() }
    }
}

impl Wire for Location {
    fn put(&self, out: &mut impl Output) -> Result<()> {
        out.put(&self.stretch)?;
        out.put(&self.descriptions.len())?;
        self.descriptions.iter().try_for_each(|description| out.list(description))
    }

    fn get(input: &mut impl Input) -> Result<Self> {
        let stretch = input.get()?;
        let descriptions = (0..input.get::<usize>()?).map(|_| input.list(usize::MAX)).collect::<Result<_>>()?;
        Ok(Self { stretch, descriptions })
    }
}

/// What comes before the state of the schedule.
struct Heading {
    fingerprint: Fingerprint,
    run: usize,
    identity: u64,
    other_ranks: usize,
    stretch: usize,
    previous: Option<Location>,
}

wire_struct!(Heading { fingerprint, run, identity } since 2 { other_ranks, stretch, previous });

/// The checkpoint that a folder held.
struct Found {
    heading: Heading,
    location: Location,
    state: Box<Reader>,
}

impl Found {
    fn read(mut input: Reader) -> Result<Self> {
        let location = Location::new(0, input.records());
        let heading: Heading = input.get()?;
        Ok(Self { location: Location { stretch: heading.stretch, ..location }, heading, state: Box::new(input) })
    }

    /// Goes back to the one before it, for good.
    fn previous(self, folder: &Arc<Folder>) -> Result<Self> {
        let disk = &self.state.disk;
        let descriptions = self.heading.previous.iter().flat_map(|previous| &previous.descriptions);
        let records: Vec<Stored> = descriptions.map(|bytes| disk.stored_from_bytes(bytes)).collect::<Result<_>>()?;
        disk.commit_behind(folder.clone(), State::Checkpoint, &records).wait()?;
        Self::read(Reader::new(disk, records, self.state.version(), folder.path().display().to_string())?)
    }
}

/// A checkpoint that is becoming durable.
struct Syncing {
    commit: Transfer<Result<()>>,
    records: Vec<Stored>,
}

pub struct Journal {
    pub folder: Arc<Folder>,
    pub fingerprint: Fingerprint,
    /// Whether a run has gone on from the checkpoint that was found.
    pub has_resumed: bool,
    found: Option<Found>,
    /// The number of the present run, a hash of its order, scaling and pivoting, and its store.
    run: usize,
    identity: u64,
    disk: Option<Disk>,
    ranks: Ranks,
    /// The records of the checkpoint that is durable, and among ranks those of the one before it.
    durable: Vec<Stored>,
    previous: Vec<Stored>,
    /// The last checkpoint of this run.
    last: Option<Location>,
    syncing: Option<Syncing>,
    started: Instant,
    spent: Duration,
    /// When the last was made, and the share of the entries that it had.
    last_time: Instant,
    last_share: f64,
}

impl Journal {
    pub fn new(folder: Folder, fingerprint: Fingerprint, resume: bool, disk: &Disk, ranks: &Ranks) -> Result<Self> {
        let input = if resume { open_stream(&folder, State::Checkpoint, disk)? } else { None };
        let found = input.map(Found::read).transpose()?;
        if let Some(Found { heading, .. }) = &found {
            fingerprint.check(&heading.fingerprint, folder.path())?;
            if heading.other_ranks != ranks.size() - 1 {
                return Err(Error::usage(format!(
                    "the factor in {} was begun with the number of ranks at {}, not {}: resume with as many, or overwrite it",
                    folder.path().display(),
                    heading.other_ranks.saturating_add(1),
                    ranks.size()
                )));
            }
        }
        Ok(Self {
            folder: Arc::new(folder),
            fingerprint,
            has_resumed: false,
            found,
            run: 0,
            identity: 0,
            disk: None,
            ranks: ranks.clone(),
            durable: Vec::new(),
            previous: Vec::new(),
            last: None,
            syncing: None,
            started: Instant::now(),
            spent: Duration::ZERO,
            last_time: Instant::now(),
            last_share: 0.0,
        })
    }

    /// Whether the checkpoint that was found needs the analysis of the first release.
    pub fn is_version_1(&self) -> bool {
        self.found.as_ref().is_some_and(|found| found.heading.identity as u32 != BANDED)
    }

    /// Begins the next run.
    pub(super) fn begin(&mut self, setup: &Setup, attempt: Attempt) -> Result<Start> {
        self.settle()?;
        self.run += 1;
        self.identity = match setup.options.is_version_1 {
            true => setup.identity(attempt),
            false => setup.identity(attempt) << u32::BITS | u64::from(BANDED),
        };
        self.last_time = Instant::now();
        self.last_share = 0.0;
        self.durable.clear();
        self.previous.clear();
        self.last = None;
        if self.ranks.any(self.found.as_ref().is_some_and(|found| found.heading.run > self.run))? {
            return Ok(Start::Futile);
        }
        let found = self.found.take().filter(|found| found.heading.identity == self.identity);
        let held = found.as_ref().map_or(Held::default(), |Found { heading, .. }| Held {
            newest: Some(heading.stretch),
            previous: heading.previous.as_ref().map(|previous| previous.stretch),
        });
        let stretches = common_stretches(&self.ranks.gather(held)?, &setup.part.mapping);
        let is_resumed = stretches.iter().any(Option::is_some);
        self.has_resumed |= is_resumed;
        let start = match found.zip(stretches[self.ranks.rank()]) {
            Some((found, stretch)) => {
                let found = if found.heading.stretch == stretch { found } else { found.previous(&self.folder)? };
                self.disk = Some(found.state.disk.clone());
                self.last = Some(found.location);
                Start::Resumed(Checkpoint { stretch, state: found.state })
            }
            None => {
                self.folder.discard_checkpoint()?;
                Start::Fresh(self.disk.insert(setup.disk.lasting(self.folder.new_store()?)).clone())
            }
        };
        // No rank goes on while another may still have a checkpoint that does not fit.
        self.ranks.wait_for_all()?;
        if !is_resumed {
            self.folder.remove_files_of_ranks()?;
            self.ranks.wait_for_all()?;
        }
        Ok(start)
    }

    /// Whether a checkpoint should be made now that this share of the entries is done.
    pub(super) fn is_due(&self, share: f64, at_phase_end: bool) -> bool {
        let is_wanted = at_phase_end || share >= self.last_share + SHARE || self.last_time.elapsed() >= INTERVAL;
        is_wanted
            && self.syncing.as_ref().is_none_or(|syncing| syncing.commit.is_ready())
            && self.started.elapsed() >= THRIFT * self.spent
    }

    /// Writes a checkpoint, and leaves the syncing to an I/O thread.
    pub(super) fn record(
        &mut self,
        share: f64,
        stretch: usize,
        write: impl FnOnce(&mut Writer) -> Result<()>,
    ) -> Result<()> {
        let started = Instant::now();
        self.settle()?;
        let Some(disk) = self.disk.clone() else { return Ok(()) };
        let mut out = Writer::new(&disk)?;
        let Self { fingerprint, run, identity, .. } = *self;
        let previous = self.last.take().filter(|_| !self.ranks.is_alone());
        out.put(&Heading { fingerprint, run, identity, other_ranks: self.ranks.size() - 1, stretch, previous })?;
        write(&mut out)?;
        let records = out.finish()?;
        self.last = Some(Location::new(stretch, &records));
        self.syncing =
            Some(Syncing { commit: disk.commit_behind(self.folder.clone(), State::Checkpoint, &records), records });
        self.spent += started.elapsed();
        self.last_time = Instant::now();
        self.last_share = share;
        Ok(())
    }

    /// Waits until the last checkpoint is durable. Only then may the space of the one before it be used again.
    pub fn settle(&mut self) -> Result<()> {
        if let Some(Syncing { commit, records }) = self.syncing.take() {
            commit.wait()?;
            let mut superseded = std::mem::replace(&mut self.durable, records);
            if !self.ranks.is_alone() {
                std::mem::swap(&mut superseded, &mut self.previous);
            }
            superseded.into_iter().for_each(Stored::release);
        }
        Ok(())
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        // Another error is on its way, and the checkpoint before this one still holds.
        let _ = self.settle();
    }
}
