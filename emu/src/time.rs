//! Simulated time as people write it.

use crate::CYCLES_PER_SECOND;

/// Each with its cycles, the longest first.
const UNITS: [(&str, u64); 5] = [
    ("h", 3600 * CYCLES_PER_SECOND),
    ("m", 60 * CYCLES_PER_SECOND),
    ("s", CYCLES_PER_SECOND),
    ("ms", CYCLES_PER_SECOND / 1000),
    ("us", CYCLES_PER_SECOND / 1_000_000),
];

/// Over nine years, which leaves the machine's clock room to spare.
pub const LONGEST_CYCLES: u64 = 300_000_000 * CYCLES_PER_SECOND;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TimeError {
    #[error("{0:?} is not a time, which is a number and one of us, ms, s, m, h")]
    Malformed(String),
    #[error("{0:?} is negative, or longer than nine years")]
    OutOfRange(String),
}

/// Reads a time such as `1.5s`, and gives it in cycles.
pub fn parse_time(text: &str) -> Result<u64, TimeError> {
    let number = text.trim_end_matches(|last: char| last.is_ascii_alphabetic());
    let unit = UNITS.iter().find(|(name, _)| name.eq_ignore_ascii_case(&text[number.len()..]));
    let cycles = unit
        .and_then(|&(_, cycles)| Some(number.trim().parse::<f64>().ok()? * cycles as f64))
        .ok_or_else(|| TimeError::Malformed(text.to_owned()))?;
    if !(0.0..=LONGEST_CYCLES as f64).contains(&cycles) {
        return Err(TimeError::OutOfRange(text.to_owned()));
    }
    Ok(cycles.round() as u64)
}

/// Writes cycles exactly, as [`parse_time`] reads them.
pub fn format_time(cycles: u64) -> String {
    let [hour, minute, second, millisecond, microsecond] = UNITS;
    let whole = [hour, minute].into_iter().find(|&(_, it)| cycles > 0 && cycles.is_multiple_of(it));
    let reached = [second, millisecond].into_iter().find(|&(_, unit)| cycles >= unit);
    let (name, unit) = whole.or(reached).unwrap_or(microsecond);
    let digits = format!("{}.{:02$}", cycles / unit, cycles % unit, unit.ilog10() as usize);
    format!("{}{name}", digits.trim_end_matches('0').trim_end_matches('.'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_and_written_in_every_unit() {
        let texts = ["0us", "7.5us", "200ms", "8.07s", "90s", "10m", "1h"];
        let cycles = [0, 75, 2_000_000, 80_700_000, 900_000_000, 6_000_000_000, 36_000_000_000];
        assert_eq!(texts.map(|text| parse_time(&text.to_uppercase())), cycles.map(Ok));
        assert_eq!(cycles.map(format_time), texts);
    }

    #[test]
    fn what_is_not_a_time_is_refused() {
        for bad in ["", "5", "s", "-1s", "5d", "infs", "1e30h"] {
            assert!(parse_time(bad).is_err(), "{bad}");
        }
    }
}
