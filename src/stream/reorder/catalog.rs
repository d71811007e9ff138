//! Packs records into few words. A policy that is fit for publishing leaves only a few hundred
//! different records, so each gets a number. Once the numbers have run out, each record is spelled
//! out, less its words of zeros. So a shuffle mostly moves 4 bytes for each record, and not 64.

use foldhash::HashMap;

use crate::record::{COMMON_LEN, Layout, MAX_LEN, Run, padded};
use crate::stream::block::Produced;

/// The most records that get a number.
const NUMBERS: usize = 1 << 14;

/// Marks the first word of a record that is spelled out. That word also has the layout in its lowest
/// byte, and above that a bit for each word that follows.
const SPELLED_OUT: u32 = 1 << 31;

const WORDS: usize = MAX_LEN / 4;

#[derive(Default)]
pub struct Catalog {
    /// By their numbers. Those that were spelled out come last, while they are unpacked.
    records: Vec<(Layout, [u8; MAX_LEN])>,
    /// The number of the last record with each hash.
    by_hash: HashMap<u64, u32>,
}

/// It only saves space, so it is quick rather than strong.
#[inline(always)]
fn hash(record: &[u8]) -> u64 {
    let words = record.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word));
    let mixed = words.map(|word| word.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    mixed.fold(0, |hash, word| hash.rotate_left(19).wrapping_add(word))
}

#[inline(always)]
fn spell_out(layout: Layout, record: &[u8], words: &mut Vec<u32>) {
    let all: [u32; WORDS] = bytemuck::cast(padded(record));
    let mut packed = [0; 1 + WORDS];
    let mut len = 1;
    let mut used = 0;
    for (index, &word) in all[..record.len().div_ceil(4)].iter().enumerate() {
        packed[len] = word;
        len += usize::from(word != 0);
        used |= u32::from(word != 0) << index;
    }
    packed[0] = SPELLED_OUT | used << 8 | layout.index() as u32;
    words.extend(&packed[..len]);
}

/// Undoes [`spell_out`], and takes the words that follow the `first` off `rest`.
fn read_spelled_out(first: u32, rest: &mut &[u32]) -> Option<(Layout, [u8; MAX_LEN])> {
    let mut all = [0; WORDS];
    let mut used = (first & !SPELLED_OUT) >> 8;
    for &word in rest.split_off(..used.count_ones() as usize)? {
        *all.get_mut(used.trailing_zeros() as usize)? = word;
        used &= used - 1;
    }
    Some((Layout::from_index(first as usize % 256)?, bytemuck::cast(all)))
}

impl Catalog {
    pub fn is_full(&self) -> bool {
        self.records.len() >= NUMBERS
    }

    /// Appends `record` to `words`.
    #[inline(always)]
    pub fn pack(&mut self, layout: Layout, record: &[u8], words: &mut Vec<u32>) {
        if self.is_full() {
            return spell_out(layout, record, words);
        }
        let hash = hash(record).wrapping_add(layout.index() as u64);
        let known = self.by_hash.get(&hash).copied().filter(|&number| {
            let (known_layout, bytes) = &self.records[number as usize];
            let differences = bytes.iter().zip(record).fold(0, |bits, (a, b)| bits | (a ^ b));
            *known_layout == layout && differences == 0
        });
        words.push(known.unwrap_or_else(|| self.add(layout, record, hash)));
    }

    #[cold]
    fn add(&mut self, layout: Layout, record: &[u8], hash: u64) -> u32 {
        let number = self.records.len() as u32;
        self.records.push((layout, padded(record)));
        self.by_hash.insert(hash, number);
        number
    }

    /// Turns packed records into a number each, which holds until the next call. `None` if they are
    /// not what was packed.
    pub fn number_all(&mut self, words: &mut Vec<u32>) -> Option<()> {
        self.records.truncate(NUMBERS);
        let known = self.records.len() as u32;
        if words.iter().all(|&word| word < known) {
            return Some(());
        }
        let mut rest = &words[..];
        let mut numbers = Vec::new();
        while let Some(&first) = rest.split_off_first() {
            if first & SPELLED_OUT == 0 {
                numbers.push(Some(first).filter(|&number| number < known)?);
            } else {
                numbers.push(u32::try_from(self.records.len()).ok()?);
                self.records.push(read_spelled_out(first, &mut rest)?);
            }
        }
        words.clone_from(&numbers);
        Some(())
    }

