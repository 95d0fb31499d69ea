//! Solvers that last: made in a folder with checkpoints, saved later, and opened again.

#[cfg(test)]
mod tests;

use super::solver::Solver;
use crate::archive::occupied;
use crate::error::Result;
use crate::factor::{Contents, Factored, Fingerprint, Header, Journal, Observers};
use crate::matrix::SymmetricMatrix;
use crate::options::{Existing, Options};
use crate::scalar::Scalar;
use oocldl_store::{Folder, State};
use std::path::Path;
use std::sync::Arc;

impl<T: Scalar> Solver<T> {
    /// As [`new`](Self::new), but the factor is written to `folder` as it is made, with checkpoints. If the callback
    /// cancels or the process is killed, [`Existing::Resume`] goes on from the last one and ends with the same bits.
    ///
    /// ```
    /// use oocldl::{Existing, Options, Solver, SymmetricMatrix};
    ///
    /// # let folder = tempfile::tempdir().unwrap();
    /// let a = SymmetricMatrix::from_triplets(2, [(0, 0, 2.0), (1, 1, -4.0)])?;
    /// Solver::create(a, &folder, Existing::Resume, &Options::new())?;
    ///
    /// // Later, or in another process:
    /// let mut solver = Solver::<f64>::open(&folder, &Options::new())?;
    /// assert_eq!(solver.solve(&[2.0, 2.0])?, [1.0, -0.5]);
    /// # Ok::<(), oocldl::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of `new`; a usage error if `existing` rules out what is in the folder; and a storage error if the folder
    /// cannot be written, is too small or has another writer.
    pub fn create(
        matrix: SymmetricMatrix<T>,
        folder: impl AsRef<Path>,
        existing: Existing,
        options: &Options,
    ) -> Result<Self> {
        let options = &options.resolved::<T>()?;
        options.ranks.together(|| Self::create_in(matrix, options.folder_to_write(folder.as_ref())?, existing, options))
    }

    fn create_in(matrix: SymmetricMatrix<T>, folder: Folder, existing: Existing, options: &Options) -> Result<Self> {
        let fingerprint = Fingerprint::new(&matrix, options)?;
        let disk = options.disk();
        let resume = existing == Existing::Resume;
        let ranks = &options.ranks;
        let is_unfinished = ranks.any(folder.has(State::Checkpoint)?)?;
        if ranks.any(folder.has(State::Finished)?)? && existing != Existing::Overwrite && !(resume && is_unfinished) {
            let finished = folder.of_first_rank();
            let saved = if resume { Header::read(&finished, &disk)?.0.fingerprint } else { None };
            fingerprint.check(&saved.ok_or_else(|| occupied(&folder))?, folder.path())?;
            drop(matrix);
            let mut factored = Factored::open(&finished, options)?;
            factored.report.resumed_phases = factored.report.phases;
            return Self::from_factored(factored);
        }
        let mut journal = Journal::new(folder, fingerprint, resume, &disk, ranks)?;
        let mut options = options.clone();
        options.is_version_1 = journal.is_version_1();
        let mut solver = Self::analyse_and_factor(
            matrix,
            &options,
            &disk,
            Observers { journal: Some(&mut journal), ..Observers::default() },
        )?;
        let started = std::time::Instant::now();
        journal.settle()?;
        solver.write(journal.folder.clone(), Some(fingerprint))?;
        solver.factor.report.factor_seconds += started.elapsed().as_secs_f64();
        if is_unfinished && !journal.has_resumed {
            solver
                .factor
                .report
                .warnings
                .push(format!("an unfinished factor in {} was discarded", journal.folder.path().display()));
        }
        Ok(solver)
    }

    /// Saves the matrix and the factor now in use. Files of the store are linked if `folder` is on the same file
    /// system, and copied otherwise. There is nothing to resume, so only [`Existing::Overwrite`] replaces a factor.
    ///
    /// # Errors
    /// A usage error if the folder holds a finished factor, and a storage error. Either way the folder is as it was.
    pub fn save(&self, folder: impl AsRef<Path>, existing: Existing) -> Result<()> {
        let options = &self.factor.setup.options;
        options.ranks.together(|| self.save_in(options.folder_to_write(folder.as_ref())?, existing))
    }

    fn save_in(&self, folder: Folder, existing: Existing) -> Result<()> {
        folder.has(State::Checkpoint)?;
        if folder.has(State::Finished)? && existing != Existing::Overwrite {
            return Err(occupied(&folder));
        }
        self.write(Arc::new(folder), None)
    }

    /// Opens a saved factor, under any budget that is large enough. The folder is only read, so it may be shared or
    /// read-only. The options that shaped the factor are the saved ones. Real types open each other's factors, and so do
    /// complex ones.
    ///
    /// # Errors
    /// A storage error if the factor is missing, unfinished, damaged or from a newer version; a budget error; and an
    /// input error if one of it and `T` is complex and the other not.
    pub fn open(folder: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let options = &options.resolved::<T>()?;
        options
            .ranks
            .together(|| Self::from_factored(Factored::open(&options.folder_to_read(folder.as_ref()), options)?))
    }

    /// Reads back all of the factor that is in files, and checks it. Solves check what they read anyway.
    ///
    /// # Errors
    /// A storage error that names the damaged file.
    pub fn verify(&self) -> Result<()> {
        self.factor.together(|| self.factor.lock()?[0].source().verify())
    }

    fn write(&self, folder: Arc<Folder>, fingerprint: Option<Fingerprint>) -> Result<()> {
        let setup = &self.factor.setup;
        let factorization = &self.factor.lock()?[0];
        Contents { setup, matrix: &self.matrix, factorization, report: self.report() }.save(folder, fingerprint)
    }
}
