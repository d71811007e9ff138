//! The pipeline: reader, workers, sorter, sequencer and writer. The crate docs have the picture.

mod block;
mod catalog;
mod enumerator;
mod held;
mod moves;
mod overlap;
mod piles;
mod reader;
mod saver;
mod sequencer;
mod sorter;
mod turn;
mod writer;

use std::num::NonZeroUsize;
use std::thread;

pub use reader::{Notice, Reader, Tally};
pub use saver::StateSaver;
pub use sequencer::Sequencer;
pub use sorter::Sorter;
pub use writer::Writer;

use crate::error::{About, Error, Result};
use crate::plan::{Matches, Plan, Selection, Selector, Worker};
use crate::render::{Renderer, Style};
use crate::source::Stop;
use block::Block;
use turn::Turn;

pub const MOST_THREADS: usize = 256;

/// One thread for each core, but no more than the serial stages can keep busy. More threads than
/// cores are slower.
pub fn default_threads() -> usize {
    thread::available_parallelism().map_or(1, NonZeroUsize::get).min(4)
}

/// The stages of one run. They can be examined when it is over.
pub struct Pipeline<'a> {
    pub plan: &'a Plan,
    pub selection: &'a Selection,
    pub matches: &'a Matches,
    pub style: &'a Style,
    pub reader: Reader<'a>,
    pub sorter: Sorter<'a>,
    pub sequencer: Sequencer<'a>,
    pub writer: Writer<'a>,
    pub stop: &'a Stop,
}

impl Pipeline<'_> {
    pub fn run(&mut self, threads: usize) -> Result<()> {
        let (tools, stop) = ((self.plan, self.selection, self.matches, self.style), self.stop);
        let mut tasks = (Turn::ring(&mut self.reader, threads))
            .zip(Turn::ring(&mut self.sorter, threads))
            .zip(Turn::ring(&mut self.sequencer, threads))
            .zip(Turn::ring(&mut self.writer, threads))
            .map(|(((reader, sorter), sequencer), writer)| {
                // A failure must also wake the thread that is waiting for input.
                move || {
                    work(tools, reader, sorter, sequencer, writer).inspect_err(|_| stop.request())
                }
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
    (plan, selection, matches, style): (&Plan, &Selection, &Matches, &Style),
    mut reader: Turn<Reader>,
    mut sorter: Turn<Sorter>,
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
        is_busy = block.is_large();

        selector.iter_mut().try_for_each(|selector| block.select(selector))?;
        let clamped = block.runs_mut().map(|(layout, records)| worker.scrub(layout, records));
        block.clamped = clamped.sum::<Result<u64>>()?;

        // This goes round once, except at the end of a whole shuffle. That fills the block many
        // times, and the stages stay with this thread until it is done.
        loop {
            let Some(stage) = sorter.take(is_busy) else { return Ok(()) };
            let is_backlog = stage.process(&mut block)?;
            sorter.pass_if(!is_backlog);

            let Some(stage) = sequencer.take(is_busy) else { return Ok(()) };
            stage.process(&mut block)?;
            sequencer.pass_if(!is_backlog);

            block.runs_mut().for_each(|(layout, records)| plan.seal(layout, records));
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
