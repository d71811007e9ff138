//! Framing: finds the true records in a stream of bytes, and accounts for the rest.
//!
//! A misaligned read would put a raw uid where the policy does not look, so bytes count as a
//! record only in one of three ways, tried in this order:
//!
//! 1. The next record follows at the right distance, and both look like the log so far.
//! 2. The record passes every check by itself. It need not wait for the next one.
//! 3. It begins the best reading of the next few hundred bytes ([`search`]).
//!
//! The first two only ever accept, and the third always sees the same window. So the result
//! does not depend on how the stream was cut into reads.

mod context;
mod damage;
mod search;
mod sniff;

use crate::record::{Family, Layout, MAX_LEN, MIN_LEN, count_plain};
use context::{Candidate, Context};
pub use damage::Damage;
use damage::Gap;
use search::{LOOK_AHEAD, Verdict};

/// The most bytes that the framer needs to see again: some history, and what is undecided.
pub const MAX_CARRY: usize = MAX_LEN + LOOK_AHEAD;

/// An input that shows no record in this many bytes, NUL runs aside, is not a log.
const PATIENCE: u64 = 512 << 10;

/// What comes after the bytes at hand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Edge {
    More,
    /// Nothing has come for a while. Records that can be settled should be.
    Pause,
    End,
}

/// Records of one layout that lie side by side.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub start: usize,
    pub layout: Layout,
    pub count: usize,
}

impl Span {
    pub fn end(self) -> usize {
        self.start + self.count * self.layout.len()
    }
}

/// What the framer found in some bytes.
#[derive(Default)]
pub struct Findings {
    pub spans: Vec<Span>,
    pub damage: Vec<Damage>,
}

