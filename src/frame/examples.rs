//! Records and views for the unit tests.

use std::sync::LazyLock;

use super::Rules;
use super::log::RecentRecords;
use super::view::{Edge, View};
use crate::record::{Field, Layout, Name};

pub const NOW: u64 = 1_700_000_123;
pub const DAY: u64 = 86_400;

pub fn layout(name: &str) -> Layout {
    Layout::named(name)[0]
}

/// One record of `ls` for each of these start times. Not for the FreeBSD layouts with a header.
pub fn records(layout: Layout, times: impl IntoIterator<Item = u64>) -> Vec<u8> {
    let record = |(index, time): (usize, u64)| {
        let mut record = vec![0; layout.len()];
        record[1] = if layout.has_version() { 3 } else { 0 };
        layout.set_name(&mut record, Name::new(b"ls"));
        let mem = 2592 + 4 * index as u64;
        let pid = 4242;
        let fields =
            [(Field::Btime, time), (Field::Uid, 1000), (Field::Mem, mem), (Field::Pid, pid)];
        for (field, value) in fields.into_iter().chain([(Field::Tty, 0), (Field::Flag, 0)]) {
            if let Some(slot) = layout.slot(field) {
                slot.set(&mut record, value);
            }
        }
        record
    };
    times.into_iter().enumerate().flat_map(record).collect()
}

/// `count` records, a second apart.
pub fn recent(layout: Layout, count: u64) -> Vec<u8> {
    records(layout, NOW..NOW + count)
}

pub fn renamed(layout: Layout, mut records: Vec<u8>, name: &[u8]) -> Vec<u8> {
    for record in records.chunks_mut(layout.len()) {
        layout.set_name(record, Name::new(name));
    }
    records
}

/// A whole input.
pub fn view(bytes: &[u8]) -> View<'_> {
    static RULES: LazyLock<Rules> = LazyLock::new(Rules::default);
    let edge = Edge::EndOfInput;
    let rules = &RULES;
    View { bytes, offset: 0, edge, is_damaged: false, may_hold_archives: true, rules }
}

pub fn log(layout: Layout) -> RecentRecords {
    RecentRecords::starting(layout, view(&recent(layout, 3)))
}
