//! Turns arguments into options and a matrix, inside the budget.

use super::arguments::{Common, Problem, Setting, Settings};
use super::failure::{Failure, Minimum, Outcome};
use super::{process, ranks};
use oocldl::{Options, Ordering, Scalar, Scaling, Stage, SymmetricMatrix, read_matrix, read_ordering, read_scaling};
use std::path::Path;
use std::str::FromStr;

/// A matrix, with the options to work on it.
pub struct Loaded<T> {
    pub matrix: SymmetricMatrix<T>,
    /// M, if there is one and no shift has used it up.
    pub mass: Option<SymmetricMatrix<T>>,
    pub options: Options,
    /// The budget under which M can be read beside it and A − S·M formed, all in memory.
    pub loading_memory: usize,
    /// What the options set aside for the command.
    pub reserved: usize,
}

/// A and M, or A − S·M.
struct Matrices<T> {
    matrix: SymmetricMatrix<T>,
    mass: Option<SymmetricMatrix<T>>,
    /// The budget under which they stay in memory.
    loading_memory: usize,
}

/// The value of a flag that takes a name or a file.
enum Choice<'a, T> {
    Named(T),
    File(&'a Path),
}

/// Whether a verb shares its work among the ranks, or forecasts it for so many.
#[derive(Clone, Copy)]
pub enum Sharing {
    AmongRanks,
    Forecast(usize),
}

impl Sharing {
    fn ranks(self) -> usize {
        if let Self::Forecast(ranks) = self { ranks } else { ranks::size() }
    }
}

pub fn load<T: Scalar>(problem: &Problem, common: &Common, sharing: Sharing) -> Outcome<Loaded<T>> {
    let ordering = choice::<Ordering>(&problem.settings, "ordering")?;
    let scaling = choice::<Scaling>(&problem.settings, "scaling")?;
    let mut options = plain_options(&problem.settings, common, sharing)?;
    let mut reserved = process::overhead(sharing.ranks());
    // A name bears on the memory that reading must leave. A file cannot be read until the order is known.
    if let Some(Choice::Named(ordering)) = &ordering {
        options = options.ordering(ordering.clone());
    }
    if let Some(Choice::Named(scaling)) = &scaling {
        options = options.scaling(scaling.clone());
    }
    let Matrices { matrix, mass, loading_memory } =
        read_both(problem, &options, reserved).map_err(|failure| for_both_matrices::<T>(failure, problem, &options))?;
    let n = matrix.n();
    let list_bytes = size_of::<u64>() * n;
    if let Some(Choice::File(path)) = ordering {
        options = options.ordering(read_ordering(path, n)?);
        reserved += 2 * list_bytes;
    }
    if let Some(Choice::File(path)) = scaling {
        options = options.scaling(Scaling::Given(read_scaling(path, n)?));
        reserved += list_bytes;
    }
    Ok(Loaded { matrix, mass, options: options.reserved(reserved), loading_memory, reserved })
}

/// The budget and the threads.
pub fn common_options(common: &Common, sharing: Sharing) -> Outcome<Options> {
    let options = Options::new().reserved(process::overhead(sharing.ranks()));
    let mut options = match sharing {
        Sharing::AmongRanks => ranks::share(options)?,
        Sharing::Forecast(ranks) => options.forecast_ranks(ranks),
    };
    if let Some(&threads) = common.threads.first() {
        options = options.threads(threads);
    }
    // The default budget follows the free memory, so it is fixed before any is taken.
    let budget =
        common.memory.first().map_or_else(|| options.memory_budget(), |&bytes| bytes.try_into().unwrap_or(usize::MAX));
    Ok(options.memory(budget))
}

