//! Reads the names, numbers and punctuation of one line of assembly text.

use std::ops::RangeInclusive;

/// A mistake at the cursor, in words.
pub type Result<T> = std::result::Result<T, String>;

pub fn is_name_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || "^_#$&".contains(character)
}

#[derive(Clone)]
pub struct Cursor<'a> {
    rest: &'a str,
}

impl<'a> Cursor<'a> {
    pub fn new(line: &'a str) -> Cursor<'a> {
        Cursor { rest: line.trim_start() }
    }

    /// How many bytes of the line are left.
    pub fn remaining(&self) -> usize {
        self.rest.len()
    }

    pub fn at_end(&self) -> bool {
        self.rest.is_empty() || self.rest.starts_with([';', '!'])
    }

    pub fn at_number(&self) -> bool {
        self.rest.starts_with(|first: char| first.is_ascii_digit() || "+-%".contains(first))
    }

    fn advance(&mut self, bytes: usize) {
        self.rest = self.rest[bytes..].trim_start();
    }

    /// Takes `text`, in any case, if it comes next.
    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.rest.get(..text.len()).is_some_and(|next| next.eq_ignore_ascii_case(text));
        if found {
            self.advance(text.len());
        }
        found
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { Err(format!("expected `{text}`")) }
    }

    fn word(&self) -> &'a str {
        &self.rest[..self.rest.find(|next| !is_name_character(next)).unwrap_or(self.rest.len())]
    }

    /// A plain name, in upper case, or a quoted one as it stands.
    pub fn name(&mut self) -> Result<String> {
        if self.rest.starts_with('"') {
            return self.string();
        }
        let word = self.word();
        if word.is_empty() || self.at_number() {
            return Err("expected a name".to_owned());
        }
        self.advance(word.len());
        Ok(word.to_ascii_uppercase())
    }

    pub fn string(&mut self) -> Result<String> {
        let mut characters = self.rest.strip_prefix('"').ok_or("expected text in quotes")?.chars();
        let mut text = String::new();
        loop {
            match characters.next().ok_or("this text has no closing quote")? {
                '"' => break,
                '\\' => text.extend(characters.next().map(|c| if c == 'n' { '\n' } else { c })),
                other => text.push(other),
            }
        }
        self.rest = characters.as_str().trim_start();
        Ok(text)
    }

    /// A decimal or `%` octal number with an optional sign.
    pub fn number<T>(&mut self, range: RangeInclusive<T>) -> Result<T>
    where
        T: TryFrom<i64> + PartialOrd + std::fmt::Display,
    {
        let mut ahead = self.clone();
        let negative = !ahead.eat("+") && ahead.eat("-");
        let radix = if ahead.eat("%") { 8 } else { 10 };
        let digits = ahead.word();
        let number = i64::from_str_radix(digits, radix).ok();
        let number = number.and_then(|n| T::try_from(if negative { -n } else { n }).ok());
        let number = number.filter(|number| range.contains(number));
        let (low, high) = range.into_inner();
        let number = number.ok_or_else(|| format!("expected a number from {low} to {high}"))?;
        ahead.advance(digits.len());
        *self = ahead;
        Ok(number)
    }
}
