//! The options, as they were given.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum, ValueHint};

use crate::frame::Rules;
use crate::method::{commands, offers, params};
use crate::paths;
use crate::policy::presets;
use crate::record::Field;
use crate::render::Format;
use crate::scrubber::layouts_named;
use crate::stream::{MOST_THREADS, default_threads};

pub const EXAMPLES: &str = "\
Examples:
  scrub-pa --to text pacct                    look at the scrubbed log
  cat pacct | scrub-pa -p policy | lastcomm -f -
  scrub-pa audit --preset standard pacct      measure what would still leak
  scrub-pa --to batch pacct | ssh warehouse scrub-pa receive /srv/pacct";

/// Anonymize process accounting (pacct) logs, field by field
#[derive(Parser)]
#[command(name = "scrub-pa", version, max_term_width = 80)]
#[command(args_conflicts_with_subcommands = true, disable_help_subcommand = true)]
#[command(after_help = closing_help())]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub scrub: ScrubArgs,
}

#[derive(Subcommand)]
pub enum Command {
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

#[derive(Args, Clone)]
#[command(next_help_heading = "Policy")]
pub struct PolicyArgs {
    /// Read the policy from a TOML file
    #[arg(short, long, value_name = "FILE", conflicts_with = "preset")]
    pub policy: Option<PathBuf>,
    /// Use a built-in policy: standard (the default), research, fleet, incident, billing, strict, public, crowd or none
    #[arg(long, value_name = "NAME", ignore_case = true, hide_possible_values = true)]
    #[arg(value_parser = presets::ALL.each_ref().map(|preset| preset.name))]
    pub preset: Option<String>,
    /// Override one field's method; repeatable
    #[arg(short, long, value_name = "FIELD[=METHOD]")]
    pub set: Vec<String>,
    /// Read the key from FILE, not from $SCRUB_PA_KEY or the terminal
    #[arg(short, long, value_name = "FILE")]
    pub key_file: Option<PathBuf>,
    /// Take user names from this passwd file, not from this host
    #[arg(long, value_name = "FILE")]
    pub passwd: Option<PathBuf>,
    /// Take group names from this group file, not from this host
    #[arg(long, value_name = "FILE")]
    pub group_file: Option<PathBuf>,
    /// For crowd and the audit: the users who are people, written as for --user
    #[arg(long, value_name = "LIST")]
    pub people: Vec<String>,
}

impl PolicyArgs {
    /// Whether any of them says which policy is meant.
    pub fn is_given(&self) -> bool {
        self.policy.is_some() || self.preset.is_some() || !self.set.is_empty()
    }

    /// What a report calls the policy.
    pub fn name(&self) -> String {
        let preset = self.preset.as_deref().unwrap_or(presets::DEFAULT).to_lowercase();
        let base = self.policy.as_ref().map_or(preset, |path| path.display().to_string());
        self.set.iter().fold(base, |name, rule| format!("{name} --set {rule}"))
    }

    /// The files that they name, each with what it is.
    pub fn files(&self) -> [(&'static str, &Option<PathBuf>); 4] {
        [
            ("the policy", &self.policy),
            ("the key file", &self.key_file),
            ("the passwd file", &self.passwd),
            ("the group file", &self.group_file),
        ]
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
#[command(next_help_heading = "Selection (each is repeatable)")]
pub struct SelectionArgs {
    /// Only these users: names, numbers and ranges, as in alice,1000-59999
    #[arg(long, value_name = "LIST")]
    pub user: Vec<String>,
    /// Not these users
    #[arg(long, value_name = "LIST")]
    pub not_user: Vec<String>,
    /// Only these groups, written as for --user
    #[arg(long, value_name = "LIST")]
    pub group: Vec<String>,
    /// Not these groups
    #[arg(long, value_name = "LIST")]
    pub not_group: Vec<String>,
    /// Only these terminals, as in pts/3,none
    #[arg(long, value_name = "LIST")]
    pub tty: Vec<String>,
    /// Not these terminals
    #[arg(long, value_name = "LIST")]
    pub not_tty: Vec<String>,
    /// Only these pids: numbers and ranges, as in 812,900-999
    #[arg(long, value_name = "LIST")]
    pub pid: Vec<String>,
    /// Only these commands: names and patterns, as in sshd,kworker*
    #[arg(long, value_name = "LIST")]
    pub command: Vec<String>,
    /// Not these commands
    #[arg(long, value_name = "LIST")]
    pub not_command: Vec<String>,
    /// Only what started then or later: 2026-12-15 9:00, yesterday, -7d
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub since: Vec<String>,
    /// Only what started before this time
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub until: Vec<String>,
    /// Let --since and --until look at when a process ended
    #[arg(long)]
    pub by_end: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct ReadingArgs {
    /// Read the logs in a directory's subdirectories too
    #[arg(short, long)]
    pub recursive: bool,
    /// Read the input as this layout, such as macos or illumos-be
    #[arg(long, value_name = "NAME")]
    pub layout: Option<String>,
    /// Clock ticks in a second, for illumos, and for linux-v0 if not 100
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    pub ticks: Option<u32>,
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
pub struct CareArgs {
    /// Stop at the first damage instead of skipping it
    #[arg(long)]
    pub strict: bool,
    /// For repairs: also write doubtful records, which may hold unscrubbed bytes
    #[arg(long, conflicts_with = "strict")]
    pub salvage: bool,
    /// Use N threads [default: one for each core, up to 4]
    #[arg(short = 'j', long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MOST_THREADS as i64))]
    threads: Option<u16>,
}

impl ReadingArgs {
    pub fn rules(&self) -> crate::error::Result<Rules> {
        let layouts = self.layout.as_deref().map(layouts_named).transpose()?.unwrap_or_default();
        Ok(Rules { layouts, ..Rules::default() })
    }
}

impl CareArgs {
    pub fn rules(&self, reading: &ReadingArgs) -> crate::error::Result<Rules> {
        Ok(Rules { strict: self.strict, salvage: self.salvage, ..reading.rules()? })
    }

    pub fn threads(&self) -> usize {
        self.threads.map_or_else(default_threads, usize::from)
    }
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
        let parsed = Cli::try_parse_from(&words);
        let first_file =
            parsed.as_ref().ok().map(|cli| cli.scrub.files.first().map(|it| it.as_os_str()));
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

fn closing_help() -> String {
    let mut rows: Vec<(Vec<&str>, String)> = Vec::new();
    for field in Field::ALL {
        let further = offers::of(field)
            .filter(|it| it.needs.is_some())
            .map(|it| format!(" {}*", it.kind.name()));
        let methods = offers::methods(field).join(" ") + &further.collect::<String>();
        match rows.iter_mut().find(|(_, same)| *same == methods) {
            Some((fields, _)) => fields.push(field.name()),
            None => rows.push((vec![field.name()], methods)),
        }
    }
    let rows: String = rows
        .iter()
        .map(|(fields, methods)| format!("  {}\n      {methods}\n", fields.join(" ")))
        .collect();
    format!(
        "Fields and their methods (the first is the default; * needs a parameter):\n{rows}\n{EXAMPLES}\n\n\
         Exit status: 0 all input was written; 1 something was lost or repeated; 2 failed.\n\
         Start with scrub-pa-recipes(7). The reference is scrub-pa(1), scrub-pa-policy(5),\n\
         scrub-pa-formats(5) and scrub-pa-privacy(7)."
    )
}
