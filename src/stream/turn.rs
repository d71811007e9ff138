//! How threads take turns at a stage that only one may use at a time.

use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded};

/// Waking a sleeping thread takes as long as scrubbing a block does. So while blocks are large,
/// a thread stays awake this long for its turn.
const SPIN: Duration = Duration::from_micros(200);

/// One thread's place in the ring around which a serial stage travels. All rings run the same
/// way, so blocks reach each stage in the order in which they were read.
pub struct Turn<'a, T> {
    from_previous: Receiver<&'a mut T>,
    to_next: Sender<&'a mut T>,
    /// The stage, while it is this thread's turn.
    stage: Option<&'a mut T>,
}

impl<'a, T> Turn<'a, T> {
    /// The places of `threads` threads, with `stage` at the first.
    pub fn ring(stage: &'a mut T, threads: usize) -> impl Iterator<Item = Turn<'a, T>> {
        let (mut senders, receivers): (Vec<_>, Vec<_>) =
            (0..threads.max(1)).map(|_| bounded(1)).unzip();
        senders.rotate_left(1);
        let mut stage = Some(stage);
        let ends = receivers.into_iter().zip(senders);
        ends.map(move |(from_previous, to_next)| Turn {
            from_previous,
            to_next,
            stage: stage.take(),
        })
    }

    /// Waits for the stage, unless it is here. `None` if the previous thread has ended without
    /// passing it on.
    pub fn take(&mut self, is_busy: bool) -> Option<&mut T> {
        if self.stage.is_none() {
            let start = Instant::now();
            while is_busy && self.from_previous.is_empty() && start.elapsed() < SPIN {
                thread::yield_now();
            }
            self.stage = self.from_previous.recv().ok();
        }
        self.stage.as_deref_mut()
    }

    pub fn pass_if(&mut self, is_done: bool) {
        if let Some(stage) = self.stage.take_if(|_| is_done) {
            // If the next thread has ended, the run is ending.
            let _ = self.to_next.send(stage);
        }
    }
}
