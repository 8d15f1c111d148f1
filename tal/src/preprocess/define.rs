//! DEFINE: declarations, scopes and expansion.

use super::{Preprocessor, Spanned};
use crate::lex::{Constant, Token};
use crate::limits;
use crate::names::Symbol;
use crate::problem::{Code, Problem, counted};
use crate::span::Span;

pub struct Define<'a> {
    name: Symbol,
    pub span: Span,
    /// `None` if it is used without parentheses.
    formals: Option<&'a [Symbol]>,
    body: &'a [Spanned<'a>],
}

impl<'a> Preprocessor<'a, '_> {
    /// Reads what follows the keyword DEFINE. The parser is left the names and the semicolon, so
    /// that the checker sees those names declared.
    pub(super) fn define_declaration(&mut self, keyword: Span) {
        loop {
            let Some(text) = self.definition_text(keyword) else { return };
            if let Err(problem) = self.definition(&text, keyword) {
                self.problems.report(problem);
            }
            match self.unexpanded() {
                Some((Token::Comma, _)) => {}
                Some(semicolon @ (Token::Semicolon, _)) => return self.ready.push_back(semicolon),
                other => {
                    self.problems.report(expected("`,` or `;` after the `#`", other, keyword));
                    self.pending.extend(other);
                    return self.ready.push_back((Token::Semicolon, keyword));
                }
            }
        }
    }

    /// Everything up to the `#`. Without one there is no telling where the program goes on.
    fn definition_text(&mut self, keyword: Span) -> Option<Vec<Spanned<'a>>> {
        let mut text = Vec::new();
        loop {
            match self.unexpanded() {
                Some((Token::Hash, _)) => return Some(text),
                None if self.stopped => return None,
                None | Some((Token::Define, _)) => break,
                Some(token) => text.push(token),
            }
        }
        let span = text.first().map_or(keyword, |&(_, span)| span);
        self.stop(Code::BadDefine.at(span, "this DEFINE has no closing `#`"));
        None
    }

    fn definition(&mut self, text: &[Spanned<'a>], keyword: Span) -> Result<(), Problem> {
        let &[(Token::Name(name) | Token::Function(name), span), ref rest @ ..] = text else {
            return Err(expected("a name", text.first().copied(), keyword));
        };
        self.ready.push_back((Token::Name(name), span));
        let (formals, rest) = match rest {
            [(Token::LeftParen, opening), rest @ ..] => {
                let (formals, rest) = formals(rest, *opening)?;
                (Some(&*self.arena.alloc_slice_copy(&formals)), rest)
            }
            _ => (None, rest),
        };
        let [(Token::Equal, _), body @ ..] = rest else {
            return Err(expected("`=`", rest.first().copied(), span));
        };
        let define = Define { name, span, formals, body: self.arena.alloc_slice_copy(body) };
        self.defines.declare(name, Some(self.arena.alloc(define)), self.context.depth());
        Ok(())
    }

    /// Replaces the use of a DEFINE whose name has just been read. The result is read next.
    pub(super) fn expand(&mut self, define: &'a Define<'a>, name: Span) {
        self.define_uses.iter_mut().for_each(|uses| uses.push((name, define.span)));
        let spelling = self.names.spelling(define.name);
        let problem = if self.map.expansions(name).any(|(outer, _)| outer == define.name) {
            Code::RecursiveDefine.at(name, format!("the DEFINE `{spelling}` uses itself"))
        } else if define.formals.is_some() && self.peek() != Some(Token::LeftParen) {
            let message = format!("the DEFINE `{spelling}` needs its arguments, in parentheses");
            Code::BadDefine.at(name, message).label("expected `(` after this")
        } else {
            return self.substitute(define, name).unwrap_or_else(|problem| self.stop(problem));
        };
        self.problems.report(problem);
        self.stopped |= self.problems.is_full();
        self.insert(&[Token::Constant(&Constant::Invalid)], name);
    }

    fn substitute(&mut self, define: &'a Define<'a>, name: Span) -> Result<(), Problem> {
        if self.map.expansions(name).count() >= limits::DEFINE_DEPTH {
            let message = format!("DEFINEs nest more than {} deep", limits::DEFINE_DEPTH);
            return Err(Code::Limit.at(name, message));
        }
        let (actuals, site) = match define.formals {
            Some(formals) => self.actuals(define.name, formals.len(), name)?,
            None => (Vec::new(), name),
        };
        let (Some(&(_, first)), Some(&(_, last))) = (define.body.first(), define.body.last())
        else {
            return Ok(());
        };
        // A body with a ?SOURCE in its midst is not one run of text.
        let text = Span::new(first.start, last.end.max(first.end));
        let copy = self.map.add_expansion(define.name, text, site).ok_or_else(|| runaway(site))?;
        let place = |at: u32| copy + at.clamp(text.start, text.end) - text.start;

        let formals = define.formals.unwrap_or_default();
        for &(token, span) in define.body.iter().rev() {
            let before = self.pending.len();
            match formals.iter().position(|&formal| token == Token::Name(formal)) {
                Some(index) => self.pending.extend(actuals.get(index).into_iter().flatten().rev()),
                None => self.pending.push((token, Span::new(place(span.start), place(span.end)))),
            }
            self.tokens_expanded += (self.pending.len() - before).max(1);
            if self.tokens_expanded - self.tokens_expanded_before_use > limits::DEFINE_TOKENS
                || self.tokens_expanded > limits::UNIT_DEFINE_TOKENS
            {
                return Err(runaway(site));
            }
        }
        Ok(())
    }

    /// Reads from the `(` on. Also gives the span of the whole use.
    fn actuals(
        &mut self,
        define: Symbol,
        most: usize,
        name: Span,
    ) -> Result<(Vec<Vec<Spanned<'a>>>, Span), Problem> {
        let spelling = self.names.spelling(define);
        self.unexpanded();
        let mut actuals = Vec::new();
        let mut actual = Vec::new();
        let mut depth = 0;
        let site = loop {
            let unclosed = || Code::BadDefine.at(name, "these arguments have no closing `)`");
            let (token, span) = self.unexpanded().ok_or_else(unclosed)?;
            match token {
                Token::RightParen if depth == 0 => break name.to(span),
                Token::Comma if depth == 0 => actuals.push(std::mem::take(&mut actual)),
                Token::QuotedComma => actual.push((Token::Comma, span)),
                _ => actual.push((token, span)),
            }
            depth += i32::from(token == Token::LeftParen) - i32::from(token == Token::RightParen);
        };
        actuals.push(actual);
        if actuals.len() > most {
            let message = format!("the DEFINE `{spelling}` takes {}", counted(most, "argument"));
            let problem = Code::BadDefine.at(site, message);
            self.problems.report(problem.label(format!("this gives {}", actuals.len())));
        }
        Ok((actuals, site))
    }
}

/// Reads the names up to a `)`, and gives what follows it too.
fn formals<'t, 'a>(
    mut text: &'t [Spanned<'a>],
    opening: Span,
) -> Result<(Vec<Symbol>, &'t [Spanned<'a>]), Problem> {
    let mut formals = Vec::new();
    while let [(Token::Name(formal), _), (after, _), rest @ ..] = text {
        formals.push(*formal);
        match after {
            Token::RightParen => return Ok((formals, rest)),
            Token::Comma if formals.len() < limits::PARAMETERS => text = rest,
            _ => break,
        }
    }
    let wanted = format!("a list of up to {} names", limits::PARAMETERS);
    Err(expected(&wanted, text.first().copied(), opening))
}

fn expected(what: &str, found: Option<Spanned>, otherwise: Span) -> Problem {
    let span = found.map_or(otherwise, |(_, span)| span);
    Code::BadDefine.at(span, format!("expected {what} in this DEFINE"))
}

fn runaway(site: Span) -> Problem {
    let (each, all) = (limits::DEFINE_TOKENS, limits::UNIT_DEFINE_TOKENS);
    Code::Limit
        .at(site, "this DEFINE expands to too much text")
        .note(format!("one use may make {each} tokens, and a whole unit {all}"))
}
