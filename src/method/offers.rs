//! Which methods there are, and which fields offer them. Errors and `--help` read this one table.

use super::params::{Params, Parsed};
use super::*;
use crate::record::Field::{self, *};

pub struct Offer {
    pub name: &'static str,
    fields: &'static [&'static [Field]],
    /// The parameter that it cannot do without on these fields.
    pub needs: Option<&'static str>,
    pub read: fn(&mut Params) -> Parsed<Method>,
}

pub const USAGE: &[Field] = &[Utime, Stime, Etime, Io, Rw, Minflt, Majflt, Mem, Swaps];
const IDS: &[Field] = &[Uid, Gid, Tty, Pid, Ppid];

const fn offer(
    name: &'static str,
    fields: &'static [&'static [Field]],
    needs: Option<&'static str>,
    read: fn(&mut Params) -> Parsed<Method>,
) -> Offer {
    Offer { name, fields, needs, read }
}

/// A field's first row is its default.
static OFFERS: &[Offer] = &[
    offer("annihilate", &[&[Btime]], None, calendar::annihilate),
    offer("shift", &[&[Btime]], None, shift::read),
    offer("enumerate", &[&[Btime]], None, enumerate::read),
    offer("truncate", &[&[Btime]], None, calendar::truncate),
    offer("black", &[&Field::ALL], None, black::read),
    offer("random", &[IDS, USAGE, &[Comm, Flag]], None, random::read),
    offer("keyed", &[IDS, USAGE, &[Comm, Flag]], None, keyed::read),
    offer("permute", &[IDS], None, permute::read),
    offer("group", &[&[Comm]], None, commands::read),
    offer("group", &[USAGE, &[Flag, Exitcode]], None, group::read),
    offer("round", &[USAGE], None, round::read),
    offer("keep", &[&Field::ALL], None, |_| Ok(keep::method())),
    offer("group", &[IDS], Some("bins"), group::read),
    offer("truncate", &[&[Comm]], Some("length"), truncate::name),
    offer("truncate", &[IDS, USAGE, &[Flag, Exitcode]], Some("multiple"), truncate::number),
];

pub fn of(field: Field) -> impl Iterator<Item = &'static Offer> {
    OFFERS.iter().filter(move |offer| offer.fields.iter().any(|fields| fields.contains(&field)))
}

/// The methods that `field` offers by name alone. The first is its default.
pub fn methods(field: Field) -> Vec<&'static str> {
    of(field).filter(|offer| offer.needs.is_none()).map(|offer| offer.name).collect()
}

/// Turns the paper's long name for a method into ours.
pub fn short_name(name: &str) -> String {
    let name = name.replace(['_', ' '], "-");
    let short = match name.as_str() {
        "black-marker" => "black",
        "pure-randomization" => "random",
        "keyed-randomization" => "keyed",
        "grouping" => "group",
        "truncation" => "truncate",
        "time-unit-annihilation" | "annihilation" => "annihilate",
        "random-time-shift" | "random-shift" => "shift",
        "enumeration" => "enumerate",
        other => other,
    };
    short.to_owned()
}
