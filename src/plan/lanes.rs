//! Rounds and groups eight `comp_t` fields at once. The loops here are plain code, which the
//! compiler turns into vector instructions. One pass then does the work of eight cache lookups for
//! each record.

use super::cache::BATCH;
use crate::method::Action;
use crate::method::group::Steps;
use crate::policy::Rule;
use crate::processor::with_vectors;
use crate::record::{COMMON_LEN, comp};

/// The most groups in one field.
const GROUPS: usize = 4;

/// The fields of four records are rewritten together.
const WIDTH: usize = 32;

type Codes = [u16; WIDTH];

#[derive(Default)]
pub struct Lanes {
    /// 2^16 divided by 2 to the number of significant bits, or 0 to keep them all.
    scale: Codes,
    /// All ones where rounding is to the nearest, and where anything is done at all.
    nearest: Codes,
    changed: Codes,
    /// All ones where a field is grouped, and the label of its first group.
    grouped: Codes,
    first_label: Codes,
    /// For each further group: the last code before it, and what it adds to the label before it.
    steps: [[Codes; 2]; GROUPS - 1],
}

impl Lanes {
    /// `None` if a rule does more than this can. Those that are not the workers' change nothing.
    pub fn new(rules: [&Rule; 8]) -> Option<Lanes> {
        let mut lanes = Lanes::default();
        for (lane, rule) in rules.into_iter().cycle().take(WIDTH).enumerate() {
            match rule.action() {
                Action::Keep | Action::Random(_) => continue,
                _ if !rule.kept.is_empty() => return None,
                // The stencil has written it.
                Action::Constant(_) => continue,
                Action::Round(rounding) if rounding.bits <= 10 => {
                    lanes.scale[lane] = 1 << (16 - rounding.bits);
                    lanes.nearest[lane] = if rounding.is_nearest { !0 } else { 0 };
                }
                Action::Steps(steps) if steps.0.len() <= GROUPS => lanes.set_groups(lane, steps),
                _ => return None,
            }
            lanes.changed[lane] = !0;
        }
        Some(lanes)
    }

    fn set_groups(&mut self, lane: usize, groups: &Steps) {
        self.grouped[lane] = !0;
        self.first_label[lane] = comp::encode(groups.label(0));
        for (pair, [ends, rises]) in groups.0.windows(2).zip(&mut self.steps) {
            let Some(first) = comp::first_from(pair[1].0) else { break };
            ends[lane] = first - 1;
            rises[lane] = comp::encode(pair[1].1).wrapping_sub(comp::encode(pair[0].1));
        }
    }

    /// Rewrites the 16 bytes at `offset` in each record of one batch.
    pub fn apply(&self, records: &mut [u8], offset: usize, is_big_endian: bool) {
        if self.changed != [0; WIDTH] {
            with_vectors(
                #[inline(always)]
                || self.rewrite(records, offset, is_big_endian),
            );
        }
    }

    #[inline(always)]
    fn rewrite(&self, records: &mut [u8], offset: usize, is_big_endian: bool) {
        let place = offset..offset + 16;
        let records = records.as_chunks_mut::<COMMON_LEN>().0;
        let mut all = [[0; WIDTH]; BATCH / 4];
        let all = &mut all[..records.len().div_ceil(4).min(BATCH / 4)];
        let reorder = |all: &mut [Codes]| {
            if is_big_endian != cfg!(target_endian = "big") {
                for code in all.as_flattened_mut() {
                    *code = code.swap_bytes();
                }
            }
        };
        for (fields, record) in
            bytemuck::cast_slice_mut::<_, [u8; 16]>(all).iter_mut().zip(&*records)
        {
            fields.copy_from_slice(&record[place.clone()]);
        }
        reorder(all);
        self.normalize(all);
        if self.scale != [0; WIDTH] {
            for codes in &mut *all {
                self.round(codes);
            }
        }
        if self.grouped != [0; WIDTH] {
            self.group(all);
        }
        reorder(all);
        for (fields, record) in bytemuck::cast_slice::<_, [u8; 16]>(all).iter().zip(records) {
            record[place.clone()].copy_from_slice(fields);
        }
    }

