//! What Abaqus's `*MATRIX OUTPUT` writes: a line of `node, dof, node, dof, value` for each entry of one triangle.
//!
//! The unknowns are those that the file mentions, in ascending order of node and then of degree of freedom. With a
//! partner, such as the stiffness matrix of a mass matrix, they are those that either file mentions.

mod lines;
#[cfg(test)]
mod tests;

pub(super) use lines::recognizes;

use super::entries::{Content, EntryCollector, MatrixSize, ReadLimits};
use super::source::{Source, in_file};
use super::text::{Text, WINDOW};
use crate::error::{Error, Result};
use crate::matrix::{Claim, NodeNumbering, SymmetricMatrix};
use crate::scalar::Field;
use lines::{Unknown, for_each_entry};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

/// So much is read without asking the budget, as it is to find the format.
const FREE_BYTES: usize = 1 << 20;
/// The least room for unknowns that have not been sorted in.
const LEAST_ROOM: usize = 1024;

fn open(path: &Path) -> Result<Text> {
    Text::new(Source::open(path)?)
}

pub(super) fn read<T: Field>(text: Text, limits: &ReadLimits) -> Result<SymmetricMatrix<T>> {
    let path = text.source.path.clone();
    text.source.check_rereadable()?;
    let mut size = MatrixSize { n: 0, listed: 0, buffers: WINDOW + 2 * text.source.unpacking };
    if size.buffers > FREE_BYTES {
        (limits.admit)(MatrixSize { n: 1, ..size })?;
    }
    // Nearly every unknown has one diagonal entry, so this tells the budget the order before the unknowns are held.
    for_each_entry(text, |entry| {
        size.n += usize::from(entry.is_diagonal());
        size.listed += 1;
        Ok(())
    })?;

    let mut files = limits.options.partner.as_ref().map_or_else(Vec::new, |partner| partner.node_files.clone());
    if !files.contains(&path) {
        files.push(path.clone());
    }
    let mut unknowns = Unknowns { list: Vec::new(), sorted: 0, size, limits };
    files.iter().try_for_each(|file| unknowns.add_those_of(open(file)?))?;
    unknowns.sort();
    let size = unknowns.size_with(unknowns.list.capacity());
    let list = unknowns.list;

    let text = open(&path)?;
    let mut collector =
        EntryCollector::new(&text.source, MatrixSize { n: list.len(), ..size }, list.len(), Content::Real, limits)?;
    let place =
        |unknown| list.binary_search(&unknown).map_err(|_| in_file(&path, "the file changed while it was in use"));
    for_each_entry(text, |entry| {
        collector.assembler.push(place(entry.row)? as u32, place(entry.column)? as u32, T::from_f64(entry.value))
    })?;
    // Abaqus's own order of the nodes need not be that of their numbers, so its triangle may lie on both sides here.
    let mut matrix = collector.finish(Claim::Symmetric)?;
    let mut hasher = DefaultHasher::new();
    list.hash(&mut hasher);
    matrix.nodes = Some(NodeNumbering { files, fingerprint: hasher.finish() });
    Ok(matrix)
}

/// A set that grows within the budget.
struct Unknowns<'a> {
    list: Vec<Unknown>,
    /// So many at its start are distinct and in order.
    sorted: usize,
    /// Of the matrix, as far as it is known.
    size: MatrixSize,
    limits: &'a ReadLimits<'a>,
}

impl Unknowns<'_> {
    fn add_those_of(&mut self, text: Text) -> Result<()> {
        self.size.buffers = self.size.buffers.max(WINDOW + text.source.unpacking);
        (self.limits.admit)(self.size_with(self.list.capacity().max(self.size.n + LEAST_ROOM)))?;
        for_each_entry(text, |entry| self.add(entry.row).and_then(|()| self.add(entry.column)))
    }

    fn add(&mut self, unknown: Unknown) -> Result<()> {
        if self.list[..self.sorted].binary_search(&unknown).is_ok() {
            return Ok(());
        }
        if self.list.len() == self.list.capacity() {
            self.sort();
            // With a quarter free, the sorts are few.
            let room = (self.sorted / 4).max(self.size.n.saturating_sub(self.sorted)) + LEAST_ROOM;
            (self.limits.admit)(self.size_with(self.sorted + room))?;
            self.list.try_reserve_exact(room).map_err(|_| Error::allocation(room * size_of::<Unknown>()))?;
        }
        self.list.push(unknown);
        Ok(())
    }

    fn sort(&mut self) {
        self.list.sort_unstable();
        self.list.dedup();
        self.sorted = self.list.len();
    }

    /// With room for so many unknowns, twice while they are moved. It is never less than an order can come to need, so
    /// that the figure in the first refusal is enough.
    fn size_with(&self, capacity: usize) -> MatrixSize {
        let n = self.size.n.max(self.sorted).max(1);
        let held = (2 * capacity).max(3 * (n + LEAST_ROOM)) * size_of::<Unknown>();
        MatrixSize { n, buffers: self.size.buffers + held, ..self.size }
    }
}
