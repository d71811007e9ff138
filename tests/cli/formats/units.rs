//! What differs between systems: clock ticks, memory, flags and terminals.

use crate::support::*;

fn rows(options: &str, records: &[Record]) -> Outcome {
    Dir::with(&join(records))
        .bash(&format!("scrub-pa --preset none --to csv {options} log | tail -n +2"))
}

#[test]
fn illumos_seconds_follow_ticks_and_are_refused_without() {
    let job = [Record::new(layout("illumos-le")).with("etime", 5000)];
    let run = |options: &str| rows(&format!("--layout illumos-le {options}"), &job);
    run("--columns etime").refuses("--ticks 1000");
    run("--columns uid --by-end --since 2020-01-01").refuses("--ticks 1000");
    assert_eq!(run("--columns etime --ticks 100").text(), "50.00\n");
    let told = run("--columns etime,end --ticks 1000");
    assert_eq!(told.stderr, "");
    assert_eq!(told.text(), "5.000000,2023-11-14T22:13:25Z\n");
    assert_eq!(run("--columns uid").stderr, "");
}

#[test]
fn ticks_are_for_the_layouts_that_do_not_state_their_unit() {
    let run = |layout| rows("--columns etime --ticks 1024", &having(layout, "etime", [512; 20]));
    assert!(run(V0).text().starts_with("0.500000\n"));
    assert!(run(V3).says("no effect").text().starts_with("5.12\n"));
}

#[test]
fn illumos_memory_is_pages_times_ticks() {
    for (name, kibibytes) in [("illumos-le", "1200\n"), ("illumos-be", "2400\n")] {
        let job =
            Record::new(layout(name)).with("utime", 15).with("stime", 5).with("mem", 20 * 300);
        assert_eq!(rows(&format!("--layout {name} --columns mem"), &[job]).text(), kibibytes);
    }
}

#[test]
fn openbsds_flags_have_the_letters_of_its_lastcomm() {
    let log = join(&having(layout("openbsd-le"), "flag", [0x01, 0x04, 0x38, 0x40, 0x81, 0x600]));
    let table = scrub(&["--preset=none", "--to=text", "--columns=flag"], &log).text();
    assert_eq!(table, "FLAGS\nF----\n--M--\nP--DX\nT----\nFU---\nSB---\n");
}

#[test]
fn a_macos_pty_is_no_sign_of_the_other_byte_order() {
    let log = project_file("tests/data/macos-root-on-a-pty.acct");
    let rows = scrub(&["--preset=none", "--layout=macos", "--to=csv", "--columns=layout"], &log);
    assert_eq!(rows.text(), ["layout\n", &"macos-le\n".repeat(10)].concat());
}
