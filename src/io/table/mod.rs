//! Lines of numbers, as programs and spreadsheets save them: apart by spaces, tabs, commas or semicolons, and perhaps
//! with titles, a header, a first column of labels and decimal commas.
//!
//! A [`Survey`] finds what the file says about itself. What is expected of it settles the rest, which gives a [`Table`].

mod cells;
mod doubts;
mod labels;
mod line;
mod opening;
mod rows;
mod survey;
#[cfg(test)]
mod tests;

pub(crate) use doubts::Expected;
pub(super) use doubts::LABEL_DOUBT;
pub(super) use labels::Labels;
pub(super) use rows::Table;
pub(super) use survey::Survey;
