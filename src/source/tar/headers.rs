//! Finds the members of a tar archive as it streams by.

use std::io;
use std::time::Duration;

use ::tar::{EntryType, Header, PaxExtensions};

use crate::frame::sniff::has_tar_checksum;
use crate::source::ByteSource;
use crate::source::archive::{Piece, Unpacker};

pub const BLOCK: usize = 512;

/// The most that is read of a long name or a pax header. Extended attributes can fill megabytes.
const MOST_METADATA: u64 = 16 << 20;

/// Where a byte says whether another block of a sparse file's map follows.
const MAP_GOES_ON_IN_HEADER: usize = 482;
const MAP_GOES_ON_IN_MAP: usize = 504;

/// Whether more bytes could still show `head` to be a tar header, which starts with a padded name.
pub fn may_begin(head: &[u8]) -> bool {
    let name = &head[..head.len().min(100)];
    let len = memchr::memchr(0, name).unwrap_or(name.len());
    head.len() < BLOCK && (len > 0 || head.is_empty()) && name[len..].iter().all(|&byte| byte == 0)
}

pub struct Link {
    pub path: String,
    pub target: String,
    /// The target of a hard link starts at the tar's root.
    pub is_hard: bool,
}

pub enum TarEntry {
    File(String),
    /// A file that is stored without its holes.
    Sparse(String),
    Link(Link),
    /// A member that has contents, of the type with this letter.
    Unknown(String, u8),
    Fault(String),
    Idle,
    End,
}

impl TarEntry {
    /// The member's path, if this is a member.
    pub fn path(&self) -> Option<&str> {
        match self {
            TarEntry::File(path) | TarEntry::Sparse(path) | TarEntry::Unknown(path, _) => {
                Some(path)
            }
            TarEntry::Link(link) => Some(&link.path),
            TarEntry::Fault(_) | TarEntry::Idle | TarEntry::End => None,
        }
    }
}

#[derive(Default)]
pub struct Tar {
    /// What was read before the input was known to be a tar.
    early: Vec<u8>,
    /// The bytes left in the current member, and in its padding.
    left: u64,
    padding: u64,
    /// A header and its metadata, as far as they have come.
    header: Vec<u8>,
    /// What earlier headers said of the next member.
    name: Option<String>,
    target: Option<String>,
    size: Option<u64>,
    is_sparse: bool,
    /// Whether the last header was damaged, so that the next one has to be searched for.
    is_lost: bool,
    is_at_end_mark: bool,
    has_ended: bool,
    fault: Option<String>,
    pub warning: Option<String>,
}

/// The tar with its source. As a byte source, it gives the current member's bytes.
pub struct TarReader<'a> {
    pub tar: &'a mut Tar,
    pub unpacker: &'a mut Unpacker,
    pub stored: &'a mut dyn ByteSource,
}

impl Tar {
    pub fn new(early: Vec<u8>) -> Tar {
        Tar { early, ..Tar::default() }
    }

    /// Puts back the last `bytes` that were read of the current member.
    pub fn unread(&mut self, bytes: &[u8]) {
        self.early.splice(..0, bytes.iter().copied());
        self.left += bytes.len() as u64;
    }

    fn break_off(&mut self, fault: String) {
        self.fault = Some(fault);
        self.has_ended = true;
    }

    /// Takes in a header that is whole, with its metadata if it has any.
    fn accept(&mut self, header: &Header, metadata: &[u8]) -> Option<TarEntry> {
        let text = |bytes: &[u8]| {
            String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default())
                .into()
        };
        let kind = header.entry_type();
        let mut size = header.entry_size().unwrap_or(0);
        let mut found = None;
        match kind {
            EntryType::GNULongName => self.name = Some(text(metadata)),
            EntryType::GNULongLink => self.target = Some(text(metadata)),
            EntryType::XHeader => {
                for extension in PaxExtensions::new(metadata).flatten() {
                    match extension.key_bytes() {
                        b"path" => self.name = Some(text(extension.value_bytes())),
                        b"linkpath" => self.target = Some(text(extension.value_bytes())),
                        b"size" => {
                            self.size = extension.value().ok().and_then(|size| size.parse().ok())
                        }
                        b"GNU.sparse.name" => self.name = Some(text(extension.value_bytes())),
                        key => self.is_sparse |= key.starts_with(b"GNU.sparse"),
                    }
                }
            }
            EntryType::XGlobalHeader => {}
            _ => {
                let name = self.name.take().unwrap_or_else(|| text(&header.path_bytes()));
                let is_sparse = std::mem::take(&mut self.is_sparse) || kind.is_gnu_sparse();
                size = self.size.take().unwrap_or(size);
                let target =
                    self.target.take().or(header.link_name_bytes().map(|target| text(&target)));
                let is_file = (kind.is_file() || kind.is_contiguous()) && !name.ends_with('/');
                // Links, devices and directories have no contents, whatever size they state.
                if !is_file && matches!(kind.as_byte(), b'0'..=b'7') {
                    size = 0;
                }
                found = match kind.as_byte() {
                    b'1' | b'2' => {
                        let target = target.unwrap_or_default();
                        let is_hard = kind.is_hard_link();
                        Some(TarEntry::Link(Link { path: name, target, is_hard }))
                    }
                    _ if is_sparse => Some(TarEntry::Sparse(name)),
                    _ if is_file => Some(TarEntry::File(name)),
                    // GNU's list of a directory, and Solaris's access rights and extended header.
                    b'D' | b'A' | b'X' => None,
                    letter => (size > 0).then_some(TarEntry::Unknown(name, letter)),
                };
            }
        }
        // The map of a sparse file does not count in its size.
        self.left =
            size.saturating_sub(if kind.is_gnu_sparse() { 0 } else { metadata.len() as u64 });
        self.padding = size.wrapping_neg() % BLOCK as u64;
        found
    }
}

