//! A look at P, S, L and D, and a new D.

use crate::analysis::Tiling;
use crate::api::factor::Factor;
use crate::archive::{Input, Output};
use crate::dense::{Pair, Pivot, triangle};
use crate::error::{Error, Result};
use crate::factor::{Direction, Factorization, Pivots};
use crate::io::{ColumnWriter, CoordinateWriter};
use crate::ranks::Topic;
use crate::resources::fallible::collected;
use crate::resources::locked;
use crate::scalar::{Field, Scalar};
use std::path::Path;

/// D, in the final pivot order: 1×1 and 2×2 blocks along the diagonal.
#[derive(Clone, Debug, PartialEq)]
pub struct BlockDiagonal<T> {
    /// The diagonal. A zero outside any 2×2 block is a zero pivot.
    pub diagonal: Vec<T>,
    /// The entry under each of those, which is not zero just where a 2×2 block starts.
    pub below: Vec<T>,
}

/// With Pᵀ·S·A·S·P = L·D·Lᴴ. What these calls return is the caller's, and outside the budget.
impl<T: Scalar> Factor<T> {
    /// The variables, counted from 0, in the order in which they were finally eliminated. Column k of P is the unit
    /// vector of the k-th.
    ///
    /// # Errors
    /// A storage error.
    pub fn pivot_order(&self) -> Result<Vec<usize>> {
        let pivots = self.together(|| self.lock()?[0].pivots::<T::Double>(&self.setup))?;
        let order = &self.setup.structure().order;
        collected(pivots.columns().iter().map(|&column| order[column as usize] as usize))
    }

    /// The diagonal of S, for each variable. [`Scaling::Given`](crate::Scaling::Given) takes it back.
    ///
    /// # Errors
    /// A budget error if the system has no memory for it.
    pub fn scaling(&self) -> Result<Vec<f64>> {
        self.lock().and_then(|_| self.setup.user_scale())
    }

    /// D.
    ///
    /// # Errors
    /// A storage error.
    pub fn d(&self) -> Result<BlockDiagonal<T>> {
        let pivots = self.together(|| self.lock()?[0].pivots::<T::Double>(&self.setup))?;
        let d = pivots.d::<T::Double>().iter();
        let diagonal = d.clone().map(|pivot| pivot.diagonal.convert());
        let below = d.map(|pivot| pivot.below.convert());
        Ok(BlockDiagonal { diagonal: collected(diagonal)?, below: collected(below)? })
    }

    /// Replaces D for all later solves, as modified Newton methods do. Its blocks may lie elsewhere than the old ones.
    /// The inertia, the rank and the determinant are then those of the new product.
    ///
    /// # Errors
    /// An input error, which changes nothing, if it has another order, is not finite, has 2×2 blocks that overlap or are
    /// singular, or should be Hermitian and is not; and a storage error.
    pub fn set_d(&mut self, d: &BlockDiagonal<T>) -> Result<()> {
        let n = self.report.n;
        let hermitian = self.setup.hermitian;
        let BlockDiagonal { diagonal, below } = d;
        if (diagonal.len(), below.len()) != (n, n) {
            return Err(Error::input(format!(
                "D needs {n} entries on its diagonal and {n} below, the last of them zero"
            )));
        }
        let pivot = |k: usize| Pivot::<T::Double> { diagonal: diagonal[k].convert(), below: below[k].convert() };
        for k in 0..n {
            let problem = match pivot(k) {
                Pivot { diagonal, below } if !diagonal.all_finite() || !below.all_finite() => "is not finite",
                Pivot { diagonal, .. } if hermitian && diagonal.parts().1 != 0.0 => {
                    "has a diagonal entry that is not real"
                }
                single if !single.starts_pair() => continue,
                _ if k + 1 == n || pivot(k + 1).starts_pair() => {
                    "starts a 2×2 block that overlaps the next, or passes the end"
                }
                first
                    if Pair::new(first.diagonal, first.below, pivot(k + 1).diagonal, hermitian)
                        .determinant
                        .magnitude()
                        == 0.0 =>
                {
                    "starts a singular 2×2 block"
                }
                _ => continue,
            };
            return Err(Error::input(format!("column {k} of D (counting from 0) {problem}")));
        }
        self.together(|| self.lock()?[0].replace_d(&self.setup, (0..n).map(pivot)))?;
        self.report.follow_d(&self.setup, &locked(&self.factors)[0]);
        Ok(())
    }

    /// Shows `visit` the row, the column and the value of each entry of L that is not zero, its unit diagonal included.
    /// They count from 0 in the final pivot order. `visit` must not call this factor. Among ranks, rank 0 alone is shown them.
    ///
    /// # Errors
    /// A storage error.
    pub fn visit_l(&self, mut visit: impl FnMut(usize, usize, T)) -> Result<()> {
        self.together(|| {
            self.try_visit_l(|i, j, value| {
                visit(i, j, value);
                Ok(())
            })
        })
    }

