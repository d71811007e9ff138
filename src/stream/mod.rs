//! The pipeline: reader, workers, sequencer and writer. The crate docs have the picture.

mod block;
mod overlap;
mod reader;
mod reorder;
mod saver;
mod sequencer;
mod turn;
mod writer;

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;

pub use reader::{ReadCounts, Reader};
pub use reorder::{crowd, output_order};
pub use saver::StateSaver;
pub use sequencer::Sequencer;
pub use writer::{Bookkeeping, Writer};

use crate::error::{About, Error, Result};
use crate::plan::{Plan, Worker};
use crate::record::Run;
use crate::render::{Renderer, Style};
use crate::select::{Matches, Selection, Selector};
use crate::source::Stop;
use block::Block;
use turn::Turn;

pub const MOST_THREADS: usize = 256;

/// One thread for each core, but no more than the serial stages can keep busy. More threads than
/// cores are slower.
pub fn default_threads() -> usize {
    thread::available_parallelism().map_or(1, NonZeroUsize::get).min(4)
}

/// What all the threads of a run share.
pub struct Common<'a> {
    pub plan: &'a Plan,
    pub selection: &'a Selection,
    pub style: &'a Style,
    pub matches: Matches,
    /// How many records the selection has left out.
    pub excluded: AtomicU64,
    /// How many shifted times have stopped at the end of their range.
    pub clamped: AtomicU64,
}

impl<'a> Common<'a> {
    pub fn new(plan: &'a Plan, selection: &'a Selection, style: &'a Style) -> Common<'a> {
        let matches = Matches::new(selection);
        Common { plan, selection, style, matches, excluded: 0.into(), clamped: 0.into() }
    }
}

/// The stages of one run. They can be examined when it is over.
pub struct Pipeline<'a> {
    pub common: Common<'a>,
    pub reader: Reader<'a>,
    pub sequencer: Sequencer<'a>,
    pub writer: Writer<'a>,
}

impl Pipeline<'_> {
    /// A failure requests `stop`, to wake the thread that is waiting for input.
    pub fn run(&mut self, threads: usize, stop: &Stop) -> Result<()> {
        let common = &self.common;
        let mut tasks = (Turn::ring(&mut self.reader, threads))
            .zip(Turn::ring(&mut self.sequencer, threads))
            .zip(Turn::ring(&mut self.writer, threads))
            .map(|((reader, sequencer), writer)| {
                move || work(common, reader, sequencer, writer).inspect_err(|_| stop.request())
            });
        thread::scope(move |scope| {
            let own = tasks.next();
            let others: std::io::Result<Vec<_>> =
                tasks.map(|task| thread::Builder::new().spawn_scoped(scope, task)).collect();
            let others = others.about("cannot start a thread; try a lower --threads")?;
            let mut result = own.map_or(Ok(()), |own| own());
            for other in others {
                result =
                    result.and(other.join().unwrap_or_else(|_| Err(Error::new("internal error"))));
            }
            result
        })
    }
}

/// Carries one block after another through every stage, until the input ends or any thread
/// fails. Either way a stage is not passed on, which ends the other threads in turn.
fn work(
    Common { plan, selection, style, matches, excluded, clamped }: &Common,
    mut reader: Turn<Reader>,
    mut sequencer: Turn<Sequencer>,
    mut writer: Turn<Writer>,
) -> Result<()> {
    let mut block = Block::new()?;
    let mut worker = Worker::new(plan);
    let mut selector = (!selection.is_all()).then(|| Selector::new(selection, matches));
    let mut renderer = Renderer::new(style, plan.host.as_deref());
    let mut is_busy = false;
    loop {
        let Some(stage) = reader.take(is_busy) else { return Ok(()) };
        // The records before a failure still go out.
        let read = stage.fill(&mut block);
        let more = read.is_ok() && !block.is_last;
        reader.pass_if(more);
        is_busy = block.is_large;

        if style.shows_seconds() || selection.by_end.is_some() {
            block.runs.iter().try_for_each(|run| style.ticks.check_known(run.layout))?;
        }
        if let Some(selector) = &mut selector {
            excluded.fetch_add(block.select(selector)?, Relaxed);
        }
        if plan.policy.crowd().is_some() {
            let mut owners = Vec::new();
            for (layout, records) in Run::split(&block.runs, block.records()) {
                owners.extend(crowd::owners(layout, records));
            }
            block.owners = owners;
        }
        for (layout, records) in block.runs_mut() {
            clamped.fetch_add(worker.scrub(layout, records)?, Relaxed);
        }

        // This goes round once, except at the end of a whole shuffle or a crowd. Those fill the block
        // many times, and the stages stay with this thread until it is done.
        loop {
            let Some(stage) = sequencer.take(is_busy) else { return Ok(()) };
            let is_backlog = stage.process(&mut block)?;
            sequencer.pass_if(!is_backlog);

            let progress = std::mem::take(&mut block.progress);
            let bytes = renderer.render(block.records(), &block.runs);
            let Some(stage) = writer.take(is_busy) else { return Ok(()) };
            stage.write(bytes, &block.runs, progress, block.is_last && !is_backlog)?;
            writer.pass_if(!is_backlog);
            if !is_backlog {
                break;
            }
        }
        if !more {
            return read;
        }
    }
}
