//! Counts who has each scrubbed record, and at the end gives out those that a crowd shares.
//! [`copies_to_write`] decides how many.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use foldhash::{HashMap, HashSet};
use hashbrown::HashTable;

use crate::error::{Error, Kind, Result};
use crate::method::crowd::copies_to_write;
use crate::method::people::Headcount;
use crate::policy::Policy;
use crate::record::{Field, Layout, Run};
use crate::stream::block::Block;
use crate::words::grouped;

/// The most pairs of a distinct record and a person. That keeps the memory under 512 MB.
const MOST_PAIRS: usize = 1 << 22;

/// The most records that go out in one block.
const BLOCK_RECORDS: u64 = 4096;

/// How often each person has each record.
pub struct Crowd {
    k: u64,
    headcount: Headcount,
    layout: Option<Layout>,
    /// The distinct records, one after another, and their numbers by their hashes.
    records: Vec<u8>,
    numbers: HashTable<u32>,
    hasher: RandomState,
    /// By a record's number and a uid.
    counts: HashMap<(u32, u32), u32>,
}

/// The records that may be written.
pub struct SharedRecords {
    pub layout: Layout,
    pub people: usize,
    records: Vec<u8>,
    /// Each record's number and copies, in falling order of their bytes.
    copies: Vec<(u32, u64)>,
}

fn refusal(why: String) -> Error {
    Error::of(Kind::Policy, why)
}

fn nth(records: &[u8], len: usize, number: u32) -> &[u8] {
    &records[number as usize * len..][..len]
}

/// The true uids of `records`, which must be noted before the rules run.
pub fn owners(layout: Layout, records: &[u8]) -> impl Iterator<Item = u32> {
    let slot = layout.slot(Field::Uid);
    records
        .chunks_exact(layout.len())
        .map(move |record| slot.map_or(0, |uid| uid.get(record) as u32))
}

impl Crowd {
    /// `None` unless the policy has the rule.
    pub fn new(policy: &Policy) -> Option<Crowd> {
        Some(Crowd {
            k: policy.crowd()?,
            headcount: Headcount::new(&policy.people, &policy.accounts),
            layout: None,
            records: Vec::new(),
            numbers: HashTable::new(),
            hasher: RandomState::default(),
            counts: HashMap::default(),
        })
    }

    /// Takes in scrubbed `records`, whose true uids are `owners`.
    pub fn add(&mut self, layout: Layout, records: &[u8], owners: &[u32]) -> Result<()> {
        let first = *self.layout.get_or_insert(layout);
        if first != layout {
            return Err(refusal(format!(
                "crowd needs records of one layout, but the log has {first} and {layout}; scrub each part in a run of its own"
            )));
        }
        self.headcount.check_layout(layout)?;
        // Counting misses the processor's cache. In a loop of its own, it can wait for several at once.
        let mut pairs = Vec::with_capacity(owners.len());
        for (record, &uid) in records.chunks_exact(layout.len()).zip(owners) {
            if self.headcount.counts(uid)? {
                pairs.push((self.number_of(record), uid));
            }
        }
        pairs.into_iter().try_for_each(|pair| self.count(pair, 1))
    }

    #[inline(always)]
    fn number_of(&mut self, record: &[u8]) -> u32 {
        let Crowd { records, numbers, hasher, .. } = self;
        let known = |number: &u32| nth(records, record.len(), *number);
        let hash = hasher.hash_one(record);
        if let Some(&number) = numbers.find(hash, |number| known(number) == record) {
            return number;
        }
        let number = numbers.len() as u32;
        numbers.insert_unique(hash, number, |number| hasher.hash_one(known(number)));
        records.extend_from_slice(record);
        number
    }

    #[inline(always)]
    fn count(&mut self, pair: (u32, u32), copies: u32) -> Result<()> {
        if let Some(count) = self.counts.get_mut(&pair) {
            *count = count.saturating_add(copies);
        } else if self.counts.len() < MOST_PAIRS {
            self.counts.insert(pair, copies);
        } else {
            return Err(refusal(format!(
                "crowd can count {} pairs of a distinct record and a person, and this log has more; \
                 black out or coarsen more fields, or take a shorter period with --since and --until",
                grouped(MOST_PAIRS as u64)
            )));
        }
        Ok(())
    }

