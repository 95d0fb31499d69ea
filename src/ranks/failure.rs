//! Errors on their way to other ranks, and the choice of the one that all report.

use crate::archive::{Input, Output, Wire};
use crate::error::{Error, ErrorKind, Origin, Result, Stage};
use std::cmp::Reverse;

const KINDS: [ErrorKind; 6] = [
    ErrorKind::Usage,
    ErrorKind::Input,
    ErrorKind::Budget,
    ErrorKind::Storage,
    ErrorKind::Numerical,
    ErrorKind::Cancelled,
];
const STAGES: [Stage; 3] = [Stage::Analyse, Stage::Factor, Stage::Solve];
const ORIGINS: [Origin; 3] = [Origin::Here, Origin::AnotherRank, Origin::GivingUp];

fn put_choice<V: PartialEq>(out: &mut impl Output, all: &[V], value: &V) -> Result<()> {
    out.put(&all.iter().position(|other| other == value).unwrap_or(0))
}

fn get_choice<V: Copy>(input: &mut impl Input, all: &[V]) -> Result<V> {
    all.get(input.get::<usize>()?).copied().ok_or_else(|| input.damage("error"))
}

impl Wire for Error {
    fn put(&self, out: &mut impl Output) -> Result<()> {
        put_choice(out, &KINDS, &self.kind())?;
        put_choice(out, &ORIGINS, &self.origin)?;
        put_choice(out, &STAGES, &self.stage().unwrap_or(Stage::Analyse))?;
        out.put(&self.minimum_memory())?;
        out.put(&self.to_string())
    }

    fn get(input: &mut impl Input) -> Result<Self> {
        let kind = get_choice(input, &KINDS)?;
        let origin = get_choice(input, &ORIGINS)?;
        let stage = get_choice(input, &STAGES)?;
        let minimum: Option<usize> = input.get()?;
        let mut error = Self::new(kind, input.get::<String>()?).with_minimum(minimum.map(|bytes| (stage, bytes)));
        error.origin = origin;
        Ok(error)
    }
}

/// The error that all ranks report, given that of each, if any. Causes go before their echoes, and of several budgets
/// that were refused, the figure that will do for all.
pub fn common_failure(failures: Vec<Option<Error>>) -> Option<Error> {
    let is_like_the_first = |failure: &Option<Error>| match (failure, &failures[0]) {
        (Some(failure), Some(first)) => failure.origin == first.origin && failure.to_string() == first.to_string(),
        _ => false,
    };
    let is_everywhere = failures.iter().all(is_like_the_first);
    let precedence = |(rank, failure): &(usize, Error)| {
        (ORIGINS.iter().position(|&origin| origin == failure.origin), Reverse(failure.minimum_memory()), *rank)
    };
    let failed = failures.into_iter().enumerate().filter_map(|(rank, failure)| Some((rank, failure?)));
    let (rank, failure) = failed.min_by_key(precedence)?;
    Some(if is_everywhere { failure } else { failure.of_rank(rank) })
}

/// For a message that is not the one that a rank waits for.
pub fn out_of_step(rank: usize) -> Error {
    Error::usage(format!("rank {rank} is out of step: all ranks must make the same calls with the same data"))
}
