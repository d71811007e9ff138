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
use crate::method::shuffle::Shuffle;
use crate::record::{COMMON_LEN, Layout, MAX_LEN, Run};

/// Memory is the tops of all piles, and at the end one whole pile: a thousandth of the input.
const PILES: usize = 1024;
const TOP: usize = 32 << 10;

pub struct Piles {
    piles: Vec<Pile>,
    disk: Disk,
    order: Shuffle,
    /// The pile that is being shuffled, and where each of its records starts.
    bytes: Vec<u8>,
    starts: Vec<usize>,
}

/// Each record follows a byte that gives its layout.
#[derive(Default)]
struct Pile {
    top: Vec<u8>,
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
        let key = entropy()?;
        let cipher = must_encrypt.then(|| blake3::Hasher::new_keyed(&key).finalize_xof());
        Ok(Piles {
            piles: (0..PILES).map(|_| Pile::default()).collect(),
            disk: Disk { file: None, len: 0, cipher },
            order: Shuffle::new(&*entropy()?, 0),
            bytes: Vec::new(),
            starts: Vec::new(),
        })
    }

    /// Only before the first [`Piles::take`].
    pub fn deal(&mut self, layout: Layout, records: &[u8]) -> Result<()> {
        for record in records.chunks_exact(layout.len()) {
            let Pile { top, parts } = &mut self.piles[self.order.below(PILES)];
            top.push(layout.index() as u8);
            append(top, record);
            if top.len() + 1 + MAX_LEN > TOP {
                parts.push(self.disk.store(top).map_err(failure)?);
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
        for last in (1..self.starts.len()).rev() {
            self.starts.swap(last, self.order.below(last + 1));
        }
        for (layout, record) in
            self.starts.iter().filter_map(|&start| record_at(&self.bytes, start))
        {
            Run::push(&mut out.runs, layout);
            append(&mut out.bytes, record);
        }
        Ok(())
    }

    fn load(&mut self, pile: Pile) -> io::Result<()> {
        let stored: usize = pile.parts.iter().map(|&(_, len)| len).sum();
        self.bytes.resize(stored, 0);
        let mut end = 0;
        for (offset, len) in pile.parts {
            self.disk.load(&mut self.bytes[end..end + len], offset)?;
            end += len;
        }
        self.bytes.extend(pile.top);
        let mut start = 0;
        while start < self.bytes.len() {
            self.starts.push(start);
            start += 1 + record_at(&self.bytes, start).ok_or(io::ErrorKind::InvalidData)?.1.len();
        }
        Ok(())
    }
}

#[inline(always)]
fn record_at(bytes: &[u8], start: usize) -> Option<(Layout, &[u8])> {
    let layout = Layout::from_index(bytes[start].into())?;
    Some((layout, bytes.get(start + 1..start + 1 + layout.len())?))
}

/// A length that is known makes a far quicker copy.
#[inline(always)]
fn append(bytes: &mut Vec<u8>, record: &[u8]) {
    match <&[u8; COMMON_LEN]>::try_from(record) {
        Ok(common) => bytes.extend_from_slice(common),
        Err(_) => bytes.extend_from_slice(record),
    }
}
