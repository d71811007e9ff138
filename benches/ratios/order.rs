//! Sorting under `strict`, and the shuffle of a whole log under `public`.

use std::io;

use crate::logs::Kind;
use crate::shell::Shell;
use crate::{RECORDS, Report, Target, preset};

pub fn run(shell: &Shell, report: &Report) -> io::Result<()> {
    for rate in [1, 100] {
        shell.log("early", Kind::Early(rate), RECORDS)?;
        let strict = format!("{} early", preset("strict"));
        let case = format!("`strict` from a file, {rate} a second and one in 13 early");
        report.compare(shell, "cat early", &[(&case, &strict, Target::AtMost(4.5))])?;
        report.beside_baseline(shell, &case, &strict, Target::None)?;
        shell.seconds("rm early")?;
    }
    let public = format!("{} log", preset("public"));
    report.compare(shell, "cat log", &[("`public` from a file", &public, Target::None)])?;
    report.beside_baseline(shell, "`public`", &public, Target::AtMost(4.0))?;
    report.row(
        "`public`: peak memory",
        "",
        shell.megabytes(&public)?,
        " MB",
        Target::AtMost(128.0),
    );
    Ok(())
}
