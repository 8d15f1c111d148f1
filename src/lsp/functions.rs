//! What is said of the standard functions.

/// Each one's call, and what it gives.
#[rustfmt::skip]
const FUNCTIONS: [(&str, &str); 48] = [
    ("$ABS(value)", "The absolute value."),
    ("$ALPHA(character)", "Whether it is a letter."),
    ("$AXADR(variable)", "Its absolute extended address."),
    ("$BITLENGTH(variable)", "The bits in one element."),
    ("$BITOFFSET(item)", "The bits from the start of its outermost structure."),
    ("$BOUNDS(parameter, count)", "Whether so many elements from there are out of bounds."),
    ("$CARRY", "Whether the last operation set the carry."),
    ("$COMP(value)", "The one's complement of an INT."),
    ("$DBL(value)", "A signed number as an INT(32), truncated."),
    ("$DBLL(high, low)", "The INT(32) that has these two words."),
    ("$DBLR(value)", "A signed number as an INT(32), rounded."),
    ("$DFIX(value, point)", "An INT(32)'s digits as a FIXED with this point."),
    ("$EFLT(value)", "A number as a REAL(64)."),
    ("$EFLTR(value)", "A number as a REAL(64), rounded."),
    ("$FIX(value)", "A number as a FIXED, truncated."),
    ("$FIXD(value)", "A FIXED's digits as an INT(32), whatever its point."),
    ("$FIXI(value)", "A FIXED's digits as a signed INT, whatever its point."),
    ("$FIXL(value)", "A FIXED's digits as an unsigned INT, whatever its point."),
    ("$FIXR(value)", "A number as a FIXED, rounded."),
    ("$FLT(value)", "A number as a REAL."),
    ("$FLTR(value)", "A number as a REAL, rounded."),
    ("$HIGH(value)", "The high word of an INT(32)."),
    ("$IFIX(value, point)", "A signed INT's digits as a FIXED with this point."),
    ("$INT(value)", "A number as an INT: the low word of a longer one, or a REAL truncated."),
    ("$INTR(value)", "The same as $INT, with a REAL rounded."),
    ("$LADR(variable)", "The standard address of what an extended pointer points at."),
    ("$LEN(variable)", "The bytes in one element."),
    ("$LFIX(value, point)", "An unsigned INT's digits as a FIXED with this point."),
    ("$LMAX(one, other)", "The greater of two unsigned INTs."),
    ("$LMIN(one, other)", "The lesser of two unsigned INTs."),
    ("$MAX(one, other)", "The greater of two signed numbers."),
    ("$MIN(one, other)", "The lesser of two signed numbers."),
    ("$NUMERIC(character)", "Whether it is a digit."),
    ("$OCCURS(variable)", "How many elements it has."),
    ("$OFFSET(item)", "The bytes from the start of its outermost structure."),
    ("$OPTIONAL(condition, argument)", "Passes an argument only if the condition is true."),
    ("$OVERFLOW", "Whether the last operation overflowed."),
    ("$PARAM(parameter)", "Whether the caller passed it."),
    ("$POINT(value)", "The point of a FIXED."),
    ("$READCLOCK", "The processor's clock, in microseconds."),
    ("$RP", "The register pointer, as the compiler has it here."),
    ("$SCALE(value, places)", "A FIXED with its point moved so many places."),
    ("$SPECIAL(character)", "Whether it is neither a letter nor a digit."),
    ("$SWITCHES", "The processor's switch register."),
    ("$TYPE(variable)", "The number that stands for its type."),
    ("$UDBL(value)", "An unsigned INT as an INT(32)."),
    ("$USERCODE(address)", "A word of the user code space."),
    ("$XADR(variable)", "Its extended address."),
];

/// Gives its call and its description.
pub fn find(name: &str) -> Option<(&'static str, &'static str)> {
    let is_named =
        |call: &str| call.split('(').next().is_some_and(|it| it.eq_ignore_ascii_case(name));
    FUNCTIONS.into_iter().find(|(call, _)| is_named(call))
}

/// The names between the first parentheses of a call or a heading.
pub fn parameters(call: &str) -> Vec<String> {
    let list = call.split(['(', ')']).nth(1).into_iter().flat_map(|list| list.split(','));
    list.map(|name| name.trim().to_owned()).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_that_the_compiler_has_is_described_with_its_parameters() {
        for &(name, count) in taltc_tal::standard_functions() {
            assert_eq!(
                super::find(name).map(|it| super::parameters(it.0).len()),
                Some(count),
                "{name}"
            );
        }
    }
}