    /// Above exponent 0 a kernel writes no mantissa below 1024. Makes the codes that change so.
    #[inline(always)]
    fn normalize(&self, all: &mut [Codes]) {
        let mut abnormal = [0; WIDTH];
        for codes in &*all {
            for lane in 0..WIDTH {
                abnormal[lane] |= if codes[lane] & 0x1c00 == 0 { codes[lane] >> 13 } else { 0 };
            }
        }
        if abnormal != [0; WIDTH] {
            let codes = all.as_flattened_mut().iter_mut().zip(self.changed.iter().cycle());
            for (code, _) in codes.filter(|&(_, &is_changed)| is_changed != 0) {
                *code = comp::encode(comp::decode(*code));
            }
        }
    }

    /// The significant bits all lie in the mantissa, so only that is rounded.
    #[inline(always)]
    fn round(&self, codes: &mut Codes) {
        for ((code, &scale), &nearest) in codes.iter_mut().zip(&self.scale).zip(&self.nearest) {
            let mantissa = *code & 0x1fff;
            let ones = [1, 2, 4, 8].into_iter().fold(mantissa, |ones, by| ones | (ones >> by));
            let low = ((u32::from(ones) * u32::from(scale)) >> 16) as u16;
            let is_odd = (mantissa & (low + 1)).min(1);
            let rounded = (mantissa + (((low >> 1) + is_odd).min(low) & nearest)) & !low;
            // 8192 is 1024 with the next exponent.
            *code = (*code & 0xe000).saturating_add(rounded + ((rounded & 0x2000) >> 3));
        }
    }

    #[inline(always)]
    fn group(&self, all: &mut [Codes]) {
        let Lanes { grouped, first_label, steps, .. } = *self;
        for codes in all {
            let before = *codes;
            for lane in 0..WIDTH {
                codes[lane] = (before[lane] & !grouped[lane]) | first_label[lane];
            }
            for [ends, rises] in &steps {
                for lane in 0..WIDTH {
                    // With an `if` here, the compiler makes a branch for each lane.
                    let is_past = u16::from(before[lane] > ends[lane]).wrapping_neg();
                    codes[lane] = codes[lane].wrapping_add(rises[lane] & is_past);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Policy;
    use crate::record::Field;

    #[test]
    fn every_code_gives_what_the_scalar_methods_give() {
        let methods = [
            "round",
            "{method='round', bits=1}",
            "{method='round', bits=10}",
            "{method='group', bins='log2'}",
            "group",
            "{method='group', bins=[[0, 9], [8195, 70000], [99999999999, 1]]}",
            "keep",
            "{method='round', bits=2}",
        ];
        agrees_with_scalar_methods(methods);
    }

    #[test]
    fn labels_may_fall_and_a_group_may_be_too_narrow_for_any_code() {
        let groups = [
            "{method='group', bins=[[0, 70000], [1, 5], [2, 0], [9000, 6]]}",
            "{method='group', bins=[[0, 1], [8193, 2], [8194, 3], [8195, 4]]}",
            "{method='group', bins=[[0, 42]]}",
            "keep",
        ];
        agrees_with_scalar_methods(std::array::from_fn(|lane| groups[lane % groups.len()]));
    }

    fn agrees_with_scalar_methods(methods: [&str; 8]) {
        let policies = methods.map(|method| {
            let mut policy = Policy::preset("none").unwrap();
            policy.set(&format!("mem={method}")).map(|()| policy).unwrap()
        });
        let rules = policies.each_ref().map(|policy| policy.rule(Field::Mem));
        let lanes = Lanes::new(rules).unwrap();
        for (code, big) in (0..=u16::MAX).flat_map(|code| [(code, false), (code, true)]) {
            let bytes = |code: u16| if big { code.to_be_bytes() } else { code.to_le_bytes() };
            let mut record = bytes(code).repeat(32);
            let mut plainly = record.clone();
            lanes.apply(&mut record, 32, big);
            lanes.rewrite(&mut plainly, 32, big);
            assert_eq!(plainly, record);
            let expected = rules.map(|rule| match rule.action() {
                Action::Round(rounding) => comp::encode(rounding.apply(comp::decode(code))),
                Action::Steps(steps) => comp::encode(steps.label(comp::decode(code))),
                _ => code,
            });
            assert_eq!(record[32..48], *expected.map(bytes).as_flattened(), "{code:#x}");
        }
    }
}
