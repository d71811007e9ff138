//! The columns of text, CSV and JSON. scrub-pa-formats(5) describes them.

use crate::error::{Error, Result};
use crate::record::Field;
use crate::words::list;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Value {
    Of(Field),
    End,
    Layout,
    Host,
}

#[derive(Clone, Copy)]
pub struct Column {
    /// In CSV and JSON. It carries the unit.
    pub name: &'static str,
    pub value: Value,
    /// In the table for people.
    pub title: &'static str,
    pub width: usize,
}

const fn column(name: &'static str, field: Field, title: &'static str, width: usize) -> Column {
    Column { name, value: Value::Of(field), title, width }
}

pub const HOST: Column = Column { name: "host", value: Value::Host, title: "HOST", width: 15 };

const ALL: [Column; 21] = {
    use Field::*;
    [
        column("comm", Comm, "COMMAND", 15),
        column("btime", Btime, "START", 20),
        column("uid", Uid, "UID", 10),
        column("gid", Gid, "GID", 10),
        column("tty", Tty, "TTY", 7),
        column("pid", Pid, "PID", 7),
        column("ppid", Ppid, "PPID", 7),
        column("flag", Flag, "FLAGS", 5),
        column("exitcode", Exitcode, "EXIT", 5),
        column("utime_s", Utime, "USER_S", 8),
        column("stime_s", Stime, "SYSTEM_S", 8),
        column("etime_s", Etime, "ELAPSED_S", 9),
        column("mem_kb", Mem, "MEM_KB", 8),
        column("io", Io, "IO", 7),
        column("rw", Rw, "RW", 7),
        column("minflt", Minflt, "MINFLT", 8),
        column("majflt", Majflt, "MAJFLT", 7),
        column("swaps", Swaps, "SWAPS", 5),
        Column { name: "layout", value: Value::Layout, title: "LAYOUT", width: 16 },
        Column { name: "end", value: Value::End, title: "END", width: 20 },
        HOST,
    ]
};

const TABLE: &str = "comm,flag,uid,gid,tty,pid,ppid,utime_s,stime_s,etime_s,mem_kb,exitcode,btime";

/// The table's columns that a narrow terminal does without, least useful first.
const DISPENSABLE: [&str; 11] = [
    "gid", "ppid", "mem_kb", "stime_s", "tty", "pid", "exitcode", "utime_s", "flag", "etime_s",
    "btime",
];

impl Column {
    pub fn is_left_aligned(self) -> bool {
        !matches!(self.value, Value::Of(field) if !matches!(field, Field::Comm | Field::Btime | Field::Flag))
    }
}

/// Reads names with commas between them. A field's own name will do for its column's.
pub fn parse(names: &str) -> Result<Vec<Column>> {
    let mut columns: Vec<Column> = Vec::new();
    for name in names.split(',').map(|name| name.trim().to_lowercase()) {
        let is_it = |column: &&Column| {
            column.name == name || matches!(column.value, Value::Of(field) if field.name() == name)
        };
        let column = ALL.iter().find(is_it).ok_or_else(|| {
            Error::new(format!(
                "there is no column {name:?}; choose {}",
                list(ALL.map(|it| it.name), "or")
            ))
        })?;
        if columns.iter().any(|other| other.value == column.value) {
            return Err(Error::new(format!("the column {name} is named twice; leave one out")));
        }
        columns.push(*column);
    }
    Ok(columns)
}

/// Those of CSV and JSON.
pub fn every_field() -> Vec<Column> {
    ALL.into_iter().filter(|column| !matches!(column.value, Value::End | Value::Host)).collect()
}

/// Those of the table for people, as many as fit in `width`.
pub fn table(width: usize) -> Vec<Column> {
    let mut columns = parse(TABLE).unwrap_or_default();
    for name in DISPENSABLE {
        if columns.iter().map(|column| column.width + 1).sum::<usize>() - 1 > width {
            columns.retain(|column| column.name != name);
        }
    }
    columns
}