/// The options that need no file to be read.
pub fn plain_options(settings: &Settings, common: &Common, sharing: Sharing) -> Outcome<Options> {
    let mut options = settings.paths("store").fold(common_options(common, sharing)?, Options::store);
    for Setting { flag, value } in settings.iter().filter(|setting| !setting.flag.is_for_command) {
        let value = value.to_string_lossy();
        options = options.set(flag.name, &value).map_err(|error| match flag.name {
            "kernel" => {
                Failure::usage(format!("--kernel takes auto, avx512, avx2, neon, portable or openblas, not `{value}`"))
            }
            _ => error.into(),
        })?;
    }
    Ok(options)
}

fn choice<'a, T: FromStr>(settings: &'a Settings, flag: &'static str) -> Outcome<Option<Choice<'a, T>>> {
    let Some(word) = settings.paths(flag).next() else { return Ok(None) };
    let text = word.to_string_lossy();
    match text.to_ascii_lowercase().parse() {
        Ok(named) => Ok(Some(Choice::Named(named))),
        Err(_) if word.exists() => Ok(Some(Choice::File(word))),
        Err(_) if text.contains(['.', '/']) => Err(Failure::input(format!("--{flag} {text}: there is no such file"))),
        Err(_) => Err(Failure::usage(format!("--{flag} {text}: there is no such method or file; see --help"))),
    }
}

fn read_both<T: Scalar>(problem: &Problem, options: &Options, reserved: usize) -> Outcome<Matrices<T>> {
    let mut matrix = read_matrix::<T>(&problem.matrix, options)?;
    let budget = options.memory_budget();
    let beside = |other: &SymmetricMatrix<T>| options.clone().reserved(reserved + other.bytes()).numbered_like(other);
    let budget_for_mass = |matrix: &SymmetricMatrix<T>| {
        problem.mass.as_deref().and_then(|path| budget_to_read::<T>(path, &beside(matrix))).unwrap_or(0)
    };
    if budget_for_mass(&matrix) > budget {
        matrix = matrix.stored(options)?;
    }
    let reading = budget_for_mass(&matrix);
    let mass = problem.mass.as_deref().map(|path| read_matrix::<T>(path, &beside(&matrix))).transpose()?;
    // It may be the triplets of A that end early.
    if let Some(mass) = mass.as_ref().filter(|mass| mass.n() > matrix.n() && is_rereadable(&problem.matrix)) {
        drop(matrix);
        matrix = read_matrix(&problem.matrix, &beside(mass))?;
    }
    let Some(shift) = problem.shift else { return Ok(Matrices { matrix, mass, loading_memory: reading }) };
    // The result is no larger than its two terms together. The identity is never stored, but adds to the result.
    let identity_bytes = matrix.n() * (size_of::<u32>() + size_of::<T>());
    let forming = reserved + 2 * matrix.bytes() + mass.as_ref().map_or(identity_bytes, |mass| 2 * mass.bytes());
    // The result is stored if a term is.
    if forming > budget {
        matrix = matrix.stored(options)?;
    }
    Ok(Matrices { matrix: matrix.shifted(shift, mass.as_ref())?, mass: None, loading_memory: forming.max(reading) })
}

/// Replaces a figure that would get only one of the two matrices in by one for both.
fn for_both_matrices<T: Scalar>(failure: Failure, problem: &Problem, options: &Options) -> Failure {
    let Some(Minimum { stage: Stage::Analyse, bytes: minimum }) = failure.minimum else { return failure };
    let Some(mass) = &problem.mass else { return failure };
    let figures = [&problem.matrix, mass].map(|path| budget_to_read::<T>(path, options).unwrap_or(0));
    Failure::pencil_budget(options.memory_budget(), minimum.max(figures[0].saturating_add(figures[1])))
}

/// The figure with which the library refuses a tiny budget, which for most formats costs only the header. A pipe cannot be asked.
pub fn budget_to_read<T: Scalar>(path: &Path, options: &Options) -> Option<usize> {
    is_rereadable(path).then(|| read_matrix::<T>(path, &options.clone().memory(1)))?.err()?.minimum_memory()
}

/// Whether it can be read twice, as all can but a pipe with a name.
pub fn is_rereadable(path: &Path) -> bool {
    path.is_file() || !path.exists()
}
