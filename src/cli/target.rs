//! Output files: checked before the work, and put in place only when whole.

use super::failure::{Failure, Outcome};
use flate2::{Compression, write::GzEncoder};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// Fails now if `path` could not be written later.
pub fn check_writable(path: &Path) -> Outcome {
    draft_for(path).map(drop).map_err(|cause| unwritable(path, &cause))
}

/// Writes what `content` produces, packed if the name ends in `.gz`.
pub fn write(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
    let fill = |file: &File| {
        let buffered = |sink: &mut dyn Write| {
            let mut writer = BufWriter::with_capacity(128 << 10, sink);
            content(&mut writer).and_then(|()| writer.flush())
        };
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz")) {
            let mut encoder = GzEncoder::new(file, Compression::fast());
            buffered(&mut encoder).and_then(|()| encoder.try_finish())
        } else {
            buffered(&mut &*file)
        }
    };
    let written = draft_for(path).and_then(|draft| match draft {
        Some((draft, target)) => fill(draft.as_file()).and_then(|()| Ok(draft.into_temp_path().persist(target)?)),
        None => fill(&File::options().append(true).open(path)?),
    });
    written.map_err(|cause| unwritable(path, &cause))
}

/// A new file beside the target, and the target with links followed. Devices and pipes need none.
fn draft_for(path: &Path) -> io::Result<Option<(NamedTempFile, PathBuf)>> {
    if path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/") {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    let is_descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|name| path.starts_with(name));
    if is_descriptor || path.exists() && !path.is_file() {
        return Ok(None);
    }
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let draft = tempfile::Builder::new().prefix(".oocldl-").make_in(folder, |draft| File::create_new(draft))?;
    Ok(Some((draft, target)))
}

fn unwritable(path: &Path, cause: &io::Error) -> Failure {
    let remedy = match cause.kind() {
        io::ErrorKind::NotFound => "create its folder first",
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "free some space, or write to another disk",
        _ => "give --output another file",
    };
    Failure::storage(format!("cannot write {}: {cause}; {remedy}", path.display()))
}
