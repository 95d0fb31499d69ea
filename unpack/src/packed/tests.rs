use crate::error::Result;
use crate::source::Source;
use std::io::Write;
use std::path::Path;

/// `1 1 1.5` and a newline, packed by xz with a window of 256 KiB and of 8 MiB.
const NARROW_XZ: &[u8] = include_bytes!("../../../matrices/formats/line.narrow.xz");
const WIDE_XZ: &[u8] = include_bytes!("../../../matrices/formats/line.wide.xz");
const LINE: &[u8] = b"1 1 1.5\n";

fn file(content: &[u8]) -> tempfile::NamedTempFile {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(content).unwrap();
    file
}

fn content_of(path: &Path) -> Result<Vec<u8>> {
    let mut content = vec![0; 4096];
    let count = Source::open(path)?.read(&mut content)?;
    Ok(content[..count].to_vec())
}

fn unpacked(content: &[u8]) -> Result<Vec<u8>> {
    content_of(file(content).path())
}

fn gzip() -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(LINE).and_then(|()| encoder.finish()).unwrap()
}

fn bzip2() -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(LINE).and_then(|()| encoder.finish()).unwrap()
}

/// A frame with a window of 2 to the power `log`, and the line stored in each of its blocks.
fn zstd(log: u8, blocks: usize) -> Vec<u8> {
    let block = |place: usize| [&[(LINE.len() as u8) << 3 | u8::from(place == blocks), 0, 0], LINE].concat();
    [0x28, 0xb5, 0x2f, 0xfd, 0, (log - 10) << 3].into_iter().chain((1..=blocks).flat_map(block)).collect()
}

fn skippable(kind: u8, length: u32) -> Vec<u8> {
    [&[0x50 + kind, 0x2a, 0x4d, 0x18][..], &length.to_le_bytes(), &vec![7; length as usize]].concat()
}

#[test]
fn streams_may_be_padded_with_zeros_but_with_nothing_else() {
    for stream in [gzip(), bzip2(), NARROW_XZ.to_vec(), zstd(17, 1)] {
        for padding in [0, 1, 4, 10_001].map(|count| vec![0; count]) {
            assert_eq!(unpacked(&[&stream[..], &padding].concat().repeat(2)).unwrap(), LINE.repeat(2));
        }
        for spoilt in [&[&stream, &b"\0\0more"[..]].concat(), &stream[..stream.len() - 1]] {
            assert!(unpacked(spoilt).unwrap_err().to_string().contains("damaged"));
        }
    }
}

#[test]
fn skippable_frames_may_be_anywhere() {
    let frames = [skippable(0, 9000), skippable(15, 0), zstd(17, 1), skippable(3, 5), zstd(20, 1), skippable(14, 17)];
    let packed = frames.concat();
    assert_eq!(unpacked(&packed).unwrap(), LINE.repeat(2));
    assert!(unpacked(&packed[..packed.len() - 1]).unwrap_err().to_string().contains("cut short"));
}

#[test]
fn the_widest_window_is_counted_wherever_it_is() {
    assert_eq!(unpacked(&[NARROW_XZ, &[0; 8], WIDE_XZ, NARROW_XZ].concat()).unwrap(), LINE.repeat(3));
    let memory = |blocks: usize| {
        let packed = [zstd(17, 1), zstd(23, blocks), zstd(17, 1)].concat();
        assert_eq!(unpacked(&packed).unwrap(), LINE.repeat(blocks + 2));
        Source::open(file(&packed).path()).unwrap().unpacking
    };
    assert!(memory(1) < 2 << 20 && memory(64) > 24 << 20);
    assert!(unpacked(&[zstd(17, 1), zstd(28, 1)].concat()).unwrap_err().to_string().contains("128 MiB"));
}

#[test]
fn tar_names_are_whole_in_every_form() {
    let stem = "stiffness_".repeat(6);
    let long = "stiffness_".repeat(20);
    for (form, stem) in [("ustar", &stem[..]), ("gnu", &long), ("pax", &long), ("old", "k")] {
        let mut archive = tar::Builder::new(Vec::new());
        for (suffix, content) in [("_b", &b"2\n"[..]), ("", LINE)] {
            let name = format!("{stem}/{stem}{suffix}.mtx");
            let mut header = match form {
                "gnu" => tar::Header::new_gnu(),
                "old" => tar::Header::new_old(),
                _ => tar::Header::new_ustar(),
            };
            header.set_size(content.len() as u64);
            if form == "pax" {
                let size = content.len().to_string();
                archive.append_pax_extensions([("path", name.as_bytes()), ("size", size.as_bytes())]).unwrap();
                header.set_size(0);
            }
            archive.append_data(&mut header, if form == "pax" { "cut" } else { &name }, content).unwrap();
        }
        let archive = file(&archive.into_inner().unwrap());
        assert_eq!(content_of(archive.path()).unwrap(), LINE, "{form}");
        assert_eq!(content_of(format!("{}:{stem}_b.mtx", archive.path().display()).as_ref()).unwrap(), b"2\n");
    }
}
