//! Real files, buffered and direct.

use crate::{Buffer, assert_fails, assert_holds, config};
use oocldl_store::{ALIGNMENT, CHUNK, Config, DEFAULT_MAX_FILE_SIZE, Store, Traffic};
use tempfile::{TempDir, tempdir};

fn store_in(folders: &[TempDir], max_file_size: u64, direct_io: bool) -> Store {
    Store::temporary(Config { direct_io, ..config(folders, max_file_size) })
}

#[test]
fn every_range_of_chunks_comes_back() {
    let folders = [tempdir().unwrap(), tempdir().unwrap()];
    for direct_io in [false, true] {
        for max_file_size in [4096, 13_000, 100_000, DEFAULT_MAX_FILE_SIZE] {
            let store = store_in(&folders, max_file_size, direct_io);
            let mut expected = Traffic::default();
            for pages in [0, 1, 8, 9, 35] {
                let bytes = Buffer::random(pages, pages as u64);
                let record = store.write(&bytes).unwrap();
                assert_eq!(record.len(), bytes.len());
                expected.written += bytes.len() as u64;
                for start in (0..=bytes.len()).step_by(CHUNK) {
                    for end in (start..bytes.len()).step_by(CHUNK).chain([bytes.len()]) {
                        let mut into = Buffer::zeroed(end - start);
                        store.read(&record, start, &mut into).unwrap();
                        assert!(*into == bytes[start..end]);
                        expected.read += into.len() as u64;
                    }
                }
            }
            assert_eq!(store.traffic(), expected);
        }
    }
}

#[test]
fn a_record_of_many_transfers_comes_back() {
    let folders = [tempdir().unwrap()];
    let bytes = Buffer::random(4500, 0);
    for direct_io in [false, true] {
        let store = store_in(&folders, (17 << 20) + ALIGNMENT as u64, direct_io);
        assert_holds(&store, &store.write(&bytes).unwrap(), &bytes);
    }
}

#[test]
fn threads_do_not_disturb_each_other() {
    let folders = [tempdir().unwrap(), tempdir().unwrap()];
    for direct_io in [false, true] {
        let store = &store_in(&folders, 300_000, direct_io);
        let churn = move |seed| {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut live = Vec::new();
            for _ in 0..60 {
                let bytes = Buffer::random(random.usize(1..50), random.u64(..));
                live.push((store.write(&bytes).unwrap(), bytes));
                if live.len() == 4 {
                    let (record, bytes) = live.swap_remove(random.usize(..4));
                    assert_holds(store, &record, &bytes);
                    store.release(record);
                }
            }
        };
        std::thread::scope(|scope| (0..4).for_each(|seed| drop(scope.spawn(move || churn(seed)))));
    }
}

/// What has no name while the store is alive cannot outlast a kill.
#[test]
fn no_file_is_left_or_even_has_a_name() {
    let folders = [tempdir().unwrap()];
    let entries = || folders[0].path().read_dir().unwrap().count();
    let store = store_in(&folders, 8192, false);
    store.check(8192).unwrap();
    assert_eq!(entries(), 0);
    store.write(&Buffer::random(9, 0)).unwrap();
    assert!(cfg!(windows) || entries() == 0);
    drop(store);
    assert_eq!(entries(), 0);
}

#[test]
fn unusable_folders_are_named() {
    let folder = tempdir().unwrap();
    let missing = folder.path().join("missing");
    let file = folder.path().join("plain-file");
    std::fs::write(&file, "").unwrap();
    let store = Store::temporary(config(&[&missing], DEFAULT_MAX_FILE_SIZE));
    assert_fails(store.check(0), &["missing", "create the folder"]);
    assert_fails(store.write(&Buffer::random(1, 0)), &["missing", "create the folder"]);
    assert_fails(Store::temporary(config(&[folder.path(), &file], 4096)).check(0), &["plain-file"]);
}

#[cfg(target_os = "linux")]
#[test]
fn memory_file_systems_are_recognized() {
    let is_in_memory = |folder: &str| oocldl_store::is_in_memory(folder.as_ref());
    assert!(!is_in_memory("/proc") && !is_in_memory("/no/such/folder"));
    let mounts = std::fs::read_to_string("/proc/self/mounts").unwrap();
    assert!(is_in_memory("/dev/shm") || !mounts.contains(" /dev/shm tmpfs "));
}
