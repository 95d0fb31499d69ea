//! Turns arguments into options and a matrix, inside the budget.

use super::arguments::{Common, Problem};
use super::failure::{Failure, Outcome};
use super::process;
use oocldl::{Options, Scalar, Scaling, Stage, SymmetricMatrix, read_matrix, read_ordering, read_scaling};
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

/// An option that takes a name or a file.
enum Choice<'a, T> {
    Named(T),
    File(&'a Path),
}

pub fn load<T: Scalar>(problem: &Problem, common: &Common) -> Outcome<Loaded<T>> {
    let ordering = problem.tuning.ordering.as_deref().map(|word| choice("ordering", word)).transpose()?;
    let scaling = problem.pivoting.scaling.as_deref().map(|word| choice("scaling", word)).transpose()?;
    let (mut options, mut reserved) = (plain_options(problem, common)?, process::overhead());
    let (ordering_file, scaling_file);
    (options, ordering_file) = apply(options, ordering, Options::ordering);
    (options, scaling_file) = apply(options, scaling, Options::scaling);

    let (matrix, mass, loading_memory) =
        read_both(problem, &options, reserved).map_err(|failure| for_both_matrices::<T>(failure, problem, &options))?;
    let (n, list_bytes) = (matrix.n(), size_of::<u64>() * matrix.n());
    if let Some(path) = ordering_file {
        options = options.ordering(read_ordering(path, n)?);
        reserved += 2 * list_bytes;
    }
    if let Some(path) = scaling_file {
        options = options.scaling(Scaling::Given(read_scaling(path, n)?));
        reserved += list_bytes;
    }
    Ok(Loaded { matrix, mass, options: options.reserved(reserved), loading_memory, reserved })
}

/// The budget and the threads.
pub fn common_options(common: &Common) -> Options {
    let options = set(Options::new(), common.threads.first().copied(), Options::threads).reserved(process::overhead());
    // The default budget follows the free memory, so it is fixed before any is taken.
    let budget =
        common.memory.first().map_or_else(|| options.memory_budget(), |&bytes| bytes.try_into().unwrap_or(usize::MAX));
    options.memory(budget)
}

/// The options that need no file to be read.
pub fn plain_options(problem: &Problem, common: &Common) -> Outcome<Options> {
    let Problem { storage, accuracy, tuning, .. } = problem;
    let unknown =
        |name| Failure::usage(format!("--kernel takes auto, avx512, avx2, portable or openblas, not `{name}`"));
    let kernel = tuning.kernel.as_ref().map(|name| name.parse().map_err(|_| unknown(name))).transpose()?;
    let mut options = common_options(common)
        .direct_io(storage.direct_io)
        .positive_definite(accuracy.positive_definite)
        .fall_back_to_indefinite(accuracy.fall_back_to_indefinite)
        .ignore_out_of_range(problem.reading.ignore_out_of_range)
        .refuse_singular(accuracy.refuse_singular)
        .refine(!accuracy.no_refine);
    options = storage.store.iter().fold(options, |options, folder| options.store(folder));
    options = set(options, storage.max_file_size, Options::max_file_size);
    options = set(options, problem.reading.symmetry, Options::symmetry);
    options = set(options, problem.reading.index_base, Options::index_base);
    options = set(options, storage.phase_fill, Options::phase_fill);
    options = set(options, accuracy.precision, Options::precision);
    options = set(options, problem.pivoting.threshold, Options::threshold);
    options = set(options, accuracy.zero_tolerance, Options::zero_tolerance);
    options = set(options, accuracy.static_pivot, Options::static_pivot);
    options = set(options, accuracy.tolerance, Options::tolerance);
    options = set(options, kernel, Options::kernel);
    options = set(options, tuning.block_width, Options::block_width);
    Ok(set(options, tuning.merge_threshold, Options::merge_threshold))
}

fn set<V>(options: Options, value: Option<V>, builder: fn(Options, V) -> Options) -> Options {
    value.into_iter().fold(options, builder)
}

