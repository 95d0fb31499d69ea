//! The one error type.

/// The result of every call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The class of an [`Error`]; the command has an exit code for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A wrong call, such as an option out of range.
    Usage,
    /// Data that is missing, malformed, not symmetric, not finite, or past a stated limit.
    Input,
    /// Too little memory.
    Budget,
    /// No such folder, a full disk, an I/O error or a wrong checksum.
    Storage,
    /// A tolerance that was missed, or a claim about the matrix that proved false.
    Numerical,
    /// The progress callback asked to stop.
    Cancelled,
}

/// A step of the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Reading, ordering and forecasting.
    Analyse,
    /// The numerical factorization.
    Factor,
    /// Sweeps and refinement.
    Solve,
    /// Selected inversion.
    Inverse,
}

/// What went wrong. Its text names the cause and, where there is one, the remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    minimum: Option<(Stage, usize)>,
    pub(crate) origin: Origin,
}

/// What the ranks of a job need to know of an error beside its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    Here,
    AnotherRank,
    /// It is no failure: a run of the factorization has passed its limits, and all ranks are to start the next.
    GivingUp,
}

impl Error {
    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// For a budget that was refused, one in bytes that will do.
    ///
    /// If [`stage`](Self::stage) is [`Stage::Analyse`], it only gets through the analysis.
    pub fn minimum_memory(&self) -> Option<usize> {
        self.minimum.map(|(_, bytes)| bytes)
    }

    /// For a budget that was refused, the stage that it was too small for.
    pub fn stage(&self) -> Option<Stage> {
        self.minimum.map(|(stage, _)| stage)
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), minimum: None, origin: Origin::Here }
    }

    pub(crate) fn with_minimum(self, minimum: Option<(Stage, usize)>) -> Self {
        Self { minimum, ..self }
    }

    pub(crate) fn giving_up() -> Self {
        Self { origin: Origin::GivingUp, ..Self::numerical("the delayed pivots are too many to count") }
    }

    /// As the other ranks report it. What is wrong with the matrix is the same whoever finds it.
    pub(crate) fn of_rank(mut self, rank: usize) -> Self {
        if self.origin == Origin::Here {
            self.origin = Origin::AnotherRank;
            if !matches!(self.kind, ErrorKind::Numerical | ErrorKind::Cancelled) {
                self.message.insert_str(0, &format!("on rank {rank}: "));
            }
        }
        self
    }

    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn storage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Storage, message)
    }

    pub(crate) fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "the work was cancelled")
    }

    pub(crate) fn numerical(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Numerical, message)
    }

    /// `budget` bytes are too few for `stage`, and `minimum` are enough.
    pub(crate) fn budget(stage: Stage, budget: usize, minimum: usize) -> Self {
        const MIB: usize = 1 << 20;
        let enough = minimum.div_ceil(MIB);
        let shortfall = match stage {
            // Only the size of the matrix may be known yet, so the figure is a bound and not the least.
            Stage::Analyse => format!(
                "even to read and analyse this matrix: raise the budget. {enough} MiB is sure to get through the \
                 analysis, which then states the least for a whole solve; that may be less"
            ),
            Stage::Factor => format!("to factor this matrix, which needs {enough} MiB: raise the budget"),
            Stage::Solve => format!("to solve with this factor, which needs {enough} MiB: raise the budget"),
            Stage::Inverse => format!("for these entries of the inverse; {enough} MiB will do: raise the budget"),
        };
        let message = format!("a memory budget of {:.1} MiB is too small {shortfall}", budget as f64 / MIB as f64);
        Self::new(ErrorKind::Budget, message).with_minimum(Some((stage, minimum)))
    }

    /// The system refused memory that the budget allowed.
    pub(crate) fn allocation(bytes: usize) -> Self {
        let message = format!("the system refused {bytes} bytes of memory: lower the budget to what is really free");
        Self::new(ErrorKind::Budget, message)
    }
}
