//! State formats 2 to 4: a list of entries, each of which replaces or adds to the earlier ones.
//! Each format has the kinds of entry of the one before it, and some more.

use std::sync::Arc;

use bytes::{BufMut, Bytes};

use super::wire::{Damaged, Get, Put};
use super::{Head, Held, SavedWindow, State};
use crate::plan::{Drawn, Secrets};
use crate::record::Name;
use crate::sink::{OutputMark, Unsaved};
use crate::source::position::{Extent, History, Mark, Origin, Position};

const HEAD: u8 = 0;
const HISTORY: u8 = 1;
const CURRENT: u8 = 2;
const SHOWN: u8 = 3;
pub const DRAWN: u8 = 4;
const WINDOW: u8 = 5;
/// The output file's mark, which in format 2 is a part of the head.
const OUTPUT: u8 = 6;
/// The current log's mark, without the hashes that the last one has already.
const ADVANCE: u8 = 7;
const LAST_FORGOTTEN_NAME: u8 = 8;
const WAITING_BATCH: u8 = 9;

/// An entry of these kinds holds until the next of its kind, so it need not be repeated.
pub const LASTING: [u8; 5] = [HEAD, HISTORY, SHOWN, OUTPUT, WAITING_BATCH];

const UNSAVED: [Unsaved; 3] = [Unsaved::Nothing, Unsaved::FromLog, Unsaved::FromPipe];

type Out = Vec<u8>;
type Got<T> = Result<T, Damaged>;

/// The entries that bring a file whose position is `saved` up to `state`.
pub fn encode(state: &State, saved: Option<&Position>) -> Vec<(u8, Out)> {
    let mut entries = Vec::new();
    let mut add = |kind, put: &dyn Fn(&mut Out)| {
        let mut out = Vec::new();
        put(&mut out);
        entries.push((kind, out));
    };
    add(HEAD, &|out| put_head(out, &state.head));
    add(OUTPUT, &|out| out.put_optional(state.head.output.as_ref(), put_output));
    add(WAITING_BATCH, &|out| {
        out.put_optional(state.head.waiting_batch, |out, digest| out.put_slice(digest.as_bytes()));
    });
    if let Some(Position { history, current }) = &state.position {
        if saved.is_none_or(|saved| !Arc::ptr_eq(&saved.history, history)) {
            add(HISTORY, &|out| put_history(out, history));
        }
        match (saved.map(|saved| &saved.current), current) {
            (Some(old), new) if old == new => {}
            (Some(Some(old)), Some(new)) => add(ADVANCE, &|out| put_advance(out, old, new)),
            _ => add(CURRENT, &|out| out.put_optional(current.as_deref(), put_mark)),
        }
    }
    add(SHOWN, &|out| {
        out.put_optional(state.shown.as_ref(), |out, shown| {
            put_history(out, &shown.history);
            out.put_optional(shown.current.as_deref(), put_mark);
        })
    });
    if !state.drawn.is_empty() {
        add(DRAWN, &|out| put_drawn(out, &state.drawn));
    }
    if state.drawn.last_forgotten_name > 0 {
        add(LAST_FORGOTTEN_NAME, &|out| out.put_u32_le(state.drawn.last_forgotten_name));
    }
    if state.window.is_whole || state.window.progress.is_some() {
        add(WINDOW, &|out| put_window(out, &state.window));
    }
    entries
}

/// Each entry's kind and contents.
pub fn entries(mut body: Bytes) -> impl Iterator<Item = Got<(u8, Bytes)>> {
    std::iter::from_fn(move || {
        (!body.is_empty()).then(|| body.array().and_then(|[kind]| Ok((kind, body.counted()?))))
    })
}

