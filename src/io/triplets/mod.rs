//! A matrix as a plain table: a line for each entry, with its row, its column and its value; or a line for each row.

mod indices;
mod layout;
mod read;
#[cfg(test)]
mod tests;

pub(super) use read::{is_complex, read};