/// How many bytes after a `header` belong to it, as far as the `bytes` from its start on show.
fn metadata_len(header: &Header, bytes: &[u8]) -> usize {
    match header.entry_type() {
        EntryType::GNULongName | EntryType::GNULongLink | EntryType::XHeader => {
            header.entry_size().unwrap_or(0).min(MOST_METADATA) as usize
        }
        EntryType::GNUSparse => {
            let whole = bytes.len() / BLOCK * BLOCK;
            let flag = whole - BLOCK
                + if whole == BLOCK { MAP_GOES_ON_IN_HEADER } else { MAP_GOES_ON_IN_MAP };
            if bytes[flag] != 0 && (whole as u64) < MOST_METADATA { whole } else { whole - BLOCK }
        }
        _ => 0,
    }
}

/// A volume's label has no size at all.
fn is_sound(header: &Header) -> bool {
    has_tar_checksum(header.as_bytes())
        && (header.entry_size().is_ok() || header.as_old().size == [0; 12])
}

impl TarReader<'_> {
    /// Passes over the rest of the current member, and finds the next file.
    pub fn next(&mut self, scratch: &mut [u8], patience: Duration) -> io::Result<TarEntry> {
        loop {
            let tar = &mut *self.tar;
            let to_skip = tar.left.saturating_add(tar.padding);
            let header = tar
                .header
                .first_chunk::<BLOCK>()
                .map(|block| Header::from_byte_slice(block).clone());
            let header = header.map(|header| (is_sound(&header), header));
            let metadata = match &header {
                Some((true, header)) => metadata_len(header, &tar.header),
                _ => 0,
            };
            let missing = BLOCK + metadata - tar.header.len();
            if let Some((is_sound, header)) = header.filter(|_| missing == 0) {
                let bytes = std::mem::take(&mut tar.header);
                tar.is_at_end_mark = bytes.iter().all(|&byte| byte == 0);
                if is_sound {
                    tar.is_lost = false;
                    match tar.accept(&header, &bytes[BLOCK..]) {
                        Some(found) => return Ok(found),
                        None => continue,
                    }
                }
                if !tar.is_at_end_mark && !std::mem::replace(&mut tar.is_lost, true) {
                    return Ok(TarEntry::Fault(
                        "the tar archive is damaged; members may be missing".into(),
                    ));
                }
                continue;
            }
            let wanted = if to_skip > 0 { to_skip } else { missing as u64 };
            let wanted = wanted.min(scratch.len() as u64) as usize;
            match self.pull(&mut scratch[..wanted], patience)? {
                None => return Ok(TarEntry::Idle),
                Some(0) => {
                    let is_whole = std::mem::replace(&mut self.tar.is_at_end_mark, true);
                    let cut = (!is_whole).then(|| "the tar archive is cut short".to_owned());
                    return Ok(self
                        .tar
                        .fault
                        .take()
                        .or(cut)
                        .map_or(TarEntry::End, TarEntry::Fault));
                }
                Some(len) if to_skip > 0 => {
                    self.tar.left = to_skip - len as u64;
                    self.tar.padding = 0;
                }
                Some(len) => self.tar.header.extend(&scratch[..len]),
            }
        }
    }

    /// Reads the archive's own bytes.
    fn pull(&mut self, buffer: &mut [u8], patience: Duration) -> io::Result<Option<usize>> {
        let len = self.tar.early.len().min(buffer.len());
        buffer[..len].copy_from_slice(&self.tar.early[..len]);
        self.tar.early.drain(..len);
        // Checking a compressed member needs room, however little is asked for here.
        let mut room = Vec::new();
        while len == 0 && !self.tar.has_ended {
            let target = if room.is_empty() { &mut *buffer } else { &mut room[..] };
            match self.unpacker.next(self.stored, target, patience)? {
                Piece::Data(0) => room.resize(64 << 10, 0),
                Piece::Data(len) if room.is_empty() => return Ok(Some(len)),
                Piece::Data(len) => {
                    room.truncate(len);
                    self.tar.early = room;
                    return self.pull(buffer, patience);
                }
                Piece::Idle => return Ok(None),
                Piece::Warning(text) => self.tar.warning = Some(text),
                Piece::Fault(text) => self.tar.break_off(text),
                Piece::Part(_) => {
                    let text = "other data follows the compressed tar archive, and is left out";
                    self.tar.break_off(text.to_owned());
                }
                Piece::End => self.tar.has_ended = true,
            }
        }
        Ok(Some(len))
    }
}

impl ByteSource for TarReader<'_> {
    fn read(&mut self, buffer: &mut [u8], patience: Duration) -> io::Result<Option<usize>> {
        let len = self.tar.left.min(buffer.len() as u64) as usize;
        let read = if len == 0 { Some(0) } else { self.pull(&mut buffer[..len], patience)? };
        self.tar.left -= read.unwrap_or(0) as u64;
        Ok(read)
    }
}
