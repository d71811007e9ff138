//! The groups of options that several commands take.

use std::path::PathBuf;

use clap::Args;

use crate::error::Result;
use crate::frame::Rules;
use crate::policy::presets;
use crate::scrubber::layouts_named;
use crate::stream::{MOST_THREADS, default_threads};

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
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub passwd: Option<PathBuf>,
    /// Take group names from this group file, not from this host
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub group_file: Option<PathBuf>,
    /// For crowd and the audit: the users who are people, written as for --user
    #[arg(long, value_name = "LIST", hide_short_help = true)]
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

#[derive(Args)]
#[command(next_help_heading = "Selection (each is repeatable)")]
pub struct SelectionArgs {
    /// Only these users: names, numbers and ranges, as in alice,1000-59999
    #[arg(long, value_name = "LIST")]
    pub user: Vec<String>,
    /// Not these users
    #[arg(long, value_name = "LIST", hide_short_help = true)]
    pub not_user: Vec<String>,
    /// Only these groups, written as for --user
    #[arg(long, value_name = "LIST", hide_short_help = true)]
    pub group: Vec<String>,
    /// Not these groups
    #[arg(long, value_name = "LIST", hide_short_help = true)]
    pub not_group: Vec<String>,
    /// Only these terminals, as in pts/3,none
    #[arg(long, value_name = "LIST", hide_short_help = true)]
    pub tty: Vec<String>,
    /// Not these terminals
    #[arg(long, value_name = "LIST", hide_short_help = true)]
    pub not_tty: Vec<String>,
    /// Only these pids: numbers and ranges, as in 812,900-999
    #[arg(long, value_name = "LIST")]
    pub pid: Vec<String>,
    /// Only these commands: names and patterns, as in sshd,kworker*
    #[arg(long, value_name = "LIST")]
    pub command: Vec<String>,
    /// Not these commands
    #[arg(long, value_name = "LIST", hide_short_help = true)]
    pub not_command: Vec<String>,
    /// Only what started then or later: 2026-12-15 9:00, yesterday, -7d
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub since: Vec<String>,
    /// Only what started before this time
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub until: Vec<String>,
    /// Let --since and --until look at when a process ended
    #[arg(long, hide_short_help = true)]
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
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000), hide_short_help = true)]
    pub ticks: Option<u32>,
}

#[derive(Args)]
pub struct CareArgs {
    /// Stop at the first damage instead of skipping it
    #[arg(long)]
    pub strict: bool,
    /// For repairs: also write doubtful records, which may hold unscrubbed bytes
    #[arg(long, conflicts_with = "strict", hide_short_help = true)]
    pub salvage: bool,
    /// Use N threads [default: one for each core, up to 4]
    #[arg(short = 'j', long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MOST_THREADS as i64), hide_short_help = true)]
    threads: Option<u16>,
}

impl ReadingArgs {
    pub fn rules(&self) -> Result<Rules> {
        let layouts = self.layout.as_deref().map(layouts_named).transpose()?.unwrap_or_default();
        Ok(Rules { layouts, ..Rules::default() })
    }
}

impl CareArgs {
    pub fn rules(&self, reading: &ReadingArgs) -> Result<Rules> {
        Ok(Rules { strict: self.strict, salvage: self.salvage, ..reading.rules()? })
    }

    pub fn threads(&self) -> usize {
        self.threads.map_or_else(default_threads, usize::from)
    }
}
