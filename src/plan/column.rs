//! Loops that rewrite one field in a run of records.

use super::clamp_time;
use crate::method::Action;
use crate::method::calendar::Period;
use crate::method::enumerate::Enumeration;
use crate::method::round::Rounding;
use crate::processor::rarely;
use crate::record::{COMMON_LEN, Codec, Field, Layout, Slot};

/// Replaces the `N` bytes at `offset` in each record. A layout whose fields do not lie within its
/// records does not compile.
#[inline(always)]
pub fn rewrite<const N: usize>(
    records: &mut [u8],
    len: usize,
    offset: usize,
    mut new: impl FnMut([u8; N]) -> [u8; N],
) {
    let mut apply = |record: &mut [u8]| {
        let field = &mut record[offset..offset + N].as_chunks_mut().0[0];
        *field = new(*field);
    };
    // With the length known, the compiler drops the bounds checks and can unroll the loop.
    if len == COMMON_LEN && offset <= COMMON_LEN - N {
        let (fours, rest) = records.as_chunks_mut::<COMMON_LEN>().0.as_chunks_mut::<4>();
        for four in fours {
            for record in four {
                apply(record);
            }
        }
        for record in rest {
            apply(record);
        }
    } else {
        for record in records.chunks_exact_mut(len) {
            apply(record);
        }
    }
}

#[inline(always)]
pub fn rewrite_u32(records: &mut [u8], len: usize, slot: Slot, mut new: impl FnMut(u32) -> u32) {
    if slot.big_endian {
        rewrite(records, len, slot.offset, |raw| new(u32::from_be_bytes(raw)).to_be_bytes());
    } else {
        rewrite(records, len, slot.offset, |raw| new(u32::from_le_bytes(raw)).to_le_bytes());
    }
}

/// Adds the records' start times to `times`.
#[inline(never)]
pub fn read_times(layout: Layout, records: &[u8], times: &mut Vec<i64>) {
    match layout.slot(Field::Btime) {
        // The usual case, which is far quicker to read.
        Some(Slot { offset, codec: Codec::U32, big_endian: false })
            if layout.len() == COMMON_LEN && offset <= COMMON_LEN - 4 =>
        {
            let time = |record: &[u8; COMMON_LEN]| {
                record[offset..]
                    .first_chunk()
                    .map_or(0, |bytes| i64::from(u32::from_le_bytes(*bytes)))
            };
            times.extend(records.as_chunks().0.iter().map(time))
        }
        slot => {
            let time = |record| slot.map_or(0, |slot| slot.get(record) as i64);
            times.extend(records.chunks_exact(layout.len()).map(time))
        }
    }
}

/// Replaces each start time. Returns how many stopped at their range's end.
#[inline(always)]
pub fn retime(layout: Layout, records: &mut [u8], mut new: impl FnMut(i64) -> i64) -> u64 {
    let Some(slot) = layout.slot(Field::Btime) else { return 0 };
    let mut clamped = 0;
    let mut clamp = |wanted: i64| {
        let time = clamp_time(wanted, slot.codec);
        clamped += u64::from(time != wanted);
        time
    };
    if slot.codec == Codec::U32 {
        rewrite_u32(records, layout.len(), slot, |time| {
            let wanted = new(time.into());
            let clamp = &mut clamp;
            u32::try_from(wanted).unwrap_or_else(|_| rarely(move || clamp(wanted) as u32))
        });
    } else {
        for record in records.chunks_exact_mut(layout.len()) {
            slot.set(record, clamp(new(slot.get(record) as i64)) as u64);
        }
    }
    clamped
}

/// Takes each start time back to the start of its `period`. Each period gets a loop of its own.
#[inline(never)]
pub fn truncate_times(layout: Layout, records: &mut [u8], period: Period) {
    match period {
        Period::Minute => retime(layout, records, |time| Period::Minute.start(time)),
        Period::Hour => retime(layout, records, |time| Period::Hour.start(time)),
        Period::Day => retime(layout, records, |time| Period::Day.start(time)),
    };
}

