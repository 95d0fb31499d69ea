//! Tells from the environment whether a launcher has started this process as one of several.

/// Open MPI; MPICH, Intel MPI and `srun --mpi=pmi2`; MVAPICH; and any `srun`. The variables of a batch script itself,
/// such as `SLURM_NTASKS`, say nothing of the processes in it.
const SIZES: [&str; 4] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];
/// PMIx states a rank, but no size.
const PMIX_RANK: &str = "PMIX_RANK";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Launched {
    Alone,
    Among(usize),
    /// With a number of ranks that only MPI can tell.
    Perhaps,
}

impl Launched {
    pub fn now() -> Self {
        Self::by(|name| std::env::var(name).ok()?.parse().ok())
    }

    fn by(variable: impl Fn(&str) -> Option<usize>) -> Self {
        match SIZES.into_iter().find_map(&variable) {
            Some(size @ 2..) => Self::Among(size),
            None if variable(PMIX_RANK).is_some() => Self::Perhaps,
            _ => Self::Alone,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_launcher_is_recognised_and_a_batch_script_is_not() {
        let launched = |variables: &[(&str, usize)]| {
            Launched::by(|name| variables.iter().find(|variable| variable.0 == name).map(|variable| variable.1))
        };
        assert_eq!(launched(&[("SLURM_NTASKS", 8)]), Launched::Alone);
        assert_eq!(launched(&[("SLURM_STEP_NUM_TASKS", 8), ("PMIX_RANK", 0)]), Launched::Among(8));
        // Inside Slurm, mpirun starts one helper on each node.
        assert_eq!(launched(&[("SLURM_STEP_NUM_TASKS", 2), ("OMPI_COMM_WORLD_SIZE", 6)]), Launched::Among(6));
        assert_eq!(launched(&[("OMPI_COMM_WORLD_SIZE", 1), ("PMIX_RANK", 0)]), Launched::Alone);
        assert_eq!(launched(&[("PMIX_RANK", 3)]), Launched::Perhaps);
    }
}
