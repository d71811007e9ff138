//! Which methods there are, and which fields offer them. Errors and `--help` read this one table.

use super::params::{Params, Parsed};
use super::*;
use crate::record::Field::{self, *};

pub struct Offer {
    pub kind: Kind,
    fields: &'static [&'static [Field]],
    /// The parameter that it cannot do without on these fields.
    pub needs: Option<&'static str>,
    pub read: fn(&mut Params) -> Parsed<Method>,
}

pub const USAGE: &[Field] = &[Utime, Stime, Etime, Io, Rw, Minflt, Majflt, Mem, Swaps];
const IDS: &[Field] = &[Uid, Gid, Tty, Pid, Ppid];

const fn offer(
    kind: Kind,
    fields: &'static [&'static [Field]],
    needs: Option<&'static str>,
    read: fn(&mut Params) -> Parsed<Method>,
) -> Offer {
    Offer { kind, fields, needs, read }
}

/// A field's first row is its default.
static OFFERS: &[Offer] = &[
    offer(Kind::Annihilate, &[&[Btime]], None, calendar::annihilate),
    offer(Kind::Shift, &[&[Btime]], None, shift::read),
    offer(Kind::Enumerate, &[&[Btime]], None, enumerate::read),
    offer(Kind::Truncate, &[&[Btime]], None, calendar::truncate),
    offer(Kind::Black, &[&Field::ALL], None, black::read),
    offer(Kind::Random, &[IDS, USAGE, &[Comm, Flag]], None, random::read),
    offer(Kind::Keyed, &[IDS, USAGE, &[Comm, Flag]], None, keyed::read),
    offer(Kind::Permute, &[IDS], None, permute::read),
    offer(Kind::Group, &[&[Comm]], None, commands::read),
    offer(Kind::Group, &[USAGE, &[Flag, Exitcode]], None, group::read),
    offer(Kind::Round, &[USAGE], None, round::read),
    offer(Kind::Keep, &[&Field::ALL], None, |_| Ok(keep::method())),
    offer(Kind::Group, &[IDS], Some("bins"), group::read),
    offer(Kind::Truncate, &[&[Comm]], Some("length"), truncate::name),
    offer(Kind::Truncate, &[IDS, USAGE, &[Flag, Exitcode]], Some("multiple"), truncate::number),
];

pub fn of(field: Field) -> impl Iterator<Item = &'static Offer> {
    OFFERS.iter().filter(move |offer| offer.fields.iter().any(|fields| fields.contains(&field)))
}

/// The methods that `field` offers by name alone. The first is its default.
pub fn methods(field: Field) -> Vec<&'static str> {
    of(field).filter(|offer| offer.needs.is_none()).map(|offer| offer.kind.name()).collect()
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
