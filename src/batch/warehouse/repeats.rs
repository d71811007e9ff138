//! Finds the batches that repeat records of another run.
//!
//! A batch repeats another if its first record is in that one, and they agree for eight records or
//! until one ends. Comparing every pair would take too long. So the starts of all batches go into
//! one table, and then each batch is read once and looked up in it, record by record.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;

use super::stored_log::StoredLog;
use crate::error::Result;

const AGREEING: usize = 8;

/// The hash of no records.
const EMPTY: u64 = 0;

/// Batches from up to two runs. One of them is then from another run than any given batch.
#[derive(Default)]
struct TwoRuns<'a>([Option<&'a StoredLog>; 2]);

impl<'a> TwoRuns<'a> {
    fn add(&mut self, log: &'a StoredLog) {
        match self.0 {
            [None, _] => self.0[0] = Some(log),
            [Some(first), None] if !first.is_from_run_of(log) => self.0[1] = Some(log),
            _ => {}
        }
    }

    fn other_than(&self, log: &StoredLog) -> Option<&'a StoredLog> {
        self.0.into_iter().flatten().find(|owner| !owner.is_from_run_of(log))
    }
}

/// Some records in a row, with which a batch starts.
#[derive(Default)]
struct Start<'a> {
    begin_so: TwoRuns<'a>,
    /// The batches of which no more has to agree.
    end_here: TwoRuns<'a>,
}

#[derive(Default)]
struct Starts<'a> {
    by_hash: HashMap<u64, Start<'a>>,
    hasher: RandomState,
}

impl<'a> Starts<'a> {
    /// The hash of a row of records, when `record` is added to it.
    fn extended(&self, hash: u64, record: &[u8]) -> u64 {
        self.hasher.hash_one((hash, record))
    }

    fn add(&mut self, log: &'a StoredLog) -> Result<()> {
        let mut hash = EMPTY;
        let mut wanted = AGREEING;
        log.read(&mut |layout, records| {
            for record in records.chunks_exact(layout.len()).take(wanted) {
                hash = self.extended(hash, record);
                self.by_hash.entry(hash).or_default().begin_so.add(log);
                wanted -= 1;
            }
            Ok(())
        })?;
        self.by_hash.entry(hash).or_default().end_here.add(log);
        Ok(())
    }

    /// The batches of other runs that start somewhere in `log`.
    fn within(&self, log: &StoredLog) -> Result<Vec<&'a StoredLog>> {
        let mut found: Vec<&StoredLog> = Vec::new();
        // The hashes of the rows that end with the last record, and that some batch starts with.
        let mut rows = Vec::new();
        log.read(&mut |layout, records| {
            for record in records.chunks_exact(layout.len()) {
                rows.push(EMPTY);
                rows.retain_mut(|hash| {
                    *hash = self.extended(*hash, record);
                    let Some(start) = self.by_hash.get(hash) else { return false };
                    let other = start.end_here.other_than(log);
                    found.extend(other.filter(|other| {
                        !found.last().is_some_and(|last| std::ptr::eq(*last, *other))
                    }));
                    true
                });
            }
            Ok(())
        })?;
        let starts = rows.iter().filter_map(|hash| self.by_hash.get(hash));
        found.extend(starts.filter_map(|start| start.begin_so.other_than(log)));
        Ok(found)
    }
}

/// The pairs among one host's `batches` that hold the same records. None of them may be empty.
pub fn find<'a>(batches: &[&'a StoredLog]) -> Result<Vec<[&'a StoredLog; 2]>> {
    let mut starts = Starts::default();
    for batch in batches {
        starts.add(batch)?;
    }
    let mut pairs = Vec::new();
    for &batch in batches {
        pairs.extend(starts.within(batch)?.into_iter().map(|other| [batch, other]));
    }
    Ok(pairs)
}