/// The input is not a log that we read. It seems to be this.
pub struct NotALog(pub &'static str);

/// Frames one input.
pub struct Framer {
    context: Context,
    /// The offset in the input of the first undecided byte.
    offset: u64,
    /// Stop at the first damage.
    strict: bool,
    gap: Option<Gap>,
    /// The last record, and the offset of its end.
    last: (Vec<u8>, u64),
    /// Until a record is found: the input's first bytes, and how many were skipped.
    sample: Vec<u8>,
    junk: u64,
}

impl Framer {
    /// Starts at `offset`, just after the record `last`. For a new input these are 0 and empty.
    pub fn new(offset: u64, last: &[u8], strict: bool) -> Framer {
        let mut context = Context::new();
        if let Some(record) = Candidate::at(last).find(|record| record.len() == last.len()) {
            context.learn(record, last);
        }
        let last = (last.to_vec(), offset);
        Framer { context, offset, strict, gap: None, last, sample: Vec::new(), junk: 0 }
    }

    /// The last record that was found, and the offset of its end.
    pub fn last(&self) -> (&[u8], u64) {
        (&self.last.0, self.last.1)
    }

    /// Decides on as much of `data[at..]` as it can, and returns where it stopped. The bytes
    /// before `at` are those that came before in the input.
    pub fn frame(
        &mut self,
        data: &[u8],
        mut at: usize,
        edge: Edge,
        found: &mut Findings,
    ) -> Result<usize, NotALog> {
        if self.context.layout.is_none() && self.offset <= self.sample.len() as u64 {
            self.sample.truncate(self.offset as usize);
            self.sample
                .extend(data[at..].iter().take(sniff::SAMPLE.saturating_sub(self.sample.len())));
        }
        let first_span = found.spans.len();
        while at < data.len() && (found.damage.is_empty() || !self.strict) {
            let next = match self.judge(data, at, edge) {
                Verdict::Wait => break,
                Verdict::Skip(len) => self.skip(&data[at..at + len])? + at,
                Verdict::Record { start, record } => {
                    self.make_way(data, at, start, record.layout, found)?;
                    if self.strict && !found.damage.is_empty() {
                        break;
                    }
                    let span = self.accept(data, start, record);
                    match found.spans.last_mut() {
                        Some(last) if last.layout == span.layout && last.end() == start => {
                            last.count += span.count
                        }
                        _ => found.spans.push(span),
                    }
                    self.offset += (span.end() - at.max(start)) as u64;
                    self.last.1 = self.offset;
                    span.end()
                }
            };
            at = next;
        }
        if let Some(span) = found.spans[first_span..].last() {
            self.last.0.clear();
            self.last.0.extend(&data[span.end() - span.layout.len()..span.end()]);
        }
        if edge == Edge::End || (self.strict && self.context.layout.is_some()) {
            self.close(found)?;
        }
        Ok(at)
    }

    /// Reports the bytes skipped since the last record, since no more will be read.
    pub fn close(&mut self, found: &mut Findings) -> Result<(), NotALog> {
        if self.context.layout.is_none()
            && self.gap.as_ref().is_some_and(|gap| !gap.could_be_a_damaged_log())
        {
            return Err(NotALog(sniff::guess(&self.sample)));
        }
        found.damage.extend(self.gap.take().map(|gap| gap.close(false)));
        Ok(())
    }

    /// Refuses an input that has shown more than a record's worth of something else.
    pub fn refuse_if_foreign(&self) -> Result<(), NotALog> {
        if self.context.layout.is_none() && self.junk >= 4 * MAX_LEN as u64 {
            return Err(NotALog(sniff::guess(&self.sample)));
        }
        Ok(())
    }

    fn judge(&self, data: &[u8], at: usize, edge: Edge) -> Verdict {
        let rest = &data[at..];
        if self.gap.is_none() {
            if let Some(record) = self.context.evident(rest) {
                return Verdict::Record { start: at, record };
            }
        } else if let len @ 1.. = search::hopeless(rest) {
            return Verdict::Skip(len);
        }
        let edge = if rest.len() >= LOOK_AHEAD { Edge::More } else { edge };
        if edge == Edge::More && rest.len() < LOOK_AHEAD {
            return Verdict::Wait;
        }
        let window = &data[..data.len().min(at + LOOK_AHEAD)];
        search::best_reading(window, at, edge, self.gap.as_ref(), &self.context)
    }

    fn skip(&mut self, bytes: &[u8]) -> Result<usize, NotALog> {
        let nuls = self.gap.get_or_insert_with(|| Gap::new(self.offset)).extend(bytes);
        self.offset += bytes.len() as u64;
        if self.context.layout.is_none() && nuls < bytes.len() {
            self.junk += bytes.len() as u64;
            let known = self.junk >= LOOK_AHEAD as u64 && sniff::signature(&self.sample).is_some();
            if known || self.junk > PATIENCE {
                return Err(NotALog(sniff::guess(&self.sample)));
            }
        }
        Ok(bytes.len())
    }

    /// Accounts for what lies between `at` and a record at `start`.
    fn make_way(
        &mut self,
        data: &[u8],
        at: usize,
        start: usize,
        layout: Layout,
        found: &mut Findings,
    ) -> Result<(), NotALog> {
        if start > at {
            self.skip(&data[at..start])?;
        } else if start < at {
            found.damage.push(Damage::completed(self.offset, at - start));
        }
        // Many files hold something like a v0 record, and some hold a log further in.
        if self.context.layout.is_none()
            && (layout.family == Family::LinuxV0 || self.offset >= MAX_LEN as u64)
            && let Some(kind) = sniff::signature(&self.sample)
        {
            return Err(NotALog(kind));
        }
        found.damage.extend(self.gap.take().map(|gap| gap.close(true)));
        Ok(())
    }

    /// Takes `record`, and the plain records after it that are each followed by another.
    fn accept(&mut self, data: &[u8], start: usize, record: Candidate) -> Span {
        self.context.learn(record, &data[start..]);
        let plain = count_plain(record.layout, &data[start + record.len()..]).saturating_sub(1);
        for index in plain.saturating_sub(1).max(1)..=plain {
            let bytes = &data[start + index * MIN_LEN..];
            if let Some(record) = Candidate::of(record.layout, bytes) {
                self.context.learn(record, bytes);
            }
        }
        Span { start, layout: record.layout, count: 1 + plain }
    }
}
