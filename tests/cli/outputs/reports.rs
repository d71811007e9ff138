//! The summary and the map.

use serde_json::json;

use crate::support::*;

#[test]
fn the_summary_says_what_was_done() {
    let dir = Dir::with(&[sample(), join(&sample_as(V2)[..5])].concat());
    let rules =
        ["-s", "uid={method='keyed', keep=[0]}", "-s", "btime={method='enumerate', window=0}"];
    let output =
        dir.run(&[&rules[..], &["--preset=none", "--summary=s.json", "log"]].concat()).ok();
    let summary = dir.json("s.json");
    assert_eq!(
        summary["fields"]["uid"],
        json!({ "method": "keyed", "range": [10_000_000, 99_999_999], "keep": [0] })
    );
    assert_eq!(summary["unchanged"].as_array().unwrap().len(), 16);
    assert_eq!(summary["layouts"], json!({ "linux-v2-le": 5, "linux-v3-le": 2056 }));
    let times = column(&[sample_as(V3), sample_as(V2)[..5].to_vec()].concat(), "btime");
    let late = (0..times.len()).filter(|&i| times[..i].iter().any(|earlier| *earlier > times[i]));
    for (key, count) in [
        ("records_in", 2061),
        ("records_out", 2061),
        ("bytes_dropped", 0),
        ("late_records", late.count()),
    ] {
        assert_eq!(summary[key], count, "{key}");
    }
    assert_eq!(summary["output_blake3"], blake3::hash(&output).to_string());
}

#[test]
fn the_summary_holds_no_secret_and_nothing_from_the_input() {
    let dir = Dir::new();
    dir.write("private-host", sample());
    let run = || {
        dir.run(&["-v", "-s", "comm={method='keyed', keep=[]}", "--summary=s.txt", "private-host"])
            .expect(0)
    };
    let first = run().stderr;
    let second = run().stderr;
    assert_eq!(second, dir.text("s.txt"));
    assert!(
        [KEY, "private-host", "thesis_sim", "70000"].iter().all(|secret| !first.contains(secret))
    );
    // The seeds and the shift differ, and only the digest shows it.
    let but_digest = |text: &str| text.split_once("output_blake3").unwrap().0.to_owned();
    assert!(first != second);
    assert_same!(but_digest(&first), but_digest(&second));
}

#[test]
fn keyed_collisions_are_counted() {
    let dir = Dir::with(&join(&having(V3, "uid", 0..3000)));
    let outcome = dir.run(&[
        "--preset=none",
        "-s",
        "uid={method='keyed', range=[0, 65535]}",
        "--summary=s.json",
        "log",
    ]);
    let mut after = column(&split(&outcome.says("permute never does").ok(), V3), "uid");
    after.sort();
    let shared = after.chunk_by(u64::eq).filter(|same| same.len() > 1).count();
    assert_eq!(dir.json("s.json")["collisions"], json!({ "uid": shared }));
}

#[test]
fn the_map_is_private_and_leads_back_to_each_original() {
    for preset in ["--preset=standard", STATELESS] {
        let dir = Dir::with(&sample());
        let after = split(&dir.run(&[preset, "--map=map", "log"]).ok(), V3);
        let map = dir.text("map");
        let before = sample_as(V3);
        assert_eq!(
            (map.lines().next(), dir.mode("map")),
            (Some("field,original,pseudonym"), 0o600)
        );
        for field in ["uid", "gid", "tty"] {
            let pairs = mapping(column(&before, field).into_iter().zip(column(&after, field)));
            let rows: Vec<_> =
                pairs.iter().map(|(old, new)| format!("{field},{old},{new}")).collect();
            assert_eq!(map.lines().filter(|row| row.starts_with(field)).collect::<Vec<_>>(), rows);
        }
        let pairs = mapping(names(&before).into_iter().zip(names(&after)));
        assert_eq!(map.lines().filter(|row| row.starts_with("comm,")).count(), pairs.len());
        assert!(map.contains(&format!("\ncomm,thesis_sim,{}\n", pairs["thesis_sim"])));
        assert!(map.contains(&format!("\ncomm,\\x3dSUM(A1),{}\n", pairs["=SUM(A1)"])));
        dir.run(&[preset, "--map=map", "log"]).refuses("--force");
    }
}

#[test]
fn the_summary_holds_none_of_the_names_that_a_policy_lists() {
    let dir = Dir::with(&sample());
    for (rule, stated) in [
        (
            "method='keyed', keep=['well-known', 'site-tool'], keep_matching=['site-*'], except=['site-layoffs']",
            json!({ "method": "keyed", "keep": ["well-known"], "keep_matching": [], "except": [] }),
        ),
        (
            "method='group', groups={Science=['site-merger-*']}",
            json!({ "method": "group", "groups": { "Science": [] } }),
        ),
    ] {
        let rule = format!("--set=comm={{{rule}}}");
        let batch = dir.run(&[&rule, "--to=batch", "--summary=s.json", "log"]).ok();
        let shown = dir.run(&[&rule, "-v", "--summary=s.txt", "log"]).expect(0).stderr;
        assert!(!contains(&batch, "site-") && !(shown + &dir.text("s.txt")).contains("site-"));
        assert_eq!(dir.json("s.json")["fields"]["comm"], stated);
    }
}
