//! Assembly text, which `docs/formats.md` describes. Printing a module and parsing the result
//! gives the same code.

mod cursor;
mod linkage;
mod parse;
mod print;

use crate::module::{Access, Placement, Unit};

pub use parse::{SyntaxError, parse};

const UNITS: [(&str, Unit); 3] = [("word", Unit::Word), ("byte", Unit::Byte), ("high", Unit::High)];

const ACCESSES: [(&str, Access); 2] =
    [("callable", Access::Callable), ("priv", Access::Privileged)];

const PLACEMENTS: [(&str, Placement); 2] =
    [("at0", Placement::AtZero), ("below64", Placement::Below64)];

fn word_for<T: PartialEq>(words: &[(&'static str, T)], meaning: T) -> Option<&'static str> {
    words.iter().find(|(_, each)| *each == meaning).map(|&(word, _)| word)
}

fn meaning_of<T: Copy>(words: &[(&str, T)], word: &str) -> Option<T> {
    words.iter().find(|(each, _)| each.eq_ignore_ascii_case(word)).map(|&(_, meaning)| meaning)
}
