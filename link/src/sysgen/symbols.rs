//! Guardian's LITERALs and the addresses of its globals, by name.
//!
//! Guardian's source is the one home of its memory layout. System generation and the tools that
//! read a running system both learn it from here, so a changed Guardian needs no changed host.

use std::collections::BTreeMap;
use std::fmt;

use super::SysgenError;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Symbols(pub BTreeMap<String, i64>);

impl Symbols {
    /// Reads the displayed form: a name and a value on each line.
    pub fn parse(text: &str) -> Symbols {
        let pairs = text.lines().filter_map(|line| line.split_once(' '));
        Symbols(
            pairs
                .filter_map(|(name, value)| Some((name.to_owned(), value.parse().ok()?)))
                .collect(),
        )
    }

    pub fn word(&self, name: &str) -> Result<u16, SysgenError> {
        let value = self.0.get(&name.to_ascii_uppercase());
        value.map(|&value| value as u16).ok_or_else(|| SysgenError::Missing(name.to_owned()))
    }
}

impl fmt::Display for Symbols {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|(name, value)| writeln!(f, "{name} {value}"))
    }
}
