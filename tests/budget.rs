//! Counts all that the library takes from the heap and maps from the system, and holds it to the budget.
#![cfg(all(target_os = "linux", target_pointer_width = "64"))]

#[allow(dead_code)]
#[path = "library/problems.rs"]
mod problems;

use libc::{c_int, c_void, off_t};
use oocldl::{Options, Ordering, Solver};
use problems::*;
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicIsize, Ordering::SeqCst};

static HELD: AtomicIsize = AtomicIsize::new(0);
static PEAK: AtomicIsize = AtomicIsize::new(0);

fn count(bytes: isize) {
    PEAK.fetch_max(HELD.fetch_add(bytes, SeqCst) + bytes, SeqCst);
}

struct Counting;

// SAFETY: every call goes on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: as above.
        unsafe { System.dealloc(start, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Stands in for the C library's function wherever Rust code calls it.
#[unsafe(no_mangle)]
unsafe extern "C" fn mmap(
    at: *mut c_void,
    length: usize,
    access: c_int,
    flags: c_int,
    file: c_int,
    offset: off_t,
) -> *mut c_void {
    count(length as isize);
    // SAFETY: the caller's promises are passed on.
    unsafe { libc::syscall(libc::SYS_mmap, at, length, access, flags, file, offset) as *mut c_void }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn munmap(at: *mut c_void, length: usize) -> c_int {
    count(-(length as isize));
    // SAFETY: as above.
    unsafe { libc::syscall(libc::SYS_munmap, at, length) as c_int }
}

/// One test, since the counters belong to the process.
#[test]
fn the_stated_minimum_holds_whatever_is_delayed() {
    let natural = Options::new().ordering(Ordering::Natural);
    let cases = [
        ("a cube", laplacian(&[28, 28, 28], 0.5), Options::new(), 40),
        ("a square", laplacian(&[300, 300], 0.1), Options::new().threads(4), 1),
        ("a chain", laplacian(&[100_000], -1.0), natural.clone().merge_threshold(0), 2),
        ("a saddle point", control(100, 0.0), Options::new(), 3),
        ("a new start", control(100, -1e-12), Options::new(), 1),
        ("many delays", control(60, 0.0), Options::new().ordering(Ordering::Amd), 1),
        ("all delayed", far_partners(20, 8), natural, 1),
    ];
    for (name, a, options, columns) in cases {
        let (options, b) = (at_minimum(&a, &options), right_hand_sides(&a, columns, 1));
        let mut x = b.clone();
        let before = HELD.load(SeqCst);
        PEAK.store(before, SeqCst);
        Solver::new(a.clone(), &options).unwrap().solve_in_place(&mut x).unwrap();
        let (peak, budget) = ((PEAK.load(SeqCst) - before) as usize, options.memory_budget());
        assert!(budget / 3 < peak && peak <= budget, "{name}: {peak} of {budget}");
        assert!(backward_error(&a, &x, &b) < 1e-14, "{name}");
    }
}
