//! Standard error: messages, questions and the progress bar.

use std::fmt::Display;
use std::fs::File;
use std::io::{BufRead, BufReader, IsTerminal, Write, stderr};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressState, ProgressStyle};

use super::Status;
use crate::Summary;
use crate::record::{Layout, Ticks};
use crate::source::Notice;
use crate::words::{grouped, inert};

/// Damaged spans and repeats after this many are only counted.
const SPANS_SHOWN: u64 = 10;

pub fn say(message: impl Display) {
    // One write, so that lines of parallel runs do not mix. If it fails, there is no one to tell.
    let _ = stderr().write_all(format!("scrub-pa: {}\n", inert(&message.to_string())).as_bytes());
}

/// Asks on the terminal. With no one there, the answer is no.
pub fn confirm(question: impl Display) -> bool {
    let Some(terminal) = stderr().is_terminal().then(|| File::open("/dev/tty").ok()).flatten()
    else {
        return false;
    };
    let _ = write!(stderr(), "scrub-pa: {} [y/N] ", inert(&question.to_string()));
    let mut answer = String::new();
    let _ = BufReader::new(terminal).read_line(&mut answer);
    matches!(answer.trim().to_lowercase().as_str(), "y" | "yes")
}

pub struct Console {
    quiet: bool,
    verbose: bool,
    progress: OnceLock<ProgressBar>,
    spans: AtomicU64,
    repeats: AtomicU64,
}

impl Console {
    pub fn new(quiet: bool, verbose: bool) -> Console {
        Console {
            quiet,
            verbose,
            progress: OnceLock::new(),
            spans: AtomicU64::new(0),
            repeats: AtomicU64::new(0),
        }
    }

    /// A bar that shows `line` once the work has proved to be long.
    fn bar(
        &self,
        total: Option<u64>,
        line: impl Fn(&ProgressState) -> String + Clone + Send + Sync + 'static,
    ) -> Option<ProgressBar> {
        if self.quiet || !stderr().is_terminal() {
            return None;
        }
        let line = move |state: &ProgressState, out: &mut dyn std::fmt::Write| {
            if state.elapsed() >= Duration::from_millis(500) {
                let _ = out.write_str(&line(state));
            }
        };
        let style =
            ProgressStyle::with_template("{line}").unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = total.map_or_else(ProgressBar::no_length, ProgressBar::new);
        Some(bar.with_style(style.with_key("line", line)).with_finish(ProgressFinish::AndClear))
    }

    /// Shows the progress through `total` bytes, or an unknown number.
    pub fn show_progress(&self, total: Option<u64>) {
        self.bar(total, progress_line).map(|bar| self.progress.set(bar));
    }

    pub fn advance(&self, bytes: i64) {
        if let Some(bar) = self.progress.get() {
            bar.set_position(bar.position().saturating_add_signed(bytes));
        }
    }

    /// Runs `work`, which says what share of it is done.
    pub fn with_bar<T>(&self, what: &'static str, work: impl FnOnce(&dyn Fn(f64)) -> T) -> T {
        let bar = self.bar(Some(100), move |state| format!("{}  {what}", filled(state)));
        work(&|share| bar.iter().for_each(|bar| bar.set_position((100.0 * share) as u64)))
    }

    fn say(&self, message: impl Display) {
        match self.progress.get() {
            Some(bar) => bar.suspend(|| say(message)),
            None => say(message),
        }
    }

    pub fn warn(&self, message: impl Display) {
        if !self.quiet {
            self.say(format_args!("warning: {message}"));
        }
    }

    /// A warning that even a quiet run gives, as the output may be wrong or expose people.
    pub fn alert(&self, message: impl Display) {
        self.say(format_args!("warning: {message}"));
    }

    pub fn notice(&self, notice: Notice) {
        match notice {
            Notice::Damage(name, damage) => match self.spans.fetch_add(1, Ordering::Relaxed) {
                _ if self.quiet => {}
                0..SPANS_SHOWN => self.say(format_args!("{name}: {damage}")),
                SPANS_SHOWN => self.say("more damage follows; it is summed up at the end"),
                _ => {}
            },
            Notice::Gap(text) => self.say(text),
            Notice::Repeat(text) if self.repeats.fetch_add(1, Ordering::Relaxed) < SPANS_SHOWN => {
                self.say(text)
            }
            Notice::Repeat(_) => {}
            Notice::Alert(text) => self.alert(text),
            Notice::Warning(text) => self.warn(text),
            Notice::Note(text) if self.verbose => self.say(text),
            Notice::Note(_) => {}
        }
    }

    /// Warns if `--ticks` did nothing.
    pub fn check_ticks(&self, summary: &Summary, ticks: Ticks) {
        let mut read = Layout::all().filter(|layout| summary.counts.records[layout.index()] > 0);
        if ticks.0.is_some() && summary.records_in() > 0 && !read.any(Layout::takes_ticks) {
            self.warn("--ticks has no effect, as it is only for illumos and linux-v0");
        }
    }

    /// Warns of each exclusion that matched nothing in a whole log. It is most likely misspelt.
    pub fn check_exclusions(&self, summary: &Summary) {
        for warning in &summary.idle_exclusions {
            self.alert(warning);
        }
    }

    /// Says so if the selection has left out all the records that were read.
    pub fn note_selection(&self, read: u64, excluded: u64) {
        if read > 0 && excluded == read && !self.quiet {
            say(format_args!("note: the selection matches none of the {} records", grouped(read)));
        }
    }

    /// Says what is left to say of a run that has ended.
    pub fn conclude(&self, summary: &Summary) -> Status {
        if let Some(bar) = self.progress.get() {
            bar.finish_and_clear();
        }
        let spans = summary.counts.damaged_spans;
        if spans > if self.quiet { 0 } else { SPANS_SHOWN } {
            say(format_args!(
                "skipped {} bytes in all; damaged places: {spans}",
                summary.bytes_dropped()
            ));
        }
        if summary.is_interrupted() {
            say("interrupted before the end of the input");
        }

        if summary.records_withheld() > 0 && !self.quiet {
            say(format_args!(
                "note: wrote {} records and withheld {}, which too few people share or no person ran",
                grouped(summary.records_out()),
                grouped(summary.records_withheld())
            ));
        }
        if summary.is_complete() { Status::Complete } else { Status::SomethingMissed }
    }
}

const WIDTH: usize = 26;

fn filled(state: &ProgressState) -> String {
    let filled = "#".repeat((state.fraction() * WIDTH as f32) as usize);
    format!("[{filled:.<WIDTH$}] {:3.0}%", 100.0 * state.fraction())
}

fn progress_line(state: &ProgressState) -> String {
    use indicatif::{HumanBytes, HumanDuration};
    let done = HumanBytes(state.pos());
    let speed = HumanBytes(state.per_sec() as u64);
    if state.len().is_none() {
        return format!("{done} read, {speed}/s");
    }
    format!("{}  {done}, {speed}/s, {:#} left", filled(state), HumanDuration(state.eta()))
}
