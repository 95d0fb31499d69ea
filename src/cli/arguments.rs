//! The verbs and their options. The comments on them are the text of `--help`.

use super::generate::{Family, Grid};
use super::sizes::parse_size;
use clap::{Args, Parser, Subcommand};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  oocldl generate helmholtz 40 --output a.mtx
  oocldl analyse a.mtx
  oocldl solve a.mtx --memory 48MiB --output x.npy
  oocldl factor k.mtx --mass m.mtx --shift 2.5 --json
  oocldl factor a.mtx --save a.factor --resume
  oocldl solve a.factor --output x.npy
  oocldl eigs a.mtx --interval -0.1 0.1 --output vectors.npy";

/// Solves sparse symmetric systems, definite or not, under a hard memory budget
#[derive(Parser)]
#[command(name = "oocldl", version, after_help = EXAMPLES, args_override_self = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub verb: Verb,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Subcommand)]
pub enum Verb {
    /// Solve A X = B
    Solve(Solve),
    /// Forecast the factor's size, work, memory and disk space
    #[command(visible_alias = "analyze")]
    Analyse(Analyse),
    /// Factor, for the inertia, rank and determinant, or to save the factor
    Factor(Factor),
    /// Find the eigenvalues of K x = λ M x in an interval, or the nearest to a shift
    Eigs(Eigs),
    /// Describe a saved factor
    Info(Info),
    /// Write a matrix on a grid
    Generate(Generate),
}

#[derive(Args)]
#[command(next_help_heading = "For every verb")]
pub struct Common {
    /// The most memory that the process may hold, such as 96MiB, 2G or 1.5GB [default: half of what is available]
    #[arg(long, global = true, value_name = "SIZE", value_parser = parse_size, allow_negative_numbers = true)]
    pub memory: Option<u64>,
    /// Compute threads [default: the cores available]
    #[arg(long, global = true, value_name = "N", allow_negative_numbers = true)]
    pub threads: Option<usize>,
    /// Print one JSON object in place of the summary
    #[arg(long, global = true)]
    pub json: bool,
    /// Show no progress
    #[arg(long, global = true)]
    pub quiet: bool,
}

#[derive(Args)]
pub struct Solve {
    /// Right-hand sides: a Matrix Market array, .npy, or columns of numbers [default: A times a vector of ones]
    #[arg(long, value_name = "FILE")]
    pub rhs: Option<PathBuf>,
    /// Where the solution goes: .npy, .mtx, or else columns of numbers
    #[arg(long, short, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Also report the componentwise backward error and a bound on the forward error
    #[arg(long)]
    pub error_bounds: bool,
    #[command(flatten)]
    pub factoring: Factoring,
    #[command(flatten)]
    pub problem: Problem,
}

#[derive(Args)]
pub struct Analyse {
    /// Write the analysis to this folder, which --analysis then takes
    #[arg(long, value_name = "DIR")]
    pub save: Option<PathBuf>,
    /// Replace what was saved in the folder
    #[arg(long, requires = "save")]
    pub overwrite: bool,
    #[command(flatten)]
    pub problem: Problem,
}

/// For the verbs that factor.
#[derive(Args)]
pub struct Factoring {
    /// Use the analysis that `analyse --save` made of a matrix with this pattern
    #[arg(long, value_name = "DIR", conflicts_with_all = ["ordering", "block_width", "merge_threshold"])]
    pub analysis: Option<PathBuf>,
    /// Estimate the condition number in the 1-norm
    #[arg(long)]
    pub condition: bool,
}

