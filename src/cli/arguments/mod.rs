//! The verbs and their options. The comments on them are the text of `--help`.

mod flags;
mod settings;

pub use settings::{Setting, Settings};

use super::grid::{Family, Grid};
use clap::{Args, Parser, Subcommand};
use flags::parse_finite;
use oocldl::parse_size;
use settings::EigenSettings;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  oocldl generate helmholtz 40 --output a.mtx
  oocldl analyse a.mtx
  oocldl solve a.mtx --memory 48MiB --output x.npy --report run.html
  oocldl eigs a.mtx --interval -0.01 0.01 --output vectors.npy
  oocldl bench a.mtx --memory 48MiB,1GiB --threads 1,2";

const SOLVE_EXAMPLES: &str = "\
Examples:
  oocldl solve a.mtx --rhs b.csv --output x.npy --memory 2GiB --store /scratch
  oocldl solve model.mat:K --precision mixed --condition
  oocldl solve a.factor --rhs b.npy --output x.npy";

const FACTOR_EXAMPLES: &str = "\
Examples:
  oocldl factor k.mtx --mass m.mtx --shift 2.5 --json
  oocldl factor a.mtx --save a.factor --resume
  oocldl factor a.mtx --schur interface.txt --output s.npy";

const EIGS_EXAMPLES: &str = "\
Examples:
  oocldl eigs k.mtx --mass m.mtx --sigma 0 -k 20 --output modes.npy
  oocldl eigs a.mtx --interval 0.5 0.55 --count-only";

const INVERSE_EXAMPLES: &str = "\
Examples:
  oocldl inverse q.mtx --diagonal --output variances.npy
  oocldl inverse q.factor --pattern --output z.mtx --memory 2GiB";

const BENCH_EXAMPLES: &str = "\
Examples:
  oocldl bench a.mtx b.mtx --memory 64MiB,128MiB,4GiB --threads 1,2 --repeat 3 --csv runs.csv
  oocldl bench a.mtx --preset ma77 --report runs.html";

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
    #[command(after_help = SOLVE_EXAMPLES)]
    Solve(Solve),
    /// Forecast the factor's size, work, memory and disk space
    #[command(visible_alias = "analyze")]
    Analyse(Analyse),
    /// Factor, for the inertia, rank and determinant, or to save the factor
    #[command(after_help = FACTOR_EXAMPLES)]
    Factor(Factor),
    /// Find the eigenvalues of K x = λ M x in an interval, or the nearest to a shift
    #[command(after_help = EIGS_EXAMPLES)]
    Eigs(Eigs),
    /// Find entries of the inverse: its diagonal, those on the matrix's pattern, or any others
    #[command(after_help = INVERSE_EXAMPLES)]
    Inverse(Inverse),
    /// Describe a saved factor
    Info(Info),
    /// Write a matrix on a grid
    Generate(Generate),
    /// Time solves over matrices, budgets and thread counts, each in a fresh process
    #[command(after_help = BENCH_EXAMPLES)]
    Bench(Bench),
    /// Print a script that completes this command in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Verb {
    /// Folds `--member` and `--preset` into the arguments that they stand for.
    pub fn expand_shorthands(&mut self) {
        let (matrix, settings) = match self {
            Self::Solve(Solve { problem, .. })
            | Self::Analyse(Analyse { problem, .. })
            | Self::Inverse(Inverse { problem, .. })
            | Self::Factor(Factor { problem, .. }) => (&mut problem.matrix, &mut problem.settings),
            Self::Eigs(call) => (&mut call.matrix, &mut call.settings.0),
            _ => return,
        };
        if let Some(member) = settings.text("member") {
            matrix.as_mut_os_string().push(format!(":{member}"));
        }
        settings.expand_preset();
    }
}

#[derive(Args)]
pub struct Problem {
    /// The matrix: Matrix Market, Harwell-Boeing, Rutherford-Boeing, .npz, .npy, .mat, PETSc, Abaqus or a table; it may
    /// be packed or in a tar or zip archive; - for standard input; `solve` and `inverse` also take a saved factor
    pub matrix: PathBuf,
    /// Work on A - S·M
    #[arg(long, value_name = "S", value_parser = parse_finite, allow_hyphen_values = true)]
    pub shift: Option<f64>,
    /// The matrix M for --shift [default: the identity]
    #[arg(long, value_name = "FILE", requires = "shift")]
    pub mass: Option<PathBuf>,
    #[command(flatten)]
    pub settings: Settings,
}

