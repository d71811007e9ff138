//! Every layout, from each system's `acct.h`.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    V0,
    V2,
    V3,
    /// The version, and whether `time_t` has 64 bits.
    Bsd(u8, bool),
    /// As a big-endian kernel writes it.
    KernelV0,
    V1,
    Bare(&'static Bare),
}

/// A layout without a header.
#[derive(Debug, PartialEq)]
pub struct Bare {
    name: &'static str,
    len: usize,
    comm: Range<usize>,
    /// Fields side by side, with their offset and width. The last are `comp_t`.
    places: &'static [(&'static str, usize, usize)],
    comps: &'static [(&'static str, usize)],
}

#[rustfmt::skip]
static BARE: [Bare; 8] = {
    const TIMES: &str = "utime stime etime";
    [
        Bare { name: "netbsd-64", len: 64, comm: 0..16, comps: &[(TIMES, 16), ("io", 42)],
            places: &[("btime", 24, 8), ("uid gid", 32, 4), ("mem", 40, 2), ("tty", 48, 8), ("flag", 56, 1)] },
        Bare { name: "netbsd-32", len: 56, comm: 0..16, comps: &[(TIMES, 16), ("io", 42)],
            places: &[("btime", 24, 8), ("uid gid", 32, 4), ("mem", 40, 2), ("tty", 44, 8), ("flag", 52, 1)] },
        Bare { name: "freebsd-v1-64", len: 56, comm: 0..16, comps: &[(TIMES, 16), ("io", 42)],
            places: &[("btime", 24, 8), ("uid gid", 32, 4), ("mem", 40, 2), ("tty", 44, 4), ("flag", 48, 1)] },
        Bare { name: "freebsd-v1-32", len: 48, comm: 0..16, comps: &[(TIMES, 16), ("io", 38)],
            places: &[("btime uid gid", 24, 4), ("mem", 36, 2), ("tty", 40, 4), ("flag", 44, 1)] },
        Bare { name: "openbsd", len: 64, comm: 0..24, comps: &[("utime stime etime io", 24)],
            places: &[("btime", 32, 8), ("uid gid mem tty pid flag", 40, 4)] },
        Bare { name: "openbsd-5", len: 48, comm: 0..10, comps: &[(TIMES, 10), ("io", 34)],
            places: &[("btime", 16, 8), ("uid gid", 24, 4), ("mem", 32, 2), ("tty", 36, 4), ("flag", 40, 1)] },
        Bare { name: "macos", len: 40, comm: 0..10, comps: &[(TIMES, 10), ("io", 30)],
            places: &[("btime uid gid", 16, 4), ("mem", 28, 2), ("tty", 32, 4), ("flag", 36, 1)] },
        Bare { name: "illumos", len: 40, comm: 32..40, comps: &[("utime stime etime mem io rw", 20)],
            places: &[("flag exitcode", 0, 1), ("uid gid tty btime", 4, 4)] },
    ]
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    pub kind: Kind,
    pub big: bool,
}

pub const V0: Layout = Layout { kind: Kind::V0, big: false };
pub const V2: Layout = Layout { kind: Kind::V2, big: false };
pub const V3: Layout = Layout { kind: Kind::V3, big: false };

/// Those that mark their byte order, and have a name of 15 bytes or more.
pub fn layouts() -> Vec<Layout> {
    use Kind::*;
    let kinds = [V3, V2, V0, Bsd(2, false), Bsd(2, true), Bsd(3, false), Bsd(3, true)];
    kinds.into_iter().flat_map(|kind| [false, true].map(|big| Layout { kind, big })).collect()
}

pub fn other_layouts() -> Vec<Layout> {
    let bare = BARE
        .iter()
        .flat_map(|bare| [false, true].map(|big| Layout { kind: Kind::Bare(bare), big }));
    let linux = [Kind::KernelV0, Kind::V1].map(|kind| Layout { kind, big: true });
    bare.filter(|layout| layout.name() != "netbsd-32-be").chain(linux).collect()
}

pub fn all_layouts() -> Vec<Layout> {
    [layouts(), other_layouts()].concat()
}

pub fn layout(name: &str) -> Layout {
    all_layouts().into_iter().find(|layout| layout.name() == name).expect(name)
}

pub fn linux_layouts() -> Vec<Layout> {
    layouts()[..6].to_vec()
}

pub const NUMBERS: [&str; 17] = [
    "btime", "uid", "gid", "utime", "stime", "etime", "flag", "tty", "exitcode", "io", "rw",
    "minflt", "majflt", "mem", "swaps", "pid", "ppid",
];

#[derive(Clone, Copy, PartialEq)]
pub enum Coding {
    Plain,
    Comp,
    Float,
}

impl Layout {
    pub fn is_bsd(self) -> bool {
        matches!(self.kind, Kind::Bsd(..))
    }

    pub fn family(self) -> String {
        match self.kind {
            Kind::V0 | Kind::KernelV0 => "linux-v0".into(),
            Kind::V1 => "linux-v1".into(),
            Kind::V2 => "linux-v2".into(),
            Kind::V3 => "linux-v3".into(),
            Kind::Bsd(version, wide) => {
                format!("freebsd-v{version}-{}", if wide { 64 } else { 32 })
            }
            Kind::Bare(bare) => bare.name.into(),
        }
    }

