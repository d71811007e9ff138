//! Looks for a receipt in what a command prints.

/// Takes that text piece by piece, and gives back all of it but the receipt.
pub struct ReceiptFilter {
    receipt: Vec<u8>,
    /// The end of the text so far, which may be the start of the receipt.
    held: Vec<u8>,
    is_at_line_start: bool,
    /// Whether the receipt was a line of its own, whose end is still to be dropped.
    drops_line_end: bool,
    is_found: bool,
}

impl ReceiptFilter {
    pub fn new(receipt: &str) -> ReceiptFilter {
        ReceiptFilter {
            receipt: receipt.into(),
            held: Vec::new(),
            is_at_line_start: true,
            drops_line_end: false,
            is_found: false,
        }
    }

    pub fn is_found(&self) -> bool {
        self.is_found
    }

    pub fn filter(&mut self, piece: &[u8]) -> Vec<u8> {
        let mut others = Vec::new();
        for &byte in piece {
            if std::mem::take(&mut self.drops_line_end) && matches!(byte, b'\r' | b'\n') {
                self.drops_line_end = byte == b'\r';
                continue;
            }
            self.held.push(byte);
            while !self.receipt.starts_with(&self.held) {
                let other = self.held.remove(0);
                self.is_at_line_start = other == b'\n';
                others.push(other);
            }
            if self.held == self.receipt {
                self.held.clear();
                self.is_found = true;
                self.drops_line_end = self.is_at_line_start;
            }
        }
        others
    }

    /// What was still held back when the text ended.
    pub fn rest(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.held)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_receipt_is_found_and_taken_out_however_the_text_is_cut() {
        for (text, is_found, others) in [
            ("stored ab\n", true, ""),
            ("hello\nstored ab\r\nbye\n", true, "hello\nbye\n"),
            ("no line end, ststored ab\n", true, "no line end, st\n"),
            ("stored ab", true, ""),
            ("stored aa\nstored a", false, "stored aa\nstored a"),
        ] {
            for size in 1..=text.len() {
                let mut filter = ReceiptFilter::new("stored ab");
                let mut passed = Vec::from_iter(
                    text.as_bytes().chunks(size).flat_map(|piece| filter.filter(piece)),
                );
                passed.extend(filter.rest());
                assert_eq!(
                    (filter.is_found(), &passed[..]),
                    (is_found, others.as_bytes()),
                    "{text:?}"
                );
            }
        }
    }
}
