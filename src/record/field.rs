//! The fields that a policy can name.

use std::fmt;

use super::comp;

/// Linux never hands out a pid this large (`PID_MAX_LIMIT`).
pub const PID_LIMIT: u64 = 1 << 22;

/// A field of a record. The order is the paper's, and state files depend on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Field {
    Comm,
    Btime,
    Uid,
    Gid,
    Utime,
    Stime,
    Etime,
    Flag,
    Tty,
    Exitcode,
    Io,
    Rw,
    Minflt,
    Majflt,
    Mem,
    Swaps,
    Pid,
    Ppid,
}

impl Field {
    pub const COUNT: usize = 18;

    pub const ALL: [Field; Field::COUNT] = {
        use Field::*;
        [
            Comm, Btime, Uid, Gid, Utime, Stime, Etime, Flag, Tty, Exitcode, Io, Rw, Minflt,
            Majflt, Mem, Swaps, Pid, Ppid,
        ]
    };

    pub fn name(self) -> &'static str {
        const NAMES: [&str; Field::COUNT] = [
            "comm", "btime", "uid", "gid", "utime", "stime", "etime", "flag", "tty", "exitcode",
            "io", "rw", "minflt", "majflt", "mem", "swaps", "pid", "ppid",
        ];
        NAMES[self as usize]
    }

    /// The field whose pseudonyms this one uses: pid and ppid share theirs.
    pub fn mapping(self) -> Field {
        if self == Field::Ppid { Field::Pid } else { self }
    }

    /// Whether the field names a user, a group or a terminal.
    pub fn is_id(self) -> bool {
        matches!(self, Field::Uid | Field::Gid | Field::Tty)
    }

    /// Whether it holds the number of a user or a group.
    pub fn is_account(self) -> bool {
        matches!(self, Field::Uid | Field::Gid)
    }

    /// The largest constant that a policy may write to this field.
    pub fn max(self) -> u64 {
        match self {
            Field::Flag => 0x3f,
            Field::Tty => u16::MAX.into(),
            Field::Pid | Field::Ppid => PID_LIMIT - 1,
            Field::Uid | Field::Gid | Field::Exitcode | Field::Btime => u32::MAX.into(),
            _ => comp::MAX,
        }
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
