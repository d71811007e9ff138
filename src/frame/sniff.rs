//! Says what bytes that are not records seem to be.

use std::fmt;
use std::sync::LazyLock;

use crate::record::{Layout, MAX_LEN};

/// How many of an input's first bytes are looked at.
pub(super) const SAMPLE: usize = 512;

pub const STATE_MAGIC: &[u8; 15] = b"scrub-pa state\n";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

impl Compression {
    /// The most bytes that it takes to tell.
    pub const MAGIC_LEN: usize = 10;

    /// No record begins like any of these.
    #[inline]
    pub fn of(head: &[u8]) -> Option<Compression> {
        Some(match head {
            [0x1f, 0x8b, 8, ..] => Compression::Gzip,
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Compression::Zstd,
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Compression::Xz,
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, ..] => Compression::Bzip2,
            _ => return None,
        })
    }

    /// Whether one of those starts with these two bytes.
    fn may_start(pair: [u8; 2]) -> bool {
        matches!(&pair, [0x1f, 0x8b] | [0x28, 0xb5] | [0x50..=0x5f, 0x2a] | [0xfd, b'7'] | b"BZ")
    }

    /// Like [`Compression::of`], but strict enough to be tried at every byte of junk.
    #[inline]
    pub fn inside(head: &[u8]) -> Option<Compression> {
        match head {
            [0x1f, _, _, 0..0x20, _, _, _, _, 0 | 2 | 4, 0..=19 | 255, ..]
            | [0x50..=0x5f, _, _, _, 4, 0, 0, 0, ..]
            | [0x28 | 0xfd | b'B', ..] => Compression::of(head),
            _ => None,
        }
    }

    /// Whether the member that starts with `head` was made without a checksum.
    pub fn lacks_checksum(self, head: &[u8]) -> bool {
        match (self, head) {
            (Compression::Zstd, [0x28, _, _, _, flags, ..]) => flags & 4 == 0,
            (Compression::Xz, [_, _, _, _, _, _, _, check, ..]) => *check == 0,
            _ => false,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Compression::Gzip => "gzip",
            Compression::Zstd => "zstd",
            Compression::Xz => "xz",
            Compression::Bzip2 => "bzip2",
        }
    }
}

