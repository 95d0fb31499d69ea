//! The C library's generator belongs to the whole process, so this test has a process of its own.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

use oocldl::{Analysis, Options, Ordering, SymmetricMatrix};

#[test]
fn metis_leaves_the_callers_sequence_alone() {
    const N: usize = 1000;
    let entries = (0..N).flat_map(|i| [(i, i, 9.0), (i, (i + 1) % N, 1.0), (i, (i + 30) % N, 1.0)]);
    let a = SymmetricMatrix::from_triplets(N, entries.map(|(i, j, value)| (i.max(j), i.min(j), value))).unwrap();
    let draws = |between: &dyn Fn()| {
        // SAFETY: neither call has preconditions.
        unsafe {
            libc::srand(7);
            libc::rand();
            between();
            [libc::rand(), libc::rand()]
        }
    };
    let analyse = || drop(Analysis::new(&a, &Options::new().ordering(Ordering::Metis)).unwrap());
    assert_eq!(draws(&analyse), draws(&|| ()));
}
