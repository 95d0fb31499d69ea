//! Where records go.

use crate::mock::Mock;
use crate::{Buffer, assert_fails, assert_holds};
use oocldl_store::ALIGNMENT;

#[test]
fn files_keep_to_their_size_and_are_dealt_over_the_folders() {
    let (mock, store) = Mock::store(&["a", "b", "c"], 3 * ALIGNMENT - 1);
    assert_eq!(mock.state().calls, 0);
    let bytes = Buffer::random(9, 0);
    assert_holds(&store, &store.write(&bytes).unwrap(), &bytes);
    let state = mock.state();
    let files: Vec<_> = state.files.values().map(|file| (file.0.to_str().unwrap(), file.1.len() / ALIGNMENT)).collect();
    assert_eq!(files, [("a", 2), ("b", 2), ("c", 2), ("a", 2), ("b", 1)]);
}

#[test]
fn released_neighbours_merge_in_any_order() {
    for order in [[0, 1, 2], [0, 2, 1], [2, 1, 0], [1, 0, 2]] {
        let (mock, store) = Mock::store(&["disk"], 1 << 30);
        let small = Buffer::random(2, 0);
        let mut records: Vec<_> = (0..4).map(|_| store.write(&small).ok()).collect();
        order.iter().for_each(|&index| store.release(records[index].take().unwrap()));
        let large = Buffer::random(6, 1);
        assert_holds(&store, &store.write(&large).unwrap(), &large);
        assert_holds(&store, records[3].as_ref().unwrap(), &small);
        assert_eq!(mock.state().used("disk"), 8 * ALIGNMENT);
    }
}

#[test]
fn churn_does_not_grow_the_files() {
    for max_file_size in [ALIGNMENT, 16 * ALIGNMENT, 1 << 30] {
        let (mock, store) = Mock::store(&["disk"], max_file_size);
        let mut random = fastrand::Rng::with_seed(2);
        let mut live = Vec::new();
        for seed in 0..1000 {
            let bytes = Buffer::random(random.usize(1..=24), seed);
            live.push((store.write(&bytes).unwrap(), bytes));
            if live.len() == 10 {
                let (record, bytes) = live.swap_remove(random.usize(..10));
                assert_holds(&store, &record, &bytes);
                store.release(record);
            }
        }
        assert!(mock.state().used("disk") <= 2 * 10 * 24 * ALIGNMENT);
    }
}

#[test]
fn folders_fill_to_the_last_page_that_the_check_counted() {
    let (mock, store) = Mock::store(&["small", "large"], 1 << 30);
    mock.state().capacities = [("small".into(), 5 * ALIGNMENT + 100), ("large".into(), 15 * ALIGNMENT)].into();
    store.check(20 * ALIGNMENT as u64).unwrap();
    assert_fails(store.check(21 * ALIGNMENT as u64), &["needs 84.0 KiB", "80.1 KiB is free", "small, large"]);

    let page = Buffer::random(1, 0);
    let long = Buffer::random(18, 1);
    let short = Buffer::random(2, 2);
    let [first, middle, last] = [&page, &long, &page].map(|bytes| store.write(bytes).unwrap());
    store.release(first);
    store.release(last);
    // Only the two separate holes are left for this one.
    assert_holds(&store, &store.write(&short).unwrap(), &short);
    assert_holds(&store, &middle, &long);
    assert_fails(store.write(&page), &["no space", "small, large", "add a folder"]);
}

#[test]
fn folders_on_one_volume_are_counted_once() {
    let (mock, store) = Mock::store(&["disk", "disk"], 1 << 30);
    mock.state().capacities = [("disk".into(), 1000)].into();
    store.check(1000).unwrap();
    assert_fails(store.check(1001), &["1000 B is free"]);
}

#[cfg(unix)]
#[test]
fn the_limit_on_open_files_is_explained() {
    let (mock, store) = Mock::store(&["disk"], ALIGNMENT);
    if rustix::process::getrlimit(rustix::process::Resource::Nofile).current.is_some_and(|limit| limit < 1 << 32) {
        assert_fails(store.check((ALIGNMENT as u64) << 32), &["4294967296 open files", "ulimit -n"]);
    }
    mock.state().fault = Some(Box::new(|_| Some(rustix::io::Errno::MFILE.into())));
    assert_fails(store.write(&Buffer::random(1, 0)), &["cannot create", "ulimit -n"]);
}
