//! The key, and everything that is derived from it.
//!
//! The labels here fix the pseudonyms that a key gives. They must never change.

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use zeroize::Zeroizing;

use crate::encoding::exact_bytes;
use crate::error::{Error, Kind, Result, bail};

const SUBKEY_LABEL: &str = "scrub-pa v1 subkey";
const FINGERPRINT_LABEL: &str = "scrub-pa v1 fingerprint";
const SEED_LABEL: &str = "scrub-pa v1 seed";

const FEWEST_BYTES: usize = 16;

/// The secret behind `keyed`, `permute` and the keyed shift. Wiped from memory when dropped.
pub struct Key(Zeroizing<Vec<u8>>);

impl Key {
    /// Makes a key of the bytes of a key file, less a byte-order mark and trailing line ends.
    ///
    /// # Errors
    ///
    /// If nothing is left.
    pub fn new(bytes: &[u8]) -> std::result::Result<Key, Error> {
        let mut key = Zeroizing::new(exact_bytes(bytes));
        while key.pop_if(|byte| matches!(byte, b'\r' | b'\n')).is_some() {}
        if key.is_empty() {
            let advice = "the key is empty; make one with `scrub-pa keygen -o FILE`";
            return Err(Error::of(Kind::Key, advice));
        }
        Ok(Key(key))
    }

    /// The text of a new key: 256 random bits in hexadecimal.
    pub(crate) fn generate() -> Result<Zeroizing<String>> {
        let bits = Zeroizing::new(blake3::Hash::from_bytes(*entropy()?));
        Ok(Zeroizing::new(Zeroizing::new(bits.to_hex()).to_string()))
    }

    /// A key that was drawn for one run, or for the runs that share a state.
    pub(crate) fn drawn(secret: &[u8; 32]) -> Key {
        Key(Zeroizing::new(secret.to_vec()))
    }

    /// Fails if the key is so short that it could be guessed from what it has scrubbed.
    pub(crate) fn check_length(&self) -> Result<()> {
        if self.0.len() >= FEWEST_BYTES {
            return Ok(());
        }
        let message = format!(
            "the key has under {FEWEST_BYTES} bytes, so it could be guessed and the pseudonyms undone; \
             make one with `scrub-pa keygen -o FILE`"
        );
        Err(Error::of(Kind::Key, message))
    }

    pub(crate) fn ends_in_space(&self) -> bool {
        matches!(self.0.last(), Some(b' ' | b'\t'))
    }

    /// Tells keys apart without giving them away.
    pub(crate) fn fingerprint(&self) -> String {
        blake3::Hash::from_bytes(blake3::derive_key(FINGERPRINT_LABEL, &self.0)).to_hex()[..16]
            .to_owned()
    }

    /// The pseudorandom function for one method on one field.
    pub(crate) fn subkey(&self, method: &str, field: &str) -> Subkey {
        let label = format!("{SUBKEY_LABEL} {method} {field}");
        // HMAC pads a short key with zeros to its block size; doing so here cannot fail.
        let mut block = Zeroizing::new([0; 64]);
        block[..32].copy_from_slice(&*Zeroizing::new(blake3::derive_key(&label, &self.0)));
        Subkey(Hmac::new((&*block).into()))
    }
}

/// HMAC-SHA-256 under a key derived for one purpose.
#[derive(Clone)]
pub(crate) struct Subkey(Hmac<Sha256>);

impl Subkey {
    pub fn hash(&self, message: &[u8]) -> [u8; 32] {
        self.0.clone().chain_update(message).finalize().into_bytes().into()
    }

    /// The hash's first eight bytes as a big-endian number.
    pub fn number(&self, message: &[u8]) -> u64 {
        u64::from_be_bytes(self.hash(message).as_chunks().0[0])
    }
}

/// 256 bits from the operating system.
pub(crate) fn entropy() -> Result<Zeroizing<[u8; 32]>> {
    let mut bytes = Zeroizing::new([0; 32]);
    match getrandom::fill(&mut *bytes) {
        Ok(()) => Ok(bytes),
        Err(error) => bail!("the operating system gave no random numbers: {error}"),
    }
}

/// A seed for one field's draws, new in every call.
pub(crate) fn seed(field: &str) -> Result<[u8; 32]> {
    Ok(blake3::derive_key(&format!("{SEED_LABEL} {field}"), &*entropy()?))
}
