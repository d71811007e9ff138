//! Opens the output and the map. That is done before the run, so that a bad name stops it before
//! anything is written.

use std::fs::File;
use std::io::{IsTerminal, stdout};
use std::path::{Path, PathBuf};

use super::delivery;
use super::guard::{Identity, may_replace};
use super::resume::OpenState;
use crate::error::{Result, bail};
use crate::paths;
use crate::render::{Format, Style};
use crate::sink::{
    Command, CommandSettings, Draft, GrowingFile, GrowingSettings, MapFile, Sink, StandardOutput,
    Unsaved,
};
use crate::source::follow::RotatingLog;
use crate::source::{FileId, Stop, metadata_of};

/// All that a run writes.
#[derive(Default)]
pub struct Outputs {
    pub destination: Destination,
    pub state: Option<PathBuf>,
    pub map: Option<PathBuf>,
    pub summary: Option<PathBuf>,
    /// Whether the summary goes to standard error too.
    pub shows_summary: bool,
    /// Whether an output file grows in place. Otherwise it appears when the run has succeeded.
    pub grows: bool,
    pub is_batch: bool,
    pub force: bool,
}

#[derive(Default)]
pub enum Destination {
    #[default]
    StandardOutput,
    File(PathBuf),
    Command(String),
}

pub struct OpenOutput<'a> {
    pub sink: Box<dyn Sink + 'a>,
    /// Whether it is a file that appears only when the run has succeeded.
    pub is_hidden: bool,
    /// What the user should know of how the last run ended.
    pub gap: Option<String>,
}

impl<'a> OpenOutput<'a> {
    fn visible(sink: impl Sink + 'a) -> OpenOutput<'a> {
        OpenOutput { sink: Box::new(sink), is_hidden: false, gap: None }
    }

    fn hidden(draft: Draft) -> OpenOutput<'a> {
        OpenOutput { is_hidden: true, ..OpenOutput::visible(draft) }
    }
}

/// What opening the output needs to know of the rest of the run.
pub struct Context<'a> {
    pub style: &'a Style,
    /// For a new file.
    pub mode: u32,
    /// The scrubbed name of the log's host.
    pub host: Option<&'a str>,
    pub state: Option<&'a OpenState>,
    /// The live log, from which a later run could read the same records again.
    pub live_log: Option<&'a RotatingLog>,
    /// Whether the same records always give the same bytes.
    pub is_deterministic: bool,
}

impl Destination {
    /// `-` and `/dev/stdout` are standard output.
    pub fn named(path: &Path) -> Destination {
        let is_alias = path.starts_with("/dev")
            && FileId::at(path) == metadata_of(stdout()).as_ref().map(FileId::of);
        match is_alias || path.as_os_str() == "-" {
            true => Destination::StandardOutput,
            false => Destination::File(path.to_owned()),
        }
    }

    pub fn path(&self) -> Option<&Path> {
        match self {
            Destination::File(path) => Some(path),
            _ => None,
        }
    }

    pub fn command(&self) -> Option<&str> {
        match self {
            Destination::Command(line) => Some(line),
            _ => None,
        }
    }

    /// The path, unless it is a device or a FIFO.
    fn regular_file(&self) -> Result<Option<&Path>> {
        let Some(path) = self.path() else { return Ok(None) };
        Ok(paths::look(path)?.is_none_or(|found| found.is_file()).then_some(path))
    }
}

impl Outputs {
    /// These files, as far as they exist.
    pub fn identities(&self) -> Vec<FileId> {
        let paths = [&self.state, &self.map, &self.summary].map(Option::as_deref);
        let paths = paths.into_iter().chain([self.destination.path()]).flatten();
        paths.filter_map(FileId::at).chain(metadata_of(stdout()).as_ref().map(FileId::of)).collect()
    }

