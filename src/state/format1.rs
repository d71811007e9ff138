//! Reads state format 1, which the first release wrote.

use std::sync::Arc;

use bytes::Bytes;

use super::wire::{Damaged, Get};
use super::{Head, Held, SavedWindow, State};
use crate::plan::{Drawn, Secrets};
use crate::record::{Field, Layout, MAX_LEN, Name};
use crate::sink::{self, Unsaved};
use crate::source::position::{Extent, HEAD, History, Mark, Origin, Position};

/// Reads everything between the version and the checksum. `fresh` gives what it lacks.
pub fn decode(mut bytes: Bytes, fresh: Secrets) -> Result<State, Damaged> {
    let from = &mut bytes;
    let policy_hash = from.array()?;
    let key_fingerprint = from.string()?;
    let stream = from.number()?;
    let shift = from.number()? as i64;
    let piped = from.number()?;
    let position = from.optional(position)?;
    let output = from.optional(|from| {
        let path = from.string()?;
        let format = from.string()?;
        let len = from.number()?;
        let last = from.string()?;
        let unsaved = match (from.array()?, &position) {
            ([0], _) => Unsaved::Nothing,
            (_, Some(_)) => Unsaved::FromLog,
            (_, None) => Unsaved::FromPipe,
        };
        Ok(sink::OutputMark { path, format, len, last, unsaved, to_rewrite: Vec::new() })
    })?;
    let drawn = drawn(from.counted()?)?;
    let has_pid_table = drawn.seeds.iter().any(|(field, _)| *field == Field::Pid);
    let head = Head {
        policy_hash,
        rule_hashes: Vec::new(),
        key_fingerprint,
        secrets: Secrets {
            shift: Some(shift),
            pids: fresh.pids.filter(|_| !has_pid_table),
            ..fresh
        },
        stream,
        piped,
        waiting_batch: None,
        is_clean: output.as_ref().is_none_or(|output| output.unsaved == Unsaved::Nothing),
        output,
        output_starts: Vec::new(),
    };
    Ok(State { head, position, shown: None, drawn, window: window(bytes)? })
}

fn position(from: &mut Bytes) -> Result<Position, Damaged> {
    let mut head = from.string()?;
    let len = from.number()?;
    let last = from.string()?;
    let inode = from.number()?;
    let modified = from.number()? as i64;
    if last.len() as u64 > len.min(MAX_LEN as u64) {
        return Err(Damaged);
    }
    head.truncate(len.min(HEAD as u64) as usize);
    let layout = Layout::all().find(|layout| {
        layout.has_version() && layout.len() == last.len() && layout.judge(&last).is_some()
    });
    let mark = Mark {
        head,
        extent: Extent::Bytes(len),
        last,
        origin: Origin::Inode(inode),
        layout,
        ..Mark::default()
    };
    let history = History { finished_until: Some(modified), ..History::default() };
    Ok(Position {
        current: (!mark.head.is_empty()).then(|| Arc::new(mark)),
        history: Arc::new(history),
    })
}

fn drawn(mut from: Bytes) -> Result<Drawn, Damaged> {
    let name = |from: &mut Bytes| {
        Ok((Name::from_field(from.array()?), from.varint()?.try_into().map_err(|_| Damaged)?))
    };
    let mut drawn = Drawn { names: from.list(name)?, ..Drawn::default() };
    while !from.is_empty() {
        let field = from.field()?;
        drawn.seeds.push((field, from.array()?));
        drawn.numbers.extend(from.list(|from| Ok((field, from.varint()?, from.varint()?)))?);
    }
    Ok(drawn)
}

fn window(mut from: Bytes) -> Result<SavedWindow, Damaged> {
    let mut window = SavedWindow { is_whole: true, ..SavedWindow::default() };
    if !from.is_empty() {
        window.progress = Some((from.number()?, from.number()? as i64));
    }
    while !from.is_empty() {
        let layout = from.layout()?;
        let place = window.places.len() as u32;
        let held = Held::new(place.into(), layout, &from.exactly(layout.len() as u64)?);
        window.places.insert(place, Some(held));
    }
    Ok(window)
}
