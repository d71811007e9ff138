//! Gets what the options name: the selection, the key and the logs.

use std::fs::{File, Metadata};
use std::io::Read;

use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use zeroize::Zeroizing;

use super::args::{ReadingArgs, SelectionArgs};
use super::console::Console;
use crate::encoding::SMALL_FILE_LIMIT;
use crate::error::{About, Error, Result, bail};
use crate::record::{Field, Ticks};

use crate::select::Side;
use crate::{Key, Policy, Selection, paths};

pub const KEY_VARIABLE: &str = "SCRUB_PA_KEY";

/// `policy` has the accounts in which names are looked up.
pub fn selection(
    args: &SelectionArgs,
    reading: &ReadingArgs,
    policy: &Policy,
    console: &Console,
) -> Result<Selection> {
    let mut selection = Selection::default();
    selection.accounts = policy.accounts.clone();
    selection.by_end = args.by_end.then_some(Ticks(reading.ticks));
    let mistake =
        |option: &str, value: &str, error| Error::new(format!("{option} {value}: {error}"));
    for (field, wanted, unwanted) in [
        (Field::Uid, &args.user, &args.not_user),
        (Field::Gid, &args.group, &args.not_group),
        (Field::Tty, &args.tty, &args.not_tty),
        (Field::Pid, &args.pid, &Vec::new()),
        (Field::Comm, &args.command, &args.not_command),
    ] {
        for (side, lists) in [(Side::Wanted, wanted), (Side::Unwanted, unwanted)] {
            for list in lists {
                let added = selection.with(field, side, list);
                selection = added.map_err(|why| mistake(&side.option(field), list, why))?;
            }
        }
    }
    for time in &args.since {
        selection = selection.since(time).map_err(|why| mistake("--since", time, why))?;
    }
    for time in &args.until {
        selection = selection.until(time).map_err(|why| mistake("--until", time, why))?;
    }
    let periods = selection.periods();
    if args.by_end && periods.is_empty() {
        console.warn("--by-end has no effect without --since or --until");
    } else if periods.iter().any(|period| period.end < period.start) {
        bail!(
            "a period ends before it starts; the first --since goes with the first --until, and so on"
        );
    }
    Ok(selection)
}

/// The key, if `policy` needs one.
pub fn key(key_file: Option<&Path>, policy: &Policy, console: &Console) -> Result<Option<Key>> {
    if policy.needs_key() {
        return given_key(key_file, console)?.map_or_else(|| ask_for_key(console), Ok).map(Some);
    }
    if key_file.is_some() {
        console.warn(
            "this policy uses no key, so --key-file has no effect; --preset research uses one",
        );
    }
    Ok(None)
}

/// Like [`key`], but refuses one that could be guessed. Such a key may still be asked about the logs
/// that it has scrubbed.
pub fn key_for_scrubbing(
    key_file: Option<&Path>,
    policy: &Policy,
    console: &Console,
) -> Result<Option<Key>> {
    let variable =
        std::env::var_os(KEY_VARIABLE).filter(|_| key_file.is_none() && policy.needs_key());
    // A true key need not be a possible path at all.
    if variable.is_some_and(|text| matches!(paths::is_file(Path::new(&text)), Ok(true))) {
        bail!(
            "{KEY_VARIABLE} must hold the key itself, but it names a file; give that file with --key-file"
        );
    }
    let key = key(key_file, policy, console)?;
    key.as_ref().map_or(Ok(()), Key::check_length)?;
    Ok(key)
}

/// Reads one byte more than a small file may have, into memory that is wiped afterwards.
pub fn read_small(path: &Path) -> Result<(Zeroizing<Vec<u8>>, Metadata)> {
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
pub fn given_key(key_file: Option<&Path>, console: &Console) -> Result<Option<Key>> {
    let Some(path) = key_file else {
        let text = std::env::var_os(KEY_VARIABLE);

        let bytes = text.map(|text| Zeroizing::new(text.into_vec()));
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
            "this policy needs a key; give it with --key-file, or set {KEY_VARIABLE}; `scrub-pa keygen -o FILE` makes a new one"
        ),
    }
}

fn checked_key(bytes: &[u8], origin: &str, console: &Console) -> Result<Key> {
    let key = Key::new(bytes).map_err(|error| Error::new(format!("{origin}: {error}")))?;

    if key.ends_in_space() {
        console.warn("the key ends in a space, which is a part of it; remove that, unless other logs were scrubbed with it");
    }
    Ok(key)
}

/// The logs to read. No name means standard input.
pub fn logs(files: &[PathBuf]) -> Vec<PathBuf> {
    if files.is_empty() { vec!["-".into()] } else { files.to_vec() }
}
