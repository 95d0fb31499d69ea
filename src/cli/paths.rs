//! All the files that a call names. No output may replace an input or another output, or belie its name.

use super::arguments::{Arguments, Problem, Settings, Verb};
use super::failure::{Failure, Outcome};
use oocldl::{Ordering, Scaling};
use oocldl_output::{
    FOR_COLUMNS, FOR_SPARSE, Format, folder_of, format_of, is_standard_output, is_stream, without_links,
};
use std::fs;
use std::path::{Path, PathBuf};

/// What `factor --export` writes into its folder.
const EXPORTED: [&str; 4] = ["L.mtx", "D.mtx", "P.mtx", "S.mtx"];
/// How the files of a saved factor or analysis are named.
const SAVED_PREFIXES: [&str; 2] = ["oocldl.", "oocldl-"];

struct Named {
    /// The argument that named it, for messages.
    role: &'static str,
    path: PathBuf,
}

struct Output {
    file: Named,
    formats: &'static [Format],
}

#[derive(Default)]
pub struct Paths {
    /// Files, and the folders of saved factors.
    inputs: Vec<Named>,
    outputs: Vec<Output>,
    /// Folders that are written to.
    folders: Vec<Named>,
}

impl Paths {
    pub fn of(arguments: &Arguments) -> Self {
        let mut paths = Self::default();
        match &arguments.verb {
            Verb::Solve(call) => {
                paths.problem(&call.problem);
                paths.input("--rhs", &call.rhs);
                paths.input("--analysis", &call.factoring.analysis);
                paths.output("--output", &call.output, FOR_COLUMNS);
            }
            Verb::Analyse(call) => {
                paths.problem(&call.problem);
                paths.folder("--save", &call.save);
            }
            Verb::Factor(call) => {
                paths.problem(&call.problem);
                paths.input("--schur", &call.schur);
                paths.input("--analysis", &call.factoring.analysis);
                paths.output("--output", &call.output, FOR_COLUMNS);
                paths.output("--null-space", &call.null_space, FOR_COLUMNS);
                paths.folder("--save", &call.save);
                paths.folder("--export", &call.export);
                for name in EXPORTED {
                    paths.output("--export", &call.export.as_ref().map(|folder| folder.join(name)), FOR_SPARSE);
                }
            }
            Verb::Eigs(call) => {
                paths.problem(&call.problem());
                paths.output("--output", &call.output, FOR_COLUMNS);
            }
            Verb::Inverse(call) => {
                paths.problem(&call.problem);
                paths.input("--entries", &call.entries);
                paths.input("--analysis", &call.factoring.analysis);
                paths.output("--output", [&call.output], if call.diagonal { FOR_COLUMNS } else { FOR_SPARSE });
            }
            Verb::Info(call) => paths.input("the factor", [&call.factor]),
            Verb::Generate(call) => paths.output("--output", [&call.output], FOR_SPARSE),
            Verb::Bench(call) => {
                paths.input("the matrix", &call.matrices);
                paths.lists(&call.settings);
                paths.output("--csv", &call.csv, &[Format::Csv]);
            }
            Verb::Completions { .. } => {}
        }
        paths.output("--report", &arguments.common.report, &[Format::Html]);
        paths.output("--trace", &arguments.common.trace, &[Format::Json]);
        paths
    }

    /// Whether an output goes to standard output, so that nothing else may.
    pub fn takes_standard_output(&self) -> bool {
        self.outputs.iter().any(|output| is_standard_output(&output.file.path))
    }

    pub fn check(&self, is_json: bool) -> Outcome {
        if is_json && self.takes_standard_output() {
            return Err(Failure::usage("`-` is standard output, which --json needs for itself: name a file"));
        }
        if let Some(Named { role, .. }) = self.folders.iter().find(|folder| is_standard_output(&folder.path)) {
            return Err(Failure::usage(format!("{role} needs a folder, and `-` is standard output: name one")));
        }
        for (place, Output { file, formats }) in self.outputs.iter().enumerate() {
            let clash = |other: &Named| {
                Failure::usage(format!(
                    "{} {} would overwrite {} {}: give it another name",
                    file.role,
                    file.path.display(),
                    other.role,
                    other.path.display()
                ))
            };
            if let Some(input) = self.inputs.iter().find(|input| overwrites(&file.path, &input.path)) {
                return Err(clash(input));
            }
            let mut others = self.outputs[..place].iter().map(|output| &output.file).chain(&self.folders);
            if let Some(other) = others.find(|other| collides(&file.path, &other.path)) {
                return Err(clash(other));
            }
            format_of(&file.path, formats).map_err(Failure::usage)?;
        }
        Ok(())
    }

