//! Grouping and truncation of numbers.

use crate::record::Field;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Bins {
    /// `(from, label)` pairs, ascending from 0.
    Labelled(Vec<(u64, u64)>),
    /// Down to a power of two.
    Log2,
    /// Down to a multiple of this number, which is not 0.
    Multiple(u64),
    BitCount,
}

impl Bins {
    /// The paper's groups for `field`, if it has any.
    pub fn paper(field: Field) -> Option<Bins> {
        use Field::*;
        Some(Bins::Labelled(match field {
            Utime | Stime | Etime | Io | Rw | Swaps | Exitcode => vec![(0, 0), (1, 1)],
            Minflt | Majflt => vec![(0, 0), (1, 500), (1000, 1000)],
            Mem => vec![(0, 0), (1, 500), (1000, 1500), (2001, 2000)],
            Flag => return Some(Bins::BitCount),
            Comm | Btime | Uid | Gid | Tty | Pid | Ppid => return None,
        }))
    }

    pub fn label(&self, value: u64) -> u64 {
        match self {
            Bins::Labelled(bins) => {
                let reached = bins.partition_point(|&(from, _)| from <= value);
                bins[..reached].last().map_or(0, |&(_, label)| label)
            }
            Bins::Log2 => value.checked_ilog2().map_or(0, |log| 1 << log),
            Bins::Multiple(multiple) => value - value % multiple,
            Bins::BitCount => value.count_ones().into(),
        }
    }

    pub fn never_raises(&self) -> bool {
        match self {
            Bins::Labelled(bins) => bins.iter().all(|(from, label)| label <= from),
            _ => true,
        }
    }
}
