//! GNU acct's view of a log.

use super::{Dir, Record};

/// The columns that `dump-acct` prints after the name, of those that are plain numbers.
const COLUMNS: [(&str, usize); 9] = [
    ("utime", 1),
    ("stime", 2),
    ("etime", 3),
    ("uid", 4),
    ("gid", 5),
    ("mem", 6),
    ("io", 7),
    ("pid", 8),
    ("ppid", 9),
];

pub struct Row {
    /// Padded with spaces to 16 bytes.
    pub name: Vec<u8>,
    pub cells: Vec<String>,
}

impl Row {
    pub fn number(&self, field: &str) -> u64 {
        let (_, index) = COLUMNS.iter().find(|column| column.0 == field).expect(field);
        // IDs are printed as signed 32-bit numbers.
        let number: f64 = self.cells[*index].parse().unwrap();
        if number < 0.0 { (number as i32 as u32).into() } else { number as u64 }
    }

    pub fn time(&self) -> u64 {
        let time =
            jiff::civil::DateTime::strptime("%a %b %e %H:%M:%S %Y", &self.cells[13]).unwrap();
        time.in_tz("UTC").unwrap().timestamp().as_second() as u64
    }

    #[track_caller]
    pub fn assert_agrees_with(&self, record: &Record) {
        assert_eq!(self.name.trim_ascii_end(), record.name().trim_ascii_end());
        for (field, _) in COLUMNS.iter().filter(|column| record.layout.has(column.0)) {
            assert_eq!(self.number(field), record.get(field), "{field} in {record:?}");
        }
        assert_eq!(self.time(), record.get("btime"));
        for (bit, letter) in "FSCDX".chars().enumerate() {
            assert_eq!(self.cells[10].contains(letter), record.get("flag") >> bit & 1 == 1);
        }
        assert_eq!(self.cells[11], (record.get("exitcode") >> 8).to_string());
    }
}

pub fn dump_acct(log: &[u8]) -> Vec<Row> {
    let output = Dir::with(log).bash("dump-acct log").ok();
    let mut rest = &output[..];
    let mut rows = Vec::new();
    // A name may hold a newline or a bar, but always takes 16 bytes.
    while let Some((name, after)) = rest.split_at_checked(16) {
        let end = after.iter().position(|&byte| byte == b'\n').unwrap();
        let cells =
            str::from_utf8(&after[1..end]).unwrap().split('|').map(|cell| cell.trim().to_owned());
        rows.push(Row { name: name.to_vec(), cells: cells.collect() });
        rest = &after[end + 1..];
    }
    rows
}

/// How many records `lastcomm` shows when the log is piped to it.
pub fn lastcomm_count(log: &[u8]) -> usize {
    Dir::with(log)
        .bash("cat log | lastcomm -f - | grep -ac ' secs '")
        .text()
        .trim()
        .parse()
        .unwrap()
}
