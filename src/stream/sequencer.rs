//! The stage that sees every record in order: it reorders them, then applies the random tables.

use std::time::Duration;

use super::block::Block;
use super::enumerator::Enumerator;
use super::piles::Piles;
use crate::error::Result;
use crate::plan::{Drawn, Plan, Tables, retime};
use crate::record::Field;
use crate::state::Window;

/// A pipe that is silent for this long may never end, so the shuffle stops waiting for that.
const LONGEST_SILENCE: Duration = Duration::from_secs(30);

const GAVE_UP: &str = "the input has been silent for 30 seconds, so from here on records are \
    shuffled only within a window of 65,536, and stay near their true places; to shuffle all, \
    save the log to a file first";

pub struct Sequencer<'a> {
    plan: &'a Plan,
    /// For a shuffle of the whole input, until all has been given out.
    piles: Option<Piles>,
    /// Whether that has fallen back to a window.
    pub has_given_up: bool,
    enumerator: Option<Enumerator>,
    pub tables: Tables<'a>,
    clamped: u64,
    pub excluded: u64,
    pub cut_names: u64,
}

impl<'a> Sequencer<'a> {
    /// With `saved` it goes on from there, and tells each block what that has changed.
    pub fn new(plan: &'a Plan, saved: Option<(Drawn, Window)>) -> Result<Sequencer<'a>> {
        let (drawn, window) = saved.unzip();
        // The tables must number names in the order of the output, so their fields are still true
        // while a record waits.
        let has_true_values = Field::ALL.into_iter().any(|field| plan.has_table(field));
        let whole = plan.enumeration().filter(|it| it.is_whole);
        Ok(Sequencer {
            plan,
            piles: whole.map(|_| Piles::new(has_true_values)).transpose()?,
            has_given_up: false,
            enumerator: plan
                .enumeration()
                .map(|it| Enumerator::new(it, &plan.secrets.shuffle, window)),
            tables: Tables::new(plan, drawn)?,
            clamped: 0,
            excluded: 0,
            cut_names: 0,
        })
    }

    /// How many times stopped at the end of their range.
    pub fn clamped(&self) -> u64 {
        self.clamped + self.enumerator.as_ref().map_or(0, |enumerator| enumerator.clamped)
    }

    /// How many records missed the window.
    pub fn late(&self) -> u64 {
        self.enumerator.as_ref().map_or(0, |enumerator| enumerator.late)
    }

    /// Exchanges the block's records for those that go out now. Returns whether more are due:
    /// then [`Sequencer::refill`] must follow once these have been written.
    pub(super) fn process(&mut self, block: &mut Block) -> Result<bool> {
        self.clamped += block.clamped;
        self.excluded += block.excluded;
        self.cut_names += block.cut_names;
        let Some(piles) = &mut self.piles else {
            self.enumerator.iter_mut().for_each(|enumerator| enumerator.process(block));
            return self.apply_tables(block).map(|()| false);
        };
        for (layout, records) in block.runs_mut() {
            // Neither a true time nor a second copy of a true value may reach the disk.
            retime(layout, records, |_| 0);
            self.plan.seal(layout, records);
            piles.deal(layout, records)?;
        }
        block.runs.clear();
        if block.silence >= LONGEST_SILENCE && !block.is_last && !piles.is_empty() {
            (self.has_given_up, block.progress.alert) = (true, Some(GAVE_UP));
        }
        if block.is_last || self.has_given_up { self.refill(block) } else { Ok(false) }
    }

    /// Fills the block with the next records of a whole shuffle. Returns whether there are more.
    pub(super) fn refill(&mut self, block: &mut Block) -> Result<bool> {
        let (Some(piles), Some(enumerator)) = (&mut self.piles, &mut self.enumerator) else {
            return Ok(false);
        };
        block.produce(|out| piles.take(out))?;
        match self.has_given_up {
            true => enumerator.process(block),
            false => enumerator.number(block),
        }
        self.piles.take_if(|piles| piles.is_empty());
        self.apply_tables(block).map(|()| self.piles.is_some())
    }

    fn apply_tables(&mut self, block: &mut Block) -> Result<()> {
        block.runs_mut().try_for_each(|(layout, records)| self.tables.apply(layout, records))?;
        block.progress.drawn = self.tables.take_drawn();
        Ok(())
    }
}
