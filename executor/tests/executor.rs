//! Forks, graphs and their trace, on real threads and under seeded shuffles.
#![cfg(not(oocldl_loom))]

use oocldl_executor::{Executor, Task, shuffle, trace};
use std::collections::{HashMap, HashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Barrier, Mutex};
use std::time::Duration;

fn sum(executor: &Executor, values: &[u64]) -> u64 {
    if values.len() <= 4 {
        return values.iter().sum();
    }
    let (front, back) = values.split_at(values.len() / 3);
    let (front, back) = executor.join(|| sum(executor, front), || sum(executor, back));
    front + back
}

#[test]
fn nested_forks_run_every_item_once() {
    let values: Vec<u64> = (0..1000).collect();
    for seed in 0..20 {
        let executor = shuffle::with_seed(seed, || Executor::new(1 + seed as usize % 7));
        let sums = executor.map(values.chunks(250), |values| sum(&executor, values));
        assert_eq!(sums, [31_125, 93_625, 156_125, 218_625]);
    }
}

#[test]
fn as_many_threads_work_at_once_as_were_asked_for_and_no_more() {
    let executor = Executor::new(5);
    let (barrier, working) = (Barrier::new(5), AtomicUsize::new(0));
    let work = || {
        assert!(working.fetch_add(1, SeqCst) < 5);
        barrier.wait();
        std::thread::sleep(Duration::from_millis(1));
        working.fetch_sub(1, SeqCst);
    };
    executor.graph(|graph| (0..20).for_each(|_| drop(graph.add("work", 0, [], work))));
    executor.for_each(0..20, |_| work());
}

#[test]
fn no_task_starts_before_those_that_it_names_have_ended() {
    for seed in 0..30 {
        let mut random = fastrand::Rng::with_seed(seed);
        let executor = shuffle::with_seed(seed, || Executor::new(random.usize(1..6)));
        let ended: Vec<AtomicBool> = (0..300).map(|_| AtomicBool::new(false)).collect();
        executor.graph(|graph| {
            let mut tasks: Vec<Task> = Vec::new();
            for index in 0..ended.len() {
                let before: Vec<usize> = (0..index.min(random.usize(..4))).map(|_| random.usize(..index)).collect();
                let after: Vec<Task> = before.iter().map(|&earlier| tasks[earlier].clone()).collect();
                let (ended, executor) = (&ended, &executor);
                tasks.push(graph.add("task", random.u64(..), &after, move || {
                    executor.for_each(before.iter(), |&earlier| assert!(ended[earlier].load(SeqCst)));
                    assert!(!ended[index].swap(true, SeqCst));
                }));
                if random.u8(..20) == 0 {
                    let awaited = random.usize(..=index);
                    graph.wait_for(&tasks[awaited]);
                    assert!(ended[awaited].load(SeqCst));
                }
            }
        });
        assert!(ended.iter().all(|ended| ended.load(SeqCst)));
    }
}

#[test]
fn the_highest_priority_goes_first() {
    let (order, last) = (Mutex::new(Vec::new()), Barrier::new(2));
    Executor::new(2).graph(|graph| {
        // One worker is kept busy, so that the other takes all in turn.
        graph.add("block", u64::MAX, [], || _ = last.wait());
        for priority in [2, 5, 1, 4, 3] {
            let order = &order;
            graph.add("note", priority, [], move || order.lock().unwrap().push(priority));
        }
        graph.add("free", 0, [], || _ = last.wait());
    });
    assert_eq!(*order.lock().unwrap(), [5, 4, 3, 2, 1]);
}

#[test]
fn a_panic_reaches_the_caller_and_leaves_the_executor_usable() {
    let (executor, ran) = (Executor::new(3), AtomicBool::new(false));
    assert!(catch_unwind(AssertUnwindSafe(|| executor.for_each(0..9, |item| assert_ne!(item, 5)))).is_err());
    let feed = || {
        executor.graph(|graph| {
            let failing = graph.add("fail", 0, [], || panic!("on purpose"));
            graph.add("follow", 0, [&failing], || ran.store(true, SeqCst));
        })
    };
    assert!(catch_unwind(AssertUnwindSafe(feed)).is_err() && !ran.load(SeqCst));
    assert_eq!(sum(&executor, &[1; 100]), 100);
}

#[test]
fn the_trace_has_every_wait() {
    struct Recorded {
        name: &'static str,
        span: std::ops::Range<Duration>,
        lane: u32,
        after: Vec<u64>,
    }
    let events = Arc::new(Mutex::new(HashMap::new()));
    let sink = events.clone();
    trace::start("test", move |event| {
        let span = event.start..event.start + event.duration;
        let recorded = Recorded { name: event.name, span, lane: event.lane, after: event.after.to_vec() };
        assert!(sink.lock().unwrap().insert(event.id, recorded).is_none());
    });
    let executor = Executor::new(3);
    executor.graph(|graph| {
        let first = graph.add("first", 0, [], || executor.for_each(0..4, |_| trace::step("item")));
        graph.add("beside", 0, [], || {});
        graph.add("second", 0, [&first], || {});
    });
    trace::step("last");
    trace::stop();

    let events = events.lock().unwrap();
    let before = |name: &str| {
        let mut open: Vec<u64> =
            events.values().filter(|event| event.name == name).flat_map(|e| e.after.clone()).collect();
        let mut seen = HashSet::new();
        while let Some(id) = open.pop() {
            if seen.insert(id) {
                open.extend(&events[&id].after);
            }
        }
        seen.iter().map(|id| events[id].name).collect::<Vec<_>>()
    };
    assert_eq!(before("last").len(), events.len() - 1);
    assert_eq!(before("second").iter().filter(|&&name| name == "item").count(), 4);
    assert!(!before("second").contains(&"beside"));
    for event in events.values() {
        assert!(event.after.iter().all(|id| events[id].span.end <= event.span.start));
        let overlaps = |other: &&Recorded| other.span.start < event.span.end && event.span.start < other.span.end;
        assert!(events.values().filter(|other| other.lane == event.lane).filter(overlaps).count() <= 1);
    }
}

#[test]
fn turns_go_in_order_and_end_at_the_first_error() {
    for executor in [Executor::new(1), Executor::new(2), shuffle::with_seed(1, || Executor::new(5))] {
        for (count, unreadable) in [(0, 0), (1, 1), (500, 500), (500, 0), (500, 321)] {
            let mut applied = Vec::new();
            let prepare = |lane: &mut usize, item: usize| {
                *lane = item * item;
                if item >= unreadable { Err(item) } else { Ok(()) }
            };
            let outcome = executor.in_turns(&mut [0; 4], count, prepare, |lane, _| {
                applied.push(*lane);
                Ok(())
            });
            assert_eq!(outcome, if unreadable < count { Err(unreadable) } else { Ok(()) });
            assert!(applied.into_iter().eq((0..unreadable).map(|item| item * item)));
        }
    }
}

#[test]
#[should_panic(expected = "in its turn")]
fn a_panic_in_one_turn_holds_up_no_other() {
    let apply = |_: &mut (), item: usize| if item == 50 { panic!("in its turn") } else { Ok(()) };
    let _: Result<(), ()> = Executor::new(3).in_turns(&mut [(); 3], 100, |_, _| Ok(()), apply);
}
