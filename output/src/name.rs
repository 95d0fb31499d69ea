//! The format that the name of an output asks for.

use std::path::Path;

/// MATLAB holds a variable's length in 31 bits, and its name and sizes take some of that.
const MOST_MATLAB_BYTES: usize = i32::MAX as usize - 128;

pub const NO_CODECS: &str = "writing .gz and .npz needs a build of oocldl with the feature `codecs`";

/// Names that promise some packing or format other than those that are written.
const FOREIGN: &str = "7z bz2 gz lz lz4 lzma rar tar tbz2 tgz txz xz z zip zst zstd \
    arrow bin feather h5 hdf hdf5 jld jld2 nc parquet petsc pickle pkl pt rda rdata rds vtk vtu xml \
    ods pdf png svg xls xlsx hb rb rsa rse rua";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Market,
    Npy,
    Npz,
    Matlab,
    Csv,
    Tsv,
    Html,
    Json,
    /// The name promises nothing, so the output is text of its usual kind.
    Unstated,
}

const EXTENSIONS: [(&str, Format); 9] = [
    ("mtx", Format::Market),
    ("npy", Format::Npy),
    ("npz", Format::Npz),
    ("mat", Format::Matlab),
    ("csv", Format::Csv),
    ("tsv", Format::Tsv),
    ("html", Format::Html),
    ("htm", Format::Html),
    ("json", Format::Json),
];

pub const FOR_COLUMNS: &[Format] =
    &[Format::Market, Format::Npy, Format::Npz, Format::Matlab, Format::Csv, Format::Tsv];
pub const FOR_SPARSE: &[Format] = &[Format::Market, Format::Npz, Format::Matlab];

pub fn is_standard_output(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn is_packed(path: &Path) -> bool {
    extension(path) == "gz"
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// The format under any `.gz`, or a refusal if the name promises one that is not `possible` for this output.
pub fn format_of(path: &Path, possible: &[Format]) -> Result<Format, String> {
    let found = if is_packed(path) { extension(&path.with_extension("")) } else { extension(path) };
    if !cfg!(feature = "codecs") && (is_packed(path) || found == "npz") {
        return Err(format!("{}: {NO_CODECS}", path.display()));
    }
    match EXTENSIONS.iter().find(|(known, _)| *known == found) {
        Some((_, format)) if possible.contains(format) => Ok(*format),
        None if FOREIGN.split(' ').all(|foreign| foreign != found) => Ok(Format::Unstated),
        _ => {
            let offered = EXTENSIONS.iter().filter(|(_, format)| possible.contains(format));
            let offered: Vec<_> = offered.map(|(known, _)| format!(".{known}")).collect();
            Err(format!(
                "{}: this output cannot be written as .{found}: choose from {}, with a further .gz to pack it",
                path.display(),
                offered.join(", ")
            ))
        }
    }
}

/// Refuses arrays of so many `bytes` for a `.mat` file.
pub fn check_matlab_size(path: &Path, bytes: usize) -> Result<(), String> {
    if bytes > MOST_MATLAB_BYTES {
        return Err(format!("{}: the result passes the 2 GiB that a .mat file can hold: write .npz", path.display()));
    }
    Ok(())
}
