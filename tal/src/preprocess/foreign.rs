//! Words of pTAL and of embedded SQL. Those that release D40 of TAL accepts become plain TAL; each
//! of the others draws one error and is taken out.

use super::Preprocessor;
use super::context::Role;
use crate::lex::{Constant, Contextual, Token};
use crate::names::Symbol;
use crate::problem::Code;
use crate::span::Span;

/// How the names of pTAL's own built-in routines begin.
#[rustfmt::skip]
const PTAL_ROUTINES: [&str; 19] = [
    "$ASCIITOFIXED", "$ATOMIC_", "$CHECKSUM", "$COUNTDUPS", "$EXCHANGE", "$EXECUTEIO", "$FILL",
    "$FIXEDTOASCII", "$FREEZE", "$HALT", "$INT_OV", "$INTERROGATE", "$LOCKPAGE", "$MOVEANDCXSUM",
    "$MOVENONDUP", "$PROCADDR", "$READTIME", "$UDIVREM", "$UNLOCKPAGE",
];

impl<'a> Preprocessor<'a, '_> {
    /// Tells whether the word has been replaced. If not, it is an ordinary name here.
    pub(super) fn foreign_word(&mut self, meaning: Contextual, span: Span) -> bool {
        let role = self.context.role();
        let next = self.peek();
        let is_before_name = matches!(next, Some(Token::Name(_)));
        let starts_declaration = role == Role::Use
            && (is_before_name || matches!(next, Some(Token::Dot | Token::Proc | Token::Subproc)));
        match meaning {
            Contextual::AddressType(bits) if starts_declaration => {
                let width = Token::Constant(self.arena.alloc(Constant::Int(bits)));
                self.insert(&[Token::Int, Token::LeftParen, width, Token::RightParen], span);
            }
            Contextual::ProcedurePointer if is_before_name || self.context.follows(Token::End) => {
                self.insert(&[Token::ProcPtr], span);
            }
            Contextual::Volatile
                if is_before_name || next.is_some_and(|it| it.is_type() || it == Token::Struct) => {
            }
            Contextual::Alignment if role == Role::Use && next == Some(Token::LeftParen) => {
                self.skip_parentheses();
            }
            Contextual::TrapBlock if self.context.follows(Token::Begin) => {
                let problem = Code::PtalOnly.at(span, "only pTAL controls traps for a block");
                self.problems.report(problem.help("give a procedure NOOVERFLOW_TRAPS instead"));
            }
            Contextual::Exec if self.next_is_word("SQL") => self.embedded_sql(span),
            _ => return false,
        }
        true
    }

    /// Tells whether `$name` is a routine of pTAL's, whose call has been replaced.
    pub(super) fn foreign_routine(&mut self, name: Symbol, span: Span) -> bool {
        let name = self.names.upper(name);
        if !PTAL_ROUTINES.iter().any(|start| name.starts_with(start)) {
            return false;
        }
        let problem = Code::PtalOnly.at(span, format!("only pTAL has {name}"));
        self.problems.report(problem.note("taltc compiles TAL for TNS machines, up to D40"));
        if self.peek() == Some(Token::LeftParen) {
            self.skip_parentheses();
        }
        self.insert(&[Token::Constant(&Constant::Invalid)], span);
        true
    }

    fn next_is_word(&mut self, word: &str) -> bool {
        matches!(self.peek(), Some(Token::Name(name)) if self.names.upper(name) == word)
    }

    fn skip_parentheses(&mut self) {
        let mut depth = 0;
        while !matches!(self.peek(), None | Some(Token::Semicolon)) {
            match self.unexpanded() {
                Some((Token::LeftParen, _)) => depth += 1,
                Some((Token::RightParen, _)) if depth == 1 => return,
                Some((Token::RightParen, _)) => depth -= 1,
                _ => {}
            }
        }
    }

    /// Leaves only the semicolon of the statement. The first one in a unit speaks for all.
    fn embedded_sql(&mut self, exec: Span) {
        let span = self.unexpanded().map_or(exec, |(_, sql)| exec.to(sql));
        if !std::mem::replace(&mut self.has_sql, true) {
            let problem = Code::EmbeddedSql.at(span, "taltc does not compile embedded SQL");
            self.problems.report(problem.note("any later EXEC SQL is passed over"));
        }
        // These two declare names, which would all be reported missing.
        self.stopped |= self.next_is_word("INVOKE") || self.next_is_word("INCLUDE");
        while self.pending.pop_if(|(token, _)| *token != Token::Semicolon).is_some() {}
        if self.pending.is_empty() {
            self.reader.skip_to_semicolon();
        }
    }
}
