//! Simulated time as people write it.

use std::time::Duration;

use taltc_emu::CYCLES_PER_SECOND;

const UNITS: [(&str, f64); 5] =
    [("us", 1e-6), ("ms", 1e-3), ("s", 1.0), ("m", 60.0), ("h", 3600.0)];

/// About ten years, which leaves the machine's clock room to spare.
const LONGEST_SECONDS: f64 = 3e8;

/// Reads a time such as `1.5s`, and gives it in cycles.
pub fn parse(text: &str) -> Result<u64, String> {
    let number = text.trim_end_matches(|last: char| last.is_ascii_alphabetic());
    let unit = UNITS.iter().find(|(name, _)| name.eq_ignore_ascii_case(&text[number.len()..]));
    let seconds = unit.and_then(|(_, scale)| Some(number.trim().parse::<f64>().ok()? * scale));
    match seconds {
        Some(seconds @ 0.0..=LONGEST_SECONDS) => {
            Ok((seconds * CYCLES_PER_SECOND as f64).round() as u64)
        }
        Some(_) => Err(format!("{text:?} is negative, or longer than nine years")),
        None => {
            Err(format!("{text:?} is not a time, which is a number and one of us, ms, s, m, h"))
        }
    }
}

pub fn seconds(cycles: u64) -> f64 {
    cycles as f64 / CYCLES_PER_SECOND as f64
}

pub fn cycles(duration: Duration) -> u64 {
    (duration.as_secs_f64() * CYCLES_PER_SECOND as f64) as u64
}

#[cfg(test)]
mod tests {
    #[test]
    fn times_are_read_in_every_unit() {
        let times = ["7us", "200ms", "8.07s", "10m", "1H"].map(|text| super::parse(text).unwrap());
        assert_eq!(times, [70, 2_000_000, 80_700_000, 6_000_000_000, 36_000_000_000]);
        for bad in ["", "5", "s", "-1s", "5d", "infs", "1e30h"] {
            assert!(super::parse(bad).is_err(), "{bad}");
        }
    }
}
