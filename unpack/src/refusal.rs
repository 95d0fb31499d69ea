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
