//! The layouts of other systems, and telling them apart.

use serde_json::Value;

use crate::support::*;

fn run(layout: Layout, args: &[&str], log: &[u8]) -> Outcome {
    scrub(&[args, &Vec::from_iter(layout.option().as_deref())].concat(), log)
}

fn rows(log: &[u8]) -> Vec<Value> {
    let text = scrub(&["--preset=none", "--to=jsonl"], log).text();
    text.lines().map(|row| serde_json::from_str(row).unwrap()).collect()
}

#[test]
#[ignore = "needs ../shared"]
fn real_files_decode_to_what_their_lastcomm_printed() {
    for (name, hours, count) in [("netbsd9-amd64", -5, 3380), ("freebsd-v1-amd64", 0, 28)] {
        let printed = String::from_utf8(public(&format!("{name}.lastcomm"))).unwrap();
        let rows = rows(&public(&format!("{name}.acct")));
        assert_eq!(printed.lines().count(), count);
        for (row, line) in rows.iter().zip(printed.lines().rev()) {
            let words: Vec<&str> = line.split_whitespace().collect();
            assert!(line.starts_with(row["comm"].as_str().unwrap()), "{row} {line}");
            assert_eq!(row["uid"] == 0, words.contains(&"root"), "{row} {line}");
            let flags = words.iter().find(|word| word.starts_with('-')).unwrap();
            for (bit, letter) in [(1, 'F'), (8, 'D'), (16, 'X')] {
                assert_eq!(row["flag"].as_u64().unwrap() & bit != 0, flags.contains(letter));
            }
            let seconds = |key: &str| row[key].as_f64().unwrap();
            let times = [
                ("secs", seconds("utime_s") + seconds("stime_s")),
                ("us", seconds("utime_s")),
                ("es", seconds("etime_s")),
            ];
            for (unit, ours) in times {
                let theirs = words
                    .iter()
                    .position(|word| *word == unit)
                    .map(|at| words[at - 1].parse::<f64>().unwrap());
                assert!(theirs.is_none_or(|theirs| (ours - theirs).abs() < 0.0051), "{row} {line}");
            }
            let time: jiff::Timestamp = row["btime"].as_str().unwrap().parse().unwrap();
            let local =
                jiff::tz::offset(hours).to_datetime(time).strftime("%a %b %-d %H:%M").to_string();
            assert!(words.join(" ").contains(&local), "{row} {line}");
        }
    }
    let second = &rows(&public("openbsd7-amd64.acct"))[1];
    let expected = serde_json::json!(["ls", 0, 3072, 66336, "2024-04-22T05:18:06Z"]);
    assert_eq!(
        Value::from_iter(["comm", "uid", "tty", "pid", "btime"].map(|key| second[key].clone())),
        expected
    );
}

#[test]
fn a_big_endian_kernels_v0_is_told_from_a_little_endian_one_and_keeps_its_form() {
    let log = project_file("tests/data/v0-from-a-big-endian-kernel.pacct");
    let rows = rows(&log);
    assert_same!(rows.len(), 129);
    assert_same!(rows[0]["comm"], "accton");
    assert!(
        rows.iter().all(|row| row["layout"] == "linux-v0-be"
            && row["btime"].as_str().unwrap().starts_with("2026"))
    );
    assert!(scrub(&[], &log).ok().chunks(64).all(|record| record[1] == 0));
}

#[test]
fn a_layout_that_must_be_asked_for_is_refused_with_the_option() {
    for layout in all_layouts() {
        let log = join(&sample_as(layout)[..300]);
        if let Some(option) = layout.option() {
            scrub(&[], &log).refuses(&option.replace('=', " "));
        }
        assert_same!(
            scrub(&["--preset=none", "--layout", &layout.name()], &log).ok(),
            log,
            "{}",
            layout.name()
        );
    }
    scrub(&["--layout=macos"], &sample()).refuses("--layout linux-v3");
    scrub(&["--layout=netbsd-32-be"], &sample()).refuses("there is no layout");
}

