//! Decides which records leave enumerate's window, and when. It looks only at their times: the
//! enumerator holds the records, in numbered places.

use std::collections::VecDeque;
use std::time::Instant;

use super::sorted_times::{NO_PLACE, SortedTimes};
use crate::method::enumerate::Enumeration;
use crate::method::shuffle::Shuffle;
use crate::plan::read_times;
use crate::record::Run;
use crate::state;
use crate::stream::block::{Block, LONGEST_INTERVAL};

/// What one block does to the window.
#[derive(Default)]
pub struct Moves {
    /// The place that each of its records takes. One with [`NO_PLACE`] goes straight on.
    pub places: Vec<u32>,
    /// How many of the first places were empty. From each of the others a record leaves.
    pub filling: usize,
    /// The places whose records leave after that, with none to replace them.
    pub emptied: Vec<u32>,
    pub to_save: Option<ToSave>,
}

/// What a state must learn of the window after a block's moves.
#[derive(Debug, PartialEq)]
pub struct ToSave {
    /// Whether these are all the places in use, and not just those that have changed.
    pub is_whole: bool,
    /// Each with its [`order`](state::Held::order), unless it is empty.
    pub places: Vec<(u32, Option<u64>)>,
}

enum Order {
    Sorted(SortedTimes),
    /// With how many records are held, which lie in the first places.
    Shuffled(Box<Shuffle>, usize),
}

pub struct MovePlanner {
    settings: Enumeration,
    order: Order,
    /// The times of the latest block's records, if they are sorted.
    times: Vec<i64>,
    /// How many records have come in this run, those from the state included.
    arrived: u64,
    /// For `max_delay`: when blocks came, and the latest time in each.
    arrivals: VecDeque<(Instant, i64)>,
    /// With a state: when the window was last saved, and whether it has changed since.
    last_saved: Option<Instant>,
    has_changed: bool,
    /// Whether the state has every move so far, so that a block's own are enough to update it.
    is_state_current: bool,
    /// See [`state::RestoredWindow::is_repeat`].
    is_repeat: bool,
}

impl MovePlanner {
    /// With `saved` it goes on from there.
    pub fn new(
        settings: Enumeration,
        secret: &[u8; 32],
        saved: Option<&state::RestoredWindow>,
    ) -> Self {
        let count = saved.and_then(|window| window.progress).map_or(0, |(count, _)| count);
        let held = saved.map_or(&[][..], |window| &window.held);
        let order = if settings.shuffle {
            Order::Shuffled(Box::new(Shuffle::new(secret, count)), held.len())
        } else {
            let mut window = SortedTimes::new();
            for record in held {
                window.push(record.layout.time(&record.bytes) as i64);
            }
            Order::Sorted(window)
        };
        MovePlanner {
            settings,
            order,
            times: Vec::new(),
            arrived: held.len() as u64,
            arrivals: VecDeque::new(),
            last_saved: saved.map(|_| Instant::now()),
            has_changed: false,
            is_state_current: false,
            is_repeat: saved.is_some_and(|window| window.is_repeat),
        }
    }

    fn len(&self) -> usize {
        match &self.order {
            Order::Sorted(window) => window.len(),
            Order::Shuffled(_, len) => *len,
        }
    }

    pub fn plan(&mut self, block: &mut Block) -> Moves {
        if let Order::Sorted(_) = self.order {
            self.times.clear();
            for (layout, records) in Run::split(&block.runs, block.records()) {
                read_times(layout, records, &mut self.times);
            }
        }
        let mut moves = self.take_in(block.runs.iter().map(|run| run.count).sum());
        let overdue = block.is_live.then(|| self.overdue()).flatten();
        // A repeat must give the same bytes as the run that was killed, or they would seem lost. So
        // if a signal cuts it short, the window stays in the state for the next run.
        let is_cut_short = block.progress.position.is_some() && !block.progress.is_caught_up;
        let is_end = block.is_last && !(self.is_repeat && is_cut_short);
        if let Some(due) = if is_end { Some(i64::MAX) } else { overdue } {
            moves.emptied = self.release_until(due);
        }
        self.has_changed |= !moves.places.is_empty() || !moves.emptied.is_empty();
        if !self.should_save(block) {
            self.is_state_current = false;
        } else if self.has_changed {
            let is_whole = !self.is_state_current || self.len() == 0;
            let places = if is_whole { self.all_places() } else { self.changed_places(&moves) };
            moves.to_save = Some(ToSave { is_whole, places });
            self.last_saved = Some(Instant::now());
            self.has_changed = false;
            self.is_state_current = true;
        }
        block.progress.is_window_behind = self.last_saved.is_some() && self.has_changed;
        self.arrived += moves.places.len() as u64;
        moves
    }

