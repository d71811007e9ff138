//! What records look like when they are read from the wrong place or in the wrong byte order.
//! True logs show some of these signs too, so they serve only to compare two readings.

use super::Field::{self, *};
use super::{Flaws, Layout, Slot};

/// Fields that go wrong together, and so make one sign.
const GROUPS: [&[Field]; 9] = [
    &[Btime],
    &[Uid, Gid],
    &[Utime, Stime, Etime],
    &[Io, Rw, Majflt, Swaps],
    &[Tty],
    &[Exitcode],
    &[Minflt],
    &[Mem],
    &[Pid, Ppid],
];

/// Whether a field of a record shows a sign. `None` for a zero, which looks the same from anywhere.
type Test = fn(Layout, Field, &[u8]) -> Option<bool>;

/// How many signs show in most of these records.
pub fn count<'a>(layout: Layout, records: impl Iterator<Item = &'a [u8]> + Clone) -> usize {
    count_by(is_strange, layout, records)
}

/// Like [`count`], with the signs that come from reading each number in the other byte order too.
pub fn against_order<'a>(layout: Layout, records: impl Iterator<Item = &'a [u8]> + Clone) -> usize {
    let test: Test = |layout, field, record| {
        Some(is_strange(layout, field, record)? || seems_swapped(layout, field, record))
    };
    // These hardly ever come about by chance, so one record is enough.
    let betrays = |&field: &Field| {
        records.clone().any(|record| match layout.slot(field) {
            Some(_) if field == Btime => seems_swapped(layout, field, record),
            slot => slot.is_some_and(|slot| is_miswritten(slot, record)),
        })
    };
    count_by(test, layout, records.clone()) + Field::ALL.into_iter().filter(betrays).count()
}

fn count_by<'a>(
    shows: Test,
    layout: Layout,
    records: impl Iterator<Item = &'a [u8]> + Clone,
) -> usize {
    let mostly = |test: &dyn Fn(&[u8]) -> Option<bool>| is_mostly(records.clone().map(test));
    let fields =
        GROUPS.map(|group| group.iter().any(|&field| mostly(&|it| shows(layout, field, it))));
    let flaws = [Flaws::TIME, Flaws::NAME, Flaws::OTHER]
        .map(|flaw| mostly(&|it| Some(layout.judge(it)?.has(flaw))));
    fields.into_iter().chain(flaws).filter(|&shows| shows).count()
}

/// Whether most of these records have [`litter`].
pub fn has_litter<'a>(layout: Layout, records: impl Iterator<Item = &'a [u8]>) -> bool {
    is_mostly(litter(layout, records).map(Some))
}

/// For each record, whether it has something in its padding or after its name.
pub fn litter<'a>(
    layout: Layout,
    records: impl Iterator<Item = &'a [u8]>,
) -> impl Iterator<Item = bool> {
    let (mask, comm) = (layout.mask(), layout.comm());
    records.map(move |record| {
        let after_name = comm.start + layout.name(record).as_bytes().len()..comm.end;
        let is_loose = |at: usize| mask[at] == 0 || after_name.contains(&at);
        (0..record.len()).any(|at| record[at] != 0 && is_loose(at))
    })
}

/// One record among several is not enough, as it may be damaged.
fn is_mostly(answers: impl Iterator<Item = Option<bool>>) -> bool {
    let (mut yes, mut no, mut all) = (0, 0, 0);
    for answer in answers {
        yes += usize::from(answer == Some(true));
        no += usize::from(answer == Some(false));
        all += 1;
    }
    yes > no && (yes > 1 || all <= 2)
}

/// Whether a kernel, or scrub-pa, would write this value with other bits.
fn is_miswritten(slot: Slot, record: &[u8]) -> bool {
    slot.encode(slot.get(record)) != slot.load(record)
}

fn is_strange(layout: Layout, field: Field, record: &[u8]) -> Option<bool> {
    let slot = layout.slot(field)?;
    let (value, bits) = (slot.get(record), slot.reorder(slot.load(record)));
    if is_miswritten(slot, record) {
        return Some(true);
    }
    let ends_in_zero = bits.is_multiple_of(256);
    // Rounding leaves a few significant bits, and cutting a time leaves whole minutes.
    let is_unexplained = || ends_in_zero && value >> value.trailing_zeros() >= 8;
    (value != 0).then(|| match field {
        Btime => ends_in_zero && !value.is_multiple_of(60),
        Uid | Gid => ends_in_zero || (100_000_000..0xffff_0000).contains(&value),
        Tty | Exitcode => value > 0xffff,
        Mem => is_unexplained() || !value.is_multiple_of(layout.mem_step()),
        Minflt => is_unexplained() || value > 0xffff,
        Pid | Ppid => is_unexplained(),
        _ => bits >= 8192 || (ends_in_zero && value == bits),
    })
}

/// Whether the field would have a likelier value in the other byte order.
fn seems_swapped(layout: Layout, field: Field, record: &[u8]) -> bool {
    let Some(slot) = layout.slot(field) else { return false };
    let raw = slot.load(record);
    let bits = slot.reorder(raw);
    let swapped = Slot { big_endian: !slot.big_endian, ..slot }.reorder(raw);
    match field {
        // As `truncate` leaves it.
        Btime => swapped.is_multiple_of(3600) && !bits.is_multiple_of(3600),
        // Where most systems start to number their users.
        Uid | Gid => matches!(swapped, 500..600 | 1000..1100),
        // Linux's consoles, and its first pseudo-terminals.
        Tty => matches!(swapped, 0x0401..0x0444 | 0x8800..0x8840),
        // Small amounts are commoner than large ones, unless they were rounded.
        _ => !bits.is_multiple_of(256) && bits / 2 > swapped,
    }
}
