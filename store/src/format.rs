//! The sizes and file names that the format fixes.

/// The version of the format of a saved folder, and of all that is in its records.
pub const FORMAT_VERSION: u32 = 2;

/// Buffer addresses and lengths are multiples of this, so that direct I/O works.
pub const ALIGNMENT: usize = 4096;

/// One 32-bit checksum covers this much of a record.
pub const CHUNK: usize = 32 * 1024;

/// The empty file that a folder has while it is being written.
pub(crate) const LOCK_NAME: &str = "oocldl.lock";

pub(crate) fn segment_name(series: u64, number: u64) -> String {
    format!("oocldl-{series:016x}-{number:06}.segment")
}

/// A manifest is written under the name of a segment that no store can have.
pub(crate) fn draft_name(series: u64) -> String {
    segment_name(series, u64::MAX)
}

pub(crate) struct SegmentName {
    pub series: u64,
    pub number: u64,
}

pub(crate) fn parse_name(name: &str) -> Option<SegmentName> {
    let (series, number) = name.strip_prefix("oocldl-")?.strip_suffix(".segment")?.split_once('-')?;
    let series = u64::from_str_radix(series, 16).ok()?;
    let number = number.parse().ok()?;
    (segment_name(series, number) == name).then_some(SegmentName { series, number })
}

/// What comes before the usual names in those of a rank other than the first.
pub(crate) fn rank_prefix(rank: usize) -> String {
    format!("oocldl-rank{rank}.")
}

/// The usual name behind that of a rank's file.
pub(crate) fn without_rank_prefix(name: &str) -> Option<&str> {
    let (rank, _) = name.strip_prefix("oocldl-rank")?.split_once('.')?;
    name.strip_prefix(&rank_prefix(rank.parse().ok()?))
}
