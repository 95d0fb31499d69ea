//! What a solve tells the user.

/// A step of the accuracy ladder. Each is tried only if those before it miss the tolerance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Rung {
    /// One plain solve.
    #[default]
    Solve,
    /// Iterative refinement.
    Refinement,
    /// Flexible GMRES, with the factor as preconditioner.
    Fgmres,
    /// A more careful factorization, and the other rungs again.
    Refactorization,
}

impl Rung {
    /// Its name in reports.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Solve => "solve",
            Self::Refinement => "refinement",
            Self::Fgmres => "fgmres",
            Self::Refactorization => "refactorization",
        }
    }
}

/// How one right-hand side fared.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ColumnReport {
    /// ‖b − Ax‖∞ / (‖A‖∞‖x‖∞ + ‖b‖∞).
    pub backward_error: f64,
    /// The error by which it was judged: the largest of that one and of the same for A equilibrated, or else the
    /// componentwise one or the user's. If the residual is comparable to b, it is at least their ratio.
    pub error: f64,
    /// Whether that is within the tolerance.
    pub converged: bool,
    /// The largest |b − Ax|ᵢ / (|A||x| + |b|)ᵢ, if [`Options::error_bounds`](crate::Options::error_bounds) asks for it.
    pub componentwise_backward_error: Option<f64>,
    /// Likewise, a bound on ‖x − x_true‖∞ / ‖x‖∞. It rests on an estimate of a norm, and is infinite if A is singular.
    pub forward_error_bound: Option<f64>,
    /// The highest rung that was tried.
    pub rung: Rung,
    /// Steps of iterative refinement, with all factors together.
    pub refinement_steps: usize,
    /// Iterations of FGMRES, with all factors together.
    pub fgmres_iterations: usize,
}

/// The accuracy and the cost of a solve.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SolveReport {
    /// One for each right-hand side.
    pub columns: Vec<ColumnReport>,
    /// The worst column's error after the first pass, and after each step of refinement or cycle of FGMRES.
    pub history: Vec<f64>,
    /// Passes over a factor; forward and backward count as one.
    pub passes: usize,
    /// The time of reading right-hand sides from a file and writing solutions to one.
    pub file_seconds: f64,
    /// The time of the first pass.
    pub solve_seconds: f64,
    /// The time of all after it, new factorizations aside.
    pub refine_seconds: f64,
}

impl SolveReport {
    /// The backward error of the worst column.
    pub fn backward_error(&self) -> f64 {
        self.columns.iter().map(|column| column.backward_error).fold(0.0, f64::max)
    }

    /// The highest rung that any column tried.
    pub fn rung(&self) -> Rung {
        self.columns.iter().map(|column| column.rung).max().unwrap_or_default()
    }
}
