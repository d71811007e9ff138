//! The stage that sees every record in order: the reorder window, then the random tables.

use super::block::Block;
use super::enumerator::Enumerator;
use crate::error::Result;
use crate::plan::{Drawn, Plan, Tables};
use crate::state::Window;

pub struct Sequencer<'a> {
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
        let enumerator =
            plan.enumeration().map(|it| Enumerator::new(it, &plan.secrets.shuffle, window));
        Ok(Sequencer {
            enumerator,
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

    pub(super) fn process(&mut self, block: &mut Block) -> Result<()> {
        self.clamped += block.clamped;
        self.excluded += block.excluded;
        self.cut_names += block.cut_names;
        if let Some(enumerator) = &mut self.enumerator {
            enumerator.process(block);
        }
        for (layout, records) in block.runs_mut() {
            self.tables.apply(layout, records)?;
        }
        block.progress.drawn = self.tables.take_drawn();
        Ok(())
    }
}
