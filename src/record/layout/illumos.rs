//! illumos and Solaris. The name comes last, and may have leftovers after it.

use super::bsd;
use super::family::Family;
use crate::record::Codec;
use crate::record::Field::*;

pub const ILLUMOS: Family = Family {
    on_request: true,
    header: |_, bytes| matches!(bytes, [0x20..0x40, ..]),
    ..Family::new("illumos", 40, (32, 8), bsd::judge)
}
.with(0, Codec::MarkedFlag, &[Flag])
.with(1, Codec::U8, &[Exitcode])
.with(4, Codec::U32, &[Uid, Gid])
.with(12, Codec::BsdTty32, &[Tty])
.with(16, Codec::I32, &[Btime])
.with(20, Codec::Comp, &[Utime, Stime, Etime, Mem, Io, Rw]);
