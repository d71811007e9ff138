//! Linux's two small floating-point formats.
//!
//! `comp_t` is a 3-bit base-8 exponent over a 13-bit mantissa. `comp2_t` is a 5-bit base-2
//! exponent over a 20-bit mantissa whose leading one is not stored. Both round half up, as
//! the kernel does, and stop at their largest value.

/// The largest value of a `comp_t`.
pub const MAX: u64 = 8191 << 21;

/// A kernel raises the exponent only when it must, so above exponent 0 it writes only the
/// mantissas from 1024 on.
const PER_EXPONENT: u64 = 8192 - 1024;

/// How many different `comp_t` codes a kernel can write.
pub const CODES: u64 = 8192 + 7 * PER_EXPONENT;

/// How many of those stand for a value below 65536.
pub const CODES_BELOW_65536: u64 = 8192 + PER_EXPONENT;

pub fn decode(code: u16) -> u64 {
    u64::from(code & 0x1fff) << (3 * (code >> 13))
}

/// Whether a kernel writes this code, and not another for the same value.
pub fn is_normal(code: u16) -> bool {
    code < 0x2000 || code & 0x1fff >= 1024
}

pub fn encode(value: u64) -> u16 {
    let (mantissa, exponent) = round(value.min(MAX), 13, 3);
    (exponent << 13 | mantissa) as u16
}

/// The value of the code that is `index` places from the smallest; `index < CODES`.
pub fn nth(index: u64) -> u64 {
    match index.checked_sub(8192) {
        None => index,
        Some(rest) => (1024 + rest % PER_EXPONENT) << (3 * (1 + rest / PER_EXPONENT)),
    }
}

/// The first code that a kernel writes for `value` or more.
pub fn first_from(value: u64) -> Option<u16> {
    let near = encode(value);
    let next = || (near..=u16::MAX).skip(1).find(|&code| is_normal(code));
    if decode(near) >= value { Some(near) } else { next() }
}

pub fn decode2(code: u32) -> u64 {
    let mantissa = u64::from(code & 0x7_ffff);
    match (code >> 19) & 31 {
        0 => mantissa,
        exponent => (mantissa | 0x8_0000) << (exponent - 1),
    }
}

pub fn encode2(value: u64) -> u32 {
    let (mantissa, exponent) = round(value.min(0xf_ffff << 30), 20, 1);
    // The mantissa's leading one carries into the exponent, which is how it gets hidden.
    ((exponent << 19) + mantissa) as u32
}

/// Splits `value` into a mantissa of `bits` bits and a number of shifts by `step` bits.
fn round(value: u64, bits: u32, step: u32) -> (u64, u64) {
    let shifts = (u64::BITS - value.leading_zeros()).saturating_sub(bits).div_ceil(step);
    let half = (1 << (shifts * step)) >> 1;
    let mantissa = (value + half) >> (shifts * step);
    if mantissa >> bits == 0 {
        (mantissa, shifts.into())
    } else {
        (mantissa >> step, u64::from(shifts) + 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comp_t_rounds_half_up_and_stops_at_its_largest() {
        for (value, code) in [
            (8191, 0x1fff),
            (8192, 0x2400),
            (8195, 0x2400),
            (8196, 0x2401),
            (65_532, 0x4400),
            (u64::MAX, 0xffff),
        ] {
            assert_eq!(encode(value), code, "{value}");
        }
    }

    #[test]
    fn kernel_codes_ascend_and_survive_a_round_trip() {
        for index in 1..CODES {
            assert!(nth(index - 1) < nth(index));
            assert_eq!(decode(encode(nth(index))), nth(index));
        }
        assert_eq!(nth(CODES - 1), MAX);
        assert_eq!(nth(CODES_BELOW_65536), 65_536);
    }

    #[test]
    fn comp2_t_agrees_with_dump_acct() {
        assert_eq!(decode2(0x18_0001), 2_097_156);
        assert_eq!(encode2(u64::MAX), 0xff_ffff);
        for code in (0..1 << 24).step_by(4099) {
            assert_eq!(encode2(decode2(code)), code);
        }
    }
}
