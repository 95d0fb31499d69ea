//! Packed data and archives.

mod archive;
mod decode;
mod streams;
mod tar;
#[cfg(test)]
mod tests;
mod windows;
