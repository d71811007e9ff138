//! Loops that rewrite one field in a run of records.

use super::clamp_time;
use crate::method::group::Bins;
use crate::record::{Codec, Field, Layout, MIN_LEN, Slot};

/// Keeps the rare path out of the loops.
#[cold]
#[inline(never)]
pub fn rarely<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Replaces the `N` bytes at `offset` in each record.
#[inline(always)]
pub fn rewrite<const N: usize>(
    records: &mut [u8],
    len: usize,
    offset: usize,
    mut new: impl FnMut([u8; N]) -> [u8; N],
) {
    let mut apply = |record: &mut [u8]| {
        if let Some(field) = record.get_mut(offset..).and_then(<[u8]>::first_chunk_mut) {
            *field = new(*field);
        }
    };
    // With the length known, the compiler drops the bounds checks and can unroll the loop.
    if len == MIN_LEN && offset <= MIN_LEN - N {
        let (fours, rest) = records.as_chunks_mut::<MIN_LEN>().0.as_chunks_mut::<4>();
        fours.iter_mut().for_each(|four| four.iter_mut().for_each(|record| apply(record)));
        rest.iter_mut().for_each(|record| apply(record));
    } else {
        records.chunks_exact_mut(len).for_each(apply);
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

/// Replaces each start time. Returns how many stopped at their range's end.
#[inline(never)]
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
            let (wanted, clamp) = (new(time.into()), &mut clamp);
            u32::try_from(wanted).unwrap_or_else(|_| rarely(move || clamp(wanted) as u32))
        });
    } else {
        for record in records.chunks_exact_mut(layout.len()) {
            slot.set(record, clamp(new(slot.get(record) as i64)) as u64);
        }
    }
    clamped
}

/// Groups a float field. The usual groups can be told from a float's bits, without decoding.
#[inline(never)]
pub fn group_floats(records: &mut [u8], len: usize, slot: Slot, bins: &Bins) {
    const EXPONENT: u32 = 0x7f80_0000;
    let plain = Slot { big_endian: false, ..slot };
    let exact = |bits: u32| plain.encode(bins.label(plain.decode(bits.into()))) as u32;
    match bins {
        Bins::Log2 => rewrite_u32(records, len, slot, |bits| {
            let float = f32::from_bits(bits);
            // Below 2^23, adding 2^23 drops a fraction. Decoding would round that up instead.
            let is_whole = float + 8_388_608.0 - 8_388_608.0 == float;
            if is_whole && float < 1e19 { bits & EXPONENT } else { rarely(|| exact(bits)) }
        }),
        Bins::Labelled(bins) if matches!(bins[..], [(0, _), (1, _)]) => {
            let labels = [exact(0), exact(1)];
            rewrite_u32(records, len, slot, |bits| labels[usize::from(bits != 0)]);
        }
        _ => rewrite_u32(records, len, slot, exact),
    }
}
