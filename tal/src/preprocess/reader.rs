//! Reads one file: the sections asked for, the columns in force, and nothing that `?IF` skips.

use std::ops::Range;
use std::sync::Arc;

use logos::Logos;

use super::cursor::Cursor;
use crate::files::{File, Source};
use crate::lex::{Lexeme, Token};
use crate::span::Span;

pub struct Reader {
    pub file: Arc<File>,
    /// The place of the file's first byte.
    start: u32,
    offset: usize,
    /// Text is visible up to here: the end of the file, or of this line's columns.
    window_end: usize,
    columns: Option<usize>,
    /// Between `.<` and `>`, where `>` never starts a longer operator.
    in_field: bool,
    /// The sections that are still to come, if the file is not read whole.
    pub sections: Option<Vec<Section>>,
    /// What each section starts with.
    section_columns: Option<usize>,
}

pub struct Section {
    pub name: String,
    pub span: Span,
}

impl Reader {
    pub fn new(file: Arc<File>, start: u32, columns: Option<usize>) -> Reader {
        let mut reader = Reader {
            file,
            start,
            offset: 0,
            window_end: 0,
            columns,
            in_field: false,
            sections: None,
            section_columns: columns,
        };
        reader.start_line(0);
        reader
    }

    pub fn span(&self, range: Range<usize>) -> Span {
        Span::new(self.start + range.start as u32, self.start + range.end as u32)
    }

    /// Where reading has got to.
    pub fn place(&self) -> u32 {
        self.start + self.offset as u32
    }

    pub fn columns(&self) -> Option<usize> {
        self.columns
    }

    /// Takes effect from the next line. Gives the offset at which it would cut this one.
    pub fn set_columns(&mut self, columns: usize) -> usize {
        self.columns = Some(columns);
        self.visible_end(self.file.line_start(self.offset))
    }

    /// The next lexeme, or `Err` for a character that starts none.
    pub fn next(&mut self) -> Option<(Result<Lexeme, ()>, Range<usize>)> {
        loop {
            let mut lexer = Lexeme::lexer(&self.file.text[self.offset..self.window_end]);
            let Some(mut lexeme) = lexer.next() else {
                let end = self.line_end(self.window_end);
                if end == self.file.text.len() {
                    self.finish();
                    return None;
                }
                self.start_line(end + 1);
                continue;
            };
            let start = self.offset + lexer.span().start;
            self.offset += lexer.span().end;
            match lexeme {
                Ok(Lexeme::Symbol(Token::FieldStart)) => self.in_field = true,
                Ok(Lexeme::Symbol(Token::Semicolon | Token::Hash)) => self.in_field = false,
                Ok(Lexeme::Symbol(_)) if self.in_field && lexer.slice().starts_with('>') => {
                    lexeme = Ok(Lexeme::Symbol(Token::FieldEnd));
                    self.offset = start + 1;
                    self.in_field = false;
                }
                Ok(Lexeme::Number) => self.offset += self.detached_suffix(start),
                _ => {}
            }
            return Some((lexeme, start..self.offset));
        }
    }

    /// The length of the blank and D that make the hexadecimal number at `start` an INT(32).
    fn detached_suffix(&self, start: usize) -> usize {
        let text = &self.file.text.as_bytes()[..self.window_end];
        let is_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"_^".contains(byte);
        match (&text[start..], &text[self.offset..]) {
            ([b'%', b'H' | b'h', ..], [b' ', b'D' | b'd', rest @ ..])
                if !rest.first().is_some_and(is_name) =>
            {
                2
            }
            _ => 0,
        }
    }

    /// Whether a number ends its line far to the right, and the next line is just like it.
    pub fn is_sequence_number(&self, number: &Range<usize>) -> bool {
        const FEWEST_DIGITS: usize = 4;
        const CARD_COLUMNS: usize = 72;
        let text = self.file.text.as_bytes();
        if number.len() < FEWEST_DIGITS || text.get(number.end) != Some(&b'\n') {
            return false;
        }
        let start = memchr::memrchr(b'\n', &text[..number.start]).map_or(0, |end| end + 1);
        let next = &text[number.end + 1..self.line_end(number.end + 1)];
        number.start - start >= CARD_COLUMNS
            && next.len() == number.end - start
            && next[number.start - start..].iter().all(u8::is_ascii_digit)
    }

