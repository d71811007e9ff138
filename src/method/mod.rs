//! The anonymization methods. Each has a file that reads its parameters and gives its function of
//! a value, and a row in [`offers`]. They know nothing of layouts or of input and output.

pub mod accounts;
mod black;
pub mod calendar;
pub mod commands;
pub mod crowd;
pub mod enumerate;
pub mod group;
pub mod keep;
pub mod keyed;
pub mod offers;
pub mod params;
pub mod pattern;
pub mod people;
pub mod permute;
pub mod random;
pub mod range;
pub mod round;
pub mod shift;
pub mod shuffle;
mod truncate;

use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use crate::record::Name;

pub type NumberFunction = Arc<dyn Fn(u64) -> u64 + Send + Sync + RefUnwindSafe>;

/// It is given a name, and the most bytes of a name that the record's layout stores.
pub type NameFunction = Arc<dyn Fn(Name, usize) -> Name + Send + Sync + RefUnwindSafe>;

/// The methods that a policy can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Keep,
    Black,
    Random,
    Keyed,
    Permute,
    Group,
    Round,
    Truncate,
    Annihilate,
    Shift,
    Enumerate,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Kind::Keep => "keep",
            Kind::Black => "black",
            Kind::Random => "random",
            Kind::Keyed => "keyed",
            Kind::Permute => "permute",
            Kind::Group => "group",
            Kind::Round => "round",
            Kind::Truncate => "truncate",
            Kind::Annihilate => "annihilate",
            Kind::Shift => "shift",
            Kind::Enumerate => "enumerate",
        }
    }
}

/// A method with its parameters.
#[derive(Clone)]
pub struct Method {
    pub action: Action,
    /// What it does, in the words of `scrub-pa check`.
    pub explanation: String,
    /// Whether no number comes out larger than it went in.
    pub never_raises: bool,
}

/// What the stages have to do. Any method that depends on nothing but the value can be a
/// [`Action::Number`] or an [`Action::Name`]; the next four are forms of those that run faster.
#[derive(Clone)]
pub enum Action {
    Keep,
    Number(NumberFunction),
    Name(NameFunction),
    Constant(u64),
    Steps(group::Steps),
    Round(round::Rounding),
    /// Drops the seconds that a time has beyond a whole minute, hour or day in UTC.
    TruncateTime(calendar::Period),
    /// Without bounds, these two use the field's own range.
    Random(Option<range::Bounds>),
    Keyed(Option<range::Bounds>),
    /// Keyed, by the name of the user or group and not by its number.
    KeyedByName,
    Permute,
    PermuteToEightDigits,
    Shift(shift::Shift),
    Enumerate(enumerate::Enumeration),
}

impl Method {
    fn new(action: Action, explanation: impl Into<String>) -> Method {
        Method { action, explanation: explanation.into(), never_raises: false }
    }

    fn lowering(self, never_raises: bool) -> Method {
        Method { never_raises, ..self }
    }

    /// The method of a field that a policy does not name.
    pub fn unnamed(is_black: bool, is_name: bool) -> Method {
        match (is_black, is_name) {
            (false, _) => keep::method(),
            (true, false) => black::number(0),
            (true, true) => black::name(Name::BLACK),
        }
    }
}

impl fmt::Debug for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.explanation)
    }
}
