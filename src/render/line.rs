//! One line of output. A copy of a fixed size is far quicker than one of a size that varies, so
//! most of these methods write a whole array, and count only its start.

const ZEROS: u64 = u64::from_le_bytes(*b"00000000");

/// One digit in each byte, the first in the lowest.
static FOUR_DIGITS: [u32; 10_000] = {
    let mut table = [0; 10_000];
    let mut value = 0;
    while value < 10_000 {
        let digits = [value / 1000, value / 100 % 10, value / 10 % 10, value % 10];
        table[value as usize] = digits[0] | digits[1] << 8 | digits[2] << 16 | digits[3] << 24;
        value += 1;
    }
    table
};

/// No line is longer, if its host is left out.
const LONGEST: usize = 1024;

/// What goes before a value, and the width in which the value stands on the right.
#[derive(Clone, Copy)]
pub struct Lead {
    /// With spaces after it.
    text: [u8; 32],
    len: u8,
    width: u8,
}

impl Lead {
    /// `text` and `width` are short, as they come from the table of columns.
    pub fn new(text: &str, width: usize) -> Lead {
        let mut lead = Lead { text: [b' '; 32], len: text.len() as u8, width: width as u8 };
        lead.text[..text.len()].copy_from_slice(text.as_bytes());
        lead
    }

    /// Its length with the spaces before a value of `len` bytes.
    #[inline(always)]
    fn padded_len(&self, len: usize) -> usize {
        usize::from(self.len)
            + if self.width == 0 { 0 } else { usize::from(self.width).saturating_sub(len) }
    }
}

#[derive(Clone)]
pub struct Line {
    bytes: Box<[u8]>,
    len: u32,
}

impl Line {
    pub fn new(host_len: usize) -> Line {
        Line { bytes: vec![0; LONGEST + host_len].into(), len: 0 }
    }

    /// Gives its text, with an ending in place of any spaces at the end, and leaves it empty.
    #[inline(always)]
    pub fn take(&mut self, is_json: bool) -> &[u8] {
        while self.bytes[..self.len as usize].ends_with(b" ") {
            self.len -= 1;
        }
        if is_json {
            self.put_start(b"}\n", 2)
        } else {
            self.put_start(b"\n", 1)
        }
        &self.bytes[..std::mem::take(&mut self.len) as usize]
    }

    /// Adds the first `len` of these bytes.
    #[inline(always)]
    pub fn put_start(&mut self, bytes: &[u8], len: usize) {
        let start = self.len as usize;
        self.len += len as u32;
        self.bytes[start..start + bytes.len()].copy_from_slice(bytes);
    }

    #[inline(always)]
    pub fn put(&mut self, lead: &Lead, text: &[u8]) {
        self.put_start(&lead.text, lead.padded_len(text.len()));
        self.put_start(text, text.len());
    }

    /// So many `more` bytes will follow in the same cell.
    #[inline(always)]
    pub fn put_integer(&mut self, lead: &Lead, value: u64, more: usize) {
        let digits = match value {
            ..10_000 => u64::from(FOUR_DIGITS[value as usize]) << 32,
            10_000..100_000_000 => eight_digits(value),
            _ => return self.put_large(lead, value, more),
        };
        let zeros = (digits | 1 << 56).trailing_zeros() as usize / 8;
        let start = self.len as usize;
        let padded = lead.padded_len(8 - zeros + more) % 32;
        self.len += (padded + 8 - zeros) as u32;
        let room = &mut self.bytes[start..start + 40];
        room[..32].copy_from_slice(&lead.text);
        room[padded..][..8].copy_from_slice(&((digits | ZEROS) >> (8 * zeros)).to_le_bytes());
    }

    #[cold]
    #[inline(never)]
    fn put_large(&mut self, lead: &Lead, value: u64, more: usize) {
        let width = lead.width.saturating_sub(more as u8);
        self.put(&Lead { width, ..*lead }, itoa::Buffer::new().format(value).as_bytes());
    }

    /// With two decimals at a `rate` of 100 ticks a second, and otherwise six.
    #[inline(always)]
    pub fn put_seconds(&mut self, lead: &Lead, ticks: u64, rate: u64) {
        if rate == 100 {
            self.put_integer(lead, ticks / 100, 3);
            let [tenths, hundredths] = two_digits(ticks % 100);
            self.put_start(&[b'.', tenths, hundredths], 3);
        } else {
            self.put_integer(lead, ticks / rate, 7);
            let mut digits = (eight_digits(ticks % rate * 1_000_000 / rate) | ZEROS).to_le_bytes();
            digits[1] = b'.';
            self.put_start(&digits[1..], 7);
        }
    }
}

#[inline(always)]
fn eight_digits(value: u64) -> u64 {
    let high = value as usize / 10_000;
    let low = value as usize % 10_000;
    u64::from(FOUR_DIGITS[high]) | u64::from(FOUR_DIGITS[low]) << 32
}

#[inline(always)]
pub fn two_digits(value: u64) -> [u8; 2] {
    ((FOUR_DIGITS[value as usize] >> 16) as u16 | ZEROS as u16).to_le_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_written_as_the_standard_library_writes_them() {
        let edges = (0..20).flat_map(|power| [10u64.pow(power) - 1, 10u64.pow(power)]);
        for value in (0..20_000).flat_map(|low| [low, low * 10_001]).chain(edges).chain([u64::MAX])
        {
            let lead = Lead::new(",", 9);
            let mut line = Line::new(0);
            line.put_integer(&lead, value, 0);
            line.put_seconds(&lead, value, 100);
            line.put_seconds(&lead, value, 64);
            let hundredths = value % 100;
            let millionths = value % 64 * 15_625;
            let by_100 = value / 100;
            let by_64 = value / 64;
            let expected =
                format!(",{value:9},{by_100:6}.{hundredths:02},{by_64:2}.{millionths:06}");
            assert_eq!(line.take(false), (expected + "\n").as_bytes());
        }
    }
}
