//! Builds the lines of a few records at a time, column by column. So what a column needs is
//! decided once for them all, and not once for each record.

use foldhash::HashMap;
use jiff::Timestamp;

use super::columns::{Column, Content};
use super::line::{Lead, Line, two_digits};
use super::{Branch, Format, Style, csv_cell};
use crate::record::{Codec, Escaped, Field, Layout, Name, Run, Slot};

/// How many lines are built at a time. They stay in the processor's nearest cache.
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

/// How recent names are shown in one format.
struct ShownNames {
    format: Format,
    texts: HashMap<Name, String>,
}

impl ShownNames {
    /// Forgets them all if there are many.
    fn limit(&mut self) {
        if self.texts.len() >= 10_000 {
            self.texts.clear();
        }
    }

    #[inline(always)]
    fn put(&mut self, name: Name, line: &mut Line, lead: &Lead) {
        let text = match self.texts.get(&name) {
            Some(text) => text,
            None => &*self.texts.entry(name).or_insert(shown(name, self.format)),
        };
        line.put(lead, text.as_bytes());
    }
}

/// The last date that was shown.
struct ShownDay {
    days_since_1970: i64,
    text: Lead,
}

pub struct Renderer<'a> {
    style: &'a Style,
    /// What goes before each column's value.
    leads: Vec<Lead>,
    lines: Vec<Line>,
    out: Vec<u8>,
    names: ShownNames,
    host: Option<String>,
    day: ShownDay,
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
            names: ShownNames { format: style.format, texts: HashMap::default() },
            host: host.map(|name| shown(Escaped(name.as_bytes()), style.format)),
            day: ShownDay { days_since_1970: i64::MIN, text: Lead::new("", 0) },
        }
    }

    pub fn render<'b>(&'b mut self, records: &'b [u8], runs: &[Run]) -> &'b [u8] {
        if self.style.format == Format::Pacct {
            return records;
        }
        self.out.clear();
        for (layout, records) in Run::split(runs, records) {
            for records in records.chunks(LINES * layout.len()) {
                self.add_lines(layout, records, &[]);
            }
        }
        &self.out
    }

    /// `branches` has the place of each record.
    pub fn render_tree(&mut self, layout: Layout, records: &[u8], branches: &[Branch]) -> &[u8] {
        self.out.clear();
        for (records, branches) in records.chunks(LINES * layout.len()).zip(branches.chunks(LINES))
        {
            self.add_lines(layout, records, branches);
        }
        &self.out
    }

    fn add_lines(&mut self, layout: Layout, records: &[u8], branches: &[Branch]) {
        self.lines.resize_with(LINES, || Line::new(self.host.as_ref().map_or(0, String::len)));
        self.names.limit();
        for index in 0..self.leads.len() {
            self.add_column(index, layout, records, branches);
        }
        for line in &mut self.lines[..records.len() / layout.len()] {
            self.out.extend_from_slice(line.take(self.style.format == Format::Jsonl));
        }
    }

    fn add_column(&mut self, index: usize, layout: Layout, records: &[u8], branches: &[Branch]) {
        let Style { format, ticks, ref columns } = *self.style;
        let lead = self.leads[index];
        let column = columns[index];
        let rows = self.lines.iter_mut().zip(records.chunks_exact(layout.len()));
        let is_quoted = format == Format::Jsonl;
        match column.content {
            Content::Of(Field::Comm) => {
                for (line, record) in rows {
                    self.names.put(layout.name(record), line, &lead);
                }
            }
            Content::Of(Field::Btime) => {
                for (line, record) in rows {
                    put_time(line, &lead, layout.time(record) as i64, &mut self.day, is_quoted);
                }
            }
            Content::End => {
                for (line, record) in rows {
                    let end = layout.end_time(record, ticks).min(LAST_TIME);
                    put_time(line, &lead, end, &mut self.day, is_quoted);
                }
            }
            Content::Depth => {
                for ((line, _), branch) in rows.zip(branches) {
                    line.put_integer(&lead, branch.depth.into(), 0);
                }
            }
            Content::IndentedName => {
                let mut drawing = String::new();
                let no_lead = Lead::new("", 0);
                for ((line, record), branch) in rows.zip(branches) {
                    drawing.clear();
                    branch.draw(&mut drawing);
                    line.put(&lead, drawing.as_bytes());
                    self.names.put(layout.name(record), line, &no_lead);
                }
            }
            Content::Of(field) => match layout.slot(field) {
                Some(slot) => put_numbers(rows, &lead, field, slot, layout, self.style),
                None => put_same(rows, &lead, None, column, format),
            },
            Content::Layout if is_quoted => {
                put_same(rows, &lead, Some(&format!("\"{layout}\"")), column, format)
            }
            Content::Layout => put_same(rows, &lead, Some(&layout.to_string()), column, format),
            Content::Host => put_same(rows, &lead, self.host.as_deref(), column, format),
        }
    }
}

