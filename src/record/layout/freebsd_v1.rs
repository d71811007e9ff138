//! FreeBSD before 7.0, and DragonFly.

use super::family::Family;
use super::{Layout, bsd};
use crate::record::{Codec, Flaws};

pub const WIDE: Family = Family {
    twin: Some("netbsd-32"),
    ..bsd::classic(
        bsd::family("freebsd-v1-64", 56, 16, judge),
        24,
        Codec::I64,
        (44, Codec::BsdTty32),
    )
};

pub const NARROW: Family = bsd::classic(
    bsd::family("freebsd-v1-32", 48, 16, bsd::judge),
    24,
    Codec::I32,
    (40, Codec::BsdTty32),
);

/// NetBSD for i386 is alike, but has its flag where this layout has padding.
fn judge(layout: Layout, record: &[u8]) -> Option<Flaws> {
    let is_like_netbsd = matches!(record[48..], [0, 0, 0, 0, 1..0x20, ..]);
    Some(bsd::judge(layout, record)? | Flaws::OTHER.when(is_like_netbsd))
}
