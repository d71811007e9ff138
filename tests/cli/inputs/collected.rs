//! Logs as collectors hand them over: trees, odd tars, companions and copies.

use crate::support::*;

/// `count` records, a second apart from `start` on, with pids from `pid` on.
fn day(start: u64, pid: u64, count: u64) -> Vec<u8> {
    let record = |n| Record::new(V3).with("btime", 1_700_000_000 + start + n).with("pid", pid + n);
    join(&Vec::from_iter((0..count).map(record)))
}

#[track_caller]
fn assert_silent(outcome: Outcome, records: &[u8]) {
    assert_eq!(outcome.stderr, "");
    assert_same!(outcome.ok(), records);
}

#[test]
#[ignore = "needs GNU tar"]
fn each_kind_of_tar_gives_its_log() {
    let dir = Dir::new();
    // So many holes that their map needs blocks of its own.
    dir.bash("mkdir d; head -c 32032 /dev/zero > d/faillog; for n in $(seq 60); do echo x | dd of=d/lastlog bs=64K seek=$n status=none; done").ok();
    dir.write("d/today", sample());
    for options in [
        "-S",
        "-S --format=pax",
        "-S --format=pax --sparse-version=0.1",
        "-V label",
        "--format=v7",
        "-z -V label",
    ] {
        let script = format!(
            "tar {options} -cf t d/faillog d/lastlog d/today; scrub-pa --preset none t - < /dev/null"
        );
        assert_silent(dir.bash(&script), &sample());
        assert_silent(dir.bash("cat t | scrub-pa --preset none"), &sample());
    }
    dir.bash("mv d/lastlog d/pacct.1; tar -Sc d | scrub-pa")
        .expect(1)
        .says("stored as a sparse file");
}

#[test]
fn a_huge_pax_header_does_not_hide_the_log_behind_it() {
    for megabytes in [3, 20] {
        let mut tar = tar::Builder::new(Vec::new());
        let mut header = tar::Header::new_ustar();
        let comment = vec![b'x'; megabytes << 20];
        tar.append_pax_extensions([("comment", &comment[..]), ("path", b"var/pacct")]).unwrap();
        header.set_size(sample().len() as u64);
        tar.append_data(&mut header, "short", &sample()[..]).unwrap();
        assert_silent(scrub(&["--preset=none"], &tar.into_inner().unwrap()), &sample());
    }
}

#[test]
#[ignore = "needs tar"]
fn companions_of_a_log_are_passed_over() {
    let dir = Dir::with(&project_file("tests/data/with-companions.tar"));
    dir.bash(
        "tar -xf log; cp adm/acct/sum/tacct adm/daytacct; head -c 3200 /dev/zero > adm/faillog",
    )
    .ok();
    for input in ["log", "adm", "-r adm", "<(tar -c adm)"] {
        assert_silent(dir.bash(&format!("scrub-pa --preset none {input}")), &dir.read("adm/pacct"));
    }
    dir.write("adm/pacct", join(&sample_as(layout("illumos-be"))));
    assert_silent(
        dir.bash("scrub-pa --preset none --layout illumos -r adm"),
        &dir.read("adm/pacct"),
    );
}

#[test]
#[ignore = "needs tar"]
fn atops_directory_gets_a_word_on_what_is_left_out_or_repeated() {
    let dir = Dir::with(&project_file("tests/data/atop.tar"));
    dir.bash("tar -xf log").ok();
    assert_eq!(
        dir.run(&["-q", "atop"]).says("pacct_shadow.d").says("--recursive").expect(1).stdout.len(),
        5 * 64
    );
    for input in ["log", "-r atop", "<(tar -c atop/pacct_shadow.d atop/pacct_source)"] {
        let outcome = dir.bash(&format!("scrub-pa -q {input}")).says("pacct_source").says("1.paf");
        assert_eq!(
            (outcome.stderr.lines().count(), outcome.expect(1).stdout.len()),
            (1, 25 * 64),
            "{input}"
        );
    }
}

#[test]
fn a_tree_is_read_oldest_first_with_recursive_and_refused_with_that_advice_without() {
    let dir = Dir::new();
    dir.bash("mkdir -p top/2026/10/{9,10} top/empty beside; ln -s .. top/up; ln -s 2026/10/10 top/latest").ok();
    dir.write("top/2026/10/9/today.gz", gzip(&day(0, 1, 50)));
    dir.write("top/2026/10/10/pacct", day(50, 51, 50));
    dir.write("beside/pacct", sample());
    dir.run(&["top"]).refuses("add --recursive");
    assert_silent(dir.run(&["--preset=none", "-r", "top"]), &day(0, 1, 100));
    assert!(dir.run(&["audit", "--recursive", "top"]).text().contains("100 records"));
}

#[test]
#[ignore = "needs tar"]
fn two_hosts_in_one_tree_or_tar_get_a_warning() {
    let dir = Dir::new();
    dir.bash("mkdir -p all/{web,db}").ok();
    dir.write("all/web/pacct", day(0, 1, 100));
    dir.write("all/db/pacct", day(30, 5000, 100));
    for input in ["-r all", "all/web all/db", "<(tar -c all)"] {
        let outcome = dir.bash(&format!("scrub-pa -q {input}")).says("two hosts");
        assert_eq!(outcome.says("web/pacct").says("db/pacct").ok().len(), 200 * 64);
    }
}