pub fn decode(body: Bytes) -> Got<State> {
    let mut head = None;
    let mut position = None::<Position>;
    let mut shown = None;
    let mut output = None;
    let mut waiting_batch = None;
    let mut drawn = Drawn::default();
    let mut window = SavedWindow { is_whole: true, ..SavedWindow::default() };
    for entry in entries(body) {
        let (kind, mut bytes) = entry?;
        let from = &mut bytes;
        match kind {
            HEAD => head = Some(get_head(from)?),
            HISTORY => position.get_or_insert_default().history = get_history(from)?,
            CURRENT => position.get_or_insert_default().current = from.optional(get_mark)?,
            ADVANCE => {
                let current = &mut position.get_or_insert_default().current;
                *current = Some(get_advance(from, current.as_deref().ok_or(Damaged)?)?);
            }
            OUTPUT => output = from.optional(get_output)?,
            SHOWN => {
                shown = from.optional(|from| {
                    Ok(Position { history: get_history(from)?, current: from.optional(get_mark)? })
                })?
            }
            WAITING_BATCH => {
                waiting_batch = from.optional(Get::array)?.map(blake3::Hash::from_bytes)
            }
            DRAWN => drawn.absorb(get_drawn(from)?),
            LAST_FORGOTTEN_NAME => drawn.last_forgotten_name = u32::from_le_bytes(from.array()?),
            WINDOW => window.absorb(get_window(from)?),
            _ => return Err(Damaged),
        }
    }
    let mut head: Head = head.ok_or(Damaged)?;
    head.output = output.or(head.output);
    head.waiting_batch = waiting_batch;
    Ok(State { head, position, shown, drawn, window })
}

fn put_head(out: &mut Out, head: &Head) {
    out.put_slice(&head.policy_hash);
    out.put_list(head.rule_hashes.iter().copied(), Out::put_u64_le);
    out.put_counted(&head.key_fingerprint);
    out.put_optional(head.secrets.shift, Out::put_i64_le);
    out.put_optional(head.secrets.pids, |out, key| out.put_slice(&key));
    out.put_slice(&head.secrets.shuffle);
    out.put_u64_le(head.stream);
    out.put_u64_le(head.piped);
    out.put_u8(head.is_clean.into());
    out.put_optional(None, put_output);
    out.put_list(head.output_starts.iter(), |out, head| out.put_counted(head));
}

fn get_head(from: &mut Bytes) -> Got<Head> {
    Ok(Head {
        policy_hash: from.array()?,
        rule_hashes: from.list(Get::number)?,
        key_fingerprint: from.string()?,
        secrets: Secrets {
            shift: from.optional(Get::number)?.map(|shift| shift as i64),
            pids: from.optional(Get::array)?,
            shuffle: from.array()?,
        },
        stream: from.number()?,
        piped: from.number()?,
        waiting_batch: None,
        is_clean: from.array()? == [1],
        output: from.optional(get_output)?,
        output_starts: from.list(Get::string)?,
    })
}

fn put_output(out: &mut Out, output: &OutputMark) {
    out.put_counted(&output.path);
    out.put_counted(&output.format);
    out.put_u64_le(output.len);
    out.put_counted(&output.last);
    out.put_u8(output.unsaved as u8);
    out.put_list(output.to_rewrite.iter(), |out, bytes| out.put_counted(bytes));
}

fn get_output(from: &mut Bytes) -> Got<OutputMark> {
    Ok(OutputMark {
        path: from.string()?,
        format: from.string()?,
        len: from.number()?,
        last: from.string()?,
        unsaved: *UNSAVED.get(usize::from(from.array::<1>()?[0])).ok_or(Damaged)?,
        to_rewrite: from.list(Get::string)?,
    })
}

/// How many of the last hashes of `old` begin the trail of `new`, and then `new` without those.
fn put_advance(out: &mut Out, old: &Mark, new: &Mark) {
    let added = new.len().saturating_sub(old.len()) / new.stride();
    let kept = (new.trail.len() as u64).saturating_sub(added) as usize;
    let kept = if old.trail.ends_with(&new.trail[..kept]) { kept } else { 0 };
    out.put_u64_le(kept as u64);
    put_mark(out, &Mark { trail: new.trail[kept..].to_vec(), ..new.clone() });
}

fn get_advance(from: &mut Bytes, old: &Mark) -> Got<Arc<Mark>> {
    let dropped = (old.trail.len() as u64).checked_sub(from.number()?).ok_or(Damaged)?;
    let mut mark = Arc::unwrap_or_clone(get_mark(from)?);
    mark.trail = [&old.trail[dropped as usize..], &mark.trail].concat();
    if mark.is_sound() { Ok(Arc::new(mark)) } else { Err(Damaged) }
}

/// What stands for these in place of a mark's length, and of its inode.
const WHOLE_ARCHIVE: u64 = u64::MAX;
const LEFT_OUT: u64 = 0;

