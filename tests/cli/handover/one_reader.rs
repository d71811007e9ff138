//! `verify` and `show` agree on every record, whatever has happened to the warehouse.

use super::*;

/// The pids in the rows that `show` prints, and its status.
fn shown(dir: &Dir, paths: &str) -> (Vec<u64>, i32) {
    let outcome = dir.bash(&format!("scrub-pa show --to csv --columns pid {paths}"));
    let rows = String::from_utf8(outcome.stdout).unwrap();
    (rows.lines().skip(1).map(|pid| pid.parse().unwrap()).collect(), outcome.status)
}

fn pids(records: &[u8]) -> Vec<u64> {
    column(&split(records, V3), "pid")
}

/// What does no harm. `$B` is a batch without its ending, and `$H` is its directory.
const HARMLESS: [&str; 9] = [
    "mkdir -p store/.snapshot/hourly.0; cp -r store/node* store/.snapshot/hourly.0",
    "mkdir -p store/lost+found; cp $B.* store/lost+found",
    "gzip $B.pacct",
    "gzip -k $B.pacct",
    "echo 'Ask the help desk.' > store/README",
    "ln -sfn ${H#store/} store/link",
    "ln -sfn .. $H/up",
    "cp $B.pacct $H/.scrub-pa-draft",
    "mkdir -p store/empty",
];

const HARMFUL: [&str; 11] = [
    "truncate -s -64 $B.pacct",
    "truncate -s -30 $B.pacct",
    "printf X | dd of=$B.pacct bs=1 seek=50 conv=notrunc status=none",
    "rm $B.pacct",
    "rm $B.json",
    "gzip $B.pacct; truncate -s -4 $B.pacct.gz",
    "sed -i 's/\"records_out\": /&1/' $B.json",
    "truncate -s 100 $B.json",
    "rm $B.json; mkfifo $B.json",
    "ln -sfn /nowhere/volume store/node9",
    "mkdir -p store/copy; cp $B.* store/copy",
];

#[test]
fn both_give_the_same_status_and_count_the_same_records() {
    let whole = three_batches();
    whole.bash("rm state").ok();
    for first in [300, 400] {
        whole.append("log", &part(first, first + 100));
        whole.bash(&format!("{} 'scrub-pa receive store'", SEND.replace("node1", "node2"))).ok();
    }
    let batches = whole.bash("ls store/*/*.json").text().replace(".json", "");
    for seed in 0..cases(60) {
        let mut dice = Dice::new(seed);
        let dir = Dir::new();
        let mut script = format!("cp -a {} .\n", whole.path("store").display());
        let mut untouched = Vec::from_iter(batches.lines());
        let mut status = 0;
        for _ in 0..=dice.below(3) {
            let batch = untouched.swap_remove(dice.below(untouched.len()));
            let is_harmful = dice.below(3) == 0;
            let change = if is_harmful { dice.pick(&HARMFUL) } else { dice.pick(&HARMLESS) };
            script += &format!("B={batch}; H=${{B%/*}}; {change}\n");
            status |= i32::from(is_harmful);
        }
        dir.bash(&script).ok();
        let (rows, show_status) = shown(&dir, "store");
        assert_eq!(show_status, status, "{script}");
        let report: serde_json::Value = serde_json::from_str(
            &String::from_utf8(dir.run(&["verify", "--json", "store"]).expect(status).stdout)
                .unwrap(),
        )
        .unwrap();
        assert_eq!(rows.len() as u64, total(&report, "records"), "{script}");
        if status == 0 {
            assert_eq!(rows, pids(&[part(0, 300), part(0, 500)].concat()), "{script}");
        }
    }
}

