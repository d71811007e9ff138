//! A pseudonym is nobody's real uid or gid.

use std::collections::BTreeSet;

use scrub_pa::{Key, Policy, Scrubber};

use crate::support::*;

fn accounts() -> Vec<Record> {
    (1000..4000).map(|id| Record::new(V3).with("uid", id).with("gid", id)).collect()
}

/// Under so many keys, or in so many runs.
fn check_every_preset_and_bare_method(keys: u64) {
    let presets = ["standard", "research", "fleet", "incident", "billing"];
    let presets = presets.map(|name| (name, Policy::preset(name).unwrap()));
    let methods = ["random", "keyed", "permute"].map(|method| {
        (method, format!("default = 'keep'\nuid = '{method}'\ngid = '{method}'").parse().unwrap())
    });
    let log = join(&accounts());
    for (name, policy) in presets.into_iter().chain(methods) {
        for number in 0..keys {
            let key = Key::new(format!("{KEY} {number}").as_bytes()).unwrap();
            let mut output = Vec::new();
            Scrubber::new(&policy, Some(&key))
                .unwrap()
                .threads(1)
                .scrub(&log[..], &mut output)
                .unwrap();
            for field in ["uid", "gid"] {
                let ids = BTreeSet::from_iter(column(&split(&output, V3), field));
                let stray = ids.iter().find(|id| !(10_000_000..=99_999_999).contains(*id));
                assert_eq!(stray, None, "{field} under {name}, key {number}");
                let may_merge = ["fleet", "incident", "keyed"].contains(&name);
                assert!(may_merge || ids.len() == 3000, "{field} under {name}, key {number}");
            }
        }
    }
}

#[test]
fn three_thousand_accounts_get_eight_digits_and_billing_merges_none() {
    check_every_preset_and_bare_method(2);
}

#[test]
#[ignore = "takes long"]
fn that_holds_under_two_hundred_keys() {
    check_every_preset_and_bare_method(200);
}

#[test]
fn reveal_undoes_permute_for_any_id_with_the_key_alone() {
    let mut dice = Dice::new(1);
    let edges = [1, 65_535, 65_536, 89_999_999, 90_000_000, 99_999_999, 4_294_967_295];
    let ids = BTreeSet::from_iter(
        (0..200).map(|_| dice.below(1 << 32) as u64 >> dice.below(24)).chain(edges),
    );
    let rule = "uid={method='permute', keep=[0, '10000000-50000000']}";
    let after = column(&with_rule(rule, &having(V3, "uid", ids.iter().copied())), "uid");
    let asked = String::from_iter(after.iter().map(|id| format!("{id}\n")));
    let expected = after.iter().zip(&ids).map(|(pseudonym, id)| format!("{pseudonym}\t{id}\n"));
    assert_eq!(
        scrub(&["reveal", "-s", rule, "uid", "-"], asked.as_bytes()).text(),
        String::from_iter(expected)
    );
    for (id, pseudonym) in ids.into_iter().zip(after) {
        assert!(id == pseudonym || !(10_000_000..=50_000_000).contains(&pseudonym), "{id}");
    }
}

#[test]
fn reveal_takes_a_short_pseudonym_only_for_the_papers_range_or_a_short_field() {
    let ask = |options: &str| {
        Dir::new().bash(&format!("scrub-pa reveal --preset billing {options} uid 0 491"))
    };
    let step = r#"--set 'uid={method="permute", range=[0, 65535], keep=[0]}'"#;
    ask("").refuses(step);
    for options in [step, "--layout linux-v0"] {
        assert_eq!(ask(options).text(), "0\t0\n491\t1000\n");
    }
}

#[test]
fn permute_takes_no_range_but_the_papers() {
    for range in ["[10000000, 99999999]", "[1, 65535]"] {
        scrub(&["-s", &format!("uid={{method='permute', range={range}}}")], b"")
            .refuses("[0, 65535]");
    }
}
