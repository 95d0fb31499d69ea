//! Failed calls, short transfers and damaged files.

use crate::mock::Mock;
use crate::{Buffer, assert_fails, assert_holds, read_all};
use oocldl_store::{ALIGNMENT, CHUNK, Error, Store};
use std::io::{self, ErrorKind};

fn exercise(store: &Store) -> Result<(), Error> {
    for seed in 0..3 {
        let bytes = Buffer::random(11 + 9 * seed as usize, seed);
        let record = store.write(&bytes)?;
        assert!(*read_all(store, &record)? == *bytes);
        store.release(record);
    }
    Ok(())
}

fn fresh_store() -> (Mock, Store) {
    Mock::store(&["disk-a", "disk-b"], 5 * ALIGNMENT)
}

fn calls_without_faults() -> usize {
    let (mock, store) = fresh_store();
    exercise(&store).unwrap();
    mock.state().calls
}

#[test]
fn each_failed_call_is_reported_and_ends_all_work() {
    for failing in 0..calls_without_faults() {
        let (mock, store) = fresh_store();
        let empty = store.write(&[]).unwrap();
        mock.state().fault = Some(Box::new(move |call| (call == failing).then(|| io::Error::other("injected"))));
        let first = exercise(&store).unwrap_err();
        let message = first.to_string();
        assert_fails(Err::<(), _>(first), &["store file", "disk-", "injected", "check the disk"]);
        assert_fails(store.write(&Buffer::random(1, 0)), &[&message]);
        assert_fails(store.read(&empty, 0, &mut []), &[&message]);
        assert_fails(store.check(0), &[&message]);
        assert_eq!(mock.state().calls, failing + 1);
    }
}

#[test]
fn a_full_disk_at_any_call_but_a_read_is_survived() {
    for failing in 0..calls_without_faults() {
        let (mock, store) = fresh_store();
        mock.state().fault = Some(Box::new(move |call| (call == failing).then(|| ErrorKind::StorageFull.into())));
        if let Err(error) = exercise(&store) {
            assert!(error.to_string().starts_with("cannot read"), "{error}");
        }
    }
}

#[test]
fn a_failed_probe_names_the_folder_and_does_no_harm() {
    let (mock, store) = fresh_store();
    mock.state().fault = Some(Box::new(|call| (call == 1).then(|| ErrorKind::PermissionDenied.into())));
    assert_fails(store.check(0), &["disk-b", "that you can write to"]);
    exercise(&store).unwrap();
}

#[test]
fn short_and_interrupted_transfers_are_completed() {
    for longest in [7, 1000, ALIGNMENT, ALIGNMENT + 1] {
        let (mock, store) = fresh_store();
        mock.state().longest_transfer = Some(longest);
        mock.state().fault = Some(Box::new(|call| (call % 3 == 0).then(|| ErrorKind::Interrupted.into())));
        exercise(&store).unwrap();
        assert_eq!(store.traffic().written, 60 * ALIGNMENT as u64);
    }
}

#[test]
fn a_backend_that_makes_no_progress_is_an_error() {
    let (mock, store) = fresh_store();
    mock.state().longest_transfer = Some(0);
    assert_fails(exercise(&store), &["cannot write", "no more bytes"]);

    let (mock, store) = fresh_store();
    mock.state().fault = Some(Box::new(|_| Some(ErrorKind::Interrupted.into())));
    assert_fails(exercise(&store), &["cannot create", "interrupted"]);
}

#[test]
fn a_truncated_file_is_an_error() {
    let (mock, store) = fresh_store();
    let record = store.write(&Buffer::random(10, 0)).unwrap();
    mock.state().content(1).pop();
    assert_fails(read_all(&store, &record), &["store file 1 in disk-b", "ends too soon"]);
}

#[test]
fn a_flipped_bit_in_any_page_is_caught() {
    let mut random = fastrand::Rng::with_seed(1);
    let bytes = Buffer::random(75, 0);
    for pages_per_file in [3, 75] {
        for page in 0..75 {
            let (mock, store) = Mock::store(&["disk"], pages_per_file * ALIGNMENT);
            let record = store.write(&bytes).unwrap();
            let position = page % pages_per_file * ALIGNMENT + random.usize(..ALIGNMENT);
            mock.state().content(page / pages_per_file)[position] ^= 1 << random.u8(..8);
            let chunk_start = page * ALIGNMENT / CHUNK * CHUNK;
            store.read(&record, 0, &mut Buffer::zeroed(chunk_start)).unwrap();
            let place = format!("byte {} ", chunk_start % (pages_per_file * ALIGNMENT));
            let suffix = store.read(&record, chunk_start, &mut Buffer::zeroed(bytes.len() - chunk_start));
            assert_fails(suffix, &["in disk", "checksum", &place]);
            assert_fails(store.write(&bytes), &["checksum"]);
        }
    }
}

#[test]
fn a_lost_write_does_not_pass_for_the_record_that_was_there_before() {
    let (mock, store) = fresh_store();
    let old = Buffer::random(2, 0);
    store.release(store.write(&old).unwrap());
    let record = store.write(&Buffer::random(2, 1)).unwrap();
    mock.state().content(0).copy_from_slice(&old);
    assert_fails(read_all(&store, &record), &["checksum"]);
}

#[test]
fn bad_arguments_are_refused_and_do_no_harm() {
    let (_, store) = fresh_store();
    let bytes = Buffer::random(20, 0);
    let mut into = Buffer::random(32, 1);
    let record = store.write(&bytes).unwrap();
    assert_fails(store.write(&bytes[..100]), &["multiples of 4096"]);
    assert_fails(store.write(&bytes[8..][..ALIGNMENT]), &["multiples of 4096"]);
    assert_fails(store.read(&record, 0, &mut into[8..][..CHUNK]), &["multiples of 4096"]);
    for (offset, len) in
        [(ALIGNMENT, CHUNK - ALIGNMENT), (0, ALIGNMENT), (0, 3 * CHUNK), (usize::MAX - CHUNK + 1, CHUNK)]
    {
        assert_fails(store.read(&record, offset, &mut into[..len]), &["whole chunks"]);
    }
    let foreign = fresh_store().1.write(&bytes).unwrap();
    assert_fails(read_all(&store, &foreign), &["another store"]);
    store.release(foreign);
    store.write(&into).unwrap();
    assert_holds(&store, &record, &bytes);

    assert_fails(Mock::store(&[], ALIGNMENT).1.write(&bytes), &["no folder"]);
    assert_fails(Mock::store(&["disk"], ALIGNMENT - 1).1.check(0), &["at least 4096"]);
}
