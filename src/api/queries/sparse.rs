//! Solves that need only some paths of the tree.

use super::within;
use crate::analysis::inverse;
use crate::api::factor::Factor;
use crate::error::{Error, Result};
use crate::factor::Factorization;
use crate::resources::fallible::{collected, filled};
use crate::scalar::{Field, Scalar};
use crate::solve::columns::{Columns, InPlace};
use crate::solve::panel::Panel;
use crate::solve::sweep::{Pieces, Route};
use crate::solve::vectors::Vector;

impl<T: Scalar> Factor<T> {
    /// A plain solve for `columns` right-hand sides that are zero but for `entries`, given as `(row, column, value)`.
    /// It returns the solutions end to end: only the `wanted` rows of each, or else all.
    ///
    /// Only the blocks between those rows and the root are read. The result, and a copy of both lists, are outside the
    /// budget.
    ///
    /// ```
    /// let a = oocldl::SymmetricMatrix::from_triplets(3, [(0, 0, 1.0), (1, 1, 2.0), (2, 2, 4.0)])?;
    /// let solver = oocldl::Solver::new(a, &oocldl::Options::new())?;
    /// // One entry of the inverse.
    /// assert_eq!(solver.factor().solve_sparse(1, &[(2, 0, 1.0)], Some(&[2]))?, [0.25]);
    /// # Ok::<(), oocldl::Error>(())
    /// ```
    ///
    /// # Errors
    /// An input error for an index out of range or a value that is not finite, and the others of
    /// [`solve_in_place`](Self::solve_in_place).
    pub fn solve_sparse(
        &self,
        columns: usize,
        entries: &[(usize, usize, T)],
        wanted: Option<&[usize]>,
    ) -> Result<Vec<T>> {
        self.together(|| {
            self.setup.fixed.refuse("a sparse solve")?;
            let n = self.report.n;
            let factors = &self.lock()?;
            let order = &self.setup.structure().order;
            if let Some((i, j, _)) =
                entries.iter().find(|&&(i, j, value)| i >= n || j >= columns || !value.all_finite())
            {
                let problem = format!("is not finite, or lies outside {n} × {columns}: indices count from 0");
                return Err(Error::input(format!("entry ({i}, {j}) of the right-hand sides {problem}")));
            }
            if let Some(row) = wanted.into_iter().flatten().find(|&&row| row >= n) {
                return Err(Error::input(format!(
                    "row {row} is wanted of a matrix of order {n}: indices count from 0"
                )));
            }
            factors[0].source().make_room(size_of_val(&order[..]))?;
            let lease = self.setup.budget.lease(size_of_val(&order[..]))?;
            let position = inverse(order)?;
            let mut entries = collected(entries.iter().map(|&(i, j, value)| (position[i], j, value.convert())))?;
            let mut wanted = wanted
                .map(|rows| collected(rows.iter().enumerate().map(|(k, &row)| (position[row], k))))
                .transpose()?;
            drop((lease, position));
            entries.sort_by_key(|entry| entry.0);
            wanted.iter_mut().for_each(|wanted| wanted.sort_unstable());

            let length = wanted.as_ref().map_or(n, Vec::len);
            let mut x = filled(length.saturating_mul(columns), T::zero())?;
            let mut sparse = Sparse {
                b: SparseColumns { entries, count: columns },
                wanted,
                out: InPlace { values: &mut x, n: length },
            };
            self.stream(factors, &mut sparse)?;
            sparse.out.check_finite().map(|()| x)
        })
    }
}

/// Right-hand sides as `(row, column, value)`, by ascending rows in the order of the analysis.
pub struct SparseColumns<W, C> {
    pub entries: Vec<(u32, C, W)>,
    pub count: usize,
}

impl<W: Field, C: Copy + TryInto<usize>> SparseColumns<W, C> {
    /// The place of an entry's column in the panel, if it is there.
    fn offset(panel: &std::ops::Range<usize>, column: C) -> Option<usize> {
        column.try_into().ok().filter(|column| panel.contains(column)).map(|column| column - panel.start)
    }

    pub fn load(&self, panel: &mut Panel<W>, factors: &[Factorization]) -> Result<Vector> {
        panel.provide(factors, 1, 0)?;
        let scale = &panel.setup.scale;
        let columns = &panel.columns;
        let b = panel.vectors.zeros();
        panel.vectors.update(&b, [], |rows, chunk, []| {
            for &(row, column, value) in within(&self.entries, &rows, |entry| entry.0) {
                if let Some(offset) = Self::offset(columns, column) {
                    chunk[(row as usize - rows.start) * columns.len() + offset] += value.times(scale[row as usize]);
                }
            }
        })?;
        Ok(b)
    }

    /// A pass that comes back through the `backward` pieces.
    pub fn pass(
        &self,
        panel: &mut Panel<W>,
        factorization: &Factorization,
        x: &Vector,
        backward: Pieces,
    ) -> Result<()> {
        let entries = self.entries.iter().filter(|entry| Self::offset(&panel.columns, entry.1).is_some());
        let forward = Pieces::above(panel.setup, factorization, entries.map(|entry| entry.0));
        panel.sweep(factorization, x, &Route { forward, divides: true, backward })
    }
}

struct Sparse<'a, T, W> {
    b: SparseColumns<W, usize>,
    /// Ascending rows, each with its place in the result.
    wanted: Option<Vec<(u32, usize)>>,
    out: InPlace<'a, T>,
}

impl<T: Field, W: Field> Columns<W> for Sparse<'_, T, W> {
    fn count(&self) -> usize {
        self.b.count
    }

    fn load(&mut self, panel: &mut Panel<W>, factors: &[Factorization]) -> Result<Vector> {
        self.b.load(panel, factors)
    }

    fn first_pass(&mut self, panel: &mut Panel<W>, factorization: &Factorization, x: &Vector) -> Result<()> {
        let rows = self.wanted.as_ref().map(|wanted| wanted.iter().map(|&(row, _)| row));
        let backward = rows.map_or(Pieces::All, |rows| Pieces::above(panel.setup, factorization, rows));
        self.b.pass(panel, factorization, x, backward)
    }

    fn deliver(&mut self, panel: &mut Panel<W>, factors: &[Factorization], x: &Vector) -> Result<()> {
        let Some(wanted) = &self.wanted else { return self.out.deliver(panel, factors, x) };
        let scale = &panel.setup.scale;
        let columns = &panel.columns;
        panel.vectors.inspect([x], |rows, [chunk]| {
            for &(row, place) in within(wanted, &rows, |wanted| wanted.0) {
                for (column, value) in columns.clone().zip(&chunk[(row as usize - rows.start) * columns.len()..]) {
                    self.out.values[column * wanted.len() + place] = value.times(scale[row as usize]).convert();
                }
            }
        })
    }
}
