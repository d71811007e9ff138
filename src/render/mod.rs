//! Records as lines of text, CSV or JSON.

pub mod columns;

use std::io::Write;

use foldhash::HashMap;
use jiff::Timestamp;

use crate::record::{Escaped, Field, Layout, Name, Run, Ticks};
use columns::{Column, Value};

/// Late in the year 9999, where dates end.
const LAST_TIME: i64 = 253_402_000_000;

/// What a run writes. scrub-pa-formats(5) describes each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Format {
    /// Records in the layout they came in
    #[default]
    Pacct,
    /// A table for people
    Text,
    /// Every field, with a header row
    Csv,
    /// Every field, one JSON object on each line
    Jsonl,
}

impl Format {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Format::Pacct => "pacct",
            Format::Text => "text",
            Format::Csv => "csv",
            Format::Jsonl => "jsonl",
        }
    }
}

/// A format with its columns.
#[derive(Clone)]
pub struct Style {
    pub format: Format,
    pub columns: Vec<Column>,
    pub ticks: Ticks,
}

impl Style {
    pub fn new(format: Format) -> Style {
        let is_table = format == Format::Text;
        Style {
            format,
            columns: if is_table { columns::table(usize::MAX) } else { columns::every_field() },
            ticks: Ticks::default(),
        }
    }

    /// Whether it shows anything that is worked out from the length of a tick.
    pub fn shows_seconds(&self) -> bool {
        use Field::{Etime, Stime, Utime};
        let is_time =
            |it: &Column| matches!(it.value, Value::End | Value::Of(Utime | Stime | Etime));
        self.format != Format::Pacct && self.columns.iter().any(is_time)
    }

    /// Tells outputs apart that must not be appended to each other.
    pub fn name(&self) -> String {
        match self.names() == Style::new(self.format).names() {
            true => self.format.name().to_owned(),
            false => format!("{} {}", self.format.name(), self.names()),
        }
    }

    fn names(&self) -> String {
        self.columns.iter().map(|column| column.name).collect::<Vec<_>>().join(",")
    }

    pub fn header(&self) -> String {
        let title = |&Column { title, width, .. }: &Column, is_left| match is_left {
            true => format!("{title:width$}"),
            false => format!("{title:>width$}"),
        };
        match self.format {
            Format::Pacct | Format::Jsonl => String::new(),
            Format::Text => {
                let titles = self.columns.iter().map(|it| title(it, it.is_left_aligned()));
                titles.collect::<Vec<_>>().join(" ").trim_end().to_owned() + "\n"
            }
            Format::Csv => self.names() + "\n",
        }
    }
}

/// `name` as one CSV cell.
pub fn csv_cell(name: impl ToString) -> String {
    let text = name.to_string();
    if text.contains([',', '"', ';', ' ']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}

/// `name` as a cell of this format.
fn shown(name: impl ToString, format: Format) -> String {
    match format {
        Format::Csv => csv_cell(name),
        Format::Jsonl => serde_json::Value::from(name.to_string()).to_string(),
        _ => format!("{:15}", name.to_string()),
    }
}

pub struct Renderer<'a> {
    style: &'a Style,
    out: Vec<u8>,
    /// How recent names are shown in this format.
    names: HashMap<Name, String>,
    layouts: Vec<String>,
    host: Option<String>,
    /// The last day since 1970 that was shown, and its date.
    day: (i64, String),
}

