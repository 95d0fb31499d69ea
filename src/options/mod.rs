//! Everything that a user can set.

mod choices;
mod ladder;
mod named;
mod progress;
mod saved;

pub use choices::{Ordering, Precision, Scaling, Symmetry};
pub use ladder::Ladder;
pub use named::parse_size;
pub use progress::Progress;
pub(crate) use progress::{EigenvalueCount, ProgressCallback};
pub use saved::Existing;
pub(crate) use saved::Numerics;

use crate::dense::Kernel;
use crate::error::{Error, Result};
use crate::ranks::{Hosts, Ranks, Transport};
use crate::resources::{Disk, system};
use crate::scalar::Field;
use oocldl_executor::address_space;
use oocldl_store::{ALIGNMENT, Config, DEFAULT_MAX_FILE_SIZE, Folder, NamedFiles, Store};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

/// The zero tolerance that a factorization starts from if the user gives none. It is far above ε, because the last pivot
/// of a floating body is about n times its rounded zero eigenvalue.
pub(crate) const DEFAULT_ZERO_TOLERANCE: f64 = 1e-10;
/// The backward errors to reach by default, for data in 64 and in 32 bits: a small multiple of the rounding in each.
const DOUBLE_TOLERANCE: f64 = 5e-15;
const SINGLE_TOLERANCE: f64 = 5e-7;
/// What a thread touches of its stack and of the allocator's caches.
pub(crate) const THREAD_BYTES: usize = 256 << 10;
const MOST_THREADS: usize = 1024;
const MOST_RANKS: usize = 4096;
const MOST_BLOCK_WIDTH: usize = 1024;

/// Options for all stages. Each has a default, and values are checked when they are first used.
///
/// ```
/// use oocldl::{Options, Ordering};
///
/// let options = Options::new().memory(256 << 20).threads(4).ordering(Ordering::Metis);
/// assert_eq!(options.memory_budget(), 256 << 20);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    memory: Option<usize>,
    pub(crate) reserved: usize,
    folders: Vec<PathBuf>,
    max_file_size: u64,
    pub(crate) direct_io: bool,
    threads: Option<usize>,
    pub(crate) ordering: Arc<Ordering>,
    pub(crate) scaling: Arc<Scaling>,
    pub(crate) precision: Option<Precision>,
    pub(crate) compress: Option<f64>,
    pub(crate) threshold: Option<f64>,
    pub(crate) zero_tolerance: Option<f64>,
    pub(crate) static_pivot: Option<f64>,
    pub(crate) positive_definite: bool,
    pub(crate) fall_back_to_indefinite: bool,
    pub(crate) refuse_singular: bool,
    pub(crate) ignore_out_of_range: bool,
    pub(crate) symmetry: Option<Symmetry>,
    pub(crate) index_base: Option<usize>,
    pub(crate) partner: Option<Partner>,
    /// Whether a file is read only for the places of its entries.
    pub(crate) reads_places: bool,
    /// Each variable's share of the kept variables of a Schur complement, for the ordering; or nothing.
    pub(crate) border: Arc<Vec<f32>>,
    /// Whether the right-hand sides are columns of the identity.
    pub(crate) solves_for_inverse: bool,
    pub(crate) reuse_scaling: bool,
    pub(crate) error_bounds: bool,
    pub(crate) phase_fill: f64,
    /// Whether the analysis and the scaling must be those that the first checkpoints were begun with.
    pub(crate) is_version_1: bool,
    pub(crate) tolerance: Option<f64>,
    pub(crate) ladder: Ladder,
    pub(crate) refine: bool,
    pub(crate) kernel: Kernel,
    pub(crate) block_width: usize,
    pub(crate) merge_threshold: Option<usize>,
    pub(crate) callback: ProgressCallback,
    pub(crate) ranks: Ranks,
    hosts: Hosts,
    /// The ranks that the memory and the forecasts are for.
    pub(crate) rank_count: usize,
}

