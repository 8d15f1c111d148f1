//! Cuts any text into pieces for tools, comments included, without reading directives or DEFINEs.

use std::ops::Range;

use logos::Logos;

use super::{KEYWORDS, Lexeme};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Piece {
    Keyword,
    Name,
    /// A name that starts with `$`.
    Function,
    Number,
    Text,
    /// An operator or a mark of punctuation.
    Symbol,
    /// A line that starts with `?`, up to any comment.
    Directive,
    Comment,
    Stray,
}

/// The reserved words, in upper case.
pub fn keywords() -> impl Iterator<Item = &'static str> {
    KEYWORDS.iter().map(|&(word, _)| word)
}

/// Each piece with its bytes, in order. None goes over the end of a line.
pub fn pieces(text: &str) -> Vec<(Piece, Range<usize>)> {
    let (mut pieces, mut start) = (Vec::new(), 0);
    for line in text.split_inclusive('\n') {
        let code = line.trim_end();
        let directive = match code.starts_with('?') {
            true => code.find('!').into_iter().chain(code.find("--")).min().unwrap_or(code.len()),
            false => 0,
        };
        pieces.extend((directive > 0).then_some((Piece::Directive, start..start + directive)));
        cut(&code[directive..], start + directive, &mut pieces);
        start += line.len();
    }
    pieces
}

/// What the lexer skips is blank or else a comment.
fn cut(line: &str, start: usize, pieces: &mut Vec<(Piece, Range<usize>)>) {
    let comment = |gap: Range<usize>| {
        let text = line.get(gap.clone())?;
        let first = start + gap.end - text.trim_start().len();
        (!text.trim().is_empty()).then(|| (Piece::Comment, first..first + text.trim().len()))
    };
    let mut end = 0;
    for (lexeme, range) in Lexeme::lexer(line).spanned() {
        let is_keyword = || keywords().any(|word| word.eq_ignore_ascii_case(&line[range.clone()]));
        let piece = match lexeme {
            Ok(Lexeme::Word) if is_keyword() => Piece::Keyword,
            Ok(Lexeme::Word) => Piece::Name,
            Ok(Lexeme::Function) => Piece::Function,
            Ok(Lexeme::Number) => Piece::Number,
            Ok(Lexeme::Text) => Piece::Text,
            Ok(Lexeme::Symbol(_)) => Piece::Symbol,
            Ok(Lexeme::Directive) | Err(()) => Piece::Stray,
        };
        pieces.extend(comment(end..range.start));
        pieces.push((piece, start + range.start..start + range.end));
        end = range.end;
    }
    pieces.extend(comment(end..line.len()));
}
