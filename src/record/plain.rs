//! The quick check. Nearly all of a real Linux log passes through here, and through no other.

use wide::i8x16;

use super::oddity::FLOAT_LIMIT;
use super::{Family, Field, Layout, MIN_LEN, Name, PID_LIMIT};

/// 1 to 15 printable ASCII characters, then only NULs.
#[inline(always)]
pub(super) fn is_plain_name(field: &[u8; Name::WIDTH]) -> bool {
    let bytes: i8x16 = bytemuck::cast(*field);
    let nuls = bytes.simd_eq(i8x16::splat(0)).to_bitmask();
    let printable = bytes.simd_gt(i8x16::splat(0x1f)).to_bitmask();
    // The NULs must be the top bits of 16 and the printable bytes all the rest.
    (nuls | printable == 0xffff)
        & (printable & (printable + 1) == 0)
        & (printable.wrapping_sub(1) < 0x7fff)
}

/// How many Linux records in a row, from the start of `bytes`, are possible and have a plain name.
pub fn count_plain(layout: Layout, bytes: &[u8]) -> usize {
    match (layout.family, layout.big_endian) {
        (Family::LinuxV0, false) => count::<0>(bytes),
        (Family::LinuxV2, false) => count::<2>(bytes),
        (Family::LinuxV3, false) => count::<3>(bytes),
        (Family::LinuxV0, true) => count::<0x80>(bytes),
        (Family::LinuxV2, true) => count::<0x82>(bytes),
        (Family::LinuxV3, true) => count::<0x83>(bytes),
        _ => 0,
    }
}

/// One loop for each value of the version byte.
fn count<const VERSION: u8>(bytes: &[u8]) -> usize {
    bytes.as_chunks().0.iter().take_while(|record| is_plain::<VERSION>(record)).count()
}

#[inline(always)]
fn is_plain<const VERSION: u8>(record: &[u8; MIN_LEN]) -> bool {
    let family = match VERSION & 0x7f {
        0 => Family::LinuxV0,
        2 => Family::LinuxV2,
        _ => Family::LinuxV3,
    };
    let layout = Layout { family, big_endian: VERSION & 0x80 != 0 };
    let fits = match family {
        Family::LinuxV3 => {
            bits(layout, Field::Pid, record) | bits(layout, Field::Ppid, record) < PID_LIMIT
                && bits(layout, Field::Etime, record) <= FLOAT_LIMIT
        }
        Family::LinuxV2 => {
            layout.stated_rate(record).is_some()
                && layout.copies_agree(Field::Uid, record)
                && layout.copies_agree(Field::Gid, record)
        }
        // v0's header shows little. Read a few bytes late, the name's start lands here.
        _ => bits(layout, Field::Exitcode, record) <= 0xffff,
    };
    u16::from_le_bytes([record[0], record[1]]) & !0x3f == u16::from(VERSION) << 8
        && fits
        && record[layout.comm()].first_chunk().is_some_and(is_plain_name)
}

#[inline(always)]
fn bits(layout: Layout, field: Field, record: &[u8]) -> u64 {
    layout.slot(field).map_or(0, |slot| slot.reorder(slot.load(record)))
}
