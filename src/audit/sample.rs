//! A sample of a log's records, before and after a policy.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::census::Census;
use super::columns::{NumberedColumn, Numbering, numbered};
use super::threads::both;
use crate::error::Result;
use crate::method::people::Headcount;

use crate::plan::{Plan, Tables, Worker, retime};
use crate::policy::Policy;
use crate::record::{Field, Layout, MAX_LEN, Name, Run, padded};
use crate::sink::Sink;
use crate::stream::output_order;

/// Neighbours are evidence, so records are sampled in stretches of this many.
const STRETCH: usize = 1000;

/// The most stretches that are examined. It keeps an audit under 512 MB, unless the log has
/// hundreds of thousands of different names and uids.
const CAPACITY: usize = 750;

#[derive(Clone, Copy)]
pub struct Record {
    pub layout: Layout,
    pub bytes: [u8; MAX_LEN],
}

impl Record {
    #[inline(always)]
    pub fn get(&self, field: Field) -> Option<u64> {
        self.layout.get(field, &self.bytes)
    }

    pub fn name(&self) -> Name {
        self.layout.name(&self.bytes)
    }
}

/// A reservoir sample. Its seed is fixed, so the same log gives the same sample.
pub struct Sample {
    /// Each stretch, after its number in the log.
    stretches: Vec<(u64, Vec<Record>)>,
    /// The place of the one that is being filled, if it was picked.
    filling: Option<usize>,
    pub seen: u64,
    census: Census,
    generator: Xoshiro256PlusPlus,
}

impl Sample {
    /// With `min_users`, the people who ran each name are counted up to that many.
    pub fn new(policy: &Policy, min_users: Option<usize>) -> Sample {
        let generator = Xoshiro256PlusPlus::seed_from_u64(0);
        Sample {
            stretches: Vec::new(),
            filling: None,
            seen: 0,
            census: Census::new(
                min_users.map(|enough| (Headcount::new(&policy.people, &policy.accounts), enough)),
            ),
            generator,
        }
    }

    pub fn into_log(mut self) -> Log {
        self.stretches.sort_unstable_by_key(|(number, _)| *number);
        let records = self.stretches.into_iter().flat_map(|(_, records)| records).collect();
        Log { len: self.seen, records, census: self.census }
    }
}

/// What the audit knows of a log.
pub struct Log {
    /// How many records it has, and a sample of them in their order.
    pub len: u64,
    pub records: Vec<Record>,
    pub census: Census,
}

impl Sink for Sample {
    fn write(&mut self, bytes: &[u8], runs: &[Run]) -> Result<()> {
        for (layout, bytes) in Run::records(runs, bytes) {
            if self.seen.is_multiple_of(STRETCH as u64) {
                let number = self.seen / STRETCH as u64;
                let place = match self.stretches.len() {
                    CAPACITY => (self.generator.next_u64() % (number + 1)) as usize,
                    len => len,
                };
                self.filling = (place < CAPACITY).then_some(place);
                if place == self.stretches.len() && place < CAPACITY {
                    self.stretches.push((number, Vec::with_capacity(STRETCH)));
                } else if let Some(stretch) = self.stretches.get_mut(place) {
                    *stretch = (number, Vec::with_capacity(STRETCH));
                }
            }
            self.seen += 1;
            self.census.add(layout, bytes)?;
            if let Some(place) = self.filling {
                self.stretches[place].1.push(Record { layout, bytes: padded(bytes) });
            }
        }
        Ok(())
    }
}

/// Some of `records`, from all over, for a quick trial.
pub fn few(records: &[Record]) -> Vec<Record> {
    let stretches = records.chunks(STRETCH);
    stretches.clone().step_by(stretches.len().div_ceil(6).max(1)).flatten().copied().collect()
}

/// At most `most` of `indices`, evenly spread.
pub fn spread<T: Copy>(indices: &[T], most: usize) -> Vec<T> {
    // The jitter keeps the steps from falling in with a log's own rhythm.
    let count = indices.len().min(most);
    let jitter = |n: usize| (n.wrapping_mul(0x9e37_79b9) >> 8) % (indices.len() / count);
    (0..count).map(|n| indices[n * indices.len() / count + jitter(n)]).collect()
}