/// Gives records that follow `count` others their enumerated times, and shows the true ones to
/// `see`. Returns how many stopped at their range's end.
#[inline(always)]
pub fn enumerate_times(
    layout: Layout,
    records: &mut [u8],
    enumeration: Enumeration,
    mut count: u64,
    mut see: impl FnMut(i64),
) -> u64 {
    let end = enumeration.time(count.saturating_add((records.len() / layout.len()) as u64));
    match layout.slot(Field::Btime) {
        // The usual case, in which no time needs a check.
        Some(slot) if slot.codec == Codec::U32 && end <= u32::MAX.into() => {
            let mut next = enumeration.time(count) as u32;
            rewrite_u32(records, layout.len(), slot, |time| {
                see(time.into());
                next += enumeration.step as u32;
                next - enumeration.step as u32
            });
            0
        }
        _ => retime(layout, records, |time| {
            see(time);
            count += 1;
            enumeration.time(count - 1)
        }),
    }
}

/// Rounds or groups a float field. The usual cases can be told from its bits, without decoding.
#[inline(never)]
pub fn rewrite_floats(
    records: &mut [u8],
    layout: Layout,
    slot: Slot,
    action: &Action,
    new: &dyn Fn(u64) -> u64,
) {
    let len = layout.len();
    let may_have_fractions = layout.may_have_fractions();
    let plain = Slot { big_endian: false, ..slot };
    let exact = |bits: u32| plain.encode(new(plain.decode(bits.into()))) as u32;
    match action {
        &Action::Round(Rounding { bits: kept @ ..24, is_nearest }) => {
            let low = (1u32 << (24 - kept)) - 1;
            let half = if is_nearest { low >> 1 } else { 0 };
            let last = u32::from(is_nearest);
            // The first significant bit is not stored.
            let hidden = u32::from(kept == 1);
            let round = |bits: u32| (bits + half + ((bits >> (24 - kept) | hidden) & last)) & !low;
            // Decoding rounds a fraction up, and stops short of 2^64.
            let is_simple = |bits: u32| bits < 0x5f00_0000;
            if may_have_fractions {
                let is_simple = |bits| is_simple(bits) && f32::from_bits(bits).fract() == 0.0;
                rewrite_u32(records, len, slot, |bits| {
                    if is_simple(bits) { round(bits) } else { exact(bits) }
                });
            } else {
                rewrite_u32(records, len, slot, |bits| {
                    if is_simple(bits) { round(bits) } else { rarely(|| exact(bits)) }
                });
            }
        }
        _ => rewrite_u32(records, len, slot, exact),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn enumerated_times_stop_at_the_end_of_their_range() {
        const LAST: u64 = u32::MAX as u64;
        for (layout, start, step, expected, clamped) in [
            ("linux-v3-le", 5, 10, [15, 25, 35], 0),
            ("linux-v3-be", LAST - 4, 1, [LAST - 3, LAST - 2, LAST - 1], 0),
            ("linux-v3-le", LAST - 3, 1, [LAST - 2, LAST - 1, LAST], 0),
            ("linux-v3-le", LAST - 2, 1, [LAST - 1, LAST, LAST], 1),
            ("linux-v3-le", 0, LAST + 2, [LAST; 3], 3),
            ("netbsd-64-le", LAST - 2, 1, [LAST - 1, LAST, LAST + 1], 0),
            ("netbsd-64-le", 0, i64::MAX as u64, [60_000_000_000; 3], 3),
        ] {
            let layout = Layout::named(layout)[0];
            let mut records = vec![0; 3 * layout.len()];
            let mut seen = Vec::new();
            retime(layout, &mut records, |_| 77);
            let settings = Enumeration {
                window: 0,
                is_whole: false,
                start,
                step,
                max_delay: None,
                shuffle: false,
            };
            let count = enumerate_times(layout, &mut records, settings, 1, |time| seen.push(time));
            let times =
                Vec::from_iter(records.chunks(layout.len()).map(|record| layout.time(record)));
            assert_eq!(times, expected, "{layout}");
            assert_eq!(count, clamped, "{layout}");
            assert_eq!(seen, [77; 3], "{layout}");
        }
    }
}
