//! Opens what the options name for writing. All of it is opened before the run, so that a bad
//! name stops it before any output.

use std::io::{self, IsTerminal, Read, Write, stderr};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::args::ScrubArgs;
use super::console::Console;
use super::guard::may_replace;
use super::inputs::{KEY_VARIABLE, metadata_of};
use crate::Summary;
use crate::encoding::SMALL_FILE_LIMIT;
use crate::error::{Error, Result, bail};
use crate::record::Ticks;
use crate::render::{Format, Style, columns};
use crate::sink::{Command, Draft, MapFile, ORDINARY, Openness, Sink, Spool, StandardOutput};
use crate::source::follow::OwnHeads;
use crate::state::Head;

pub enum Output {
    /// A file that appears only when the run has succeeded.
    Hidden(Draft),
    Other(Box<dyn Sink>),
}

fn identity(found: std::fs::Metadata) -> (u64, u64) {
    (found.dev(), found.ino())
}

/// The devices and inodes of the files that this run writes, as far as they exist.
pub fn own_files(args: &ScrubArgs) -> Vec<(u64, u64)> {
    let paths =
        [args.output(), args.state.as_deref(), args.map.as_deref(), args.summary.as_deref()];
    let found = paths.into_iter().flatten().filter_map(|path| path.metadata().ok());
    found.chain(metadata_of(io::stdout())).map(identity).collect()
}

/// The `-o` file, unless it is another name for standard output.
fn output_file(args: &ScrubArgs) -> Option<&Path> {
    args.output().filter(|path| {
        !path.starts_with("/dev")
            || path.metadata().ok().map(identity) != metadata_of(io::stdout()).map(identity)
    })
}

pub fn style(args: &ScrubArgs, console: &Console) -> Result<Style> {
    let mut style = Style { ticks: Ticks(args.reading.ticks), ..Style::new(args.to) };
    if !args.columns.is_empty() {
        if args.to == Format::Pacct {
            bail!(
                "--columns needs --to text, csv or jsonl; to hide a field in records, use --set FIELD=black"
            );
        }
        style.columns = columns::parse(&args.columns.join(","))?;
    } else if args.to == Format::Text
        && output_file(args).is_none()
        && args.pipe_to.is_none()
        && io::stdout().is_terminal()
    {
        let given = std::env::var("COLUMNS").ok().and_then(|text| text.parse().ok());
        let measured =
            rustix::termios::tcgetwinsize(io::stdout()).ok().map(|size| size.ws_col.into());
        style.columns = columns::table(
            measured.into_iter().chain(given).find(|&width| width > 0).unwrap_or(80),
        );
    }
    let ending =
        args.output().and_then(Path::extension).map(|it| it.to_string_lossy().to_lowercase());
    let advice = match (ending.as_deref().unwrap_or_default(), args.to) {
        ("gz" | "zst" | "xz" | "bz2" | "lz4" | "zip" | "tgz", _) => {
            "compressed; pipe the output through a compressor"
        }
        ("csv", to) if to != Format::Csv => "CSV; add --to csv",
        ("json" | "jsonl" | "ndjson", to) if to != Format::Jsonl => "JSON; add --to jsonl",
        ("txt", Format::Pacct) => "text; add --to text",
        _ => return Ok(style),
    };
    args.output()
        .iter()
        .for_each(|path| console.warn(format_args!("{} will not be {advice}", path.display())));
    Ok(style)
}

