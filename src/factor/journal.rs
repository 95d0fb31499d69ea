//! Checkpoints of a factorization that is being saved.
//!
//! Analysis and scaling are deterministic, so a resumed run does them again. A checkpoint holds the number of the run
//! that it belongs to, since the earlier ones must have given up, and then the schedule's own state.

use super::attempt::Attempt;
use super::setup::Setup;
use crate::archive::{Reader, Writer, open_stream, wire_struct};
use crate::error::{Error, Result};
use crate::matrix::SymmetricMatrix;
use crate::options::Options;
use crate::resources::{Disk, Stored, Transfer};
use crate::scalar::Field;
use oocldl_store::{Folder, State};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};
use xxhash_rust::xxh3::Xxh3;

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
    Resumed(Box<Reader>),
}

/// The checkpoint that a folder held.
struct Found {
    run: usize,
    identity: u64,
    rest: Box<Reader>,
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
    /// The records of the checkpoint that is durable.
    durable: Vec<Stored>,
    syncing: Option<Syncing>,
    started: Instant,
    spent: Duration,
    /// When the last was made, and the share of the entries that it had.
    last_time: Instant,
    last_share: f64,
}

impl Journal {
    pub fn new(folder: Folder, fingerprint: Fingerprint, resume: bool, disk: &Disk) -> Result<Self> {
        let mut found = None;
        if resume && let Some(mut input) = open_stream(&folder, State::Checkpoint, disk)? {
            fingerprint.check(&input.get()?, folder.path())?;
            found = Some(Found { run: input.get()?, identity: input.get()?, rest: Box::new(input) });
        }
        Ok(Self {
            folder: Arc::new(folder),
            fingerprint,
            has_resumed: false,
            found,
            run: 0,
            identity: 0,
            disk: None,
            durable: Vec::new(),
            syncing: None,
            started: Instant::now(),
            spent: Duration::ZERO,
            last_time: Instant::now(),
            last_share: 0.0,
        })
    }

    /// Whether the checkpoint that was found needs the analysis of the first release.
    pub fn is_version_1(&self) -> bool {
        self.found.as_ref().is_some_and(|found| found.identity as u32 != BANDED)
    }

    /// Begins the next run.
    pub(super) fn begin(&mut self, setup: &Setup, attempt: Attempt) -> Result<Start> {
        self.settle()?;
        let structure = setup.structure();
        let mut hash = Xxh3::new();
        hash.update(&[attempt.is_single.into(), attempt.positive_definite.into()]);
        [&structure.order, &structure.block_of].into_iter().for_each(|list| hash.update(bytemuck::cast_slice(list)));
        hash.update(bytemuck::cast_slice(&setup.scale));
        hash.update(bytemuck::cast_slice(&[attempt.threshold, attempt.zero_tolerance]));
        attempt.compress.into_iter().for_each(|tolerance| hash.update(&tolerance.to_le_bytes()));
        self.run += 1;
        self.identity = match setup.options.is_version_1 {
            true => hash.digest(),
            false => hash.digest() << u32::BITS | u64::from(BANDED),
        };
        self.last_time = Instant::now();
        self.last_share = 0.0;
        self.durable.clear();
        if self.found.as_ref().is_some_and(|found| found.run > self.run) {
            return Ok(Start::Futile);
        }
        if let Some(Found { rest: input, .. }) = self.found.take().filter(|found| found.identity == self.identity) {
            self.has_resumed = true;
            self.disk = Some(input.disk.clone());
            return Ok(Start::Resumed(input));
        }
        self.folder.discard_checkpoint()?;
        Ok(Start::Fresh(self.disk.insert(setup.disk.lasting(self.folder.new_store()?)).clone()))
    }

    /// Whether a checkpoint should be made now that this share of the entries is done.
    pub(super) fn is_due(&self, share: f64, at_phase_end: bool) -> bool {
        let is_wanted = at_phase_end || share >= self.last_share + SHARE || self.last_time.elapsed() >= INTERVAL;
        is_wanted
            && self.syncing.as_ref().is_none_or(|syncing| syncing.commit.is_ready())
            && self.started.elapsed() >= THRIFT * self.spent
    }

    /// Writes a checkpoint, and leaves the syncing to an I/O thread.
    pub(super) fn record(&mut self, share: f64, write: impl FnOnce(&mut Writer) -> Result<()>) -> Result<()> {
        let started = Instant::now();
        self.settle()?;
        let Some(disk) = self.disk.clone() else { return Ok(()) };
        let mut out = Writer::new(&disk)?;
        out.put(&self.fingerprint)?;
        out.put(&self.run)?;
        out.put(&self.identity)?;
        write(&mut out)?;
        let records = out.finish()?;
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
            std::mem::replace(&mut self.durable, records).into_iter().for_each(Stored::release);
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