/// Puts one `text` in all rows, or else the sign for a missing value.
fn put_same<'a>(
    rows: impl Iterator<Item = (&'a mut Line, &'a [u8])>,
    lead: &Lead,
    text: Option<&str>,
    column: Column,
    format: Format,
) {
    let text = text.unwrap_or(match format {
        Format::Text => "-",
        Format::Jsonl => "null",
        _ => "",
    });
    let width = if format == Format::Text && column.is_left_aligned() { column.width } else { 0 };
    let text = format!("{text:width$}");
    for (line, _) in rows {
        line.put(lead, text.as_bytes());
    }
}

#[inline(always)]
fn put_numbers<'a>(
    rows: impl Iterator<Item = (&'a mut Line, &'a [u8])>,
    lead: &Lead,
    field: Field,
    slot: Slot,
    layout: Layout,
    style: &Style,
) {
    let ticks = style.ticks;
    match field {
        Field::Flag if style.format == Format::Text => {
            for (line, record) in rows {
                line.put(lead, b"");
                for letter in flag_letters(slot.get(record), layout.flag_letters()) {
                    line.put_start(&[letter], 1);
                }
            }
        }
        Field::Utime | Field::Stime | Field::Etime => each_number(
            rows,
            slot,
            #[inline(always)]
            |line, record, value| {
                line.put_seconds(lead, value, layout.ticks_per_second(record, ticks))
            },
        ),
        Field::Mem if layout.computes_memory() => {
            for (line, record) in rows {
                line.put_integer(lead, layout.kibibytes(record).unwrap_or(0), 0);
            }
        }
        _ => each_number(
            rows,
            slot,
            #[inline(always)]
            |line, _, value| line.put_integer(lead, value, 0),
        ),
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
fn put_time(line: &mut Line, lead: &Lead, time: i64, day: &mut ShownDay, is_quoted: bool) {
    let days_since_1970 = time.div_euclid(86_400);
    if days_since_1970 != day.days_since_1970 {
        let date = Timestamp::from_second(time).unwrap_or_default().strftime("%Y-%m-%d");
        let quote = if is_quoted { "\"" } else { "" };
        *day = ShownDay { days_since_1970, text: Lead::new(&format!("{quote}{date}"), 0) };
    }
    let of_day = time.rem_euclid(86_400) as u64;
    let [h1, h2] = two_digits(of_day / 3600);
    let [m1, m2] = two_digits(of_day / 60 % 60);
    let [s1, s2] = two_digits(of_day % 60);
    line.put(lead, b"");
    line.put(&day.text, &[b'T', h1, h2, b':', m1, m2, b':', s1, s2, b'Z']);
    line.put_start(b"\"", is_quoted.into());
}

/// The first five bits each have their place. The letters of any others take the free places.
fn flag_letters(flag: u64, letters: &[u8]) -> impl Iterator<Item = u8> {
    let mut bits =
        (0..).zip(letters).map(move |(bit, &letter)| (flag >> bit & 1 == 1u64).then_some(letter));
    let places: [Option<u8>; 5] = std::array::from_fn(|_| bits.next().flatten());
    let mut others = bits.flatten();
    places.map(|place| place.or_else(|| others.next()).unwrap_or(b'-')).into_iter().chain(others)
}
