//! What the descendants of 4.4BSD's `struct acct` have in common: the name comes first, nothing
//! marks the layout or the byte order, and stray memory may lie in the padding and after the name.

use super::Layout;
use super::family::{Family, Judge};
use crate::record::Field::*;
use crate::record::{Codec, Flaws, Name, comp};

/// A name of `width` bytes, and then the three times, in 64ths of a second.
pub const fn family(name: &'static str, len: usize, width: usize, judge: Judge) -> Family {
    Family { ticks_per_second: Some(|_, _| 64), ..Family::new(name, len, (0, width), judge) }.with(
        width,
        Codec::Comp,
        &[Utime, Stime, Etime],
    )
}

/// [`family`], then btime, the IDs, mem, io, tty and the flag, in 4.4BSD's order.
pub const fn classic(family: Family, at: usize, time: Codec, tty: (usize, Codec)) -> Family {
    let ids = at + time.width();
    family
        .with(at, time, &[Btime])
        .with(ids, Codec::U32, &[Uid, Gid])
        .with(ids + 8, Codec::U16, &[Mem])
        .with(ids + 10, Codec::Blocks, &[Io])
        .with(tty.0, tty.1, &[Tty])
        .with(tty.0 + tty.1.width(), Codec::ShortFlag, &[Flag])
}

pub fn judge(layout: Layout, record: &[u8]) -> Option<Flaws> {
    let bits = |field| layout.bits(field, record);
    let is_possible = record[layout.comm().start] != 0
        && layout.slot(Flag)?.codec.holds(layout.get(Flag, record)?)
        && layout.slot(Btime)?.codec.times().contains(&(layout.time(record) as i64))
        && [Utime, Stime, Etime, Io].into_iter().all(|field| comp::is_normal(bits(field) as u16))
        // Text has no NUL, and no record has every one of its numbers at full width.
        && record.contains(&0);
    // illumos has its flag and exit status where the others have the name.
    let field = &record[layout.comm()];
    let name =
        Flaws::NAME.when(!Name::is_ordinary(field) || matches!(field, [b' '..=b'/', ..b' ', ..]));
    if !is_possible {
        return None;
    }
    // This is what "no terminal" looks like from one byte away.
    let ones = (bits(Tty) as u32).to_le_bytes().iter().filter(|&&byte| byte == 0xff).count();
    Some(name | Flaws::OTHER.when(ones == 3))
}
