//! Sets of IDs, given as numbers, ranges and the names of this host's users and groups.

use std::ops::RangeInclusive;

use nix::unistd::{Group, User};

use crate::record::Field;

/// The IDs that `text` stands for as a value of `field`, and whether it had to be looked up.
pub fn read(text: &str, field: Field) -> Result<(RangeInclusive<u64>, bool), String> {
    let text = text.trim();
    let (low, high) = text.split_once('-').unwrap_or((text, text));
    if let (Ok(low), Ok(high)) = (low.trim().parse::<u32>(), high.trim().parse::<u32>()) {
        return match low <= high {
            true => Ok((low.into()..=high.into(), false)),
            false => Err(format!("the range {text} is empty; write {high}-{low}")),
        };
    }
    let (kind, found) = match field {
        Field::Gid => ("group", Group::from_name(text).ok().flatten().map(|it| it.gid.as_raw())),
        _ => ("user", User::from_name(text).ok().flatten().map(|it| it.uid.as_raw())),
    };
    let id = found.map(u64::from).ok_or_else(|| {
        format!(
            "this host has no {kind} {text:?}; give a name, a number or a range such as 1000-1999"
        )
    })?;
    Ok((id..=id, true))
}
