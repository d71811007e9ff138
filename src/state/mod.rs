//! The state file: what one run leaves for the next. scrub-pa-formats(5) gives its format.

mod file;
pub mod snapshot;
mod wire;

use bytes::{BufMut, Bytes};

pub use file::StateFile;
use wire::{Damaged, Get, Put};

use crate::error::Result;
use crate::plan::Plan;
use crate::record::MAX_LEN;
use crate::source::Position;

pub const MAGIC: &[u8; 15] = b"scrub-pa state\n";
const VERSION: u8 = 1;

pub struct State {
    pub policy_hash: [u8; 32],
    /// Empty if the policy uses no key.
    pub key_fingerprint: Vec<u8>,
    /// Names the stream of output that this state continues. Not a secret.
    pub stream: u64,
    pub shift: i64,
    pub position: Option<Position>,
    /// How many bytes `--pipe-to` commands have accepted.
    pub piped: u64,
    pub output: Option<OutputMark>,
    pub tables: Bytes,
    pub window: Bytes,
}

/// The `-o` file as it was when `position` was saved.
#[derive(Clone, Default)]
pub struct OutputMark {
    pub path: Vec<u8>,
    pub format: Vec<u8>,
    pub len: u64,
    /// The bytes just before `len`.
    pub last: Vec<u8>,
    /// Whether a run may have written more since.
    pub open: bool,
}

impl State {
    /// The state before any record, with the shift that `plan` drew.
    pub fn new(plan: &Plan) -> Result<State> {
        let policy = serde_json::Value::Object(plan.policy.describe()).to_string();
        Ok(State {
            policy_hash: blake3::hash(policy.as_bytes()).into(),
            key_fingerprint: plan.key_fingerprint.clone().unwrap_or_default().into(),
            stream: u64::from_le_bytes(crate::key::entropy()?.as_chunks().0[0]),
            shift: plan.shift,
            position: None,
            piped: 0,
            output: None,
            tables: Bytes::new(),
            window: Bytes::new(),
        })
    }

    /// Everything between the version and the tables.
    fn encode_head(&self) -> Vec<u8> {
        let mut out = self.policy_hash.to_vec();
        out.put_counted(&self.key_fingerprint);
        out.put_u64_le(self.stream);
        out.put_i64_le(self.shift);
        out.put_u64_le(self.piped);
        out.put_u8(self.position.is_some().into());
        if let Some(position) = &self.position {
            out.put_counted(&position.head);
            out.put_u64_le(position.offset);
            out.put_counted(&position.last);
            out.put_u64_le(position.inode);
            out.put_i64_le(position.modified);
        }
        out.put_u8(self.output.is_some().into());
        if let Some(output) = &self.output {
            out.put_counted(&output.path);
            out.put_counted(&output.format);
            out.put_u64_le(output.len);
            out.put_counted(&output.last);
            out.put_u8(output.open.into());
        }
        out.put_u64_le(self.tables.len() as u64);
        out
    }

    /// Reads everything between the version and the checksum.
    fn decode(mut bytes: Bytes) -> std::result::Result<State, Damaged> {
        let from = &mut bytes;
        let (policy_hash, key_fingerprint) = (from.array()?, from.counted()?.into());
        let (stream, shift, piped) = (from.number()?, from.number()? as i64, from.number()?);
        let position = from.optional(|from| {
            let (head, offset, last) =
                (from.counted()?.into(), from.number()?, from.counted()?.to_vec());
            if last.len() as u64 > offset.min(MAX_LEN as u64) {
                return Err(Damaged);
            }
            Ok(Position {
                head,
                offset,
                last,
                inode: from.number()?,
                modified: from.number()? as i64,
            })
        })?;
        let output = from.optional(|from| {
            let (path, format, len) =
                (from.counted()?.into(), from.counted()?.into(), from.number()?);
            Ok(OutputMark {
                path,
                format,
                len,
                last: from.counted()?.into(),
                open: from.array()? == [1],
            })
        })?;
        let tables = from.counted()?;
        Ok(State {
            policy_hash,
            key_fingerprint,
            stream,
            shift,
            position,
            piped,
            output,
            tables,
            window: bytes,
        })
    }
}
