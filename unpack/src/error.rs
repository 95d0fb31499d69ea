//! Why a file cannot be read.

use std::fmt::Display;
use std::io;
use std::path::Path;

pub type Result<T> = std::result::Result<T, Error>;

/// Its text names the file, the cause and, where there is one, the remedy.
#[derive(Debug)]
pub struct Error(String);

impl Display for Error {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

impl Error {
    /// A problem with a whole file.
    pub fn in_file(path: &Path, problem: impl Display) -> Self {
        Self(format!("{}: {problem}", path.display()))
    }

    pub(crate) fn unreadable(path: &Path, cause: &io::Error) -> Self {
        use io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
        match cause.kind() {
            InvalidData | InvalidInput | UnexpectedEof => Self::in_file(
                path,
                format!("the packed data is damaged or cut short ({cause}): copy or download it again"),
            ),
            _ => Self(format!("cannot read {}: {cause}", path.display())),
        }
    }
}
