//! Supplies the END or semicolon that a declaration lacks. Left to itself, the parser would lose
//! the whole of it, and with it every other mistake there.
//!
//! The tokens supplied have empty spans, by which the parser knows not to complain of them.

use super::{Preprocessor, Spanned};
use crate::lex::Token;
use crate::problem::{Code, Problem};
use crate::span::Span;

/// The most tokens that are looked through for the PROC after a type.
const LONGEST_TYPE: usize = 8;

impl<'a> Preprocessor<'a, '_> {
    /// Gives the token, or the first of those that should have come before it.
    pub(super) fn repaired(&mut self, next: Option<Spanned<'a>>) -> Option<Spanned<'a>> {
        if let Some((token, _)) = next
            && (self.context.follows(Token::End) && self.starts_afresh(token)
                || self.context.cuts_declaration_short(token))
        {
            self.supply_semicolon();
            self.pending.extend(next);
            return self.ready.pop_front();
        }
        let is_unfinished = match next {
            Some((token, _)) if token == Token::Proc || token.is_type() => {
                self.context.lacks_end_of_procedure() && self.starts_procedure(token)
            }
            Some(_) => false,
            None => !self.stopped && !std::mem::replace(&mut self.has_ended, true),
        };
        if is_unfinished && self.finish_declaration(next) {
            self.pending.extend(next);
            return self.ready.pop_front();
        }
        next
    }

    /// Whether a token that follows END can only start another statement or declaration.
    fn starts_afresh(&self, token: Token) -> bool {
        use Token::*;
        match token {
            Name(name) => {
                !matches!(self.names.upper(name), "BLOCK" | "BYTES" | "WORDS" | "ELEMENTS")
            }
            Begin | Call | Case(_) | Code | For | Goto | If | Return | Scan(_) | While => true,
            At | Constant(_) | Otherwise | Define | Literal | Proc | Struct | Subproc => true,
            _ => token.is_type(),
        }
    }

    fn supply_semicolon(&mut self) {
        let Some(last) = self.context.last_span() else { return };
        let problem =
            Code::Syntax.at(last, format!("expected `;` after `{}`", self.map.spelling(last)));
        self.problems.report(problem.label("this needs a `;` after it"));
        self.ready.push_back((Token::Semicolon, Span::new(last.end, last.end)));
        self.flaws.push(last);
        self.is_repaired = true;
    }

    fn starts_procedure(&mut self, first: Token) -> bool {
        if first == Token::Proc {
            return true;
        }
        let mut ahead = Vec::new();
        if self.peek() == Some(Token::LeftParen) {
            while ahead.len() < LONGEST_TYPE
                && !matches!(ahead.last(), Some((Token::RightParen, _)))
            {
                let Some(token) = self.unexpanded() else { break };
                ahead.push(token);
            }
        }
        let is_procedure = self.peek() == Some(Token::Proc);
        self.pending.extend(ahead.into_iter().rev());
        is_procedure
    }

    /// Tells whether anything had to be supplied.
    fn finish_declaration(&mut self, next: Option<Spanned>) -> bool {
        let Some(last) = self.context.last_span() else { return false };
        let after = Span::new(last.end, last.end);
        let open = self.context.open_blocks().count();
        if open > 0 {
            let problem = match next {
                Some((_, span)) => {
                    Code::MissingEnd.at(span, "the procedure before this has no END")
                }
                None => Code::MissingEnd
                    .at(last, "the source ends before the last END")
                    .label("expected END after this"),
            };
            self.problems.report(self.with_unclosed_begin(problem));
            self.ready.extend([(Token::End, after), (Token::Semicolon, after)].repeat(open));
            self.is_repaired = true;
        } else if self.context.follows(Token::Semicolon) {
            return false;
        } else {
            self.supply_semicolon();
        }
        true
    }

    /// The BEGIN to blame is the first that has taken an END from further to the left.
    fn with_unclosed_begin(&self, problem: Problem) -> Problem {
        let indentation = |span| {
            let line = self.map.line_before(span);
            line.len() - line.trim_start().len()
        };
        let mut pairs = self.context.closed_blocks.iter();
        match pairs.find(|&&(begin, end)| indentation(end) < indentation(begin)) {
            Some(&(begin, end)) => problem
                .also(begin, "this BEGIN may be the one that lacks it")
                .also(end, "as it takes this END, which is indented less"),
            None => (self.context.open_blocks().next_back().into_iter())
                .fold(problem, |problem, begin| problem.also(begin, "this BEGIN is still open")),
        }
    }
}
