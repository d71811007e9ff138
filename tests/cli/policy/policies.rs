//! Policy files: as people save them, with mistakes, and as `check` explains them.

use crate::support::*;

const CLEAN: &str = "# Who ran what\ncomm = \"keyed\"\nuid = { method = \"permute\", keep = [0] }\nmem = \"group\"\ndefault = \"keep\"\n";

fn under(policy: impl AsRef<[u8]>) -> Outcome {
    let dir = Dir::new();
    dir.write("policy", policy);
    dir.feed(&["-p", "policy"], &sample())
}

#[test]
fn a_policy_means_the_same_however_it_was_saved() {
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let marked = format!("\u{feff}{}", CLEAN.replace('\n', "\r\n"));
    let long_names = CLEAN.replace("keyed", "keyed-randomization").replace("group", "Grouping");
    let variants: [Vec<u8>; 9] = [
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.to_uppercase().into(),
        CLEAN.replace('\n', " \t\n\n  ").replace("\"keyed\"", "\" keyed \"").into(),
        [b"# r\xe9sum\xe9\n", CLEAN.trim_end().as_bytes()].concat(),
        long_names.replace("\nuid", "\nac_uid").into(),
        "default = 'keep'\ncomm = 'keyed'\nmem = 'group'\n[uid]\nmethod = 'permute'\nkeep = [0]\n"
            .into(),
    ];
    let expected = under(CLEAN).ok();
    assert!(expected != sample());
    for (index, variant) in variants.iter().enumerate() {
        assert_same!(under(variant).ok(), expected, "variant {index}");
    }
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        under(utf16(CLEAN, order)).refuses("UTF-16 without a byte-order mark");
    }
}

#[test]
fn a_mistake_is_refused_with_its_line_and_the_choices() {
    for (line, words) in [
        ("uid = 'group'", "; choose black, random, keyed, permute or keep"),
        ("user = 'black'", "there is no field \"user\"; choose comm, btime, uid"),
        ("exitcode = 'random'", "exitcode has no method \"random\"; choose black, group or keep"),
        ("uid = { method = 'random', kep = [0] }", "no parameter \"kep\"; choose keep"),
        ("uid = { method = 'keyed', key = 'secret' }", "no parameter \"key\""),
        ("btime = { method = 'shift', keep = [0] }", "no parameter \"keep\""),
        ("uid = { keep = [0] }", "uid needs a method"),
        ("gid = 'random'", "gid is named twice"),
        ("AC_GID = 'random'", "is named twice"),
        ("default = 'random'", "default must be"),
        ("uid = random", "a rule looks like"),
        ("uid = \u{201c}random\u{201d}", "straight quotes"),
        ("uid\u{a0}= 'random'", "no-break space"),
        ("uid = { method = 'black', value = -1 }", "from 0 to 4294967295"),
        ("mem = { method = 'group', bins = [[1, 0]] }", "start at 0 and ascend"),
        ("mem = { method = 'group', bins = [[0, 0], [5, 1], [5, 2]] }", "start at 0 and ascend"),
        ("comm = { method = 'group', groups = { A = ['x'], B = ['x'] } }", "in both A and B"),
        ("btime = { method = 'enumerate', window = 16777217 }", "from 0 to 16777216"),
        ("btime = { method = 'annihilate', units = [] }", "no time would change"),
        ("btime = { method = 'truncate', zone = 'Mars/Olympus' }", "has no \"Mars/Olympus\""),
        ("btime = { method = 'shift', min = '1y' }", "must be a duration"),
        ("btime = { method = 'shift', min = '1d' }", "is above max"),
        ("btime = { method = 'shift', min = '-50000d' }", "before 1970"),
        ("btime = { method = 'shift', max = '50000d' }", "past 2106"),
    ] {
        under(format!("gid = 'black'\n\n{line}\n")).says("scrub-pa: policy:3: ").refuses(words);
    }
}

#[test]
fn a_policy_that_changes_nothing_or_is_a_log_is_refused() {
    for policy in ["", "# uid = 'black'", "uid = 'keep'"] {
        under(policy).refuses("use --preset none");
    }
    under(sample()).refuses("a log is named without -p");
    under(sample().repeat(9)).refuses("over 1 MiB");
    scrub(&["-p", "/dev/zero"], b"").refuses("over 1 MiB");
    scrub(&["-p", "strict"], b"").refuses("use --preset strict");
}

#[test]
fn set_overrides_the_policy_and_defaults_to_the_first_method() {
    let dir = Dir::with(&sample());
    dir.write("policy", "default = 'black'\nuid = 'keyed'");
    let output = dir.run(&["-p", "policy", "-s", "UID=keep", "-s", "btime", "log"]).ok();
    let expected =
        |record: &Record| Record::blank(V3).named("command").with("uid", record.get("uid"));
    assert_same!(output, join(&sample_as(V3).iter().map(expected).collect::<Vec<_>>()));
    dir.run(&["-s", "uid=black", "-s", "uid=keep"]).refuses("named twice");
}

#[test]
fn a_policy_that_can_break_the_sum_of_times_gets_one_warning() {
    for (rules, warnings) in [
        ("-s etime=black", 1),
        ("-s utime=random -s stime=random", 1),
        ("-s utime=black", 0),
        ("-s utime -s stime -s etime", 0),
        ("-s etime=black -q", 0),
    ] {
        let stderr = Dir::new().bash(&format!("scrub-pa --preset none {rules}")).expect(0).stderr;
        assert_eq!(stderr.matches("utime + stime <= etime").count(), warnings, "{rules}");
    }
}

#[test]
fn check_needs_no_key_and_warns_of_what_undoes_a_policy() {
    let check = |args: &str| Dir::new().bash(&format!("env -u SCRUB_PA_KEY scrub-pa check {args}"));
    let clean = check("--preset research").text();
    assert!(NUMBERS.iter().all(|field| clean.lines().any(|line| line.starts_with(field))));
    for (args, words) in [
        ("-s uid=keep", "uid is left as it is"),
        ("-s mem=keep", "exact values of mem"),
        ("-s minflt=keyed", "exact values of minflt"),
        ("-s btime=enumerate -s etime=keep", "exact etime"),
        ("-s ppid=keep", "ppid is kept"),
        ("-s 'mem={method=\"round\", bits=1}'", "nearest power of two"),
        ("-s tty=random", "will not agree on tty"),
    ] {
        let report = check(&format!("--preset research {args}")).text();
        assert!(report.contains(words) && !clean.contains(words), "{report}");
    }
    assert!(clean.contains("will agree, given the same key"));
    check("-s uid=shift").refuses("choose");
}
