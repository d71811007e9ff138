//! Renders a long run of records on several threads, each of which takes a share. It is for records
//! that do not pass through a run's own threads, and lets `show` use every core on a large batch.

use std::sync::{Mutex, PoisonError};
use std::thread;

use super::{Renderer, Style};
use crate::record::{Layout, Run};

/// Fewer records are rendered in less time than it takes to start a thread.
const SMALLEST_SHARE: usize = 2048;

pub struct RendererTeam<'a> {
    /// One for each thread.
    renderers: Vec<Renderer<'a>>,
}

impl<'a> RendererTeam<'a> {
    /// `host` is as for [`Renderer::new`].
    pub fn new(style: &'a Style, host: Option<&str>, threads: usize) -> RendererTeam<'a> {
        let renderers = (0..threads.max(1)).map(|_| Renderer::new(style, host)).collect();
        RendererTeam { renderers }
    }

    /// The lines of `records`, in parts that are to be written one after another.
    pub fn render<'b>(&'b mut self, layout: Layout, records: &'b [u8]) -> Vec<&'b [u8]> {
        let count = records.len() / layout.len();
        let share = count.div_ceil(self.renderers.len()).max(SMALLEST_SHARE);
        let shares = records.chunks(share * layout.len());
        let threads = shares.len();
        let mut parts: Vec<&[u8]> = vec![&[]; threads];
        let jobs = Mutex::new(self.renderers.iter_mut().zip(shares).zip(&mut parts));
        let next_job = || jobs.lock().unwrap_or_else(PoisonError::into_inner).next();
        let work = || {
            while let Some(((renderer, records), part)) = next_job() {
                let run = Run { layout, count: records.len() / layout.len() };
                *part = renderer.render(records, &[run]);
            }
        };
        thread::scope(|scope| {
            for _ in 1..threads {
                // If a thread cannot be started, the others do its share.
                let _ = thread::Builder::new().spawn_scoped(scope, work);
            }
            work();
        });
        parts
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::render::Format;

    #[test]
    fn any_number_of_threads_gives_the_lines_of_one_renderer() {
        let layout = Layout::named("linux-v3-le")[0];
        let log = include_bytes!("../../tests/data/v3.pacct").repeat(5);
        let style = Style::new(Format::Csv);
        for count in [0, 1, SMALLEST_SHARE, SMALLEST_SHARE + 1, log.len() / layout.len()] {
            let records = &log[..count * layout.len()];
            let mut alone = Renderer::new(&style, None);
            let expected = alone.render(records, &[Run { layout, count }]);
            for threads in [1, 2, 3, 256] {
                let found =
                    RendererTeam::new(&style, None, threads).render(layout, records).concat();
                assert!(found == expected, "{count} records on {threads} threads");
            }
        }
    }
}
