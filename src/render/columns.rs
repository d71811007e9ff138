//! The columns of text, CSV and JSON. scrub-pa-formats(5) describes them.

use super::Format;
use crate::error::{Error, Result};
use crate::record::Field;
use crate::words::list;

/// What a column shows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Of(Field),
    End,
    Layout,
    Host,
    /// In a tree: how many ancestors are shown.
    Depth,
    /// In a tree for people: the command, after the lines that lead to it.
    IndentedName,
}

#[derive(Clone, Copy)]
pub struct Column {
    /// In CSV and JSON. It carries the unit.
    pub name: &'static str,
    pub content: Content,
    /// In the table for people.
    pub title: &'static str,
    pub width: usize,
}

const fn column(name: &'static str, field: Field, title: &'static str, width: usize) -> Column {
    Column { name, content: Content::Of(field), title, width }
}

const NAME: Column = column("comm", Field::Comm, "COMMAND", 15);

pub const HOST: Column = Column { name: "host", content: Content::Host, title: "HOST", width: 15 };

const DEPTH: Column = Column { name: "depth", content: Content::Depth, title: "DEPTH", width: 5 };

const ALL: [Column; 22] = {
    use Field::*;
    [
        NAME,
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
        Column { name: "layout", content: Content::Layout, title: "LAYOUT", width: 16 },
        Column { name: "end", content: Content::End, title: "END", width: 20 },
        HOST,
        DEPTH,
    ]
};

const TABLE: &str = "comm,flag,uid,gid,tty,pid,ppid,utime_s,stime_s,etime_s,mem_kb,exitcode,btime";

const TREE_TABLE: &str = "btime,uid,tty,pid,ppid,etime_s,exitcode,comm";

/// The room that a tree on a terminal should have for its lines, which is enough for eight levels.
const ROOM_FOR_LINES: usize = 24;

/// The table's columns that a narrow terminal does without, least useful first.
const DISPENSABLE: [&str; 11] = [
    "gid", "ppid", "mem_kb", "stime_s", "tty", "pid", "exitcode", "utime_s", "flag", "etime_s",
    "btime",
];

impl Column {
    pub fn is_left_aligned(self) -> bool {
        match self.content {
            Content::Of(field) => matches!(field, Field::Comm | Field::Btime | Field::Flag),
            Content::Depth => false,
            Content::End | Content::Layout | Content::Host | Content::IndentedName => true,
        }
    }
}

/// Reads names with commas between them. A field's own name will do for its column's.
pub fn parse(names: &str) -> Result<Vec<Column>> {
    let mut columns: Vec<Column> = Vec::new();
    for name in names.split(',').map(|name| name.trim().to_lowercase()) {
        let is_meant = |column: &&Column| {
            column.name == name
                || matches!(column.content, Content::Of(field) if field.name() == name)
        };
        let column = ALL.iter().find(is_meant).ok_or_else(|| {
            Error::new(format!(
                "there is no column {name:?}; choose {}",
                list(ALL.map(|column| column.name), "or")
            ))
        })?;
        if columns.iter().any(|other| other.content == column.content) {
            return Err(Error::new(format!("the column {name} is named twice; leave one out")));
        }
        columns.push(*column);
    }
    Ok(columns)
}

/// Those of CSV and JSON.
pub fn every_field() -> Vec<Column> {
    let is_in_record = |column: &Column| matches!(column.content, Content::Of(_) | Content::Layout);
    ALL.into_iter().filter(is_in_record).collect()
}

/// Those of the table for people, as many as fit in `width`.
pub fn table(width: usize) -> Vec<Column> {
    fitted(TABLE, width, DISPENSABLE)
}

/// Like [`table`], for a tree. That always has the start and the pid.
pub fn tree_table(width: usize) -> Vec<Column> {
    let dispensable = DISPENSABLE.into_iter().filter(|name| !["btime", "pid"].contains(name));
    fitted(TREE_TABLE, width.saturating_sub(ROOM_FOR_LINES), dispensable)
}

fn fitted(
    names: &str,
    width: usize,
    dispensable: impl IntoIterator<Item = &'static str>,
) -> Vec<Column> {
    let mut columns = parse(names).unwrap_or_default();
    for name in dispensable {
        if columns.iter().map(|column| column.width + 1).sum::<usize>() - 1 > width {
            columns.retain(|column| column.name != name);
        }
    }
    columns
}

/// Adds what shows a row's place in a tree. In text that is the name, which comes last as its width varies.
pub fn add_tree(columns: &mut Vec<Column>, format: Format) {
    if format == Format::Text {
        columns.retain(|column| column.content != Content::Of(Field::Comm));
        columns.push(Column { content: Content::IndentedName, ..NAME });
    } else if !columns.iter().any(|column| column.content == Content::Depth) {
        columns.push(DEPTH);
    }
}
