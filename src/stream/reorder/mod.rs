//! The order in which records go out. enumerate sorts or shuffles them in a window, or shuffles the
//! whole input. A crowd gives them out in the order of their bytes.

mod catalog;
pub mod crowd;
mod enumerator;
mod held;
mod moves;
mod piles;
mod sorted_times;

use enumerator::Enumerator;
pub use moves::output_order;
use piles::Piles;

use super::block::Block;
use crate::error::Result;
use crate::method::enumerate::Enumeration;
use crate::plan::{Plan, retime};
use crate::state::RestoredWindow;

pub struct Reorder {
    pub window: Enumerator,
    /// For a shuffle of the whole input, until all has been given out.
    piles: Option<Piles>,
    /// Whether the piles are being given out.
    is_emptying: bool,
}

impl Reorder {
    /// With `saved` it goes on from there, and tells each block what to save.
    pub fn new(plan: &Plan, settings: Enumeration, saved: Option<&RestoredWindow>) -> Result<Self> {
        // The tables must number names in the order of the output, so their fields are still true
        // while a record waits.
        let has_true_values = plan.has_any_table();
        Ok(Reorder {
            window: Enumerator::new(settings, &plan.secrets.shuffle, saved),
            piles: settings.is_whole.then(|| Piles::new(has_true_values)).transpose()?,
            is_emptying: false,
        })
    }

    /// Exchanges the block's records for those that go out now. Returns whether more are due: then
    /// the block must come again once it has been written.
    pub fn process(&mut self, block: &mut Block) -> Result<bool> {
        let Some(piles) = &mut self.piles else {
            self.window.process(block);
            return Ok(false);
        };
        if !self.is_emptying {
            for (layout, records) in block.runs_mut() {
                // No true time may reach the disk.
                retime(layout, records, |_| 0);

                piles.deal(layout, records)?;
            }
            block.runs.clear();
            self.is_emptying = block.is_last;
        }
        if self.is_emptying {
            block.produce(|out| piles.take(out))?;
            self.piles.take_if(|piles| piles.is_empty());
            self.window.number(block);
        }
        Ok(self.is_emptying && self.piles.is_some())
    }
}
