//! Counts all that the library takes from the heap and maps from the system, and holds it to the budget.
#![cfg(all(target_os = "linux", target_pointer_width = "64"))]

#[allow(dead_code)]
#[path = "library/problems.rs"]
mod problems;

use libc::{c_int, c_void, off_t};
use oocldl::{Analysis, MatrixBuilder, Options, Ordering, Solver, read_matrix, write_matrix};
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

fn peak_of(work: impl FnOnce()) -> usize {
    let before = HELD.load(SeqCst);
    PEAK.store(before, SeqCst);
    work();
    (PEAK.load(SeqCst) - before) as usize
}

/// One test, since the counters belong to the process.
#[test]
fn the_budget_holds() {
    whatever_is_delayed();
    with_the_matrix_in_the_store();
    in_a_search_for_eigenvalues();
    in_an_inversion();
    with_a_border();
}

fn in_an_inversion() {
    let natural = Options::new().ordering(Ordering::Natural);
    let cases = [
        ("a cube", laplacian(&[26, 26, 26], 0.5), Options::new(), 0),
        (
            "a cube on threads",
            laplacian(&[26, 26, 26], 0.0),
            Options::new().positive_definite(true).threads(4),
            12 << 20,
        ),
        ("a square", laplacian(&[200, 200], 0.1), Options::new(), 0),
        ("a chain", laplacian(&[100_000], -1.0), natural.clone().merge_threshold(0), 0),
        ("all delayed", far_partners(20, 8), natural, 0),
    ];
    for (name, a, options, more) in cases {
        let budget = at_minimum(&a, &options).memory_budget() + more;
        let (mut diagonal, mut for_list) = (Vec::with_capacity(a.n()), 0);
        let peak = peak_of(|| {
            let mut solver = Solver::new(a.clone(), &options.clone().memory(budget)).unwrap();
            solver.inverse_diagonal(&mut diagonal).unwrap();
            solver.inverse_entries(None).unwrap();
            for_list =
                solver.inverse_entries(Some(&a)).map_or_else(|error| error.minimum_memory().unwrap(), |_| budget);
        });
        assert!(peak <= budget, "{name}: {peak} of {budget}");
        let options = options.memory(for_list);
        let peak = peak_of(|| drop(Solver::new(a.clone(), &options).unwrap().inverse_entries(Some(&a)).unwrap()));
        assert!(peak <= for_list, "{name}, listed: {peak} of {for_list}");
    }
}

fn with_a_border() {
    let a = laplacian(&[36, 36, 12], 0.5);
    let face: Vec<usize> = (0..36 * 36).collect();
    let options = Options::new().block_width(64);
    let budget = at_minimum(&a, &options).memory_budget() + (3 << 20);
    let mut complement = Vec::with_capacity(face.len().pow(2));
    let peak = peak_of(|| {
        assert!(!Solver::schur(a.clone(), &face, &mut complement, &options.memory(budget)).unwrap().report().narrowed);
    });
    assert!(peak <= budget, "{peak} of {budget}");
}

fn in_a_search_for_eigenvalues() {
    let (k, m, budget) = (laplacian(&[24, 22, 20], 0.0), laplacian(&[24, 22, 20], -20.0), 14 << 20);
    let peak = peak_of(|| {
        let mut pencil = oocldl::Pencil::new(k.clone(), Some(m.clone()), &Options::new().memory(budget)).unwrap();
        assert_eq!(
            pencil.eigenpairs(oocldl::Wanted::Nearest { sigma: 0.02, count: 30 }, None).unwrap().values.len(),
            30
        );
    });
    assert!(budget / 2 < peak && peak <= budget, "{peak} of {budget}");
}

fn with_the_matrix_in_the_store() {
    let (a, file) = (coupled(&[400, 2], 24), tempfile::NamedTempFile::new().unwrap());
    let (options, entries, n) = (Options::new().block_width(32), a.triplets().unwrap(), a.n());
    let budget = Analysis::new(&a, &options).unwrap().forecast().minimum_memory_if_stored;
    // The Schur complement needs a little more, for the kept rows.
    let budget = budget + (64 << 10);
    let (options, mut x, mut out) = (options.memory(budget), vec![1.0; n], Vec::with_capacity(400));
    write_matrix(&file, &a).unwrap();
    let read = || read_matrix::<f64>(&file, &options).unwrap();
    let peaks = [
        peak_of(|| {
            let solver = Solver::factor_solve(read(), &mut x, &options.clone().error_bounds(true)).unwrap();
            solver.factor().solve_part(oocldl::Part::Lower, &mut x).unwrap();
            solver.factor().visit_l(|_, _, _| {}).unwrap();
            solver.condition().unwrap();
        }),
        peak_of(|| drop(Solver::schur(read(), &[0, 5, n - 1], &mut out, &options).unwrap())),
        peak_of(|| {
            let mut builder = MatrixBuilder::new(n, &options).unwrap();
            for &(i, j, value) in entries.iter().rev() {
                builder.row(i, &[j]).and_then(|part| builder.set_values(part, &[value])).unwrap();
            }
            assert!(builder.matrix().unwrap() == a);
        }),
    ];
    assert!(peaks.iter().all(|&peak| peak <= budget) && budget < a.bytes(), "{peaks:?} of {budget}");
}

fn whatever_is_delayed() {
    let natural = Options::new().ordering(Ordering::Natural);
    let cases = [
        ("a cube", laplacian(&[28, 28, 28], 0.5), Options::new(), 40),
        ("a compressed cube", laplacian(&[28, 28, 28], 0.5), Options::new().compress(1e-5).block_width(32), 3),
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
        let peak = peak_of(|| Solver::new(a.clone(), &options).unwrap().solve_in_place(&mut x).unwrap());
        let budget = options.memory_budget();
        assert!(budget / 3 < peak && peak <= budget, "{name}: {peak} of {budget}");
        assert!(backward_error(&a, &x, &b) < 1e-14, "{name}");
    }
}
