//! The stage that sees the blocks in their order: it reorders records, then applies the random tables.

use super::block::Block;
use super::reorder::Reorder;
use super::reorder::crowd::{Crowd, CrowdStage};
use crate::error::Result;
use crate::plan::{Drawn, Plan, Tables};
use crate::state::RestoredWindow;

pub struct Sequencer<'a> {
    pub reorder: Option<Reorder>,
    crowd: Option<CrowdStage>,
    pub tables: Tables<'a>,
}

impl<'a> Sequencer<'a> {
    /// With what was saved it goes on from there, and tells each block what that has changed.
    pub fn new(
        plan: &'a Plan,
        drawn: Option<Drawn>,
        window: Option<RestoredWindow>,
    ) -> Result<Self> {
        let reorder =
            plan.enumeration().map(|settings| Reorder::new(plan, settings, window.as_ref()));
        Ok(Sequencer {
            reorder: reorder.transpose()?,
            crowd: Crowd::new(&plan.policy).map(CrowdStage::new),
            tables: Tables::new(plan, drawn)?,
        })
    }

    /// Exchanges the block's records for those that go out now, and completes their scrubbing.
    /// Returns whether more are due: then the block must come again once it has been written.
    pub(super) fn process(&mut self, block: &mut Block) -> Result<bool> {
        let has_more = match (&mut self.reorder, &mut self.crowd) {
            (Some(reorder), _) => reorder.process(block)?,
            (_, Some(crowd)) => crowd.process(block)?,
            (None, None) => false,
        };
        block.runs_mut().try_for_each(|(layout, records)| self.tables.apply(layout, records))?;
        block.progress.drawn = self.tables.take_drawn();
        Ok(has_more)
    }
}
