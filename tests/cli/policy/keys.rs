//! Where keys come from, and what counts as the same key.

use crate::support::*;

#[test]
fn keygen_makes_a_new_private_key_and_never_overwrites_one() {
    let dir = Dir::with(&sample());
    dir.run(&["keygen", "-o", "key"]).ok();
    let key = dir.text("key");
    assert_eq!((key.trim().len(), dir.mode("key")), (64, 0o600));
    assert_ne!(dir.run(&["keygen"]).text(), key);
    dir.run(&["keygen", "-o", "key"]).refuses("already exists");
    assert_eq!(dir.text("key"), key);
    let outcome = dir.run(&[STATELESS, "-k", "key", "log"]).expect(0);
    assert_eq!(outcome.stderr, "");
    assert_same!(
        outcome.stdout,
        dir.bash("SCRUB_PA_KEY=$(cat key) scrub-pa --preset research log").ok()
    );
    assert!(outcome.stdout != dir.run(&[STATELESS, "log"]).ok());
}

#[test]
fn a_key_is_the_same_however_it_was_saved() {
    let dir = Dir::with(&sample());
    let under = |key: &[u8]| {
        dir.write("key", key);
        dir.run(&[STATELESS, "-k", "key", "log"]).ok()
    };
    let expected = dir.run(&[STATELESS, "log"]).ok();
    let marked = format!("\u{feff}{KEY}\r\n");
    assert_same!(under(format!("{KEY}\n\n").as_bytes()), expected);
    assert_same!(under(marked.as_bytes()), expected);
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        assert_same!(under(&marked.encode_utf16().flat_map(order).collect::<Vec<_>>()), expected);
    }
    assert!(under(format!("{KEY} ").as_bytes()) != expected);
    assert!(under(b"\xff\0 bytes that are not text") != under(b"\xfe\0 bytes that are not text"));
}

#[test]
#[ignore = "needs setsid"]
fn a_missing_empty_or_huge_key_is_refused() {
    let dir = Dir::with(&sample().repeat(9));
    dir.write("empty", "\u{feff}\r\n");
    for (script, words) in [
        ("env -u SCRUB_PA_KEY setsid -w scrub-pa", "needs a key"),
        ("SCRUB_PA_KEY= scrub-pa", "the key is empty"),
        ("scrub-pa -k empty", "the key is empty"),
        ("scrub-pa -k missing", "No such file"),
        ("scrub-pa -k log", "over 1 MiB"),
        ("scrub-pa -k /dev/zero", "over 1 MiB"),
    ] {
        dir.bash(&format!("{script} --preset research -o out")).refuses(words);
        assert_eq!(dir.names(), ["empty", "log"]);
    }
}

#[test]
fn a_key_that_others_can_read_gets_a_warning_and_keygen_makes_none() {
    let dir = Dir::new();
    dir.bash("umask 022; scrub-pa keygen > key").ok();
    assert_eq!(dir.mode("key"), 0o600);
    dir.bash("chmod 644 key; scrub-pa --preset research -k key").expect(0).says("chmod 600 key");
}

#[test]
fn a_key_needs_sixteen_bytes() {
    let run =
        |key: &str| Dir::new().bash(&format!("SCRUB_PA_KEY={key} scrub-pa --preset research"));
    run("123456789012345").refuses("under 16 bytes");
    run("1234567890123456").ok();
}
