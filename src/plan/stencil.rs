//! Scrubs in one pass what needs no lookup: padding, black fields, and fields that are grouped
//! into "zero" and "not zero". However many such fields a policy has, they cost a few vector
//! instructions for each record.

use crate::processor::with_vectors;
use crate::record::{COMMON_LEN, Codec, Layout, MAX_LEN, Slot};

const WORD: usize = 4;

type Bytes = [u8; MAX_LEN];

/// Each word of a record loses the bits that are not `kept`. It gets those of `if_zero` if it was
/// 0, and else those of `otherwise`.
#[derive(Clone, Copy)]
pub struct Stencil {
    len: usize,
    kept: Bytes,
    if_zero: Bytes,
    otherwise: Bytes,
}

impl Stencil {
    /// One that only blanks the padding.
    pub fn new(layout: Layout) -> Stencil {
        let len = layout.len();
        let kept = *layout.mask();
        Stencil { len, kept, if_zero: [0; MAX_LEN], otherwise: [0; MAX_LEN] }
    }

    /// Whether `slot` can have one label for 0 and another for all other values.
    pub fn can_tell_zero(slot: Slot) -> bool {
        matches!(slot.codec, Codec::U32 | Codec::Float) && slot.offset.is_multiple_of(WORD)
    }

    /// The two labels must be the same, unless [`Stencil::can_tell_zero`].
    pub fn set(&mut self, slot: Slot, if_zero: u64, otherwise: u64) {
        self.kept[slot.offset..slot.end()].fill(0);
        slot.set(&mut self.if_zero, if_zero);
        slot.set(&mut self.otherwise, otherwise);
    }

    pub fn changes_anything(&self) -> bool {
        self.kept[..self.len].contains(&0)
    }

    #[inline(never)]
    pub fn apply(&self, records: &mut [u8]) {
        with_vectors(
            #[inline(always)]
            || match self.len {
                // With the length known, a whole record takes a few instructions.
                COMMON_LEN => self.apply_with_len(records, COMMON_LEN),
                len => self.apply_with_len(records, len),
            },
        );
    }

    #[inline(always)]
    fn apply_with_len(&self, records: &mut [u8], len: usize) {
        let [kept, if_zero, otherwise]: [[u32; MAX_LEN / WORD]; 3] =
            bytemuck::cast([self.kept, self.if_zero, self.otherwise]);
        for record in records.chunks_exact_mut(len) {
            let (words, rest) = record.as_chunks_mut::<WORD>();
            // A `linux-v1` record ends in half a word.
            for (n, byte) in (len / WORD * WORD..).zip(rest) {
                *byte = *byte & self.kept[n] | self.otherwise[n];
            }
            for (n, bytes) in (0..kept.len()).zip(words) {
                let word = u32::from_ne_bytes(*bytes);
                let is_zero = u32::from(word == 0).wrapping_neg();
                let label = (if_zero[n] & is_zero) | (otherwise[n] & !is_zero);
                *bytes = (word & kept[n] | label).to_ne_bytes();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::record::Field;

    #[test]
    fn each_field_of_each_layout_gets_its_label_and_no_other_changes() {
        let slots =
            |layout: Layout| Field::ALL.into_iter().filter_map(move |field| layout.slot(field));
        for (layout, slot) in
            Layout::all().flat_map(|layout| slots(layout).map(move |slot| (layout, slot)))
        {
            let labels = if Stencil::can_tell_zero(slot) { [7, 500] } else { [3, 3] };
            let mut stencil = Stencil::new(layout);
            stencil.set(slot, labels[0], labels[1]);
            for (others, value) in [(0, 0), (0, 1), (0xff, 0), (0xff, 256), (1, 1 << 31)] {
                let mut record = vec![others; layout.len()];
                slot.set(&mut record, value);
                let mut expected =
                    Vec::from_iter(record.iter().zip(layout.mask()).map(|(a, b)| a & b));
                slot.set(&mut expected, labels[usize::from(value != 0)]);
                let mut records = record.repeat(3);
                stencil.apply(&mut records);
                assert_eq!(records, expected.repeat(3), "{layout} {slot:?} {value}");
            }
        }
    }
}
