//! Checksummed records in segment files.
