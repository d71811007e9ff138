//! illumos and Solaris. The name comes last, and may have leftovers after it.

use super::family::Family;
use super::{Layout, bsd};
use crate::record::Codec;
use crate::record::Field::*;

pub const ILLUMOS: Family = Family {
    on_request: true,
    ticks_per_second: None,
    kibibytes: Some(average_memory),
    header: |_, bytes| matches!(bytes, [0x20..0x40, ..]),
    ..Family::new("illumos", 40, (32, 8), bsd::judge)
}
.with(0, Codec::MarkedFlag, &[Flag])
.with(1, Codec::U8, &[Exitcode])
.with(4, Codec::U32, &[Uid, Gid])
.with(12, Codec::BsdTty32, &[Tty])
.with(16, Codec::I32, &[Btime])
.with(20, Codec::Comp, &[Utime, Stime, Etime, Mem, Io, Rw]);

/// The kernel adds the resident pages to mem at each tick of CPU time. A page has 8 KiB on SPARC.
fn average_memory(layout: Layout, record: &[u8]) -> u64 {
    let get = |field| layout.get(field, record).unwrap_or(0);
    get(Mem) * if layout.is_big_endian() { 8 } else { 4 } / (get(Utime) + get(Stime)).max(1)
}
