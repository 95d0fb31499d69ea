//! Solves with one part of a factor.

use crate::api::dense::{Dense, checked};
use crate::api::factor::Factor;
use crate::error::Result;
use crate::factor::{Factorization, Pivots};
use crate::scalar::{Field, Scalar};
use crate::solve::columns::{Columns, InPlace};
use crate::solve::panel::Panel;
use crate::solve::sweep::{Route, divide};
use crate::solve::vectors::Vector;

/// A part of A = G·D·Gᴴ, where G = S⁻¹·P·L. For a complex symmetric matrix, read Gᵀ.
///
/// Vectors between two parts are in the final pivot order, as L and D are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Part {
    /// G.
    Lower,
    /// D; the inverse of a zero pivot is zero.
    Diagonal,
    /// Gᴴ.
    Upper,
    /// D·Gᴴ.
    DiagonalUpper,
}

impl<T: Scalar> Factor<T> {
    /// Replaces right-hand sides by their solutions with one part of the factor. `Lower`, `Diagonal` and `Upper` in
    /// turn make a whole solve.
    ///
    /// ```
    /// use oocldl::{Options, Part, Solver, SymmetricMatrix};
    ///
    /// let a = SymmetricMatrix::from_triplets(2, [(0, 0, 4.0), (1, 0, 2.0), (1, 1, -3.0)])?;
    /// let factor = Solver::new(a, &Options::new())?.into_factor();
    /// let mut x = [6.0, -1.0];
    /// factor.solve_part(Part::Lower, &mut x)?;
    /// factor.solve_part(Part::DiagonalUpper, &mut x)?;
    /// assert_eq!(x, [1.0, 1.0]);
    /// # Ok::<(), oocldl::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of [`solve_in_place`](Self::solve_in_place).
    pub fn solve_part(&self, part: Part, b: &mut (impl Dense<T> + ?Sized)) -> Result<()> {
        self.together(|| {
            self.setup.fixed.refuse("a partial solve")?;
            let n = self.report.n;
            let factors = &self.lock()?;
            let whole = InPlace { values: checked(b, n)?, n };
            let pivots = &*factors[0].pivots::<T::Double>(&self.setup)?;
            let mut columns = Partial { whole, part, pivots };
            self.stream(factors, &mut columns).and_then(|()| columns.whole.check_finite())
        })
    }
}

struct Partial<'a, T> {
    whole: InPlace<'a, T>,
    part: Part,
    pivots: &'a Pivots,
}

fn pivots_place(pivots: &Pivots) -> impl Fn(usize) -> (usize, f64) {
    let places = pivots.places();
    move |row| (places[row] as usize, 1.0)
}

impl<T: Field, W: Field> Columns<W> for Partial<'_, T> {
    fn count(&self) -> usize {
        Columns::<W>::count(&self.whole)
    }

    fn load(&mut self, panel: &mut Panel<W>, factors: &[Factorization]) -> Result<Vector> {
        match self.part {
            Part::Lower => self.whole.load(panel, factors),
            _ => self.whole.import(panel, factors, pivots_place(self.pivots)),
        }
    }

    fn first_pass(&mut self, panel: &mut Panel<W>, factorization: &Factorization, x: &Vector) -> Result<()> {
        match self.part {
            Part::Lower => panel.sweep(factorization, x, &Route::LOWER),
            Part::Diagonal => divide(&mut panel.vectors, x, self.pivots, panel.setup.hermitian),
            Part::Upper => panel.sweep(factorization, x, &Route::UPPER),
            Part::DiagonalUpper => panel.sweep(factorization, x, &Route::DIAGONAL_UPPER),
        }
    }

    fn deliver(&mut self, panel: &mut Panel<W>, factors: &[Factorization], x: &Vector) -> Result<()> {
        match self.part {
            Part::Lower | Part::Diagonal => self.whole.export(panel, x, pivots_place(self.pivots)),
            Part::Upper | Part::DiagonalUpper => self.whole.deliver(panel, factors, x),
        }
    }
}
