//! What one run leaves for the next, as plain data. scrub-pa-formats(5) gives the file's format.

mod change;
mod file;
mod format;
mod format1;
mod wire;

use foldhash::HashMap;

pub use change::{Change, RunSettings};
pub use file::{StateFile, read};

use crate::plan::{Drawn, Secrets};
use crate::record::{Layout, MAX_LEN, padded};
use crate::sink::OutputMark;
use crate::source::position::Position;

/// A whole state, or an update of one: then `drawn` and `window` hold only what is new.
pub struct State {
    pub head: Head,
    pub position: Option<Position>,
    /// How far a failed delivery got, if that is known.
    pub shown: Option<Position>,
    pub drawn: Drawn,
    pub window: SavedWindow,
}

#[derive(Clone)]
pub struct Head {
    pub policy_hash: [u8; 32],
    /// A hash of each field's rule, with the key if it uses that. Format 1 has none.
    pub rule_hashes: Vec<u64>,
    /// Empty if the policy uses no key.
    pub key_fingerprint: Vec<u8>,
    pub secrets: Secrets,
    /// Names the stream of output that this state continues. Not a secret.
    pub stream: u64,
    /// How many bytes `--pipe-to` commands have accepted, or how many batches have been made.
    pub piped: u64,
    /// The digest of the last batch's summary, until the far end has confirmed that batch.
    pub waiting_batch: Option<blake3::Hash>,
    /// Whether no record after the position can have gone out.
    pub is_clean: bool,
    pub output: Option<OutputMark>,
    /// The first bytes of the latest output files.
    pub output_starts: Vec<Vec<u8>>,
}

/// The records that enumerate holds back, or a change to them.
#[derive(Default)]
pub struct SavedWindow {
    /// How many records have gone out, and the latest true time among them.
    pub progress: Option<(u64, i64)>,
    /// Whether all places that are not listed are empty.
    pub is_whole: bool,
    pub places: HashMap<u32, Option<Held>>,
}

#[derive(Clone, Copy)]
pub struct Held {
    /// Holding the records again in this order rebuilds the window.
    pub order: u64,
    pub layout: Layout,
    pub bytes: [u8; MAX_LEN],
}

/// A [`SavedWindow`], ready for a run to go on from.
#[derive(Default)]
pub struct RestoredWindow {
    /// As in [`SavedWindow::progress`].
    pub progress: Option<(u64, i64)>,
    /// These take the first places, in this order.
    pub held: Vec<Held>,
    /// Whether the last run did not finish, so that this one writes some of its records again.
    pub is_repeat: bool,
}

impl State {
    /// An update that leaves the position and the window as they are.
    pub fn update_with(&self, drawn: Drawn) -> State {
        State {
            head: self.head.clone(),
            position: None,
            shown: self.shown.clone(),
            drawn,
            window: SavedWindow::default(),
        }
    }
}

impl Head {
    pub fn stream_name(&self) -> String {
        format!("{:016x}", self.stream)
    }
}

impl SavedWindow {
    /// See [`RestoredWindow::is_repeat`].
    pub fn restore(self, is_repeat: bool) -> RestoredWindow {
        RestoredWindow { progress: self.progress, held: self.held(), is_repeat }
    }

    pub fn absorb(&mut self, later: SavedWindow) {
        if later.is_whole {
            self.places.clear();
        }
        self.progress = later.progress.or(self.progress);
        self.is_whole |= later.is_whole;
        for (place, held) in later.places {
            match held {
                None if self.is_whole => self.places.remove(&place),
                held => self.places.insert(place, held),
            };
        }
    }

    pub fn held(&self) -> Vec<Held> {
        let mut held: Vec<Held> = self.places.values().flatten().copied().collect();
        held.sort_by_key(|held| held.order);
        held
    }
}

impl Held {
    fn new(order: u64, layout: Layout, record: &[u8]) -> Held {
        Held { order, layout, bytes: padded(record) }
    }
}
