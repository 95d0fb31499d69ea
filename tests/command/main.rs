//! The command, run as a user runs it.
#![cfg(feature = "cli")]

mod desk;
mod failures;
mod files;
mod inverse;
mod reports;
mod saving;
mod solving;