#[derive(Args)]
pub struct Factor {
    /// Write the factor, the matrix and checkpoints to this folder, which `solve` and `info` then take
    #[arg(long, value_name = "DIR")]
    pub save: Option<PathBuf>,
    /// Go on from the folder's last checkpoint, if it has one
    #[arg(long, requires = "save", conflicts_with = "analysis")]
    pub resume: bool,
    /// Replace a finished factor in the folder, once the new one is whole
    #[arg(long, requires = "save", conflicts_with = "resume")]
    pub overwrite: bool,
    /// Write a basis of the null space, n × (n − rank)
    #[arg(long, value_name = "FILE")]
    pub null_space: Option<PathBuf>,
    /// Leave the variables listed here (from 1) uneliminated, and write their Schur complement to --output
    #[arg(long, value_name = "FILE", requires = "output", conflicts_with_all = ["analysis", "resume"])]
    pub schur: Option<PathBuf>,
    /// Where the Schur complement goes: .npy, .mtx, or else columns of numbers
    #[arg(long, short, value_name = "FILE", requires = "schur")]
    pub output: Option<PathBuf>,
    /// Write L.mtx, D.mtx, P.mtx and S.mtx to this folder
    #[arg(long, value_name = "DIR")]
    pub export: Option<PathBuf>,
    #[command(flatten)]
    pub factoring: Factoring,
    #[command(flatten)]
    pub problem: Problem,
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("wanted").required(true).args(["sigma", "interval"]))]
pub struct Eigs {
    /// The matrix K, real symmetric or Hermitian
    pub matrix: PathBuf,
    /// The matrix M, positive semi-definite [default: the identity]
    #[arg(long, value_name = "FILE")]
    pub mass: Option<PathBuf>,
    /// Find the K eigenvalues nearest to S
    #[arg(long, value_name = "S", value_parser = parse_finite, allow_hyphen_values = true, requires = "count")]
    pub sigma: Option<f64>,
    /// How many, for --sigma
    #[arg(short = 'k', long, value_name = "K", conflicts_with = "interval", allow_negative_numbers = true)]
    pub count: Option<usize>,
    /// Find all eigenvalues from LO to HI
    #[arg(long, num_args = 2, action = clap::ArgAction::Set, value_names = ["LO", "HI"], value_parser = parse_finite, allow_hyphen_values = true)]
    pub interval: Option<Vec<f64>>,
    /// Only count those in the interval
    #[arg(long, conflicts_with_all = ["sigma", "output"])]
    pub count_only: bool,
    /// Where the eigenvectors go: .npy, .mtx, or else columns of numbers
    #[arg(long, short, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The residual to reach [default: 1e-12]
    #[arg(long, value_name = "T", value_parser = parse_finite, allow_hyphen_values = true)]
    pub tolerance: Option<f64>,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub storage: Storage,
    #[command(flatten)]
    pub pivoting: Pivoting,
    #[command(flatten)]
    pub tuning: Tuning,
}

impl Eigs {
    /// Its matrices and options, as the other verbs have theirs.
    pub fn problem(&self) -> Problem {
        Problem {
            matrix: self.matrix.clone(),
            shift: None,
            mass: self.mass.clone(),
            reading: self.reading.clone(),
            storage: self.storage.clone(),
            pivoting: self.pivoting.clone(),
            accuracy: Accuracy { tolerance: self.tolerance, ..Accuracy::default() },
            tuning: self.tuning.clone(),
        }
    }
}

#[derive(Args)]
pub struct Info {
    /// A folder that `factor --save` wrote
    pub factor: PathBuf,
    /// Read all of it back and check it
    #[arg(long)]
    pub verify: bool,
}

