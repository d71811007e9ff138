//! Anonymizes Unix process accounting logs (`pacct`) field by field, under a policy.
//!
//! The output is in the layout of the input, so `lastcomm`, `sa` and `dump-acct` still read it.
//!
//! ```
//! use scrub_pa::{Policy, Scrubber};
//!
//! let log = std::fs::File::open("tests/data/v3.pacct")?;
//! let mut scrubbed = Vec::new();
//! let summary = Scrubber::new(&Policy::preset("standard")?, None)?.scrub(log, &mut scrubbed)?;
//! assert!(summary.is_complete());
//! assert_eq!(summary.records_out(), 2056);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Several inputs can share one mapping, so that a user has the same pseudonym in all of them:
//!
//! ```
//! use scrub_pa::{Format, Policy, Scrubber, Selection};
//!
//! let log = std::fs::read("tests/data/v3.pacct")?;
//! let (monday, tuesday) = (&log[..], &log[..log.len() - 10]);
//! let mut rows = Vec::new();
//! let summary = Scrubber::new(&Policy::preset("standard")?, None)?
//!     .select(Selection::default().not_user("0")?)
//!     .format(Format::Jsonl)
//!     .on_damage(|damage| eprintln!("{damage}"))
//!     .scrub_all([monday, tuesday], &mut rows)?;
//! assert_eq!(summary.damaged_spans(), 1);
//! let (first, second) = rows.split_at(rows.len() / 2);
//! assert_eq!(first, second);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The manual pages describe the policy language and the formats. Following a live log, saved
//! state, batches and audits belong to the `scrub-pa` program. That is the default feature `cli`;
//! without it the library needs none of the terminal's crates.
//!
//! # Four rules
//!
//! 1. **Nothing leaves unscrubbed.** Each output byte is a known field after its method, or a
//!    constant. Bytes that are not a whole, recognised record are never written.
//! 2. **Nothing is lost silently.** Each record of an undamaged log comes out once. Whatever is
//!    dropped is counted in the [`Summary`].
//! 3. **Doubt is reported, not guessed away.** A record next to damage may be dropped with it.
//!    A layout that the bytes leave open is an error, or counts in [`Summary::doubts`].
//! 4. **The default is right.** What is known to give a wrong result, a loss or a leak is prevented
//!    or refused, or makes [`Summary::is_complete`] false. A warning is for what may well be meant.
//!
//! # Architecture
//!
//! ```text
//! reader (1)  ->  workers (N)  ->  sequencer (1)        ->  writer (1)
//! reads and       selection and    the records' order,      output and
//! frames a block  stateless rules  then random tables       checkpoints
//! ```
//!
//! Each of N threads owns one block and carries it through all four stages, so the bytes stay
//! in one core's cache. What travels between threads is the serial stages themselves: each
//! goes round a ring of bounded channels, and a thread waits its turn for it. As all rings run
//! the same way, blocks keep their order without being sorted, and memory is N blocks.
//!
//! The reader passes on whatever whole records one read gave it, and never waits for a block
//! to fill. So the same path serves a huge file and one record a minute, and the output depends
//! neither on N nor, for an undamaged log, on how the input was cut into reads.
//!
//! Two things depart from this. To shuffle a whole input, as the preset `public` does, the
//! sequencer keeps the scrubbed records in a temporary file, and gives them all out at the end.
//! Likewise, under `crowd` it counts them in memory, and writes nothing before the end.
//!
//! Each module imports only from those above it in this table.
//!
//! | Module | Job |
//! |---|---|
//! | `processor` | vector instructions and prefetching, in safe code |
//! | `record` | fields and encodings; one file for each family of layouts |
//! | `method` | one file for each method: its parameters and its function of a value |
//! | `policy` | reading and checking policies; presets |
//! | `plan` | a policy, compiled for the hot loops; the random tables |
//! | `select` | choosing records by user, command, pid or time |
//! | `frame` | which bytes are records |
//! | `source` | where bytes come from, with the folders `files`, `tar`, `archive`, `follow` and `stored` |
//! | `render` | records as text, CSV and JSON |
//! | `sink` | standard output, files and commands |
//! | `tree` | processes under their parents |
//! | `state` | what one run saves for the next, as plain data |
//! | `stream` | the stages above; `stream/reorder` sorts, shuffles and counts crowds |
//! | `report` | the summary, check and reveal |
//! | `batch` | sending and receiving batches; `batch/warehouse` reads them for `verify` and `show` |
//! | `audit` | attacks on what a policy makes of a log |
//! | `scrubber` | the one place that assembles a run |
//! | `cli` | options, the terminal, signals and exit statuses |
//!
//! All of them may use the small helpers `encoding`, `error`, `key`, `paths` and `words`.
//!
//! # Where a new thing goes
//!
//! - **A method:** a file in `method` that reads its parameters, a `Kind` in `method/mod.rs`, and a row
//!   in `method/offers.rs`. If it depends only on the value, it returns an `Action::Number` or an
//!   `Action::Name`, and `plan` needs no change.
//! - **A layout:** a file in `record/layout` that describes a `Family`, which goes at the end of
//!   `FAMILIES`. Framing, scrubbing and rendering follow from that.
//! - **An input:** a new kind of compression is a `Compression` in `frame/sniff.rs` and a `Decompressor`
//!   in `source/archive`. Anything else implements `source::Source`, and `cli/scrub.rs` opens it.
//! - **An output format:** a `Format` in `render/mod.rs`, its cells in `render/renderer.rs`, and its name
//!   in `To` in `cli/args`. A new place to write to implements `sink::Sink`.

// Without the program, the parts that only it calls are compiled and then left out by the linker.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod audit;
#[cfg(feature = "cli")]
mod batch;
#[cfg(feature = "cli")]
mod cli;
mod encoding;
mod error;
mod frame;
mod key;
mod method;
mod paths;
mod plan;
mod policy;
mod processor;
mod record;
mod render;
mod report;
mod scrubber;
mod select;
mod sink;
mod source;
mod state;
mod stream;
mod tree;
mod words;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main;
pub use error::{Error, Kind as ErrorKind};
pub use key::Key;
pub use policy::Policy;
pub use render::Format;
pub use report::summary::Summary;
pub use scrubber::{Damage, Scrubber};
pub use select::Selection;