/// Also returns a doubt about the last run's output, which counts as a gap.
pub fn open(
    args: &ScrubArgs,
    style: &Style,
    state: Option<&Head>,
    (heads, is_tracked): (&OwnHeads, bool),
) -> Result<(Output, Option<String>)> {
    let refuse_terminal = |file: &std::fs::File| match args.to == Format::Pacct
        && file.is_terminal()
    {
        true => Err(Error::new(
            "binary records would garble the terminal; use --to text, -o FILE, or a pipe to `lastcomm -f -`",
        )),
        false => Ok(()),
    };
    let sink: Box<dyn Sink> = match (&args.pipe_to, output_file(args)) {
        (Some(command), _) => {
            Box::new(Command::start(command, state.map(|it| (it.stream, it.piped)), KEY_VARIABLE)?)
        }
        (None, None) => {
            let output = StandardOutput::open(&style.header())?;
            refuse_terminal(&output.file)?;
            Box::new(output)
        }
        (None, Some(path))
            if (args.follow || state.is_some()) && (path.is_file() || !path.exists()) =>
        {
            let saved = state.and_then(|state| state.output.as_ref());
            let kind = (
                style.name(),
                if is_tracked { Openness::Repeatable } else { Openness::Unrepeatable },
            );
            let mut spool = Spool::open(path, kind, saved, heads.clone(), || match saved {
                Some(_) if !args.force => bail!(
                    "{}: not as the last run with this state left it; move it away, or use --force to overwrite it",
                    path.display()
                ),
                _ => may_replace(path, args.force).map(drop),
            })?;
            let doubt = spool.doubt.take();
            return Ok((Output::Other(Box::new(spool)), doubt));
        }
        (None, Some(path)) => {
            let draft = Draft::create(path, ORDINARY, may_replace(path, args.force)?)?;
            refuse_terminal(&draft.file)?;
            if draft.is_hidden() {
                return Ok((Output::Hidden(draft), None));
            }
            Box::new(draft)
        }
    };
    Ok((Output::Other(sink), None))
}

/// The map is as durable as the output: it grows with any that can be seen before the run's end.
pub fn map(args: &ScrubArgs, continues: bool) -> Result<Option<MapFile>> {
    let Some(path) = &args.map else { return Ok(None) };
    if let Some(earlier) = continues.then(|| MapFile::reopen(path)).transpose()?.flatten() {
        return Ok(Some(earlier));
    }
    let is_hidden = !args.follow
        && args.state.is_none()
        && output_file(args).is_some_and(|it| it.is_file() || !it.exists());
    MapFile::create(path, may_replace(path, args.force)?, !is_hidden).map(Some)
}

/// Where the summary goes.
pub struct Report {
    /// The file, and whether it takes JSON.
    file: Option<(Draft, bool)>,
    is_shown: bool,
}

impl Report {
    pub fn create(args: &ScrubArgs) -> Result<Report> {
        let is_shown =
            args.verbose || (args.output().is_some() && stderr().is_terminal() && !args.quiet);
        let Some(path) = &args.summary else { return Ok(Report { file: None, is_shown }) };
        let is_spare = path.is_file() && {
            let mut text = Vec::new();
            let read = std::fs::File::open(path)
                .and_then(|it| it.take(4 * SMALL_FILE_LIMIT as u64).read_to_end(&mut text));
            read.is_ok() && (text.is_empty() || Summary::is_one(&text))
        };
        let draft = Draft::create(
            path,
            ORDINARY,
            is_spare || may_replace(path, args.force)? || !path.exists(),
        )?;
        let is_json = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("json"));
        Ok(Report { file: Some((draft, is_json)), is_shown })
    }

    pub fn is_wanted(&self) -> bool {
        self.is_shown || self.file.is_some()
    }

    /// Fills the file without publishing it, so that a full disk still fails the whole run.
    pub fn write(&self, summary: &Summary) -> Result<()> {
        let Some((draft, is_json)) = &self.file else { return Ok(()) };
        draft.put(if *is_json { summary.to_json() } else { summary.to_string() }.as_bytes())
    }

    pub fn publish(self, summary: &Summary) -> Result<()> {
        if self.is_shown {
            let _ = stderr().write_all(summary.to_string().as_bytes());
        }
        self.file.map_or(Ok(()), |(mut draft, _)| draft.publish())
    }
}
