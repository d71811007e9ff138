//! Inputs that are built to be slow.

use std::io;

use crate::logs::Kind;
use crate::shell::Shell;
use crate::table::{FEW_ROUNDS, ROUNDS, case, compare, peak};
use crate::{PAPER, RECORDS, preset};

pub fn costs(shell: &Shell) -> io::Result<()> {
    shell.log("steady", Kind::Server, 200_000)?;
    shell.log("flickering", Kind::Flickering, 200_000)?;
    let [steady, flickering] =
        ["steady", "flickering"].map(|log| format!("{} {log}", preset("strict")));
    compare(
        shell,
        ROUNDS,
        &steady,
        &[case("`strict`, two times by turns / steady times", &flickering, 5.0)],
    )?;

    shell.run(
        "for count in 2000 20000; do
            mkdir links; cp sample links/pacct
            seq -f ../gone/pacct-%g $count | xargs ln -s -t links
            tar -cf $count.tar links; rm -r links
        done
        for depth in 200 800; do
            path=$depth/$(printf 'a/%.0s' $(seq $depth)); mkdir -p $path; cp sample $path/pacct
        done",
    )?;
    // Links that lead nowhere give status 1.
    let links = |count| format!("scrub-pa {count}.tar 2> /dev/null; test $? = 1");
    compare(
        shell,
        ROUNDS,
        &links(2000),
        &[case("a tar with 20,000 links / 2,000", &links(20_000), 15.0)],
    )?;
    let deep = case("directories 800 deep / 200", "scrub-pa -r 800", None);
    compare(shell, ROUNDS, "scrub-pa -r 200", &[deep])
}

pub fn logs(shell: &Shell) -> io::Result<()> {
    for (name, kind, command, target) in [
        ("pids in no order", Kind::Scattered, preset("standard"), None),
        ("`strict`, 1 a second and one in 13 early", Kind::Early(1), preset("strict"), None),
        ("`strict`, 100 a second and one in 13 early", Kind::Early(100), preset("strict"), None),
        ("every other name odd", Kind::Odd, PAPER.to_owned(), Some(5.0)),
        ("junk inside a log", Kind::Junk, preset("none"), Some(30.0)),
    ] {
        shell.log("awkward", kind, RECORDS)?;
        let script = format!("{command} awkward 2> /dev/null; test $? -le 1");
        let awkward = case(&format!("{name} / an ordinary log"), &script, target);
        compare(shell, FEW_ROUNDS, &format!("{command} log"), &[awkward])?;
        shell.run("rm awkward")?;
    }
    Ok(())
}

pub fn scaling(shell: &Shell) -> io::Result<()> {
    for (name, kind, records, options) in [
        ("distinct names and uids, keyed", Kind::Distinct, RECORDS, "-s comm=keyed -s uid=keyed"),
        ("times in reverse, enumerate", Kind::Reversed, RECORDS, "-s btime=enumerate"),
        ("every fifth record cut", Kind::Damaged, RECORDS / 16, "-s uid=random"),
    ] {
        shell.log("small", kind, records / 10)?;
        shell.log("large", kind, records)?;
        // Damage gives status 1.
        let on = |log| format!("{} {options} {log} 2> /dev/null; test $? -le 1", preset("none"));
        compare(
            shell,
            FEW_ROUNDS,
            &on("small"),
            &[case(&format!("{name} / a tenth"), &on("large"), 12.0)],
        )?;
        peak(shell, &format!("{name}, a tenth"), &on("small"), None)?;
        peak(shell, name, &on("large"), None)?;
        shell.run("rm small large")?;
    }
    Ok(())
}
