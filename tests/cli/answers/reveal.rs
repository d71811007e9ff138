//! `scrub-pa reveal`.

use std::collections::BTreeSet;

use crate::support::*;

fn shown(record: &Record, field: &str) -> String {
    match field {
        "btime" => jiff::Timestamp::from_second(record.get(field) as i64).unwrap().to_string(),
        _ => record.get(field).to_string(),
    }
}

#[test]
#[ignore = "takes long"]
fn every_method_that_can_be_undone_is_undone_for_every_value() {
    let ids = ["uid", "gid", "tty", "pid", "ppid"].map(|field| {
        (
            field,
            &[
                "{method='permute', keep=[0, 1000]}",
                "{method='random', keep=[0]}",
                "{method='random', range=[5000, 9999]}",
                "keyed",
            ][..],
        )
    });
    let others = [
        ("comm", &["random", "keyed"][..]),
        ("mem", &["random", "keyed"]),
        ("etime", &["random", "keyed"]),
        ("btime", &["shift", "{method='shift', keyed=true}"]),
    ];
    for (field, method) in ids
        .into_iter()
        .chain(others)
        .flat_map(|(field, methods)| methods.iter().map(move |method| (field, method)))
    {
        let dir = Dir::with(&sample());
        let options = ["--preset=none", "-s", &format!("{field}={method}"), "--state=state"];
        let after = split(&dir.run(&[&options[..], &["log"]].concat()).ok(), V3);
        let state = dir.read("state");
        let values = |records: &[Record]| match field {
            "comm" => scrub(&["--preset=none", "--to=text", "--columns=comm"], &join(records))
                .text()
                .lines()
                .skip(1)
                .map(String::from)
                .collect(),
            _ => records.iter().map(|record| shown(record, field)).collect::<Vec<_>>(),
        };
        let pairs: BTreeSet<_> = values(&after).into_iter().zip(values(&sample_as(V3))).collect();
        let asked: BTreeSet<&str> = pairs.iter().map(|pair| &pair.0[..]).collect();
        let answer = dir
            .run(
                &[&["reveal", "--from=log"][..], &options, &[field], &Vec::from_iter(asked)]
                    .concat(),
            )
            .text();
        let expected: BTreeSet<String> =
            pairs.iter().map(|(new, old)| format!("{new}\t{old}")).collect();
        assert_eq!(
            answer.lines().map(String::from).collect::<BTreeSet<_>>(),
            expected,
            "{field}={method}"
        );
        assert_same!(dir.read("state"), state);
    }
}

#[test]
fn it_works_beside_a_follower_and_says_why_a_value_has_no_answer() {
    let dir = Dir::with(&join(&having(V3, "uid", [7])));
    let _follower = dir.start(BINARY, &["--state=state", "-F", "log"]);
    let uid = split(&dir.await_len("stdout", 64), V3)[0].get("uid");
    let outcome =
        dir.bash(&format!("scrub-pa reveal --state state uid 5 {uid}")).expect(1).says("nobody's");
    assert_eq!(outcome.stdout, format!("{uid}\t7\n").as_bytes());
    for (args, words) in [
        ("uid 5", "--state"),
        ("pid 5", "--state"),
        ("-s uid=keyed uid 5", "--from"),
        ("mem 4", "cannot be undone"),
    ] {
        dir.bash(&format!("scrub-pa reveal {args}")).expect(1).says(words);
    }
    dir.bash("scrub-pa reveal uid alice").refuses("whole number");
    dir.bash("scrub-pa reveal --preset strict --state state uid 5").refuses("another policy");
}
