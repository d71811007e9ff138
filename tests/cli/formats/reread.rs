//! What scrub-pa wrote opens again, whatever the policy did to the values that tell a layout.
//!
//! For a long run: SCRUB_PA_CASES=50000 cargo test reread -- --include-ignored --nocapture

use std::collections::BTreeMap;

use scrub_pa::{Error, Key, Policy, Scrubber, Summary};

use crate::support::trial::is_misread;
use crate::support::*;

/// Methods that give the same bytes in each run.
fn policy(dice: &mut Dice) -> Vec<String> {
    let usage = *dice.pick(&[
        "keep black keyed group round",
        "keyed",
        "keep keep keep keep keyed",
        "keep black group round",
    ]);
    let offers = [
        ("utime stime etime io rw swaps minflt majflt mem", usage),
        ("uid gid tty pid", "keep black keyed permute"),
        ("comm flag", "keep keep black keyed group"),
        ("exitcode", "keep black group"),
        ("btime", "keep annihilate truncate enumerate"),
    ];
    let fields =
        offers.iter().flat_map(|&(fields, methods)| fields.split(' ').map(move |f| (f, methods)));
    let rule = |(field, methods): (&str, &str)| {
        format!("{field}={}", dice.pick(&Vec::from_iter(methods.split(' '))))
    };
    fields.map(rule).collect()
}

fn run(
    rules: &[String],
    seed: u64,
    layout: Option<String>,
    log: &[u8],
) -> Result<(Vec<u8>, Summary), Error> {
    let mut policy = Policy::preset("none")?;
    let mut output = Vec::new();
    rules.iter().try_for_each(|rule| policy.set(rule))?;
    let key = Key::new(format!("{KEY} {seed}").as_bytes())?;
    let scrubber = Scrubber::new(&policy, Some(&key))?.threads(1);
    let scrubber = layout.iter().try_fold(scrubber, |scrubber, name| scrubber.layout(name))?;
    let summary = scrubber.scrub(log, &mut output)?;
    Ok((output, summary))
}

/// What becomes of a stretch of `source` that is scrubbed and then read again.
fn reread(source: &[Record], seed: u64) -> (Layout, usize, &'static str) {
    let mut dice = Dice::new(seed);
    let layouts = all_layouts();
    let layout = layouts[seed as usize % layouts.len()];
    let count = *dice.pick(&[5, 30, 200, 1200]);
    let records = source[dice.below(source.len() - count)..][..count].iter();
    let log = join(&Vec::from_iter(records.map(|record| record.to(layout))));
    let log = run(&policy(&mut dice), seed, Some(layout.name()), &log).unwrap().0;
    // A log that is all black is the same in either byte order.
    let mirror = Layout { big: !layout.big, ..layout };
    let is_black = split(&log, layout).iter().all(|record| record.to(mirror).bytes == record.bytes);
    let known = &[layout, mirror][..=usize::from(is_black)];
    let is_right = |(output, summary): &(Vec<u8>, Summary)| {
        *output == log && summary.is_complete() && !is_misread(summary, known)
    };
    let may_ask = other_layouts().contains(&layout);
    let outcome = match run(&[], seed, layout.option().map(|_| layout.family()), &log) {
        Ok(read) if is_right(&read) => "read",
        _ if !run(&[], seed, Some(layout.name()), &log).is_ok_and(|output| is_right(&output)) => {
            "LOST"
        }
        Ok((_, summary)) if summary.doubts() > 0 && layout.kind == Kind::KernelV0 => "warned",
        Err(error) if may_ask && error.to_string().contains("--layout") => "asked",
        Ok((output, _)) if !output.is_empty() => "MISREAD",
        _ => "REFUSED",
    };
    (layout, count, outcome)
}

/// Every log opens with `--layout`. Without it, a few in which the policy has left little to go by
/// may be read otherwise.
fn assert_reread(source: &[Record], seeds: impl Iterator<Item = u64>) {
    let mut counts = BTreeMap::new();
    let mut others = Vec::new();
    for seed in seeds {
        let (layout, count, outcome) = reread(source, seed);
        *counts.entry(outcome).or_insert(0) += 1;
        assert_ne!(outcome, "LOST", "seed {seed}");
        if outcome != "read" {
            others.push(format!("seed {seed}, {count} of {}: {outcome}", layout.name()));
        }
    }
    println!("{counts:?}");
    assert!(others.len() * 100 <= counts["read"], "{}", others.join("\n"));
}

#[test]
#[ignore = "takes long"]
fn the_sample_opens_again_after_any_policy() {
    assert_reread(&sample_as(V3), (6 << 32..).take(cases(1000) as usize));
}

#[test]
#[ignore = "needs ../shared"]
fn the_ncsa_log_opens_again_after_any_policy() {
    let log = split(&public("ncsa-2007.pacct"), V3);
    assert_reread(&log, (7 << 32..).take(cases(1000) as usize));
}

/// Read from the name on, these are OpenBSD's, with the gid and tty for a time.
#[test]
fn v0_without_a_clock_and_with_pseudonyms_for_its_usage_is_not_another_layout() {
    let fields = [("btime", 0), ("uid", 0), ("gid", 36_235), ("tty", 34_819), ("rw", 340_000)];
    let change = |record: Record| {
        fields.iter().fold(record, |record, &(field, new)| record.with(field, new))
    };
    let log =
        sample_as(V0).into_iter().take(200).map(|record| change(record).with("stime", 22_704));
    let log = join(&Vec::from_iter(log.map(|record| record.with("etime", 0).with("exitcode", 0))));
    assert_same!(scrub(&["--preset=none"], &log).ok(), log);
}
