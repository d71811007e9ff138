//! One column of one record, as text.

use std::io::Write;

use foldhash::HashMap;
use jiff::Timestamp;

use super::columns::Value;
use super::{Format, Style, csv_cell};
use crate::record::{Escaped, Field, Layout, Name};

/// Late in the year 9999, where dates end.
const LAST_TIME: i64 = 253_402_000_000;

/// `name` as a cell of this format.
fn shown(name: impl ToString, format: Format) -> String {
    match format {
        Format::Csv => csv_cell(name),
        Format::Jsonl => serde_json::Value::from(name.to_string()).to_string(),
        _ => format!("{:15}", name.to_string()),
    }
}

pub struct CellWriter<'a> {
    style: &'a Style,
    text: Vec<u8>,
    /// What goes before each column's value.
    prefixes: Vec<String>,
    /// How recent names are shown in this format.
    names: HashMap<Name, String>,
    host: Option<String>,
    /// The last day since 1970 that was shown, and its date.
    day: (i64, String),
}

impl<'a> CellWriter<'a> {
    pub fn new(style: &'a Style, host: Option<&str>) -> CellWriter<'a> {
        let prefix = |index: usize| match (style.format, index) {
            (Format::Jsonl, 0) => format!("{{\"{}\":", style.columns[index].name),
            (Format::Jsonl, _) => format!(",\"{}\":", style.columns[index].name),
            (_, 0) => String::new(),
            (Format::Csv, _) => ",".to_owned(),
            _ => " ".to_owned(),
        };
        CellWriter {
            style,
            text: Vec::new(),
            prefixes: (0..style.columns.len()).map(prefix).collect(),
            names: HashMap::default(),
            host: host.map(|name| shown(Escaped(name.as_bytes()), style.format)),
            day: (i64::MIN, String::new()),
        }
    }

    /// The cell in the column with this `index`, and what parts it from the one before.
    pub fn cell(&mut self, index: usize, layout: Layout, record: &[u8]) -> &[u8] {
        self.text.clear();
        self.text.extend_from_slice(self.prefixes[index].as_bytes());
        let (column, start) = (self.style.columns[index], self.text.len());
        match self.style.format {
            Format::Jsonl => self.value(column.value, layout, record, "null", "\""),
            Format::Text => {
                self.value(column.value, layout, record, "-", "");
                let end = self.text.len();
                if let padding @ 1.. = column.width.saturating_sub(end - start) {
                    self.text.resize(end + padding, b' ');
                    if !column.is_left_aligned() {
                        self.text.copy_within(start..end, start + padding);
                        self.text[start..start + padding].fill(b' ');
                    }
                }
            }
            _ => self.value(column.value, layout, record, "", ""),
        }
        &self.text
    }

    fn value(&mut self, value: Value, layout: Layout, record: &[u8], absent: &str, quote: &str) {
        match value {
            Value::Of(Field::Comm) => self.name(layout, record),
            Value::Host => self.text.extend(self.host.as_deref().unwrap_or(absent).as_bytes()),
            Value::Of(Field::Flag) if self.style.format == Format::Text => {
                let flag = layout.get(Field::Flag, record).unwrap_or(0);
                self.text.extend(flag_letters(flag, layout.flag_letters()));
            }
            Value::Of(field) if field != Field::Btime => self.number(field, layout, record, absent),
            _ => {
                self.put(quote);
                match value {
                    Value::Layout => self.put(&layout.to_string()),
                    Value::End => {
                        self.time(layout.end_time(record, self.style.ticks).min(LAST_TIME))
                    }
                    _ => self.time(layout.time(record) as i64),
                }
                self.put(quote);
            }
        }
    }

    fn put(&mut self, text: &str) {
        self.text.extend_from_slice(text.as_bytes());
    }

    fn name(&mut self, layout: Layout, record: &[u8]) {
        if self.names.len() >= 10_000 {
            self.names.clear();
        }
        let entry = self.names.entry(layout.name(record));
        let shown = entry.or_insert_with_key(|name| shown(name, self.style.format));
        self.text.extend_from_slice(shown.as_bytes());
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
        self.text.extend_from_slice(self.day.1.as_bytes());
        let ([a, b], [c, d], [e, f]) =
            (two_digits(second / 3600), two_digits(second / 60 % 60), two_digits(second % 60));
        self.text.extend_from_slice(&[b'T', a, b, b':', c, d, b':', e, f, b'Z']);
    }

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
                self.text.extend_from_slice(&[b'.', tenths, hundredths]);
            }
            // Writing to a vector cannot fail.
            rate => {
                drop(write!(self.text, "{}.{:06}", value / rate, value % rate * 1_000_000 / rate))
            }
        }
    }

    fn integer(&mut self, value: u64) {
        self.put(itoa::Buffer::new().format(value));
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