#[derive(Args)]
pub struct Problem {
    /// A symmetric or Hermitian matrix as a Matrix Market or Harwell-Boeing file, plain or gzip; `solve` also takes a saved factor
    pub matrix: PathBuf,
    /// Work on A - S·M
    #[arg(long, value_name = "S", value_parser = parse_finite, allow_hyphen_values = true)]
    pub shift: Option<f64>,
    /// The matrix M for --shift [default: the identity]
    #[arg(long, value_name = "FILE", requires = "shift")]
    pub mass: Option<PathBuf>,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub storage: Storage,
    #[command(flatten)]
    pub pivoting: Pivoting,
    #[command(flatten)]
    pub accuracy: Accuracy,
    #[command(flatten)]
    pub tuning: Tuning,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Reading")]
pub struct Reading {
    /// The matrix is complex; needed only when it comes from a pipe
    #[arg(long)]
    pub complex: bool,
    /// Leave out entries that lie outside the matrix, with a warning
    #[arg(long)]
    pub ignore_out_of_range: bool,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Out of core")]
pub struct Storage {
    /// Where temporary files go; may be repeated [default: the system's temporary folder]
    #[arg(long, value_name = "DIR")]
    pub store: Vec<PathBuf>,
    /// The size of a temporary file [default: just under 2GiB]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, allow_negative_numbers = true)]
    pub max_file_size: Option<u64>,
    /// Bypass the page cache
    #[arg(long)]
    pub direct_io: bool,
    /// The share of the free memory that a phase is planned to fill [default: 1]
    #[arg(long, value_name = "SHARE", value_parser = parse_finite, allow_hyphen_values = true)]
    pub phase_fill: Option<f64>,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Pivots and accuracy")]
pub struct Pivoting {
    /// auto, none, ruiz, ruiz1, log, matching, or a file of positive numbers [default: auto]
    #[arg(long, value_name = "NAME|FILE")]
    pub scaling: Option<PathBuf>,
    /// The pivot threshold, from 0 to 0.5 [default: 0.01, or 0.05 in 32 bits]
    #[arg(long, value_name = "U", value_parser = parse_finite, allow_hyphen_values = true)]
    pub threshold: Option<f64>,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Pivots and accuracy")]
pub struct Accuracy {
    /// Of the factor: double, mixed (32 bits, and 64 if those fail) or single [default: double]
    #[arg(long, value_name = "NAME")]
    pub precision: Option<oocldl::Precision>,
    /// A column this small, after scaling, is a zero pivot
    #[arg(long, value_name = "T", value_parser = parse_finite, allow_hyphen_values = true)]
    pub zero_tolerance: Option<f64>,
    /// Never delay a pivot, and raise those smaller than SIZE
    #[arg(long, value_name = "SIZE", value_parser = parse_finite, allow_hyphen_values = true)]
    pub static_pivot: Option<f64>,
    /// Skip the pivot search, and fail if the matrix is not positive definite
    #[arg(long)]
    pub positive_definite: bool,
    /// If that claim proves false, warn and factor the matrix as indefinite
    #[arg(long, requires = "positive_definite")]
    pub fall_back_to_indefinite: bool,
    /// Fail if the matrix is singular, even if the system is consistent
    #[arg(long)]
    pub refuse_singular: bool,
    /// The backward error to reach [default: 5e-15]
    #[arg(long, value_name = "T", value_parser = parse_finite, allow_hyphen_values = true)]
    pub tolerance: Option<f64>,
    /// Do one plain solve, whatever its error
    #[arg(long)]
    pub no_refine: bool,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Speed")]
pub struct Tuning {
    /// auto, dissection, metis, amd, matching, natural, or a file of variables (from 1) in pivot order, with both of a 2×2 pair negative [default: auto]
    #[arg(long, value_name = "NAME|FILE")]
    pub ordering: Option<PathBuf>,
    /// auto, avx512, avx2, portable, or openblas in a build with that feature [default: auto]
    #[arg(long, value_name = "NAME")]
    pub kernel: Option<String>,
    /// The most columns in a block
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub block_width: Option<usize>,
    /// Supernodes with fewer columns are merged into their parents
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub merge_threshold: Option<usize>,
}

#[derive(Args)]
pub struct Generate {
    /// The values
    pub family: Family,
    /// The grid: 40 is 40x40x40; others are like 500x50x50 or 300x300
    pub size: Grid,
    /// The Matrix Market file to write; packed if it ends in .gz
    #[arg(long, short, value_name = "FILE")]
    pub output: PathBuf,
    /// Subtract S from the diagonal [default: 0.5 for helmholtz, else 0]
    #[arg(long, value_name = "S", value_parser = parse_finite, allow_hyphen_values = true)]
    pub shift: Option<f64>,
    /// The same seed gives the same random matrix on any machine
    #[arg(long, value_name = "N", default_value_t = 1, allow_negative_numbers = true)]
    pub seed: u64,
}

fn parse_finite(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number: &f64| number.is_finite()).ok_or("give a finite number, such as 0.5 or 1e-12")
}
