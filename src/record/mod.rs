//! Accounting records: their fields, encodings and layouts. Knows nothing of policies.

pub mod comp;
mod field;
mod layout;
mod name;
mod oddity;
mod plain;
mod slot;

pub use field::{Field, PID_LIMIT};
pub use layout::{Family, Layout, MAX_LEN, MIN_LEN};
pub use name::Name;
pub use oddity::{Oddities, inspect};
pub use plain::count_plain;
pub use slot::{Codec, Slot};
