//! Reads a damaged log as a user would, and has the oracle judge it. The fuzzer uses this too.

use std::sync::mpsc;

use scrub_pa::{Policy, Scrubber};

use super::harm::Harmed;
use super::invariants::Cut;
use super::oracle::{Verdict, judge};
use super::records::join;

/// What came out, and whether scrub-pa asked which of two layouts it is.
fn read(harmed: &Harmed, layout: Option<&str>, cuts: &[usize]) -> (Vec<u8>, bool) {
    let (input, (sender, messages)) = (harmed.input(), mpsc::channel());
    let mut scrubber = Scrubber::new(&Policy::preset("none").unwrap(), None).unwrap().threads(1);
    if let Some(layout) = layout {
        scrubber = scrubber.layout(layout).unwrap();
    }
    let scrubber = scrubber.on_damage(move |damage| sender.send(damage.to_string()).unwrap());
    let (mut output, asks) = (Vec::new(), |message: String| message.contains("equally well"));
    let summary = match scrubber.scrub(Cut::new(&input, cuts), &mut output) {
        Ok(summary) => summary,
        Err(error) => return (output, asks(error.to_string())),
    };
    assert_eq!(output.len() as u64 + summary.bytes_dropped(), input.len() as u64, "silent loss");
    let is_one_log = harmed.records.iter().all(|it| it.layout == harmed.records[0].layout);
    let has_asked = summary.doubts() > 0 || messages.try_iter().any(asks);
    assert!(summary.is_complete() || has_asked || !is_one_log || input != join(&harmed.records));
    (output, has_asked)
}

/// The verdict, and whether it took a second run with the layout's full name. A few records from
/// one second can leave the byte order open.
pub fn trial(harmed: &Harmed, cuts: &[usize]) -> (Verdict, bool) {
    let layout = harmed.records[0].layout;
    let family = layout.option().map(|_| layout.family());
    let (output, has_asked) = read(harmed, family.as_deref(), cuts);
    match judge(harmed, &output, family.is_some()) {
        misplaced @ Verdict::Misplaced(_) => (misplaced, false),
        _ if has_asked => (judge(harmed, &read(harmed, Some(&layout.name()), cuts).0, true), true),
        verdict => (verdict, false),
    }
}
