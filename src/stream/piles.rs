//! Shuffles a whole input in little memory. Each record is dealt onto one of many piles at random.
//! At the end each pile is shuffled in turn, which makes every order equally likely.
//!
//! The top of each pile is in memory. The rest waits in a temporary file that has no name.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;

use super::block::Produced;
use crate::error::{Error, Result};
use crate::key::entropy;
use crate::processor::prefetch;
use crate::record::{Layout, MAX_LEN, Run};

/// Memory is the tops of all piles, each of so many words, and at the end one whole pile: a thousandth of the input.
const PILES: usize = 1024;
const TOP: usize = 8 << 10;

/// The tops are too large for the processor's cache, so each is asked for this many records ahead.
const AHEAD: usize = 12;

/// A packed record has at most so many words.
const MOST_WORDS: usize = 1 + MAX_LEN / 4;

pub struct Piles {
    piles: Vec<Pile>,
    disk: Disk,
    /// Secret random bytes.
    dice: blake3::OutputReader,
    /// The pile that is being shuffled, and where each of its records starts.
    words: Vec<u32>,
    starts: Vec<usize>,
}

/// Records, each as a [`Packer`] makes it.
#[derive(Default)]
struct Pile {
    top: Vec<u32>,
    /// The offset and the length of each part that is on the disk.
    parts: Vec<(u64, usize)>,
}

struct Disk {
    file: Option<File>,
    len: u64,
    /// A stream cipher, whose key dies with the process.
    cipher: Option<blake3::OutputReader>,
}

impl Disk {
    /// Encrypts or decrypts the `bytes` that belong at `offset`.
    fn apply_cipher(&mut self, bytes: &mut [u8], offset: u64) {
        let Some(cipher) = &mut self.cipher else { return };
        let mut stream = vec![0; bytes.len()];
        cipher.set_position(offset);
        cipher.fill(&mut stream);
        bytes.iter_mut().zip(stream).for_each(|(byte, key)| *byte ^= key);
    }

    fn store(&mut self, bytes: &mut [u8]) -> io::Result<(u64, usize)> {
        let offset = self.len;
        self.apply_cipher(bytes, offset);
        match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        }
        .write_all(bytes)?;
        self.len += bytes.len() as u64;
        Ok((offset, bytes.len()))
    }

    fn load(&mut self, bytes: &mut [u8], offset: u64) -> io::Result<()> {
        self.file.iter().try_for_each(|file| file.read_exact_at(bytes, offset))?;
        self.apply_cipher(bytes, offset);
        Ok(())
    }
}

fn secret_stream() -> Result<blake3::OutputReader> {
    Ok(blake3::Hasher::new_keyed(&*entropy()?).finalize_xof())
}

fn failure(error: io::Error) -> Error {
    let directory = std::env::temp_dir();
    let error =
        Error::io(format_args!("the shuffle's temporary file in {}", directory.display()), &error);
    Error::of(
        error.kind(),
        format!("{error}; set TMPDIR to a directory with room for the whole log"),
    )
}

impl Piles {
    /// With `must_encrypt`, the file does not show what is dealt.
    pub fn new(must_encrypt: bool) -> Result<Piles> {
        let cipher = must_encrypt.then(secret_stream).transpose()?;
        Ok(Piles {
            piles: (0..PILES).map(|_| Pile::default()).collect(),
            disk: Disk { file: None, len: 0, cipher },
            dice: secret_stream()?,
            words: Vec::new(),
            starts: Vec::new(),
        })
    }

    fn roll<T: bytemuck::Pod>(&mut self, count: usize) -> Vec<T> {
        let mut numbers = vec![T::zeroed(); count];
        self.dice.fill(bytemuck::cast_slice_mut(&mut numbers));
        numbers
    }

