//! Shuffles a whole input in little memory. Each record is dealt onto one of many piles at random.
//! At the end each pile is shuffled in turn, which makes every order equally likely.
//!
//! The top of each pile is in memory. The rest waits in a temporary file that has no name.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;

use super::catalog::Catalog;
use crate::error::{Error, Result};
use crate::key::entropy;
use crate::processor::prefetch;
use crate::record::{COMMON_LEN, Layout};
use crate::stream::block::Produced;

/// Memory is the tops of all piles, and at the end one whole pile: a thousandth of the input.
const PILES: usize = 1024;

/// A top goes to the disk when it has this many words: first while each record is one word, and then
/// when they are longer. Small tops stay in the processor's cache, and large ones need fewer writes.
const SMALL_TOP: usize = 1 << 10;
const LARGE_TOP: usize = 8000;

/// Large tops do not fit the cache, so each is asked for this many records ahead.
const AHEAD: usize = 12;

pub struct Piles {
    piles: Vec<Pile>,
    catalog: Catalog,
    disk: Disk,
    /// Secret random bytes.
    dice: blake3::OutputReader,
    /// The pile that is being shuffled, as the catalog numbers its records.
    numbers: Vec<u32>,
}

/// Records, each as the [`Catalog`] packs it.
#[derive(Default)]
struct Pile {
    top: Vec<u32>,
    /// The offset and the length of each part that is on the disk.
    parts: Vec<(u64, usize)>,
}

impl Pile {
    fn is_empty(&self) -> bool {
        self.top.is_empty() && self.parts.is_empty()
    }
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
        for (byte, key) in bytes.iter_mut().zip(stream) {
            *byte ^= key;
        }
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
        self.file.as_ref().ok_or(io::ErrorKind::NotFound)?.read_exact_at(bytes, offset)?;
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
            catalog: Catalog::default(),
            disk: Disk { file: None, len: 0, cipher },
            dice: secret_stream()?,
            numbers: Vec::new(),
        })
    }

    fn roll<T: bytemuck::Pod>(&mut self, count: usize) -> Vec<T> {
        let mut numbers = vec![T::zeroed(); count];
        self.dice.fill(bytemuck::cast_slice_mut(&mut numbers));
        numbers
    }

    /// Only before the first [`Piles::take`].
    pub fn deal(&mut self, layout: Layout, records: &[u8]) -> Result<()> {
        match layout.len() {
            // With the length known, records are hashed, compared and copied without a call.
            COMMON_LEN => self.deal_each(layout, records.as_chunks::<COMMON_LEN>().0.iter()),
            len => self.deal_each(layout, records.chunks_exact(len)),
        }
    }

    #[inline(never)]
    fn deal_each(
        &mut self,
        layout: Layout,
        records: impl ExactSizeIterator<Item: AsRef<[u8]>>,
    ) -> Result<()> {
        let picks: Vec<u16> = self.roll(records.len());
        let are_long = self.catalog.is_full();
        let full_top = if are_long { LARGE_TOP } else { SMALL_TOP };
        for (index, (record, &pick)) in records.zip(&picks).enumerate() {
            if are_long && let Some(&ahead) = picks.get(index + AHEAD) {
                let room = self.piles[usize::from(ahead) % PILES].top.spare_capacity_mut();
                room.iter().step_by(16).take(2).for_each(prefetch);
            }
            let Pile { top, parts } = &mut self.piles[usize::from(pick) % PILES];
            self.catalog.pack(layout, record.as_ref(), top);
            if top.len() >= full_top {
                parts.push(self.disk.store(bytemuck::cast_slice_mut(top)).map_err(failure)?);
                top.clear();
            }
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.piles.iter().all(Pile::is_empty)
    }

    /// Gives out the next pile that holds anything, shuffled.
    pub fn take(&mut self, out: &mut Produced) -> Result<()> {
        let next = std::iter::from_fn(|| self.piles.pop()).find(|pile| !pile.is_empty());
        self.load(next.unwrap_or_default()).map_err(failure)?;
        for (last, roll) in self.roll::<u32>(self.numbers.len()).into_iter().enumerate() {
            self.numbers.swap(last, ((u64::from(roll) * (last as u64 + 1)) >> 32) as usize);
        }
        self.catalog.unpack(&self.numbers, out);
        Ok(())
    }

    fn load(&mut self, pile: Pile) -> io::Result<()> {
        let words = &mut self.numbers;
        words.resize(pile.parts.iter().map(|&(_, len)| len / 4).sum(), 0);
        let mut room: &mut [u8] = bytemuck::cast_slice_mut(words);
        for (offset, len) in pile.parts {
            self.disk.load(room.split_off_mut(..len).unwrap_or_default(), offset)?;
        }
        words.extend(pile.top);
        self.catalog.number_all(words).ok_or(io::ErrorKind::InvalidData.into())
    }
}
