//! MATLAB's files of every version, and the choice among their variables.

#[cfg(feature = "hdf5")]
mod hdf5;
mod level4;
mod level5;
mod variable;

use super::listing::{Listing, Outline};
use super::source::Source;
use crate::error::Result;
use variable::Variable;

/// The names that the SuiteSparse collection gives.
const COLLECTION_MATRIX: &str = "Problem.A";
const COLLECTION_LOADS: &str = "Problem.b";
/// Where the header of text states the version, and then the byte order.
const VERSION: std::ops::Range<usize> = 124..128;

pub fn recognizes(head: &[u8]) -> bool {
    is_hdf5(head) || level5::recognizes(head) || level4::recognizes(head)
}

/// As `save -v7.3` writes it.
fn is_hdf5(head: &[u8]) -> bool {
    head.starts_with(b"MATLAB 7.3") || head.starts_with(b"MATLAB") && matches!(head.get(VERSION), Some(b"\0\x02IM"))
}

/// The variable that the user named, the matrix of the SuiteSparse collection, or the only one that is square.
pub fn matrix(source: &Source) -> Result<Listing> {
    choose(source, variables(source)?, COLLECTION_MATRIX, &[is_square])
}

/// The variable that the user named, those of the SuiteSparse collection, or the only one that is not square.
pub fn right_hand_sides(source: &Source) -> Result<Listing> {
    let variables = variables(source)?;
    let is_collection = variables.iter().any(|variable| variable.name == COLLECTION_MATRIX);
    if is_collection && source.member.is_none() && variables.iter().all(|variable| variable.name != COLLECTION_LOADS) {
        return Err(source
            .error(format!("it has a matrix, but no {COLLECTION_LOADS}: name a variable, as FILE:NAME"))
            .into());
    }
    let is_oblong = |outline: &Outline| outline.rows != outline.columns && outline.rows.min(outline.columns) > 0;
    let listing = choose(source, variables, COLLECTION_LOADS, &[is_oblong, is_square])?;
    // MATLAB's `1:n` is a row, and SciPy saves every vector as one.
    Ok(if listing.outline.rows == 1 { listing.transposed() } else { listing })
}

/// And more than a single number.
fn is_square(outline: &Outline) -> bool {
    outline.rows == outline.columns && outline.rows > 1
}

fn variables(source: &Source) -> Result<Vec<Variable>> {
    source.check_rereadable()?;
    match &source.head {
        #[cfg(feature = "hdf5")]
        head if is_hdf5(head) => hdf5::variables(source),
        #[cfg(not(feature = "hdf5"))]
        head if is_hdf5(head) => {
            Err(source.error("MATLAB 7.3 files need a build of oocldl with the feature `hdf5`").into())
        }
        head if level5::recognizes(head) => level5::variables(source),
        _ => level4::variables(source),
    }
}

/// Unless one is named or has the `usual` name, the choice is among those of the first of `shapes` that any has.
fn choose(
    source: &Source,
    mut variables: Vec<Variable>,
    usual: &str,
    shapes: &[fn(&Outline) -> bool],
) -> Result<Listing> {
    let wanted = source.member.as_deref().unwrap_or(usual);
    // Of two with one name MATLAB keeps the later, which `-append` wrote.
    if let Some(place) = variables.iter().rposition(|variable| variable.name == wanted) {
        return Ok(variables.swap_remove(place).listing);
    }
    let shape = shapes.iter().find(|fits| variables.iter().any(|variable| fits(&variable.listing.outline)));
    if let Some(fits) = shape.filter(|_| source.member.is_none()) {
        variables.retain(|variable| fits(&variable.listing.outline));
    }
    match variables.len() {
        1 if source.member.is_none() => Ok(variables.swap_remove(0).listing),
        _ => Err(source.choice_error(variables.iter().map(|variable| variable.name.as_str())).into()),
    }
}
