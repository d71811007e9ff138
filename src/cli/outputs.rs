//! Opens the output and the map. That is done before the run, so that a bad name stops it before
//! anything is written.

use std::fs::File;
use std::io::{IsTerminal, stdout};
use std::path::{Path, PathBuf};

use super::guard::{Identity, may_replace};
use super::inputs::KEY_VARIABLE;
use super::resume::OpenState;
use crate::error::{Result, bail};
use crate::paths;
use crate::render::{Format, Style};
use crate::sink::{Command, Draft, GrowingFile, MapFile, Sink, StandardOutput, Unsaved};
use crate::source::follow::RotatingLog;
use crate::source::position::OutputStarts;
use crate::source::{FileId, metadata_of};
use crate::state::Head;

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

pub enum Output {
    /// A file that appears only when the run has succeeded.
    Hidden(Draft),
    Growing(GrowingFile),
    Stream(Box<dyn Sink>),
}

/// What opening the output needs to know of the rest of the run.
pub struct Context<'a> {
    pub style: &'a Style,
    /// The scrubbed name of the log's host.
    pub host: Option<&'a str>,
    pub state: Option<&'a OpenState>,
    /// The live log, from which a later run could read the same records again.
    pub live_log: Option<&'a RotatingLog>,
    pub heads: &'a OutputStarts,
    /// For a new file.
    pub mode: u32,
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

    /// The path, unless it is a device or a FIFO.
    fn regular_file(&self) -> Result<Option<&Path>> {
        let Some(path) = self.path() else { return Ok(None) };
        Ok(paths::look(path)?.is_none_or(|found| found.is_file()).then_some(path))
    }
}

impl Output {
    pub fn sink(&mut self) -> &mut dyn Sink {
        match self {
            Output::Hidden(draft) => draft,
            Output::Growing(file) => file,
            Output::Stream(sink) => &mut **sink,
        }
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
        self.destination.path().is_some() || metadata_of(stdout()).is_some_and(|it| it.is_file())
    }

    pub fn open(&self, context: &Context) -> Result<Output> {
        if let Some(path) = self.destination.regular_file()?.filter(|_| self.grows) {
            return self.open_growing(path, context).map(Output::Growing);
        }
        Ok(Output::Stream(match &self.destination {
            Destination::Command(command) => {
                let head = context.state.map(|it| &it.state.head);
                let variables = [
                    (KEY_VARIABLE, None),
                    ("SCRUB_PA_OFFSET", head.map(|it| it.piped.to_string())),
                    ("SCRUB_PA_STREAM", head.map(Head::stream_name)),
                    ("SCRUB_PA_HOST", context.host.map(str::to_owned)),
                ];
                let mut command =
                    Command::new(command, &variables, head.is_some_and(|it| it.piped > 0))?;
                // With nothing to say, a batch starts no command.
                if !self.is_batch {
                    command.start()?;
                }
                Box::new(command)
            }
            Destination::StandardOutput => {
                let output = StandardOutput::open(&context.style.header())?;
                self.check_stream(&output.file, context)?;
                Box::new(output)
            }
            Destination::File(path) => {
                let draft = Draft::create(path, context.mode, may_replace(path, self.force)?)?;
                if draft.is_hidden() {
                    return Ok(Output::Hidden(draft));
                }
                self.check_stream(&draft.file, context)?;
                Box::new(draft)
            }
        }))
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

    fn open_growing(&self, path: &Path, context: &Context) -> Result<GrowingFile> {
        let Context { style, state, live_log, heads, .. } = *context;
        let saved = state.and_then(|it| it.state.head.output.as_ref());
        let unsaved = if live_log.is_some() { Unsaved::FromLog } else { Unsaved::FromPipe };
        let may_replace = || match saved {
            Some(_) if !self.force => bail!(
                "{}: not as the last run with this state left it; move it away, or use --force to overwrite it",
                path.display()
            ),
            _ => may_replace(path, self.force).map(drop),
        };
        let mut file = GrowingFile::open(
            path,
            context.mode,
            (style.name(), unsaved),
            saved,
            heads.clone(),
            may_replace,
        )?;
        if state.zip(live_log).is_some_and(|(state, live_log)| state.can_repeat_last_run(live_log))
        {
            file.forget_cut_bytes();
        }
        Ok(file)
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
