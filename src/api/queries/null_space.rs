//! The null space. If pivot k is zero, then A·z = 0 for z = S·P·L⁻ᴴ·e_k.

use crate::api::factor::Factor;
use crate::error::{Error, Result};
use crate::factor::Factorization;
use crate::io::{ColumnWriter, Destination};
use crate::scalar::{Field, Scalar};
use crate::solve::columns::{Columns, write_columns};
use crate::solve::panel::Panel;
use crate::solve::sweep::Route;
use crate::solve::vectors::Vector;

impl<T: Scalar> Factor<T> {
    /// Gives a basis of the null space, n × (n − rank). Each column has a 1 for the variable of one zero pivot, and 0 for
    /// those of the others; they are not orthogonal.
    ///
    /// ```
    /// let spring = oocldl::SymmetricMatrix::from_triplets(2, [(0, 0, 3.0), (1, 0, -3.0), (1, 1, 3.0)])?;
    /// let mut basis = Vec::new();
    /// oocldl::Solver::new(spring, &oocldl::Options::new())?.factor().null_space(&mut basis)?;
    /// assert_eq!(basis, [1.0, 1.0]);
    /// # Ok::<(), oocldl::Error>(())
    /// ```
    ///
    /// # Errors
    /// A storage error, which leaves a file as it was, and a numerical error if compression may have hidden zero pivots.
    pub fn null_space<'a>(&self, destination: impl Into<Destination<'a, T>>) -> Result<()> {
        self.together(|| {
            let factors = &self.lock()?;
            if self.report.compression.as_ref().is_some_and(|compression| !compression.contracts) {
                return Err(Error::numerical(
                    "compression may have hidden the null space: factor the matrix without it",
                ));
            }
            let mut rows = Vec::new();
            if factors[0].tally.zero > 0 {
                rows.extend(factors[0].pivots::<T::Double>(&self.setup)?.zero_rows::<T::Double>());
            }
            factors[0].source().make_room(size_of_val(&rows[..]))?;
            let _lease = self.setup.budget.lease(size_of_val(&rows[..]))?;
            let mut basis = Basis {
                writer: ColumnWriter::on_rank(
                    self.setup.ranks().rank(),
                    destination.into(),
                    self.report.n,
                    Some(rows.len()),
                )?,
                rows,
            };
            self.stream(factors, &mut basis)?;
            basis.writer.finish()
        })
    }
}

struct Basis<'a, T> {
    /// Those of the zero pivots.
    rows: Vec<u32>,
    writer: ColumnWriter<'a, T>,
}

impl<T: Field, W: Field> Columns<W> for Basis<'_, T> {
    fn count(&self) -> usize {
        self.rows.len()
    }

    fn load(&mut self, panel: &mut Panel<W>, factors: &[Factorization]) -> Result<Vector> {
        let scale = &panel.setup.scale;
        panel.unit_columns(factors, &self.rows[panel.columns.clone()], |row| scale[row].recip())
    }

    fn first_pass(&mut self, panel: &mut Panel<W>, factorization: &Factorization, x: &Vector) -> Result<()> {
        panel.sweep(factorization, x, &Route::UPPER)
    }

    fn deliver(&mut self, panel: &mut Panel<W>, factors: &[Factorization], x: &Vector) -> Result<()> {
        write_columns(panel, factors, x, &mut self.writer)
    }
}
