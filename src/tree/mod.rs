//! The tree of one host's processes, for `show --tree`.
//!
//! Pids come round again, so a ppid alone does not name a record. But the kernel logs a process when
//! it ends, with the parent that it has then, and that parent ends later. So the parent is the next
//! record with that pid, unless that one started after the child.

mod shape;

use foldhash::HashMap;

use crate::error::{Error, Result, bail};
use crate::record::{COMMON_LEN, Field, Layout, Run};
use crate::render::Branch;
use crate::select::Selector;
use crate::sink::Sink;
use crate::words::grouped;
use shape::{Index, NO_RECORD, Shape};

/// The most records of one host. Each takes about 100 bytes of memory.
const MOST_RECORDS: usize = 50_000_000;

/// The kernel rounds start times, so a parent can seem to start this many seconds after its child.
const ROUNDING: u64 = 1;

/// The most records that are handed out at once.
const PAGE: usize = 1024;

/// One host's records, in the order in which the kernel logged them.
#[derive(Default)]
pub struct Processes {
    records: Vec<[u8; COMMON_LEN]>,
    layouts: Vec<Layout>,
}

/// Some records in the order of the tree, each with its place there.
pub struct Page {
    pub layout: Layout,
    pub records: Vec<u8>,
    pub branches: Vec<Branch>,
}

pub fn check_layout(layout: Layout) -> Result<()> {
    if layout.slot(Field::Ppid).is_none() || layout.len() != COMMON_LEN {
        bail!(
            "--tree needs the pid of each parent, but {} records lack it; only linux-v3 has it",
            layout.family_name()
        );
    }
    Ok(())
}

impl Processes {
    pub fn add(&mut self, layout: Layout, bytes: &[u8]) -> Result<()> {
        check_layout(layout)?;
        let (records, _) = bytes.as_chunks();
        if self.records.len() + records.len() > MOST_RECORDS {
            bail!(
                "--tree can hold {} records of one host, and there are more; name fewer logs",
                grouped(MOST_RECORDS as u64)
            );
        }
        self.records.try_reserve(records.len()).map_err(|_| Error::out_of_memory())?;
        self.records.extend_from_slice(records);
        self.layouts.resize(self.records.len(), layout);
        Ok(())
    }

    pub fn count(&self) -> usize {
        self.records.len()
    }

    fn get(&self, field: Field, index: usize) -> u64 {
        self.layouts[index].get(field, &self.records[index]).unwrap_or(0)
    }

    fn column(&self, field: Field) -> impl Iterator<Item = u64> {
        (0..self.count()).map(move |index| self.get(field, index))
    }

    /// Whether the records themselves show that pid or ppid has been blacked out.
    pub fn have_black_pids(&self) -> bool {
        let without_pid = self.column(Field::Pid).filter(|&pid| pid == 0).count();
        let have_one_pid = || self.column(Field::Pid).all(|pid| pid == self.get(Field::Pid, 0));
        let have_no_ppid = || self.column(Field::Ppid).all(|ppid| ppid == 0);
        without_pid > self.count() / 2 || (self.count() > 1 && (have_one_pid() || have_no_ppid()))
    }

    /// Whether the records themselves show that minutes and seconds have been dropped.
    pub fn start_on_the_hour(&self) -> bool {
        self.count() > 1 && self.column(Field::Btime).all(|start| start % 3600 == 0)
    }

    /// For each record, the index of its parent, which is always a later one.
    fn parents(&self) -> Vec<Index> {
        let mut parents = vec![NO_RECORD; self.count()];
        let mut next_with_pid = HashMap::<u32, Index>::default();
        for child in (0..self.count()).rev() {
            let latest_start = self.get(Field::Btime, child) + ROUNDING;
            let next = next_with_pid.get(&(self.get(Field::Ppid, child) as u32));
            if let Some(&next) =
                next.filter(|&&next| self.get(Field::Btime, next as usize) <= latest_start)
            {
                parents[child] = next;
            }
            next_with_pid.insert(self.get(Field::Pid, child) as u32, child as Index);
        }
        parents
    }

    /// For each record, whether `selector` chooses it.
    pub fn chosen_by(&self, selector: &mut Selector) -> Result<Vec<bool>> {
        let mut chosen = Vec::with_capacity(self.count());
        for alike in self.layouts.chunk_by(|a, b| a == b) {
            let records = &self.records[chosen.len()..][..alike.len()];
            selector.judge_each(alike[0], records.as_flattened(), &mut chosen)?;
        }
        Ok(chosen)
    }

    /// Gives `take` the `chosen` processes, all that they started and their ancestors, each under its
    /// parent.
    pub fn walk(&self, chosen: Vec<bool>, mut take: impl FnMut(&Page) -> Result<()>) -> Result<()> {
        let shape =
            Shape::new(self.parents(), chosen, |index| self.get(Field::Btime, index) as u32);
        let mut rows = shape.rows().peekable();
        while let Some(&(first, _)) = rows.peek() {
            let layout = self.layouts[first];
            let mut page = Page { layout, records: Vec::new(), branches: Vec::new() };
            while page.branches.len() < PAGE
                && let Some((index, branch)) =
                    rows.next_if(|&(index, _)| self.layouts[index] == layout)
            {
                page.records.extend_from_slice(&self.records[index]);
                page.branches.push(branch);
            }
            take(&page)?;
        }
        Ok(())
    }
}

impl Sink for Processes {
    fn write(&mut self, bytes: &[u8], runs: &[Run]) -> Result<()> {
        Run::split(runs, bytes).try_for_each(|(layout, records)| self.add(layout, records))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each record is a pid, a ppid and a start.
    fn processes(records: &[[u64; 3]]) -> Processes {
        let layout = Layout::named("linux-v3-le")[0];
        let mut processes = Processes::default();
        for values in records {
            let mut record = [0; COMMON_LEN];
            for (field, &value) in [Field::Pid, Field::Ppid, Field::Btime].into_iter().zip(values) {
                layout.slot(field).unwrap().set(&mut record, value);
            }
            processes.add(layout, &record).unwrap();
        }
        processes
    }

    #[test]
    fn the_parent_is_the_next_with_its_pid_unless_that_started_later() {
        let parents = |records: &[[u64; 3]]| processes(records).parents();
        assert_eq!(parents(&[[7, 1, 50], [8, 7, 100], [7, 1, 90], [7, 1, 95]])[1], 2);
        assert_eq!(parents(&[[8, 7, 100], [7, 1, 101]])[0], 1);
        assert_eq!(parents(&[[8, 7, 100], [7, 1, 102], [7, 1, 90]])[0], NO_RECORD);
        assert_eq!(parents(&[[7, 7, 100]]), [NO_RECORD]);
    }

    #[test]
    fn one_record_past_the_limit_is_refused_before_it_takes_memory() {
        // Zeroed memory that is never touched costs nothing.
        let bytes = vec![0; MOST_RECORDS * COMMON_LEN];
        let error =
            processes(&[[7, 1, 0]]).add(Layout::named("linux-v3-le")[0], &bytes).unwrap_err();
        assert!(error.to_string().contains("50,000,000"), "{error}");
    }
}
