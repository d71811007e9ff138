//! Records in any layout.

use super::layouts::*;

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
            Kind::KernelV0 | Kind::Bare(_) => 0,
            Kind::V1 => 0x81,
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
        for (to, from) in field.iter_mut().zip(name.as_ref()) {
            *to = *from;
        }
        self
    }

    /// As scrub-pa writes it under any policy: with nothing in the padding or after the name.
    pub fn cleaned(&self) -> Record {
        let mut record = self.clone().named(self.name());
        for offset in self.layout.padding() {
            record.bytes[offset] = 0;
        }
        record
    }

    /// With stray memory wherever its kernel may leave some.
    pub fn littered(mut self, mut junk: impl FnMut() -> u8) -> Record {
        if self.layout.has_nodev() {
            let tail = self.layout.comm().skip(self.name().len() + 1);
            let offsets: Vec<usize> = self.layout.padding().into_iter().chain(tail).collect();
            for offset in offsets {
                self.bytes[offset] = junk();
            }
        }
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
        let (place, coding) = self.layout.place(field).expect(field);
        let bits = self.bits(field);
        match coding {
            Coding::Comp => ((bits & 0x1fff) << (3 * (bits >> 13))) / self.layout.scale(field),
            Coding::Float => f32::from_bits(bits as u32) as u64,
            _ if self.layout.has_flag_mark() && field == "flag" => bits ^ 0x20,
            _ if self.layout.has_nodev()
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
        let value = (value * self.layout.scale(field)).min(if coding == Coding::Comp {
            8191 << 21
        } else {
            u64::MAX
        });
        let shifts =
            |bits: u32, step: u32| (0..).find(|n| value >> (n * step) < 1 << bits).unwrap();
        let bits = match coding {
            Coding::Comp => u64::from(shifts(13, 3)) << 13 | value >> (3 * shifts(13, 3)),
            Coding::Float => (value as f32).to_bits().into(),
            _ if self.layout.has_flag_mark() && field == "flag" => value | 0x20,
            _ if self.layout.has_nodev() && field == "tty" && value == 0 => u64::MAX,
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
    split(include_bytes!("../../data/v3.pacct"), V3)
        .iter()
        .map(|record| record.to(layout))
        .collect()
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