    /// Passes over text that is not TAL, and whose strings may have either kind of quote.
    pub fn skip_to_semicolon(&mut self) {
        let mut quote = None;
        let found = self.file.text[self.offset..].find(|c| {
            match (quote, c) {
                (None, '"' | '\'') => quote = Some(c),
                (Some(opening), _) if c == opening || c == '\n' => quote = None,
                _ => {}
            }
            c == ';' && quote.is_none()
        });
        let Some(end) = found.map(|distance| self.offset + distance) else { return self.finish() };
        self.start_line(self.file.line_start(end));
        self.offset = end.min(self.window_end);
    }

    pub fn is_first_column(&self, offset: usize) -> bool {
        let before = self.file.text[..offset].trim_end_matches('\x0C');
        before.is_empty() || before.ends_with('\n')
    }

    /// Takes the rest of the line, up to the last column in force.
    pub fn take_line(&mut self) -> Range<usize> {
        let line = self.offset..self.line_end(self.offset).min(self.window_end);
        self.offset = line.end;
        self.window_end = line.end;
        line
    }

    /// After [`Self::take_line`], takes what follows the `?` of the next line, if it has one.
    pub fn take_continuation(&mut self) -> Option<Range<usize>> {
        let end = self.line_end(self.offset);
        self.file.text[end..].starts_with("\n?").then(|| self.take_directive_at(end + 1))
    }

    /// Skips to the next directive line, and takes what follows its `?`.
    pub fn take_next_directive(&mut self) -> Option<Range<usize>> {
        let rest = &self.file.text.as_bytes()[self.offset..];
        let mut marks = memchr::memchr_iter(b'?', rest).map(|found| self.offset + found);
        let mark = marks.find(|&mark| self.is_first_column(mark));
        if mark.is_none() {
            self.finish();
        }
        mark.map(|mark| self.take_directive_at(mark))
    }

    fn take_directive_at(&mut self, mark: usize) -> Range<usize> {
        self.start_line(mark);
        self.offset += 1;
        self.take_line()
    }

    /// Moves to the next section that is wanted, or to the end if there is none.
    pub fn seek_section(&mut self) {
        let file = Arc::clone(&self.file);
        let mut is_preamble = self.offset == 0;
        while self.sections.as_ref().is_some_and(|sections| !sections.is_empty()) {
            let Some(line) = self.take_next_directive() else { break };
            let mut cursor = Cursor::new(&file.text, line);
            if cursor.keyword("SECTION") {
                is_preamble = false;
                if self.enter_section(cursor.word()) {
                    return;
                }
            } else if is_preamble && cursor.keyword("COLUMNS") {
                self.columns =
                    cursor.number().map(|columns| columns.clamp(MIN_COLUMNS, MAX_COLUMNS).into());
                self.section_columns = self.columns;
            }
        }
        self.finish();
    }

    /// Tells whether the section that starts here is to be read.
    pub fn enter_section(&mut self, name: &str) -> bool {
        let Some(sections) = &mut self.sections else { return true };
        let before = sections.len();
        sections.retain(|section| !section.name.eq_ignore_ascii_case(name));
        self.columns = self.section_columns;
        sections.len() < before
    }

    pub fn is_finished(&self) -> bool {
        self.offset == self.file.text.len()
    }

    fn finish(&mut self) {
        self.offset = self.file.text.len();
        self.window_end = self.offset;
    }

    fn line_end(&self, offset: usize) -> usize {
        let rest = &self.file.text.as_bytes()[offset..];
        offset + memchr::memchr(b'\n', rest).unwrap_or(rest.len())
    }

    fn start_line(&mut self, offset: usize) {
        self.offset = offset;
        self.window_end = self.visible_end(offset);
    }

    fn visible_end(&self, offset: usize) -> usize {
        self.columns.map_or(self.file.text.len(), |columns| {
            let line = &self.file.text[offset..self.line_end(offset)];
            offset + line.char_indices().nth(columns).map_or(line.len(), |(cut, _)| cut)
        })
    }
}

pub const MIN_COLUMNS: u16 = 12;
pub const MAX_COLUMNS: u16 = 132;

pub fn has_section(source: Source, name: &str) -> bool {
    let file = Arc::new(File::decode(source));
    let mut reader = Reader::new(Arc::clone(&file), 0, None);
    std::iter::from_fn(|| reader.take_next_directive()).any(|line| {
        let mut cursor = Cursor::new(&file.text, line);
        cursor.keyword("SECTION") && cursor.keyword(name)
    })
}
