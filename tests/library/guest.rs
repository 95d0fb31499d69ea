//! The solver inside other programs: in their thread pools, in their forked children, and under their limits.

use crate::problems::*;
#[cfg(target_os = "linux")]
use oocldl::Solver;
use oocldl::{Analysis, Options};
use rayon::prelude::*;

#[test]
fn factors_serve_the_threads_of_the_callers_own_pool() {
    let (a, options) = (laplacian(&[18, 18, 18], 0.0), Options::new().threads(2));
    let analysis = Analysis::new(&a, &options).unwrap();
    let factors = [0; 2].map(|_| analysis.factor(&a, &options).unwrap());
    rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap().install(|| {
        (0..48u64).into_par_iter().for_each(|seed| {
            let b = right_hand_sides(&a, 1, seed);
            assert!(backward_error(&a, &factors[seed as usize % 2].solve(&b).unwrap(), &b) < 1e-14);
        });
    });
}

/// The exit code of a forked child that does `work`, or 128 plus the signal that ended it.
#[cfg(target_os = "linux")]
fn in_child(work: impl FnOnce() -> i32) -> i32 {
    // SAFETY: the child runs only `work` and leaves by `_exit`; the parent gives `waitpid` a valid place to write.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(120);
            libc::_exit(std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or(101));
        }
        let mut status = 0;
        assert_eq!(libc::waitpid(child, &mut status, 0), child);
        if libc::WIFEXITED(status) { libc::WEXITSTATUS(status) } else { 128 + libc::WTERMSIG(status) }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_forked_child_solves_and_refactors_and_leaves_its_parents_factor_alone() {
    let a = laplacian(&[22, 22, 22], 0.3);
    let b = right_hand_sides(&a, 2, 1);
    let roomy = Options::new().threads(2).memory(1 << 30);
    for options in [at_minimum(&a, &roomy), roomy] {
        let mut solver = Solver::new(a.clone(), &options).unwrap();
        let x = solver.solve(&b).unwrap();
        let code = in_child(|| {
            assert_eq!(bits(&solver.solve(&b).unwrap()), bits(&x));
            let shifted = a.shifted(1.0, None).unwrap();
            solver.refactor(shifted.clone()).unwrap();
            i32::from(backward_error(&shifted, &solver.solve(&b).unwrap(), &b) > 1e-14)
        });
        assert_eq!((code, bits(&solver.solve(&b).unwrap())), (0, bits(&x)));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_limit_on_the_address_space_holds_the_heaps_of_threads_too() {
    let a = laplacian(&[20, 20, 20], 0.0);
    for mebibytes in [60, 140, 205, 272, 600] {
        let code = in_child(|| {
            let sizes = std::fs::read_to_string("/proc/self/statm").unwrap();
            // SAFETY: `sysconf` only returns a number, and `setrlimit` gets a valid limit.
            unsafe {
                let used =
                    sizes.split(' ').next().unwrap().parse::<u64>().unwrap() * libc::sysconf(libc::_SC_PAGESIZE) as u64;
                let limit = used + (mebibytes << 20);
                libc::setrlimit(libc::RLIMIT_AS, &libc::rlimit { rlim_cur: limit, rlim_max: limit });
            }
            let solver = Solver::new(a.clone(), &Options::new().threads(8).memory(1 << 30)).unwrap();
            i32::from(solver.inertia().unwrap().positive != a.n())
        });
        assert_eq!(code, 0, "{mebibytes} MiB");
    }
}