    fn problem(&mut self, problem: &Problem) {
        self.input("the matrix", [&problem.matrix]);
        self.input("--mass", &problem.mass);
        self.lists(&problem.settings);
    }

    /// The name of a method is no file.
    fn lists(&mut self, settings: &Settings) {
        let word = |path: &Path| path.to_string_lossy().to_ascii_lowercase();
        self.input("--scaling", settings.paths("scaling").filter(|path| word(path).parse::<Scaling>().is_err()));
        self.input("--ordering", settings.paths("ordering").filter(|path| word(path).parse::<Ordering>().is_err()));
    }

    fn input(&mut self, role: &'static str, paths: impl IntoIterator<Item = impl AsRef<Path>>) {
        self.inputs.extend(paths.into_iter().map(|path| Named { role, path: without_member(path.as_ref()).into() }));
    }

    fn output<'a>(
        &mut self,
        role: &'static str,
        paths: impl IntoIterator<Item = &'a PathBuf>,
        formats: &'static [Format],
    ) {
        self.outputs.extend(paths.into_iter().map(|path| Output { file: Named { role, path: path.clone() }, formats }));
    }

    fn folder(&mut self, role: &'static str, path: &Option<PathBuf>) {
        self.folders.extend(path.clone().map(|path| Named { role, path }));
    }
}

/// The file of `FILE:NAME`.
fn without_member(path: &Path) -> &Path {
    let parts = path.to_str().filter(|_| !path.exists()).and_then(|text| text.rsplit_once(':'));
    parts.map_or(path, |(file, _)| without_member(Path::new(file)))
}

fn overwrites(output: &Path, input: &Path) -> bool {
    // The shell may have tied a standard stream to a file.
    let input = if input.as_os_str() == "-" { Path::new("/dev/stdin") } else { input };
    let output = if is_standard_output(output) { Path::new("/dev/stdout") } else { output };
    is_same_file(output, input) || is_part_of_saved(output, input)
}

fn collides(output: &Path, other: &Path) -> bool {
    if is_stream(output) || is_stream(other) {
        let is_standard = |path: &Path| is_standard_output(path) || path == Path::new("/dev/stdout");
        return is_standard(output) && is_standard(other);
    }
    is_same_file(output, other) || is_same_name(&resolved(output), &resolved(other)) || is_part_of_saved(output, other)
}

/// The usual file systems of macOS and Windows ignore case.
fn is_same_name(first: &Path, second: &Path) -> bool {
    let folded = |path: &Path| PathBuf::from(path.to_string_lossy().to_lowercase());
    if cfg!(any(target_os = "macos", windows)) { folded(first) == folded(second) } else { first == second }
}

fn is_part_of_saved(output: &Path, folder: &Path) -> bool {
    let output = resolved(output);
    let name = output.file_name().unwrap_or_default().to_string_lossy();
    SAVED_PREFIXES.iter().any(|prefix| name.starts_with(prefix)) && folder_of(&output) == resolved(folder)
}

/// Whether both are one regular file, by any link.
#[cfg(unix)]
fn is_same_file(first: &Path, second: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let Ok(first) = fs::metadata(first) else { return false };
    let Ok(second) = fs::metadata(second) else { return false };
    first.is_file() && first.dev() == second.dev() && first.ino() == second.ino()
}

/// Windows has no paths for the standard streams, so those of Unix stand for them.
#[cfg(windows)]
fn is_same_file(first: &Path, second: &Path) -> bool {
    use same_file::Handle;
    let open = |path: &Path| match path.to_str() {
        Some("/dev/stdin") => Handle::stdin().ok(),
        Some("/dev/stdout") => Handle::stdout().ok(),
        // Opening a pipe would take the place of its reader.
        _ if is_stream(path) || !path.is_file() => None,
        _ => Handle::from_path(path).ok(),
    };
    open(first).zip(open(second)).is_some_and(|(first, second)| first == second)
}

/// The absolute path without links, of a file that need not exist yet.
fn resolved(path: &Path) -> PathBuf {
    let path = std::path::absolute(without_links(path)).unwrap_or_else(|_| path.into());
    let resolve = |ancestor| Some(fs::canonicalize(ancestor).ok()?.join(path.strip_prefix(ancestor).ok()?));
    path.ancestors().find_map(resolve).unwrap_or_else(|| path.clone())
}
