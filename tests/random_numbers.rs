//! The C library's generator belongs to the whole process, so this test has a process of its own.

use oocldl::{Analysis, Options, Ordering, SymmetricMatrix};

#[test]
fn the_callers_seed_decides_what_it_draws_after_metis() {
    const N: usize = 1000;
    let entries = (0..N).flat_map(|i| [(i, i, 9.0), (i, (i + 1) % N, 1.0), (i, (i + 30) % N, 1.0)]);
    let a = SymmetricMatrix::from_triplets(N, entries.map(|(i, j, value)| (i.max(j), i.min(j), value))).unwrap();
    let draws = |seed, between: &dyn Fn()| {
        // SAFETY: neither call has preconditions.
        unsafe {
            libc::srand(seed);
            libc::rand();
            between();
            [libc::rand(), libc::rand()]
        }
    };
    let analyse = || drop(Analysis::new(&a, &Options::new().ordering(Ordering::Metis)).unwrap());
    assert_eq!(draws(7, &analyse), draws(7, &analyse));
    assert_ne!(draws(7, &analyse), draws(8, &analyse));
    if cfg!(all(target_os = "linux", target_env = "gnu")) {
        assert_eq!(draws(7, &analyse), draws(7, &|| ()));
    }
}
