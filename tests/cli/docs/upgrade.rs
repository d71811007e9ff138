//! The steps in man/CHANGELOG.md, on what release 0.1.0 wrote.
//!
//! Each NAME.state and NAME.pacct in tests/data/release-0.1.0 is what that release left after a run
//! over the sample's records 100 to 119.

use crate::support::*;

const PAPERS_RANGE: &str = r#"--set 'uid={method="permute", range=[0, 65535], keep=[0]}' --set 'gid={method="permute", range=[0, 65535], keep=[0]}'"#;
const OLD_FLEET: &str = r#"--set 'btime={method="shift", multiple="1w", keyed=true}'"#;
const OLD_INCIDENT: &str = r#"--set 'uid={method="keyed", by="name", keep=["0-499", 65534]}' --set 'gid={method="keyed", by="name", keep=["0-499", 65534]}'"#;
const OLD_TIMES: &str = r#"--set 'utime={method="group", bins="log2"}' --set 'stime={method="group", bins="log2"}' --set 'etime={method="group", bins="log2"}'"#;

/// A copy of those files, with a log in which the same records have come a second time.
pub fn released() -> Dir {
    let dir = Dir::with(&part(100, 120).repeat(2));
    let files = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/release-0.1.0");
    dir.bash(&format!("cp -r '{files}/.' .; chmod 600 key")).ok();
    dir
}

/// `options`, which the changelog must give.
#[track_caller]
pub fn step(options: &str) -> &str {
    let changelog = String::from_utf8(project_file("man/CHANGELOG.md")).unwrap();
    let words = Vec::from_iter(changelog.split_whitespace().filter(|word| *word != r"\"));
    assert!(words.join(" ").contains(options), "the changelog lacks {options}");
    options
}

fn go_on(dir: &Dir, name: &str, options: &str) -> Outcome {
    dir.bash(&format!(
        "scrub-pa -q --passwd passwd --group-file group --state {name}.state {options} log"
    ))
}

#[test]
fn a_state_is_refused_untouched_and_after_its_step_goes_on_exactly() {
    for (name, base, options) in [
        ("research", "--preset research", step(PAPERS_RANGE)),
        ("billing", "--preset billing", step(PAPERS_RANGE)),
        ("fleet", "--preset fleet", step(OLD_FLEET)),
        ("incident", "--preset incident", step(OLD_INCIDENT)),
        ("warehouse", "--preset research", &format!("{PAPERS_RANGE} {}", step(OLD_TIMES))),
    ] {
        let dir = released();
        let state = dir.read(&format!("{name}.state"));
        go_on(&dir, name, base).refuses("CHANGELOG.md");
        assert_eq!(dir.read(&format!("{name}.state")), state);
        let output = go_on(&dir, name, &format!("{base} {options}")).ok();
        assert_eq!(output, dir.read(&format!("{name}.pacct")), "{name}");
    }
}

#[test]
fn the_refusal_gives_the_step_for_the_range() {
    let dir = released();
    go_on(&dir, "billing", "--preset billing").refuses(PAPERS_RANGE);
    dir.bash("scrub-pa reveal --preset billing --state billing.state uid 491")
        .refuses(PAPERS_RANGE);
}

#[test]
fn a_state_of_standard_needs_no_step() {
    let dir = released();
    assert_eq!(go_on(&dir, "standard", "").ok(), dir.read("standard.pacct"));
}

#[test]
fn a_policy_that_names_too_few_fields_goes_on_with_a_default() {
    let dir = released();
    go_on(&dir, "partial", "-p partial.toml").refuses(step(r#"default = "keep""#));
    dir.append("partial.toml", b"default = \"keep\"\n");
    let range = r#"--set 'uid={method="random", range=[0, 65535]}'"#;
    go_on(&dir, "partial", "-p partial.toml").refuses(range);
    assert_eq!(
        go_on(&dir, "partial", &format!("-p partial.toml {range}")).ok(),
        dir.read("partial.pacct")
    );
}

#[test]
fn accept_change_takes_a_state_to_the_new_rules_at_its_position() {
    let except = r#"--set 'comm={method="random", keep=["well-known"], except=["wget"]}'"#;
    for (name, options) in [
        ("research", "--preset research"),
        ("fleet", "--preset fleet"),
        ("negation", except),
        ("ranged", r#"--set 'uid={method="random", range=[0, 65535], keep=[0]}'"#),
        ("short-key", "--preset research -k key"),
    ] {
        let dir = released();
        go_on(&dir, name, options).refuses(step("--accept-change"));
        assert_eq!(
            go_on(&dir, name, &format!("{options} --accept-change")).ok().len(),
            20 * 64,
            "{name}"
        );
    }
    go_on(&released(), "negation", "-p negation.toml").refuses(step(r#"except = ["wget"]"#));
}

#[test]
fn an_old_summary_and_a_short_key_still_answer_questions() {
    let dir = released();
    let ask = |options: &str| dir.bash(&format!("scrub-pa reveal --preset research {options}"));
    ask("--summary research.json uid 491")
        .refuses(r#"--set 'uid={method="permute", range=[0, 65535], keep=[0]}'"#);
    assert_eq!(
        ask(&format!("{PAPERS_RANGE} --summary research.json uid 491")).text(),
        "491\t1000\n"
    );
    assert_eq!(ask("--summary lists.txt comm ls").text(), "ls\tls\n");
    dir.run(&["verify", "research.pacct"]).ok();

    dir.write("short", "483920");
    let pseudonym = split(&dir.read("short-key.pacct"), V3)[0].get("uid");
    let original = split(&part(100, 101), V3)[0].get("uid");
    let answer = ask(&format!("{PAPERS_RANGE} -k short --state short-key.state uid {pseudonym}"));
    assert_eq!(answer.text(), format!("{pseudonym}\t{original}\n"));
}

#[test]
fn a_key_file_gives_the_pseudonyms_that_it_gave() {
    let dir = released();
    let run = format!(
        "head -c 1280 log | scrub-pa --preset fleet {OLD_FLEET} -k key --passwd passwd --group-file group"
    );
    assert_eq!(dir.bash(&run).ok(), dir.read("key.pacct"));
}

#[test]
fn a_warehouse_and_the_state_that_fed_it_go_on() {
    let dir = released();
    let stored = "sha256sum warehouse/*/*";
    dir.bash(&format!("{stored} > sums")).ok();
    let send = |options: &str| {
        dir.bash(&format!(
            "scrub-pa --host node1 --state batches.state --to batch {options} --pipe-to 'scrub-pa receive warehouse' log"
        ))
    };
    send("").refuses("--preset fleet");
    send(step("--set btime=shift")).ok();
    dir.bash("sha256sum --check sums; scrub-pa verify warehouse").ok();
    let node1 = dir.bash("cat warehouse/7kzweqdiq5i22st/*.pacct").ok();
    assert_eq!(node1.len(), 40 * 64);
    assert_same!(node1[20 * 64..], node1[..20 * 64]);
    assert_eq!(
        dir.bash("scrub-pa show --user 0-4294967295 warehouse").text().lines().count(),
        1 + 40 + 20
    );
}

#[test]
fn a_command_that_stores_batches_in_its_own_way_prints_the_receipt() {
    let dir = Dir::with(&sample());
    let command = step(r#"--pipe-to 'cat > batch-$SCRUB_PA_OFFSET && echo "$SCRUB_PA_RECEIPT"'"#);
    dir.bash(&format!("scrub-pa --preset strict --state state --to batch {command} log")).ok();
    dir.bash("scrub-pa receive store < batch-0; scrub-pa verify store").ok();
}
