//! Factoring and solving in one call. The forward sweep takes each piece as it is made, so the factor is read once less.

use super::analysis::Analysis;
use super::dense::{Dense, checked};
use super::factor::Factor;
use super::solver::Solver;
use crate::analysis::Structure;
use crate::error::Result;
use crate::factor::{Attempt, Batch, Factorization, Observers, PieceConsumer, Setup};
use crate::matrix::SymmetricMatrix;
use crate::options::Options;
use crate::resources::{Budget, Buffer, Lease, locked};
use crate::scalar::{Field, Scalar};
use crate::solve::columns::{Columns, InPlace};
use crate::solve::fixed::Lifted;
use crate::solve::panel::{MOST_COLUMNS, Panel};
use crate::solve::sweep::{self, Route, Shape};
use crate::solve::vectors::Vector;
use std::sync::Mutex;

impl Analysis {
    /// [`factor`](Self::factor) and then [`Factor::solve_in_place`], with the same bits. If the right-hand sides fit a
    /// quarter of the free budget, the forward sweep runs with the factorization.
    ///
    /// # Errors
    /// Those of the two calls.
    pub fn factor_solve<T: Scalar>(
        &self,
        matrix: &SymmetricMatrix<T>,
        b: &mut (impl Dense<T> + ?Sized),
        options: &Options,
    ) -> Result<Factor<T>> {
        options.ranks.together(|| {
            let n = matrix.n();
            let values = checked(b, matrix.n())?;
            let consumer = ForwardSweep { b: values, swept: Mutex::default() };
            let is_fused = matrix.fixed.is_empty();
            let factor = self.factor_with(
                matrix,
                &options.resolved::<T>()?,
                Observers { consumer: is_fused.then_some(&consumer), ..Observers::default() },
            )?;
            let mut columns = PartlySolved { swept: consumer.into_swept(), whole: InPlace { values, n } };
            factor.stream(&factor.lock()?, &mut Lifted(&mut columns))?;
            columns.whole.check_finite().map(|()| factor)
        })
    }
}

impl<T: Scalar> Solver<T> {
    /// [`new`](Self::new) and then [`solve_in_place`](Self::solve_in_place), with the same bits. If the right-hand sides
    /// fit a quarter of the free budget, the first forward sweep runs with the factorization.
    ///
    /// ```
    /// let a = oocldl::SymmetricMatrix::from_triplets(2, [(1, 0, 2.0)])?;
    /// let mut x = [2.0, 4.0];
    /// oocldl::Solver::factor_solve(a, &mut x, &oocldl::Options::new())?;
    /// assert_eq!(x, [2.0, 1.0]);
    /// # Ok::<(), oocldl::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of the two calls.
    pub fn factor_solve(
        matrix: SymmetricMatrix<T>,
        b: &mut (impl Dense<T> + ?Sized),
        options: &Options,
    ) -> Result<Self> {
        options.ranks.together(|| {
            let n = matrix.n();
            let values = checked(b, matrix.n())?;
            let options = &options.resolved::<T>()?;
            let consumer = ForwardSweep { b: values, swept: Mutex::default() };
            let is_fused = matrix.fixed.is_empty();
            let mut solver = Self::analyse_and_factor(
                matrix,
                options,
                &options.disk(),
                Observers { consumer: is_fused.then_some(&consumer), ..Observers::default() },
            )?;
            let mut columns = PartlySolved { swept: consumer.into_swept(), whole: InPlace { values, n } };
            solver.climb(&mut columns)?;
            columns.whole.check_finite().map(|()| solver)
        })
    }
}

/// All right-hand sides by rows, on their way through the pieces of one run.
struct SweptColumns {
    x: Buffer,
    attempt: Attempt,
    shape: Shape,
    _scratch: Lease,
}

struct ForwardSweep<'a, T> {
    b: &'a [T],
    swept: Mutex<Option<SweptColumns>>,
}

impl<T> ForwardSweep<'_, T> {
    fn into_swept(self) -> Option<SweptColumns> {
        locked(&self.swept).take()
    }
}

impl<T: Field> PieceConsumer for ForwardSweep<'_, T> {
    fn begin(&self, setup: &Setup, attempt: Attempt) -> Result<()> {
        self.abandon();
        let order = &setup.structure().order;
        let free = setup.budget.available();
        let width = self.b.len().checked_div(order.len()).unwrap_or(0);
        let depth = Structure::window(setup.options.block_width).min(order.len());
        let shape = Shape::for_attempt(attempt, depth, width);
        let bytes = self.b.len() * size_of::<T::Double>();
        let cost = Budget::cost(bytes) + shape.bytes::<T::Double>(setup);
        if !(1..=MOST_COLUMNS).contains(&width) || cost > (free / 4).min(free.saturating_sub(setup.footprint.least)) {
            return Ok(());
        }
        let mut x = setup.budget.buffer(bytes)?;
        for (row, (&variable, &scale)) in x.values_mut().chunks_exact_mut(width).zip(order.iter().zip(&setup.scale)) {
            let values = self.b[variable as usize..].iter().step_by(order.len());
            row.iter_mut().zip(values).for_each(|(to, value)| *to = value.convert::<T::Double>().times(scale));
        }
        *locked(&self.swept) =
            Some(SweptColumns { x, attempt, shape, _scratch: setup.budget.lease(shape.bytes::<T::Double>(setup))? });
        Ok(())
    }

    fn take(&self, setup: &Setup, batch: &Batch) {
        if let Some(SweptColumns { x, shape, .. }) = &mut *locked(&self.swept) {
            let depth = batch.items.iter().map(|item| item.piece.pivots as usize).max().unwrap_or(0);
            sweep::forward_batch::<T::Double>(setup, batch, x.values_mut(), Shape { depth, ..*shape });
        }
    }

    fn abandon(&self) {
        *locked(&self.swept) = None;
    }
}

/// Columns that may have been through the forward sweep already.
struct PartlySolved<'a, T> {
    swept: Option<SweptColumns>,
    whole: InPlace<'a, T>,
}

impl<T: Field, W: Field> Columns<W> for PartlySolved<'_, T> {
    fn count(&self) -> usize {
        Columns::<W>::count(&self.whole)
    }

    fn load(&mut self, panel: &mut Panel<W>, factors: &[Factorization]) -> Result<Vector> {
        self.whole.load(panel, factors)
    }

    fn first_pass(&mut self, panel: &mut Panel<W>, factorization: &Factorization, x: &Vector) -> Result<()> {
        // An approximate factor may have been replaced since.
        let Some(swept) = self.swept.as_ref().filter(|swept| swept.attempt == factorization.attempt) else {
            return panel.pass(factorization, x);
        };
        let columns = panel.columns.clone();
        let width = swept.shape.width;
        panel.vectors.update(x, [], |rows, chunk, []| {
            let swept = swept.x.values::<W>()[rows.start * width..].chunks_exact(width);
            chunk
                .chunks_exact_mut(columns.len())
                .zip(swept)
                .for_each(|(to, row)| to.copy_from_slice(&row[columns.clone()]));
        })?;
        panel.sweep(factorization, x, &Route::DIAGONAL_UPPER)
    }

    fn deliver(&mut self, panel: &mut Panel<W>, factors: &[Factorization], x: &Vector) -> Result<()> {
        self.whole.deliver(panel, factors, x)
    }
}
