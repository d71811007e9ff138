//! OpenBSD, which has more flag bits than the other BSDs.

use super::family::Family;
use super::{Layout, bsd};
use crate::record::Field::*;
use crate::record::{Codec, Flaws, PID_LIMIT};

/// The second bit is no longer used, and S now stands for a system call from the wrong place.
const FLAG_LETTERS: &[u8] = b"FSMDXPTUESB";

/// 7.1 and later.
pub const CURRENT: Family = Family {
    longest_name: 23,
    flag_letters: FLAG_LETTERS,
    ..bsd::family("openbsd", 64, 24, judge)
}
.with(30, Codec::Blocks, &[Io])
.with(32, Codec::I64, &[Btime])
.with(40, Codec::U32, &[Uid, Gid, Mem])
.with(52, Codec::BsdTty32, &[Tty])
.with(56, Codec::U32, &[Pid, Flag]);

/// 5.5 to 7.0.
pub const OLD: Family = Family {
    on_request: true,
    flag_letters: FLAG_LETTERS,
    ..bsd::classic(
        bsd::family("openbsd-5", 48, 10, bsd::judge),
        16,
        Codec::I64,
        (36, Codec::BsdTty32),
    )
}
.with(40, Codec::U8, &[Flag]);

/// The name's field includes its NUL.
fn judge(layout: Layout, record: &[u8]) -> Option<Flaws> {
    let is_possible = layout.bits(Pid, record) < PID_LIMIT
        && layout.bits(Flag, record) <= 0xffff
        && record[layout.comm()].contains(&0);
    // Its terminals have small numbers. A Linux record, read from its name on, has a large one.
    // And NetBSD's "no terminal" lies where OpenBSD has mem.
    let is_strange =
        layout.get(Tty, record) > Some(0xffff) || layout.bits(Mem, record) == 0xffff_ffff;
    Some(bsd::judge(layout, record).filter(|_| is_possible)? | Flaws::OTHER.when(is_strange))
}