/// The other matrix of a pair, for a file that does not state its order.
#[derive(Clone, Debug)]
pub(crate) struct Partner {
    pub n: usize,
    pub counts_from_zero: bool,
    /// The files whose nodes and degrees of freedom it has, if any.
    pub node_files: Vec<PathBuf>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            memory: None,
            reserved: 0,
            folders: Vec::new(),
            max_file_size: DEFAULT_MAX_FILE_SIZE,
            direct_io: false,
            threads: None,
            ordering: Arc::default(),
            scaling: Arc::default(),
            precision: None,
            compress: None,
            threshold: None,
            zero_tolerance: None,
            static_pivot: None,
            positive_definite: false,
            fall_back_to_indefinite: false,
            refuse_singular: false,
            ignore_out_of_range: false,
            symmetry: None,
            index_base: None,
            partner: None,
            reads_places: false,
            border: Arc::default(),
            solves_for_inverse: false,
            reuse_scaling: false,
            error_bounds: false,
            phase_fill: 1.0,
            is_version_1: false,
            tolerance: None,
            ladder: Ladder::new(),
            refine: true,
            kernel: Kernel::Auto,
            block_width: 128,
            merge_threshold: None,
            callback: ProgressCallback::default(),
            ranks: Ranks::default(),
            hosts: Hosts::ALONE,
            rank_count: 1,
        }
    }
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The budget in bytes for all that an analysis, a factor and its solves hold. It covers the matrix, except
    /// that one which was only lent is the caller's once it has been copied for the factorization.
    /// By default it is half of what is available, minding cgroup and address-space limits. Under `ulimit -v` a
    /// larger budget is cut down to what the limit leaves.
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// The part of the budget that the caller keeps for itself. Stated minimums include it.
    pub fn reserved(self, bytes: usize) -> Self {
        Self { reserved: bytes, ..self }
    }

    /// Adds a folder for temporary files. Without any, the system's temporary folder is used.
    pub fn store(mut self, folder: impl Into<PathBuf>) -> Self {
        self.folders.push(folder.into());
        self
    }

    /// The largest size of a file in the store; just under 2 GiB by default.
    pub fn max_file_size(self, bytes: u64) -> Self {
        Self { max_file_size: bytes, ..self }
    }

    /// Whether the store bypasses the page cache, where the file system allows it.
    pub fn direct_io(self, direct_io: bool) -> Self {
        Self { direct_io, ..self }
    }

    /// The number of compute threads; by default, that of the cores available.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// The fill-reducing order.
    pub fn ordering(self, ordering: Ordering) -> Self {
        Self { ordering: Arc::new(ordering), ..self }
    }

    /// The diagonal scaling.
    pub fn scaling(self, scaling: Scaling) -> Self {
        Self { scaling: Arc::new(scaling), ..self }
    }

    /// The precision of the factor; by default `Double`, or `Mixed` for 32-bit data. Solves are always in 64 bits.
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision: Some(precision), ..self }
    }

    /// Stores and updates with low-rank tiles, which are in error by about `tolerance`, relative to the scaled matrix.
    /// 1e-5 suits most large 3-D problems; 0, the default, turns it off. A [`Solver`](crate::Solver) still refines to
    /// its own tolerance. Factors that are too small to gain are left alone, and so are those of eigenproblems.
    pub fn compress(self, tolerance: f64) -> Self {
        Self { compress: (tolerance != 0.0).then_some(tolerance), ..self }
    }

    /// The pivot threshold u, from 0 to 0.5: no entry of L exceeds 1/u. The default is 0.01, and 0.05 for a
    /// factor in 32 bits.
    pub fn threshold(self, threshold: f64) -> Self {
        Self { threshold: Some(threshold), ..self }
    }

    /// A column with no entry above this, relative to the scaled matrix, is a zero pivot. By default no fixed size
    /// decides: small pivots are tested against the matrix, and those that are more than rounding noise are kept.
    pub fn zero_tolerance(self, zero_tolerance: f64) -> Self {
        Self { zero_tolerance: Some(zero_tolerance), ..self }
    }

    /// Never delay: take the best pivot on offer, and raise it to `size`, relative to the scaled matrix, if it is smaller.
    pub fn static_pivot(self, size: f64) -> Self {
        Self { static_pivot: Some(size), ..self }
    }

    /// Claims that the matrix is positive definite, which spares the pivot search. A false claim is an error.
    pub fn positive_definite(self, positive_definite: bool) -> Self {
        Self { positive_definite, ..self }
    }

    /// Whether a false claim of positive definiteness is only a warning, after which the matrix is factored as indefinite.
    pub fn fall_back_to_indefinite(self, fall_back_to_indefinite: bool) -> Self {
        Self { fall_back_to_indefinite, ..self }
    }

    /// Whether [`read_matrix`](crate::read_matrix) and a [`MatrixBuilder`](crate::MatrixBuilder) leave out entries
    /// that lie outside the matrix, with a warning, rather than refuse them.
    pub fn ignore_out_of_range(self, ignore_out_of_range: bool) -> Self {
        Self { ignore_out_of_range, ..self }
    }

    /// For a file that does not state it: the triangle that it lists stands for both.
    pub fn symmetry(self, symmetry: Symmetry) -> Self {
        Self { symmetry: Some(symmetry), ..self }
    }

    /// The first index in a Matrix Market file or a list of triplets, 0 or 1. By default it is 1, except in triplets that
    /// have an index 0.
    pub fn index_base(self, index_base: usize) -> Self {
        Self { index_base: Some(index_base), ..self }
    }

    /// Whether [`Solver::refactor`](crate::Solver::refactor) and [`Solver::shift`](crate::Solver::shift) keep the old
    /// scaling. That suits values that change little.
    pub fn reuse_scaling(self, reuse_scaling: bool) -> Self {
        Self { reuse_scaling, ..self }
    }

    /// Whether a [`Solver`](crate::Solver) also reports each column's componentwise backward error and a bound on its
    /// forward error. That takes five more passes.
    pub fn error_bounds(self, error_bounds: bool) -> Self {
        Self { error_bounds, ..self }
    }

    /// The share of the free memory that the blocks of a phase are planned to fill, above 0 and at most 1, which is the
    /// default. A smaller one leaves more room for delays, and makes more phases.
    pub fn phase_fill(self, phase_fill: f64) -> Self {
        Self { phase_fill, ..self }
    }

    /// Whether a singular matrix is an error rather than a warning.
    pub fn refuse_singular(self, refuse_singular: bool) -> Self {
        Self { refuse_singular, ..self }
    }

    /// The backward error that a [`Solver`](crate::Solver) aims for; 5e-15 by default. For 32-bit data it is 5e-7,
    /// and rounding the solution adds up to 6e-8.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// The limits on the way there.
    pub fn ladder(self, ladder: Ladder) -> Self {
        Self { ladder, ..self }
    }

    /// With `false`, a [`Solver`](crate::Solver) makes one plain solve and reports its error, whatever that is.
    pub fn refine(self, refine: bool) -> Self {
        Self { refine, ..self }
    }

    /// The instruction set of the dense kernels.
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// The most columns in a block, from 1 to 1024; 128 by default.
    pub fn block_width(self, block_width: usize) -> Self {
        Self { block_width, ..self }
    }

    /// Merges a supernode into its parent when both have fewer columns than this. By default a cost model decides.
    pub fn merge_threshold(self, columns: usize) -> Self {
        Self { merge_threshold: Some(columns), ..self }
    }

    /// A function that is told of progress, perhaps from another thread, and cancels by returning `Break`.
    pub fn progress(self, callback: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self { callback: ProgressCallback(Some(Arc::new(callback))), ..self }
    }

    /// Shares every factor that is made or opened with these options, or with their clones, among the ranks of a
    /// `transport`, which must serve nothing else. No rank then holds or stores all of L.
    ///
    /// This call is *collective*, and so are all that factor, solve, save, open or look into a factor: every rank makes
    /// them in the same order, with the same matrices and right-hand sides, and gets the same results or the same error.
    /// Only rank 0 writes files of results. The budget, the threads and the store are each rank's own, and their defaults
    /// are divided among the ranks of one host.
    ///
    /// # Errors
    /// A storage error if the transport fails, and a usage error if the ranks run different versions.
    pub fn transport(self, transport: impl Transport + 'static) -> Result<Self> {
        let ranks = Ranks::new(Box::new(transport))?;
        Ok(Self { hosts: Hosts::meet(&ranks)?, rank_count: ranks.size(), ranks, ..self })
    }

    /// Makes an [`Analysis`](crate::Analysis) forecast what each of so many ranks would need, with no transport.
    pub fn forecast_ranks(self, count: usize) -> Self {
        Self { rank_count: if self.ranks.is_alone() { count } else { self.rank_count }, ..self }
    }

    /// The budget in bytes, as set or by default.
    pub fn memory_budget(&self) -> usize {
        self.memory.unwrap_or_else(|| recently_available_memory() / 2 / self.hosts.ranks_on_host)
    }

    /// The number of compute threads, as set or by default.
    pub fn thread_count(&self) -> usize {
        static CORES: OnceLock<usize> = OnceLock::new();
        let cores = || std::thread::available_parallelism().map_or(1, |cores| cores.get().min(MOST_THREADS));
        self.threads.unwrap_or_else(|| (CORES.get_or_init(cores) / self.hosts.ranks_on_cores).max(1))
    }

    /// The threads that `spare` bytes pay for, if each but the first takes `each` beside its stack.
    pub(crate) fn threads_within(&self, spare: usize, each: usize) -> usize {
        self.thread_count().min(1 + spare / (each + THREAD_BYTES))
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let is_positive = |value: f64| value > 0.0 && value.is_finite();
        let Ladder { contraction, first_restart, last_restart, .. } = self.ladder;
        let rules = [
            (contraction > 0.0 && contraction <= 1.0, "the contraction must be above 0 and at most 1"),
            (
                (1..=last_restart).contains(&first_restart) && last_restart <= 64,
                "restart lengths must ascend from 1 to 64",
            ),
            (self.threshold.is_none_or(|u| (0.0..=0.5).contains(&u)), "the pivot threshold must lie between 0 and 0.5"),
            (self.phase_fill > 0.0 && self.phase_fill <= 1.0, "the phase fill must be above 0 and at most 1"),
            (self.index_base.is_none_or(|base| base <= 1), "the index base must be 0 or 1"),
            (
                self.zero_tolerance.is_none_or(|size| (0.0..1.0).contains(&size)),
                "the zero tolerance must be at least 0 and below 1",
            ),
            (
                self.compress.is_none_or(|tolerance| (0.0..1.0).contains(&tolerance)),
                "the tolerance of compression must be at least 0 and below 1",
            ),
            (self.static_pivot.is_none_or(is_positive), "the size of a static pivot must be positive"),
            (self.tolerance.is_none_or(|t| t == 0.0 || is_positive(t)), "the tolerance must be a number of at least 0"),
            ((1..=MOST_THREADS).contains(&self.thread_count()), "the number of threads must lie between 1 and 1024"),
            ((1..=MOST_RANKS).contains(&self.rank_count), "the number of ranks must lie between 1 and 4096"),
            ((1..=MOST_BLOCK_WIDTH).contains(&self.block_width), "the block width must lie between 1 and 1024"),
            (self.max_file_size >= ALIGNMENT as u64, "the largest file size must be at least 4096 bytes"),
            (
                self.kernel != Kernel::OpenBlas || cfg!(feature = "openblas"),
                "the kernel openblas needs a build with `--features openblas`",
            ),
            (self.kernel.resolved().is_some(), "this CPU lacks the instructions of that kernel: use auto"),
        ];
        rules.into_iter().find(|(holds, _)| !holds).map_or(Ok(()), |(_, rule)| Err(Error::usage(rule)))
    }

    /// Checked, and with the defaults for data of type `T` filled in. The default budget follows the free memory, so
    /// it is fixed here, before any is taken.
    pub(crate) fn resolved<T: Field>(&self) -> Result<Self> {
        self.validate()?;
        let is_single = size_of::<T::Real>() == 4;
        let precision = if is_single { Precision::Mixed } else { Precision::Double };
        let tolerance = if is_single { SINGLE_TOLERANCE } else { DOUBLE_TOLERANCE };
        // What a limit on the address space leaves must also hold the heaps and stacks of new threads, and the
        // allocator's slack.
        let headroom = address_space::headroom_beside(self.thread_count());
        let within_limit = headroom.map(|bytes| (bytes / 4 * 3).saturating_add(self.reserved));
        let options = self.clone().memory(self.memory_budget().min(within_limit.unwrap_or(usize::MAX)));
        let options = if self.kernel == Kernel::Auto { options.kernel(self.hosts.kernel) } else { options };
        Ok(options.precision(self.precision.unwrap_or(precision)).tolerance(self.tolerance.unwrap_or(tolerance)))
    }

    /// Whether no pivot can ever be delayed, because the matrix is positive definite or else refused.
    pub(crate) fn is_surely_definite(&self) -> bool {
        self.positive_definite && !self.fall_back_to_indefinite
    }

    /// Whether the user named folders for the store.
    pub(crate) fn has_folders(&self) -> bool {
        !self.folders.is_empty()
    }

    pub(crate) fn folders(&self) -> Vec<PathBuf> {
        if self.has_folders() { self.folders.clone() } else { vec![std::env::temp_dir()] }
    }

    fn store_config(&self) -> Config {
        Config { folders: self.folders(), max_file_size: self.max_file_size, direct_io: self.direct_io }
    }

    /// It touches nothing until it is written to.
    pub(crate) fn temporary_store(&self) -> Store {
        Store::temporary(self.store_config())
    }

    pub(crate) fn disk(&self) -> Disk {
        /// The threads of transfers are light, and are paid for from this share of the budget.
        const SHARE: usize = 16;
        let spare = self.memory_budget().saturating_sub(self.reserved) / SHARE;
        Disk::new(self.temporary_store(), self.threads_within(spare, 0))
    }

    pub(crate) fn folder_to_read(&self, path: &Path) -> Folder {
        Folder::reader(Arc::new(NamedFiles(path.into())), &self.store_config())
    }

    /// Rank 0 holds the lock, and the others write beside it under names of their own.
    pub(crate) fn folder_to_write(&self, path: &Path) -> Result<Folder> {
        let directory = Arc::new(NamedFiles(path.into()));
        let config = self.store_config();
        let first = (self.ranks.rank() == 0).then(|| Folder::writer(directory.clone(), &config)).transpose()?;
        self.ranks.wait_for_all()?;
        first.map_or_else(|| Ok(Folder::of_rank(directory, self.ranks.rank(), &config)?), Ok)
    }
}

/// Asking the system takes longer than solving a small problem.
fn recently_available_memory() -> usize {
    static LAST: Mutex<Option<(Instant, usize)>> = Mutex::new(None);
    // In a forked child, the lock may be held by a thread that is not there.
    let Ok(mut last) = LAST.try_lock() else { return system::available_memory() };
    let recent = last.filter(|(when, _)| when.elapsed() < Duration::from_secs(1));
    last.insert(recent.unwrap_or_else(|| (Instant::now(), system::available_memory()))).1
}
