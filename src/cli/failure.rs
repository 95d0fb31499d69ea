//! Why a call failed, as an exit code and as JSON.

use super::sizes::show_size;
use oocldl::{ErrorKind, Stage};
use serde::{Serialize, Serializer};

pub type Outcome<T = ()> = Result<T, Failure>;

/// An error of the library or of the command itself.
#[derive(Clone, Debug)]
pub struct Failure {
    kind: ErrorKind,
    pub message: String,
    /// For a budget that was refused.
    pub minimum: Option<Minimum>,
}

/// A budget that gets through a stage.
#[derive(Clone, Copy, Debug)]
pub struct Minimum {
    pub stage: Stage,
    pub bytes: usize,
}

impl From<oocldl::Error> for Failure {
    fn from(error: oocldl::Error) -> Self {
        let minimum = error.stage().zip(error.minimum_memory()).map(|(stage, bytes)| Minimum { stage, bytes });
        Self { kind: error.kind(), message: error.to_string(), minimum }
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
        let budget = show_size(budget as u64);
        let needed = show_size(minimum as u64);
        let message = format!(
            "a memory budget of {budget} is too small even to read and analyse both matrices: raise the budget. \
             {needed} is sure to get through the analysis, though less may do"
        );
        Self { kind: ErrorKind::Budget, message, minimum: Some(Minimum { stage: Stage::Analyse, bytes: minimum }) }
    }

    pub fn exit_code(&self) -> u8 {
        match self.kind {
            ErrorKind::Usage => 2,
            ErrorKind::Input => 3,
            ErrorKind::Budget => 4,
            ErrorKind::Storage => 5,
            ErrorKind::Numerical => 6,
            // As a shell reports a process that the signal ended.
            ErrorKind::Cancelled => 128 + super::interrupt::signal().unwrap_or(2),
            _ => 1,
        }
    }
}

impl Serialize for Failure {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Keys<'a> {
            kind: &'static str,
            message: &'a str,
            #[serde(skip_serializing_if = "Option::is_none")]
            minimum_memory: Option<usize>,
            #[serde(skip_serializing_if = "Option::is_none")]
            stage: Option<&'static str>,
        }
        let minimum_memory = self.minimum.map(|minimum| minimum.bytes);
        let stage = self.minimum.map(|minimum| stage_name(minimum.stage));
        Keys { kind: kind_name(self.kind), message: &self.message, minimum_memory, stage }.serialize(serializer)
    }
}

fn kind_name(kind: ErrorKind) -> &'static str {
    match kind {
        ErrorKind::Usage => "usage",
        ErrorKind::Input => "input",
        ErrorKind::Budget => "budget",
        ErrorKind::Storage => "storage",
        ErrorKind::Numerical => "numerical",
        ErrorKind::Cancelled => "cancelled",
        _ => "other",
    }
}

pub fn stage_name(stage: Stage) -> &'static str {
    match stage {
        Stage::Analyse => "analyse",
        Stage::Factor => "factor",
        Stage::Solve => "solve",
        Stage::Inverse => "inverse",
        _ => "other",
    }
}