/// Sets a named choice, or returns the file, which cannot be read before the matrix.
fn apply<V>(
    options: Options,
    choice: Option<Choice<'_, V>>,
    builder: fn(Options, V) -> Options,
) -> (Options, Option<&Path>) {
    match choice {
        Some(Choice::Named(value)) => (builder(options, value), None),
        Some(Choice::File(path)) => (options, Some(path)),
        None => (options, None),
    }
}

fn choice<'a, T: FromStr>(option: &str, word: &'a Path) -> Outcome<Choice<'a, T>> {
    let text = word.to_string_lossy();
    match text.to_ascii_lowercase().parse() {
        Ok(named) => Ok(Choice::Named(named)),
        Err(_) if word.exists() => Ok(Choice::File(word)),
        Err(_) if text.contains(['.', '/']) => Err(Failure::input(format!("--{option} {text}: there is no such file"))),
        Err(_) => Err(Failure::usage(format!("--{option} {text}: there is no such method or file; see --help"))),
    }
}

/// A and M, or A − S·M; and the budget under which they stay in memory.
fn read_both<T: Scalar>(
    problem: &Problem,
    options: &Options,
    reserved: usize,
) -> Outcome<(SymmetricMatrix<T>, Option<SymmetricMatrix<T>>, usize)> {
    let (mut matrix, budget) = (read_matrix::<T>(&problem.matrix, options)?, options.memory_budget());
    let reading_mass = |matrix: &SymmetricMatrix<T>| {
        let beside_matrix = options.clone().reserved(reserved + matrix.bytes()).numbered_like(matrix);
        (problem.mass.as_deref().and_then(|path| budget_to_read::<T>(path, &beside_matrix)).unwrap_or(0), beside_matrix)
    };
    if reading_mass(&matrix).0 > budget {
        matrix = matrix.stored(options)?;
    }
    let (reading, beside_matrix) = reading_mass(&matrix);
    let mass = problem.mass.as_deref().map(|path| read_matrix::<T>(path, &beside_matrix)).transpose()?;
    // It may be the triplets of A that end early.
    if let Some(mass) = mass.as_ref().filter(|mass| mass.n() > matrix.n() && is_lasting(&problem.matrix)) {
        drop(matrix);
        matrix = read_matrix(&problem.matrix, &options.clone().reserved(reserved + mass.bytes()).numbered_like(mass))?;
    }
    let Some(shift) = problem.shift else { return Ok((matrix, mass, reading)) };
    // The result is no larger than its two terms together. The identity is never stored, but adds to the result.
    let identity_bytes = matrix.n() * (size_of::<u32>() + size_of::<T>());
    let forming = reserved + 2 * matrix.bytes() + mass.as_ref().map_or(identity_bytes, |mass| 2 * mass.bytes());
    // The result is stored if a term is.
    if forming > budget {
        matrix = matrix.stored(options)?;
    }
    Ok((matrix.shifted(shift, mass.as_ref())?, None, forming.max(reading)))
}

/// Replaces a figure that would get only one of the two matrices in by one for both.
fn for_both_matrices<T: Scalar>(failure: Failure, problem: &Problem, options: &Options) -> Failure {
    let (Some((Stage::Analyse, minimum)), Some(mass)) = (failure.minimum, &problem.mass) else { return failure };
    let figures = [&problem.matrix, mass].map(|path| budget_to_read::<T>(path, options).unwrap_or(0));
    Failure::pencil_budget(options.memory_budget(), minimum.max(figures[0].saturating_add(figures[1])))
}

/// The figure with which the library refuses a tiny budget, which for most formats costs only the header. A pipe cannot be asked.
pub fn budget_to_read<T: Scalar>(path: &Path, options: &Options) -> Option<usize> {
    is_lasting(path).then(|| read_matrix::<T>(path, &options.clone().memory(1)))?.err()?.minimum_memory()
}

/// Whether it can be read twice, as all can but a pipe with a name.
pub fn is_lasting(path: &Path) -> bool {
    path.is_file() || !path.exists()
}
