//! The options, as they were given.

pub mod help;
mod shared;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum, ValueHint};

use crate::method::{commands, params};
use crate::paths;
use crate::policy::presets;
use crate::render::Format;
pub use shared::{CareArgs, PolicyArgs, ReadingArgs, SelectionArgs};

/// Anonymize process accounting (pacct) logs, field by field
#[derive(Parser)]
#[command(name = "scrub-pa", version, max_term_width = 80)]
#[command(args_conflicts_with_subcommands = true, disable_help_subcommand = true)]
#[command(after_help = help::closing())]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Task>,
    #[command(flatten)]
    pub scrub: ScrubArgs,
}

#[derive(Subcommand)]
pub enum Task {
    /// Make a key for keyed, permute and the keyed shift
    Keygen {
        /// Write it to a new file that only you can read
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Check a policy and say what it does to each field
    Check {
        /// The policy file, as with --policy
        #[arg(value_name = "FILE", conflicts_with_all = ["policy", "preset"])]
        file: Option<PathBuf>,
        #[command(flatten)]
        policy: PolicyArgs,
    },
    /// Measure what a policy still leaks from a log
    Audit(AuditArgs),
    /// Store the batch on standard input in a directory
    Receive {
        #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
        directory: PathBuf,
    },
    /// Check that logs are whole, and that no batch is missing
    Verify(VerifyArgs),
    /// Print logs as they are, without scrubbing them again
    Show(ShowArgs),
    /// Print the originals of scrubbed values
    Reveal(RevealArgs),
    /// Print what true values become when they are scrubbed
    Pseudonym(QuestionArgs),
    /// List the built-in policies, or print one to start from
    Presets {
        /// The preset, or the built-in list of commands, to print
        #[arg(value_parser = printable(), ignore_case = true)]
        name: Option<String>,
    },
    /// Write the man pages or a shell's completions
    Generate {
        what: Generated,
        /// Write files into this directory; for man, all the pages
        #[arg(short, long, value_name = "DIR", value_hint = ValueHint::DirPath)]
        output: Option<PathBuf>,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Generated {
    Man,
    Bash,
    Zsh,
    Fish,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum To {
    Pacct,
    Text,
    Csv,
    Jsonl,
    Batch,
}

impl To {
    pub fn format(self) -> Format {
        match self {
            To::Pacct | To::Batch => Format::Pacct,
            To::Text => Format::Text,
            To::Csv => Format::Csv,
            To::Jsonl => Format::Jsonl,
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum ShowAs {
    Text,
    Csv,
    Jsonl,
}

impl ShowAs {
    pub fn format(self) -> Format {
        match self {
            ShowAs::Text => Format::Text,
            ShowAs::Csv => Format::Csv,
            ShowAs::Jsonl => Format::Jsonl,
        }
    }
}

fn printable() -> Vec<&'static str> {
    presets::ALL.iter().map(|preset| preset.name).chain(commands::LISTS).collect()
}

fn host_name(text: &str) -> Result<String, &'static str> {
    match text.trim() {
        "" => Err("the name is empty"),
        name if name.contains(char::is_control) => Err("the name holds a control character"),
        name => Ok(name.to_owned()),
    }
}

#[derive(Args)]
pub struct AuditArgs {
    /// Logs, directories or tars; none, or -, is standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Report as JSON
    #[arg(long)]
    pub json: bool,
    /// Audit every preset, and show a row for each
    #[arg(long)]
    pub compare: bool,
    /// Write the policy to FILE, keeping only the names that several people ran
    #[arg(long, value_name = "FILE")]
    pub write_policy: Option<PathBuf>,
    /// How many people must have run a name for it to stay readable [default: 3, or the crowd's size]
    #[arg(long, value_name = "N", requires = "write_policy")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    pub min_users: Option<u16>,
    /// Replace an existing policy file
    #[arg(long, requires = "write_policy")]
    pub force: bool,
    #[command(flatten)]
    pub reading: ReadingArgs,
    #[command(flatten)]
    pub policy: PolicyArgs,
    #[command(flatten)]
    pub selection: SelectionArgs,
}

#[derive(Args)]
#[command(mut_arg("values", |values| values.required(false).required_unless_present("report")))]
pub struct RevealArgs {
    /// Copy this report, with the originals in place of the pseudonyms; - is standard input
    #[arg(long = "in", value_name = "FILE", conflicts_with = "values")]
    pub report: Option<PathBuf>,
    #[command(flatten)]
    pub question: QuestionArgs,
}

#[derive(Args)]
pub struct QuestionArgs {
    /// The field, such as uid, comm or host
    pub field: String,
    /// Its values; - reads them from standard input, one to a line
    #[arg(value_name = "VALUE", required = true, allow_negative_numbers = true)]
    pub values: Vec<String>,
    /// Check the key and the rule against this summary of the run
    #[arg(long, value_name = "FILE", conflicts_with = "map")]
    pub summary: Option<PathBuf>,
    /// The state of the run, for random and a drawn shift
    #[arg(long, value_name = "FILE")]
    pub state: Option<PathBuf>,
    /// Answer from the map that the run wrote
    #[arg(long, value_name = "FILE", conflicts_with = "state")]
    pub map: Option<PathBuf>,
    /// A host's name to try; repeatable
    #[arg(long, value_name = "NAME", value_parser = host_name)]
    pub host: Vec<String>,
    /// The raw log, in which the true value must occur; repeatable
    #[arg(long, value_name = "LOG")]
    pub from: Vec<PathBuf>,
    #[command(flatten)]
    pub reading: ReadingArgs,
    #[command(flatten)]
    pub policy: PolicyArgs,
}

#[derive(Args)]
pub struct VerifyArgs {
    /// Logs, or directories with logs at any depth
    #[arg(value_name = "PATH", required = true)]
    pub paths: Vec<PathBuf>,
    /// The log's summary, if it is not NAME.json beside NAME.pacct
    #[arg(long, value_name = "FILE")]
    pub summary: Option<PathBuf>,
    /// Fail if a host's last batch is older than this, such as 2h
    #[arg(long, value_name = "AGE", value_parser = age)]
    pub max_age: Option<Duration>,
    /// Report as JSON
    #[arg(long)]
    pub json: bool,
}

fn age(text: &str) -> Result<Duration, &'static str> {
    let millis = params::duration(&text.to_lowercase()).filter(|_| !params::may_mean_months(text));
    let age = millis.and_then(|millis| millis.try_into().ok()).map(Duration::from_millis);
    age.ok_or("write a duration such as 90m, 2h or 7d")
}

#[derive(Args)]
pub struct ShowArgs {
    /// Logs, tars, or directories with logs at any depth; none, or -, is standard input
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Print each process under its parent; with a selection, also its relatives
    #[arg(long)]
    pub tree: bool,
    /// Write text (the default), csv or jsonl
    #[arg(long, value_name = "FORMAT", default_value = "text", ignore_case = true)]
    #[arg(hide_default_value = true, hide_possible_values = true)]
    pub to: ShowAs,
    /// Write only these columns
    #[arg(long, value_name = "LIST")]
    pub columns: Vec<String>,
    /// Write to FILE instead of standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Replace an existing output file
    #[arg(long)]
    pub force: bool,
    /// Print nothing but errors and losses on standard error
    #[arg(short, long)]
    pub quiet: bool,
    #[command(flatten)]
    pub care: CareArgs,
    #[command(flatten)]
    pub reading: ReadingArgs,
    #[command(flatten)]
    pub selection: SelectionArgs,
}

#[derive(Args)]
pub struct ScrubArgs {
    /// Logs, directories or tars, compressed or not; none, or -, is standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub care: CareArgs,
    #[command(flatten)]
    pub reading: ReadingArgs,
    #[command(flatten)]
    pub policy: PolicyArgs,
    #[command(flatten)]
    pub selection: SelectionArgs,

    /// Write to FILE instead of standard output
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    pub output: Option<PathBuf>,
    /// Replace an existing output, summary or map file
    #[arg(long, help_heading = "Output")]
    pub force: bool,
    /// Write pacct (the default), text, csv, jsonl, or a batch for `scrub-pa receive`
    #[arg(
        long,
        value_name = "FORMAT",
        default_value = "pacct",
        ignore_case = true,
        help_heading = "Output"
    )]
    #[arg(hide_default_value = true, hide_possible_values = true)]
    pub to: To,
    /// For text, csv and jsonl: write only these columns
    #[arg(long, value_name = "LIST", help_heading = "Output")]
    pub columns: Vec<String>,
    /// Say which host the log is from: adds its pseudonym as a column
    #[arg(long, value_name = "NAME", value_parser = host_name, help_heading = "Output")]
    pub host: Option<String>,
    /// List the inputs and print the summary on standard error
    #[arg(short, long, conflicts_with = "quiet", help_heading = "Output")]
    pub verbose: bool,
    /// Print nothing but errors and losses
    #[arg(short, long, help_heading = "Output")]
    pub quiet: bool,
    /// Write the summary to FILE, as JSON if it ends in .json
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub summary: Option<PathBuf>,
    /// Write the secret map of pseudonyms to FILE, as CSV
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub map: Option<PathBuf>,

    /// Keep reading as the log grows and is rotated
    #[arg(short = 'F', long, help_heading = "Live logs")]
    pub follow: bool,
    /// Go on where the last run with this FILE stopped
    #[arg(long, value_name = "FILE", help_heading = "Live logs")]
    pub state: Option<PathBuf>,
    /// On a state's first run, read the rotated logs too, oldest first
    #[arg(long, help_heading = "Live logs")]
    pub backfill: bool,
    /// Print what the next run with this state would write, and save nothing
    #[arg(long, requires = "state", help_heading = "Live logs")]
    pub dry_run: bool,
    /// Look for rotated files here too; repeatable
    #[arg(long, value_name = "GLOB", help_heading = "Live logs")]
    pub rotated: Vec<String>,
    /// Go on from the state's position under another policy or key
    #[arg(long, requires = "state", help_heading = "Live logs")]
    pub accept_change: bool,
    /// Send the output to a shell command; --state advances only if it exits 0
    #[arg(long, value_name = "COMMAND", conflicts_with_all = ["output", "follow"], help_heading = "Live logs")]
    #[arg(value_hint = ValueHint::CommandString)]
    pub pipe_to: Option<String>,
}

impl Cli {
    /// Also understands `help`, and options before a command, unless a file has that name.
    pub fn from_words(mut words: Vec<OsString>) -> Cli {
        let is_no_file = |word: &OsString| matches!(paths::exists(Path::new(word)), Ok(false));
        if words.get(1).is_some_and(|word| word == "help" && is_no_file(word)) {
            words.remove(1);
            words.push("--help".into());
        }
        let mut parser = Cli::command();
        if words.iter().any(|word| word == "-h") {
            parser = parser.override_help(help::short());
        }
        let parsed =
            parser.try_get_matches_from(&words).and_then(|matches| Cli::from_arg_matches(&matches));
        let first_file =
            parsed.as_ref().ok().map(|cli| cli.scrub.files.first().map(|file| file.as_os_str()));
        let is_command = |word: &OsString| {
            Cli::command().find_subcommand(word).is_some()
                && is_no_file(word)
                && first_file.is_none_or(|file| file == Some(word))
        };
        let starts_with_option =
            words.get(1).is_some_and(|word| word.as_encoded_bytes().starts_with(b"-"));
        match words.iter().skip(1).position(is_command).filter(|_| starts_with_option) {
            Some(index) => {
                words[1..index + 2].rotate_right(1);
                Cli::parse_from(words)
            }
            None => parsed.unwrap_or_else(|error| error.exit()),
        }
    }
}
