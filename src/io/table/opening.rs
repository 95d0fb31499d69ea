//! Finds where the titles and the header of a table end, and its rows begin.

use super::cells::{Cell, Kind, cells, is_filler};
use super::line::Line;
use crate::io::numbers::quoted;

const MOST_TITLES: usize = 20;
/// The titles, a header, and two rows to compare them with.
pub const OPENING_LINES: usize = MOST_TITLES + 3;

/// What pandas, R and people call a column of row numbers.
const LABEL_NAMES: [&str; 16] = [
    "index",
    "idx",
    "id",
    "i",
    "n",
    "no",
    "no.",
    "nr",
    "nr.",
    "row",
    "node",
    "dof",
    "level_0",
    "Unnamed: 0",
    "...1",
    "rowname",
];

const VALUE_NAMES: [&str; 6] = ["value", "values", "val", "data", "entry", "weight"];

/// One of the first lines, which may be a title, a header or a row.
pub struct OpeningLine {
    pub line: Line,
    /// Its start, for messages.
    pub excerpt: String,
    /// The number of empty cells that it starts with.
    pub empty_cells: usize,
    /// Whether its first cell is one of [`LABEL_NAMES`].
    pub names_labels: bool,
    /// Whether, if it is as wide as the rows, it could be one with a slip of the pen.
    pub resembles_a_row: bool,
    /// Its first cell that is one of [`VALUE_NAMES`].
    pub place_of_values: Option<usize>,
    /// Whether it ends with an empty cell.
    pub is_padded: bool,
    /// Whether it has a name, and at most half of its words are numbers.
    is_title: bool,
    ends_with_zero: bool,
}

impl OpeningLine {
    pub fn new(text: &[u8], line: Line) -> Self {
        let words = || text.split(is_filler).filter(|word| !word.is_empty()).map(|word| Cell::new(word).kind());
        let cells = || cells(text, line.separator);
        let first = cells().next().unwrap_or_default();
        let last = cells().last().unwrap_or_default().kind();
        Self {
            excerpt: quoted(text),
            empty_cells: cells().take_while(|cell| cell.text.is_empty()).count(),
            names_labels: first.is_one_of(&LABEL_NAMES),
            place_of_values: cells().position(|cell| cell.is_one_of(&VALUE_NAMES)),
            is_padded: text.last().copied() == line.separator,
            resembles_a_row: last == Kind::Real || 2 * cells().filter(Cell::resembles_a_number).count() > line.width,
            is_title: words().any(|kind| kind == Kind::Name)
                && 2 * words().filter(|kind| kind.is_number()).count() <= words().count(),
            ends_with_zero: last == Kind::Integer(0),
            line,
        }
    }
}

pub struct Start {
    /// The number of lines above the rows.
    pub titles: usize,
    /// Whether the last of those is a header only if the rows have labels, and otherwise a faulty row.
    pub needs_labels: bool,
}

impl Start {
    pub fn of(opening: &[OpeningLine]) -> Self {
        // Rows that start with names look like titles, but go on to the end.
        let width = opening.last().map_or(0, |last| last.line.width);
        let is_named_row = |OpeningLine { line, .. }: &&OpeningLine| {
            line.first == Kind::Name && line.width == width && width > 1 && !line.rest_has_names
        };
        let named_rows = opening.iter().rev().take_while(is_named_row).count();
        let above = opening[..opening.len() - named_rows].iter().take(MOST_TITLES);
        let titles = above.take_while(|line| line.is_title).count();

        let [candidate, OpeningLine { line: next, .. }, ..] = &opening[titles..] else {
            return Self { titles, needs_labels: false };
        };
        let line = &candidate.line;
        let is_numbered = line.counts_from().is_some();
        // R quotes the names of columns, but not values.
        let is_quoted = is_numbered && line.first_is_quoted && (line.width == 1 || line.rest_has_quotes);
        let is_quoted = is_quoted && !next.rest_has_quotes && (next.width > 1 || !next.first_is_quoted);
        // pandas writes `,,0` above values that are indexed by row and column.
        let is_stacked = candidate.empty_cells == 2 && line.width == 3 && candidate.ends_with_zero;
        let leaves_room_for_labels = if next.width == line.width {
            let names_first_column = line.first == Kind::Name && (next.first != Kind::Name || candidate.names_labels);
            candidate.empty_cells == 1 && line.rest_fault.is_none()
                || names_first_column && matches!(line.rest_counts_from, Some(0..=1))
        } else {
            is_numbered && next.width == line.width + 1
        };
        let is_header = is_quoted || is_stacked || leaves_room_for_labels;
        Self { titles: titles + usize::from(is_header), needs_labels: leaves_room_for_labels }
    }
}