    /// Writes four Matrix Market files into `folder`, which is made if need be, inside the budget: `L.mtx` and `D.mtx` by
    /// coordinates, and the columns `P.mtx`, with the pivot order counted from 1, and `S.mtx`.
    ///
    /// # Errors
    /// A storage error.
    pub fn export(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.together(|| self.write_files(folder.as_ref()))
    }

    fn write_files(&self, folder: &Path) -> Result<()> {
        let n = self.report.n;
        let mut entries = 0;
        self.visit_l(|_, _, _| entries += 1)?;
        if self.setup.ranks().rank() > 0 {
            return self
                .try_visit_l(|_, _, _| Ok(()))
                .and_then(|()| self.lock()?[0].pivots::<T::Double>(&self.setup).map(drop));
        }
        std::fs::create_dir_all(folder)
            .map_err(|cause| Error::storage(format!("cannot make {}: {cause}", folder.display())))?;
        let mut l = CoordinateWriter::create::<T>(&folder.join("L.mtx"), n, entries, None)?;
        self.try_visit_l(|i, j, value| l.entry(i, j, value))?;
        l.finish()?;

        let factors = self.lock()?;
        let pivots = factors[0].pivots::<T::Double>(&self.setup)?;
        let order = &self.setup.structure().order;
        let pairs = pivots.d::<T::Double>().iter().filter(|pivot| pivot.starts_pair()).count();
        let mut d = CoordinateWriter::create::<T>(&folder.join("D.mtx"), n, n + pairs, Some(self.setup.hermitian))?;
        for (k, pivot) in pivots.d::<T::Double>().iter().enumerate() {
            d.entry(k, k, pivot.diagonal.convert::<T>())?;
            pivot.starts_pair().then(|| d.entry(k + 1, k, pivot.below.convert::<T>())).transpose()?;
        }
        d.finish()?;
        write_column(
            &folder.join("P.mtx"),
            pivots.columns().iter().map(|&column| f64::from(order[column as usize] + 1)),
        )?;
        drop(pivots);
        let _lease = self.setup.budget.lease(size_of_val(&self.setup.scale[..]))?;
        write_column(&folder.join("S.mtx"), self.setup.user_scale()?.into_iter())
    }

    fn try_visit_l(&self, mut visit: impl FnMut(usize, usize, T) -> Result<()>) -> Result<()> {
        /// A row that no entry has.
        const END: usize = usize::MAX;
        let ranks = self.setup.ranks();
        let factorization = &self.lock()?[0];
        let pivots = &factorization.pivots::<T::Double>(&self.setup)?;
        if ranks.rank() > 0 {
            return ranks.send(0, Topic::Values, |out| {
                self.visit_own_l(factorization, pivots, |i, j, value| {
                    out.values(&[i, j]).and_then(|()| out.values(&[value]))
                })?;
                out.put(&END)
            });
        }
        self.visit_own_l(factorization, pivots, &mut visit)?;
        ranks.all().skip(1).try_for_each(|from| {
            ranks.receive(from, Topic::Values, |input| {
                while let i @ ..END = input.get::<usize>()? {
                    let j = input.get()?;
                    let mut value = [T::zero()];
                    input.fill(&mut value)?;
                    visit(i, j, value[0])?;
                }
                Ok(())
            })
        })
    }

    fn visit_own_l(
        &self,
        factorization: &Factorization,
        pivots: &Pivots,
        mut visit: impl FnMut(usize, usize, T) -> Result<()>,
    ) -> Result<()> {
        let structure = self.setup.structure();
        let source = &mut **factorization.source();
        let batch_bytes = source.room_to_stream(0)?;
        let tiling = Tiling::new(self.setup.options.block_width);
        let place = |label: u32| pivots.places()[label as usize] as usize;
        source.scan(Direction::Forward, batch_bytes, |resident| {
            for item in resident.items {
                let view = resident.view(structure, item);
                if !view.is_sound::<T::Double>(structure, &tiling) {
                    return Err(Factorization::damage());
                }
                let first = place(view.pivots()[0]);
                let mut visit_entry = |label: u32, k: usize, value: T::Double| match value.convert::<T>() {
                    value if value.is_zero() => Ok(()),
                    value => visit(place(label), first + k, value),
                };
                for (row, &label) in view.pivots().iter().enumerate() {
                    (0..row).try_for_each(|k| visit_entry(label, k, view.triangle().at(triangle(row) + k)))?;
                    visit_entry(label, row, Field::from_f64(1.0))?;
                }
                for tile in [view.loose_tile(0..view.loose().len())].into_iter().chain(view.tiles(0..view.below.len()))
                {
                    for (row, &label) in tile.rows.iter().enumerate() {
                        (0..view.depth())
                            .try_for_each(|k| visit_entry(label, k, tile.entries.at(row, k, view.depth())))?;
                    }
                }
            }
            Ok(())
        })
    }
}

fn write_column(path: &Path, mut values: impl ExactSizeIterator<Item = f64>) -> Result<()> {
    let mut writer = ColumnWriter::new(path.into(), values.len(), None)?;
    values.try_for_each(|value| writer.write(&[value]))?;
    writer.finish()
}
