//! Joins cells into lines. A log repeats itself, so most cells are copied from an earlier line.

use std::ops::Range;

use super::cells::CellWriter;
use super::columns::Value;
use super::{Format, Style};
use crate::processor::rarely;
use crate::record::{Field, Layout, Run};

/// How many cells are remembered in each column, as a power of two.
const CACHE_BITS: u32 = 9;

/// A longer cell is not remembered.
const LONGEST: usize = 32;

/// The 16 bytes of a record among which are those that decide a cell.
#[derive(Clone, Copy)]
struct Window {
    offset: usize,
    mask: u128,
}

#[derive(Clone, Copy, Default)]
struct CachedCell {
    /// What the window held.
    key: u128,
    /// Stands for the record's layout and the length of its tick, and is never 0.
    meaning: u64,
    len: usize,
    text: [u8; LONGEST],
}

impl Window {
    /// `None` if the cell depends on bytes that lie further apart.
    fn of(value: Value, layout: Layout) -> Option<Window> {
        let Range { start, end } = match value {
            Value::End => return None,
            Value::Of(Field::Mem) if layout.computes_memory() => return None,
            Value::Of(Field::Comm) => layout.comm(),
            Value::Of(field) => layout.slot(field).map_or(0..0, |slot| slot.offset..slot.end()),
            Value::Layout | Value::Host => 0..0,
        };
        let offset = start.min(layout.len() - 16);
        let mask = std::array::from_fn(|at| 0xff * u8::from((start..end).contains(&(offset + at))));
        (end - start <= 16).then_some(Window { offset, mask: u128::from_le_bytes(mask) })
    }

    #[inline(always)]
    fn key(self, record: &[u8]) -> u128 {
        u128::from_le_bytes(record[self.offset..][..16].as_chunks().0[0]) & self.mask
    }
}

#[inline(always)]
fn place_of(key: u128) -> usize {
    let folded = key as u64 ^ (key >> 64) as u64;
    ((folded ^ folded >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - CACHE_BITS)) as usize
}

pub struct Renderer<'a> {
    style: &'a Style,
    writer: CellWriter<'a>,
    /// For each layout that has been seen, and each column.
    windows: [Option<Vec<Option<Window>>>; Layout::COUNT],
    caches: Vec<[CachedCell; 1 << CACHE_BITS]>,
    /// It only grows, so that a cell can be copied with all that follows it in its array.
    out: Vec<u8>,
}

impl<'a> Renderer<'a> {
    /// `host` is the scrubbed name for the column of that name.
    pub fn new(style: &'a Style, host: Option<&str>) -> Renderer<'a> {
        Renderer {
            style,
            writer: CellWriter::new(style, host),
            windows: [const { None }; Layout::COUNT],
            caches: Vec::new(),
            out: Vec::new(),
        }
    }

    pub fn render<'b>(&'b mut self, records: &'b [u8], runs: &[Run]) -> &'b [u8] {
        if self.style.format == Format::Pacct {
            return records;
        }
        self.caches.resize(self.style.columns.len(), [CachedCell::default(); 1 << CACHE_BITS]);
        let mut len = 0;
        for (layout, records) in Run::split(runs, records) {
            len = self.add_lines(len, layout, records);
        }
        &self.out[..len]
    }

    /// Writes after the first `len` bytes of the output, and returns its new length.
    fn add_lines(&mut self, mut len: usize, layout: Layout, records: &[u8]) -> usize {
        let Renderer { style, writer, windows, caches, out } = self;
        let windows = windows[layout.index()].get_or_insert_with(|| {
            style.columns.iter().map(|column| Window::of(column.value, layout)).collect()
        });
        for record in records.chunks_exact(layout.len()) {
            let meaning = layout.ticks_per_second(record, style.ticks) << 8 | layout.index() as u64;
            for (index, (window, cache)) in windows.iter().zip(&mut *caches).enumerate() {
                let key = window.map_or(0, |window| window.key(record));
                let cached = &mut cache[place_of(key)];
                if (cached.key, cached.meaning) == (key, meaning) {
                    put(out, len, &cached.text);
                    len += cached.len;
                    continue;
                }
                let cell = writer.cell(index, layout, record);
                if window.is_some() && cell.len() <= LONGEST {
                    cached.text[..cell.len()].copy_from_slice(cell);
                    (cached.key, cached.meaning, cached.len) = (key, meaning, cell.len());
                }
                len = put(out, len, cell);
            }
            len = match style.format {
                Format::Jsonl => put(out, len, b"}\n"),
                Format::Text => {
                    let last = out[..len].iter().rposition(|&byte| byte != b' ');
                    put(out, last.map_or(0, |last| last + 1), b"\n")
                }
                _ => put(out, len, b"\n"),
            };
        }
        len
    }
}

/// Writes `bytes` at an offset, and returns where they end.
#[inline(always)]
fn put(out: &mut Vec<u8>, offset: usize, bytes: &[u8]) -> usize {
    let end = offset + bytes.len();
    match out.get_mut(offset..end) {
        Some(room) => room.copy_from_slice(bytes),
        None => rarely(|| {
            out.resize(end + 4096, 0);
            out[offset..end].copy_from_slice(bytes);
        }),
    }
    end
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::Xoshiro256PlusPlus;
    use rand_xoshiro::rand_core::{Rng, SeedableRng};

    use super::*;
    use crate::render::columns;

    #[test]
    fn a_line_does_not_depend_on_the_lines_before_it() {
        let mut dice = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut style = Style::new(Format::Jsonl);
        style.columns.extend(columns::parse("end,host").unwrap());
        let mut renderer = Renderer::new(&style, Some("node1"));
        for layout in Layout::all() {
            // Each record differs from a common one in one byte.
            let common = Vec::from_iter((0..layout.len()).map(|_| 1 + dice.next_u32() as u8 % 3));
            for offset in 0..layout.len() {
                let (mut record, runs) = (common.clone(), [Run { layout, count: 1 }]);
                record[offset] += 1;
                let mut writer = CellWriter::new(&style, Some("node1"));
                let cell = |index| writer.cell(index, layout, &record).to_vec();
                let line = Vec::from_iter((0..style.columns.len()).flat_map(cell).chain(*b"}\n"));
                assert_eq!(renderer.render(&record, &runs), line, "{layout} at {offset}");
            }
        }
    }
}
