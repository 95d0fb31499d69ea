//! The files of `save -v7.3`, which are HDF5 after a header of text.
//!
//! A dense array is a dataset with its dimensions reversed, and a struct is a group. A sparse matrix is a group with
//! its number of rows as an attribute, and its compressed columns as the datasets `jc`, `ir` and `data`.

mod file;
mod tiles;

use super::variable::{MOST_DEPTH, MOST_VARIABLES, Variable, damage};
use crate::error::Result;
use crate::io::entries::Content;
use crate::io::listing::{Listing, Outline, Take};
use crate::io::source::Source;
use file::File;
use hdf5_reader::group::Group;
use num_complex::Complex64;
use std::sync::Arc;
use tiles::{Array, Tiles};

/// What the library keeps of the headers of the objects that are open.
const HEADER_BYTES: usize = 128 << 10;

pub fn variables(source: &Source) -> Result<Vec<Variable>> {
    let file = File::new(source)?;
    let root = file.checked(file.open()?.root_group())?;
    let mut scanner = Scanner { file, unpacking: source.unpacking, found: Vec::new(), objects: 0 };
    scanner.members(&root, "", 0)?;
    Ok(scanner.found)
}

struct Scanner {
    file: Arc<File>,
    unpacking: usize,
    found: Vec<Variable>,
    /// Those looked at, numeric or not.
    objects: usize,
}

impl Scanner {
    fn members(&mut self, group: &Group, path: &str, depth: usize) -> Result<()> {
        let (groups, datasets) = self.file.checked(group.member_names())?;
        // MATLAB keeps the contents of cells and objects under names like `#refs#`.
        for name in groups.iter().chain(&datasets).filter(|name| !name.starts_with('#')) {
            self.objects += 1;
            if self.objects > MOST_VARIABLES {
                break;
            }
            let path = format!("{path}/{name}");
            let listing = if groups.contains(name) {
                self.group(&self.file.checked(group.group(name))?, &path, depth)?
            } else {
                self.dense(group, name, &path)?
            };
            self.found.extend(listing.map(|listing| Variable { name: path[1..].replace('/', "."), listing }));
        }
        Ok(())
    }

    fn dense(&self, group: &Group, name: &str, path: &str) -> Result<Option<Listing>> {
        let dataset = self.file.checked(group.dataset(name))?;
        // Letters are integers too, objects are numbers of objects, and an empty array holds its sizes.
        let is_other =
            dataset.attribute("MATLAB_class").and_then(|class| class.read_string()).is_ok_and(|c| c == "char")
                || ["MATLAB_empty", "MATLAB_object_decode"].iter().any(|name| dataset.attribute(name).is_ok());
        let Some(array) = Array::new(&dataset, path).filter(|_| !is_other) else { return Ok(None) };
        array.check_size(&self.file)?;
        let outline = Outline {
            rows: array.shape[1],
            columns: array.shape[0],
            content: Content::complex_if(array.is_complex),
            listed: None,
            buffers: array.bytes().saturating_add(HEADER_BYTES + self.unpacking),
        };
        let file = Arc::clone(&self.file);
        Ok(Some(Listing::new(outline, move |take| Tiles::new(&file, &array)?.visit(take))))
    }

    /// A sparse matrix; or nothing, once the fields of a struct have been listed.
    fn group(&mut self, group: &Group, path: &str, depth: usize) -> Result<Option<Listing>> {
        let Ok(rows) = group.attribute("MATLAB_sparse") else {
            return if depth < MOST_DEPTH { self.members(group, path, depth + 1).map(|()| None) } else { Ok(None) };
        };
        let rows = self.file.checked(rows.read_as_f64())? as usize;
        let (_, names) = self.file.checked(group.member_names())?;
        let array = |name: &str| {
            let dataset = self.file.checked(group.dataset(name))?;
            let array = Array::new(&dataset, &format!("{path}/{name}")).filter(|array| array.shape.contains(&1));
            array.ok_or_else(|| damage(&self.file.path))
        };
        let pointers = array("jc")?;
        // A matrix of zeros has only its pointers.
        let entries = if names.len() > 1 { Some([array("ir")?, array("data")?]) } else { None };
        let is_logical = group.attribute("MATLAB_class").and_then(|class| class.read_string());
        let content = match &entries {
            _ if is_logical.is_ok_and(|class| class == "logical") => Content::Pattern,
            entries => Content::complex_if(entries.as_ref().is_some_and(|[_, values]| values.is_complex)),
        };
        let arrays = entries.iter().flatten().chain([&pointers]);
        arrays.clone().try_for_each(|array| array.check_size(&self.file))?;
        let outline = Outline {
            rows,
            columns: pointers.count().checked_sub(1).ok_or_else(|| damage(&self.file.path))?,
            content,
            listed: Some(entries.as_ref().map_or(0, |[indices, _]| indices.count())),
            buffers: arrays.map(Array::bytes).fold(HEADER_BYTES + self.unpacking, usize::saturating_add),
        };
        let file = Arc::clone(&self.file);
        Ok(Some(Listing::new(outline, move |take| match &entries {
            Some(entries) => visit_sparse(&file, &pointers, entries, take),
            None => visit_empty(&file, &pointers),
        })))
    }
}

fn visit_empty(file: &Arc<File>, pointers: &Array) -> Result<()> {
    let mut is_sound = |_, _, pointer| if pointer == Complex64::ZERO { Ok(()) } else { Err(damage(&file.path)) };
    Tiles::new(file, pointers)?.visit(&mut is_sound)
}

fn visit_sparse(file: &Arc<File>, pointers: &Array, [indices, values]: &[Array; 2], take: Take) -> Result<()> {
    let listed = indices.count() as f64;
    let mut ends = Tiles::new(file, pointers)?;
    let mut indices = Tiles::new(file, indices)?;
    let mut values = Tiles::new(file, values)?;
    let mut start = 0.0;
    // The first pointer ends a column before the first, which must be empty.
    for place in 0..pointers.count() {
        let end = ends.next()?.re;
        let most = if place == 0 { 0.0 } else { listed };
        if !(start..=most).contains(&end) || end.fract() != 0.0 {
            return Err(damage(&file.path));
        }
        (start as usize..end as usize)
            .try_for_each(|_| take(indices.next()?.re, place as f64 - 1.0, values.next()?))?;
        start = end;
    }
    Ok(())
}