/// Why an input is not read.
#[derive(Clone, Copy)]
pub enum Refusal {
    /// It is plainly this, and no log.
    Other(&'static str),
    /// It is this kind of archive, which may well hold a log.
    Packed(&'static str),
    Unknown,
    /// It is in a layout that was not asked for.
    Layout(Layout),
    Either(Layout, Layout),
}

impl Refusal {
    /// Whether these are records, which `--layout` would let us read.
    pub fn needs_option(self) -> bool {
        matches!(self, Refusal::Layout(_) | Refusal::Either(..))
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const NONE: &str = "no accounting records found; it seems to be";
        match self {
            Refusal::Other(kind) | Refusal::Packed(kind) => write!(f, "{NONE} {kind}"),
            Refusal::Unknown => write!(
                f,
                "{NONE} binary data of some other kind, or a log of AIX or HP-UX, which scrub-pa does not read"
            ),
            Refusal::Layout(layout) => write!(
                f,
                "it seems to be in the {0} layout; if so, use --layout {0}",
                layout.family_name()
            ),
            Refusal::Either(a, b) => {
                write!(f, "it fits {a} and {b} equally well; say which it is with --layout")
            }
        }
    }
}

/// How many of `bytes` plainly start neither a record nor an archive, so that a search can leap
/// over them. `needs_version` says that only records with a version byte are wanted.
pub fn plain_junk(bytes: &[u8], needs_version: bool) -> usize {
    if !needs_version {
        return bytes.iter().take_while(|&&byte| byte == 0).count().saturating_sub(MAX_LEN);
    }
    // For each pair of bytes, whether it can start an archive or a record with a version byte.
    static PAIRS: LazyLock<Vec<bool>> = LazyLock::new(|| {
        let pairs = (0..=u16::MAX).map(u16::to_le_bytes);
        pairs.map(|pair| Layout::may_have_version(pair) || Compression::may_start(pair)).collect()
    });
    static LAYOUTS: LazyLock<Vec<Layout>> =
        LazyLock::new(|| Layout::all().filter(|layout| layout.has_version()).collect());
    let pairs = &PAIRS[..1 << 16];
    let layouts = &LAYOUTS[..];
    let starts = |rest: &[u8]| {
        Compression::of(rest).is_some() || layouts.iter().any(|layout| layout.judge(rest).is_some())
    };
    let mut places = bytes.windows(2).enumerate();
    let found = places.find(|&(at, pair)| {
        pairs[usize::from(u16::from_le_bytes([pair[0], pair[1]]))] && starts(&bytes[at..])
    });
    found.map_or(bytes.len(), |(at, _)| at)
}

/// The oldest format has no magic word, and nor has the label of a volume.
pub fn is_tar(sample: &[u8]) -> bool {
    sample.get(257..262) == Some(b"ustar") || sample.first_chunk().is_some_and(has_tar_checksum)
}

/// The sum of the header's bytes, with spaces for the sum itself. Old tars add them up as signed.
pub fn has_tar_checksum(block: &[u8; 512]) -> bool {
    let Ok(stated) = tar::Header::from_byte_slice(block).cksum() else { return false };
    let bytes = || block[..148].iter().chain(&[b' '; 8]).chain(&block[156..]);
    let unsigned: i64 = bytes().map(|&byte| i64::from(byte)).sum();
    let signed: i64 = bytes().map(|&byte| i64::from(byte.cast_signed())).sum();
    [unsigned, signed].contains(&stated.into())
}

/// The kinds of file that can hold records, or what looks like them, and must not be searched.
pub(super) fn container(sample: &[u8]) -> Option<Refusal> {
    Some(match sample {
        [b'P', b'K', 3, 4, ..] => {
            Refusal::Packed("a zip archive; use: unzip -q FILE -d DIR && scrub-pa -r DIR")
        }
        [4, 0x22, 0x4d, 0x18, ..] | [2, 0x21, 0x4c, 0x18, ..] => {
            Refusal::Packed("an lz4 archive; use: lz4 -dc FILE | scrub-pa")
        }
        [0x1f, 0x9d, 0x89..=0x90, ..] => {
            Refusal::Packed("a compress (.Z) archive; use: gzip -dc FILE | scrub-pa")
        }
        // Its instructions are padded with NULs, and a few in a row can look like BSD records.
        [_, 0x0d..=0x0f, b'\r', b'\n', 0 | 1 | 3, 0, 0, 0, ..] => Refusal::Other("compiled Python"),
        _ if is_tar(sample) => Refusal::Packed("a tar archive; name it as a FILE of its own"),
        _ if sample.starts_with(b"scrub-pa batch\n") => {
            Refusal::Packed("a batch; use: scrub-pa receive DIR < FILE && scrub-pa show DIR")
        }
        _ if sample.starts_with(STATE_MAGIC) => Refusal::Other("a scrub-pa state file"),
        _ => return None,
    })
}

/// The other kinds of file that can be told for certain from `sample`.
pub fn signature(sample: &[u8]) -> Option<Refusal> {
    Some(if sample.starts_with(b"\x7fELF") {
        Refusal::Other("an executable (ELF)")
    } else if is_wtmp(sample) {
        Refusal::Other("a login record file (wtmp, btmp or utmp)")
    } else if Compression::of(sample).is_some() {
        Refusal::Packed("an archive in an archive; unpack the outer one first")
    } else {
        return None;
    })
}

pub(super) fn guess(sample: &[u8]) -> Refusal {
    let has = |text: &[u8]| memchr::memmem::find(sample, text).is_some();
    let is_v1 = |record: &[u8]| matches!(record, [0..0x40, 0x01 | 0x81, ..]);
    signature(sample).unwrap_or(match is_text(sample) {
        true if has(b" secs ") => {
            Refusal::Other("text that lastcomm printed; give scrub-pa the pacct file itself")
        }
        true if has(b"|v3|") || has(b"|v2|") => {
            Refusal::Other("text that dump-acct printed; give scrub-pa the pacct file itself")
        }
        true => Refusal::Other("text"),
        false if sample.len() == SAMPLE && sample.chunks(64).all(is_v1) => {
            Refusal::Packed("like Linux v1, but with records of 64 bytes and not 62")
        }
        false => Refusal::Unknown,
    })
}

pub fn is_text(bytes: &[u8]) -> bool {
    let controls = bytes
        .iter()
        .filter(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace() && **byte != 0x1b);
    controls.count() == 0 && bytes.iter().filter(|byte| byte.is_ascii()).count() * 2 > bytes.len()
}

/// The length of the printable string in `field`, if NULs pad it.
fn padded_string(field: &[u8]) -> Option<usize> {
    let len = field.iter().take_while(|byte| matches!(byte, b' '..=b'~')).count();
    field[len..].iter().all(|&byte| byte == 0).then_some(len)
}

/// glibc's `struct utmp`: a small type, then the line, user and host as strings.
fn is_wtmp(sample: &[u8]) -> bool {
    let Some(entry) = sample.first_chunk::<384>() else { return false };
    matches!(entry[..4], [1..=9, 0, 0, 0] | [0, 1..=9, 0, 0])
        && padded_string(&entry[8..40]) > Some(0)
        && padded_string(&entry[44..76]).is_some()
        && padded_string(&entry[76..332]).is_some()
}
