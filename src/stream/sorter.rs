//! The stage that decides in which order records go out under enumerate. Under any other method for
//! the time it does nothing.

use std::time::Duration;

use super::block::Block;
use super::moves::MovePlanner;
use super::piles::Piles;
use crate::error::Result;
use crate::plan::{Plan, retime};
use crate::record::Field;
use crate::state::RestoredWindow;

/// A pipe that is silent for this long may never end, so the shuffle stops waiting for that.
const LONGEST_SILENCE: Duration = Duration::from_secs(30);

const GAVE_UP: &str = "the input has been silent for 30 seconds, so from here on records are \
    shuffled only within a window of 65,536, and stay near their true places; to shuffle all, \
    save the log to a file first";

pub struct Sorter<'a> {
    plan: &'a Plan,
    /// For a shuffle of the whole input, until all has been given out.
    piles: Option<Piles>,
    /// Whether the piles are being given out.
    is_emptying: bool,
    /// Whether the shuffle has fallen back to a window.
    pub has_given_up: bool,
    planner: Option<MovePlanner>,
}

impl<'a> Sorter<'a> {
    /// With `saved` it goes on from there, and tells each block what to save.
    pub fn new(plan: &'a Plan, saved: Option<&RestoredWindow>) -> Result<Sorter<'a>> {
        // The tables must number names in the order of the output, so their fields are still true
        // while a record waits.
        let has_true_values = Field::ALL.into_iter().any(|field| plan.has_table(field));
        let whole = plan.enumeration().filter(|it| it.is_whole);
        Ok(Sorter {
            plan,
            piles: whole.map(|_| Piles::new(has_true_values)).transpose()?,
            is_emptying: false,
            has_given_up: false,
            planner: plan
                .enumeration()
                .map(|it| MovePlanner::new(it, &plan.secrets.shuffle, saved)),
        })
    }

    /// Gives the block its moves, or exchanges its records for those of a whole shuffle. Returns
    /// whether more of these are due: then the block must come again once it has been written.
    pub(super) fn process(&mut self, block: &mut Block) -> Result<bool> {
        let uses_window = self.piles.is_none();
        if !self.is_emptying {
            self.deal(block)?;
        }
        if let Some(piles) = self.piles.as_mut().filter(|_| self.is_emptying) {
            block.produce(|out| piles.take(out))?;
            self.piles.take_if(|piles| piles.is_empty());
        }
        if uses_window || self.has_given_up {
            self.planner.iter_mut().for_each(|planner| planner.plan(block));
        }
        Ok(self.is_emptying && self.piles.is_some())
    }

    /// Moves the block's records to the piles, if there are any, and decides whether it is time to
    /// give them out.
    fn deal(&mut self, block: &mut Block) -> Result<()> {
        let Some(piles) = &mut self.piles else { return Ok(()) };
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
        self.is_emptying = block.is_last || self.has_given_up;
        Ok(())
    }
}
