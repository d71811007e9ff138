//! Bytes that are lost or added move all later ones, which can then fit another layout well.

use std::collections::HashSet;

use scrub_pa::{Policy, Scrubber, Summary};

use crate::support::harm::Harmed;
use crate::support::oracle::Verdict;
use crate::support::trial::{is_misread, trial};
use crate::support::*;

/// Loses and adds every number of bytes up to a record's length: at the start of an excerpt, and
/// in `places` more that the seed chooses. Of those slips it tries `one_in` so many, and returns
/// the ones after which the log was misread.
fn sweep(records: &[Record], places: usize, one_in: usize) -> Vec<String> {
    let layout = records[0].layout;
    let mut dice = Dice::new(3);
    let mut faults = Vec::new();
    let log = join(records);
    let len = layout.len();
    let count = records.len().min(120);
    let truths = HashSet::<_>::from_iter(records.iter().map(|record| record.cleaned().bytes));
    let slips = (1..=len)
        .flat_map(|bytes| (0..=places).flat_map(move |n| [(bytes, n, true), (bytes, n, false)]));
    for (bytes, place, is_lost) in slips.step_by(one_in) {
        let first = dice.below(records.len() - count + 1);
        let offset = if place == 0 { 0 } else { dice.below(count / 2 * len) };
        let junk = if dice.below(2) == 0 { dice.bytes(bytes) } else { vec![0; bytes] };
        let (lost, added) = if is_lost { (bytes, vec![]) } else { (0, junk) };
        let excerpt = &log[first * len..][..count * len];
        let read = read(layout, &[&excerpt[..offset], &added, &excerpt[offset + lost..]].concat());
        let is_in = |layouts: &[Layout]| {
            read.as_ref().is_some_and(|result| !is_misread(&result.0, layouts))
        };
        let is_true = |output: &[u8]| output.chunks(len).all(|record| truths.contains(record));
        // That is far quicker to tell than the oracle's verdict.
        if is_in(&[layout]) && read.as_ref().is_some_and(|(_, output)| is_true(output)) {
            continue;
        }
        let whole = Harmed::whole(records[first..][..count].to_vec());
        let fault = match trial(&whole.slipped(offset, lost, added), &[]).0 {
            Verdict::Sound(_) | Verdict::OverBudget(_) => continue,
            // A whole record's length leaves the log in step, and nothing can show that damage.
            Verdict::Unseen | Verdict::Misplaced(_) if bytes == len => continue,
            Verdict::Misread if is_in(&[layout, Layout { big: !layout.big, ..layout }]) => {
                WRONG_ORDER.to_owned()
            }
            fault => format!("{fault:?}"),
        };
        let name = layout.name();
        faults.push(format!(
            "{fault}: {name} from record {first}, {bytes} bytes at {offset}, lost: {is_lost}"
        ));
    }
    faults
}

const WRONG_ORDER: &str = "in the wrong byte order";

fn read(layout: Layout, input: &[u8]) -> Option<(Summary, Vec<u8>)> {
    let mut scrubber = Scrubber::new(&Policy::preset("none").unwrap(), None).unwrap().threads(1);
    if layout.option().is_some() {
        scrubber = scrubber.layout(&layout.family()).unwrap();
    }
    let mut output = Vec::new();
    Some((scrubber.scrub(input, &mut output).ok()?, output))
}

#[track_caller]
fn assert_none(faults: impl IntoIterator<Item = String>) {
    let faults = Vec::from_iter(faults);
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
}

fn without_version() -> impl Iterator<Item = Layout> {
    other_layouts().into_iter().chain([V0]).filter(|layout| layout.kind != Kind::V1)
}

/// As a quiet server logs them: root runs a few commands over and over.
fn repetitive(layout: Layout) -> Vec<Record> {
    let names = ["cron", "atrun", "newsyslog", "sh", "sendmail"];
    let mut dice = Dice::new(1);
    let record = |n: u64| {
        let named = Record::blank(layout).named(names[n as usize % 5]);
        named.with("btime", 1_700_000_000 + 300 * (n / 5)).with("etime", dice.below(3) as u64)
    };
    (0..600).map(record).collect()
}

#[test]
fn a_slip_in_a_repetitive_log_is_not_read_as_another_layout() {
    assert_none(without_version().flat_map(|layout| sweep(&repetitive(layout), 1, 11)));
}

#[test]
#[ignore = "needs ../shared"]
fn no_slip_in_a_real_log_is_read_as_another_layout() {
    let logs = [
        ("netbsd9-amd64.acct", "netbsd-64-le"),
        ("openbsd7-amd64.acct", "openbsd-le"),
        ("freebsd-v1-amd64.acct", "freebsd-v1-64-le"),
        ("freebsd-v2-amd64.acct", "freebsd-v2-64-le"),
        ("freebsd-v2-sparc64.acct", "freebsd-v2-64-be"),
        ("centos9.pacct", "linux-v3-le"),
        ("ncsa-2007.pacct", "linux-v3-le"),
    ];
    let sweep = |(file, name)| sweep(&split(&public(file), layout(name)), cases(12) as usize, 1);
    assert_none(logs.into_iter().flat_map(sweep));
}

#[test]
#[ignore = "needs ../shared"]
fn no_slip_in_real_records_is_misread_in_any_layout_without_a_version_byte() {
    let netbsd = split(&public("netbsd9-amd64.acct"), layout("netbsd-64-le"));
    let logs = [netbsd, split(&public("ncsa-2007.pacct"), V3)];
    let in_layout =
        |log: &[Record], layout| Vec::from_iter(log.iter().map(|record| record.to(layout)));
    let pairs = without_version().flat_map(|layout| logs.iter().map(move |log| (log, layout)));
    let faults = pairs.flat_map(|(log, layout)| sweep(&in_layout(log, layout), 1, 1));
    // Every field is still scrubbed then, and the manual states this limit. There are 7,000 slips.
    let (orders, others): (Vec<_>, Vec<_>) =
        faults.partition(|fault| fault.starts_with(WRONG_ORDER));
    assert_none(others);
    assert!(orders.len() <= 7, "{orders:#?}");
}

#[test]
#[ignore = "needs ../shared"]
fn one_byte_lost_from_netbsds_log_costs_only_the_records_beside_it() {
    let log = public("netbsd9-amd64.acct");
    for slipped in [
        [&log[..5823], &log[5824..64_000]].concat(),
        log[1..64_000].to_vec(),
        log[57..64_000].to_vec(),
    ] {
        let outcome = scrub(&["--preset=none", "--to=csv", "--columns=layout"], &slipped).expect(1);
        let rows = Vec::from_iter(str::from_utf8(&outcome.stdout).unwrap().lines().skip(1));
        assert!(rows.len() >= 997 && rows.iter().all(|row| *row == "netbsd-64-le"));
    }
}