    /// Counts anew, as if `change` had been made to each record before it came.
    pub fn recount(&mut self, mut change: impl FnMut(Layout, &mut [u8])) -> Result<()> {
        let Some(layout) = self.layout else { return Ok(()) };
        let mut records = std::mem::take(&mut self.records);
        let counts = std::mem::take(&mut self.counts);
        self.numbers.clear();
        for record in records.chunks_exact_mut(layout.len()) {
            change(layout, record);
        }
        let mut counts = counts.into_iter();
        counts.try_for_each(|((number, uid), count)| {
            let number = self.number_of(nth(&records, layout.len(), number));
            self.count((number, uid), count)
        })
    }

    pub fn decide(self) -> Result<SharedRecords> {
        let Crowd { k, layout, records, numbers, counts, .. } = self;
        drop(numbers);
        let mut counts = Vec::from_iter(counts);
        let people = HashSet::from_iter(counts.iter().map(|&((_, uid), _)| uid)).len();
        let Some(layout) = layout.filter(|_| people as u64 >= k) else {
            return Err(refusal(format!(
                "crowd = {k} needs at least {k} people, and the log has {people}; \
                 say which users are people with --people, take more of the log, or lower crowd"
            )));
        };
        counts.sort_unstable();
        let mut copies = Vec::new();
        for alike in counts.chunk_by(|((a, _), _), ((b, _), _)| a == b) {
            let ((number, _), _) = alike[0];
            let written =
                copies_to_write(&Vec::from_iter(alike.iter().map(|&(_, count)| count)), k);
            copies.extend((written > 0).then_some((number, written)));
        }
        copies.sort_unstable_by_key(|&(number, _)| {
            std::cmp::Reverse(nth(&records, layout.len(), number))
        });
        Ok(SharedRecords { layout, people, records, copies })
    }
}

impl SharedRecords {
    /// Each distinct record, with its copies.
    pub fn records(&self) -> impl Iterator<Item = (&[u8], u64)> {
        self.copies
            .iter()
            .map(|&(number, copies)| (nth(&self.records, self.layout.len(), number), copies))
    }

    /// Moves the next few records to `block`, in the order of their bytes.
    fn give(&mut self, block: &mut Block) -> Result<()> {
        block.produce(|out| {
            let mut count = 0;
            while count < BLOCK_RECORDS
                && let Some((number, left)) = self.copies.last_mut()
            {
                let record = nth(&self.records, self.layout.len(), *number);
                let copies = (BLOCK_RECORDS - count).min(*left);
                for _ in 0..copies {
                    out.bytes.extend_from_slice(record);
                }
                count += copies;
                *left -= copies;
                self.copies.pop_if(|(_, left)| *left == 0);
            }
            out.runs
                .extend((count > 0).then_some(Run { layout: self.layout, count: count as usize }));
            Ok(())
        })
    }
}

/// A crowd as a stage of the pipeline.
pub struct CrowdStage {
    /// First there is the one, and from the input's end on the other.
    counting: Option<Crowd>,
    giving: Option<SharedRecords>,
}

impl CrowdStage {
    pub fn new(crowd: Crowd) -> CrowdStage {
        CrowdStage { counting: Some(crowd), giving: None }
    }

    /// Like [`Reorder::process`](super::Reorder::process).
    pub fn process(&mut self, block: &mut Block) -> Result<bool> {
        if let Some(crowd) = &mut self.counting {
            let owners = std::mem::take(&mut block.owners);
            let mut rest = &owners[..];
            for (layout, records) in block.runs_mut() {
                crowd.add(
                    layout,
                    records,
                    rest.split_off(..records.len() / layout.len()).unwrap_or_default(),
                )?;
            }
            block.runs.clear();
        }
        if let Some(crowd) = self.counting.take_if(|_| block.is_last) {
            self.giving = Some(crowd.decide()?);
        }
        let Some(shared) = &mut self.giving else { return Ok(false) };
        shared.give(block)?;
        Ok(!shared.copies.is_empty())
    }
}
