//! The files that a run writes beside its output: the summary and the map.

use std::io::{IsTerminal, Write, stderr};

use super::args::ScrubArgs;
use super::draft::{self, Draft};
use super::guard::may_replace;
use crate::Summary;
use crate::error::{About, Result};
use crate::plan::Ledger;
use crate::report::map;

/// They are created before the run, so that a bad name stops it before any output.
pub struct Reports {
    /// The file, and whether it takes JSON.
    summary: Option<(Draft, bool)>,
    show_summary: bool,
    /// The file, and the map that earlier runs with the same state left in it.
    map: Option<(Draft, String)>,
}

impl Reports {
    pub fn create(args: &ScrubArgs) -> Result<Reports> {
        let show_summary =
            args.verbose || (args.output().is_some() && stderr().is_terminal() && !args.quiet);
        let mut reports = Reports { summary: None, show_summary, map: None };
        if let Some(path) = &args.summary {
            let is_json =
                path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("json"));
            reports.summary = Some((Draft::create(path, draft::ORDINARY, true)?, is_json));
        }
        if let Some(path) = &args.map {
            let continues =
                args.state.as_ref().is_some_and(|state| state.exists()) && path.is_file();
            let earlier =
                if continues { std::fs::read(path).about(path.display())? } else { Vec::new() };
            let earlier =
                String::from_utf8(earlier).ok().filter(|text| text.starts_with(map::HEADER));
            let replace = earlier.is_some() || may_replace(path, args.force)?;
            reports.map =
                Some((Draft::create(path, draft::PRIVATE, replace)?, earlier.unwrap_or_default()));
        }
        Ok(reports)
    }

    pub fn wants_summary(&self) -> bool {
        self.show_summary || self.summary.is_some()
    }

    /// Fills the files without publishing them, so that a full disk still fails the whole run.
    pub fn write(&self, summary: &Summary, ledger: &Ledger) -> Result<()> {
        if let Some((draft, earlier)) = &self.map {
            draft.write(map::render(earlier, ledger.take_map()).as_bytes())?;
        }
        let Some((draft, is_json)) = &self.summary else { return Ok(()) };
        draft.write(if *is_json { summary.to_json() } else { summary.to_string() }.as_bytes())
    }

    pub fn publish(self, summary: &Summary) -> Result<()> {
        if self.show_summary {
            let _ = stderr().write_all(summary.to_string().as_bytes());
        }
        self.map
            .map(|(draft, _)| draft)
            .into_iter()
            .chain(self.summary.map(|(draft, _)| draft))
            .try_for_each(Draft::publish)
    }
}
