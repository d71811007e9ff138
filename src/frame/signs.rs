//! Where nothing marks a layout, the same bytes can be spotless in two readings. These signs tell
//! which is right.

use crate::record::Field::{self, *};
use crate::record::Layout;

/// How many of a record's numbers look as numbers do when they are read from the wrong place.
pub fn strain(layout: Layout, record: &[u8]) -> usize {
    let count = |fields: &[Field], is_strained: fn(u64) -> bool| {
        fields
            .iter()
            .filter_map(|&field| layout.get(field, record))
            .filter(|&it| is_strained(it))
            .count()
    };
    let (mask, name_end) =
        (layout.mask(), layout.comm().start + layout.name(record).as_bytes().len());
    let is_loose = |at: usize| mask[at] == 0 || (name_end..layout.comm().end).contains(&at);
    usize::from((0..record.len()).any(|at| record[at] != 0 && is_loose(at)))
        + count(&[Uid, Gid, Mem, Minflt, Pid], |it| it % 256 == 0 && it.count_ones() > 1)
        + count(&[Uid, Gid], |it| (100_000_000..0xffff_0000).contains(&it))
        + count(&[Utime, Stime, Etime, Io, Rw, Majflt, Swaps], |it| it >= 8192).min(1)
        + count(&[Tty, Minflt, Exitcode], |it| it > 0xffff)
}

/// The fields that speak for `order` and against `other`, with their values: counts that are small,
/// and those that no kernel would encode as `other` has them.
pub fn order_signs(
    order: Layout,
    other: Layout,
    record: &[u8],
) -> impl Iterator<Item = (Field, u64)> {
    [Uid, Gid, Utime, Stime, Etime, Mem, Minflt, Majflt].into_iter().filter_map(move |field| {
        let (own, theirs) = (order.get(field, record)?, other.get(field, record)?);
        // Rounding leaves a few significant bits, which are as likely either way round.
        let is_round = |value: u64| value == 0 || value >> value.trailing_zeros() < 8;
        // A log whose times have been cut to the minute may well have been rounded too.
        let is_explained = is_round(theirs) && other.time(record).is_multiple_of(60);
        let is_small = field != Mem && own < 256 && !is_round(own) && !is_explained;
        let is_abnormal =
            other.slot(field).is_some_and(|slot| slot.encode(theirs) != slot.load(record));
        (is_small || is_abnormal).then_some((field, own))
    })
}