/// Records in the log's order, each with its scrubbed form.
pub struct Pairs<'a> {
    pub before: &'a [Record],
    pub after: Vec<Record>,
    /// Their indices in the order of the output.
    order: Vec<u32>,
    /// Each one's place in that order.
    places: Vec<u32>,
    /// Each scrubbed field.
    columns: Vec<NumberedColumn>,
}

impl<'a> Pairs<'a> {
    pub fn new(before: &'a [Record], plan: &Plan) -> Result<Pairs<'a>> {
        let mut worker = Worker::new(plan);
        let mut tables = Tables::new(plan, None)?;
        let mut after = before.to_vec();
        for stretch in after
            .chunks_mut(STRETCH)
            .flat_map(|stretch| stretch.chunk_by_mut(|a, b| a.layout == b.layout))
        {
            let layout = stretch[0].layout;
            let len = layout.len();
            let mut bytes = Vec::with_capacity(stretch.len() * len);
            for record in &*stretch {
                bytes.extend_from_slice(&record.bytes[..len]);
            }
            worker.scrub(layout, &mut bytes)?;
            tables.apply(layout, &mut bytes)?;
            for (record, bytes) in stretch.iter_mut().zip(bytes.chunks(len)) {
                record.bytes[..len].copy_from_slice(bytes);
            }
        }
        let mut order = Vec::from_iter(0..before.len() as u32);
        let mut places = order.clone();
        if let Some(enumeration) = plan.enumeration() {
            let times = before.iter().map(|record| record.layout.time(&record.bytes) as i64);
            // The shuffle's secret is fixed, so that an audit can be repeated.
            order = output_order(times.collect(), enumeration, &[0; 32]);
            for (place, &index) in (0..).zip(&order) {
                let Record { layout, bytes } = &mut after[index as usize];
                retime(*layout, &mut bytes[..layout.len()], |_| enumeration.time(place.into()));
                places[index as usize] = place;
            }
        }
        let (some, others) = Field::ALL.split_at(Field::ALL.len() / 2);
        let (mut all, more) = both(|| columns(&after, some), || columns(&after, others));
        all.extend(more);
        Ok(Pairs { before, columns: all, after, order, places })
    }

    pub fn scrubbed(&self, field: Field) -> &NumberedColumn {
        &self.columns[field as usize]
    }

    /// The index of the record that comes out `distance` places after the one at `index`.
    pub fn neighbour(&self, index: usize, distance: isize) -> Option<usize> {
        let place = (self.places[index] as usize).checked_add_signed(distance)?;
        self.order.get(place).map(|&index| index as usize)
    }

    /// Whether the scrubbed `field` has more than one value.
    pub fn varies(&self, field: Field) -> bool {
        self.scrubbed(field).numbers.iter().any(|&number| number > 0)
    }
}

/// A column for each of `fields`. It goes a stretch at a time, which then stays in the cache.
fn columns(records: &[Record], fields: &[Field]) -> Vec<NumberedColumn> {
    let mut all =
        Vec::from_iter(fields.iter().map(|&field| (field, Numbering::new(records.len()))));
    for stretch in records.chunks(STRETCH) {
        for (field, numbering) in all.iter_mut().filter(|(field, _)| *field != Field::Comm) {
            for record in stretch {
                numbering.push(record.get(*field));
            }
        }
    }
    let finish = |(field, numbering): (Field, Numbering)| match field {
        Field::Comm => NumberedColumn {
            numbers: numbered(records.iter().map(Record::name)),
            values: Vec::new(),
        },
        _ => numbering.column,
    };
    all.into_iter().map(finish).collect()
}

/// Each record's value of `field`, numbered.
pub fn column(records: &[Record], field: Field) -> Vec<u32> {
    columns(records, &[field]).pop().unwrap_or_default().numbers
}
