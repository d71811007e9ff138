//! Decompression, chosen by an input's first bytes.

use std::io::{self, BufReader, Cursor, Read};

const MAGIC_LEN: usize = 6;

/// The most memory that an xz header may ask for. `xz -9` needs 65 MiB. zstd has its own
/// limit of 128 MiB.
const XZ_MEMORY: u64 = 256 << 20;

#[derive(Clone, Copy)]
pub enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

impl Compression {
    /// No record begins like any of these.
    pub fn of(head: &[u8]) -> Option<Compression> {
        Some(match head {
            [0x1f, 0x8b, 8, ..] => Compression::Gzip,
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Compression::Zstd,
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Compression::Xz,
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, ..] => Compression::Bzip2,
            _ => return None,
        })
    }

    fn name(self) -> &'static str {
        match self {
            Compression::Gzip => "gzip",
            Compression::Zstd => "zstd",
            Compression::Xz => "xz",
            Compression::Bzip2 => "bzip2",
        }
    }

    /// Each of these reads on through archives that were joined end to end.
    fn decoder<'a>(self, raw: Reader<'a>) -> io::Result<Reader<'a>> {
        let raw = BufReader::with_capacity(64 << 10, raw);
        Ok(match self {
            Compression::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(raw)),
            Compression::Zstd => Box::new(zstd::Decoder::with_buffer(raw)?),
            Compression::Xz => {
                let stream = liblzma::stream::Stream::new_stream_decoder(
                    XZ_MEMORY,
                    liblzma::stream::CONCATENATED,
                )?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(raw, stream))
            }
            Compression::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(raw)),
        })
    }
}

type Reader<'a> = Box<dyn Read + Send + 'a>;

/// An input, decompressed if it needs to be. A damaged archive ends where the damage is.
pub struct Decoded<'a> {
    reader: Reader<'a>,
    /// The first bytes, until there are enough to tell the compression.
    head: Option<Vec<u8>>,
    compression: Option<Compression>,
    fault: Option<String>,
}

impl<'a> Decoded<'a> {
    pub fn new(raw: impl Read + Send + 'a) -> Decoded<'a> {
        Decoded { reader: Box::new(raw), head: Some(Vec::new()), compression: None, fault: None }
    }

    pub fn is_compressed(&self) -> bool {
        self.compression.is_some()
    }

    /// What was wrong with the archive, if it ended early. Says so only once.
    pub fn take_fault(&mut self) -> Option<String> {
        self.fault.take()
    }

    fn sniff(&mut self) -> io::Result<()> {
        let Some(head) = &mut self.head else { return Ok(()) };
        // A whole page keeps later reads of a file aligned.
        let mut page = [0; 4096];
        while head.len() < MAGIC_LEN {
            match self.reader.read(&mut page)? {
                0 => break,
                len => head.extend(&page[..len]),
            }
        }
        self.compression = Compression::of(head);
        let rest = std::mem::replace(&mut self.reader, Box::new(io::empty()));
        let raw = Box::new(Cursor::new(self.head.take().unwrap_or_default()).chain(rest));
        self.reader = match self.compression {
            Some(compression) => compression.decoder(raw)?,
            None => raw,
        };
        Ok(())
    }
}

impl Read for Decoded<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        use io::ErrorKind::{Interrupted, UnexpectedEof, WouldBlock};
        self.sniff()?;
        match (self.reader.read(buffer), self.compression) {
            (Err(error), Some(compression))
                if error.raw_os_error().is_none()
                    && !matches!(error.kind(), WouldBlock | Interrupted) =>
            {
                let problem = match error.kind() {
                    UnexpectedEof => "is cut short".to_owned(),
                    _ => format!("cannot be read to its end ({error})"),
                };
                self.fault = Some(format!("the {} archive {problem}", compression.name()));
                self.reader = Box::new(io::empty());
                Ok(0)
            }
            (result, _) => result,
        }
    }
}
