//! The sequencer's tables and window, as bytes and back.

use bytes::{BufMut, Bytes};

use super::wire::{Damaged, Get, Put};
use crate::plan::Tables;
use crate::record::{Field, Layout, Name};
use crate::stream::Enumerator;

pub fn of_tables(tables: &Tables) -> Bytes {
    let mut out = Vec::new();
    out.put_u64_le(tables.names.len() as u64);
    for (name, number) in tables.names.pairs() {
        out.put_slice(&name.field());
        out.put_varint(number.into());
    }
    for (field, table) in (0..).zip(&tables.numbers) {
        let Some(table) = table else { continue };
        out.put_u8(field);
        out.put_slice(&table.seed());
        out.put_u64_le(table.len() as u64);
        for (value, pseudonym) in table.pairs() {
            out.put_varint(value);
            out.put_varint(pseudonym);
        }
    }
    out.into()
}

pub(super) fn restore_tables(mut from: Bytes, tables: &mut Tables) -> Result<(), Damaged> {
    for _ in 0..from.number()? {
        let name = Name::from_field(from.array()?);
        tables.names.insert(name, from.varint()?.try_into().map_err(|_| Damaged)?);
    }
    while !from.is_empty() {
        let [field] = from.array()?;
        let field = *Field::ALL.get(usize::from(field)).ok_or(Damaged)?;
        let table = tables.restart(field, from.array()?).ok_or(Damaged)?;
        for _ in 0..from.number()? {
            table.insert(from.varint()?, from.varint()?);
        }
    }
    Ok(())
}

pub fn of_window(enumerator: Option<&Enumerator>) -> Bytes {
    let mut out = Vec::new();
    if let Some(enumerator) = enumerator {
        out.put_u64_le(enumerator.count);
        out.put_i64_le(enumerator.latest);
        for (layout, head, tail) in enumerator.held() {
            out.put_u8(layout.index() as u8);
            out.put_slice(head);
            out.put_slice(tail);
        }
    }
    out.into()
}

pub(super) fn restore_window(mut from: Bytes, enumerator: &mut Enumerator) -> Result<(), Damaged> {
    enumerator.count = from.number()?;
    enumerator.latest = from.number()? as i64;
    while !from.is_empty() {
        let [index] = from.array()?;
        let layout = Layout::from_index(index.into()).ok_or(Damaged)?;
        enumerator.hold(layout, &from.exactly(layout.len() as u64)?);
    }
    Ok(())
}
