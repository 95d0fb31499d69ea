//! Explores the interleavings of small forks and graphs. Loom's cells catch any access that no wait orders.
//!
//! `RUSTFLAGS="--cfg oocldl_loom" cargo test -p oocldl-executor --test loom`
#![cfg(oocldl_loom)]

use loom::cell::UnsafeCell;
use oocldl_executor::Executor;

#[derive(Default)]
struct Counter(UnsafeCell<usize>);

// SAFETY: loom checks that every access is ordered with all others.
unsafe impl Sync for Counter {}

impl Counter {
    fn add(&self, term: usize) -> usize {
        // SAFETY: as above.
        self.0.with_mut(|value| unsafe {
            *value += term;
            *value
        })
    }
}

fn explore(test: impl Fn(&Executor) + Send + Sync + 'static) {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(2);
    model.max_branches = 10_000;
    model.check(move || test(&Executor::new(2)));
}

#[test]
fn a_fork_returns_after_all_its_items() {
    explore(|executor| {
        let counters: [Counter; 3] = Default::default();
        for round in 1..3 {
            executor.for_each(counters.iter(), |counter| assert_eq!(counter.add(1), round));
        }
    });
}

#[test]
fn forks_nest() {
    explore(|executor| {
        let counters: [Counter; 3] = Default::default();
        executor.join(|| counters[0].add(1), || executor.join(|| counters[1].add(2), || counters[2].add(3)));
        assert_eq!(counters.map(|counter| counter.add(0)), [1, 2, 3]);
    });
}

#[test]
fn a_task_sees_all_that_it_waited_for() {
    explore(|executor| {
        let [left, right]: [Counter; 2] = Default::default();
        executor.graph(|graph| {
            let first = graph.add("left", 0, [], || _ = left.add(1));
            let second = graph.add("right", 0, [], || _ = right.add(2));
            graph.wait_for(&first);
            assert_eq!(left.add(0), 1);
            graph.add("both", 0, [&first, &second], || _ = left.add(right.add(0)));
        });
        assert_eq!(left.add(0), 3);
    });
}
