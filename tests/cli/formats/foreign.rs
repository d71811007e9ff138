//! Input that is not an accounting log.

use crate::support::harm::wtmp;
use crate::support::*;

/// Read 64 bytes at a time from the right place, it has a v0 header, a start time and a name.
fn string_table() -> Vec<u8> {
    let entry = |text: &[u8]| [&[0; 4], text, &[0; 28][text.len()..]].concat();
    [entry(b"get_table_entry"), entry(b"set_value")].concat().repeat(20)
}

/// A program's relocations. From the right place, two of them have a name and a start time.
fn relocations() -> Vec<u8> {
    let mut dice = Dice::new(4);
    let entry = |n: u64| [0x38_e000 + 8 * n, 8, 0x2c_8000 + dice.below(0x2000) as u64];
    (0..400).flat_map(entry).flat_map(u64::to_le_bytes).collect()
}

#[test]
fn other_kinds_of_file_are_refused_by_name() {
    let mut v1 = join(&sample_as(Layout { big: true, ..V2 }));
    for record in v1.chunks_mut(64) {
        record[1] = 0x81;
    }
    for (input, kind) in [
        (b"hello\n".to_vec(), "text"),
        (b"\n".to_vec(), "text"),
        (harm::text(&mut Dice::new(1)), "text"),
        ([&b"index"[..], &[0; 8187]].concat(), "binary data"),
        ([Dice::new(3).bytes(1000), string_table()].concat(), "binary data"),
        ([Dice::new(3).bytes(2000), relocations()].concat(), "binary data"),
        (wtmp(), "wtmp"),
        (wtmp()[..384].to_vec(), "wtmp"),
        (harm::program(), "an executable"),
        (v1, "Linux v1"),
        (b"\x04\x22\x4d\x18rest".to_vec(), "lz4 -dc"),
        (b"\x1f\x9d\x90rest".to_vec(), "gzip -dc"),
        ([b"PK\x03\x04", &sample()[..]].concat(), "unzip -q"),
        ([b"\xcb\x0d\r\n\0\0\0\0", &sample()[..]].concat(), "compiled Python"),
        (Dice::new(1).bytes(3 << 20), "binary data"),
    ] {
        scrub(&[], &input).refuses(kind);
    }
}

#[test]
#[ignore = "takes long"]
fn random_bytes_never_pass_for_a_record() {
    let none = scrub_pa::Policy::preset("none").unwrap();
    for seed in 0..300 {
        let input = Dice::new(seed).bytes([64, 128, 640, 50_000][seed as usize % 4]);
        assert!(invariants::scrub_cut(&none, &input, &[], 1).is_err(), "seed {seed}");
    }
}

#[test]
fn the_answer_comes_within_the_first_mebibyte_of_an_open_pipe() {
    let dir = Dir::new();
    dir.write("random", Dice::new(2).bytes(1 << 20));
    dir.write("text", "y\n".repeat(1 << 19));
    for name in ["random", "text"] {
        // The shell keeps the pipe open, so the input never ends.
        let script = format!(
            "mkfifo {name}.in; exec 3<>{name}.in; cat {name} >{name}.in 3>&- & exec scrub-pa <{name}.in"
        );
        dir.start("bash", &["-c", &script]).wait().refuses("seems to be");
    }
}

#[test]
fn a_log_after_a_long_hole_is_read() {
    let log = [vec![0; 3 << 20], sample()].concat();
    assert_same!(scrub(&["--preset=none"], &log).expect(1).says("NUL bytes").stdout, sample());
}

#[test]
#[ignore = "needs GNU acct"]
fn what_the_usual_tools_print_is_refused() {
    let dir = Dir::with(&sample());
    for tool in ["lastcomm -f", "dump-acct"] {
        let text = dir.bash(&format!("{tool} log")).ok();
        scrub(&[], &text).refuses(&format!("text that {} printed", tool.trim_end_matches(" -f")));
    }
}

#[test]
fn v3_records_whose_version_byte_was_left_at_0_give_no_records() {
    for first in (0..1900).step_by(100) {
        let mut log = part(first, first + 100);
        for record in log.chunks_mut(64) {
            record[1] = 0;
        }
        assert_eq!(scrub(&["--preset=none"], &log).expect(2).stdout, b"", "from {first}");
    }
}

#[test]
#[ignore = "needs a few thousand binary files under /usr, and a minute"]
fn no_binary_file_of_this_system_gives_records() {
    let listing =
        Dir::new().bash("find /usr/share /usr/lib -type f -size -4M -readable | sort").ok();
    let paths = String::from_utf8_lossy(&listing).into_owned();
    let mut paths = Vec::from_iter(paths.lines());
    let mut dice = Dice::new(1);
    let none = scrub_pa::Policy::preset("none").unwrap();
    let mut tried = 0;
    let compiled = paths.iter().position(|path| path.ends_with("gschemas.compiled"));
    while tried < cases(3000) && !paths.is_empty() {
        let index = compiled.filter(|_| tried == 0).unwrap_or_else(|| dice.below(paths.len()));
        let path = paths.swap_remove(index);
        let bytes = std::fs::read(path).unwrap_or_default();
        if bytes.iter().take(4096).any(|&byte| byte == 0) {
            let mut output = Vec::new();
            let _ = scrub_pa::Scrubber::new(&none, None).unwrap().scrub(&bytes[..], &mut output);
            assert!(output.is_empty(), "{path}");
            tried += 1;
        }
    }
    assert!(tried >= 1000, "only {tried} binary files");
}
