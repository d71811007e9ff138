//! The names of users and groups: this host's, or those in a passwd file and a group file.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use foldhash::HashMap;
use nix::errno::Errno;
use nix::unistd::{Group, User};

use crate::encoding::{exact_bytes, refuse_nuls};
use crate::error::{Result, bail};
use crate::record::Field;

/// Each method takes `Field::Uid` for users or `Field::Gid` for groups. Without a file for them,
/// it asks this host.
#[derive(Clone, Debug, Default)]
pub struct Accounts {
    pub users: Option<Arc<AccountFile>>,
    pub groups: Option<Arc<AccountFile>>,
}

/// The accounts in a passwd or group file. No password of it is kept.
pub struct AccountFile {
    path: String,
    entries: Vec<Account>,
    /// For each number, the index of its first entry.
    first: HashMap<u32, usize>,
}

/// A user or a group.
#[derive(Clone)]
pub struct Account {
    pub id: u32,
    pub name: Vec<u8>,
    /// False for a user whose shell is `nologin` or `false`.
    pub can_log_in: bool,
}

impl Account {
    fn new(id: u32, name: &[u8], shell: &[u8]) -> Account {
        let program = shell.rsplit(|&byte| byte == b'/').next().unwrap_or_default();
        Account { id, name: name.to_vec(), can_log_in: !matches!(program, b"nologin" | b"false") }
    }
}

/// "user" or "group".
pub fn noun(field: Field) -> &'static str {
    if field == Field::Gid { "group" } else { "user" }
}

/// The option that names a file of such accounts.
pub fn option(field: Field) -> &'static str {
    if field == Field::Gid { "--group-file" } else { "--passwd" }
}

/// macOS writes the ID of nobody as -2, and `sa` prints any large uid below zero.
pub fn parse_id(text: &str) -> Option<u32> {
    text.parse().ok().or_else(|| text.parse::<i32>().ok().map(i32::cast_unsigned))
}

/// The account on one line of a file of `field`s.
fn entry(line: &[u8], field: Field) -> Option<Account> {
    let parts = Vec::from_iter(line.split(|&byte| byte == b':').map(<[u8]>::trim_ascii));
    let number = |part: &[u8]| parse_id(str::from_utf8(part).ok()?);
    let (name, id, shell) = match (field, &parts[..]) {
        // getent in the BSDs and Alpine leaves out the last colon of a group without members.
        (Field::Gid, &[name, _, id] | &[name, _, id, _]) => (name, id, &b""[..]),
        // BSD's master.passwd has ten parts. A shadow file has nine.
        (
            Field::Uid,
            &[name, _, id, gid, _, _, shell] | &[name, _, id, gid, _, _, _, _, _, shell],
        ) => {
            number(gid)?;
            (name, id, shell)
        }
        _ => return None,
    };
    let is_name = !name.is_empty() && !name.iter().any(u8::is_ascii_control);
    number(id).filter(|_| is_name).map(|id| Account::new(id, name, shell))
}

impl AccountFile {
    /// Messages call the file `path`. They never quote a line, as it may hold a password's hash.
    pub fn parse(bytes: &[u8], path: &str, field: Field) -> Result<AccountFile> {
        let text = exact_bytes(bytes);
        refuse_nuls(&text, path, "not a list of accounts")?;
        let mut entries = Vec::new();
        let line_end = if text.contains(&b'\n') { b'\n' } else { b'\r' };
        let text = text.strip_suffix(b"\x1a").unwrap_or(&text);
        for (index, line) in text.split(|&byte| byte == line_end).enumerate() {
            // Files that were joined have a byte-order mark in the middle.
            let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line).trim_ascii();
            // NIS lines start with + or -.
            if matches!(line, [] | [b'#' | b'+' | b'-', ..]) {
                continue;
            }
            let Some(account) = entry(line, field) else {
                let (kind, form) = match field {
                    Field::Gid => ("group", "name:x:gid:members"),
                    _ => ("passwd", "name:x:uid:gid:comment:home:shell"),
                };
                bail!(
                    "{path}:{}: not a line of a {kind} file; it should look like {form}, as `getent {kind}` prints it",
                    index + 1
                );
            };
            entries.push(account);
        }
        if entries.is_empty() {
            bail!("{path}: names no {}; make it with getent on the log's host", noun(field));
        }
        let first =
            entries.iter().enumerate().rev().map(|(index, account)| (account.id, index)).collect();
        Ok(AccountFile { path: path.to_owned(), entries, first })
    }
}

impl fmt::Debug for AccountFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} accounts", self.entries.len())
    }
}

/// One of this host's accounts.
type Lookup = nix::Result<Option<Account>>;

fn user(found: nix::Result<Option<User>>) -> Lookup {
    Ok(found?.map(|user| {
        Account::new(
            user.uid.as_raw(),
            user.name.as_bytes(),
            user.shell.as_os_str().as_encoded_bytes(),
        )
    }))
}

/// nix gives up on a group whose members fill a megabyte. uzers does not, but tells no failure from
/// a missing group, so it is asked only then.
fn group(found: nix::Result<Option<Group>>, again: impl Fn() -> Option<uzers::Group>) -> Lookup {
    if matches!(found, Err(Errno::ERANGE)) {
        let group = again().ok_or(Errno::ERANGE)?;
        return Ok(Some(Account::new(group.gid(), group.name().to_string_lossy().as_bytes(), b"")));
    }
    Ok(found?.map(|group| Account::new(group.gid.as_raw(), group.name.as_bytes(), b"")))
}

