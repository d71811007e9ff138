//! The stage that puts records in the order that the sorter chose, then applies the random tables.

use std::mem::take;

use super::block::Block;
use super::enumerator::Enumerator;
use crate::error::Result;
use crate::plan::{Drawn, Plan, Tables};
use crate::state::RestoredWindow;

pub struct Sequencer<'a> {
    enumerator: Option<Enumerator>,
    pub tables: Tables<'a>,
    clamped: u64,
    pub excluded: u64,
    pub cut_names: u64,
}

impl<'a> Sequencer<'a> {
    /// With what was saved it goes on from there, and tells each block what that has changed.
    pub fn new(
        plan: &'a Plan,
        drawn: Option<Drawn>,
        window: Option<RestoredWindow>,
    ) -> Result<Self> {
        Ok(Sequencer {
            enumerator: plan.enumeration().map(|it| Enumerator::new(it, window.as_ref())),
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

    /// Exchanges the block's records for those that go out now, and completes their scrubbing.
    pub(super) fn process(&mut self, block: &mut Block) -> Result<()> {
        self.clamped += take(&mut block.clamped);
        self.excluded += take(&mut block.excluded);
        self.cut_names += take(&mut block.cut_names);
        self.enumerator.iter_mut().for_each(|enumerator| enumerator.process(block));
        block.runs_mut().try_for_each(|(layout, records)| self.tables.apply(layout, records))?;
        block.progress.drawn = self.tables.take_drawn();
        Ok(())
    }
}
