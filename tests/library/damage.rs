//! Damaged folders and files give errors, never wrong answers or panics. `OOCLDL_FUZZ_SEEDS` sets how many are tried.

use crate::problems::*;
use crate::saving::{cancelling_at, files, sample};
use fastrand::Rng;
use oocldl::{Complex64, ErrorKind, Existing, Options, Ordering, Solver};
use oocldl_store::{ALIGNMENT, Config, Folder, Loaded, NamedFiles, State};
use std::fs;
use std::sync::Arc;

fn seeds() -> u64 {
    std::env::var("OOCLDL_FUZZ_SEEDS").map_or(300, |seeds| seeds.parse().unwrap())
}

fn options() -> Options {
    Options::new().ordering(Ordering::Amd).block_width(6).threshold(0.4).memory(64 << 20)
}

#[test]
fn every_altered_cut_or_missing_file_is_named() {
    let (a, folder) = (sample(|re, _| re, true), tempfile::tempdir().unwrap());
    Solver::new(a, &options()).unwrap().save(&folder, Existing::Refuse).unwrap();
    for file in files(&folder) {
        let (content, name) = (fs::read(&file).unwrap(), file.file_name().unwrap().to_str().unwrap());
        let flipped = |at: usize| Some([&content[..at], &[content[at] ^ 4], &content[at + 1..]].concat());
        let flips = (0..content.len()).step_by(if content.len() < 1000 { 1 } else { 1021 }).map(flipped);
        for damaged in flips
            .chain([0, 9, content.len() / 2, content.len() - 1].map(|len| Some(content[..len].to_vec())))
            .chain([None])
        {
            damaged.map_or_else(|| fs::remove_file(&file), |bytes| fs::write(&file, bytes)).unwrap();
            let open = || Solver::<f64>::open(&folder, &options());
            for error in [
                open().and_then(|solver| solver.verify()).unwrap_err(),
                open().and_then(|mut solver| solver.solve(&[1.0; 147])).unwrap_err(),
            ] {
                assert!(error.kind() == ErrorKind::Storage && error.to_string().contains(name), "{error}");
            }
        }
        fs::write(&file, content).unwrap();
    }
}

#[test]
fn a_newer_format_is_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("oocldl.manifest"), b"OOCLDL\r\n\x07\0\0\0and anything at all").unwrap();
    assert!(Solver::<f64>::open(&folder, &options()).unwrap_err().to_string().contains("format version 7"));
}

#[test]
fn a_damaged_checkpoint_is_an_error_and_can_be_started_over() {
    let (a, folder) = (laplacian(&[12, 12, 12], 0.7), tempfile::tempdir().unwrap());
    let create = |existing: Existing, options: &Options| Solver::create(a.clone(), &folder, existing, options);
    for suffix in ["checkpoint", "segment"] {
        create(Existing::Overwrite, &cancelling_at(0.5, &options())).unwrap_err();
        for file in files(&folder).into_iter().filter(|file| file.extension().unwrap() == suffix) {
            let content = fs::read(&file).unwrap();
            fs::write(
                file,
                content.iter().enumerate().map(|(at, byte)| byte ^ u8::from(at % 4096 == 40)).collect::<Vec<_>>(),
            )
            .unwrap();
        }
        assert_eq!(create(Existing::Resume, &options()).unwrap_err().kind(), ErrorKind::Storage);
        create(Existing::Overwrite, &options()).unwrap().verify().unwrap();
    }
}

fn mutate(bytes: &mut [u8], random: &mut Rng) {
    for _ in 0..random.usize(1..4) {
        let end = random.usize(1..=bytes.len());
        let at = random.usize(..end);
        match random.u8(..4) {
            0 => bytes[at] ^= 1 << random.u8(..8),
            1 => bytes[at] = bytes[at].wrapping_add(random.choice([1, 255]).unwrap()),
            2 => bytes[at..end.min(at + 8)].fill(random.choice([0, 255]).unwrap()),
            _ => bytes[at] = bytes[random.usize(..bytes.len())],
        }
    }
}

#[repr(align(4096))]
struct Aligned([u8; 16 * ALIGNMENT]);

fn config() -> Config {
    Config { folders: Vec::new(), max_file_size: 1 << 30, direct_io: false }
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    let mut sum = flate2::Crc::new();
    sum.update(bytes);
    sum.sum().to_le_bytes()
}

fn replace(bytes: &mut [u8], old: &[u8], new: &[u8]) {
    let at = bytes.windows(old.len()).position(|window| window == old).unwrap();
    bytes[at..][..new.len()].copy_from_slice(new);
}

