//! The lexer: cuts text into lexemes. The preprocessor drives it, a lexeme at a time.

pub mod number;
pub mod pieces;
pub mod real;
mod token;

use logos::Logos;

use crate::operator::{Comparison, Direction, Operator::*, Relation::*};
pub use token::{
    Assertion, Base, CONTEXTUAL_WORDS, Constant, Contextual, KEYWORDS, Rounding, Token,
};

/// Logos would take a lifetime written in [`Lexeme`] for that of the text.
type Punctuation = Token<'static>;

/// Blanks may split an operator of two characters, and one may precede the closing quote of an
/// unsigned operator of one.
#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"[ \t\n\x0B\x0C\u{A0}]+")]
#[logos(skip(r"![^!\n]*!?|--[^\n]*", allow_greedy = true))]
#[logos(subpattern gap = r"[ \t\n]*")]
pub enum Lexeme {
    #[regex(r"[A-Za-z_^][A-Za-z0-9_^]*")]
    Word,
    #[regex(r"\$[A-Za-z_^][A-Za-z0-9_^]*")]
    Function,
    /// Takes in more than is valid, so that a bad number is one error.
    #[regex(r"[0-9][0-9A-Za-z]*|%[0-9A-Za-z]*(%[DdFf])?")]
    #[regex(r"[0-9]+\.[0-9]+([Ff]|[EeLl][+-]?[0-9]*)?")]
    Number,
    /// Includes one with no closing quote.
    #[regex(r#""([^"\n]|"")*"?"#)]
    Text,
    #[token("?")]
    Directive,

    #[token("+", |_| Token::Plus)]
    #[token("-", |_| Token::Minus)]
    #[token("*", |_| Token::Star)]
    #[token("/", |_| Token::Multiplicative(Divide))]
    #[regex(r"'\+ ?'", |_| Token::Additive(UnsignedAdd))]
    #[regex(r"'- ?'", |_| Token::Additive(UnsignedSubtract))]
    #[regex(r"'\* ?'", |_| Token::Multiplicative(UnsignedMultiply))]
    #[regex(r"'/ ?'", |_| Token::Multiplicative(UnsignedDivide))]
    #[regex(r"'\\ ?'", |_| Token::Multiplicative(UnsignedRemainder))]
    #[regex("<(?&gap)<", |_| Token::Shift(ShiftLeft))]
    #[regex(">(?&gap)>", |_| Token::Shift(ShiftRight))]
    #[regex("'<(?&gap)<'", |_| Token::Shift(LogicalLeft))]
    #[regex("'>(?&gap)>'", |_| Token::Shift(LogicalRight))]
    #[token("=", |_| Token::Equal)]
    #[token("<", |_| Token::Relational(Comparison::signed(Less)))]
    #[token(">", |_| Token::Relational(Comparison::signed(Greater)))]
    #[regex("<(?&gap)=", |_| Token::Relational(Comparison::signed(LessOrEqual)))]
    #[regex(">(?&gap)=", |_| Token::Relational(Comparison::signed(GreaterOrEqual)))]
    #[regex("<(?&gap)>", |_| Token::Relational(Comparison::signed(NotEqual)))]
    #[regex("'= ?'", |_| Token::Relational(Comparison::unsigned(Equal)))]
    #[regex("'< ?'", |_| Token::Relational(Comparison::unsigned(Less)))]
    #[regex("'> ?'", |_| Token::Relational(Comparison::unsigned(Greater)))]
    #[regex("'<(?&gap)='", |_| Token::Relational(Comparison::unsigned(LessOrEqual)))]
    #[regex("'>(?&gap)='", |_| Token::Relational(Comparison::unsigned(GreaterOrEqual)))]
    #[regex("'<(?&gap)>'", |_| Token::Relational(Comparison::unsigned(NotEqual)))]
    #[regex(":(?&gap)=", |_| Token::Becomes(Rounding::Truncate))]
    #[regex("':(?&gap)='", |_| Token::Move(Direction::Up))]
    #[regex("'=(?&gap):'", |_| Token::Move(Direction::Down))]
    #[regex("-(?&gap)>", |_| Token::Arrow)]
    #[regex(r"\.(?&gap)<", |_| Token::FieldStart)]
    #[token("&", |_| Token::Ampersand)]
    #[token("@", |_| Token::At)]
    #[token(".", |_| Token::Dot)]
    #[token("..", |_| Token::DotDot)]
    #[token("(", |_| Token::LeftParen)]
    #[token(")", |_| Token::RightParen)]
    #[token("[", |_| Token::LeftBracket)]
    #[token("]", |_| Token::RightBracket)]
    #[token(",", |_| Token::Comma)]
    #[token(";", |_| Token::Semicolon)]
    #[token(":", |_| Token::Colon)]
    #[token("#", |_| Token::Hash)]
    #[token("','", |_| Token::QuotedComma)]
    #[regex("'[Pp]'", |_| Token::ReadOnly)]
    #[regex("'[Gg]'", |_| Token::Base(Base::Global))]
    #[regex("'[Ll]'", |_| Token::Base(Base::Local))]
    #[regex("'[Ss]'", |_| Token::Base(Base::Stack))]
    #[regex("'[Ss][Gg]'", |_| Token::Base(Base::System))]
    Symbol(Punctuation),
}

/// What lies between the quotes of a [`Lexeme::Text`], if it has both.
pub fn unquoted(text: &str) -> Option<&str> {
    let quotes = text.bytes().filter(|&byte| byte == b'"').count();
    (quotes % 2 == 0).then(|| &text[1..text.len() - 1])
}
