//! Notices inputs that should not have been merged: the same records twice, or two hosts' logs.

use std::collections::BTreeSet;
use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::FixedState;

use crate::record::{Field, Layout, Ticks};
use crate::source::{Proof, median};

/// The most records that are remembered of each input, evenly spread, besides its first and last.
const SAMPLES: usize = 32;

/// Records without a pid can be equal by chance, so it takes this many of them to show a copy.
const PROOF: usize = 3;

/// Records are written in the order of their end times, give or take this many seconds.
const SLACK: i64 = 2;

#[derive(Default)]
pub struct Overlaps {
    inputs: Vec<ClosedInput>,
    /// By its hash, the input that a remembered record is from.
    owners: HashMap<u64, usize>,
    /// When those records ended. Only records from such a time are looked up.
    times: BTreeSet<i64>,
    open: GrowingSample,
}

struct ClosedInput {
    name: String,
    directory: Option<String>,
    /// When its first and its last records ended.
    first: i64,
    last: i64,
}

/// What is known of the input that is being read.
#[derive(Default)]
struct GrowingSample {
    count: usize,
    /// The hash and the end time of one record in every `1 << spread`.
    samples: Vec<(u64, i64)>,
    spread: u32,
    /// Its first records, which show a copy that was made while the log was still short.
    first: Vec<(u64, i64)>,
    last: Option<(u64, i64)>,
    period: Option<(i64, i64)>,
    /// The hashes that it shares with each earlier input.
    shared: HashMap<usize, BTreeSet<u64>>,
    copied_from: Option<usize>,
}

fn hash(record: &[u8]) -> u64 {
    FixedState::default().hash_one(record)
}

impl Overlaps {
    /// Takes in the next `records` of the open input.
    pub fn look(&mut self, layout: Layout, records: &[u8], proof: Proof) {
        let open = &mut self.open;
        let all = || records.chunks_exact(layout.len());
        let end_time = |record| layout.end_time(record, Ticks::default());
        let sample = |record| (hash(record), end_time(record));
        let [Some(first), Some(last)] = [
            median(&Vec::from_iter(all().take(5).map(end_time))),
            median(&Vec::from_iter(all().rev().take(5).map(end_time))),
        ] else {
            return;
        };
        open.period = Some((open.period.map_or(first, |(first, _)| first), last));
        let ends = [first, last]
            .into_iter()
            .chain(all().next().into_iter().chain(all().next_back()).map(end_time));
        let (low, high) =
            ends.fold((first, first), |(low, high), end| (low.min(end), high.max(end)));
        let period = low.saturating_sub(SLACK)..=high.saturating_add(SLACK);
        if open.copied_from.is_none() && self.times.range(period).next().is_some() {
            open.copied_from = all().find_map(|record| {
                let owner = *self.owners.get(&hash(record))?;
                let shared = open.shared.entry(owner).or_default();
                shared.insert(hash(record));
                let are_enough = proof == Proof::AnyRecords && shared.len() >= PROOF;
                (layout.get(Field::Pid, record) > Some(0) || are_enough).then_some(owner)
            });
        }
        while let Some(record) = all().nth((open.samples.len() << open.spread) - open.count) {
            open.samples.push(sample(record));
            if open.samples.len() == SAMPLES {
                open.samples = open.samples.iter().copied().step_by(2).collect();
                open.spread += 1;
            }
        }
        open.first.extend(all().take(PROOF - open.first.len()).map(sample));
        open.last = all().next_back().map(sample);
        open.count += all().len();
    }

    /// The open input has ended. Returns a message if it repeats an earlier one.
    pub fn close(&mut self, name: &str, directory: Option<String>) -> Option<String> {
        let open = std::mem::take(&mut self.open);
        let (first, last) = open.period?;
        for (hash, time) in open.samples.into_iter().chain(open.first).chain(open.last) {
            self.owners.insert(hash, self.inputs.len());
            self.times.insert(time);
        }
        // A copy is from the same host, wherever it lies.
        let directory = directory.filter(|_| open.copied_from.is_none());
        self.inputs.push(ClosedInput { name: name.to_owned(), directory, first, last });
        let earlier = &self.inputs[open.copied_from?].name;
        Some(format!(
            "{earlier} and {name} hold some of the same records, which come out twice; leave one of them out"
        ))
    }

    /// A warning if logs from two directories were written at the same time.
    pub fn two_hosts(&self) -> Option<String> {
        let mut inputs =
            Vec::from_iter(self.inputs.iter().filter(|input| input.directory.is_some()));
        inputs.sort_by_key(|input| input.first);
        let mut latest = *inputs.first()?;
        for next in inputs {
            let shared = latest.last.min(next.last).saturating_sub(next.first);
            if shared >= SLACK && latest.directory != next.directory {
                return Some(format!(
                    "{} and {} were written at the same time, so they may be from two hosts, whose \
                     users and pids are now mixed; scrub each host's logs in a run of its own",
                    latest.name, next.name
                ));
            }
            latest = if next.last > latest.last { next } else { latest };
        }
        None
    }
}
