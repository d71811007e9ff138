//! macOS, which has kept the layout of the older BSDs.

use super::bsd;
use super::family::Family;
use crate::record::Codec;

pub const MACOS: Family = Family {
    on_request: true,
    ..bsd::classic(bsd::family("macos", 40, 10, bsd::judge), 16, Codec::U32, (32, Codec::BsdTty32))
};
