//! `show --tree` and `--pid`.

use crate::support::*;

const START: u64 = 1_700_000_000;

fn process(name: &str, pid: u64, ppid: u64, start: u64) -> Record {
    Record::new(V3).named(name).with("pid", pid).with("ppid", ppid).with("btime", START + start)
}

/// In the order of their ends.
fn session() -> Vec<Record> {
    vec![
        process("cc", 13, 12, 4),
        process("ld", 14, 12, 5),
        process("make", 12, 11, 3),
        process("cron", 20, 1, 1),
        process("sh", 16, 15, 7),
        process("wget", 15, 11, 6),
        process("vim", 17, 11, 2),
        process("bash", 11, 10, 0),
    ]
}

fn tree(log: &[Record], options: &str) -> Outcome {
    Dir::with(&join(log)).bash(&format!("scrub-pa show --tree {options} log"))
}

/// The rows as "name depth, ...".
fn outline(outcome: Outcome) -> String {
    Vec::from_iter(outcome.text().lines().skip(1).map(|row| row.replace(',', " "))).join(", ")
}

#[test]
fn text_draws_each_process_under_its_parent_in_the_order_of_their_starts() {
    let expected = r"    PID COMMAND
     11 bash
     17 \_ vim
     12 \_ make
     13 |  \_ cc
     14 |  \_ ld
     15 \_ wget
     16    \_ sh
     20 cron
";
    assert_eq!(tree(&session(), "--columns comm,pid").text(), expected);
    let rows = tree(&session(), "--to jsonl --columns comm").text();
    assert_eq!(rows.lines().nth(3), Some(r#"{"comm":"cc","depth":2}"#));
    assert!(tree(&session(), "--to csv").text().lines().next().unwrap().ends_with(",layout,depth"));
}

#[test]
fn a_selection_brings_all_that_was_started_and_the_ancestors_but_no_cousins() {
    for (selection, expected) in [
        ("--command make", "bash 0, make 1, cc 2, ld 2"),
        ("--pid 16", "bash 0, wget 1, sh 2"),
        ("--pid 13-14,20", "bash 0, make 1, cc 2, ld 2, cron 0"),
        ("--pid 99", ""),
    ] {
        assert_eq!(
            outline(tree(&session(), &format!("--to csv --columns comm {selection}"))),
            expected
        );
    }
}

#[test]
fn pid_chooses_by_the_true_pid_wherever_a_selection_is_taken() {
    let dir = Dir::with(&join(&session()));
    let chosen = dir.bash("scrub-pa --preset incident --pid 12 --pid ' 15 - 16' log").ok();
    assert_eq!(names(&split(&chosen, V3)), ["make", "sh", "wget"]);
    assert_eq!(dir.bash("scrub-pa --pid 12 log").ok().len(), 64);
    assert_eq!(
        dir.bash("scrub-pa show --pid 12 --to csv --columns comm log").text(),
        "comm\nmake\n"
    );
    dir.bash("scrub-pa audit --pid 11-17 log").ok();
    dir.bash("scrub-pa --pid bash log").refuses("is no pid");
    scrub(&["--pid", "12"], &join(&sample_as(V2))).refuses("have no pid");
}

#[test]
fn a_log_whose_tree_cannot_be_known_is_refused() {
    tree(&sample_as(V2), "").refuses("only linux-v3");
    let dir = Dir::with(&sample());
    for (options, words) in [
        ("--preset billing", "blacked out"),
        ("-s ppid=black", "blacked out"),
        ("-s 'pid={method=\"black\", value=7}'", "blacked out"),
    ] {
        dir.bash(&format!("scrub-pa {options} --force --summary out.json -o out.pacct log")).ok();
        dir.bash("scrub-pa show --tree out.pacct").refuses(words);
        dir.bash("scrub-pa show --tree < out.pacct").refuses(words);
    }
    for (options, words) in
        [("-s btime=enumerate", "reordered"), ("-s pid=permute -s ppid=keep", "changed apart")]
    {
        dir.bash(&format!(
            "scrub-pa --preset none {options} --force --summary out.json -o out.pacct log"
        ))
        .ok();
        dir.bash("scrub-pa show --tree out.pacct").refuses(words);
    }
    dir.bash("scrub-pa show --columns depth log").refuses("needs show --tree");
}

#[test]
fn start_times_that_were_cut_come_with_a_warning() {
    let dir = Dir::with(&sample());
    assert_eq!(dir.bash("scrub-pa show --tree log").expect(0).stderr, "");
    dir.bash("scrub-pa -q --preset fleet --summary out.json -o out.pacct log").ok();
    for input in ["out.pacct", "< out.pacct"] {
        dir.bash(&format!("scrub-pa show -q --tree {input}")).expect(0).says("one in a hundred");
    }
}

#[test]
fn a_parent_is_found_in_a_later_batch_but_not_on_another_host() {
    let dir = Dir::new();
    let send = |host: &str, records: &[Record]| {
        dir.append(host, &join(records));
        let options =
            format!("--preset none -s host=keep --host {host} --state {host}.state --to batch");
        dir.bash(&format!("scrub-pa {options} --pipe-to 'scrub-pa receive store' {host}")).ok();
    };
    send("a", &session()[..2]);
    send("a", &session()[2..3]);
    send("b", &session()[7..]);
    let rows = dir.bash("scrub-pa show --tree --to csv --columns host,comm store");
    assert_eq!(outline(rows), "a make 0, a cc 1, a ld 1, b bash 0");
}

#[test]
fn a_process_that_names_itself_or_its_child_as_its_parent_is_shown_once() {
    let log = [process("self", 5, 5, 0), process("hen", 6, 7, 0), process("egg", 7, 6, 0)];
    assert_eq!(outline(tree(&log, "--to csv --columns comm")), "self 0, egg 0, hen 1");
}

#[test]
fn a_chain_of_a_million_has_every_depth_and_no_long_line() {
    let link = Record::new(V3);
    let chain = (2..1_000_002)
        .rev()
        .flat_map(|pid| link.clone().with_bits("pid", pid).with_bits("ppid", pid - 1).bytes);
    let dir = Dir::with(&Vec::from_iter(chain));
    let text = dir.bash("scrub-pa show --tree --columns pid --pid 500000 log").text();
    assert_eq!(text.lines().count(), 1_000_001);
    assert_eq!(text.lines().map(str::len).max(), Some("1000001 ".len() + 60 + "ls".len()));
    assert!(text.ends_with(" 999999 \\_ ls\n"));
}

/// A process of the simulated host. Its uid is a serial number.
struct Live {
    serial: u64,
    pid: u64,
    start: u64,
    /// The serial number and the pid of its parent, unless that is init.
    parent: Option<(u64, u64)>,
}

/// A log whose pids wrap at 300, with a reboot halfway. Also returns each record's true parent.
fn simulated_log(seed: u64) -> (Vec<Record>, Vec<Option<u64>>) {
    let mut dice = Dice::new(seed);
    let mut running: Vec<Live> = Vec::new();
    let mut log = Vec::new();
    let mut parents = Vec::new();
    let mut pids = (2..300).cycle();
    for serial in 1000..21_000 {
        let has_rebooted = serial >= 11_000;
        if serial == 11_000 {
            running.clear();
            pids = (2..300).cycle();
        }
        let start = serial / 50 + if has_rebooted { 60 } else { 0 };
        let pid = pids.find(|&pid| running.iter().all(|other| other.pid != pid)).unwrap();
        let parent =
            running.get(dice.below(running.len() + 1)).map(|parent| (parent.serial, parent.pid));
        running.push(Live { serial, pid, start, parent });
        while running.len() > 20 + dice.below(40) {
            // The young end first.
            let age = dice.below(running.len()).min(dice.below(running.len()));
            let ended = running.remove(running.len() - 1 - age);
            for orphan in &mut running {
                orphan.parent = orphan.parent.filter(|&(serial, _)| serial != ended.serial);
            }
            let ppid = ended.parent.map_or(1, |(_, pid)| pid);
            log.push(process("job", ended.pid, ppid, ended.start).with("uid", ended.serial));
            parents.push(ended.parent.map(|(serial, _)| serial));
        }
    }
    (log, parents)
}

#[test]
fn pids_that_wrap_and_a_reboot_give_the_true_tree_raw_and_scrubbed() {
    for seed in 0..cases(2) {
        let (log, parents) = simulated_log(seed);
        let logged = std::collections::BTreeSet::from_iter(column(&log, "uid"));
        let parents =
            parents.into_iter().map(|parent| parent.filter(|serial| logged.contains(serial)));
        let expected = mapping(column(&log, "uid").into_iter().zip(parents));

        let dir = Dir::with(&join(&log));
        let rows = dir.bash("scrub-pa show --tree --to csv --columns uid log | sed 1d").text();
        assert_eq!(rows.lines().count(), log.len());
        let mut ancestors: Vec<u64> = Vec::new();
        for (serial, depth) in rows.lines().map(|row| row.split_once(',').unwrap()) {
            ancestors.truncate(depth.parse().unwrap());
            let serial = serial.parse().unwrap();
            assert_eq!(ancestors.last().copied(), expected[&serial], "the parent of {serial}");
            ancestors.push(serial);
        }
        assert_same_shape_when_scrubbed(&dir);
    }
}

fn assert_same_shape_when_scrubbed(dir: &Dir) {
    let depths = "scrub-pa show --tree --to csv --columns depth";
    let raw = dir.bash(&format!("{depths} log")).ok();
    for preset in ["standard", "research", "incident"] {
        assert_same!(dir.bash(&format!("scrub-pa -q --preset {preset} log | {depths}")).ok(), raw);
    }
}

#[test]
#[ignore = "needs root, GNU acct and a kernel with process accounting"]
fn a_tree_that_ran_under_the_kernel_is_shown_with_its_orphan() {
    let dir = Dir::with(b"");
    // Each is a copy of the shell, so that it has a name of its own.
    let script = r#"
        for name in top left leaf right orphan; do cp /bin/bash $name; done
        mkfifo adopted ended
        accton log
        ./top -c './left -c "./leaf -c :; :"; ./right -c "./orphan -c \": < adopted; exec 3> ended\" & :"; :'
        : > adopted; cat ended; sleep 0.2
        accton off"#;
    dir.write("script", script);
    dir.bash("unshare --pid --fork --mount-proc bash -e script").ok();
    let lineage = |name: &str| {
        outline(
            dir.bash(&format!("scrub-pa show --tree --to csv --columns comm --command {name} log")),
        )
    };
    assert_eq!(lineage("left"), "top 0, left 1, leaf 2");
    assert_eq!(lineage("right"), "top 0, right 1");
    assert_eq!(lineage("orphan"), "orphan 0");
    assert_eq!(lineage("top").split(", ").count(), 4);
    assert_same_shape_when_scrubbed(&dir);
}