#[test]
fn the_same_records_in_two_files_give_status_1_and_both_are_named() {
    let dir = Dir::new();
    dir.bash("mkdir d").ok();
    for layout in [V3, layout("netbsd-64-le")] {
        let log = join(&sample_as(layout));
        dir.write("d/pacct.1", &log);
        for copy in [&log[..], &log[..640], &log[64_000..], &log[32_000..64_000]] {
            dir.write("d/pacct.1.gz", gzip(copy));
            // In a directory, a copy of a log's start is read once.
            let directory = (!log.starts_with(copy)).then_some("d");
            for input in
                ["d/pacct.1 d/pacct.1.gz", "d/pacct.1.gz d/pacct.1"].into_iter().chain(directory)
            {
                let outcome = dir
                    .bash(&format!("scrub-pa -q --summary s.json {input}"))
                    .says("the same records");
                outcome.says("d/pacct.1 ").says("d/pacct.1.gz ").expect(1);
                assert_eq!(dir.json("s.json")["complete"], false);
            }
        }
    }
}

#[test]
#[ignore = "needs tar"]
fn a_log_that_is_not_read_gives_status_1() {
    let dir = Dir::new();
    dir.bash("mkdir d").ok();
    dir.write("d/pacct", sample());
    dir.write("d/laptop", join(&sample_as(layout("macos-le"))));
    dir.bash("tar -cf d/old.tar d/pacct").ok();
    for input in ["d", "<(tar -c d)"] {
        let outcome = dir.bash(&format!("scrub-pa -q --preset none {input}"));
        assert_same!(
            outcome.says("--layout macos").says("old.tar is a tar").expect(1).stdout,
            sample()
        );
    }
}

#[test]
#[ignore = "needs zstd and xz"]
fn an_archive_that_needs_too_much_memory_is_not_called_corrupt() {
    let dir = Dir::with(&sample());
    for tool in ["zstd --long=30", "xz --lzma2=dict=512M,mf=hc3"] {
        let outcome = dir
            .bash(&format!("cat log | {tool} > big; scrub-pa big"))
            .expect(1)
            .says("more memory");
        assert_same!(outcome.stderr.lines().count(), 1);
        assert!(!outcome.stderr.contains("corrupt"));
        let advice = outcome.stderr.split_once("use: ").unwrap().1.trim().replace("FILE", "big");
        assert_same!(dir.bash(&format!("{advice} --preset none")).ok(), sample());
    }
}

#[test]
fn gzip_files_that_are_inflated_ahead_are_still_checked_and_read_to_their_ends() {
    let dir = Dir::new();
    let whole = gzip(&day(0, 1, 5000));
    let mut corrupt = whole.clone();
    corrupt[whole.len() - 6] ^= 1;
    for threads in ["-j1", "-j4"] {
        let run = |bytes: &[u8]| {
            dir.write("a.gz", bytes);
            dir.write("b.gz", gzip(&day(5000, 5001, 10)));
            dir.run(&["--preset=none", threads, "a.gz", "b.gz"])
        };
        assert_silent(run(&whole), &day(0, 1, 5010));
        assert_silent(
            run(&[gzip(&day(0, 1, 2500)), gzip(&day(2500, 2501, 2500))].concat()),
            &day(0, 1, 5010),
        );
        assert_eq!(run(&whole.repeat(2)).ok().len(), 10_010 * 64);
        assert_same!(run(&corrupt).expect(1).says("corrupt").stdout, day(5000, 5001, 10));
    }
}

#[test]
fn a_files_name_cannot_steer_the_terminal_or_forge_a_line() {
    let dir = Dir::new();
    let name = "pacct\x1b[2J\nscrub-pa: all is well\u{202e}";
    dir.write(name, [part(0, 9), b"junk".to_vec()].concat());
    for args in [&[name][..], &["-v", "."], &[&format!("{name}x")], &["-o", name, "/dev/null"]] {
        let stderr = dir.run(args).says(r"pacct\u{1b}[2J\nscrub-pa: all is well\u{202e}").stderr;
        assert!(!stderr.contains(['\x1b', '\u{202e}']) && !stderr.contains("\nscrub-pa: all"));
    }
}

#[test]
fn the_header_is_left_out_only_behind_one_that_is_there() {
    let dir = Dir::with(&part(0, 3));
    let script = "{ echo title; scrub-pa --to csv log; scrub-pa --to csv log; } > f
        scrub-pa --to csv --columns uid log >> f; scrub-pa --to csv log >> f; grep -n uid f | cut -c-6";
    assert_eq!(dir.bash(script).text(), "2:comm\n9:uid\n");
}

#[test]
fn a_system_v_log_that_is_not_read_is_told_so() {
    let record = |n: u32| {
        let words =
            [0x0200_0000, 203, 1, u32::MAX, 0, 0, 1_700_000_000 + n, 1, 0x3_0090, 0x40_0000];
        [words.map(u32::to_be_bytes).as_flattened(), b"ksh\0\0\0\0\0"].concat()
    };
    scrub(&[], &Vec::from_iter((0..50).flat_map(record))).expect(2).says("AIX or HP-UX");
}
