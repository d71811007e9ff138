//! An even sample of a log's records, before and after a policy.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::error::Result;
use crate::plan::{Plan, Tables, Worker, retime};
use crate::record::{Field, Layout, MAX_LEN, Name};
use crate::stream::{Run, Sink};

/// The most records that are examined. It keeps an audit well under 512 MB.
const CAPACITY: usize = 750_000;

struct Sampled {
    index: u64,
    layout: Layout,
    record: [u8; MAX_LEN],
}

/// A reservoir sample. Its seed is fixed, so the same log gives the same sample.
pub struct Sample {
    records: Vec<Sampled>,
    seen: u64,
    generator: Xoshiro256PlusPlus,
}

impl Sample {
    pub fn new() -> Sample {
        Sample { records: Vec::new(), seen: 0, generator: Xoshiro256PlusPlus::seed_from_u64(0) }
    }

    pub(super) fn seen(&self) -> u64 {
        self.seen
    }
}

impl Sink for Sample {
    fn write(&mut self, bytes: &[u8], runs: &[Run]) -> Result<()> {
        for (layout, bytes) in Run::records(runs, bytes) {
            let mut sampled = Sampled { index: self.seen, layout, record: [0; MAX_LEN] };
            sampled.record[..bytes.len()].copy_from_slice(bytes);
            self.seen += 1;
            if self.records.len() < CAPACITY {
                self.records.push(sampled);
            } else if let Some(place) =
                self.records.get_mut((self.generator.next_u64() % self.seen) as usize)
            {
                *place = sampled;
            }
        }
        Ok(())
    }
}

/// The sampled records in the log's order, each with its scrubbed form.
pub struct Pairs {
    originals: Vec<Sampled>,
    scrubbed: Vec<[u8; MAX_LEN]>,
}

impl Pairs {
    pub fn new(sample: Sample, plan: &Plan) -> Result<Pairs> {
        let mut originals = sample.records;
        originals.sort_unstable_by_key(|sampled| sampled.index);
        let (mut worker, mut tables) = (Worker::new(plan), Tables::new(plan)?);
        let mut scrubbed = Vec::with_capacity(originals.len());
        for &Sampled { index, layout, mut record } in &originals {
            worker.scrub(layout, &mut record[..layout.len()]);
            tables.apply(layout, &mut record[..layout.len()])?;
            // Every record gets a time of its own, so the order makes no difference here.
            if let Some(enumeration) = plan.enumeration() {
                retime(layout, &mut record[..layout.len()], |_| enumeration.time(index));
            }
            scrubbed.push(record);
        }
        Ok(Pairs { originals, scrubbed })
    }

    /// Each record's value of `field`, if its layout has that.
    pub fn before(&self, field: Field) -> Vec<Option<u128>> {
        self.originals.iter().map(|sampled| value(field, sampled.layout, &sampled.record)).collect()
    }

    pub fn after(&self, field: Field) -> Vec<Option<u128>> {
        self.originals
            .iter()
            .zip(&self.scrubbed)
            .map(|(sampled, record)| value(field, sampled.layout, record))
            .collect()
    }

    pub fn names(&self) -> impl Iterator<Item = (Name, Name)> {
        let both = self.originals.iter().zip(&self.scrubbed);
        both.map(|(sampled, scrubbed)| {
            (sampled.layout.name(&sampled.record), sampled.layout.name(scrubbed))
        })
    }
}

fn value(field: Field, layout: Layout, record: &[u8]) -> Option<u128> {
    match field {
        Field::Comm => Some(u128::from_le_bytes(layout.name(record).field())),
        _ => layout.get(field, record).map(u128::from),
    }
}
