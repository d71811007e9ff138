//! Records in every layout, from `linux/acct.h` and FreeBSD's `sys/acct.h`.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    V0,
    V2,
    V3,
    /// The version, and whether `time_t` has 64 bits.
    Bsd(u8, bool),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    pub kind: Kind,
    pub big: bool,
}

pub const V0: Layout = Layout { kind: Kind::V0, big: false };
pub const V2: Layout = Layout { kind: Kind::V2, big: false };
pub const V3: Layout = Layout { kind: Kind::V3, big: false };

pub fn layouts() -> Vec<Layout> {
    use Kind::*;
    let kinds = [V3, V2, V0, Bsd(2, false), Bsd(2, true), Bsd(3, false), Bsd(3, true)];
    kinds.into_iter().flat_map(|kind| [false, true].map(|big| Layout { kind, big })).collect()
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

    pub fn len(self) -> usize {
        match self.kind {
            Kind::Bsd(2, true) | Kind::Bsd(3, false) => 72,
            Kind::Bsd(3, true) => 80,
            _ => 64,
        }
    }

    pub fn comm(self) -> Range<usize> {
        match self.kind {
            Kind::V0 | Kind::V2 => 36..53,
            Kind::V3 => 48..64,
            Kind::Bsd(..) => 4..20,
        }
    }

    /// The bytes that are no field's.
    pub fn padding(self) -> Vec<usize> {
        match self.kind {
            Kind::V0 => (30..32).chain(53..64).collect(),
            Kind::V2 | Kind::V3 => Vec::new(),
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
            Kind::V0 => among("flag", 0, 1, Plain)
                .or(among("uid gid tty", 2, 2, Plain))
                .or(among("btime", 8, 4, Plain))
                .or(among("utime stime etime mem io rw minflt majflt swaps", 12, 2, Comp))
                .or(among("exitcode", 32, 4, Plain)),
            Kind::Bsd(version, wide) => {
                let (time, tty) = (if wide { 8 } else { 4 }, if version == 3 { 8 } else { 4 });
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

#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    pub layout: Layout,
    pub bytes: Vec<u8>,
}

impl Record {
    /// A record with every field 0 and no name.
    pub fn blank(layout: Layout) -> Record {
        let mut bytes = vec![0; layout.len()];
        bytes[1] = match layout.kind {
            Kind::Bsd(version, _) => version,
            Kind::V0 => u8::from(layout.big) << 7,
            Kind::V2 => 2 | u8::from(layout.big) << 7,
            Kind::V3 => 3 | u8::from(layout.big) << 7,
        };
        let len = layout.len() as u64;
        Record { layout, bytes }
            .with("len", len)
            .with("len2", len)
            .with("ahz", 100)
            .with("flag", 0)
            .with("tty", 0)
    }

    /// An ordinary record.
    pub fn new(layout: Layout) -> Record {
        let fields = [
            ("btime", 1_700_000_000),
            ("uid", 1000),
            ("gid", 100),
            ("pid", 4242),
            ("ppid", 1),
            ("mem", 2592),
            ("minflt", 90),
        ];
        fields.iter().fold(Record::blank(layout).named("ls"), |record, &(field, value)| {
            record.with(field, value)
        })
    }

    /// The same process in another layout.
    pub fn to(&self, layout: Layout) -> Record {
        let fields = NUMBERS.iter().filter(|field| self.layout.has(field));
        fields.fold(Record::blank(layout).named(self.name()), |record, field| {
            record.with(field, self.get(field))
        })
    }

    pub fn name(&self) -> &[u8] {
        self.bytes[self.layout.comm()].split(|&byte| byte == 0).next().unwrap()
    }

    pub fn named(mut self, name: impl AsRef<[u8]>) -> Record {
        let field = &mut self.bytes[self.layout.comm()];
        field.fill(0);
        field[..name.as_ref().len()].copy_from_slice(name.as_ref());
        self
    }

    /// A field's bits.
    pub fn bits(&self, field: &str) -> u64 {
        let mut bytes = self.bytes[self.layout.place(field).expect(field).0].to_vec();
        if !self.layout.big {
            bytes.reverse();
        }
        bytes.iter().fold(0, |bits, &byte| bits << 8 | u64::from(byte))
    }

    /// Sets a field's bits, as many as fit, and no second copy.
    pub fn with_bits(mut self, field: &str, bits: u64) -> Record {
        if let Some((place, _)) = self.layout.place(field) {
            let bytes = &mut self.bytes[place];
            bytes.copy_from_slice(&bits.to_le_bytes()[..bytes.len()]);
            if self.layout.big {
                bytes.reverse();
            }
        }
        self
    }

    pub fn get(&self, field: &str) -> u64 {
        let ((place, coding), bits) = (self.layout.place(field).expect(field), self.bits(field));
        match coding {
            Coding::Comp => (bits & 0x1fff) << (3 * (bits >> 13)),
            Coding::Float => f32::from_bits(bits as u32) as u64,
            _ if self.layout.is_bsd() && field == "flag" => bits ^ 0x20,
            _ if self.layout.is_bsd()
                && field == "tty"
                && bits.count_ones() as usize == 8 * place.len() =>
            {
                0
            }
            _ => bits,
        }
    }

    /// Sets a field, if the layout has it, and v2's second copy. Rounds down where it must.
    pub fn with(self, field: &str, value: u64) -> Record {
        let Some((_, coding)) = self.layout.place(field) else { return self };
        let shifts =
            |bits: u32, step: u32| (0..).find(|n| value >> (n * step) < 1 << bits).unwrap();
        let bits = match coding {
            Coding::Comp => u64::from(shifts(13, 3)) << 13 | value >> (3 * shifts(13, 3)),
            Coding::Float => (value as f32).to_bits().into(),
            _ if self.layout.is_bsd() && field == "flag" => value | 0x20,
            _ if self.layout.is_bsd() && field == "tty" && value == 0 => u64::MAX,
            _ => value,
        };
        let record = self.with_bits(field, bits);
        if field != "etime" {
            return record.with_bits(&format!("{field}16"), value);
        }
        let comp2 = (u64::from(shifts(20, 1)) << 19) + (record.get(field) >> shifts(20, 1));
        record.with_bits("etime_hi", comp2 >> 16).with_bits("etime_lo", comp2)
    }
}

pub fn join(records: &[Record]) -> Vec<u8> {
    records.iter().flat_map(|record| record.bytes.iter().copied()).collect()
}

/// Splits `bytes` into records that have, one for one, the layouts of `like`.
#[track_caller]
pub fn parse(mut bytes: &[u8], like: &[Record]) -> Vec<Record> {
    assert_eq!(
        bytes.len(),
        like.iter().map(|record| record.bytes.len()).sum::<usize>(),
        "records were lost or added"
    );
    let next = |like: &Record| Record {
        layout: like.layout,
        bytes: bytes.split_off(..like.bytes.len()).unwrap().to_vec(),
    };
    like.iter().map(next).collect()
}

pub fn split(bytes: &[u8], layout: Layout) -> Vec<Record> {
    assert_eq!(bytes.len() % layout.len(), 0, "a record is torn");
    bytes.chunks(layout.len()).map(|bytes| Record { layout, bytes: bytes.to_vec() }).collect()
}

/// The kernel-written sample in `layout`.
pub fn sample_as(layout: Layout) -> Vec<Record> {
    split(&super::sample(), V3).iter().map(|record| record.to(layout)).collect()
}

pub fn column(records: &[Record], field: &str) -> Vec<u64> {
    records.iter().map(|record| record.get(field)).collect()
}

pub fn names(records: &[Record]) -> Vec<String> {
    records.iter().map(|record| String::from_utf8_lossy(record.name()).into_owned()).collect()
}

/// Ordinary records that have these values in `field`.
pub fn having(layout: Layout, field: &str, values: impl IntoIterator<Item = u64>) -> Vec<Record> {
    let record = Record::new(layout);
    values.into_iter().map(|value| record.clone().with(field, value)).collect()
}

/// Ordinary v3 records with these names.
pub fn called<T: AsRef<[u8]>>(names: impl IntoIterator<Item = T>) -> Vec<Record> {
    let record = Record::new(V3);
    names.into_iter().map(|name| record.clone().named(name)).collect()
}