    pub fn name(self) -> String {
        self.family() + if self.big { "-be" } else { "-le" }
    }

    /// The option that it needs, if any.
    pub fn option(self) -> Option<String> {
        let needs_one = ["openbsd-5", "macos", "illumos", "linux-v1"].contains(&&*self.family());
        needs_one.then(|| format!("--layout={}", self.family()))
    }

    pub fn has_flag_mark(self) -> bool {
        self.is_bsd() || self.family() == "illumos"
    }

    /// Whether "no terminal" is all ones.
    pub fn has_nodev(self) -> bool {
        matches!(self.kind, Kind::Bsd(..) | Kind::Bare(_))
    }

    /// What the stored number is multiplied by.
    pub fn scale(self, field: &str) -> u64 {
        if field == "io" && matches!(self.kind, Kind::Bare(bare) if bare.comm.start == 0) {
            64
        } else {
            1
        }
    }

    pub fn len(self) -> usize {
        match self.kind {
            Kind::V1 => 62,
            Kind::Bare(bare) => bare.len,
            Kind::Bsd(2, true) | Kind::Bsd(3, false) => 72,
            Kind::Bsd(3, true) => 80,
            _ => 64,
        }
    }

    pub fn comm(self) -> Range<usize> {
        match self.kind {
            Kind::V0 | Kind::KernelV0 | Kind::V2 => 36..53,
            Kind::V1 => 34..51,
            Kind::Bare(bare) => bare.comm.clone(),
            Kind::V3 => 48..64,
            Kind::Bsd(..) => 4..20,
        }
    }

    /// The bytes that are no field's.
    pub fn padding(self) -> Vec<usize> {
        match self.kind {
            Kind::V0 | Kind::KernelV0 => (30..32).chain(53..64).collect(),
            Kind::V1 | Kind::V2 | Kind::V3 => Vec::new(),
            Kind::Bare(_) => {
                let places: Vec<_> = NUMBERS
                    .iter()
                    .filter_map(|field| self.place(field))
                    .map(|(place, _)| place)
                    .chain([self.comm()])
                    .collect();
                (0..self.len())
                    .filter(|at| !places.iter().any(|place| place.contains(at)))
                    .collect()
            }
            Kind::Bsd(..) => {
                let [tty, len, flag] =
                    ["tty", "len2", "flag"].map(|field| self.place(field).unwrap().0);
                (tty.end..len.start)
                    .chain(len.end..flag.start)
                    .chain(flag.end..self.len())
                    .collect()
            }
        }
    }

    pub fn place(self, field: &str) -> Option<(Range<usize>, Coding)> {
        use Coding::*;
        let among = |fields: &str, start: usize, width: usize, coding| {
            let offset = start + width * fields.split(' ').position(|other| other == field)?;
            Some((offset..offset + width, coding))
        };
        match self.kind {
            Kind::V3 => among("flag", 0, 1, Plain)
                .or(among("tty", 2, 2, Plain))
                .or(among("exitcode uid gid pid ppid btime", 4, 4, Plain))
                .or(among("etime", 28, 4, Float))
                .or(among("utime stime mem io rw minflt majflt swaps", 32, 2, Comp)),
            Kind::V2 => among("uid gid", 56, 4, Plain)
                .or(among("uid16 gid16", 2, 2, Plain))
                .or(among("ahz", 30, 2, Plain))
                .or(among("etime_hi", 53, 1, Plain))
                .or(among("etime_lo", 54, 2, Plain))
                .or(Layout { kind: Kind::V0, ..self }.place(field)),
            Kind::V1 => among("uid gid", 54, 4, Plain)
                .or(among("exitcode", 30, 4, Plain))
                .or(among("etime_hi", 51, 1, Plain))
                .or(among("etime_lo", 52, 2, Plain))
                .or(Layout { kind: Kind::V2, ..self }.place(field).filter(|_| field != "ahz")),
            Kind::Bare(bare) => (bare
                .places
                .iter()
                .find_map(|&(fields, at, width)| among(fields, at, width, Plain)))
            .or(bare.comps.iter().find_map(|&(fields, at)| among(fields, at, 2, Comp))),
            Kind::V0 | Kind::KernelV0 => among("flag", 0, 1, Plain)
                .or(among("uid gid tty", 2, 2, Plain))
                .or(among("btime", 8, 4, Plain))
                .or(among("utime stime etime mem io rw minflt majflt swaps", 12, 2, Comp))
                .or(among("exitcode", 32, 4, Plain)),
            Kind::Bsd(version, wide) => {
                let time = if wide { 8 } else { 4 };
                let tty = if version == 3 { 8 } else { 4 };
                let len2 = 48 + time + if version == 3 { 12 } else { 4 };
                among("len", 2, 2, Plain)
                    .or(among("utime stime etime", 20, 4, Float))
                    .or(among("btime", 32, time, Plain))
                    .or(among("uid gid", 32 + time, 4, Plain))
                    .or(among("mem io", 40 + time, 4, Float))
                    .or(among("tty", 48 + time, tty, Plain))
                    .or(among("len2", len2, 2, Plain))
                    .or(among("flag", len2 + 4, 1, Plain))
            }
        }
    }

    pub fn has(self, field: &str) -> bool {
        field == "comm" || self.place(field).is_some()
    }
}
