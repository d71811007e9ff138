//! Decompresses one member of an archive, a piece at a time.

use std::cell::Cell;

use flate2::{Crc, Decompress, FlushDecompress};
use zstd::stream::raw::Operation;

use crate::frame::sniff::Compression;

/// The most memory that an xz header may ask for. `xz -9` needs 65 MiB. zstd has its own
/// limit of 128 MiB.
const XZ_MEMORY: u64 = 256 << 20;

pub enum Decompressor {
    Gzip(Gzip),
    Zstd(zstd::stream::raw::Decoder<'static>),
    Xz(liblzma::stream::Stream),
    Bzip2(bzip2::Decompress),
}

#[derive(Default)]
pub struct DecoderStep {
    pub consumed: usize,
    pub produced: usize,
    pub end: Option<MemberEnd>,
}

/// How a member has ended.
#[derive(Clone)]
pub enum MemberEnd {
    /// Its checksum has passed.
    Good,
    /// The input ended inside the compressed data.
    Starved,
    /// Its header asks for more memory than a decoder may use.
    TooLarge,
    Failed(String),
}

impl MemberEnd {
    /// zstd's errors can be told apart only by their text.
    fn of_error(error: impl ToString) -> MemberEnd {
        let text = error.to_string();
        let is_too_large =
            ["too much memory", "memory limit"].iter().any(|words| text.contains(words));
        if is_too_large { MemberEnd::TooLarge } else { MemberEnd::Failed(text) }
    }
}

impl Decompressor {
    pub fn new(compression: Compression) -> std::io::Result<Decompressor> {
        Ok(match compression {
            Compression::Gzip => Decompressor::Gzip(Gzip::Header(Vec::new())),
            Compression::Zstd => Decompressor::Zstd(zstd::stream::raw::Decoder::new()?),
            Compression::Xz => {
                Decompressor::Xz(liblzma::stream::Stream::new_stream_decoder(XZ_MEMORY, 0)?)
            }
            Compression::Bzip2 => Decompressor::Bzip2(bzip2::Decompress::new(false)),
        })
    }

    /// Whether the compressed data is over and only the checksum is left, where that can be told.
    pub fn is_at_checksum(&self) -> bool {
        matches!(self, Decompressor::Gzip(Gzip::Trailer(..)))
    }

    /// A step that does nothing means that it needs more input.
    pub fn run(&mut self, input: &[u8], output: &mut [u8]) -> DecoderStep {
        match self {
            Decompressor::Gzip(gzip) => gzip.run(input, output),
            Decompressor::Zstd(decoder) => match decoder.run_on_buffers(input, output) {
                Ok(status) => DecoderStep {
                    consumed: status.bytes_read,
                    produced: status.bytes_written,
                    end: (status.remaining == 0).then_some(MemberEnd::Good),
                },
                Err(error) => {
                    DecoderStep { end: Some(MemberEnd::of_error(error)), ..DecoderStep::default() }
                }
            },
            Decompressor::Xz(stream) => {
                let before = (stream.total_in(), stream.total_out());
                let status = stream.process(input, output, liblzma::stream::Action::Run);
                let ended = status.map(|status| status == liblzma::stream::Status::StreamEnd);
                DecoderStep::between(before, (stream.total_in(), stream.total_out()), ended)
            }
            Decompressor::Bzip2(stream) => {
                let before = (stream.total_in(), stream.total_out());
                let ended = stream
                    .decompress(input, output)
                    .map(|status| status == bzip2::Status::StreamEnd);
                DecoderStep::between(before, (stream.total_in(), stream.total_out()), ended)
            }
        }
    }
}

impl DecoderStep {
    /// From a decoder's totals, and whether it says that the data has ended.
    fn between(
        before: (u64, u64),
        after: (u64, u64),
        ended: Result<bool, impl ToString>,
    ) -> DecoderStep {
        DecoderStep {
            consumed: (after.0 - before.0) as usize,
            produced: (after.1 - before.1) as usize,
            end: ended.map_or_else(
                |error| Some(MemberEnd::of_error(error)),
                |has_ended| has_ended.then_some(MemberEnd::Good),
            ),
        }
    }
}

/// RFC 1952's framing. Libraries hide which part they are in, and that tells a cut from corruption.
pub enum Gzip {
    Header(Vec<u8>),
    Data(Inflate, Crc),
    /// The bytes that it should have, and how many have come.
    Trailer([u8; 8], usize),
}

/// A decoder that is used again once it is dropped. glibc reuses its aligned memory so badly that
/// looking into thousands of files would otherwise take over 100 MB.
pub struct Inflate(Option<Decompress>);

thread_local!(static SPARE: Cell<Option<Decompress>> = const { Cell::new(None) });

impl Inflate {
    fn new() -> Inflate {
        let mut spare = SPARE.take();
        if let Some(stream) = &mut spare {
            stream.reset(false);
        }
        Inflate(spare)
    }
}

impl Drop for Inflate {
    fn drop(&mut self) {
        SPARE.set(self.0.take());
    }
}

impl Gzip {
    fn run(&mut self, input: &[u8], output: &mut [u8]) -> DecoderStep {
        match self {
            Gzip::Header(head) => {
                let before = head.len();
                let piece = &input[..input.len().min(4096)];
                head.extend(piece);
                let Some(len) = header_len(head) else {
                    let end =
                        (head.len() > 128 << 10).then(|| MemberEnd::of_error("endless header"));
                    return DecoderStep { consumed: piece.len(), produced: 0, end };
                };
                *self = Gzip::Data(Inflate::new(), Crc::new());
                DecoderStep { consumed: len - before, ..DecoderStep::default() }
            }
            Gzip::Data(Inflate(stream), crc) => {
                let stream = stream.get_or_insert_with(|| Decompress::new(false));
                let before = (stream.total_in(), stream.total_out());
                let status = stream.decompress(input, output, FlushDecompress::None);
                let ended = status.map(|status| status == flate2::Status::StreamEnd);
                let mut step =
                    DecoderStep::between(before, (stream.total_in(), stream.total_out()), ended);
                crc.update(&output[..step.produced]);
                if step.end.take_if(|end| matches!(end, MemberEnd::Good)).is_some() {
                    let expected = u64::from(crc.amount()) << 32 | u64::from(crc.sum());
                    *self = Gzip::Trailer(expected.to_le_bytes(), 0);
                    if step.consumed + step.produced == 0 {
                        return self.run(input, output);
                    }
                }
                step
            }
            Gzip::Trailer(expected, seen) => {
                let consumed = input.len().min(8 - *seen);
                for (bits, found) in expected[*seen..].iter_mut().zip(input) {
                    *bits ^= found;
                }
                *seen += consumed;
                let verdict = if *expected == [0; 8] {
                    MemberEnd::Good
                } else {
                    MemberEnd::of_error("wrong checksum")
                };
                DecoderStep { consumed, produced: 0, end: (*seen == 8).then_some(verdict) }
            }
        }
    }
}

/// The length of the gzip header that `bytes` begin with, if all of it is there.
fn header_len(bytes: &[u8]) -> Option<usize> {
    let [checksum, extra, name, comment] =
        [2, 4, 8, 16].map(|bit| bytes.get(3).is_some_and(|flags| flags & bit != 0));
    let mut len = 10;
    if extra {
        len += 2 + usize::from(u16::from_le_bytes(*bytes.get(len..)?.first_chunk()?));
    }
    for _ in 0..u8::from(name) + u8::from(comment) {
        len += 1 + memchr::memchr(0, bytes.get(len..)?)?;
    }
    Some(len + 2 * usize::from(checksum)).filter(|&len| len <= bytes.len())
}
