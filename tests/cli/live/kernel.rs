//! A log that the running kernel writes, in a PID namespace of the test's own.

use crate::support::acct::dump_acct;
use crate::support::*;

/// Debian's daily job calls savelog, and then accton again.
const SCRIPT: &str = "
    work() { for n in $(seq 150); do /bin/true; setpriv --reuid=$((1000 + n % 7)) /bin/false || true; done; }
    accton pacct
    (until test -e stop; do sleep 0.002; done) &
    for day in 1 2; do
        work
        savelog -q -t -c 7 pacct
        work
        accton pacct
    done
    work
    touch stop
    wait
    accton off
";

#[test]
#[ignore = "needs root, GNU acct, savelog and a kernel with process accounting"]
fn the_follower_gives_what_a_batch_run_gives_through_two_rotations() {
    let dir = Dir::new();
    dir.write("pacct", "");
    dir.write("script", SCRIPT);
    let follower = dir.start(BINARY, &[STATELESS, "-F", "--state=state", "-o", "out", "pacct"]);
    eventually(|| dir.has("state"));
    dir.bash("unshare --pid --fork --mount-proc bash -e script").ok();
    let batch = dir.run(&[STATELESS, "pacct.1.gz", "pacct.0", "pacct"]).ok();
    assert_eq!(dump_acct(&batch).iter().filter(|row| row.name.starts_with(b"false ")).count(), 750);
    assert_same!(dir.await_len("out", batch.len()), batch);
    assert_eq!(follower.stop(Signal::TERM).expect(0).stderr, "");
}
