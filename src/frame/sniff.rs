//! Says what an input that is not a log seems to be.

/// How many of an input's first bytes are looked at.
pub const SAMPLE: usize = 384;

/// The kinds of file that can be told for certain from `sample`.
pub fn signature(sample: &[u8]) -> Option<&'static str> {
    Some(if sample.starts_with(b"\x7fELF") {
        "an executable (ELF)"
    } else if sample.get(257..262) == Some(b"ustar") {
        "a tar archive; unpack it first"
    } else if sample.starts_with(b"PK\x03\x04") {
        "a zip archive; unpack it first"
    } else if sample.starts_with(crate::state::MAGIC) {
        "a scrub-pa state file"
    } else if is_wtmp(sample) {
        "a login record file (wtmp, btmp or utmp)"
    } else if is_linux_v1(sample) {
        "in the Linux v1 (m68k) layout, which scrub-pa does not read"
    } else if is_bsd_v1(sample) {
        "in the FreeBSD v1 layout, which scrub-pa does not read"
    } else {
        return None;
    })
}

pub fn guess(sample: &[u8]) -> &'static str {
    let has = |text: &[u8]| memchr::memmem::find(sample, text).is_some();
    signature(sample).unwrap_or(match is_text(sample) {
        true if has(b" secs ") => "text that lastcomm printed; give scrub-pa the pacct file itself",
        true if has(b"|v3|") || has(b"|v2|") => {
            "text that dump-acct printed; give scrub-pa the pacct file itself"
        }
        true => "text",
        false => "binary data of some other kind",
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

/// Version 1 and a name, in each of the first records. m68k packs a record into 62 bytes.
fn is_linux_v1(sample: &[u8]) -> bool {
    let is_record = |record: &[u8]| {
        matches!(record, [0..0x40, 0x01 | 0x81, ..])
            && [34, 36, 48].iter().any(|&comm| {
                padded_string(&record[comm..comm + 14]) > Some(0) && record[comm - 1] < b' '
            })
    };
    [62, 64]
        .iter()
        .any(|&len| sample.len() >= len && sample.chunks_exact(len).take(3).all(is_record))
}

/// A name first, in each of the first records. Their length depends on the machine.
fn is_bsd_v1(sample: &[u8]) -> bool {
    let is_record = |record: &[u8]| {
        let name = record.iter().take_while(|byte| byte.is_ascii_graphic()).count();
        (1..=16).contains(&name) && (name == 16 || record[name] == 0) && record[16..].contains(&0)
    };
    [48, 56]
        .iter()
        .any(|&len| sample.len() >= 2 * len && sample.chunks_exact(len).take(4).all(is_record))
}
