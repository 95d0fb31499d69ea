//! Why a call failed, as an exit code and as JSON.

use super::sizes::show_size;
use oocldl::{ErrorKind, Stage};
use serde_json::{Value, json};

pub type Outcome<T = ()> = Result<T, Failure>;

/// An error of the library or of the command itself.
#[derive(Debug)]
pub struct Failure {
    kind: ErrorKind,
    pub message: String,
    /// For a budget that was refused, the stage and a figure that gets through it.
    pub minimum: Option<(Stage, usize)>,
}

impl From<oocldl::Error> for Failure {
    fn from(error: oocldl::Error) -> Self {
        Self { kind: error.kind(), message: error.to_string(), minimum: error.stage().zip(error.minimum_memory()) }
    }
}

impl Failure {
    pub fn usage(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Usage, message: message.into(), minimum: None }
    }

    pub fn input(message: String) -> Self {
        Self { kind: ErrorKind::Input, message, minimum: None }
    }

    pub fn storage(message: String) -> Self {
        Self { kind: ErrorKind::Storage, message, minimum: None }
    }

    /// `budget` bytes are too few to read both A and M, and `minimum` are enough.
    pub fn pencil_budget(budget: usize, minimum: usize) -> Self {
        let (budget, needed) = (show_size(budget as u64), show_size(minimum as u64));
        let message = format!(
            "a memory budget of {budget} is too small even to read and analyse both matrices: raise the budget. \
             {needed} is sure to get through the analysis, though less may do"
        );
        Self { kind: ErrorKind::Budget, message, minimum: Some((Stage::Analyse, minimum)) }
    }

    pub fn exit_code(&self) -> u8 {
        self.class().0
    }

    pub fn to_json(&self) -> Value {
        let mut error = json!({"kind": self.class().1, "message": self.message});
        if let Some((stage, minimum)) = self.minimum {
            error["minimum_memory"] = minimum.into();
            error["stage"] = stage_name(stage).into();
        }
        error
    }

    fn class(&self) -> (u8, &'static str) {
        match self.kind {
            ErrorKind::Usage => (2, "usage"),
            ErrorKind::Input => (3, "input"),
            ErrorKind::Budget => (4, "budget"),
            ErrorKind::Storage => (5, "storage"),
            ErrorKind::Numerical => (6, "numerical"),
            ErrorKind::Cancelled => (128 + super::interrupt::signal().unwrap_or(2), "cancelled"),
            _ => (1, "other"),
        }
    }
}

pub fn stage_name(stage: Stage) -> &'static str {
    match stage {
        Stage::Analyse => "analyse",
        Stage::Factor => "factor",
        Stage::Solve => "solve",
        _ => "other",
    }
}
