//! The stage that sees every record in order: the reorder window, then the random tables.

use std::time::{Duration, Instant};

use super::block::{Block, Checkpoint};
use super::enumerator::Enumerator;
use crate::error::Result;
use crate::plan::{Plan, Tables};
use crate::state::snapshot;

pub struct Sequencer<'a> {
    plan: &'a Plan,
    pub enumerator: Option<Enumerator>,
    pub tables: Tables<'a>,
    clamped: u64,
    schedule: Option<Schedule>,
}

/// When state is next to be saved.
struct Schedule {
    due: Instant,
    interval: Duration,
    changed: bool,
    /// How many identities have been saved, if new ones must be saved before they are shown.
    saved_identities: Option<usize>,
}

impl<'a> Sequencer<'a> {
    pub fn new(plan: &'a Plan) -> Result<Sequencer<'a>> {
        let enumerator = plan.enumeration().map(Enumerator::new);
        Ok(Sequencer { plan, enumerator, tables: Tables::new(plan)?, clamped: 0, schedule: None })
    }

    /// Sends checkpoints along with the blocks from now on. Unless a rerun would draw the
    /// same pseudonyms again, `save_ahead` has new ones saved before they go out.
    pub fn send_checkpoints(&mut self, save_ahead: bool) {
        let interval = Duration::from_millis(10);
        let saved_identities = save_ahead.then(|| self.tables.identities());
        self.schedule = Some(Schedule {
            due: Instant::now() + interval,
            interval,
            changed: false,
            saved_identities,
        });
    }

    /// How many times stopped at the end of their range.
    pub fn clamped(&self) -> u64 {
        self.clamped + self.enumerator.as_ref().map_or(0, |enumerator| enumerator.clamped)
    }

    pub(super) fn process(&mut self, block: &mut Block) -> Result<()> {
        self.clamped += block.clamped;
        let came = !block.runs.is_empty();
        if let Some(enumerator) = &mut self.enumerator {
            enumerator.process(block);
        }
        for (layout, records) in block.runs_mut() {
            self.tables.apply(layout, records)?;
            self.plan.seal(layout, records);
        }
        block.checkpoint = self.checkpoint(block, came || !block.runs.is_empty());
        Ok(())
    }

    fn checkpoint(&mut self, block: &Block, changed: bool) -> Option<Checkpoint> {
        let schedule = self.schedule.as_mut()?;
        schedule.changed |= changed;
        let identities = self.tables.identities();
        if let Some(saved) = schedule.saved_identities.as_mut().filter(|saved| **saved < identities)
        {
            *saved = identities;
            return Some(Checkpoint::Before { tables: snapshot::of_tables(&self.tables) });
        }
        if !schedule.changed || block.is_last || Instant::now() < schedule.due {
            return None;
        }
        let (tables, window) =
            (snapshot::of_tables(&self.tables), snapshot::of_window(self.enumerator.as_ref()));
        // Often at first, so that short runs get somewhere; in the long run at most once a
        // second, and at most a megabyte a second.
        schedule.interval = (2 * schedule.interval).min(Duration::from_secs(1));
        let cost = Duration::from_micros((tables.len() + window.len()) as u64);
        schedule.due = Instant::now() + schedule.interval.max(cost);
        schedule.changed = false;
        Some(Checkpoint::After { tables, window, position: block.position.clone() })
    }
}
