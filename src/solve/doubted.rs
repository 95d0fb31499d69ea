//! Finds the pivots of a factor that were dropped as zero, and the smallest of those that were kept.

use crate::archive::wire_struct;
use crate::dense::{Pair, Pivot};
use crate::error::Result;
use crate::factor::{Factorization, Item, Resident, Setup, View};
use crate::resources::fallible::with_capacity;
use crate::scalar::Field;
use num_complex::Complex64;

/// Each piece costs a few cache misses, so this many are worth a task.
const PIECES_PER_TASK: usize = 256;

/// A right-hand side v of Lᴴz = v, with one entry, or two for a 2×2 pivot.
#[derive(Clone)]
pub struct Trial {
    pub rows: [u32; 2],
    pub second: Complex64,
    /// vᴴDv, unless the pivot was dropped.
    pub kept: Option<Complex64>,
    /// The block that eliminated it, if that is known. z is zero outside its subtree.
    pub block: Option<u32>,
}

impl Trial {
    /// That of a dropped column.
    pub fn of(column: u32) -> Self {
        Self { rows: [column; 2], second: Complex64::ZERO, kept: None, block: None }
    }
}

#[derive(Clone)]
pub struct KeptPivot {
    /// Its magnitude, or about the smaller eigenvalue's if it is 2×2.
    pub size: f64,
    pub trial: Trial,
}

wire_struct!(Trial { rows, second, kept, block });
wire_struct!(KeptPivot { size, trial });

#[derive(Default)]
pub struct Doubted {
    /// The columns of the zero pivots.
    pub dropped: Vec<u32>,
    /// By ascending size, and among equals in the order of their elimination.
    pub kept: Vec<KeptPivot>,
}

impl Doubted {
    /// For the last of `factors`, with the `most` smallest kept pivots up to `limit`. All may have to give up memory.
    pub fn find<W: Field>(setup: &Setup, factors: &[Factorization], limit: f64, most: usize) -> Result<Self> {
        let Some((factorization, others)) = factors.split_last() else { return Ok(Self::default()) };
        // The list of all zero pivots grows by doubling, beside those of the tasks.
        let source = &mut **factorization.source();
        let bytes = (3 * factorization.tally.zero + source.items().len()) * size_of::<u32>();
        for other in others {
            other.source().make_room(bytes + source.least_to_stream())?;
        }
        let batch_bytes = source.room_to_stream(bytes)?;
        let _lease = setup.budget.lease(bytes)?;
        let mut all = Self::default();
        let search = |resident: &Resident| {
            let parts = resident.items.chunks(setup.executor.grain(PIECES_PER_TASK));
            let found = setup.executor.map(parts, |items| {
                let mut found = Self::default();
                for item in items {
                    let view = resident.view(setup.structure(), item);
                    found.search::<W>(&view, item.piece.block, setup.hermitian, limit, most);
                }
                found
            });
            for Self { dropped, kept } in found {
                all.dropped.extend(dropped);
                kept.into_iter().for_each(|pivot| all.keep(pivot, most));
            }
            Ok(())
        };
        source.stream_endings(&worth_searching(source.items(), limit, most)?, batch_bytes, search)?;
        if setup.ranks().is_alone() {
            return Ok(all);
        }
        let mut joined = Self { dropped: setup.ranks().concatenate(all.dropped)?, kept: Vec::new() };
        for place in 0..most {
            let next = setup.ranks().gather(all.kept.get(place).cloned())?;
            if next.iter().all(Option::is_none) {
                break;
            }
            next.into_iter().flatten().for_each(|pivot| joined.keep(pivot, most));
        }
        Ok(joined)
    }

    fn search<W: Field>(&mut self, view: &View, block: u32, hermitian: bool, limit: f64, most: usize) {
        let d = view.d();
        let pivot = |k: usize| Pivot::<W> { diagonal: d.at(2 * k), below: d.at(2 * k + 1) };
        let is_small = |size: f64| size > 0.0 && size <= limit;
        let mut columns = view.pivots().iter().copied().enumerate();
        while let Some((k, column)) = columns.next() {
            let first = pivot(k);
            if first.starts_pair()
                && let Some((_, partner)) = columns.next()
            {
                let second = pivot(k + 1);
                let pair = Pair::new(first.diagonal, first.below, second.diagonal, hermitian);
                let size = pair.determinant.magnitude() * pair.size;
                if is_small(size) {
                    let trial = Trial { block: Some(block), ..pair_trial([column, partner], first, second, hermitian) };
                    self.keep(KeptPivot { size, trial }, most);
                }
            } else if first.diagonal.is_zero() {
                self.dropped.push(column);
            } else if is_small(first.diagonal.magnitude()) {
                let trial = Trial { kept: Some(first.diagonal.convert()), block: Some(block), ..Trial::of(column) };
                self.keep(KeptPivot { size: first.diagonal.magnitude(), trial }, most);
            }
        }
    }

    fn keep(&mut self, pivot: KeptPivot, most: usize) {
        self.kept.insert(self.kept.partition_point(|other| other.size <= pivot.size), pivot);
        self.kept.truncate(most);
    }
}

/// The pieces that may have a zero pivot, or one of the `most` smallest up to `limit`.
fn worth_searching(items: &[Item], limit: f64, most: usize) -> Result<Vec<u32>> {
    /// It covers the rounding of the sizes to `f32`.
    const MARGIN: f64 = 1.001;
    let mut smallest: Vec<f64> = vec![limit];
    for size in items.iter().map(|item| item.least_pivot).filter(|size| size.is_normal()).map(f64::from) {
        if size < smallest[smallest.len() - 1] {
            smallest.insert(smallest.partition_point(|&other| other <= size), size);
            smallest.truncate(most);
        }
    }
    let bound = MARGIN * smallest[smallest.len() - 1].max(f32::MIN_POSITIVE.into());
    let wanted = || (0..).zip(items).filter(|(_, item)| f64::from(item.least_pivot) <= bound).map(|(index, _)| index);
    let mut pieces = with_capacity(wanted().count())?;
    pieces.extend(wanted());
    Ok(pieces)
}

/// v = (1, c) with |c| = 1, chosen so that the terms of vᴴDv do not cancel.
fn pair_trial<W: Field>(rows: [u32; 2], first: Pivot<W>, second: Pivot<W>, hermitian: bool) -> Trial {
    let below: Complex64 = first.below.convert();
    let diagonal = (first.diagonal + second.diagonal).convert::<Complex64>();
    let phase = if hermitian { below / below.norm() } else { Complex64::ONE };
    let cross = 2.0 * phase.conj() * below;
    let sign = if (diagonal + cross).norm() >= (diagonal - cross).norm() { 1.0 } else { -1.0 };
    Trial { rows, second: sign * phase, kept: Some(diagonal + sign * cross), block: None }
}
