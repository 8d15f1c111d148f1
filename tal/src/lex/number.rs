//! The value of a numeric constant.

use super::{Constant, real};

/// An error says what is wrong with it.
pub fn parse(text: &str) -> Result<Constant<'static>, String> {
    if let Ok(value) = text.parse() {
        return Ok(Constant::Int(value));
    }
    let text = text.to_ascii_uppercase();
    match text.split_once('.') {
        Some((whole, rest)) => with_point(whole, rest),
        None => integer(&text),
    }
}

fn integer(text: &str) -> Result<Constant<'static>, String> {
    let (radix, base, rest) = [(16, "hexadecimal", "%H"), (2, "binary", "%B"), (8, "octal", "%")]
        .into_iter()
        .find_map(|(radix, base, prefix)| Some((radix, base, text.strip_prefix(prefix)?)))
        .unwrap_or((10, "decimal", text));
    let suffix = ["%D", " D", "%F", "D", "F"]
        .into_iter()
        .find(|suffix| rest.ends_with(suffix) && (radix != 16 || suffix.len() == 2))
        .unwrap_or_default();
    let digits = &rest[..rest.len() - suffix.len()];
    if let Some(digit) = digits.chars().find(|digit| !digit.is_digit(radix)) {
        return Err(format!("`{digit}` is not a digit in {base}"));
    }
    if digits.is_empty() {
        return Err("it has no digits".into());
    }
    let value = u64::from_str_radix(digits, radix).ok();
    match suffix.chars().last() {
        Some('D') => value
            .and_then(|value| value.try_into().ok().map(Constant::Long))
            .ok_or("it needs more than the 32 bits of an INT(32)".into()),
        Some(_) => value
            .filter(|&value| radix != 10 || value <= 1 << 63)
            .map(|value| Constant::Fixed { value: value as i64, point: 0 })
            .ok_or("it needs more than the 64 bits of a FIXED".into()),
        None => value
            .and_then(|value| value.try_into().ok().map(Constant::Int))
            .ok_or("an INT has 16 bits; the suffix D makes an INT(32)".into()),
    }
}

fn with_point(whole: &str, rest: &str) -> Result<Constant<'static>, String> {
    let Some(letter) = rest.find(['F', 'E', 'L']) else {
        return Err("a fraction ends in F, or in an exponent such as E0".into());
    };
    let (fraction, suffix) = rest.split_at(letter);
    let digits = format!("{whole}{fraction}");
    if suffix == "F" {
        let point = i8::try_from(fraction.len()).ok().filter(|&point| point <= 19);
        let fixed = digits.parse().ok().zip(point);
        let fixed = fixed.map(|(value, point)| Constant::Fixed { value, point });
        return fixed.ok_or("it has more digits than a FIXED holds".into());
    }
    let exponent: i8 = suffix[1..].parse().map_err(|_| "its exponent needs one or two digits")?;
    let exponent = i64::from(exponent) - fraction.len() as i64;
    let constant = if suffix.starts_with('E') {
        real::encode(&digits, exponent, 32).map(|bits| Constant::Real(bits as u32))
    } else {
        real::encode(&digits, exponent, 64).map(Constant::LongReal)
    };
    constant.ok_or("a REAL lies between about 8.6E-78 and 1.16E77".into())
}
