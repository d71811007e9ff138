//! What must never change: the pseudonyms that a key gives, and the state file's format.
//!
//! The pseudonyms were computed by a separate Python program that followed scrub-pa-policy(5).

use crate::docs::manual::examples;
use crate::support::*;

#[test]
fn the_manuals_vectors_hold_in_either_byte_order_and_for_names_and_ids_in_every_layout() {
    let vectors = examples("scrub-pa-policy.5", "Test vectors");
    assert_eq!(vectors.lines().count(), 22);
    for line in vectors.lines() {
        let [field, method, value, pseudonym] = line.split_whitespace().collect::<Vec<_>>()[..]
        else {
            panic!("{line}")
        };
        let rule = format!("{field}={}", method.replace("shift", "{method='shift', keyed=true}"));
        let is_portable = ["comm", "uid", "gid", "tty", "btime"].contains(&field);
        for layout in layouts().into_iter().filter(|layout| is_portable || layout.kind == Kind::V3)
        {
            if field == "comm" {
                assert_eq!(
                    names(&with_rule(&rule, &[Record::new(layout).named(value)])),
                    [pseudonym]
                );
                continue;
            }
            let before = having(layout, field, [value.parse().unwrap()]);
            let is_narrow = layout.kind == Kind::V0 && ["uid", "gid"].contains(&field);
            if before[0].get(field).to_string() == value && !is_narrow {
                assert_eq!(
                    with_rule(&rule, &before)[0].get(field).to_string(),
                    pseudonym,
                    "{line}"
                );
            }
        }
    }
}

#[test]
fn the_vectors_for_the_papers_range_hold_under_that_range_and_in_a_field_of_16_bits() {
    let vectors = examples("scrub-pa-policy.5", "Vectors for the paper's range");
    assert_eq!(vectors.lines().count(), 9);
    for line in vectors.lines() {
        let [field, method, value, pseudonym] = line.split_whitespace().collect::<Vec<_>>()[..]
        else {
            panic!("{line}")
        };
        let value: u64 = value.parse().unwrap();
        let with_range = format!("{field}={{method='{method}', range=[0, 65535]}}");
        let bare = format!("{field}={method}");
        let narrow = (value < 1 << 16).then_some([(V0, &with_range), (V0, &bare)]);
        for (layout, rule) in narrow.into_iter().flatten().chain([(V3, &with_range)]) {
            let after = with_rule(rule, &having(layout, field, [value]));
            assert_eq!(after[0].get(field).to_string(), pseudonym, "{rule}");
        }
    }
}

#[test]
fn further_vectors_hold() {
    let bsd = Layout { kind: Kind::Bsd(3, true), big: false };
    for (layout, field, rule, value, pseudonym) in [
        (V3, "uid", "{method='keyed', range=[1000, 1999]}", 1000, 1412),
        (V3, "uid", "{method='permute', keep=[39908061]}", 1000, 23_983_762),
        (V3, "uid", "{method='permute', range=[0, 65535], keep=[491]}", 1000, 2291),
        (V2, "etime", "keyed", 150, 42_041_344),
        (bsd, "mem", "keyed", 2592, 35_131),
        (bsd, "tty", "permute", 70_000, 3_538_774_987),
        (bsd, "tty", "permute", 1 << 40, 16_493_532_819_124_406_863),
        (V3, "btime", "{method='shift', keyed=true, multiple='1w'}", 1_700_000_000, 1_697_580_800),
    ] {
        let after = with_rule(&format!("{field}={rule}"), &having(layout, field, [value]));
        assert_eq!(after[0].get(field), pseudonym, "{field}={rule}");
    }
    let after = with_rule("comm=keyed", &called(["", "café"]));
    assert_eq!(names(&after), ["q2z6axwp5rlcspj", "2ckkwvqfmq44zdn"]);
    scrub(&[STATELESS, "-v"], b"").expect(0).says("key_fingerprint 2a51a136bab96f2d");
}

/// The two files are what a run over the sample's first 20 records left.
#[test]
fn a_state_file_of_format_1_still_opens() {
    let dir = Dir::with(&[&sample()[..1280], &sample()[..1280]].concat());
    let earlier = project_file("tests/data/state-v1.pacct");
    dir.write("state", project_file("tests/data/state-v1"));
    dir.write("out", &earlier);
    dir.run(&[&FORMAT_1_RULES[..], &["--state=state", "-o", "out", "log"]].concat()).ok();
    assert_same!(earlier.len(), 1280);
    assert_same!(dir.read("out"), earlier.repeat(2));
}
