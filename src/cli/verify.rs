//! `scrub-pa verify`.

use super::args::VerifyArgs;
use super::console::say;
use super::{Status, print};
use crate::batch::NO_HOST;
use crate::batch::warehouse::{Request, Warehouse};
use crate::error::{Result, bail};
use crate::frame::Rules;
use crate::source::{Event, Notice};

pub fn run(args: &VerifyArgs) -> Result<Status> {
    let Warehouse { mut report, other_inputs, .. } = Warehouse::read(&Request {
        paths: &args.paths,
        summary: args.summary.as_deref(),
        max_age: args.max_age,
        rules: &Rules::default(),
        own: &[],
    })?;
    for listing in other_inputs {
        if let Some(tar) =
            listing.first_tar().filter(|tar| args.paths.iter().any(|path| path == tar))
        {
            bail!("{}: logs cannot be checked inside a tar; unpack it first", tar.display());
        }
        for input in &listing.inputs {
            let name = input.path().display();
            report.problem(
                NO_HOST,
                format!("{name} has no summary; name that with --summary, or move the log away"),
            );
        }
        for event in listing.events {
            if let Event::Tell(Notice::Gap(text)) = event {
                report.problem(NO_HOST, text);
            }
        }
    }
    if report.is_empty() {
        bail!(
            "there is nothing to check; name a log, or a directory with NAME.pacct and NAME.json"
        );
    }
    print(if args.json { report.to_json() } else { report.to_text() })?;
    for remark in report.remarks().filter(|_| args.json) {
        say(format_args!("note: {remark}"));
    }
    Ok(if report.problems().is_empty() { Status::Complete } else { Status::SomethingMissed })
}
