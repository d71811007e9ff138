//! FreeBSD's `struct acctv2` and `acctv3`. Its kernel leaves stray memory in the padding, and
//! the ends of earlier names after a name.

use super::Layout;
use super::family::Family;
use crate::record::Field::*;
use crate::record::slot::{FLAG_MARK, FLOAT_LIMIT, is_whole};
use crate::record::{Codec, Flaws, Name};

pub const V2_32: Family = family::<2>("freebsd-v2-32", 64, Codec::I32);
pub const V2_64: Family = family::<2>("freebsd-v2-64", 72, Codec::I64);
pub const V3_32: Family = family::<3>("freebsd-v3-32", 72, Codec::I32);
pub const V3_64: Family = family::<3>("freebsd-v3-64", 80, Codec::I64);

/// They differ in the widths of `time_t` and `dev_t`.
const fn family<const VERSION: u8>(name: &'static str, len: usize, time: Codec) -> Family {
    let ids = 32 + time.width();
    let tty = if VERSION == 3 { Codec::BsdTty64 } else { Codec::BsdTty32 };
    // The offset at which the record states its length again.
    let second_len = ids + 16 + tty.width() + if VERSION == 3 { 4 } else { 0 };
    Family {
        has_version: true,
        header: header::<VERSION>,
        fixed: [(0, 4), (second_len, 2), (0, 0)],
        ticks_per_second: Some(|_, _| 1_000_000),
        ..Family::new(name, len, (4, 16), judge)
    }
    .with(20, Codec::Float, &[Utime, Stime, Etime])
    .with(32, time, &[Btime])
    .with(ids, Codec::U32, &[Uid, Gid])
    .with(ids + 8, Codec::Float, &[Mem, Io])
    .with(ids + 16, tty, &[Tty])
    .with(second_len + 4, Codec::MarkedFlag, &[Flag])
}

/// A NUL, the version and the length.
fn header<const VERSION: u8>(layout: Layout, bytes: &[u8]) -> bool {
    matches!(*bytes, [0, version, _, _, ..] if version == VERSION)
        && layout.at(2, Codec::U16).get(bytes) == layout.len() as u64
}

fn judge(layout: Layout, record: &[u8]) -> Option<Flaws> {
    let second_len = layout.at(layout.family().fixed[1].0, Codec::U16).get(record);
    let floats = [Utime, Stime, Etime, Mem, Io].map(|field| layout.bits(field, record));
    let is_possible = second_len == layout.len() as u64
        && layout.bits(Flag, record) & !0x1f == FLAG_MARK
        && floats.iter().all(|&bits| bits <= FLOAT_LIMIT)
        && layout.slot(Btime)?.codec.times().contains(&(layout.time(record) as i64));
    is_possible.then(|| {
        Flaws::NAME.when(!Name::is_ordinary(&record[layout.comm()]))
            | Flaws::OTHER.when(!floats.into_iter().all(is_whole))
    })
}
