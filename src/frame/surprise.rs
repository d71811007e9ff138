//! Weighs ways to read some bytes, by the number of bits that it would take to describe them.
//!
//! Read rightly, a record has small numbers and much in common with the one before it, so it is
//! cheap. Read from the wrong place or in the wrong byte order, it is dear.

use super::log::RecentRecords;
use super::view::{View, WINDOW};
use crate::record::{Codec, Field, Flaws, Layout, MAX_LEN, Slot};

/// The price of going over to another layout or to junk, and of a flaw where there was none.
const CHANGE: u32 = 32;
const NEVER: u32 = u32::MAX / 2;

/// A lead of fewer bits is a tie.
pub const MARGIN: u32 = 8;

/// A layout, and the least that the window costs if it starts with a record of that.
#[derive(Clone, Copy)]
pub struct Ranked {
    pub cost: u32,
    pub layout: Layout,
}

/// The layouts that can start here, after the log `before`, and do better than junk. The cheapest
/// comes first.
pub fn rank(view: View, before: Option<RecentRecords>) -> Vec<Ranked> {
    // In a whole log, a few records nearly always give a clear lead, in a tenth of the time.
    let quick = rank_within(view, before, 5 * MAX_LEN);
    let leads = |first: u32| quick.get(1).is_none_or(|second| first + CHANGE <= second.cost);
    let is_clear =
        quick.first().is_some_and(|best| leads(best.cost) && view.is_unbroken(best.layout));
    if is_clear { quick } else { rank_within(view, before, WINDOW) }
}

fn rank_within(view: View, before: Option<RecentRecords>, window: usize) -> Vec<Ranked> {
    // Against a layout that the user has named, anything else costs a third more.
    let extra = |bits: u32| if view.rules.layouts.is_empty() { 0 } else { bits.div_ceil(3) };
    let price = |layout: Layout, at: usize, before: Option<&[u8]>| {
        let bits = cost_of_record(layout, view.skip(at).bytes, before)?;
        Some(if view.rules.allow(layout) { bits } else { bits + extra(bits) })
    };
    // The least that the rest of the window costs from each offset on: as junk, if it starts with a
    // record, and after a record of each layout that starts there.
    let end = view.bytes.len().min(window);
    let mut junk = vec![0; end + MAX_LEN];
    let mut fresh = vec![0; end + MAX_LEN];
    let mut after = vec![[0; Layout::COUNT]; end + MAX_LEN];
    let mut ranking = Vec::new();
    for at in (0..end).rev() {
        let byte = if view.bytes[at] == 0 { 2 } else { 8 };
        junk[at] = byte + extra(byte) + junk[at + 1].min(CHANGE + fresh[at + 1]);
        fresh[at] = NEVER;
        for (layout, bits) in
            Layout::all().filter_map(|candidate| Some((candidate, price(candidate, at, None)?)))
        {
            let next = at + layout.len();
            let index = layout.index();
            let second = price(layout, next, Some(&view.bytes[at..]));
            let with_next = second.map_or(NEVER, |bits| bits + after[next][index]);
            after[at][index] = with_next.min(CHANGE + fresh[next].min(junk[next]));
            fresh[at] = fresh[at].min(bits + after[at][index]);
            let rest = match before.filter(|log| log.layout != layout) {
                _ if at > 0 => continue,
                None => after[at][index],
                Some(log) if layout.has_header() => {
                    after[at][index] + cost_of_changing_layout(log, view)
                }
                // One record without a header, inside another log, is two torn ones that add up.
                Some(log) => with_next + cost_of_changing_layout(log, view),
            };
            ranking.push(Ranked { cost: bits + rest, layout });
        }
    }
    let is_all = |candidate: Layout| view.count(candidate) * candidate.len() == view.bytes.len();
    ranking.retain(|&Ranked { cost, layout }| {
        cost < CHANGE + junk[0] || layout.has_version() || is_all(layout)
    });
    ranking.sort_by_key(|ranked| ranked.cost);
    ranking
}

/// The mean cost of the next `count` records, or of as many as are possible in a row.
pub fn cost_of_row(layout: Layout, view: View, count: usize) -> Option<i64> {
    let mut before = None;
    let records = view.places(layout, count).map(|record| record.bytes);
    let costs = records.map_while(|record| cost_of_record(layout, record, before.replace(record)));
    let (count, sum) = costs.fold((0, 0), |(count, sum), bits| (count + 1, sum + i64::from(bits)));
    sum.checked_div(count)
}

/// A log need not change its layout where a daemon explains the record.
fn cost_of_changing_layout(log: RecentRecords, view: View) -> u32 {
    let is_likely = view.flaws(log.layout).is_some_and(|flaws| !flaws.has(Flaws::OTHER));
    if is_likely && log.is_within_years(view) { CHANGE + MARGIN } else { 0 }
}

