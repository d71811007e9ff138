//! Records as lines of text, CSV or JSON. scrub-pa-formats(5) lists the columns.

use std::io::Write;

use foldhash::HashMap;
use jiff::Timestamp;

use crate::record::{Field, Layout, Name};
use crate::stream::Run;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Records in the layout they came in
    Pacct,
    /// A table for people
    Text,
    /// Every field, with a header row
    Csv,
    /// Every field, one JSON object on each line
    Jsonl,
}

impl Format {
    pub fn name(self) -> &'static str {
        match self {
            Format::Pacct => "pacct",
            Format::Text => "text",
            Format::Csv => "csv",
            Format::Jsonl => "jsonl",
        }
    }

    pub fn header(self) -> String {
        match self {
            Format::Pacct | Format::Jsonl => String::new(),
            Format::Text => format!(
                "{:15} {:5} {:>10} {:>10} {:>7} {:>7} {:>7} {:>8} {:>8} {:>9} {:>8} {:>5} START\n",
                "COMMAND",
                "FLAGS",
                "UID",
                "GID",
                "TTY",
                "PID",
                "PPID",
                "USER_S",
                "SYSTEM_S",
                "ELAPSED_S",
                "MEM_KB",
                "EXIT"
            ),
            Format::Csv => {
                format!("comm,btime,{},layout\n", COLUMNS.map(|column| column.0).join(","))
            }
        }
    }
}

/// The number columns of CSV and JSON. Their names carry their units.
const COLUMNS: [(&str, Field); 16] = [
    ("uid", Field::Uid),
    ("gid", Field::Gid),
    ("tty", Field::Tty),
    ("pid", Field::Pid),
    ("ppid", Field::Ppid),
    ("flag", Field::Flag),
    ("exitcode", Field::Exitcode),
    ("utime_s", Field::Utime),
    ("stime_s", Field::Stime),
    ("etime_s", Field::Etime),
    ("mem_kb", Field::Mem),
    ("io", Field::Io),
    ("rw", Field::Rw),
    ("minflt", Field::Minflt),
    ("majflt", Field::Majflt),
    ("swaps", Field::Swaps),
];

/// The number columns of the table for people, and their widths.
const TABLE: [(Field, usize); 10] = [
    (Field::Uid, 10),
    (Field::Gid, 10),
    (Field::Tty, 7),
    (Field::Pid, 7),
    (Field::Ppid, 7),
    (Field::Utime, 8),
    (Field::Stime, 8),
    (Field::Etime, 9),
    (Field::Mem, 8),
    (Field::Exitcode, 5),
];

