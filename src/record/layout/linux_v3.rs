//! Linux's `struct acct_v3`, the only one of its layouts with pids.

use wide::{f32x4, i8x16, i32x4};

use super::family::Family;
use super::{Layout, linux};
use crate::record::Field::*;
use crate::record::flaws::ORDINARY_TIMES;
use crate::record::slot::{FLOAT_LIMIT, is_whole};
use crate::record::{Codec, Flaws, Name, PID_LIMIT};

pub const V3: Family = Family {
    has_version: true,
    longest_name: Name::LINUX_MAX,
    has_leftovers: false,
    may_have_fractions: false,
    quick_count: if cfg!(target_endian = "little") { Some(quick_count) } else { None },
    header: linux::header::<3>,
    fixed: [(1, 1), (0, 0), (0, 0)],
    ..Family::new("linux-v3", 64, (48, 16), judge)
}
.with(0, Codec::U8, &[Flag])
.with(2, Codec::U16, &[Tty])
.with(4, Codec::U32, &[Exitcode, Uid, Gid, Pid, Ppid, Btime])
.with(28, Codec::Float, &[Etime])
.with(32, Codec::Comp, &[Utime, Stime, Mem, Io, Rw, Minflt, Majflt, Swaps]);

#[inline(always)]
fn judge(layout: Layout, record: &[u8]) -> Option<Flaws> {
    let pid = layout.bits(Pid, record);
    let etime = layout.bits(Etime, record);
    if pid | layout.bits(Ppid, record) >= PID_LIMIT || etime > FLOAT_LIMIT || !is_whole(etime) {
        return None;
    }
    Some(linux::judge(layout, record)? | Flaws::PID.when(pid == 0))
}

/// [`judge`] in vector instructions, 16 bytes at a time, for names in ASCII and elapsed times below
/// 2^23 ticks. Nearly every record of a Linux log is such, and then costs no branch for each field.
fn quick_count(bytes: &[u8], usual: Flaws) -> usize {
    let exit = if usual.has(Flaws::EXIT_CODE) { 0 } else { !0xffff };
    let mask = i32x4::from([0xffc0, exit, 0, 0]);
    let header = i32x4::from([0x300, 0, 0, 0]);
    // The lowest pid, ppid, btime and etime, and how far above that each may lie.
    let times = if usual.has(Flaws::TIME) { 0..1 << 32 } else { ORDINARY_TIMES };
    let lowest = [u64::from(!usual.has(Flaws::PID)), 0, times.start, 0];
    let highest = [PID_LIMIT - 1, PID_LIMIT - 1, times.end - 1, 0x4aff_ffff];
    // With the top bit flipped, a signed comparison does for an unsigned one.
    let base = i32x4::from(lowest.map(|value| value as i32 ^ i32::MIN));
    let span = i32x4::from([0, 1, 2, 3].map(|n| (highest[n] - lowest[n]) as i32 ^ i32::MIN));
    let large = f32x4::splat(8_388_608.0);
    let only_etime = i32x4::from([0, 0, 0, !0]);
    let is_flawless = |record: &&[u8; 64]| {
        let [first, second, _, name]: [i32x4; 4] = bytemuck::cast(**record);
        let etime: f32x4 = bytemuck::cast(second & only_etime);
        let fraction: i32x4 =
            bytemuck::cast::<_, i32x4>(etime + large - large) ^ bytemuck::cast::<_, i32x4>(etime);
        let faults = ((first & mask) ^ header) | (second - base).simd_gt(span) | fraction;
        let name: i8x16 = bytemuck::cast(name);
        let printable = name.simd_gt(i8x16::splat(0x1f));
        let is_sound = (name.simd_eq(i8x16::splat(0)) | printable)
            & bytemuck::cast::<_, i8x16>(faults).simd_eq(i8x16::splat(0));
        // The printable bytes must be the first 1 to 15.
        let used = printable.to_bitmask();
        is_sound.to_bitmask() == 0xffff && used & (used + 1) == 0 && used.wrapping_sub(1) < 0x7fff
    };
    bytes.as_chunks().0.iter().take_while(is_flawless).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_count_takes_no_record_that_the_rules_do_not() {
        let layout = Layout::named("linux-v3-le")[0];
        let sample = include_bytes!("../../../tests/data/v3.pacct");
        assert_eq!(quick_count(&sample[..64 * 5], Flaws::NONE), 5);
        for usual in [Flaws::NONE, Flaws::HABITS] {
            let changes = (0..64).flat_map(|at| (0..=u8::MAX).map(move |byte| (at, byte)));
            for (record, (at, byte)) in
                changes.flat_map(|change| [0, 4, 2000].map(|record| (record, change)))
            {
                let mut record = sample[64 * record..][..64].to_vec();
                record[at] = byte;
                let is_flawless =
                    layout.judge(&record).is_some_and(|flaws| (flaws - usual).is_empty());
                assert!(quick_count(&record, usual) <= usize::from(is_flawless), "{record:?}");
            }
        }
    }
}