    /// Only before the first [`Piles::take`].
    pub fn deal(&mut self, layout: Layout, records: &[u8]) -> Result<()> {
        let packer = Packer::new(layout, records);
        let picks: Vec<u16> = self.roll(records.len() / layout.len());
        for (index, record) in records.chunks_exact(layout.len()).enumerate() {
            if let Some(&ahead) = picks.get(index + AHEAD) {
                let room = self.piles[usize::from(ahead) % PILES].top.spare_capacity_mut();
                room.iter().step_by(16).take(2).for_each(prefetch);
            }
            let Pile { top, parts } = &mut self.piles[usize::from(picks[index]) % PILES];
            packer.pack(record, top);
            if top.len() + MOST_WORDS > TOP {
                parts.push(self.disk.store(bytemuck::cast_slice_mut(top)).map_err(failure)?);
                top.clear();
            }
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.piles.iter().all(|pile| pile.top.is_empty() && pile.parts.is_empty())
    }

    /// Gives out the next pile that holds anything, shuffled.
    pub fn take(&mut self, out: &mut Produced) -> Result<()> {
        self.starts.clear();
        while self.starts.is_empty()
            && let Some(pile) = self.piles.pop()
        {
            self.load(pile).map_err(failure)?;
        }
        for (last, number) in self.roll::<u32>(self.starts.len()).into_iter().enumerate() {
            self.starts.swap(last, ((u64::from(number) * (last as u64 + 1)) >> 32) as usize);
        }
        for &start in &self.starts {
            unpack(&self.words[start..], out)
                .ok_or_else(|| failure(io::ErrorKind::InvalidData.into()))?;
        }
        Ok(())
    }

    fn load(&mut self, pile: Pile) -> io::Result<()> {
        let stored: usize = pile.parts.iter().map(|&(_, len)| len).sum();
        self.words.resize(stored / 4, 0);
        let mut room: &mut [u8] = bytemuck::cast_slice_mut(&mut self.words);
        for (offset, len) in pile.parts {
            self.disk.load(room.split_off_mut(..len).unwrap_or_default(), offset)?;
        }
        self.words.extend(pile.top);
        let mut start = 0;
        while let Some(head) = self.words.get(start) {
            self.starts.push(start);
            start += 1 + (head >> 8).count_ones() as usize;
        }
        Ok(())
    }
}

/// Most of a scrubbed record is zeros, and the disk is the slow part. So a packed record has only the
/// words that some record of its block uses.
struct Packer {
    /// The first word of each: the layout in the lowest byte, and above that a bit for each word.
    head: u32,
    offsets: Vec<usize>,
}

/// Where a record's word starts. A Linux v1 record ends in half a word, so its last two overlap.
#[inline(always)]
fn word_offset(index: usize, len: usize) -> usize {
    (4 * index).min(len - 4)
}

impl Packer {
    fn new(layout: Layout, records: &[u8]) -> Packer {
        let mut used = [0; MAX_LEN];
        for record in records.chunks_exact(layout.len()) {
            used.iter_mut().zip(record).for_each(|(used, byte)| *used |= byte);
        }
        let mut packer = Packer { head: layout.index() as u32, offsets: Vec::new() };
        for (index, _) in used.chunks(4).enumerate().filter(|(_, word)| *word != [0; 4]) {
            packer.head |= 1 << (8 + index);
            packer.offsets.push(word_offset(index, layout.len()));
        }
        packer
    }

    #[inline(always)]
    fn pack(&self, record: &[u8], words: &mut Vec<u32>) {
        words.push(self.head);
        let word = |&at: &usize| bytemuck::pod_read_unaligned::<u32>(&record[at..at + 4]);
        words.extend(self.offsets.iter().map(word));
    }
}

#[inline(always)]
fn unpack(packed: &[u32], out: &mut Produced) -> Option<()> {
    let (head, words) = packed.split_first()?;
    let (layout, mut used) = (Layout::from_index(*head as usize % 256)?, head >> 8);
    let (start, len) = (out.bytes.len(), layout.len());
    out.bytes.extend_from_slice(&[0; MAX_LEN]);
    let (record, mut words) = (&mut out.bytes[start..][..len], words.iter());
    while used != 0 {
        let at = word_offset(used.trailing_zeros() as usize, len);
        record[at..at + 4].copy_from_slice(&words.next()?.to_ne_bytes());
        used &= used - 1;
    }
    out.bytes.truncate(start + len);
    Run::push(&mut out.runs, layout);
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_of_any_layout_survives_packing() {
        for (layout, step) in Layout::all().flat_map(|it| [(it, 1), (it, 7), (it, 99)]) {
            let record =
                Vec::from_iter((1..=layout.len()).map(|at| (at % step == 0) as u8 * at as u8));
            let (mut words, mut out) =
                (Vec::new(), Produced { bytes: Vec::new(), runs: Vec::new() });
            Packer::new(layout, &record).pack(&record, &mut words);
            unpack(&words, &mut out).unwrap();
            assert_eq!((out.bytes, out.runs[0].layout), (record, layout));
        }
    }
}
