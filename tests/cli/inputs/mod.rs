//! Files, directories, tars and selections: the first half of scrub-pa(1).

mod collected;
mod counted_once;
mod directories;
mod missing;
mod selection;