#[test]
#[ignore = "takes long"]
fn no_log_is_written_as_another_layout_alone_or_appended() {
    let logs: Vec<_> =
        all_layouts().into_iter().map(|layout| (layout, sample_as(layout))).collect();
    for ((first, ours), (second, theirs)) in
        logs.iter().flat_map(|a| logs.iter().map(move |b| (a, b)))
    {
        let log = [join(&ours[..150]), join(&theirs[1000..1150])].concat();
        let outcome =
            run(*first, &["--preset=none", "--to=csv", "--columns=layout,uid,mem", "-j1"], &log);
        let mem = |record: &Record| {
            let ticks = (record.get("utime") + record.get("stime")).max(1);
            match &*record.layout.name() {
                "illumos-le" => 4 * record.get("mem") / ticks,
                "illumos-be" => 8 * record.get("mem") / ticks,
                _ => record.get("mem"),
            }
        };
        let row = |record: &Record| {
            format!("{},{},{}", record.layout.name(), record.get("uid"), mem(record))
        };
        let expected: Vec<String> =
            ours[..150].iter().chain(&theirs[1000..1150]).map(row).collect();
        let found: Vec<&str> = str::from_utf8(&outcome.stdout).unwrap().lines().skip(1).collect();
        let pair = format!("{} then {}: {}", first.name(), second.name(), outcome.stderr);
        // Until one differs from it, a record of either is byte for byte a record of the other.
        let are_twins = [first, second]
            .iter()
            .all(|twin| ["netbsd-32-le", "freebsd-v1-64-le"].contains(&&*twin.name()));
        let rest = |row: &str| row.split_once(',').unwrap().1.to_owned();
        assert!(
            found.iter().all(|row| expected
                .iter()
                .any(|truth| truth == row || (are_twins && rest(truth) == rest(row)))),
            "{pair}"
        );
        let is_presumed = outcome.stderr.contains("may give them wrong values");
        let is_whole = found.len() == 300;
        assert!(found.len() >= 149, "{pair}");
        assert_same!((outcome.status == 0), (is_whole && !is_presumed), "{pair}");
        let may_refuse = first.option().or(second.option()).is_some();
        assert!(may_refuse || is_whole, "{pair}");
    }
}

#[test]
#[ignore = "takes long"]
fn each_preset_cleans_the_padding_and_its_output_is_read_again() {
    for layout in other_layouts() {
        let records = sample_as(layout);
        let littered: Vec<Record> =
            records.iter().map(|record| record.clone().littered(|| b'Z')).collect();
        let name = format!("--layout={}", layout.name());
        for preset in ["standard", "research", "fleet", "billing", "strict", "public", "none"] {
            let output = run(layout, &["--preset", preset], &join(&littered)).ok();
            assert!(
                parse(&output, &records).iter().all(|record| *record == record.cleaned()),
                "{preset} {name}"
            );
            assert!(preset == "none" || !contains(&output, "thesis_s"));
            assert_same!(run(layout, &["--preset=none"], &output).ok(), output, "{preset} {name}");
        }
        let black = run(layout, &["--preset=none", "-s", "default=black"], &join(&records)).ok();
        assert_same!(scrub(&["--preset=none", &name], &black).ok(), black, "{name}");
    }
}

#[test]
fn one_key_gives_the_same_names_and_ids_everywhere() {
    let scrubbed = |layout: Layout| {
        let record = Record::new(layout).named("sim").with("tty", 34_816);
        // Only the paper's range fits the IDs of every layout.
        let ids = ["uid", "gid"]
            .map(|id| format!("--set={id}={{method='permute', range=[0, 65535], keep=[0]}}"));
        split(&run(layout, &[STATELESS, &ids[0], &ids[1]], &join(&vec![record; 3])).ok(), layout)
            .remove(0)
    };
    let linux = scrubbed(V3);
    for (layout, other) in other_layouts().into_iter().map(|layout| (layout, scrubbed(layout))) {
        assert_eq!(other.name(), &linux.name()[..layout.comm().len().min(15)]);
        assert!(
            ["uid", "gid", "tty", "btime"].iter().all(|field| other.get(field) == linux.get(field)),
            "{}",
            layout.name()
        );
    }
}

#[test]
fn random_never_merges_names_in_a_short_field() {
    let illumos = layout("illumos-le");
    let log: Vec<Record> =
        (0..10_000).map(|n| Record::new(illumos).named(format!("n{n}"))).collect();
    run(illumos, &[], &join(&log[1..])).ok();
    run(illumos, &[], &join(&log)).expect(2).says("use keyed");
}

#[test]
fn the_manuals_vectors_for_other_layouts_hold() {
    for line in
        crate::docs::manual::examples("scrub-pa-policy.5", "Vectors for other layouts").lines()
    {
        let [name, field, method, value, pseudonym] =
            line.split_whitespace().collect::<Vec<_>>()[..]
        else {
            panic!("{line}")
        };
        let layout = layout(&format!("{name}-le"));
        let record = if field == "comm" {
            Record::new(layout).named(value)
        } else {
            Record::new(layout).with(field, value.parse().unwrap())
        };
        let args =
            ["--preset=none", "-s", &format!("{field}={method}"), "--layout", &layout.name()];
        let after = split(&scrub(&args, &record.bytes).ok(), layout);
        assert_eq!(
            if field == "comm" { names(&after).remove(0) } else { after[0].get(field).to_string() },
            pseudonym,
            "{line}"
        );
    }
}
