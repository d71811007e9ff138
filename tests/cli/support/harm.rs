//! Damages logs as crashes, copies and terminals do, and remembers where each byte came from.

use super::Dice;
use super::layouts::{Layout, all_layouts};
use super::records::{Record, join};

pub const KINDS: [&str; 16] = [
    "torn",
    "two torn",
    "end alone",
    "bytes lost",
    "bytes inserted",
    "LF to CRLF",
    "CRs stripped",
    "page of zeros",
    "page of text",
    "page of wtmp",
    "page of savacct",
    "page of a program",
    "page of noise",
    "start in mid-record",
    "torn at the end",
    "another log appended",
];

const PAGE: usize = 4096;

/// A byte, with the record and the place in it that it belongs to.
type Byte = (u8, Option<(usize, usize)>);

pub struct Harmed {
    /// The true records, those of an appended log too.
    pub records: Vec<Record>,
    pub bytes: Vec<Byte>,
}

pub fn wtmp() -> Vec<u8> {
    let entry = |n: u32| {
        let mut entry = [0; 384];
        entry[0] = [7, 8, 6][n as usize % 3];
        entry[4..8].copy_from_slice(&(900 + n).to_le_bytes());
        for (offset, text) in [(8, "pts/0"), (40, "ts/0"), (44, "user"), (76, "192.0.2.1")] {
            entry[offset..offset + text.len()].copy_from_slice(text.as_bytes());
        }
        entry[340..344].copy_from_slice(&(1_700_000_000 + n).to_le_bytes());
        entry
    };
    (0..60).flat_map(entry).collect()
}

/// Two pages of settings, with words and checksums.
pub fn text(dice: &mut Dice) -> Vec<u8> {
    let mut line = |_| match dice.below(3) {
        0 => format!("name = \"{}\"\n", dice.pick(&["libc", "cron", "sh", "a-longer-name"])),
        1 => format!("version = \"1.{}.0\"\n\n[[package]]\n", dice.below(99)),
        _ => format!("checksum = \"{:02x?}\"\n", dice.bytes(32)).replace(", ", ""),
    };
    (0..600).flat_map(|n| line(n).into_bytes()).take(2 * PAGE).collect()
}

/// What an executable holds: a header, symbols, names, relocations, pointers, code and padding.
pub fn program() -> Vec<u8> {
    let mut dice = Dice::new(7);
    let mut bytes = b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0\x03\0\x3e\0".to_vec();
    while bytes.len() < 64 * PAGE {
        let section = dice.below(7);
        let address = 0x2_0000 + dice.below(0x10_0000) as u64;
        for n in 0..20 + dice.below(300) as u64 {
            let words =
                |words: &[u64]| Vec::from_iter(words.iter().flat_map(|word| word.to_le_bytes()));
            bytes.extend(match section {
                0 => words(&[
                    0x000f_0012 << 32 | dice.below(9000) as u64,
                    address + 48 * n,
                    dice.below(900) as u64,
                ]),
                1 => dice
                    .pick(&[&b"read\0"[..], b"set_signal\0", b"sh\0", b"%s: %d\n\0\0\0"])
                    .to_vec(),
                2 => words(&[address + 8 * n, 8, 0x3_0000 + dice.below(0x8_0000) as u64]),
                3 => words(&[address + dice.below(0x400) as u64, dice.below(3) as u64]),
                4 => {
                    [&b"\x48\x8b\x05"[..], &dice.bytes(2), b"\0\0\xe8", &dice.bytes(2), b"\xff\xff"]
                        .concat()
                }
                5 => dice.bytes(16),
                _ => vec![0; 8],
            });
        }
    }
    bytes
}

fn junk(kind: &str, dice: &mut Dice) -> Vec<u8> {
    static PROGRAM: std::sync::LazyLock<Vec<u8>> = std::sync::LazyLock::new(program);
    let page_of = |file: &[u8], dice: &mut Dice| {
        file[dice.below(file.len() / PAGE) * PAGE..][..PAGE].to_vec()
    };
    match kind {
        "page of zeros" => vec![0; PAGE],
        "page of text" => page_of(&text(dice), dice),
        "page of wtmp" => page_of(&wtmp(), dice),
        "page of savacct" => {
            include_bytes!("../../data/damaged/with-sa-summaries.pacct")[PAGE..2 * PAGE].to_vec()
        }
        "page of a program" if dice.below(4) == 0 => PROGRAM[..PAGE].to_vec(),
        "page of a program" => page_of(&PROGRAM, dice),
        _ => dice.bytes(PAGE),
    }
}

