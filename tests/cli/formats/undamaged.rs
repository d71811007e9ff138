//! An undamaged log comes out whole, in every layout, and so does what a preset makes of it.

use scrub_pa::{Key, Policy, Scrubber};

use crate::support::trial::is_misread;
use crate::support::*;

const PRESETS: [&str; 7] = ["none", "standard", "research", "fleet", "billing", "strict", "public"];
const DAY: usize = 86_400;

/// Scrubs a log that must be read whole, as `layouts`, and with no doubt.
#[track_caller]
fn whole(
    preset: &str,
    rules: &[&str],
    option: Option<String>,
    log: &[u8],
    layouts: &[Layout],
) -> Vec<u8> {
    let mut policy = Policy::preset(preset).unwrap();
    let mut output = Vec::new();
    for rule in rules.iter() {
        policy.set(rule).unwrap();
    }
    let scrubber = Scrubber::new(&policy, Some(&Key::new(KEY.as_bytes()).unwrap())).unwrap();
    let scrubber =
        option.iter().fold(scrubber.threads(1), |scrubber, name| scrubber.layout(name).unwrap());
    let summary = scrubber.scrub(log, &mut output).unwrap();
    let is_right = summary.is_complete() && summary.doubts() == 0 && !is_misread(&summary, layouts);
    assert!(is_right, "{preset} {rules:?} {layouts:?} {summary:?}");
    assert_same!(output.len(), log.len(), "{preset} {rules:?} {layouts:?} {summary:?}");
    output
}

/// A stretch of the sample on some date, with a dozen daemons at its start, its end or between.
fn with_daemons(layout: Layout, dice: &mut Dice) -> Vec<Record> {
    let now = 0x3800_0000 + dice.below(0x4000_0000);
    let count = *dice.pick(&[20, 100, 300]);
    let mut log = sample_as(V3)[dice.below(2056 - count - 12)..][..count + 12].to_vec();
    let start = log[0].get("btime");
    let boot = dice.below(500 * DAY);
    let anywhere = dice.below(count);
    let first = *dice.pick(&[0, count, anywhere]);
    let ticks = match layout.kind {
        Kind::Bsd(..) => 1_000_000,
        Kind::Bare(_) if layout.family() != "illumos" => 64,
        _ => 100,
    };
    for (index, record) in log.iter_mut().enumerate() {
        *record = record.to(layout).with("btime", record.get("btime") + now as u64 - start);
        if (first..first + 12).contains(&index) {
            let age = if dice.below(2) == 0 { boot } else { dice.below(500 * DAY) };
            *record =
                record.clone().with("btime", (now - age) as u64).with("etime", ticks * age as u64);
        }
    }
    log
}

#[test]
#[ignore = "takes long"]
fn a_log_with_daemons_is_read_whole_and_so_is_what_each_preset_makes_of_it() {
    let layouts = all_layouts();
    for seed in 0..cases(620) {
        let mut dice = Dice::new(seed);
        let layout = layouts[seed as usize % layouts.len()];
        println!("seed {seed}");
        let log = with_daemons(layout, &mut dice);
        let option = layout.option().map(|_| layout.family());
        let litter = dice.below(2) * 255;
        let log = join(&Vec::from_iter(
            log.into_iter().map(|record| record.littered(|| dice.below(litter + 1) as u8)),
        ));
        let preset = PRESETS[seed as usize % PRESETS.len()];
        for rules in [&[][..], &["etime=black"], &["btime=annihilate"]] {
            let output = whole(preset, rules, option.clone(), &log, &[layout]);
            let option =
                if rules == ["btime=annihilate"] { Some(layout.name()) } else { option.clone() };
            assert_same!(whole("none", &[], option, &output, &[layout]), output);
        }
    }
}

#[test]
fn v0_and_v3_that_strict_has_sorted_into_each_other_are_read_again() {
    let log = [join(&sample_as(V0)), sample()].concat();
    let output = whole("strict", &[], None, &log, &[V0, V3]);
    assert_same!(whole("none", &[], None, &output, &[V0, V3]), output);
}

#[test]
fn a_v2_process_whose_narrow_elapsed_time_stopped_at_497_days_is_read() {
    let log = project_file("tests/data/v2-600-days.pacct");
    assert_same!(log.len(), 21 * 64);
    assert_same!(whole("none", &[], None, &log, &[V2]), log);
}

#[test]
fn a_netbsd_machine_that_shuts_down_after_months_keeps_its_daemons() {
    let log = project_file("tests/data/netbsd-shutdown.acct");
    assert_eq!(whole("none", &[], None, &log, &[layout("netbsd-64-le")]).len(), 43 * 64);
}

#[test]
#[ignore = "needs ../shared"]
fn each_real_log_is_read_again_after_each_preset() {
    for (name, family) in [
        ("centos9.pacct", "linux-v3-le"),
        ("ncsa-2007.pacct", "linux-v3-le"),
        ("freebsd-v1-amd64.acct", "freebsd-v1-64-le"),
        ("freebsd-v2-amd64.acct", "freebsd-v2-64-le"),
        ("freebsd-v2-sparc64.acct", "freebsd-v2-64-be"),
        ("netbsd9-amd64.acct", "netbsd-64-le"),
        ("openbsd7-amd64.acct", "openbsd-le"),
    ] {
        for preset in PRESETS {
            let output = whole(preset, &[], None, &public(name), &[layout(family)]);
            assert_same!(whole("none", &[], None, &output, &[layout(family)]), output);
        }
    }
}
