//! Stores, queues and folders on both sides of a fork. It is one test, so that no other thread holds a lock at a fork.
#![cfg(unix)]

use oocldl_store::{ALIGNMENT, Config, Folder, Loaded, NamedFiles, Queue, Record, State, Store};
use std::fs::File;
use std::io::{PipeWriter, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;

/// A child that takes this long has hung.
const PATIENCE_SECONDS: u32 = 30;

#[repr(align(4096))]
struct Page([u8; ALIGNMENT]);

/// A forked process that waits to do its work.
struct Child {
    id: libc::pid_t,
    start: PipeWriter,
}

impl Child {
    fn fork(work: impl FnOnce()) -> Self {
        let (mut wait, start) = std::io::pipe().unwrap();
        // SAFETY: no other thread is at work, and the child ends without returning.
        unsafe {
            let id = libc::fork();
            assert!(id >= 0);
            if id == 0 {
                libc::alarm(PATIENCE_SECONDS);
                drop(start);
                let _ = wait.read(&mut [0]);
                libc::_exit(catch_unwind(AssertUnwindSafe(work)).is_err().into());
            }
            Self { id, start }
        }
    }

    #[track_caller]
    fn run(self) {
        drop(self.start);
        let mut status = -1;
        // SAFETY: `status` is valid for the write.
        unsafe { libc::waitpid(self.id, &mut status, 0) };
        assert_eq!(status, 0, "the child failed");
    }
}

fn config(folder: &Path) -> Config {
    Config { folders: vec![folder.into()], max_file_size: 4 * ALIGNMENT as u64, direct_io: false }
}

fn writer(folder: &Path) -> Result<Folder, oocldl_store::Error> {
    Folder::writer(Arc::new(NamedFiles(folder.into())), &config(folder))
}

fn write(store: &Store, value: u8) -> Record {
    store.write(&Page([value; ALIGNMENT]).0).unwrap()
}

fn read(store: &Store, record: &Record) -> u8 {
    let mut page = Page([0; ALIGNMENT]);
    store.read(record, 0, &mut page.0).unwrap();
    page.0[0]
}

/// Releases the records, and writes as many new ones of this value.
fn replace(store: &Store, records: &mut Vec<Record>, value: u8) {
    let count = records.len();
    records.drain(..).for_each(|record| store.release(record));
    records.extend((0..count).map(|_| write(store, value)));
}

fn a_child_gets_threads_of_its_own(_: &Path) {
    let used = Queue::new(2);
    let mut unused = Some(Queue::new(2));
    [&used, unused.as_ref().unwrap()].into_iter().for_each(|queue| queue.submit(|| ()).wait());
    let child = Child::fork(|| {
        assert_eq!(used.submit(|| 1).wait(), 1);
        unused = None;
        Child::fork(|| assert_eq!(used.submit(|| 2).wait(), 2)).run();
    });
    child.run();
    assert_eq!(used.submit(|| 3).wait(), 3);
}

#[cfg(target_os = "linux")]
fn no_thread_takes_address_space_that_is_short(_: &Path) {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    let child = Child::fork(|| {
        setrlimit(Resource::As, Rlimit { current: Some(1 << 30), ..getrlimit(Resource::As) }).unwrap();
        assert_eq!(Queue::new(2).submit(|| std::thread::current().id()).wait(), std::thread::current().id());
    });
    child.run();
}

fn neither_writes_over_the_records_of_the_other(folder: &Path) {
    let store = Store::temporary(config(folder));
    let kept = write(&store, 9);
    let mut records: Vec<_> = (0..5).map(|_| write(&store, 1)).collect();
    store.release(write(&store, 0));
    let child = Child::fork(|| {
        assert!(records.iter().all(|record| read(&store, record) == 1));
        replace(&store, &mut records, 2);
        assert!(records.iter().all(|record| read(&store, record) == 2));
    });
    replace(&store, &mut records, 3);
    child.run();
    assert!(records.iter().all(|record| read(&store, record) == 3));
    assert_eq!(read(&store, &kept), 9);
}

fn forks_without_end_use_no_more_files(folder: &Path) {
    let open_files = || std::fs::read_dir("/dev/fd").unwrap().count();
    let store = Store::temporary(config(folder));
    let mut records: Vec<_> = (0..6).map(|_| write(&store, 0)).collect();
    let before = open_files();
    for round in 0..20 {
        Child::fork(|| ()).run();
        replace(&store, &mut records, round);
    }
    assert_eq!(open_files(), before);
}

fn what_a_child_saves_is_not_written_again(folder: &Path) {
    let store = Store::temporary(config(folder));
    let record = write(&store, 1);
    let save = || {
        let writer = writer(folder).unwrap();
        let copy = writer.store_like(&store).unwrap();
        writer.commit(State::Finished, &copy, &copy.manifest([&record])).unwrap();
    };
    Child::fork(save).run();
    let bytes = || folder.read_dir().unwrap().map(|file| file.unwrap().metadata().unwrap().len()).sum::<u64>();
    let before = bytes();
    write(&store, 2);
    assert_eq!(bytes(), before);
    let Loaded { store: saved, roots, .. } = writer(folder).unwrap().load(State::Finished).unwrap().unwrap();
    assert_eq!(read(&saved, &roots[0]), 1);
}

fn a_folder_stays_with_the_parent(folder: &Path) {
    let mut held = writer(folder).ok();
    let store = held.as_ref().unwrap().new_store().unwrap();
    let record = write(&store, 1);
    let child = Child::fork(|| {
        assert_eq!(read(&store, &record), 1);
        assert!(store.write(&Page([2; ALIGNMENT]).0).unwrap_err().to_string().contains("parent"));
        assert!(held.take().unwrap().commit(State::Finished, &store, &store.manifest([&record])).is_err());
    });
    child.run();
    assert!(writer(folder).is_err());
    held.as_ref().unwrap().commit(State::Finished, &store, &store.manifest([&record])).unwrap();

    let idle = Child::fork(|| ());
    drop(held);
    let Loaded { store: saved, roots, .. } = writer(folder).unwrap().load(State::Finished).unwrap().unwrap();
    assert_eq!(read(&saved, &roots[0]), 1);
    idle.run();
}

/// As a writer on another machine is seen through NFS.
fn a_lock_on_the_file_alone_keeps_a_writer_out(folder: &Path) {
    let theirs = File::create(folder.join("oocldl.lock")).unwrap();
    theirs.lock().unwrap();
    assert!(writer(folder).err().unwrap().to_string().contains("another process"));
    theirs.unlock().unwrap();
    let ours = writer(folder).unwrap();
    assert!(theirs.try_lock().is_err());
    drop(ours);
    assert_eq!(folder.read_dir().unwrap().count(), 0);
}

#[test]
fn processes_do_not_disturb_each_other() {
    for case in [
        a_child_gets_threads_of_its_own,
        #[cfg(target_os = "linux")]
        no_thread_takes_address_space_that_is_short,
        neither_writes_over_the_records_of_the_other,
        forks_without_end_use_no_more_files,
        what_a_child_saves_is_not_written_again,
        a_folder_stays_with_the_parent,
        a_lock_on_the_file_alone_keeps_a_writer_out,
    ] {
        case(tempfile::tempdir().unwrap().path());
    }
}
