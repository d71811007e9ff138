//! A host's pseudonym is undone by trying the names that the user offers.

use super::earlier_run::check_key;
use super::values::asked;
use super::{UNCHECKED, show};
use crate::batch::StoredSummary;
use crate::cli::args::QuestionArgs;
use crate::cli::console::{Console, say};
use crate::cli::{Status, inputs, policy_options};
use crate::error::{Result, bail};
use crate::plan::scrubbed_host;

/// Some hosts' names, and what they become.
pub struct HostNames<'a> {
    names: &'a [String],
    pseudonyms: Vec<String>,
    /// False if the policy leaves them as they are.
    pub are_hidden: bool,
}

impl<'a> HostNames<'a> {
    fn scrub(names: &'a [String], args: &QuestionArgs, console: &Console) -> Result<HostNames<'a>> {
        let mut policy = policy_options::policy(&args.policy)?;
        // With a host, the policy knows that it needs a key.
        policy.host = Some(String::new());
        let summary = args.summary.as_deref().map(StoredSummary::read).transpose()?;
        let key = inputs::key(args.policy.key_file.as_deref(), &policy, console)?;
        if let Some(summary) = &summary {
            check_key(summary, key.as_ref().filter(|_| policy.hides_host()))?;
        }
        let mut pseudonyms = Vec::new();
        for name in names {
            policy.host = Some(name.trim().to_owned());
            pseudonyms.extend(scrubbed_host(&policy, key.as_ref())?);
        }
        Ok(HostNames { names, pseudonyms, are_hidden: policy.hides_host() })
    }

    /// Those that the user has given with `--host`.
    pub fn offered(args: &'a QuestionArgs, console: &Console) -> Result<HostNames<'a>> {
        if args.host.is_empty() {
            bail!("a host is found by trying names; give each with --host NAME");
        }
        HostNames::scrub(&args.host, args, console)
    }

    pub fn original(&self, pseudonym: &str) -> Option<&str> {
        let index = self.pseudonyms.iter().position(|own| own == pseudonym)?;
        Some(&self.names[index])
    }
}

pub fn originals(args: &QuestionArgs, console: &Console) -> Result<Status> {
    let texts = asked(args)?;
    let hosts = HostNames::offered(args, console)?;
    let mut status = Status::Complete;
    for text in &texts {
        let answers = match hosts.original(text.trim()) {
            Some(name) => Ok(vec![name.to_owned()]),
            None => Err("none of those names gives it under this key".to_owned()),
        };
        status = status.max(show("host", text, answers)?);
    }
    Ok(status)
}

pub fn pseudonyms(args: &QuestionArgs, console: &Console) -> Result<Status> {
    let names = asked(args)?;
    let hosts = HostNames::scrub(&names, args, console)?;
    for (name, pseudonym) in names.iter().zip(hosts.pseudonyms) {
        show("host", name, Ok(vec![pseudonym]))?;
    }
    if hosts.are_hidden && args.summary.is_none() {
        say(UNCHECKED);
    }
    Ok(Status::Complete)
}
