//! A build without MPI is always the only rank.

use super::ending::Ending;
use super::launcher::Launched;
use crate::cli::failure::{Failure, Outcome};
use oocldl::Options;

pub fn start() -> Outcome {
    (Launched::now() == Launched::Alone).then_some(()).ok_or_else(|| {
        Failure::usage(
            "this build has no MPI, so every rank would do all the work: build with `--features mpi`, or give --alone \
             if each is to run a job of its own",
        )
    })
}

pub fn rank() -> usize {
    0
}

pub fn size() -> usize {
    1
}

pub fn share(options: Options) -> Outcome<Options> {
    Ok(options)
}

pub fn meet(own: Ending) -> Option<Vec<Ending>> {
    Some(vec![own])
}

pub fn finish(_: Option<u8>) {}