/// The price of what is new in a record, or `None` if it is impossible.
fn cost_of_record(layout: Layout, record: &[u8], before: Option<&[u8]>) -> Option<u32> {
    // A machine without a clock counts from 0, so a small time is no flaw here.
    // A damaged record must not tell for the one byte order in which it is still possible.
    let judge = |bytes| layout.judge(bytes).or_else(|| layout.mirror()?.judge(bytes));
    let flaws_of = |bytes| Some(judge(bytes)? - Flaws::TIME.when(layout.time(bytes) < 1 << 25));
    let flaws = flaws_of(record)?;
    let mask = layout.mask();
    let new_flaws = flaws - before.and_then(flaws_of).unwrap_or(Flaws::NONE);
    let mut bits =
        16 * flaws.count() + 8 * u32::from(!layout.has_version()) + CHANGE * new_flaws.count();
    for field in Field::ALL {
        let Some(slot) = layout.slot(field) else { continue };
        bits += cost_of_number(field, slot, record, before.map(|before| slot.get(before)));
    }
    let name = layout.comm().start..layout.comm().start + layout.name(record).as_bytes().len();
    let is_new =
        |at: &usize| record[*at] != 0 && before.is_none_or(|before| before[*at] != record[*at]);
    let is_stray = |at: &usize| mask[*at] == 0 || (name.end..layout.comm().end).contains(at);
    let strays = (0..layout.len()).filter(is_new).filter(is_stray).count() as u32;
    Some(bits + 5 * name.filter(is_new).count() as u32 + 8 * (strays + strays.min(2)))
}

fn cost_of_number(field: Field, slot: Slot, record: &[u8], before: Option<u64>) -> u32 {
    use Field::*;
    let value = slot.get(record);
    let width = |number: u64| u64::BITS - number.leading_zeros();
    let digits = width(value).saturating_sub(value.trailing_zeros());
    let bits = match (field, before) {
        // No kernel writes this value with these bits.
        _ if slot.encode(value) != slot.load(record) => return 20,
        _ if before == Some(value) => return 0,
        (Btime, _) if value == 0 => CHANGE,
        _ if value == 0 => return 2,
        (Btime, _) if value.is_multiple_of(3600) => 10,
        (Btime | Pid, Some(before)) => width(value.abs_diff(before)),
        // Linux's consoles and first pseudo-terminals, and those of macOS.
        (Tty, _) if matches!(value >> 8, 4 | 136 | 0x10_0000) => 6,
        (Tty, _) => width(value).max(16),
        // A large ID of 16 bits may be a pseudonym, which is as random in either byte order.
        (Uid | Gid, _) if slot.codec == Codec::U16 && value >= 2048 => 16,
        // Usage is often rounded, so its size and its digits are priced apart.
        (Mem, _) => width(value).abs_diff(12) + digits,
        (Minflt, _) => width(value).abs_diff(7) + digits,
        (Utime | Stime | Etime | Io | Rw | Majflt | Swaps, _) => {
            width(value).min(8 + digits) + digits
        }
        _ => width(value),
    };
    3 + bits.min(8 * slot.codec.width() as u32)
}

#[cfg(test)]
mod tests {
    use super::super::examples::*;
    use super::*;

    #[test]
    fn the_true_layout_is_the_cheapest_and_cheaper_than_any_that_is_read_late() {
        for name in ["netbsd-64-be", "openbsd-le", "macos-be", "freebsd-v1-32-le"] {
            let bytes = recent(layout(name), 30);
            let best = rank(view(&bytes), None)[0];
            let late = rank(view(&bytes[1..]), None);
            assert_eq!(best.layout, layout(name));
            assert!(late.iter().all(|ranked| ranked.cost > best.cost + MARGIN), "{name}");
        }
    }

    #[test]
    fn a_record_costs_only_what_is_new_in_it() {
        let bsd = layout("netbsd-64-le");
        let first = recent(bsd, 1);
        let mut littered = recent(bsd, 1);
        littered[60..].fill(0x5a);
        assert_eq!(cost_of_record(bsd, &first, Some(&first)), Some(8));
        assert_eq!(cost_of_record(bsd, &littered, Some(&first)), Some(8 + 4 * 8 + 16));
        assert_eq!(cost_of_record(bsd, &[0; 64], None), None);
    }

    #[test]
    fn usual_values_are_cheaper_than_their_bytes_in_the_other_order() {
        use Field::*;
        let v0 = layout("linux-v0-le");
        for (field, value) in [
            (Uid, 1000),
            (Tty, 0x8800),
            (Mem, 2592),
            (Utime, 1),
            (Minflt, 90),
            (Btime, 1_700_006_400),
        ] {
            let slot = v0.slot(field).unwrap();
            let mut record = [0; 64];
            slot.set(&mut record, value);
            let swapped = cost_of_number(field, Slot { big_endian: true, ..slot }, &record, None);
            assert!(cost_of_number(field, slot, &record, None) < swapped, "{field}");
        }
    }

    #[test]
    fn leaving_a_log_costs_extra_only_where_a_daemon_explains_the_record() {
        let bsd = layout("netbsd-64-le");
        let price = |age| cost_of_changing_layout(log(bsd), view(&records(bsd, [NOW - age * DAY])));
        assert_eq!([price(500), price(5000)], [CHANGE + MARGIN, 0]);
    }
}
