//! The I/O threads.

use oocldl_store::{Error, Queue, Record, Store, Ticket};
use std::sync::{Arc, Barrier, Mutex, mpsc};
use std::thread;

const _: () = {
    const fn is_shareable<T: Send + Sync>() {}
    is_shareable::<(Queue, Ticket<mpsc::Receiver<()>>, Store, Record, Error)>();
};

#[test]
fn jobs_run_in_order_and_all_finish_before_the_queue_is_gone() {
    let queue = Queue::new(1);
    let log = Arc::new(Mutex::new(Vec::new()));
    for index in 0..100 {
        let log = Arc::clone(&log);
        queue.submit(move || log.lock().unwrap().push(index));
    }
    drop(queue);
    assert_eq!(*log.lock().unwrap(), Vec::from_iter(0..100));
}

#[test]
fn jobs_run_side_by_side() {
    let queue = Queue::new(2);
    let barrier = Arc::new(Barrier::new(2));
    let meet = |barrier: Arc<Barrier>| queue.submit(move || barrier.wait().is_leader());
    let first = meet(Arc::clone(&barrier));
    assert!(!first.is_ready());
    assert_ne!(meet(barrier).wait(), first.wait());
}

#[test]
fn captures_are_dropped_before_the_ticket_is_ready() {
    let queue = Queue::new(2);
    let shared = Arc::new(5);
    for _ in 0..500 {
        let captured = Arc::clone(&shared);
        assert_eq!(queue.submit(move || *captured).wait(), 5);
        assert_eq!(Arc::strong_count(&shared), 1);
    }
}

#[test]
fn without_threads_jobs_run_inline() {
    let ticket = Queue::new(0).submit(|| thread::current().id());
    assert!(ticket.is_ready());
    assert_eq!(ticket.wait(), thread::current().id());
}

#[test]
fn a_panic_reaches_the_waiter_and_spares_the_queue() {
    let queue = Queue::new(1);
    let ticket: Ticket<()> = queue.submit(|| panic!("in the job"));
    let panic = thread::spawn(|| ticket.wait()).join().unwrap_err();
    assert_eq!(panic.downcast_ref(), Some(&"in the job"));
    assert_eq!(queue.submit(|| 3).wait(), 3);
}

#[test]
fn a_job_may_drop_its_own_queue() {
    let queue = Queue::new(2);
    let (sender, receiver) = mpsc::channel::<Queue>();
    let ticket = queue.submit(move || receiver.recv().is_ok());
    sender.send(queue).unwrap();
    assert!(ticket.wait());
}
