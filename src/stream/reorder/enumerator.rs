//! Carries out enumerate: moves records through the window, then replaces their times by a count.

use super::held::HeldRecords;
use super::moves::{MovePlanner, Moves, ToSave};
use super::sorted_times::NO_PLACE;
use crate::method::enumerate::Enumeration;
use crate::plan::enumerate_times;
use crate::record::Run;
use crate::state;
use crate::stream::block::{Block, Produced};

pub struct Enumerator {
    settings: Enumeration,
    planner: MovePlanner,
    held: HeldRecords,
    /// How many records have gone out in all runs, and the latest true time among them.
    count: u64,
    latest: i64,
    pub late: u64,
    pub clamped: u64,
}

impl Enumerator {
    /// With `saved` it goes on from there. `secret` decides the order of a shuffle.
    pub fn new(
        settings: Enumeration,
        secret: &[u8; 32],
        saved: Option<&state::RestoredWindow>,
    ) -> Enumerator {
        let (count, latest) = saved.and_then(|window| window.progress).unwrap_or((0, i64::MIN));
        let mut held = HeldRecords::new(settings.window);
        for (place, saved) in saved.into_iter().flat_map(|window| &window.held).enumerate() {
            held.put(place, saved.layout, &saved.bytes[..saved.layout.len()]);
        }
        let planner = MovePlanner::new(settings, secret, saved);
        Enumerator { settings, planner, held, count, latest, late: 0, clamped: 0 }
    }

    /// Exchanges the block's records for those that they push out of the window.
    pub fn process(&mut self, block: &mut Block) {
        let moves = self.planner.plan(block);
        // While one record leaves for each that comes, they can be swapped where they lie.
        let is_steady = moves.filling == 0 && moves.emptied.is_empty();
        match block.runs[..] {
            _ if is_steady && moves.places.is_empty() => {}
            [run] if is_steady && self.held.can_swap(run.layout) => {
                for (_, records) in block.runs_mut() {
                    self.held.swap(records, &moves.places);
                }
            }
            _ => block.replace(|runs, records, out| self.move_each(&moves, runs, records, out)),
        }
        self.number(block);
        if let Some(to_save) = moves.to_save {
            block.progress.window = self.for_state(to_save);
        }
        block.progress.has_emptied_window = block.is_last && !block.runs.is_empty();
    }

    fn move_each(&mut self, moves: &Moves, runs: &[Run], records: &[u8], out: &mut Produced) {
        for (index, (layout, record)) in Run::records(runs, records).enumerate() {
            self.held.prefetch(&moves.places, index);
            match moves.places[index] {
                NO_PLACE => {
                    Run::push(&mut out.runs, layout);
                    out.bytes.extend_from_slice(record);
                }
                place => {
                    if index >= moves.filling {
                        self.held.take(place as usize, out);
                    }
                    self.held.put(place as usize, layout, record);
                }
            }
        }
        for (index, &place) in moves.emptied.iter().enumerate() {
            self.held.prefetch(&moves.emptied, index);
            self.held.take(place as usize, out);
        }
    }

    /// Gives the block's records the next times, and counts those that the sort left out of order.
    #[inline(never)]
    pub fn number(&mut self, block: &mut Block) {
        for (layout, records) in block.runs_mut() {
            let mut late = self.late;
            let mut latest = self.latest;
            self.clamped += enumerate_times(layout, records, self.settings, self.count, |time| {
                late += u64::from(time < latest);
                latest = latest.max(time);
            });
            if !self.settings.shuffle {
                self.late = late;
                self.latest = latest;
            }
            self.count += (records.len() / layout.len()) as u64;
        }
    }

    fn for_state(&self, ToSave { is_whole, places }: ToSave) -> state::SavedWindow {
        let places = places.into_iter().map(|(place, order)| {
            (place, order.map(|order| self.held.for_state(place as usize, order)))
        });
        let progress = Some((self.count, self.latest));
        state::SavedWindow { progress, is_whole, places: places.collect() }
    }
}
