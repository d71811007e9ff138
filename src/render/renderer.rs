//! Builds the lines of a few records at a time, column by column. So what a column needs is
//! decided once for them all.

use foldhash::HashMap;
use jiff::Timestamp;

use super::columns::{Column, Value};
use super::line::{Lead, Line, two_digits};
use super::{Format, Style, csv_cell};
use crate::record::{Codec, Escaped, Field, Layout, Name, Run, Slot};

/// So many lines stay in the processor's nearest cache.
const LINES: usize = 64;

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

pub struct Renderer<'a> {
    style: &'a Style,
    /// What goes before each column's value.
    leads: Vec<Lead>,
    lines: Vec<Line>,
    out: Vec<u8>,
    /// How recent names are shown in this format.
    names: HashMap<Name, String>,
    host: Option<String>,
    /// The last day since 1970 that was shown, and its date.
    day: (i64, Lead),
}

impl<'a> Renderer<'a> {
    /// `host` is the scrubbed name for the column of that name.
    pub fn new(style: &'a Style, host: Option<&str>) -> Renderer<'a> {
        let lead = |(index, column): (usize, &Column)| {
            let choose = |first, later| if index == 0 { first } else { later };
            match style.format {
                Format::Jsonl => Lead::new(&format!("{}\"{}\":", choose("{", ","), column.name), 0),
                Format::Text if column.is_left_aligned() => Lead::new(choose("", " "), 0),
                Format::Text => Lead::new(choose("", " "), column.width),
                _ => Lead::new(choose("", ","), 0),
            }
        };
        Renderer {
            style,
            leads: style.columns.iter().enumerate().map(lead).collect(),
            lines: Vec::new(),
            out: Vec::new(),
            names: HashMap::default(),
            host: host.map(|name| shown(Escaped(name.as_bytes()), style.format)),
            day: (i64::MIN, Lead::new("", 0)),
        }
    }

    pub fn render<'b>(&'b mut self, records: &'b [u8], runs: &[Run]) -> &'b [u8] {
        if self.style.format == Format::Pacct {
            return records;
        }
        self.lines.resize_with(LINES, || Line::new(self.host.as_ref().map_or(0, String::len)));
        self.out.clear();
        for (layout, records) in Run::split(runs, records) {
            for records in records.chunks(LINES * layout.len()) {
                (0..self.leads.len()).for_each(|index| self.add_column(index, layout, records));
                for line in &mut self.lines[..records.len() / layout.len()] {
                    self.out.extend_from_slice(line.take(self.style.format == Format::Jsonl));
                }
            }
        }
        &self.out
    }

    fn add_column(&mut self, index: usize, layout: Layout, records: &[u8]) {
        let Style { format, ticks, ref columns } = *self.style;
        let (lead, value) = (self.leads[index], columns[index].value);
        let rows = self.lines.iter_mut().zip(records.chunks_exact(layout.len()));

        let slot = if let Value::Of(field) = value { layout.slot(field) } else { None };
        match (value, slot) {
            (Value::Of(Field::Comm), _) => {
                if self.names.len() >= 10_000 {
                    self.names.clear();
                }
                for (line, record) in rows {
                    let name = layout.name(record);
                    let text = match self.names.get(&name) {
                        Some(text) => text,
                        None => &*self.names.entry(name).or_insert(shown(name, format)),
                    };
                    line.put(&lead, text.as_bytes());
                }
            }
            (Value::Of(Field::Btime) | Value::End, _) => {
                for (line, record) in rows {
                    let time = match value {
                        Value::End => layout.end_time(record, ticks).min(LAST_TIME),
                        _ => layout.time(record) as i64,
                    };
                    put_time(line, &lead, time, &mut self.day, format == Format::Jsonl);
                }
            }
            (Value::Of(Field::Flag), Some(slot)) if format == Format::Text => {
                for (line, record) in rows {
                    line.put(&lead, b"");
                    let letters = flag_letters(slot.get(record), layout.flag_letters());
                    letters.for_each(|letter| line.put_start(&[letter], 1));
                }
            }
            (Value::Of(Field::Utime | Field::Stime | Field::Etime), Some(slot)) => {
                each_number(
                    rows,
                    slot,
                    #[inline(always)]
                    |line, record, value| {
                        line.put_seconds(&lead, value, layout.ticks_per_second(record, ticks))
                    },
                );
            }
            (Value::Of(Field::Mem), Some(_)) if layout.computes_memory() => {
                for (line, record) in rows {
                    line.put_integer(&lead, layout.kibibytes(record).unwrap_or(0), 0);
                }
            }
            (_, Some(slot)) => {
                each_number(
                    rows,
                    slot,
                    #[inline(always)]
                    |line, _, value| line.put_integer(&lead, value, 0),
                );
            }
            (_, None) => {
                let text = match (value, &self.host, format) {
                    (Value::Host, Some(host), _) => host.clone(),
                    (Value::Layout, _, Format::Jsonl) => format!("\"{layout}\""),
                    (Value::Layout, ..) => layout.to_string(),
                    (.., Format::Text) => "-".to_owned(),
                    (.., Format::Jsonl) => "null".to_owned(),
                    _ => String::new(),
                };
                let is_padded = format == Format::Text && columns[index].is_left_aligned();
                let text = format!("{text:0$}", if is_padded { columns[index].width } else { 0 });
                rows.for_each(|(line, _)| line.put(&lead, text.as_bytes()));
            }
        }
    }
}

/// Gives `put` each row with its value in `slot`. The commonest encodings get loops of their own.
#[inline(always)]
fn each_number<'a>(
    rows: impl Iterator<Item = (&'a mut Line, &'a [u8])>,
    slot: Slot,
    put: impl Fn(&mut Line, &[u8], u64),
) {
    let known = |codec| Slot { codec, big_endian: false, ..slot };
    match (slot.codec, slot.big_endian) {
        (Codec::Comp, false) => each_in(rows, known(Codec::Comp), put),
        (Codec::U32, false) => each_in(rows, known(Codec::U32), put),
        (Codec::U16, false) => each_in(rows, known(Codec::U16), put),
        _ => each_in(rows, slot, put),
    }
}

