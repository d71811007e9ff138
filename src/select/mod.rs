//! Choosing records by their true values, before any method.

mod selection;
mod selector;
mod time;

pub use selection::Selection;
pub use selection::{Side, terminal};
pub use selector::{Matches, Selector};
pub use time::parse_time;
