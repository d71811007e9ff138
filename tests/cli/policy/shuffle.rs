//! The shuffle of a whole log, as `public` does it.

use crate::support::*;

/// Half a million records of `day`, and then as many of `night`. Each has a secret uid.
fn day_and_night(day: &str, night: &str) -> Vec<u8> {
    [day, night]
        .map(|name| Record::new(V3).named(name).with("uid", 0x5ec2e7).bytes.repeat(500_000))
        .concat()
}

fn give_each_its_own_pid(log: &mut [u8]) {
    for (record, pid) in log.chunks_mut(64).zip(1u32..) {
        record[16..20].copy_from_slice(&pid.to_le_bytes());
    }
}

/// The files without a name that a process holds open, one after another.
fn unlinked_files(dir: &Dir, running: &Running) -> Vec<u8> {
    let script =
        "for fd in /proc/PID/fd/*; do if readlink $fd | grep -q deleted; then cat $fd; fi; done";
    dir.bash(&script.replace("PID", &running.child.id().to_string())).ok()
}

#[test]
fn the_day_and_the_night_come_out_evenly_mixed_from_a_file_and_from_a_pipe() {
    let dir = Dir::with(&day_and_night("gcc", "ssh"));
    for command in ["scrub-pa --preset public log", "cat log | scrub-pa --preset public"] {
        let output = dir.bash(&format!("{command} --summary s.json")).ok();
        let first = &output[48..64];
        let is_first = Vec::from_iter(output.chunks(64).map(|record| &record[48..] == first));
        let count = |part: &[bool]| part.iter().filter(|&&is_first| is_first).count();
        assert_eq!((is_first.len(), count(&is_first)), (1_000_000, 500_000));
        // Each bound is over six standard deviations away.
        assert!(is_first.chunks(10_000).all(|part| count(part).abs_diff(5000) < 330));
        assert!(
            is_first.windows(2).filter(|pair| pair[0] == pair[1]).count().abs_diff(500_000) < 3300
        );
        let time = |record: &[u8]| u32::from_le_bytes(record[24..28].try_into().unwrap());
        assert!(output.chunks(64).map(time).eq(946_684_800..947_684_800));
        assert_eq!(dir.json("s.json")["fields"]["btime"]["window"], "all");
    }
}

#[test]
fn every_record_of_every_layout_comes_out_once_with_names_numbered_as_they_come_out() {
    for layout in all_layouts() {
        let dir = Dir::with(&join(&sample_as(layout)));
        let rows = |rules: &str| {
            let columns = "comm,uid,gid,tty,mem,utime,minflt,exitcode";
            let options = format!(
                "--preset none --ticks 100 --layout {} --to csv --columns {columns}",
                layout.name()
            );
            dir.bash(&format!("scrub-pa {options} {rules}")).text()
        };
        let shuffle = r#"-s 'btime={method="enumerate", shuffle=true, window="all"}' log"#;
        assert_same!(rows(&format!("{shuffle} | sort")), rows("log | sort"));
        assert!(rows(shuffle) != rows("log"));
        let firsts = rows(&format!("-s comm=random {shuffle} | cut -d, -f1 | awk '!seen[$0]++'"));
        assert!(
            firsts.lines().skip(1).zip(1..).all(|(name, number)| name == format!("COMM{number}"))
        );
    }
}

#[test]
fn a_long_log_of_records_that_all_differ_comes_back_whole_from_the_temporary_file() {
    let mut log = day_and_night("gcc", "ssh");
    give_each_its_own_pid(&mut log);
    let dir = Dir::with(&log);
    let shuffle = r#"'btime={method="enumerate", shuffle=true, window="all"}'"#;
    let mut output = dir.bash(&format!("scrub-pa --preset none -s {shuffle} log")).ok();
    dir.bash(&format!("TMPDIR=missing scrub-pa --preset none -s {shuffle} log")).refuses("TMPDIR");
    let records = output.as_chunks_mut::<64>().0;
    for record in records.iter_mut() {
        record[24..28].copy_from_slice(&log[24..28]);
    }
    let pid = |record: &[u8; 64]| u32::from_le_bytes(record[16..20].try_into().unwrap());
    assert!(!records.is_sorted_by_key(pid));
    records.sort_unstable_by_key(pid);
    assert_same!(output, log);
}

#[test]
#[ignore = "needs Linux's /proc"]
fn nothing_true_reaches_the_temporary_file() {
    let dir = Dir::new();
    let mut log = day_and_night("thesis_sim", "layoffs").repeat(2);
    give_each_its_own_pid(&mut log);
    // With their pids the records all differ, so the file holds their bytes and not only numbers.
    let tables = ["-spid=keep", "-scomm=random", "-suid=random"];
    for more in [&[], &tables[..1], &tables[1..], &tables[..]] {
        let mut running = dir.start(BINARY, &[&["--preset=public"], more].concat());
        running.send(&log);
        let waiting = unlinked_files(&dir, &running);
        // An encrypted file holds any four bytes by chance, but not for each of a million records.
        let count = |bytes: &[u8]| memchr::memmem::find_iter(&waiting, bytes).count();
        let secrets = [&b"thes"[..], b"layo", &log[8..12], &log[24..28]];
        assert!(waiting.len() > 1 << 20 && secrets.iter().all(|secret| count(secret) < 5));
    }
}

#[test]
fn a_full_disk_or_a_missing_directory_is_a_clear_error_before_any_output() {
    let dir = Dir::with(&day_and_night("gcc", "ssh").repeat(2));
    for setting in ["ulimit -f 100;", "TMPDIR=missing"] {
        dir.bash(&format!("{setting} scrub-pa --preset public log"))
            .says("temporary file")
            .refuses("set TMPDIR");
    }
}

#[test]
fn a_state_or_a_follower_uses_the_window_and_the_summary_says_so() {
    let dir = Dir::with(&sample());
    for option in ["--state=state", "-F"] {
        let outcome = dir.feed(&["--preset=public", "--summary=s.json", option], &sample());
        assert_eq!((outcome.stderr.len(), outcome.ok().len()), (0, sample().len()));
        assert_eq!(dir.json("s.json")["fields"]["btime"]["window"], 65_536);
    }
    scrub(&["-s", "btime={method='enumerate', window='all'}"], b"").refuses("needs shuffle");
}

#[test]
#[ignore = "waits for 30 seconds"]
fn a_pipe_that_stalls_for_half_a_minute_is_still_shuffled_as_a_whole() {
    let dir = Dir::new();
    let log = sample().repeat(50);
    let mut running = dir.start(BINARY, &["-q", "--preset=public", "--summary=s.json"]);
    running.send(&log);
    std::thread::sleep(std::time::Duration::from_secs(32));
    assert_eq!(dir.read("stdout"), b"");
    running.send(&sample());
    drop(running.child.stdin.take());
    let outcome = running.wait();
    assert_eq!(
        (outcome.stderr.lines().count(), outcome.ok().len()),
        (0, log.len() + sample().len())
    );
    assert_eq!(dir.json("s.json")["fields"]["btime"]["window"], "all");
}