/// The checksums are made to fit, so that the readers behind them are reached.
#[test]
fn nonsense_under_good_checksums_never_panics() {
    let (folder, mut stream, mut opened) = (tempfile::tempdir().unwrap(), Box::new(Aligned([0; _])), 0);
    Solver::new(sample(|re, _| re, true), &options()).unwrap().save(&folder, Existing::Refuse).unwrap();
    let manifest = folder.path().join("oocldl.manifest");
    let sound = fs::read(&manifest).unwrap();
    for seed in 0..seeds() {
        let random = &mut Rng::with_seed(seed);
        let writer = Folder::writer(Arc::new(NamedFiles(folder.path().into())), &config()).unwrap();
        if seed % 4 == 0 {
            let (mut bytes, end) = (sound.clone(), sound.len() - 4);
            mutate(&mut bytes[16..end], random);
            fs::write(&manifest, [&bytes[..end], &checksum(&bytes[..end])].concat()).unwrap();
        } else {
            let Loaded { store, roots, .. } = writer.load(State::Finished).unwrap().unwrap();
            let bytes = &mut stream.0[..roots[0].len()];
            store.read(&roots[0], 0, bytes).unwrap();
            mutate(bytes, random);
            writer.commit(State::Finished, &store, &store.manifest([&store.write(bytes).unwrap()])).unwrap();
        }
        if let Ok(mut solver) = Solver::<f64>::open(&folder, &options()) {
            opened += 1;
            let _ = solver.solve(&[1.0; 147]);
        }
        fs::write(&manifest, &sound).unwrap();
    }
    assert!(seeds() / 20 < opened && opened < seeds());
}

#[test]
fn a_piece_that_names_the_rows_of_another_subtree_is_refused() {
    assert_forged_labels_are_refused([0, 1, 2, 3, 4, 5]);
}

#[test]
fn a_piece_that_names_a_row_twice_is_refused() {
    assert_forged_labels_are_refused([6, 7, 8, 9, 10, 6]);
}

/// Two dense blocks are two subtrees, which a solve gives to two threads. The second gets the `forged` labels.
fn assert_forged_labels_are_refused(forged: [u32; 6]) {
    const LENGTH: usize = 6;
    let entries =
        (0..2 * LENGTH).flat_map(|i| (i - i % LENGTH..=i).map(move |j| (i, j, if i == j { 9.0 } else { 1.0 })));
    let a = oocldl::SymmetricMatrix::from_triplets(2 * LENGTH, entries).unwrap();
    let folder = tempfile::tempdir().unwrap();
    Solver::new(a, &options()).unwrap().save(&folder, Existing::Refuse).unwrap();

    // The factor is one page, which is the first record. Its checksum is in the stream, which is the second.
    let writer = Folder::writer(Arc::new(NamedFiles(folder.path().into())), &config()).unwrap();
    let Loaded { store, roots, .. } = writer.load(State::Finished).unwrap().unwrap();
    let segment = files(&folder).into_iter().find(|file| file.extension().unwrap() == "segment").unwrap();
    let mut content = fs::read(&segment).unwrap();
    let old_sum = checksum(&content[..ALIGNMENT]);
    let bytes = |labels: [u32; LENGTH]| labels.map(u32::to_le_bytes).concat();
    replace(&mut content[..ALIGNMENT], &bytes([6, 7, 8, 9, 10, 11]), &bytes(forged));
    fs::write(&segment, &content).unwrap();
    let mut stream = Box::new(Aligned([0; _]));
    let stream = &mut stream.0[..roots[0].len()];
    store.read(&roots[0], 0, stream).unwrap();
    replace(stream, &old_sum, &checksum(&content[..ALIGNMENT]));
    writer.commit(State::Finished, &store, &store.manifest([&store.write(stream).unwrap()])).unwrap();

    let solver = Solver::<f64>::open(&folder, &options()).unwrap();
    solver.verify().unwrap();
    let error = solver.factor().solve_in_place(&mut [1.0; 2 * LENGTH]).unwrap_err();
    assert!(error.kind() == ErrorKind::Storage && error.to_string().contains("makes no sense"), "{error}");
}

#[test]
fn mangled_matrix_and_vector_files_never_panic() {
    let (folder, mut refused) = (tempfile::tempdir().unwrap(), 0);
    let mut solver = Solver::new(laplacian(&[4], 0.0), &options()).unwrap();
    let mut samples = files("matrices")
        .into_iter()
        .chain(files("matrices/formats"))
        .filter(|file| file.is_file() && !file.ends_with("README.md"))
        .collect::<Vec<_>>();
    for name in ["x.npy", "x.txt", "x.mtx.gz"] {
        samples.push(folder.path().join(name));
        solver.solve_files(Some("matrices/indefinite-rhs.mtx".as_ref()), samples.last().map(|path| &**path)).unwrap();
    }
    samples.push(folder.path().join("a.mtx"));
    oocldl::write_matrix(&samples[samples.len() - 1], &sample(Complex64::new, true)).unwrap();
    for seed in 0..10 * seeds() {
        let (random, file) = (&mut Rng::with_seed(seed), folder.path().join("mangled"));
        let mut bytes = fs::read(random.choice(&samples).unwrap()).unwrap();
        let at = random.usize(..bytes.len());
        let words =
            ["", "", "-", "99999999999", "2147483647", " 0 ", "\n", "e400", "nan", "%", "\0", "complex", "array"];
        bytes.splice(at..at, random.choice(words).unwrap().bytes());
        mutate(&mut bytes, random);
        fs::write(&file, &bytes[..if random.u8(..8) == 0 { at } else { bytes.len() }]).unwrap();
        let read = oocldl::read_matrix::<Complex64>(&file, &options()).map(drop);
        for error in [read, oocldl::is_complex(&file).map(drop), solver.solve_files(Some(&file), None)]
            .into_iter()
            .filter_map(Result::err)
        {
            assert!(
                matches!(error.kind(), ErrorKind::Input | ErrorKind::Budget | ErrorKind::Numerical),
                "seed {seed}: {error}"
            );
            refused += 1;
        }
    }
    assert!(refused > seeds());
}
