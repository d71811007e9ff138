//! The pipeline: reader, workers, sequencer and writer. The crate's documentation has the picture.

mod block;
mod catalog;
mod enumerator;
mod held;
mod overlap;
mod piles;
mod reader;
mod saver;
mod sequencer;
mod writer;

use std::num::NonZeroUsize;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded};

pub use reader::{Notice, Reader, Tally};
pub use saver::StateSaver;
pub use sequencer::Sequencer;
pub use writer::Writer;

use crate::error::{About, Error, Result};
use crate::plan::{Matches, Plan, Selection, Selector, Worker};
use crate::record::Run;
use crate::render::{Renderer, Style};
use crate::source::Stop;
use block::{Block, Progress};

pub const MOST_THREADS: usize = 256;

/// Waking a sleeping thread takes as long as scrubbing a block does. So while blocks are large,
/// a thread stays awake this long for its turn.
const SPIN: Duration = Duration::from_micros(200);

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
    pub sequencer: Sequencer<'a>,
    pub writer: Writer<'a>,
    pub stop: &'a Stop,
}

impl Pipeline<'_> {
    pub fn run(&mut self, threads: usize) -> Result<()> {
        let (tools, stop) = ((self.plan, self.selection, self.matches, self.style), self.stop);
        let mut tasks = (Turn::ring(&mut self.reader, threads))
            .zip(Turn::ring(&mut self.sequencer, threads))
            .zip(Turn::ring(&mut self.writer, threads))
            .map(|((reader, sequencer), writer)| {
                // A failure must also wake the thread that is waiting for input.
                move || work(tools, &reader, &sequencer, &writer).inspect_err(|_| stop.request())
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
    reader: &Turn<Reader>,
    sequencer: &Turn<Sequencer>,
    writer: &Turn<Writer>,
) -> Result<()> {
    let mut block = Block::new()?;
    let mut worker = Worker::new(plan);
    let mut selector = (!selection.is_all()).then(|| Selector::new(selection, matches));
    let mut renderer = Renderer::new(style, plan.host.as_deref());
    loop {
        let Some(stage) = reader.take(block.is_large()) else { return Ok(()) };
        // The records before a failure still go out.
        let read = stage.fill(&mut block);
        let more = read.is_ok() && !block.is_last;
        if more {
            reader.pass(stage);
        }

        selector.iter_mut().try_for_each(|selector| block.select(selector))?;
        let clamped = block.runs_mut().map(|(layout, records)| worker.scrub(layout, records));
        block.clamped = clamped.sum::<Result<u64>>()?;

        let Some(ordering) = sequencer.take(block.is_large()) else { return Ok(()) };
        let mut writing = None;
        let mut is_backlog = ordering.process(&mut block)?;
        // The end of a whole shuffle gives more than a block. Both stages then stay here for it.
        while is_backlog {
            let Some(stage) = writing.take().or_else(|| writer.take(false)) else { return Ok(()) };
            let (bytes, runs, progress) = finish(plan, &mut renderer, &mut block);
            writing.insert(stage).write(bytes, runs, progress, false)?;
            is_backlog = ordering.refill(&mut block)?;
        }
        sequencer.pass(ordering);

        let (is_large, is_last) = (block.is_large(), block.is_last);
        let (bytes, runs, progress) = finish(plan, &mut renderer, &mut block);
        let Some(stage) = writing.or_else(|| writer.take(is_large)) else { return Ok(()) };
        stage.write(bytes, runs, progress, is_last)?;
        writer.pass(stage);
        if !more {
            return read;
        }
    }
}

/// Completes the block's records, and returns them in the run's format.
fn finish<'b>(
    plan: &Plan,
    renderer: &'b mut Renderer,
    block: &'b mut Block,
) -> (&'b [u8], &'b [Run], Progress) {
    block.runs_mut().for_each(|(layout, records)| plan.seal(layout, records));
    let progress = std::mem::take(&mut block.progress);
    (renderer.render(block.records(), &block.runs), &block.runs, progress)
}

/// One thread's place in the ring around which a serial stage travels. All rings run the same
/// way, so blocks reach each stage in the order in which they were read.
struct Turn<'a, T> {
    from_previous: Receiver<&'a mut T>,
    to_next: Sender<&'a mut T>,
}

impl<'a, T> Turn<'a, T> {
    /// The places of `threads` threads, with `stage` waiting at the first.
    fn ring(stage: &'a mut T, threads: usize) -> impl Iterator<Item = Turn<'a, T>> {
        let (mut senders, receivers): (Vec<_>, Vec<_>) =
            (0..threads.max(1)).map(|_| bounded(1)).unzip();
        let _ = senders[0].send(stage);
        senders.rotate_left(1);
        receivers
            .into_iter()
            .zip(senders)
            .map(|(from_previous, to_next)| Turn { from_previous, to_next })
    }

    /// Waits for the stage. `None` if the previous thread has ended without passing it on.
    fn take(&self, is_busy: bool) -> Option<&'a mut T> {
        let start = Instant::now();
        while is_busy && self.from_previous.is_empty() && start.elapsed() < SPIN {
            thread::yield_now();
        }
        self.from_previous.recv().ok()
    }

    fn pass(&self, stage: &'a mut T) {
        // If the next thread has ended, the run is ending.
        let _ = self.to_next.send(stage);
    }
}
