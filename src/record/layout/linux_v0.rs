//! Linux's `struct acct` before 2.6.8. Its second byte is padding, so it has no version.

use super::family::Family;
use super::{Layout, linux};
use crate::record::Field::{Gid, Uid};
use crate::record::{Codec, Flaws, Name, Slot};

/// Little-endian, and big-endian as GNU acct converts it: with 0x80 in the second byte.
pub const MARKED: Family = Family {
    header: linux::header::<0>,
    ticks_per_second: None,
    seal: Some(seal),
    caveat: Some(merged_users),
    ..linux::paper_struct("linux-v0", judge)
};

/// As a big-endian kernel writes it.
pub const UNMARKED: Family = Family {
    orders: [false, true],
    header: |_, bytes| matches!(bytes, [0..0x40, 0, ..]),
    ..MARKED
};

/// The padding may hold anything: converters and vendor kernels use it.
#[inline(always)]
fn judge(layout: Layout, record: &[u8]) -> Option<Flaws> {
    let flaws = linux::judge(layout, record)?;
    // NULs are what a crash leaves, and text can pass for a time.
    let is_blank = flaws.has(Flaws::NAME) && record.iter().all(|&byte| byte == 0);
    let is_text = record[7] >= b' ' && record[6..14].iter().all(|byte| matches!(byte, b' '..=b'~'));
    // Read a few bytes late, a record has a letter of its name at the end of its exit code.
    let is_late = if layout.is_big_endian() {
        record[35] & 0x7f > 64
    } else {
        (65..127).contains(&record[35])
    };
    // Read from its middle on, an OpenBSD record has mem for rw and its tty for page faults, and a
    // NetBSD record has its time in the padding.
    let has_clock = |time| Flaws::of_time(time).is_empty();
    let word = |offset| Slot { offset, codec: Codec::U32, big_endian: false }.get(record);
    let is_like_bsd = (record[22..24] != [0; 2] && record[30..32] != [0; 2])
        || record[24..28] == [0xff; 4]
        || (has_clock(word(60)) && !has_clock(layout.time(record)));
    // Read 12 bytes late, a v3 record has a small ppid for a time, and its time for utime and stime.
    let is_like_v3 = layout.is_big_endian() && word(8) < 1 << 16 && has_clock(word(12));
    (record[52] == 0 && !is_blank)
        .then_some(flaws | Flaws::OTHER.when(is_text || is_late || is_like_bsd || is_like_v3))
}

/// A nameless record can be scrubbed to nothing but NULs, which would read as a hole.
fn seal(layout: Layout, records: &mut [u8], _etime_changed: bool) {
    for record in records.as_chunks_mut::<64>().0.iter_mut().filter(|record| **record == [0; 64]) {
        layout.set_name(record, Name::BLACK);
    }
}

fn merged_users(layout: Layout, records: &[u8]) -> Option<&'static str> {
    const OVERFLOW_ID: u64 = 65_534;
    let is_cut = |record: &[u8; 64], field, offset| {
        let narrow = layout.bits(field, record);
        let wide = layout.at(offset, Codec::U32).get(record);
        wide > 0xffff && (narrow == wide & 0xffff || narrow == OVERFLOW_ID)
    };
    let mut used = records.as_chunks::<64>().0.iter().filter(|record| record[56..] != [0; 8]);
    used.any(|record| is_cut(record, Uid, 56) || is_cut(record, Gid, 60)).then_some(
        "these v0 records have IDs above 65535 in their padding, which is zeroed; \
         users whose IDs agree in the low 16 bits are merged",
    )
}
