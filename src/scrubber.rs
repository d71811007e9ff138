//! The one place that assembles a run, for the program and for other callers alike.

use std::fmt;
use std::io::{Read, Write};
use std::num::NonZeroU32;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::error::{Error, bail};
use crate::frame::Rules;
use crate::plan::{Plan, Secrets};
use crate::record::{Layout, Ticks};
use crate::render::Style;
use crate::sink::{Flushed, Sink};
use crate::source::{Notice, Readers, Source, Stop};
use crate::stream::{
    Bookkeeping, Common, MOST_THREADS, Pipeline, Reader, Sequencer, Writer, default_threads,
};
use crate::words::{inert, list};
use crate::{Format, Key, Policy, Selection, Summary};

/// A caller's function, if it has given one.
struct Listener<T: ?Sized>(Mutex<Option<Callback<T>>>);

type Callback<T> = Box<dyn FnMut(&T) + Send>;

impl<T: ?Sized> Listener<T> {
    fn new(callback: Option<Callback<T>>) -> Listener<T> {
        Listener(Mutex::new(callback))
    }

    fn tell(&self, news: &T) {
        if let Some(callback) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner) {
            callback(news);
        }
    }
}

/// Scrubs logs under a policy. Random pseudonyms and a random shift are new for each `Scrubber`.
pub struct Scrubber {
    plan: Plan,
    options: Options,
    on_damage: Listener<Damage>,
    on_warning: Listener<str>,
}

/// How a run reads and writes, whatever its policy is.
#[derive(Clone)]
pub(crate) struct Options {
    pub rules: Rules,
    pub style: Style,
    pub selection: Selection,
    pub threads: usize,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            rules: Rules::default(),
            style: Style::new(Format::Pacct),
            selection: Selection::default(),
            threads: default_threads(),
        }
    }
}

/// A place where an input could not be read. It displays as the program's message, and shows
/// nothing of the bytes there.
#[derive(Clone, Debug)]
pub struct Damage {
    input: usize,
    skipped: Option<Range<u64>>,
    message: String,
}

impl Damage {
    /// Which input it is in, counted from 0.
    pub fn input(&self) -> usize {
        self.input
    }

    /// The offsets of the skipped bytes, after decompression. `None` if an unknown amount is
    /// missing, as in a corrupt archive.
    pub fn skipped(&self) -> Option<Range<u64>> {
        self.skipped.clone()
    }
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// The two ends of a run, and what is kept beside them.
pub(crate) struct Job<'a> {
    pub source: &'a mut dyn Source,
    pub sink: &'a mut dyn Sink,
    /// A failure requests this, to wake a thread that waits for input.
    pub stop: &'a Stop,
    pub notify: &'a (dyn Fn(Notice) + Sync),
    pub bookkeeping: Bookkeeping<'a>,
}

impl Scrubber {
    /// Prepares a run. The key is not needed afterwards.
    ///
    /// # Errors
    ///
    /// If the policy needs a key, and there is none or it has under 16 bytes.
    pub fn new(policy: &Policy, key: Option<&Key>) -> Result<Scrubber, Error> {
        if let Some(key) = key.filter(|_| policy.needs_key()) {
            key.check_length()?;
        }
        Ok(Scrubber::from_parts(Plan::new(policy, key, Secrets::draw()?)?, Options::default()))
    }

    pub(crate) fn from_parts(plan: Plan, options: Options) -> Scrubber {
        Scrubber { plan, options, on_damage: Listener::new(None), on_warning: Listener::new(None) }
    }

    /// One that leaves every field as it is.
    pub(crate) fn changing_nothing(options: Options) -> Result<Scrubber, Error> {
        let plan = Plan::new(&Policy::preset("none")?, None, Secrets::draw()?)?;
        Ok(Scrubber::from_parts(plan, options))
    }