    /// Each of these files, with what it is.
    pub fn roles(&self) -> Result<[(&'static str, Option<Identity>); 4]> {
        let output = match self.destination.path() {
            Some(path) => Identity::of(path)?,
            None => metadata_of(stdout()).as_ref().and_then(Identity::of_existing),
        };
        Ok([
            ("the output", output),
            ("the state file", Identity::of_option(&self.state)?),
            ("the summary", Identity::of_option(&self.summary)?),
            ("the map", Identity::of_option(&self.map)?),
        ])
    }

    /// Whether the output goes to a file, which leaves the screen free for a progress bar.
    pub fn is_to_file(&self) -> bool {
        self.destination.path().is_some()
            || metadata_of(stdout()).is_some_and(|found| found.is_file())
    }

    pub fn open<'a>(&'a self, context: &Context, stop: &'a Stop) -> Result<OpenOutput<'a>> {
        if let Some(path) = self.destination.regular_file()?.filter(|_| self.grows) {
            return self.open_growing(path, context);
        }
        match (&self.destination, context.state) {
            (Destination::Command(_), Some(state)) if self.is_batch => {
                state.outbox.draft().map(OpenOutput::hidden)
            }
            (Destination::Command(line), state) => {
                let head = state.map(OpenState::head);
                let offset = head.map(|head| head.piped);
                let variables = delivery::variables(head, offset, context.host);
                let settings = CommandSettings {
                    line,
                    variables,
                    continues: offset > Some(0),
                    receipt: None,
                    stop,
                };
                Command::start(settings).map(OpenOutput::visible)
            }
            (Destination::StandardOutput, _) => {
                let output = StandardOutput::open(&context.style.header())?;
                self.check_stream(&output.file, context)?;
                Ok(OpenOutput::visible(output))
            }
            (Destination::File(path), _) => {
                let draft = Draft::create(path, context.mode, may_replace(path, self.force)?)?;
                if draft.is_hidden() {
                    return Ok(OpenOutput::hidden(draft));
                }
                self.check_stream(&draft.file, context)?;
                Ok(OpenOutput::visible(draft))
            }
        }
    }

    /// Keeps binary records off a terminal, and a mere look from using records up.
    fn check_stream(&self, stream: &File, context: &Context) -> Result<()> {
        if context.style.format == Format::Pacct && stream.is_terminal() {
            bail!(
                "binary records would garble the terminal; use --to text, -o FILE, or a pipe to `lastcomm -f -`"
            );
        }
        if context.state.is_some_and(OpenState::feeds_a_delivery) && !self.force {
            bail!(
                "this state has delivered to a file or a command, which would never get the records that are \
                 written here; to look without using them up, add --dry-run, or add --force to go on"
            );
        }
        Ok(())
    }

    fn open_growing(&self, path: &Path, context: &Context) -> Result<OpenOutput<'static>> {
        let Context { style, mode, state, live_log, is_deterministic, .. } = *context;
        let saved = state.and_then(|state| state.head().output.as_ref());
        let may_replace = || match saved {
            Some(_) if !self.force => bail!(
                "{}: not as the last run with this state left it; move it away, or use --force to overwrite it",
                path.display()
            ),
            _ => may_replace(path, self.force).map(drop),
        };
        let settings = GrowingSettings {
            mode,
            format: style.name(),
            unsaved: if live_log.is_some() { Unsaved::FromLog } else { Unsaved::FromPipe },
            saved,
            output_starts: live_log
                .map(|log| log.output_starts.clone())
                .or(state.map(|state| state.saver.output_starts()))
                .unwrap_or_default(),
            is_deterministic,
            can_repeat_last_run: state
                .zip(live_log)
                .is_some_and(|(state, log)| state.can_repeat_last_run(log)),
        };
        let (file, gap) = GrowingFile::open(path, settings, may_replace)?;
        Ok(OpenOutput { gap, ..OpenOutput::visible(file) })
    }

    /// The map is as durable as the output: it grows with any that can be seen before the run's end.
    pub fn open_map(&self, continues: bool) -> Result<Option<MapFile>> {
        let Some(path) = &self.map else { return Ok(None) };
        if let Some(earlier) = continues.then(|| MapFile::reopen(path)).transpose()?.flatten() {
            return Ok(Some(earlier));
        }
        let is_hidden = !self.grows && self.destination.regular_file()?.is_some();
        MapFile::create(path, may_replace(path, self.force)?, !is_hidden).map(Some)
    }
}
