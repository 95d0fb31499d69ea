//! Stands in for all unpacking in a build without the codecs.

use crate::error::{Error, Result};
use crate::magic::Codec;
use crate::source::Source;
use std::path::Path;

impl Source {
    pub(crate) fn unpack(self, _again: impl FnOnce() -> Result<Self>) -> Result<Self> {
        if Codec::of(&self.head).is_some() { Err(self.refusal()) } else { Ok(self) }
    }

    pub(crate) fn extract(self, _file: &Path) -> Result<Self> {
        Err(self.refusal())
    }

    /// For zlib's format, or for plain deflate.
    pub fn inflated(self, _has_header: bool) -> Result<Self> {
        Err(self.refusal())
    }

    fn refusal(&self) -> Error {
        self.error("it is packed or an archive, which needs a build of oocldl with the feature `codecs`")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_plain_files_are_read_and_the_feature_is_named() {
        let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../matrices");
        assert!(Source::open(&samples.join("saddle.mtx")).is_ok());
        for name in ["a.mtx.bz2", "a.mtx.xz", "a.mtx.zst", "a.tar.gz", "two.tar", "a.zip", "a.csc.npz"] {
            let error = Source::open(&samples.join("formats").join(name)).err().unwrap();
            assert!(error.to_string().contains("the feature `codecs`"), "{error}");
        }
    }
}
