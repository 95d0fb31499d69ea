//! Lines of `node, dof, node, dof, value`, and how they are told from other tables of five columns.

use crate::error::Result;
use crate::io::numbers::{Parsed, Words, quoted};
use crate::io::text::{Text, is_spreadsheet_error};

const FIELDS: usize = 5;
const MOST_TITLES: usize = 20;
/// The lines by which a file is judged.
const SAMPLE_LINES: usize = 64;
/// Abaqus numbers a few dozen kinds.
const MOST_DOFS: u8 = u8::MAX;

/// They are ordered by node, and then by degree of freedom. The nodes that Abaqus adds itself are negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Unknown {
    node: i32,
    dof: u8,
}

#[derive(Clone, Copy)]
pub struct Entry {
    pub row: Unknown,
    pub column: Unknown,
    pub value: f64,
}

impl Entry {
    pub fn is_diagonal(&self) -> bool {
        self.row == self.column
    }

    fn numbers(&self) -> [f64; FIELDS] {
        [self.row.node.into(), self.row.dof.into(), self.column.node.into(), self.column.dof.into(), self.value]
    }

    fn parse(line: &[u8]) -> Parsed<Self> {
        let mut fields = fields(line);
        let mut next = || fields.next().ok_or_else(|| wrong_count(line));
        let row = unknown(next()?, next()?)?;
        let column = unknown(next()?, next()?)?;
        let value = number(next()?)?;
        if fields.all(<[u8]>::is_empty) { Ok(Self { row, column, value }) } else { Err(wrong_count(line)) }
    }
}

fn wrong_count(line: &[u8]) -> String {
    format!("expected node, dof, node, dof, value, but found {}", quoted(line))
}

/// They are apart by semicolons, by commas, or by blanks. Fewer commas than it takes are decimal marks.
fn fields(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let has_commas = || memchr::memchr_iter(b',', line).nth(FIELDS - 2).is_some();
    let mark = if line.contains(&b';') { Some(b';') } else { has_commas().then_some(b',') };
    let parts = line.split(move |&byte| mark.map_or(byte.is_ascii_whitespace(), |mark| byte == mark));
    parts.filter(move |part| mark.is_some() || !part.is_empty()).map(|part| match part.trim_ascii() {
        [b'"', inner @ .., b'"'] => inner.trim_ascii(),
        bare => bare,
    })
}

fn number(field: &[u8]) -> Parsed<f64> {
    let parse = |text: &[u8]| {
        let mut words = Words::new(text);
        words.value(false).and_then(|value| words.end_line().map(|()| value))
    };
    match field {
        [] => Err("a field is empty".into()),
        _ if field.contains(&b',') => {
            parse(&field.iter().map(|&byte| if byte == b',' { b'.' } else { byte }).collect::<Vec<_>>())
        }
        _ => parse(field),
    }
}

fn unknown(node_field: &[u8], dof_field: &[u8]) -> Parsed<Unknown> {
    let node = number(node_field)?;
    let dof = number(dof_field)?;
    if f64::from(node as i32) != node {
        return Err(format!("{} is no number of a node", quoted(node_field)));
    }
    if f64::from(dof as u8) != dof || dof == 0.0 {
        return Err(format!("{} is no degree of freedom from 1 to {MOST_DOFS}", quoted(dof_field)));
    }
    Ok(Unknown { node: node as i32, dof: dof as u8 })
}

/// Tells the lines with entries from titles, comments and keywords such as `*MATRIX`.
#[derive(Default)]
struct Filter {
    titles: usize,
    has_started: bool,
}

/// Whether it is an entry whose first number was too wide for Fortran to print.
fn is_overflow(line: &[u8]) -> bool {
    let mut fields = fields(line);
    fields.next().is_some_and(|first| first.len() > 2 && first.iter().all(|byte| *byte == b'*'))
        && fields.filter(|field| number(field).is_ok()).count() == FIELDS - 1
}

impl Filter {
    fn keeps(&mut self, line: &[u8]) -> bool {
        let is_comment = matches!(line, [b'*' | b'%' | b'#', ..]) && !is_spreadsheet_error(line) && !is_overflow(line);
        if is_comment || line.iter().all(|byte| b",;\" \t\r".contains(byte)) {
            return false;
        }
        // A line with three numbers is a spoilt entry, and not to be dropped.
        let is_title = || {
            let words = line.split(|byte| b",;\" \t".contains(byte)).filter(|word| !word.is_empty());
            words.clone().next().is_some_and(|word| number(word).is_err())
                && words.filter(|word| number(word).is_ok()).count() < 3
        };
        self.has_started = self.has_started || self.titles == MOST_TITLES || !is_title();
        self.titles += usize::from(!self.has_started);
        self.has_started
    }
}

pub fn for_each_entry(mut text: Text, mut take: impl FnMut(Entry) -> Result<()>) -> Result<()> {
    let mut filter = Filter::default();
    while let Some(line) = text.next_data_line()? {
        if filter.keeps(line) {
            take(Entry::parse(line).map_err(|problem| text.error(problem))?)?;
        }
    }
    Ok(())
}

pub fn recognizes(text: &mut Text) -> Result<bool> {
    let mut filter = Filter::default();
    let lines = text.block()?.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii).filter(|line| filter.keeps(line));
    let sample: Vec<Option<Entry>> = lines.take(SAMPLE_LINES).map(|line| Entry::parse(line).ok()).collect();
    let entries: Vec<Entry> = sample.iter().flatten().copied().collect();
    // The first column of a data frame counts its lines. Here that can be only if each node has one entry.
    let counts_lines = entries.windows(2).all(|pair| i64::from(pair[1].row.node) - i64::from(pair[0].row.node) == 1);
    if 2 * entries.len() <= sample.len() || counts_lines && !entries.iter().all(Entry::is_diagonal) {
        return Ok(false);
    }
    Ok(sample.len() > FIELDS + 1 || entries.len() == sample.len() && !may_be_dense(&entries))
}

/// Whether so few lines may be a matrix of whole numbers, row by row and perhaps under a header.
fn may_be_dense(entries: &[Entry]) -> bool {
    let has_diagonal = |unknown: Unknown| entries.iter().any(|entry| entry.is_diagonal() && entry.row == unknown);
    let is_symmetric =
        |rows: &[Entry; FIELDS]| (0..FIELDS).all(|i| (0..i).all(|j| rows[i].numbers()[j] == rows[j].numbers()[i]));
    entries.last_chunk().is_some_and(is_symmetric)
        || !entries.iter().all(|entry| has_diagonal(entry.row) && has_diagonal(entry.column))
}