impl<'a> Renderer<'a> {
    /// `host` is the scrubbed name for the column of that name.
    pub fn new(style: &'a Style, host: Option<&str>) -> Renderer<'a> {
        let name = |index| Layout::from_index(index).map(|it| it.to_string()).unwrap_or_default();
        Renderer {
            style,
            out: Vec::new(),
            names: HashMap::default(),
            layouts: (0..Layout::COUNT).map(name).collect(),
            host: host.map(|name| shown(Escaped(name.as_bytes()), style.format)),
            day: (i64::MIN, String::new()),
        }
    }

    pub fn render<'b>(&'b mut self, records: &'b [u8], runs: &[Run]) -> &'b [u8] {
        self.out.clear();
        let each = Run::records(runs, records);
        match self.style.format {
            Format::Pacct => return records,
            Format::Text => each.for_each(|(layout, record)| self.text(layout, record)),
            Format::Csv => each.for_each(|(layout, record)| self.csv(layout, record)),
            Format::Jsonl => each.for_each(|(layout, record)| self.json(layout, record)),
        }
        &self.out
    }

    fn text(&mut self, layout: Layout, record: &[u8]) {
        for column in &self.style.columns {
            let start = self.out.len();
            if column.value == Value::Of(Field::Flag) {
                let flag = layout.get(Field::Flag, record).unwrap_or(0);
                self.out.extend(flag_letters(flag, layout.flag_letters()));
            } else {
                self.cell(column.value, layout, record, "-", "");
            }
            let padding = column.width.saturating_sub(self.out.len() - start);
            self.out.resize(self.out.len() + padding, b' ');
            if !column.is_left_aligned() {
                self.out[start..].rotate_right(padding);
            }
            self.put(" ");
        }
        while self.out.pop_if(|byte| *byte == b' ').is_some() {}
        self.put("\n");
    }

    fn csv(&mut self, layout: Layout, record: &[u8]) {
        for column in &self.style.columns {
            self.cell(column.value, layout, record, "", "");
            self.out.push(b',');
        }
        self.out.pop();
        self.put("\n");
    }

    fn json(&mut self, layout: Layout, record: &[u8]) {
        for (index, column) in self.style.columns.iter().enumerate() {
            self.put(if index == 0 { "{\"" } else { ",\"" });
            self.put(column.name);
            self.put("\":");
            self.cell(column.value, layout, record, "null", "\"");
        }
        self.put("}\n");
    }

    #[inline(always)]
    fn cell(&mut self, value: Value, layout: Layout, record: &[u8], absent: &str, quote: &str) {
        match value {
            Value::Of(Field::Comm) => self.name(layout, record),
            Value::Host => self.out.extend(self.host.as_deref().unwrap_or(absent).as_bytes()),
            Value::Of(field) if field != Field::Btime => self.number(field, layout, record, absent),
            _ => {
                self.put(quote);
                match value {
                    Value::Layout => self.out.extend(self.layouts[layout.index()].as_bytes()),
                    Value::End => {
                        self.time(layout.end_time(record, self.style.ticks).min(LAST_TIME))
                    }
                    _ => self.time(layout.time(record) as i64),
                }
                self.put(quote);
            }
        }
    }

    #[inline]
    fn put(&mut self, text: &str) {
        self.out.extend_from_slice(text.as_bytes());
    }

    fn name(&mut self, layout: Layout, record: &[u8]) {
        if self.names.len() >= 10_000 {
            self.names.clear();
        }
        let entry = self.names.entry(layout.name(record));
        let shown = entry.or_insert_with_key(|name| shown(name, self.style.format));
        self.out.extend_from_slice(shown.as_bytes());
    }

    /// ISO 8601, in UTC.
    fn time(&mut self, time: i64) {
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
        let value =
            if field == Field::Mem { layout.kibibytes(record) } else { layout.get(field, record) };
        let Some(value) = value else { return self.put(absent) };
        if !matches!(field, Field::Utime | Field::Stime | Field::Etime) {
            return self.integer(value);
        }
        match layout.ticks_per_second(record, self.style.ticks) {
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

/// The first five bits each have their place. The letters of any others take the free places.
fn flag_letters(flag: u64, letters: &[u8]) -> impl Iterator<Item = u8> {
    let mut bits =
        (0..).zip(letters).map(move |(bit, &it)| (flag >> bit & 1 == 1u64).then_some(it));
    let places: [Option<u8>; 5] = std::array::from_fn(|_| bits.next().flatten());
    let mut others = bits.flatten();
    places.map(|place| place.or_else(|| others.next()).unwrap_or(b'-')).into_iter().chain(others)
}

fn two_digits(value: u64) -> [u8; 2] {
    [b'0' + (value / 10) as u8, b'0' + (value % 10) as u8]
}