    /// Appends the records with these `numbers` to `out`.
    pub fn unpack(&self, numbers: &[u32], out: &mut Produced) {
        let record = |&number: &u32| &self.records[number as usize];
        for alike in numbers.chunk_by(|a, b| record(a).0 == record(b).0) {
            let layout = record(&alike[0]).0;
            let all = alike.iter().map(|number| &record(number).1);
            out.runs.push(Run { layout, count: alike.len() });
            match layout.len() {
                // A copy of a known length needs no call.
                COMMON_LEN => {
                    for bytes in all {
                        out.bytes.extend_from_slice(&bytes[..COMMON_LEN]);
                    }
                }
                len => {
                    for bytes in all {
                        out.bytes.extend_from_slice(&bytes[..len]);
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Packs and unpacks `records`, and returns how many words that took.
    fn round_trip(catalog: &mut Catalog, records: &[(Layout, Vec<u8>)]) -> usize {
        let mut words = vec![];
        let mut out = Produced { bytes: vec![], runs: vec![] };
        for (layout, record) in records {
            catalog.pack(*layout, record, &mut words);
        }
        let len = words.len();
        catalog.number_all(&mut words).unwrap();
        catalog.unpack(&words, &mut out);
        let expected = records.iter().map(|(layout, record)| (*layout, &record[..]));
        assert!(Run::records(&out.runs, &out.bytes).eq(expected));
        len
    }

    /// Layouts of one length have the same bytes here, and must still be told apart.
    fn in_each_layout(values: std::ops::Range<u16>) -> Vec<(Layout, Vec<u8>)> {
        let record = |layout: Layout, n: u16| n.to_le_bytes().repeat(40)[..layout.len()].to_vec();
        values.flat_map(|n| Layout::all().map(move |layout| (layout, record(layout, n)))).collect()
    }

    #[test]
    fn records_of_every_layout_survive_with_a_number_and_without() {
        let mut catalog = Catalog::default();
        let few = in_each_layout(1..10);
        for _ in 0..2 {
            assert_eq!(round_trip(&mut catalog, &few), few.len());
            assert_eq!(catalog.records.len(), few.len());
        }
        round_trip(&mut catalog, &in_each_layout(0..1000));
        assert!(round_trip(&mut catalog, &few) > 10 * few.len());
        let ends_in_1 = |layout: Layout| (layout, [vec![0; layout.len() - 1], vec![1]].concat());
        let sparse = Vec::from_iter(Layout::all().map(ends_in_1));
        assert_eq!(round_trip(&mut catalog, &sparse), 2 * sparse.len());
        for (layout, step) in
            Layout::all().flat_map(|layout| [(layout, 1), (layout, 7), (layout, 99)])
        {
            let bytes = (1..=layout.len()).map(|at| (at % step == 0) as u8 * at as u8);
            let record = [(layout, Vec::from_iter(bytes))];
            round_trip(&mut catalog, &record);
            round_trip(&mut Catalog::default(), &record);
        }
    }

    #[test]
    fn records_with_one_hash_are_told_apart() {
        // The hash leaves out what follows the last eight whole bytes.
        let layout = Layout::all().find(|layout| layout.len() % 8 != 0).unwrap();
        let records = [1, 2].map(|last| (layout, [vec![0; layout.len() - 1], vec![last]].concat()));
        assert_eq!(hash(&records[0].1), hash(&records[1].1));
        round_trip(&mut Catalog::default(), &[records.clone(), records].concat());
    }

    #[test]
    fn words_that_were_not_packed_are_refused() {
        let mut catalog = Catalog::default();
        assert_eq!(catalog.number_all(&mut vec![0]), None);
        round_trip(&mut catalog, &in_each_layout(0..1000));
        // Too high a number, no layout, a word that is missing, and one beyond any record.
        let spelled_out = [255, 3 << 8, 1 << 30].map(|bits| SPELLED_OUT | bits);
        for first in spelled_out.into_iter().chain([NUMBERS as u32]) {
            assert_eq!(catalog.number_all(&mut vec![first, 0]), None);
        }
    }
}