impl Harmed {
    pub fn whole(records: Vec<Record>) -> Harmed {
        let places = records
            .iter()
            .enumerate()
            .flat_map(|(n, record)| (0..record.bytes.len()).map(move |at| Some((n, at))));
        Harmed { bytes: join(&records).into_iter().zip(places).collect(), records }
    }

    /// The seed chooses the layout, the kind of harm, and a date. What a misread time looks like
    /// depends on its bytes, so one date would hide faults.
    pub fn seeded(source: &[Record], seed: u64) -> (Harmed, &'static str) {
        let layouts = all_layouts();
        let mut dice = Dice::new(!seed);
        let some = &source[dice.below(source.len() - 400)..][..400];
        let from = some[0].get("btime");
        let to = 0x3000_0000 + dice.below(0x4000_0000) as u64;
        let moved = |record: &Record| {
            record.clone().with("btime", (record.get("btime") + to).saturating_sub(from))
        };
        let layout = layouts[seed as usize % layouts.len()];
        let kind = KINDS[seed as usize % KINDS.len()];
        (
            Harmed::new(
                &Vec::from_iter(some.iter().map(moved)),
                layout,
                kind,
                &mut Dice::new(seed),
            ),
            kind,
        )
    }

    /// Takes some of `source` into `layout`, and does one kind of harm to that.
    fn new(source: &[Record], layout: Layout, kind: &str, dice: &mut Dice) -> Harmed {
        let is_littered = dice.below(2) == 0;
        let some =
            |count: usize, layout: Layout, dice: &mut Dice| -> Vec<Record> {
                let records = source[dice.below(source.len() - count)..][..count]
                    .iter()
                    .map(|record| record.to(layout));
                records
                    .map(|record| {
                        if is_littered { record.littered(|| dice.below(256) as u8) } else { record }
                    })
                    .collect()
            };
        let len = layout.len();
        let count = if kind.starts_with("page") { 3 * PAGE / len } else { 24 };
        let mut records = some(count, layout, dice);
        if kind == "another log appended" {
            let other = *dice.pick(&all_layouts());
            records.extend(some(12, other, dice));
        }
        let mut harmed = Harmed::whole(records);
        let bytes = &mut harmed.bytes;
        let start = len * dice.below(count - 1);
        let cut = 1 + dice.below(len - 1);
        let other = 1 + dice.below(len - 1);
        let foreign = |bytes: Vec<u8>| bytes.into_iter().map(|byte| (byte, None));
        match kind {
            "torn" => drop(bytes.drain(start + cut..start + len)),
            "two torn" => return harmed.two_torn(start / len, cut, other),
            "end alone" => drop(bytes.drain(start..start + cut)),
            "bytes lost" => drop(
                bytes.drain(start + cut.min(other)..start + cut.max(other).max(cut.min(other) + 1)),
            ),
            "bytes inserted" => {
                let count = if dice.below(2) == 0 { 1 + dice.below(4) } else { other };
                drop(bytes.splice(start + cut..start + cut, foreign(dice.bytes(count))));
            }
            "LF to CRLF" => {
                let crlf = |&byte: &Byte| {
                    (byte.0 == b'\n').then_some((b'\r', None)).into_iter().chain([byte])
                };
                *bytes = bytes.iter().flat_map(crlf).collect();
            }
            "CRs stripped" => bytes.retain(|byte| byte.0 != b'\r'),
            "start in mid-record" => drop(bytes.drain(..cut)),
            "torn at the end" => bytes.truncate(bytes.len() - cut),
            "another log appended" => {}
            _ => bytes[PAGE * dice.below(3)..]
                .iter_mut()
                .zip(foreign(junk(kind, dice)))
                .for_each(|(to, from)| *to = from),
        }
        harmed
    }

    /// Loses `count` bytes at `offset`, or adds those in `added` there.
    pub fn slipped(mut self, offset: usize, count: usize, added: Vec<u8>) -> Harmed {
        self.bytes.splice(offset..offset + count, added.into_iter().map(|byte| (byte, None)));
        self
    }

    /// Cuts the record at `index` and the next to these lengths.
    pub fn two_torn(mut self, index: usize, first: usize, second: usize) -> Harmed {
        self.bytes.retain(|(_, from)| {
            from.is_none_or(|(n, at)| (n != index || at < first) && (n != index + 1 || at < second))
        });
        self
    }

    pub fn input(&self) -> Vec<u8> {
        self.bytes.iter().map(|byte| byte.0).collect()
    }
}