#[inline(always)]
fn each_in<'a>(
    rows: impl Iterator<Item = (&'a mut Line, &'a [u8])>,
    slot: Slot,
    put: impl Fn(&mut Line, &[u8], u64),
) {
    for (line, record) in rows {
        put(line, record, slot.get(record));
    }
}

/// ISO 8601, in UTC.
#[inline(always)]
fn put_time(line: &mut Line, lead: &Lead, time: i64, last_day: &mut (i64, Lead), is_quoted: bool) {
    let (day, second) = (time.div_euclid(86_400), time.rem_euclid(86_400) as u64);
    if day != last_day.0 {
        let date = Timestamp::from_second(time).unwrap_or_default().strftime("%Y-%m-%d");
        *last_day = (day, Lead::new(&format!("{}{date}", if is_quoted { "\"" } else { "" }), 0));
    }
    let ([a, b], [c, d], [e, f]) =
        (two_digits(second / 3600), two_digits(second / 60 % 60), two_digits(second % 60));
    line.put(lead, b"");
    line.put(&last_day.1, &[b'T', a, b, b':', c, d, b':', e, f, b'Z']);
    line.put_start(b"\"", is_quoted.into());
}

/// The first five bits each have their place. The letters of any others take the free places.
fn flag_letters(flag: u64, letters: &[u8]) -> impl Iterator<Item = u8> {
    let mut bits =
        (0..).zip(letters).map(move |(bit, &it)| (flag >> bit & 1 == 1u64).then_some(it));
    let places: [Option<u8>; 5] = std::array::from_fn(|_| bits.next().flatten());
    let mut others = bits.flatten();
    places.map(|place| place.or_else(|| others.next()).unwrap_or(b'-')).into_iter().chain(others)
}