#[test]
fn show_prints_no_row_of_a_bad_batch_and_says_what_verify_says() {
    for harm in HARMFUL[..9].iter().chain(&["rm $B.*"]) {
        let dir = three_batches();
        dir.bash(&format!("B=$(ls store/*/*1.json); B=${{B%.json}}; {harm}")).ok();
        assert_eq!(
            shown(&dir, "store"),
            (pids(&[part(0, 100), part(200, 300)].concat()), 1),
            "{harm}"
        );
        let report = verify(&dir, "store", 1);
        let problems = report.lines().filter_map(|line| line.strip_prefix("problem: "));
        let messages = String::from_iter(problems.map(|problem| format!("scrub-pa: {problem}\n")));
        assert_eq!(dir.run(&["show", "store"]).stderr, messages);
    }
}

#[test]
fn a_host_whose_volume_is_not_mounted_is_missed() {
    let dir = three_batches();
    dir.bash("mv store/node1 volume; ln -s ../volume store/node1").ok();
    assert_eq!(counted(&dir, "store"), (3, 300));
    dir.bash("mv volume elsewhere").ok();
    assert!(verify(&dir, "store", 1).contains("store/node1: a link to nowhere"));
    dir.run(&["show", "store"]).expect(1).says("store/node1: a link to nowhere");
}

#[test]
#[ignore = "needs zstd, xz and bzip2"]
fn compressed_batches_are_as_before_and_receive_knows_them() {
    for compress in ["gzip", "zstd -q --rm", "xz", "bzip2"] {
        let dir = three_batches();
        dir.append("log", &part(300, 400));
        send_to(&dir, "scrub-pa receive store; false").expect(2);
        let look = "scrub-pa verify store; scrub-pa show --to csv store";
        let before = dir.bash(look).text();
        dir.bash(&format!("{compress} store/*/*.pacct")).ok();
        let names = stored_names(&dir);
        send(&dir).ok();
        assert_eq!(stored_names(&dir), names);
        assert_eq!(dir.bash(look).text(), before);
    }
}

#[test]
fn a_tar_of_a_warehouse_is_refused() {
    let dir = three_batches();
    dir.bash("tar czf store.tgz store").ok();
    dir.run(&["verify", "store.tgz"]).refuses("unpack");
    dir.run(&["show", "store.tgz"]).refuses("unpack");
    dir.bash("scrub-pa show < store.tgz").refuses("unpack");
}

#[test]
#[ignore = "needs root"]
fn another_user_can_read_a_warehouse_that_has_roots_lost_and_found() {
    let dir = three_batches();
    dir.bash(&format!("chmod -R a+rX .; mkdir -m 700 store/lost+found; cp {BINARY} program")).ok();
    let as_analyst = "setpriv --reuid 1234 --regid 1234 --clear-groups ./program";
    assert_eq!(dir.bash(&format!("{as_analyst} show store")).text().lines().count(), 301);
    dir.bash(&format!("{as_analyst} verify store")).ok();
    dir.bash(&format!("mkdir -m 700 store/node2; {as_analyst} show store")).expect(1).says("node2");
}

#[test]
fn both_work_while_batches_arrive() {
    let dir = three_batches();
    let printed = Dir::new();
    let script = format!(
        "cd {}; for n in $(seq 40); do head -c 6400 log >> log; {SEND} 'scrub-pa receive store'; done; touch done",
        dir.path("").display()
    );
    let sender = printed.start("bash", &["-ec", &script]);
    while !dir.has("done") {
        let (rows, status) = shown(&dir, "store");
        assert_eq!((rows.len() % 100, status), (0, 0));
        verify(&dir, "store", 0);
    }
    sender.wait().ok();
    assert_eq!(counted(&dir, "store"), (43, 4300));
}

#[test]
fn a_remark_about_a_selection_is_made_once() {
    let dir = three_batches();
    dir.bash(
        "scrub-pa --preset none -s host=keep --host node2 --to batch log | scrub-pa receive store",
    )
    .ok();
    assert_eq!(dir.bash("scrub-pa show --user 4321 store").expect(0).stderr.lines().count(), 1);
}
