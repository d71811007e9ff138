//! Accounting records: their fields, encodings and layouts. Knows nothing of policies.

pub mod comp;
mod field;
mod flaws;
mod layout;
mod name;
mod run;
mod slot;
mod ticks;

pub use field::{Field, PID_LIMIT};
pub use flaws::{Flaws, is_close, is_leap};
pub use layout::{COMMON_LEN, Layout, MAX_LEN, SHORTEST_LEN, padded};
pub use name::{Escaped, Name, unescape};
pub use run::Run;
pub use slot::{Codec, Slot};
pub use ticks::Ticks;