    /// Lets `count` records into the window. Once it is full, the earliest record leaves for each new one, or else one
    /// at random.
    fn take_in(&mut self, count: usize) -> Moves {
        let filling = self.settings.window.saturating_sub(self.len()).min(count);
        let mut places = vec![NO_PLACE; count];
        let (empty, taken) = places.split_at_mut(filling);
        match &mut self.order {
            Order::Sorted(window) => {
                for (place, &time) in empty.iter_mut().zip(&self.times) {
                    *place = window.push(time) as u32;
                }
                window.exchange(&self.times[filling..], taken);
            }
            Order::Shuffled(shuffle, len) => {
                empty.fill_with(|| std::mem::replace(len, *len + 1) as u32);
                taken.fill_with(|| shuffle.below(self.settings.window) as u32);
            }
        }
        Moves { places, filling, ..Moves::default() }
    }

    /// Notes what has just come, and returns the latest time that has waited too long.
    fn overdue(&mut self) -> Option<i64> {
        let delay = self.settings.max_delay?;
        let now = Instant::now();
        let latest = match &self.order {
            // Nobody knows how long a shuffled record has waited, so all go out together.
            Order::Shuffled(_, len) => (*len > 0).then_some(i64::MAX),
            // Records that were there before the input became live count as having just come.
            Order::Sorted(window) if self.arrivals.is_empty() => window.latest(),
            Order::Sorted(_) => self.times.iter().copied().max(),
        };
        // An earlier arrival with a time as late will release these records sooner anyway.
        let newest = self.arrivals.back().map(|&(_, time)| time);
        self.arrivals.extend(latest.filter(|_| latest > newest).map(|time| (now, time)));
        let expired = self.arrivals.iter().take_while(|(came, _)| now - *came >= delay).count();
        self.arrivals.drain(..expired).next_back().map(|(_, time)| time)
    }

    /// Empties the places of the records up to the time `due`, or of all if they are shuffled.
    fn release_until(&mut self, due: i64) -> Vec<u32> {
        match &mut self.order {
            Order::Sorted(window) => {
                let next = || if window.earliest()? <= due { window.pop() } else { None };
                std::iter::from_fn(next).map(|place| place as u32).collect()
            }
            Order::Shuffled(shuffle, len) => {
                let mut places = Vec::from_iter(0..std::mem::take(len) as u32);
                (1..=places.len())
                    .rev()
                    .map(|left| places.swap_remove(shuffle.below(left)))
                    .collect()
            }
        }
    }

    /// Saving the window costs more than scrubbing does. So while a backlog is read, it is done only
    /// now and then.
    fn should_save(&self, block: &Block) -> bool {
        let is_cheap = self.is_state_current && !block.is_large;
        let is_pause = block.is_last || block.has_failed || block.progress.is_caught_up;
        self.last_saved
            .is_some_and(|saved_at| is_cheap || is_pause || saved_at.elapsed() >= LONGEST_INTERVAL)
    }

    fn all_places(&self) -> Vec<(u32, Option<u64>)> {
        let places = match &self.order {
            Order::Sorted(window) => window.places(),
            Order::Shuffled(_, len) => (0..*len as u32).collect(),
        };
        places.into_iter().zip((0..).map(Some)).collect()
    }

    /// A state restores sorted records in the order of their arrival, and shuffled ones by place.
    fn changed_places(&self, moves: &Moves) -> Vec<(u32, Option<u64>)> {
        let taken =
            moves.places.iter().zip(self.arrived..).filter(|&(&place, _)| place != NO_PLACE);
        let taken = taken.map(|(&place, arrival)| {
            (place, Some(if self.settings.shuffle { place.into() } else { arrival }))
        });
        taken.chain(moves.emptied.iter().map(|&place| (place, None))).collect()
    }
}

