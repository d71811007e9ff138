//! The secret order in which a shuffled window is emptied.

/// One number for each record that goes out, from BLAKE3 as a stream cipher. The same secret and
/// count give the same numbers, so a run that is repeated after a crash writes the same bytes.
pub struct Shuffle {
    stream: blake3::OutputReader,
    numbers: [[u8; 8]; 256],
    next: usize,
}

impl Shuffle {
    /// `count` records have gone out before.
    pub fn new(secret: &[u8; 32], count: u64) -> Shuffle {
        let mut stream = blake3::Hasher::new_keyed(secret).finalize_xof();
        stream.set_position(count.wrapping_mul(8));
        Shuffle { stream, numbers: [[0; 8]; 256], next: 256 }
    }

    #[inline]
    pub fn below(&mut self, limit: usize) -> usize {
        if self.next >= self.numbers.len() {
            self.stream.fill(self.numbers.as_flattened_mut());
            self.next = 0;
        }
        self.next += 1;
        ((u128::from(u64::from_le_bytes(self.numbers[self.next - 1])) * limit as u128) >> 64)
            as usize
    }
}