fn put_mark(out: &mut Out, mark: &Mark) {
    out.put_counted(&mark.head);
    out.put_u64_le(match mark.extent {
        Extent::Bytes(len) => len,
        Extent::WholeArchive => WHOLE_ARCHIVE,
    });
    out.put_counted(&mark.last);
    out.put_list(mark.milestones.iter().copied(), Out::put_u32_le);
    out.put_list(mark.trail.iter().copied(), Out::put_u32_le);
    out.put_optional(mark.layout, |out, layout| out.put_u8(layout.index() as u8));
    out.put_u64_le(match mark.origin {
        Origin::Inode(inode) => inode,
        Origin::LeftOut => LEFT_OUT,
    });
    out.put_u8(mark.is_rolled_back.into());
}

fn get_mark(from: &mut Bytes) -> Got<Arc<Mark>> {
    let hash = |from: &mut Bytes| from.array().map(u32::from_le_bytes);
    let mark = Mark {
        head: from.string()?,
        extent: match from.number()? {
            WHOLE_ARCHIVE => Extent::WholeArchive,
            len => Extent::Bytes(len),
        },
        last: from.string()?,
        milestones: from.list(hash)?,
        trail: from.list(hash)?,
        layout: from.optional(Get::layout)?,
        origin: match from.number()? {
            LEFT_OUT => Origin::LeftOut,
            inode => Origin::Inode(inode),
        },
        is_rolled_back: from.array()? == [1],
    };
    if mark.is_sound() { Ok(Arc::new(mark)) } else { Err(Damaged) }
}

fn put_history(out: &mut Out, history: &History) {
    out.put_list(history.finished.iter(), |out, mark| put_mark(out, mark));
    out.put_list(history.fully_sent.iter().copied(), Out::put_u64_le);
    out.put_list(history.mentioned.iter(), |out, head| out.put_counted(head));
    out.put_optional(history.lowest_counter, Out::put_u32_le);
    out.put_optional(history.finished_until, Out::put_i64_le);
}

fn get_history(from: &mut Bytes) -> Got<Arc<History>> {
    Ok(Arc::new(History {
        finished: from.list(get_mark)?,
        fully_sent: from.list(Get::number)?,
        mentioned: from.list(Get::string)?,
        lowest_counter: from.optional(Get::array)?.map(u32::from_le_bytes),
        finished_until: from.optional(Get::number)?.map(|time| time as i64),
    }))
}

fn put_drawn(out: &mut Out, drawn: &Drawn) {
    out.put_list(drawn.names.iter(), |out, (name, number)| {
        out.put_varint(name.as_bytes().len() as u64);
        out.put_slice(name.as_bytes());
        out.put_varint((*number).into());
    });
    out.put_list(drawn.numbers.iter(), |out, &(field, value, pseudonym)| {
        out.put_u8(field as u8);
        out.put_varint(value);
        out.put_varint(pseudonym);
    });
    out.put_list(drawn.seeds.iter(), |out, (field, seed)| {
        out.put_u8(*field as u8);
        out.put_slice(seed);
    });
}

fn get_drawn(from: &mut Bytes) -> Got<Drawn> {
    Ok(Drawn {
        last_forgotten_name: 0,
        names: from.list(|from| {
            let len = from.varint()?;
            Ok((Name::new(&from.exactly(len)?), from.varint()?.try_into().map_err(|_| Damaged)?))
        })?,
        numbers: from.list(|from| Ok((from.field()?, from.varint()?, from.varint()?)))?,
        seeds: from.list(|from| Ok((from.field()?, from.array()?)))?,
    })
}

fn put_window(out: &mut Out, window: &SavedWindow) {
    out.put_u8(window.is_whole.into());
    out.put_optional(window.progress, |out, (count, latest)| {
        out.put_u64_le(count);
        out.put_i64_le(latest);
    });
    out.put_list(window.places.iter(), |out, (&place, held)| {
        out.put_u32_le(place);
        out.put_optional(held.as_ref(), |out, held| {
            out.put_u64_le(held.order);
            out.put_u8(held.layout.index() as u8);
            out.put_slice(&held.bytes[..held.layout.len()]);
        });
    });
}

fn get_window(from: &mut Bytes) -> Got<SavedWindow> {
    let held = |from: &mut Bytes| {
        let order = from.number()?;
        let layout = from.layout()?;
        Ok(Held::new(order, layout, &from.exactly(layout.len() as u64)?))
    };
    let place = |from: &mut Bytes| Ok((u32::from_le_bytes(from.array()?), from.optional(held)?));
    Ok(SavedWindow {
        is_whole: from.array()? == [1],
        progress: from.optional(|from| Ok((from.number()?, from.number()? as i64)))?,
        places: from.list(place)?.into_iter().collect(),
    })
}