/// The indices of records that start at these `times`, in the order in which they would go out.
pub fn output_order(times: Vec<i64>, settings: Enumeration, secret: &[u8; 32]) -> Vec<u32> {
    let count = times.len();
    let window = if settings.is_whole { count } else { settings.window };
    let mut planner =
        MovePlanner { times, ..MovePlanner::new(Enumeration { window, ..settings }, secret, None) };
    let moves = planner.take_in(count);
    let mut held = vec![None; moves.filling];
    let mut order = Vec::with_capacity(count);
    for (index, place) in (0..).zip(moves.places) {
        order.extend(match place {
            NO_PLACE => Some(index),
            _ => held[place as usize].replace(index),
        });
    }
    order.extend(
        planner.release_until(i64::MAX).into_iter().filter_map(|place| held[place as usize]),
    );
    order
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::frame::Span;
    use crate::plan::retime;
    use crate::record::Layout;
    use crate::stream::block::Progress;

    const THREE: Enumeration = Enumeration {
        window: 3,
        is_whole: false,
        start: 0,
        step: 1,
        max_delay: None,
        shuffle: false,
    };

    struct Planned {
        moves: Moves,
        progress: Progress,
    }

    /// What the planner makes of a block of records with these times.
    fn planned(planner: &mut MovePlanner, times: &[i64], prepare: fn(&mut Block)) -> Planned {
        let layout = Layout::named("linux-v3-le")[0];
        let mut block = Block::new().unwrap();
        let bytes = 0..times.len() * layout.len();
        let mut times = times.iter();
        retime(layout, &mut block.refill(&[])[bytes.clone()], |_| *times.next().unwrap());
        block.gather(&[Span { layout, bytes }]);
        prepare(&mut block);
        Planned { moves: planner.plan(&mut block), progress: block.progress }
    }

    #[test]
    fn the_window_fills_then_lets_the_earliest_out_and_empties_at_the_end() {
        let mut planner = MovePlanner::new(THREE, &[0; 32], None);
        let mut moves = |times, prepare| {
            let Moves { places, filling, emptied, to_save } =
                planned(&mut planner, times, prepare).moves;
            assert!(to_save.is_none());
            (places, filling, emptied)
        };
        assert_eq!(moves(&[30, 10], |_| {}), (vec![0, 1], 2, vec![]));
        assert_eq!(moves(&[20, 40, 5], |_| {}), (vec![2, 1, NO_PLACE], 1, vec![]));
        assert_eq!(moves(&[30], |block| block.is_last = true), (vec![2], 0, vec![0, 2, 1]));
    }

    #[test]
    fn the_output_order_is_as_sorted_as_the_window_allows() {
        let order = |window| {
            output_order(vec![30, 10, 20, 40, 5], Enumeration { window, ..THREE }, &[0; 32])
        };
        assert_eq!(order(0), [0, 1, 2, 3, 4]);
        assert_eq!(order(3), [1, 4, 2, 0, 3]);
        assert_eq!(order(9), [4, 1, 2, 0, 3]);
    }

    #[test]
    fn only_a_live_input_releases_what_has_waited_too_long() {
        let settings = Enumeration { max_delay: Some(Duration::ZERO), ..THREE };
        let mut planner = MovePlanner::new(settings, &[0; 32], None);
        assert_eq!(planned(&mut planner, &[30, 10], |_| {}).moves.emptied, [0; 0]);
        assert_eq!(planned(&mut planner, &[], |block| block.is_live = true).moves.emptied, [1, 0]);
    }

    #[test]
    fn a_state_gets_the_whole_window_at_a_pause_and_from_then_on_just_the_changes() {
        let mut planner =
            MovePlanner::new(THREE, &[0; 32], Some(&state::RestoredWindow::default()));
        let pause: fn(&mut Block) = |block| block.progress.is_caught_up = true;
        let mut to_save = |times, prepare| planned(&mut planner, times, prepare).moves.to_save;
        let places = vec![(1, Some(0)), (2, Some(1)), (0, Some(2))];
        assert_eq!(to_save(&[30, 10, 20], pause), Some(ToSave { is_whole: true, places }));
        assert_eq!(to_save(&[], pause), None);
        let places = vec![(1, Some(4))];
        assert_eq!(to_save(&[5, 40], |_| {}), Some(ToSave { is_whole: false, places }));

        // After a large block the state is behind, and changes alone would not mend that.
        // The date keeps a slow run of this test from saving because time has passed.
        planner.last_saved = Some(Instant::now() + 100 * LONGEST_INTERVAL);
        for times in [&[50; 4000][..], &[60]] {
            let block = planned(&mut planner, times, |_| {});
            assert!(block.progress.is_window_behind && block.moves.to_save.is_none());
        }
        let block = planned(&mut planner, &[], pause);
        assert!(!block.progress.is_window_behind);
        assert!(block.moves.to_save.is_some_and(|saved| saved.is_whole && saved.places.len() == 3));
    }
}