    /// Sets how many threads do the work, from 1 to 256. The output does not depend on it.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Scrubber {
        self.options.threads = threads.clamp(1, MOST_THREADS);
        self
    }

    /// Scrubs only the records that `selection` chooses.
    #[must_use]
    pub fn select(mut self, selection: Selection) -> Scrubber {
        self.options.selection = selection;
        self
    }

    /// Reads inputs in the layout of this name, as `--layout` does.
    ///
    /// # Errors
    ///
    /// If there is no such layout.
    pub fn layout(mut self, name: &str) -> Result<Scrubber, Error> {
        self.options.rules.layouts = layouts_named(name)?;
        Ok(self)
    }

    /// Writes `format` and not records.
    #[must_use]
    pub fn format(mut self, format: Format) -> Scrubber {
        self.options.style = Style { ticks: self.options.style.ticks, ..Style::new(format) };
        self
    }

    /// Says how many clock ticks a second has, as `--ticks` does. The layout `illumos` needs that
    /// for any format but records.
    #[must_use]
    pub fn ticks(mut self, per_second: NonZeroU32) -> Scrubber {
        self.options.style.ticks = Ticks(Some(per_second.get()));
        self
    }

    /// Fails at the first damage instead of skipping it.
    #[must_use]
    pub fn strict(mut self, is_strict: bool) -> Scrubber {
        self.options.rules.strict = is_strict;
        self
    }

    /// Calls `listener` for each damaged place that is skipped, in the order of the input.
    #[must_use]
    pub fn on_damage(self, listener: impl FnMut(&Damage) + Send + 'static) -> Scrubber {
        Scrubber { on_damage: Listener::new(Some(Box::new(listener))), ..self }
    }

    /// Calls `listener` with each warning that the program would print, such as that of an exclusion
    /// that matched nothing. A warning is no damage, and leaves [`Summary::is_complete`] true.
    #[must_use]
    pub fn on_warning(self, listener: impl FnMut(&str) + Send + 'static) -> Scrubber {
        Scrubber { on_warning: Listener::new(Some(Box::new(listener))), ..self }
    }

    /// Reads a log, compressed or not, or a tar of logs, to its end and writes the scrubbed records.
    ///
    /// Damaged bytes are skipped, so look at [`Summary::is_complete`]. Reads block: a record waits
    /// for the bytes after it, and `max_delay` has no effect. Under the preset `public` nothing
    /// is written before the input ends, and records wait in [`std::env::temp_dir`].
    ///
    /// # Errors
    ///
    /// If reading or writing fails, if the input is not an accounting log, or if a `random`
    /// table overflows. An archive waits in memory for its checksum, and one of over 512 MiB is
    /// refused. What was written until then is whole, scrubbed records, unless the error says otherwise.
    pub fn scrub(
        self,
        input: impl Read + Send,
        output: impl Write + Send,
    ) -> Result<Summary, Error> {
        self.scrub_all([input], output)
    }

    /// Like [`Scrubber::scrub`] for several inputs, one after another, under one mapping.
    /// They are taken as given: one that repeats another is written again, with a warning.
    ///
    /// # Errors
    ///
    /// As for [`Scrubber::scrub`].
    pub fn scrub_all<R: Read + Send>(
        self,
        inputs: impl IntoIterator<Item = R, IntoIter: Send>,
        output: impl Write + Send,
    ) -> Result<Summary, Error> {
        let index = AtomicUsize::new(0);
        let inputs = inputs.into_iter().enumerate().map(|(next, input)| {
            index.store(next, Ordering::Relaxed);
            input
        });
        let notify = |notice| self.tell(notice, index.load(Ordering::Relaxed));
        let summary = self.run(Job {
            source: &mut Readers::new(inputs, &self.options.rules),
            sink: &mut Flushed(output),
            stop: &Stop::new()?,
            notify: &notify,
            bookkeeping: Bookkeeping::default(),
        })?;
        for warning in &summary.idle_exclusions {
            self.on_warning.tell(&inert(warning));
        }
        Ok(summary)
    }

    /// Passes a notice about the input with this number on to the caller's listeners.
    fn tell(&self, notice: Notice, input: usize) {
        match notice {
            Notice::Damage(name, damage) => self.on_damage.tell(&Damage {
                input,
                skipped: Some(damage.offset..damage.offset + damage.len),
                message: inert(&format!("{name}: {damage}")),
            }),
            Notice::Gap(text) => {
                self.on_damage.tell(&Damage { input, skipped: None, message: inert(&text) })
            }
            Notice::Repeat(text) | Notice::Alert(text) | Notice::Warning(text) => {
                self.on_warning.tell(&inert(&text))
            }
            Notice::Note(_) => {}
        }
    }

    pub(crate) fn run(&self, job: Job) -> Result<Summary, Error> {
        self.run_and_review(job, |_, _| Ok(()))
    }

    /// `review` can still add to the output of a run that has read everything, or fail that run.
    pub(crate) fn run_and_review(
        &self,
        job: Job,
        review: impl FnOnce(&mut Summary, &mut dyn Sink) -> Result<(), Error>,
    ) -> Result<Summary, Error> {
        let Options { rules, selection, threads, .. } = &self.options;
        let Job { stop, notify, .. } = job;
        for alert in &selection.alerts {
            notify(Notice::Alert(alert.clone()));
        }
        let rules =
            Rules { must_be_sure: rules.strict || selection.goes_by_numbers(), ..rules.clone() };
        let mut pipeline = self.pipeline(job, &rules)?;
        let outcome = pipeline.run(*threads, stop);
        let mut summary = Summary::of(&pipeline);
        let outcome = outcome.and_then(|()| review(&mut summary, pipeline.writer.sink()));
        pipeline.writer.finish(outcome, summary.counts.has_read_all())?;
        for alert in summary.alerts(selection) {
            notify(Notice::Alert(alert));
        }
        Ok(summary)
    }

    /// Makes the stages. With a state, the run's secrets are saved before any of them is used.
    fn pipeline<'a, 'job: 'a>(
        &'a self,
        job: Job<'job>,
        rules: &'a Rules,
    ) -> Result<Pipeline<'a>, Error> {
        let Job { source, sink, notify, bookkeeping, .. } = job;
        let Scrubber { plan, options, .. } = self;
        let mut writer = Writer::new(sink, plan, options.style.header(), notify, bookkeeping);
        let (drawn, window) = writer.begin(source.position(None))?.unzip();
        let mut sequencer = Sequencer::new(plan, drawn, window)?;
        writer.save_pseudonyms(sequencer.tables.take_drawn())?;
        let max_delay = plan.enumeration().and_then(|enumeration| enumeration.max_delay);
        Ok(Pipeline {
            common: Common::new(plan, &options.selection, &options.style),
            reader: Reader::new(source, rules, notify, max_delay),
            sequencer,
            writer,
        })
    }
}

/// The byte orders that `name` leaves open.
pub(crate) fn layouts_named(name: &str) -> Result<Vec<Layout>, Error> {
    let layouts = Layout::named(name);
    if layouts.is_empty() {
        let mut names: Vec<&str> = Layout::all().map(Layout::family_name).collect();
        names.sort_unstable();
        names.dedup();
        bail!(
            "there is no layout {name:?}; choose {}, with -le or -be if it has both",
            list(names, "or")
        );
    }
    Ok(layouts)
}
