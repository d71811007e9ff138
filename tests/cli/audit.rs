//! `scrub-pa audit`.

use serde_json::Value;

use crate::support::*;

fn audit(rules: &[&str], log: &[u8]) -> Value {
    let sets = rules.iter().flat_map(|rule| ["-s", rule]);
    let args: Vec<&str> = ["audit", "--json", "--preset=none"].into_iter().chain(sets).collect();
    serde_json::from_slice(&scrub(&args, log).ok()).unwrap()
}

fn percent(share: &Value) -> u64 {
    (100.0 * share.as_f64().unwrap()).round() as u64
}

#[test]
fn exact_mem_gives_the_command_away_and_the_advice_helps() {
    let exact = audit(&["comm=random"], &sample());
    assert_eq!(percent(&exact["fields"]["mem"]["command_recovery"]), 91);
    assert_eq!(percent(&exact["command_recovery_base"]), 31);
    let advised = audit(&["comm=random", exact["worst_leak"]["set"].as_str().unwrap()], &sample());
    assert_eq!(percent(&advised["fields"]["mem"]["command_recovery"]), 40);
}

#[test]
fn distinct_values_and_entropy_are_counted_before_and_after() {
    let log = join(&having(V3, "mem", [1, 2, 3, 3000, 3001, 3002, 3003, 4]));
    let mem = &audit(&["mem=group"], &log)["fields"]["mem"];
    assert!(mem["distinct_before"] == 8 && mem["entropy_before"] == 3.0, "{mem}");
    assert!(mem["distinct_after"] == 2 && mem["entropy_after"] == 1.0, "{mem}");
}

#[test]
fn users_are_linked_by_their_commands_unless_those_are_black() {
    let record = |n: u64| Record::new(V3).with("uid", n % 4).named(format!("job{}", n % 4));
    let log = join(&(0..80).map(record).collect::<Vec<_>>());
    for (rule, share, readable) in
        [("comm=keep", 100, 4), ("comm=keyed", 100, 0), ("comm=black", 25, 0)]
    {
        let report = audit(&[rule, "uid=random"], &log);
        assert_eq!(percent(&report["user_linkage"]["share"]), share);
        assert_eq!(percent(&report["user_linkage"]["chance"]), 25);
        assert_eq!(report["private_names_readable"], readable);
    }
}

#[test]
fn the_report_fits_a_screen_and_needs_no_key() {
    for preset in ["standard", "warehouse", "billing", "strict", "none"] {
        let script = format!("env -u SCRUB_PA_KEY scrub-pa audit --preset {preset} log");
        let report = Dir::with(&sample()).bash(&script).text();
        assert!(
            report.lines().count() <= 28 && report.lines().all(|line| line.len() <= 80),
            "{report}"
        );
        assert!(report.contains("not a proof of anonymity") && !report.contains("thesis_sim"));
    }
}

#[test]
fn a_long_log_is_sampled_and_a_tiny_one_is_no_trouble() {
    let report = audit(&["comm=random"], &sample().repeat(400));
    assert!(report["records"] == 400 * 2056 && report["sampled"] == true, "{report}");
    assert_eq!(audit(&[], &sample()[..64])["sampled"], false);
    scrub(&["audit"], b"").refuses("nothing to audit");
}