#[derive(Args)]
#[command(next_help_heading = "For every verb")]
pub struct Common {
    /// The most memory that the process may hold, such as 96MiB, 2G or 1.5GB [default: half of what is available]
    #[arg(long, global = true, value_name = "SIZE", value_parser = parse_size, allow_negative_numbers = true)]
    #[arg(value_delimiter = ',', action = clap::ArgAction::Set)]
    pub memory: Vec<u64>,
    /// Compute threads [default: the cores available]
    #[arg(long, global = true, value_name = "N", allow_negative_numbers = true)]
    #[arg(value_delimiter = ',', action = clap::ArgAction::Set)]
    pub threads: Vec<usize>,
    /// Write a self-contained page with plots
    #[arg(long, global = true, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    /// Write every task of the run, for Perfetto
    #[arg(long, global = true, value_name = "FILE.json")]
    pub trace: Option<PathBuf>,
    /// Print one JSON object in place of the summary
    #[arg(long, global = true)]
    pub json: bool,
    /// Show no progress
    #[arg(long, global = true)]
    pub quiet: bool,
    /// Under mpirun or srun, do this job alone instead of sharing it with the other ranks
    #[arg(long, global = true)]
    pub alone: bool,
}

#[derive(Args)]
pub struct Solve {
    /// Right-hand sides, dense or sparse: Matrix Market, Harwell-Boeing, .npz, .npy, .mat, PETSc or a table; they may be
    /// packed or in a tar or zip archive [default: A times a vector of ones]
    #[arg(long, value_name = "FILE")]
    pub rhs: Option<PathBuf>,
    /// Where the solution goes: .npy, .npz, .mat, .mtx, .csv, or else columns of numbers; - for standard output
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
    /// Forecast for each of so many MPI ranks [default: those of the launcher, or 1]
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    pub ranks: Option<usize>,
    #[command(flatten)]
    pub problem: Problem,
}

/// For the verbs that factor.
#[derive(Args)]
pub struct Factoring {
    /// Use the analysis that `analyse --save` made of a matrix with this pattern
    #[arg(long, value_name = "DIR", conflicts_with_all = ["ordering", "block-width", "merge-threshold"])]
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
    /// Where the Schur complement goes: .npy, .npz, .mat, .mtx, .csv, or else columns of numbers; - for standard output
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
    /// The matrix M: positive semi-definite or, for buckling, indefinite [default: the identity]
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
    /// Where the eigenvectors go: .npy, .npz, .mat, .mtx, .csv, or else columns of numbers; - for standard output
    #[arg(long, short, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The residual to reach [default: 1e-12]
    #[arg(long, value_name = "T", value_parser = parse_finite, allow_hyphen_values = true)]
    pub tolerance: Option<f64>,
    #[command(flatten)]
    settings: EigenSettings,
}

impl Eigs {
    /// Its matrices and options, as the other verbs have theirs.
    pub fn problem(&self) -> Problem {
        let mut settings = self.settings.0.clone();
        if let Some(tolerance) = self.tolerance {
            settings.set_default("tolerance", &tolerance.to_string());
        }
        Problem { matrix: self.matrix.clone(), shift: None, mass: self.mass.clone(), settings }
    }
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("wanted").required(true).args(["diagonal", "pattern", "entries"]))]
pub struct Inverse {
    /// The diagonal, as a vector
    #[arg(long)]
    pub diagonal: bool,
    /// The entries at those of the matrix and on the diagonal, as a sparse matrix
    #[arg(long)]
    pub pattern: bool,
    /// The entries at those of another sparse matrix, whose values do not matter
    #[arg(long, value_name = "FILE")]
    pub entries: Option<PathBuf>,
    /// Where they go: a vector as for `solve`; a sparse matrix as .npz, .mat, or else Matrix Market; - for standard output
    #[arg(long, short, value_name = "FILE")]
    pub output: PathBuf,
    #[command(flatten)]
    pub factoring: Factoring,
    #[command(flatten)]
    pub problem: Problem,
}

#[derive(Args)]
pub struct Bench {
    /// Each is run with every budget of --memory A,B,… and every count of --threads A,B,…
    #[arg(required = true, value_name = "MATRIX")]
    pub matrices: Vec<PathBuf>,
    /// Run each so many times, and keep the fastest
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    pub repeat: u32,
    /// Also write the rows to this file
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
    #[command(flatten)]
    pub settings: Settings,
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
pub struct Generate {
    /// The values
    pub family: Family,
    /// The grid: 40 is 40x40x40; others are like 500x50x50 or 300x300
    pub size: Grid,
    /// The file to write: .npz, .mat, or else Matrix Market; a further .gz packs it; - for standard output
    #[arg(long, short, value_name = "FILE")]
    pub output: PathBuf,
    /// Subtract S from the diagonal [default: 0.5 for helmholtz, else 0]
    #[arg(long, value_name = "S", value_parser = parse_finite, allow_hyphen_values = true)]
    pub shift: Option<f64>,
    /// The same seed gives the same random matrix on any machine
    #[arg(long, value_name = "N", default_value_t = 1, allow_negative_numbers = true)]
    pub seed: u64,
}
