//! Gets what the options name: the policy, the key and the logs.

use std::fs::{File, Metadata};
use std::io::Read;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use zeroize::Zeroizing;

use super::args::{PolicyArgs, SelectionArgs};
use super::console::Console;
use crate::encoding::SMALL_FILE_LIMIT;
use crate::error::{About, Error, Result, bail};
use crate::frame::Rules;
use crate::policy::{advice, presets};
use crate::record::Field;
use crate::scrubber::layouts_named;
use crate::{Key, Policy, Selection};

pub const KEY_VARIABLE: &str = "SCRUB_PA_KEY";

pub fn policy(args: &PolicyArgs) -> Result<Policy> {
    let mut policy = match &args.policy {
        Some(path) if !path.exists() && presets::find(&path.to_string_lossy()).is_ok() => {
            bail!("{0}: no such file; for the preset, use --preset {0}", path.display())
        }
        Some(path) => Policy::from_bytes(&read_small(path)?.0, &path.display().to_string())?,
        None => Policy::preset(args.preset.as_deref().unwrap_or(presets::DEFAULT))?,
    };
    policy.set_all(&args.set)?;
    Ok(policy)
}

/// What these options meant to the first release, where that differs.
pub fn earlier_policy(args: &PolicyArgs) -> Option<Policy> {
    let is_standard =
        args.preset.as_deref().is_none_or(|name| name.eq_ignore_ascii_case("standard"));
    let mut policy =
        Policy::first_standard().ok().filter(|_| is_standard && args.policy.is_none())?;
    policy.set_all(&args.set).ok().map(|()| policy)
}

/// Where the policy, or a `--set`, does less than it seems to.
pub fn doubts(args: &PolicyArgs, policy: &Policy) -> Vec<String> {
    let is_default = |setting: &&String| {
        setting.split('=').next().is_some_and(|it| it.trim().eq_ignore_ascii_case("default"))
    };
    let idle = args
        .set
        .iter()
        .find(is_default)
        .filter(|_| Field::ALL.into_iter().all(|it| policy.names(it)));
    let idle = idle.map(|setting| {
        format!("--set {setting} changes nothing, as the policy names every field; set the fields themselves")
    });
    advice::doubts(policy).into_iter().chain(idle).collect()
}

pub fn warn_of_doubts(args: &PolicyArgs, policy: &Policy, console: &Console) {
    doubts(args, policy).into_iter().for_each(|doubt| console.warn(doubt));
}

pub fn warn_of_policy(args: &PolicyArgs, policy: &Policy, console: &Console) -> Result<()> {
    warn_of_doubts(args, policy, console);
    let preset = args
        .policy
        .is_none()
        .then(|| Policy::preset(args.preset.as_deref().unwrap_or(presets::DEFAULT)));
    advice::own_time_usage(policy, preset.transpose()?.as_ref())
        .into_iter()
        .for_each(|it| console.warn(it));
    Ok(())
}

pub fn selection(args: &SelectionArgs) -> Result<Selection> {
    type Narrow = fn(Selection, &str) -> Result<Selection>;
    let options: [(&str, &[String], Narrow); 6] = [
        ("user", &args.user, Selection::user),
        ("not-user", &args.not_user, Selection::not_user),
        ("command", &args.command, Selection::command),
        ("not-command", &args.not_command, Selection::not_command),
        ("since", &args.since, Selection::since),
        ("until", &args.until, Selection::until),
    ];
    let mut selection = Selection::default();
    for (option, values, narrow) in options {
        for value in values {
            selection = narrow(selection, value)
                .map_err(|it| Error::new(format!("--{option} {value}: {it}")))?;
        }
    }
    Ok(selection)
}

pub fn rules(layout: &Option<String>) -> Result<Rules> {
    let layouts = layout.as_deref().map(layouts_named).transpose()?.unwrap_or_default();
    Ok(Rules { layouts, ..Rules::default() })
}

/// The key, if `policy` needs one.
pub fn key(args: &PolicyArgs, policy: &Policy, console: &Console) -> Result<Option<Key>> {
    if policy.needs_key() {
        return given_key(args, console)?.map_or_else(|| ask_for_key(console), Ok).map(Some);
    }
    if args.key_file.is_some() {
        console.warn(
            "this policy uses no key, so --key-file has no effect; --preset warehouse uses one",
        );
    }
    Ok(None)
}

/// Reads one byte more than a small file may have, into memory that is wiped afterwards.
fn read_small(path: &Path) -> Result<(Zeroizing<Vec<u8>>, Metadata)> {
    let file = File::open(path).about(path.display())?;
    let metadata = file.metadata().about(path.display())?;
    // Room for it all from the start, so that growing leaves no copy behind.
    let expected = if metadata.is_file() {
        metadata.len().min(SMALL_FILE_LIMIT as u64) as usize
    } else {
        SMALL_FILE_LIMIT
    };
    let mut bytes = Zeroizing::new(Vec::with_capacity(expected + 64));
    file.take(SMALL_FILE_LIMIT as u64 + 1).read_to_end(&mut bytes).about(path.display())?;
    Ok((bytes, metadata))
}

/// The key from the key file or the environment, if either has one.
pub fn given_key(args: &PolicyArgs, console: &Console) -> Result<Option<Key>> {
    let Some(path) = &args.key_file else {
        let bytes = std::env::var_os(KEY_VARIABLE).map(|text| Zeroizing::new(text.into_vec()));
        return bytes.map(|bytes| checked_key(&bytes, KEY_VARIABLE, console)).transpose();
    };
    let name = path.display().to_string();
    let (bytes, metadata) = read_small(path)?;
    if bytes.len() > SMALL_FILE_LIMIT {
        bail!("{name}: over 1 MiB, so not a key; a log is named without -k");
    }
    let key = checked_key(&bytes, &name, console)?;
    if metadata.is_file() && metadata.mode() & 0o044 != 0 {
        console.warn(format_args!("other users can read the key file; run: chmod 600 {name}"));
    }
    Ok(Some(key))
}

fn ask_for_key(console: &Console) -> Result<Key> {
    match rpassword::prompt_password("Key for scrub-pa (not shown): ").map(Zeroizing::new) {
        Ok(text) => checked_key(text.as_bytes(), "the terminal", console),
        Err(_) => bail!(
            "this policy needs a key; make one with `scrub-pa keygen -o FILE` and give it with --key-file, or set {KEY_VARIABLE}"
        ),
    }
}

fn checked_key(bytes: &[u8], origin: &str, console: &Console) -> Result<Key> {
    let key = Key::new(bytes).map_err(|error| Error::new(format!("{origin}: {error}")))?;
    if key.is_short() {
        console.warn("the key is short, and whoever guesses it can undo the pseudonyms; use `scrub-pa keygen`");
    }
    Ok(key)
}

/// The logs to read. No name means standard input.
pub fn logs(files: &[PathBuf]) -> Vec<PathBuf> {
    if files.is_empty() { vec!["-".into()] } else { files.to_vec() }
}

/// What is known of a log, which may be `-`.
pub fn metadata(log: &Path) -> Option<Metadata> {
    if log.as_os_str() == "-" { metadata_of(std::io::stdin()) } else { log.metadata().ok() }
}

pub fn metadata_of(stream: impl AsFd) -> Option<Metadata> {
    File::from(stream.as_fd().try_clone_to_owned().ok()?).metadata().ok()
}
