//! Decimal to the machine's floating point: a sign, a fraction after a hidden 1, and last the
//! exponent plus 256 in nine bits. REAL(64) has more precision than the host's `f64`.

const EXPONENT_BITS: u32 = 9;
const EXPONENT_BIAS: i64 = 256;
/// More than either format can tell apart, and few enough for a `u128`.
const DIGITS_KEPT: usize = 36;

/// Rounds `digits` times ten to the `exponent` to a number of `width` bits, if it is in range.
pub fn encode(digits: &str, exponent: i64, width: u32) -> Option<u64> {
    let digits = digits.trim_start_matches('0');
    if digits.is_empty() {
        return Some(0);
    }
    let (kept, dropped) = digits.split_at(digits.len().min(DIGITS_KEPT));
    let exponent = Some(exponent + dropped.len() as i64).filter(|power| power.abs() < 200)?;

    // The value is mantissa × 2^power, with four bits of headroom for a multiplication by ten.
    let mut mantissa: u128 = kept.parse().ok()?;
    let mut power = normalise(&mut mantissa);
    for _ in 0..exponent.abs() {
        mantissa = if exponent > 0 { mantissa * 10 } else { mantissa / 10 };
        power += normalise(&mut mantissa);
    }

    let fraction_bits = width - 1 - EXPONENT_BITS;
    let surplus = TOP_BIT - fraction_bits;
    mantissa += 1 << (surplus - 1);
    power += normalise(&mut mantissa);
    let fraction = (mantissa >> surplus) as u64 & ((1 << fraction_bits) - 1);
    let biased = u64::try_from(power + i64::from(TOP_BIT) + EXPONENT_BIAS).ok()?;
    (biased < 1 << EXPONENT_BITS).then_some(fraction << EXPONENT_BITS | biased)
}

const TOP_BIT: u32 = 123;

/// Moves the highest 1 to [`TOP_BIT`], and gives the power of two that makes up for that.
fn normalise(mantissa: &mut u128) -> i64 {
    let shift = i64::from(mantissa.ilog2()) - i64::from(TOP_BIT);
    *mantissa = if shift > 0 { *mantissa >> shift } else { *mantissa << -shift };
    shift
}

#[cfg(test)]
mod tests {
    use super::encode;

    #[test]
    fn encodes_the_manuals_examples() {
        assert_eq!(encode("10", -1, 32), Some(0o400));
        assert_eq!(encode("05", -1, 32), Some(0o377));
        assert_eq!(encode("100", -1, 32), Some(0o20000 << 16 | 0o403));
        assert_eq!(encode("100", -1, 64), Some(0o20000 << 48 | 0o403));
    }

    #[test]
    fn refuses_what_is_out_of_range() {
        assert_eq!(encode("2", 77, 32), None);
        assert_eq!(encode("1", -79, 64), None);
    }
}
