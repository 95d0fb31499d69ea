//! Tells packed data and archives from their first bytes.

pub const TAR_BLOCK: usize = 512;
/// Where a tar header keeps its checksum, in octal digits.
const TAR_CHECKSUM: std::ops::Range<usize> = 148..156;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Codec {
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', ..] => Some(Self::Xz),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Some(Self::Zstd),
            _ => is_skippable(head).then_some(Self::Zstd),
        }
    }
}

pub fn is_skippable(head: &[u8]) -> bool {
    matches!(head, [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..])
}

pub fn is_archive(head: &[u8]) -> bool {
    is_zip(head) || is_tar_header(head)
}

pub fn is_zip(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04")
}

/// The oldest form has no magic number, so all are told by their checksum.
pub fn is_tar_header(head: &[u8]) -> bool {
    let Some(block) = head.get(..TAR_BLOCK) else { return false };
    let counted =
        block.iter().enumerate().map(|(place, &byte)| if TAR_CHECKSUM.contains(&place) { b' ' } else { byte });
    let sum: u32 = counted.map(u32::from).sum();
    let digits = block[TAR_CHECKSUM].split(|&byte| byte == 0).next().unwrap_or_default();
    let stated = str::from_utf8(digits).ok().and_then(|digits| u32::from_str_radix(digits.trim(), 8).ok());
    block.contains(&0) && stated == Some(sum)
}