/// `name` as one CSV cell.
pub fn csv_cell(name: Name) -> String {
    let text = name.to_string();
    if text.contains([',', '"', ';', ' ']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}

pub struct Renderer {
    format: Format,
    out: Vec<u8>,
    /// How recent names are shown in this format.
    names: HashMap<Name, String>,
    layouts: Vec<String>,
    /// The last day since 1970 that was shown, and its date.
    day: (i64, String),
}

impl Renderer {
    pub fn new(format: Format) -> Renderer {
        let layouts =
            (0..).map_while(Layout::from_index).map(|layout| layout.to_string()).collect();
        Renderer {
            format,
            out: Vec::new(),
            names: HashMap::default(),
            layouts,
            day: (i64::MIN, String::new()),
        }
    }

    pub fn render<'a>(&'a mut self, records: &'a [u8], runs: &[Run]) -> &'a [u8] {
        self.out.clear();
        let each = Run::records(runs, records);
        match self.format {
            Format::Pacct => return records,
            Format::Text => each.for_each(|(layout, record)| self.text(layout, record)),
            Format::Csv => each.for_each(|(layout, record)| self.csv(layout, record)),
            Format::Jsonl => each.for_each(|(layout, record)| self.json(layout, record)),
        }
        &self.out
    }

    fn text(&mut self, layout: Layout, record: &[u8]) {
        self.name(layout, record);
        let flag = layout.get(Field::Flag, record).unwrap_or(0);
        self.put(" ");
        self.out.extend(
            (0..)
                .zip(b"FSCDX")
                .map(|(bit, &letter)| if flag >> bit & 1 == 1 { letter } else { b'-' }),
        );
        for (field, width) in TABLE {
            let start = self.out.len();
            self.number(field, layout, record, "-");
            let padding = 1 + width.saturating_sub(self.out.len() - start);
            self.out.resize(self.out.len() + padding, b' ');
            self.out[start..].rotate_right(padding);
        }
        self.put(" ");
        self.time(layout, record);
        self.put("\n");
    }

    fn csv(&mut self, layout: Layout, record: &[u8]) {
        self.name(layout, record);
        self.put(",");
        self.time(layout, record);
        for (_, field) in COLUMNS {
            self.put(",");
            self.number(field, layout, record, "");
        }
        self.put(",");
        self.out.extend(self.layouts[layout.index()].as_bytes());
        self.put("\n");
    }

    fn json(&mut self, layout: Layout, record: &[u8]) {
        self.put("{\"comm\":");
        self.name(layout, record);
        self.put(",\"btime\":\"");
        self.time(layout, record);
        self.put("\"");
        for (key, field) in COLUMNS {
            self.put(",\"");
            self.put(key);
            self.put("\":");
            self.number(field, layout, record, "null");
        }
        self.put(",\"layout\":\"");
        self.out.extend(self.layouts[layout.index()].as_bytes());
        self.put("\"}\n");
    }

    #[inline]
    fn put(&mut self, text: &str) {
        self.out.extend_from_slice(text.as_bytes());
    }

    fn name(&mut self, layout: Layout, record: &[u8]) {
        if self.names.len() >= 10_000 {
            self.names.clear();
        }
        let shown =
            self.names.entry(layout.name(record)).or_insert_with_key(|&name| match self.format {
                Format::Csv => csv_cell(name),
                Format::Jsonl => serde_json::Value::from(name.to_string()).to_string(),
                _ => format!("{:15}", name.to_string()),
            });
        self.out.extend_from_slice(shown.as_bytes());
    }

    /// ISO 8601, in UTC.
    fn time(&mut self, layout: Layout, record: &[u8]) {
        let time = layout.get(Field::Btime, record).unwrap_or(0) as i64;
        let (day, second) = (time.div_euclid(86_400), time.rem_euclid(86_400) as u64);
        if day != self.day.0 {
            self.day = (
                day,
                Timestamp::from_second(time).unwrap_or_default().strftime("%Y-%m-%d").to_string(),
            );
        }
        self.out.extend_from_slice(self.day.1.as_bytes());
        let ([a, b], [c, d], [e, f]) =
            (two_digits(second / 3600), two_digits(second / 60 % 60), two_digits(second % 60));
        self.out.extend_from_slice(&[b'T', a, b, b':', c, d, b':', e, f, b'Z']);
    }

    #[inline(always)]
    fn number(&mut self, field: Field, layout: Layout, record: &[u8], absent: &str) {
        let Some(value) = layout.get(field, record) else { return self.put(absent) };
        if !matches!(field, Field::Utime | Field::Stime | Field::Etime) {
            return self.integer(value);
        }
        match layout.ticks_per_second(record) {
            100 => {
                self.integer(value / 100);
                let [tenths, hundredths] = two_digits(value % 100);
                self.out.extend_from_slice(&[b'.', tenths, hundredths]);
            }
            // Writing to a vector cannot fail.
            rate => {
                drop(write!(self.out, "{}.{:06}", value / rate, value % rate * 1_000_000 / rate))
            }
        }
    }

    #[inline(always)]
    fn integer(&mut self, value: u64) {
        match value {
            0..10 => self.out.push(b'0' + value as u8),
            _ => self.put(itoa::Buffer::new().format(value)),
        }
    }
}

fn two_digits(value: u64) -> [u8; 2] {
    [b'0' + (value / 10) as u8, b'0' + (value % 10) as u8]
}
