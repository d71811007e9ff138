//! The names of users and groups: this host's, or those in a passwd file and a group file.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use foldhash::HashMap;
use nix::errno::Errno;
use nix::unistd::{Group, User};

use crate::encoding::as_utf8;
use crate::error::{Result, bail};
use crate::record::Field;

/// Each method takes `Field::Uid` for users or `Field::Gid` for groups. Without a file for them,
/// it asks this host.
#[derive(Clone, Debug, Default)]
pub struct Accounts {
    pub users: Option<Arc<AccountFile>>,
    pub groups: Option<Arc<AccountFile>>,
}

/// The names and numbers in a passwd or group file. Nothing else of it is kept.
pub struct AccountFile {
    path: String,
    entries: Vec<(u32, Box<[u8]>)>,
    /// For each number, the index of its first entry.
    first: HashMap<u32, usize>,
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

/// The number and the name on one line of a file of `field`s.
fn entry(line: &[u8], field: Field) -> Option<(u32, &[u8])> {
    let mut parts = line.split(|&byte| byte == b':').map(<[u8]>::trim_ascii);
    let id = |part: &[u8]| parse_id(str::from_utf8(part).ok()?);
    let (name, number, fourth) = (parts.next()?, id(parts.nth(1)?)?, parts.next());
    let is_whole = match (field, 4 + parts.count()) {
        // getent in the BSDs and Alpine leaves out the last colon of a group without members.
        (Field::Gid, count) => count == 4,
        // BSD's master.passwd has ten parts. A shadow file has nine.
        (_, count) => matches!(count, 7 | 10) && fourth.and_then(id).is_some(),
    };
    let is_name = !name.is_empty() && !name.iter().any(u8::is_ascii_control);
    (is_whole && is_name).then_some((number, name))
}

impl AccountFile {
    /// Messages call the file `path`. They never quote a line, as it may hold a password's hash.
    pub fn parse(bytes: &[u8], path: &str, field: Field) -> Result<AccountFile> {
        let (text, mut entries) = (as_utf8(bytes), Vec::new());
        let line_end = if text.contains(&b'\n') { b'\n' } else { b'\r' };
        let text = text.strip_suffix(b"\x1a").unwrap_or(&text);
        for (index, line) in text.split(|&byte| byte == line_end).enumerate() {
            // Files that were joined have a byte-order mark in the middle.
            let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line).trim_ascii();
            // NIS lines start with + or -.
            if matches!(line, [] | [b'#' | b'+' | b'-', ..]) {
                continue;
            }
            let Some((id, name)) = entry(line, field) else {
                let (kind, form) = match field {
                    Field::Gid => ("group", "name:x:gid:members"),
                    _ => ("passwd", "name:x:uid:gid:comment:home:shell"),
                };
                bail!(
                    "{path}:{}: not a line of a {kind} file; it should look like {form}, as `getent {kind}` prints it",
                    index + 1
                );
            };
            entries.push((id, name.into()));
        }
        if entries.is_empty() {
            bail!("{path}: names no {}; make it with getent on the log's host", noun(field));
        }
        let first = entries.iter().enumerate().rev().map(|(index, (id, _))| (*id, index)).collect();
        Ok(AccountFile { path: path.to_owned(), entries, first })
    }
}

impl fmt::Debug for AccountFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} accounts", self.entries.len())
    }
}

/// The name and the number of one of this host's accounts.
type Lookup = nix::Result<Option<(String, u32)>>;

fn user(found: nix::Result<Option<User>>) -> Lookup {
    Ok(found?.map(|user| (user.name, user.uid.as_raw())))
}

/// nix gives up on a group whose members fill a megabyte. uzers does not, but tells no failure from
/// a missing group, so it is asked only then.
fn group(found: nix::Result<Option<Group>>, again: impl Fn() -> Option<uzers::Group>) -> Lookup {
    if matches!(found, Err(Errno::ERANGE)) {
        let group = again().ok_or(Errno::ERANGE)?;
        return Ok(Some((group.name().to_string_lossy().into_owned(), group.gid())));
    }
    Ok(found?.map(|group| (group.name, group.gid.as_raw())))
}

/// Tells "there is no such account", which some hosts say with an error, from a lookup that failed.
fn answer(
    found: Lookup,
    field: Field,
    asked: &dyn fmt::Display,
) -> std::result::Result<Option<(String, u32)>, String> {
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
    pub fn name(&self, field: Field, id: u64) -> std::result::Result<Option<Vec<u8>>, String> {
        let Ok(id) = u32::try_from(id) else { return Ok(None) };
        let found = match (self.file(field), field) {
            (Some(file), _) => {
                return Ok(file.first.get(&id).map(|&at| file.entries[at].1.to_vec()));
            }
            (None, Field::Gid) => group(Group::from_gid(id.into()), || uzers::get_group_by_gid(id)),
            (None, _) => user(User::from_uid(id.into())),
        };
        Ok(answer(found, field, &id)?.map(|(name, _)| name.into()))
    }

    /// Fails if a file gives the name two numbers: choosing one would let the other's records out.
    pub fn id(&self, field: Field, name: &str) -> std::result::Result<Option<u32>, String> {
        let Some(file) = self.file(field) else {
            let found = match field {
                Field::Gid => group(Group::from_name(name), || uzers::get_group_by_name(name)),
                _ => user(User::from_name(name)),
            };
            return Ok(answer(found, field, &name)?.map(|(_, id)| id));
        };
        let mut ids =
            file.entries.iter().filter(|(_, own)| **own == *name.as_bytes()).map(|(id, _)| *id);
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
            entries.map(|(id, _)| id.into()).collect()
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
            let (origin, noun) = (self.origin(field), noun(field));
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
            assert_eq!(entry(line.as_bytes(), field).map(|it| it.0), expected, "{line}");
        }
    }
}
