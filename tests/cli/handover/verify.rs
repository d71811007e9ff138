//! `scrub-pa verify`.

use super::*;

#[test]
fn each_fault_gives_status_1_and_is_named() {
    for (harm, words) in [
        ("printf x >> $(ls store/*/*1.pacct)", "does not have the digest"),
        ("rm store/*/*1.json", "has no summary"),
        ("rm store/*/*2.pacct", "has no log"),
        ("echo '{}' > $(ls store/*/*2.json)", "not the summary"),
        ("rm store/*/*1.*", "lacks batch 1"),
        ("mkdir store/copy; cp store/node1/*1.* store/copy", "has batch 1 twice"),
        ("touch -t 202001010000 store/*/*", "older than --max-age"),
    ] {
        let dir = three_batches();
        dir.bash(harm).ok();
        assert!(verify(&dir, "--max-age 2h store", 1).contains(words), "{harm}");
        let report: serde_json::Value =
            serde_json::from_str(&verify(&dir, "--json --max-age 2h store", 1)).unwrap();
        assert_same!(report["complete"], false, "{report}");
        assert_same!(report["hosts"][0]["host"], "node1", "{report}");
        assert!(report["hosts"][0]["problems"].to_string().contains(words), "{report}");
    }
}

#[test]
fn what_is_no_fault_gets_a_remark() {
    let other = "| scrub-pa receive store";
    let old_loss = format!(
        "rm log; touch log; {SEND} 'scrub-pa receive store' || touch -t 202001010000 store/*/*3.*"
    );
    for (change, words) in [
        ("rm store/*/*0.*", "the older ones are gone"),
        (&format!("scrub-pa --to batch log {other}"), "may not join"),
        (&old_loss, "before --max-age"),
    ] {
        let dir = three_batches();
        assert!(!verify(&dir, "store", 0).contains("note:"));
        dir.bash(change).ok();
        assert!(verify(&dir, "--max-age 2h store", 0).contains(words), "{change}");
    }
}

#[test]
fn a_log_that_came_by_mail_is_checked_against_either_kind_of_summary() {
    let dir = Dir::with(&sample());
    for summary in ["summary.txt", "summary.json"] {
        dir.run(&["--preset=incident", "--summary", summary, "--force", "-o", "sent", "log"]).ok();
        let report = verify(&dir, &format!("--summary {summary} sent"), 0);
        assert!(report.contains("2,056") && report.ends_with("incident  comm,btime\n"), "{report}");
        verify(&dir, &format!("--summary {summary} log"), 1);
    }
    assert!(verify(&dir, "sent", 1).contains("has no summary"));
    dir.bash("mkdir empty").ok();
    assert!(verify(&dir, "empty", 2).contains("nothing to check"));
    verify(&dir, "missing", 2);
}