/// Tells "there is no such account", which some hosts say with an error, from a lookup that failed.
fn answer(
    found: Lookup,
    field: Field,
    asked: &dyn fmt::Display,
) -> std::result::Result<Option<Account>, String> {
    found.or_else(|error| match error {
        Errno::ENOENT | Errno::ESRCH => Ok(None),
        _ => Err(format!(
            "the lookup of {} {asked} failed on this host ({}); try again, or give the names with {}",
            noun(field),
            error.desc(),
            option(field)
        )),
    })
}

impl Accounts {
    fn file(&self, field: Field) -> Option<&AccountFile> {
        if field == Field::Gid { self.groups.as_deref() } else { self.users.as_deref() }
    }

    pub fn has_file(&self, field: Field) -> bool {
        self.file(field).is_some()
    }

    /// The file's path, or "this host".
    pub fn origin(&self, field: Field) -> &str {
        self.file(field).map_or("this host", |file| &file.path)
    }

    /// Fails if this host cannot say whether there is such an account.
    pub fn account(&self, field: Field, id: u64) -> std::result::Result<Option<Account>, String> {
        let Ok(id) = u32::try_from(id) else { return Ok(None) };
        let found = match (self.file(field), field) {
            (Some(file), _) => return Ok(file.first.get(&id).map(|&at| file.entries[at].clone())),
            (None, Field::Gid) => group(Group::from_gid(id.into()), || uzers::get_group_by_gid(id)),
            (None, _) => user(User::from_uid(id.into())),
        };
        answer(found, field, &id)
    }

    /// Fails as [`Accounts::account`] does.
    pub fn name(&self, field: Field, id: u64) -> std::result::Result<Option<Vec<u8>>, String> {
        Ok(self.account(field, id)?.map(|account| account.name))
    }

    /// Fails if a file gives the name two numbers: choosing one would let the other's records out.
    pub fn id(&self, field: Field, name: &str) -> std::result::Result<Option<u32>, String> {
        let Some(file) = self.file(field) else {
            let found = match field {
                Field::Gid => group(Group::from_name(name), || uzers::get_group_by_name(name)),
                _ => user(User::from_name(name)),
            };
            return Ok(answer(found, field, &name)?.map(|account| account.id));
        };
        let mut ids = file
            .entries
            .iter()
            .filter(|account| account.name == name.as_bytes())
            .map(|account| account.id);
        let Some(first) = ids.next() else { return Ok(None) };
        match ids.find(|&id| id != first) {
            Some(other) => Err(format!(
                "{} gives {name:?} both {first} and {other}; write the numbers",
                file.path
            )),
            None => Ok(Some(first)),
        }
    }

    /// Every ID that has a name. Of this host's, only those in its own file.
    pub fn ids(&self, field: Field) -> Vec<u64> {
        let ids = |file: &AccountFile| file.first.keys().map(|&id| id.into()).collect();
        let local = || {
            let path = if field == Field::Gid { "/etc/group" } else { "/etc/passwd" };
            let text = std::fs::read(path).unwrap_or_default();
            let entries = text.split(|&byte| byte == b'\n').filter_map(|line| entry(line, field));
            entries.map(|account| account.id.into()).collect()
        };
        self.file(field).map_or_else(local, ids)
    }

    /// The IDs that a number, a range or a name stands for, and whether it was a name.
    pub fn read(
        &self,
        field: Field,
        text: &str,
    ) -> std::result::Result<(RangeInclusive<u64>, bool), String> {
        let text = text.trim();
        let (low, high) =
            text.split_once('-').filter(|(low, _)| !low.is_empty()).unwrap_or((text, text));
        if let (Some(low), Some(high)) = (parse_id(low.trim()), parse_id(high.trim())) {
            return match low <= high {
                true => Ok((low.into()..=high.into(), false)),
                false => Err(format!("the range {text} is empty; write {high}-{low}")),
            };
        }
        let id = self.id(field, text)?.map(u64::from).ok_or_else(|| {
let origin = self.origin(field);
let noun = noun(field);
            format!("{origin} has no {noun} {text:?}; give a name, a number or a range such as 1000-1999")
        })?;
        Ok((id..=id, true))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_lines_of_the_right_kind_are_entries() {
        for (line, field, expected) in [
            ("ann:x:1000:100:Ann:/home/ann:/bin/sh", Field::Uid, Some(1000)),
            ("ann:$2b$08$x:1000:100::0:0:Ann:/home/ann:/bin/sh", Field::Uid, Some(1000)),
            ("nobody:*:-2:-2:::", Field::Uid, Some(4_294_967_294)),
            ("ann:$6$x:19000:0:99999:7:::", Field::Uid, None),
            ("ann:x::100:::", Field::Uid, None),
            (":x:1000:100:::", Field::Uid, None),
            ("staff:x:50:ann,bob", Field::Uid, None),
            ("domain users:x:50:", Field::Gid, Some(50)),
            ("staff:*:20", Field::Gid, Some(20)),
            ("staff:*:20", Field::Uid, None),
            ("staff:!::ann", Field::Gid, None),
            ("ann:x:1000:100:::", Field::Gid, None),
        ] {
            assert_eq!(entry(line.as_bytes(), field).map(|account| account.id), expected, "{line}");
        }
    }
}
