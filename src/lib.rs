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
//! The manual pages describe the policy language and the formats. Following a live log, saved
//! state and audits belong to the `scrub-pa` program.
//!
//! # Two rules
//!
//! 1. **Nothing leaves unscrubbed.** Each output byte is a known field after its method, or a
//!    constant. Bytes that are not a whole, recognised record are never written.
//! 2. **Nothing is lost silently.** Each whole record comes out once. Whatever is dropped is
//!    counted in the [`Summary`].
//!
//! # Architecture
//!
//! ```text
//! reader (1)  ->  workers (N)  ->  sequencer (1)   ->  writer (1)
//! reads and       stateless        reorder window,     output,
//! frames a block  methods          random tables       checkpoints
//! ```
//!
//! Each of N threads owns one block and carries it through all four stages, so the bytes stay
//! in one core's cache. What travels between threads is the serial stages themselves: each
//! goes round a ring of bounded channels, and a thread waits its turn for it. As all rings run
//! the same way, blocks keep their order without being sorted, and memory is N blocks.
//!
//! The reader passes on whatever whole records one read gave it, and never waits for a block
//! to fill. So the same path serves a huge file and one record a minute, and the output depends
//! neither on N nor on how the input was cut into reads.
//!
//! | Module | Job |
//! |---|---|
//! | `record` | fields, encodings, one description for each layout |
//! | `method` | each method, as a function of a value |
//! | `key` | everything that is derived from the key |
//! | `policy` | reading and checking policies; presets; what each field offers |
//! | `plan` | a policy compiled into caches and tables for the hot loops |
//! | `frame` | finding the true records among damaged bytes |
//! | `source` | files, decompression, following and rotation |
//! | `stream` | the stages above |
//! | `state` | what one run saves for the next |
//! | `report` | text output, the summary, check and audit |
//! | `cli` | options, terminals, output files and exit statuses |

mod cli;
mod encoding;
mod error;
mod frame;
mod key;
mod method;
mod plan;
mod policy;
mod record;
mod report;
mod scrubber;
mod source;
mod state;
mod stream;

#[doc(hidden)]
pub use cli::main;
pub use error::Error;
pub use key::Key;
pub use policy::Policy;
pub use report::summary::Summary;
pub use scrubber::Scrubber;
