//! Reads a damaged log as a user would, and has the oracle judge it. The fuzzer uses this too.

use std::sync::mpsc;

use scrub_pa::{Policy, Scrubber, Summary};

use super::harm::Harmed;
use super::invariants::Cut;
use super::layouts::{Layout, all_layouts};
use super::oracle::{Verdict, judge};
use super::records::join;

/// Whether records were read in a layout other than the `known` ones. Two of them have records
/// that are the same byte for byte, so there only the output can tell.
pub fn is_misread(summary: &Summary, known: &[Layout]) -> bool {
    let name = |layout: &Layout| layout.name().replace("netbsd-32", "freebsd-v1-64");
    let facts = format!("{summary:?}");
    let mut read = all_layouts().into_iter().filter(|layout| facts.contains(&layout.name()));
    read.any(|layout| known.iter().all(|other| name(other) != name(&layout)))
}

/// The verdict, and whether scrub-pa asked which of two layouts it is.
fn read(harmed: &Harmed, layout: Option<&str>, cuts: &[usize]) -> (Verdict, bool) {
    let input = harmed.input();
    let (sender, messages) = mpsc::channel();
    let mut scrubber = Scrubber::new(&Policy::preset("none").unwrap(), None).unwrap().threads(1);
    if let Some(layout) = layout {
        scrubber = scrubber.layout(layout).unwrap();
    }
    let scrubber = scrubber.on_damage(move |damage| sender.send(damage.to_string()).unwrap());
    let mut output = Vec::new();
    let asks = |message: String| message.contains("equally well");
    let summary = match scrubber.scrub(Cut::new(&input, cuts), &mut output) {
        Ok(summary) => summary,
        Err(error) => return (judge(harmed, &output, layout.is_some()), asks(error.to_string())),
    };
    assert_eq!(output.len() as u64 + summary.bytes_dropped(), input.len() as u64, "silent loss");
    let is_one_log = harmed.records.iter().all(|record| record.layout == harmed.records[0].layout);
    let known = [&harmed.records[0], harmed.records.last().unwrap()].map(|record| record.layout);
    let is_misread = is_misread(&summary, &known);
    let has_asked = (is_misread && summary.doubts() > 0) || messages.try_iter().any(asks);
    let is_whole = summary.damaged_spans() + summary.gaps() == 0;
    assert!(is_whole || has_asked || !is_one_log || input != join(&harmed.records));
    match is_misread && summary.doubts() == 0 {
        true => (Verdict::Misread, has_asked),
        false => (judge(harmed, &output, layout.is_some()), has_asked),
    }
}

/// The verdict, and whether it took a second run with the layout's full name. A few records from
/// one second can leave the byte order open.
pub fn trial(harmed: &Harmed, cuts: &[usize]) -> (Verdict, bool) {
    let layout = harmed.records[0].layout;
    let family = layout.option().map(|_| layout.family());
    match read(harmed, family.as_deref(), cuts) {
        (fault @ (Verdict::Misplaced(_) | Verdict::Misread), _) => (fault, false),
        (_, true) => (read(harmed, Some(&layout.name()), cuts).0, true),
        (verdict, false) => (verdict, false),
    }
}
