//! Linux's `struct acct` since 2.6.8: version 2, and version 1 on m68k, which packs it tighter.
//!
//! It stores uid, gid and etime twice: where v0 has them, and wider in v0's padding.

use std::ops::RangeInclusive;

use super::family::Family;
use super::{Layout, V2_LE, linux};
use crate::record::Field::{self, *};
use crate::record::{Codec, Flaws, Slot, comp};

/// The clock rates that Linux ports have used lie in this range.
const CLOCK_RATES: RangeInclusive<u64> = 10..=2048;

const BASE: Family = Family { has_version: true, ..linux::paper_struct("linux-v2", judge_v2) };

pub const V2: Family = Family {
    header: linux::header::<2>,
    fixed: [(1, 5), (16, 2), (30, 2)],
    ticks_per_second: Some(|layout, record| stated_rate(layout, record).unwrap_or(100)),
    seal: Some(seal_v2),
    ..BASE
}
.with(53, Codec::Comp2, &[Etime])
.with(56, Codec::U32, &[Uid, Gid]);

pub const V1: Family = Family {
    name: "linux-v1",
    len: 62,
    comm: (34, 16),
    orders: [false, true],
    on_request: true,
    header: linux::header::<1>,
    fixed: [(1, 5), (16, 2), (0, 0)],
    judge,
    seal: Some(|layout, records, etime_changed| {
        for record in records.chunks_exact_mut(62) {
            rewrite_copies(layout, record, etime_changed);
        }
    }),
    ..BASE
}
.with(30, Codec::U32, &[Exitcode])
.with(51, Codec::Comp2, &[Etime])
.with(54, Codec::U32, &[Uid, Gid]);

#[inline(always)]
fn rate_slot(layout: Layout) -> Slot {
    layout.at(30, Codec::U16)
}

#[inline(always)]
fn stated_rate(layout: Layout, record: &[u8]) -> Option<u64> {
    Some(rate_slot(layout).get(record)).filter(|rate| CLOCK_RATES.contains(rate))
}

#[inline(always)]
fn narrow_copy(layout: Layout, field: Field) -> Slot {
    match field {
        Uid => layout.at(2, Codec::U16),
        Gid => layout.at(4, Codec::U16),
        _ => layout.at(16, Codec::Comp),
    }
}

/// Whether the two copies of `field` say the same, as far as the narrow one can.
#[inline(always)]
fn copies_agree(layout: Layout, field: Field, record: &[u8]) -> bool {
    let narrow = narrow_copy(layout, field).get(record);
    let wide = layout.get(field, record).unwrap_or(0);
    if field != Etime {
        return narrow == wide & 0xffff;
    }
    // The kernel rounds each copy from the true time, so they can be a code apart. Past 32 bits
    // the narrow one may have stopped or wrapped, depending on the kernel.
    let slack = u16::from(wide > 0xf_ffff);
    narrow == wide || wide >> 32 != 0 || comp::encode(narrow).abs_diff(comp::encode(wide)) <= slack
}

#[inline(always)]
fn judge(layout: Layout, record: &[u8]) -> Option<Flaws> {
    let agree = |field| copies_agree(layout, field, record);
    let is_possible = agree(Uid) && agree(Gid) && agree(Etime) && record[layout.comm().end] == 0;
    linux::judge(layout, record).filter(|_| is_possible)
}

/// Converters leave the clock rate at 0.
#[inline(always)]
fn judge_v2(layout: Layout, record: &[u8]) -> Option<Flaws> {
    let lacks_rate = stated_rate(layout, record).is_none();
    if lacks_rate && rate_slot(layout).get(record) != 0 {
        return None;
    }
    Some(judge(layout, record)? | Flaws::OTHER.when(lacks_rate))
}

fn seal_v2(layout: Layout, records: &mut [u8], etime_changed: bool) {
    for record in records.as_chunks_mut::<64>().0 {
        // The two arms let the compiler work out the offsets.
        match layout {
            V2_LE => rewrite_copies(V2_LE, record, etime_changed),
            _ => rewrite_copies(layout, record, etime_changed),
        }
    }
}

/// Rewrites the narrow copies from the fields. Where etime was left as it is, so is its copy.
#[inline(always)]
fn rewrite_copies(layout: Layout, record: &mut [u8], etime_changed: bool) {
    let mut rewrite = |field, mask: u64| {
        let value = layout.get(field, record).unwrap_or(0);
        narrow_copy(layout, field).set(record, value & mask);
    };
    rewrite(Uid, 0xffff);
    rewrite(Gid, 0xffff);
    if etime_changed {
        rewrite(Etime, u64::MAX);
    }
}
