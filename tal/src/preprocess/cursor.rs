//! Picks a directive line apart. File names and titles keep the ordinary lexer from doing this.

use std::ops::Range;

use crate::lex::{Constant, number};

pub struct Cursor<'t> {
    /// The file's text, up to the end of the line.
    text: &'t str,
    offset: usize,
    /// Where the last thing taken starts.
    last_start: usize,
}

impl<'t> Cursor<'t> {
    pub fn new(text: &'t str, line: Range<usize>) -> Cursor<'t> {
        Cursor { text: &text[..line.end], offset: line.start, last_start: line.start }
    }

    /// Hides the line from this offset on, apart from what has been taken.
    pub fn cut_at(&mut self, end: usize) {
        self.text = &self.text[..end.clamp(self.offset, self.text.len())];
    }

    pub fn last_taken(&self) -> Range<usize> {
        self.last_start..self.offset
    }

    /// The rest of the line, after any blanks and comments.
    fn rest(&mut self) -> &'t str {
        loop {
            let rest = self.text[self.offset..].trim_start();
            let rest = if rest.starts_with("--") { "" } else { rest };
            let Some(comment) = rest.strip_prefix('!') else {
                self.offset = self.text.len() - rest.len();
                return rest;
            };
            self.offset = self.text.len() - comment.split_once('!').map_or(0, |(_, on)| on.len());
        }
    }

    pub fn is_at_end(&mut self) -> bool {
        self.rest().is_empty()
    }

    pub fn peek(&mut self) -> Option<char> {
        self.rest().chars().next()
    }

    pub fn eat(&mut self, wanted: char) -> bool {
        let found = self.peek() == Some(wanted);
        self.offset += usize::from(found);
        found
    }

    fn take_while(&mut self, belongs: impl Fn(char) -> bool) -> &'t str {
        let rest = self.rest();
        let taken = &rest[..rest.find(|c| !belongs(c)).unwrap_or(rest.len())];
        self.last_start = self.offset;
        self.offset += taken.len();
        taken
    }

    /// A name or a number, or nothing.
    pub fn word(&mut self) -> &'t str {
        self.take_while(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '^' | '%'))
    }

    pub fn keyword(&mut self, wanted: &str) -> bool {
        let before = self.offset;
        let found = self.word().eq_ignore_ascii_case(wanted);
        if !found {
            self.offset = before;
        }
        found
    }

    pub fn number(&mut self) -> Option<u16> {
        self.eat('=');
        match number::parse(self.word()) {
            Ok(Constant::Int(value)) => Some(value),
            _ => None,
        }
    }

    /// A file name or any other argument. One in quotes may hold anything, and loses its quotes.
    pub fn argument(&mut self) -> &'t str {
        if !self.eat('"') {
            return self.take_while(|c| !c.is_whitespace() && !"(),;!\"".contains(c));
        }
        let rest = &self.text[self.offset..];
        let quoted = rest.split_once('"').map_or(rest, |(quoted, _)| quoted);
        self.last_start = self.offset - 1;
        self.offset = self.text.len().min(self.offset + quoted.len() + 1);
        quoted
    }

    pub fn take_rest(&mut self) {
        self.take_while(|_| true);
    }
}
