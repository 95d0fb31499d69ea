//! Options that several verbs share. The comments on them are the text of `--help`.

use clap::{Args, ValueEnum};
use oocldl::parse_size;
use std::path::PathBuf;

#[derive(Args)]
pub struct Problem {
    /// The matrix: Matrix Market, Harwell-Boeing, .npz, .npy, .mat, PETSc, Abaqus or triplets, packed or not; - for
    /// standard input; `solve` also takes a saved factor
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
    /// Which of several matrices in the file; any input can also be named as FILE:NAME
    #[arg(long, value_name = "NAME")]
    pub member: Option<String>,
    /// symmetric or hermitian: the triangle that the file lists stands for both
    #[arg(long, value_name = "NAME")]
    pub symmetry: Option<oocldl::Symmetry>,
    /// The first index, 0 or 1 [default: 1, or 0 in triplets that have a 0]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub index_base: Option<usize>,
    /// The matrix is complex; needed only when it comes from a named pipe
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
    /// The settings of a paper, for the options that are not given
    #[arg(long, value_name = "NAME")]
    pub preset: Option<Preset>,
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

#[derive(Clone, Copy, ValueEnum)]
pub enum Preset {
    /// Threshold 0.001, no scaling, nested dissection with no matching, phases filled to 75%
    Taucs,
    /// Threshold 0.01, merging below 8 columns
    Ma77,
}

impl Preset {
    pub fn fill_in(self, pivoting: &mut Pivoting, storage: &mut Storage, tuning: &mut Tuning) {
        match self {
            Self::Taucs => {
                pivoting.threshold.get_or_insert(0.001);
                pivoting.scaling.get_or_insert("none".into());
                tuning.ordering.get_or_insert("dissection".into());
                storage.phase_fill.get_or_insert(0.75);
            }
            Self::Ma77 => {
                pivoting.threshold.get_or_insert(0.01);
                tuning.merge_threshold.get_or_insert(8);
            }
        }
    }
}

pub fn parse_finite(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number: &f64| number.is_finite()).ok_or("give a finite number, such as 0.5 or 1e-12")
}
