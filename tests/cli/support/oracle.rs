//! Judges what scrub-pa makes of a damaged log under the policy that changes nothing.

use std::collections::HashSet;

use super::harm::Harmed;
use super::layouts::{Kind, Layout};
use super::records::Record;

#[derive(Debug, PartialEq)]
pub enum Verdict {
    /// With how many whole records were dropped.
    Sound(usize),
    /// See [`cannot_be_seen`].
    Unseen,
    Misplaced(usize),
    /// In the wrong layout or byte order, and without a warning.
    Misread,
    OverBudget(usize),
}

/// The bytes that count: neither the name nor padding.
fn numbers(layout: Layout) -> Vec<usize> {
    let padding = layout.padding();
    (0..layout.len()).filter(|at| !layout.comm().contains(at) && !padding.contains(at)).collect()
}

/// How many of `places`, in that order, `bytes` has in common with the true record that has most.
fn agreed(bytes: &[u8], truths: &[&Record], places: impl Iterator<Item = usize> + Clone) -> usize {
    let same =
        |truth: &&Record| places.clone().take_while(|&at| truth.bytes[at] == bytes[at]).count();
    truths.iter().map(same).max().unwrap_or(0)
}

/// Its name aside, it is the start of a true record joined to the end of one, or to zeros.
fn keeps_its_places(bytes: &[u8], truths: &[&Record], numbers: &[usize]) -> bool {
    let zeros = numbers.iter().rev().take_while(|&&at| bytes[at] == 0).count();
    let end = agreed(bytes, truths, numbers.iter().copied().rev()).max(zeros);
    agreed(bytes, truths, numbers.iter().copied()) + end >= numbers.len()
}

/// Damage that takes exactly the place of what it destroys leaves the log in step, with a true
/// record to vouch for it. If it begins after the start time and makes possible values, as a second
/// record's first bytes do in v2's gid or in a tty, a kernel could have written the result.
/// Without a header the same holds for any damage that leaves a time near the others, or no clock.
fn cannot_be_seen(
    bytes: &[u8],
    harmed: &Harmed,
    layout: Layout,
    truths: &[&Record],
    numbers: &[usize],
) -> bool {
    let time_end = layout.place("btime").unwrap().0.end;
    let start = agreed(bytes, truths, numbers.iter().copied());
    let time = Record { layout, bytes: bytes[..layout.len()].to_vec() }.get("btime");
    let is_timely =
        time < 1 << 22 || truths.iter().any(|truth| truth.get("btime").abs_diff(time) < 1 << 22);
    harmed.bytes.len().is_multiple_of(layout.len())
        && (numbers.get(start).is_none_or(|&at| at >= time_end)
            || (matches!(layout.kind, Kind::Bare(_)) && is_timely))
}

fn is_odd(record: &Record) -> bool {
    !str::from_utf8(record.name())
        .is_ok_and(|name| !name.is_empty() && !name.contains(|c: char| c < ' '))
}

/// The whole records, in stretches without damage. With each, whether damage lies before and after it.
fn stretches(harmed: &Harmed, is_read: impl Fn(Layout) -> bool) -> Vec<(bool, Vec<&Record>, bool)> {
    let mut stretches = vec![(false, Vec::new(), false)];
    let mut at = 0;
    let mut next = 0;
    while at < harmed.bytes.len() || next < harmed.records.len() {
        let whole = harmed.bytes.get(at).and_then(|byte| byte.1).map(|(n, _)| n).filter(|&n| {
            let len = harmed.records[n].bytes.len();
            let found = harmed.bytes[at..].iter().map(|byte| byte.1);
            found.take(len).eq((0..len).map(|place| Some((n, place))))
                && is_read(harmed.records[n].layout)
        });
        if whole != Some(next) {
            stretches.last_mut().unwrap().2 = true;
            stretches.push((true, Vec::new(), false));
        }
        (at, next) = match whole {
            Some(n) => (at + harmed.records[n].bytes.len(), n + 1),
            None => (at + 1, harmed.records.len()),
        };
        stretches.last_mut().unwrap().1.extend(whole.map(|n| &harmed.records[n]));
    }
    stretches
}

/// `is_told` says whether the first log's layout was asked for, which rules out any other.
pub fn judge(harmed: &Harmed, mut output: &[u8], is_told: bool) -> Verdict {
    let first = harmed.records[0].layout;
    let last = harmed.records.last().unwrap().layout;
    let known = [first, last].map(|layout| {
        (
            layout,
            harmed.records.iter().filter(|record| record.layout == layout).collect::<Vec<_>>(),
            numbers(layout),
        )
    });
    let truths: HashSet<Vec<u8>> =
        harmed.records.iter().map(|record| record.cleaned().bytes).collect();
    let mut written = Vec::new();
    while !output.is_empty() {
        let whole = || known.iter().filter(|known| known.0.len() <= output.len());
        let is_true = whole().find(|known| truths.contains(&output[..known.0.len()]));
        let Some((layout, ..)) =
            is_true.or_else(|| whole().find(|known| keeps_its_places(output, &known.1, &known.2)))
        else {
            let is_unseen = whole()
                .take(1)
                .any(|known| cannot_be_seen(output, harmed, known.0, &known.1, &known.2));
            return if is_unseen { Verdict::Unseen } else { Verdict::Misplaced(written.len()) };
        };
        written.push(output.split_off(..layout.len()).unwrap());
    }

    // Damage may cost one ordinary record on each side, and the odd ones that touch it.
    // An appended log may be refused if it needs an option, or is too short to show its byte order.
    let is_read = |layout: Layout| {
        layout == first
            || (!is_told && layout.option().is_none() && !matches!(layout.kind, Kind::Bare(_)))
    };
    let mut rest = written.iter();
    let mut whole = 0;
    for (is_after, records, is_before) in stretches(harmed, is_read) {
        let spared = |records: &mut dyn Iterator<Item = &&Record>| {
            1 + records.take_while(|record| is_odd(record)).count()
        };
        let start = if is_after { spared(&mut records.iter()) } else { 0 };
        let end = records.len().saturating_sub(if is_before {
            spared(&mut records.iter().rev())
        } else {
            0
        });
        for (index, record) in records.get(start..end).unwrap_or_default().iter().enumerate() {
            let expected = record.cleaned().bytes;
            if !rest.any(|bytes| *bytes == expected) {
                return Verdict::OverBudget(whole + start + index);
            }
        }
        whole += records.len();
    }
    Verdict::Sound(whole.saturating_sub(written.len()))
}
