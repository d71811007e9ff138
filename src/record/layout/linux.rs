//! What the Linux layouts have in common. The kernel zeroes a record before it fills it in.

use wide::i8x16;

use super::Layout;
use super::family::{Family, Judge};
use crate::record::{Codec, Field, Flaws, Name};

/// `struct acct` as the paper gives it. The 17th byte of its name counts as padding.
pub const fn paper_struct(name: &'static str, judge: Judge) -> Family {
    use Field::*;
    Family {
        has_header: true,
        longest_name: Name::LINUX_MAX,
        has_leftovers: false,
        fixed: [(1, 1), (0, 0), (0, 0)],
        ..Family::new(name, 64, (36, 16), judge)
    }
    .with(0, Codec::U8, &[Flag])
    .with(2, Codec::U16, &[Uid, Gid, Tty])
    .with(8, Codec::U32, &[Btime])
    .with(12, Codec::Comp, &[Utime, Stime, Etime, Mem, Io, Rw, Minflt, Majflt, Swaps])
    .with(32, Codec::U32, &[Exitcode])
}

/// A flag byte, then the version, whose top bit means big-endian.
#[inline(always)]
pub fn header<const VERSION: u8>(layout: Layout, bytes: &[u8]) -> bool {
    matches!(*bytes, [0..0x40, version, ..] if version == VERSION | u8::from(layout.is_big_endian()) << 7)
}

/// Judges the name and the exit code. A name has at most 15 bytes, and only NULs after it.
#[inline(always)]
pub fn judge(layout: Layout, record: &[u8]) -> Option<Flaws> {
    let field: [u8; 16] = *record[layout.comm()].first_chunk()?;
    let bytes: i8x16 = bytemuck::cast(field);
    let used = bytes.simd_eq(i8x16::splat(0)).to_bitmask() ^ 0xffff;
    if (used & (used + 1) != 0) | (used == 0xffff) {
        return None;
    }
    let is_plain = (bytes.simd_gt(i8x16::splat(0x1f)).to_bitmask() == used) & (used != 0);
    let name = Flaws::NAME.when(!is_plain && !Name::is_ordinary(&field));
    Some(name | Flaws::EXIT_CODE.when(layout.bits(Field::Exitcode, record) > 0xffff))
}
