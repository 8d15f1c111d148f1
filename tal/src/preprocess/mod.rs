//! The preprocessor: the parser's source of tokens. It carries out directives and expands DEFINEs.
//!
//! Tokens go through three stages: [`Preprocessor::read`] from the files, then
//! [`Preprocessor::unexpanded`] from those or from an expansion, and last [`Iterator::next`].

mod context;
mod cursor;
mod define;
mod directive;
mod foreign;
mod nesting;
mod reader;
mod repair;
mod settings;
mod structures;
mod toggle;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use bumpalo::Bump;

use crate::files::{Loader, Source};
use crate::lex::{self, Constant, Contextual, Lexeme, Token};
use crate::limits;
use crate::names::{Names, Scoped, Symbol, SymbolMap};
use crate::operator::Operator;
use crate::problem::{Code, Problem, Problems};
use crate::span::{SourceMap, Span};
use context::{Context, Role};
use define::Define;
use nesting::Nesting;
use reader::Reader;
pub use reader::has_section;
pub use settings::{Dialect, Settings};
use structures::Structures;

pub type Spanned<'a> = (Token<'a>, Span);

pub struct Preprocessor<'a, 'l> {
    pub map: SourceMap,
    pub names: Names<'a>,
    pub problems: Problems,
    pub settings: Settings<'a>,
    /// Names that some declaration seems to introduce, even one that does not parse.
    pub declared: SymbolMap<bool>,
    /// An error has ended the input early.
    pub stopped: bool,
    /// Tokens that the source lacks have been supplied.
    pub is_repaired: bool,
    /// Where an error has left the tokens incomplete, so a syntax error on that line is no news.
    pub flaws: Vec<Span>,
    /// For an index: the name in each use of a DEFINE, and in its declaration.
    pub define_uses: Option<Vec<(Span, Span)>>,

    arena: &'a Bump,
    pub loader: &'l dyn Loader,
    reader: Reader,
    includers: Vec<Reader>,
    sources_read: usize,
    bytes_read: usize,
    has_ended: bool,
    has_sql: bool,

    defines: Scoped<&'a Define<'a>>,
    structures: Structures,
    /// The rest of the expansions under way, the next token last.
    pending: Vec<Spanned<'a>>,
    tokens_expanded: usize,
    tokens_expanded_before_use: usize,
    /// Tokens that go to the parser as they are.
    ready: VecDeque<Spanned<'a>>,
    context: Context<'a>,
    nesting: Nesting,
}

impl<'a, 'l> Preprocessor<'a, 'l> {
    pub fn new(arena: &'a Bump, main: Source, loader: &'l dyn Loader) -> Self {
        let mut map = SourceMap::default();
        let bytes_read = main.bytes.len();
        let fits = map.add_file(main, None).is_some() && bytes_read <= limits::SOURCE_BYTES;
        let mut problems = Problems::default();
        if !fits {
            let message = format!("this file is larger than {} MB", limits::SOURCE_BYTES >> 20);
            problems.report(Code::Limit.at(Span::default(), message));
        }
        Preprocessor {
            reader: Reader::new(Arc::clone(map.files.file(0)), 0, None),
            map,
            names: Names::new(arena),
            problems,
            settings: Settings::default(),
            declared: SymbolMap::default(),
            stopped: !fits,
            is_repaired: false,
            flaws: Vec::new(),
            define_uses: None,
            has_ended: false,
            has_sql: false,
            arena,
            loader,
            includers: Vec::new(),
            sources_read: 0,
            bytes_read,
            defines: Scoped::default(),
            structures: Structures::default(),
            pending: Vec::new(),
            tokens_expanded: 0,
            tokens_expanded_before_use: 0,
            ready: VecDeque::new(),
            context: Context::default(),
            nesting: Nesting::default(),
        }
    }

    fn stop(&mut self, problem: Problem) {
        self.problems.report(problem);
        self.stopped = true;
    }

    fn unexpanded(&mut self) -> Option<Spanned<'a>> {
        while !self.stopped {
            if let token @ Some(_) = self.pending.pop().or_else(|| self.read()) {
                return token;
            }
            self.stopped |= self.problems.is_full();
            if self.reader.is_finished() && self.pending.is_empty() {
                self.close_file()?;
            }
        }
        None
    }

    /// Gives `None` after a directive or a bad character, as well as at the end of the file.
    fn read(&mut self) -> Option<Spanned<'a>> {
        self.tokens_expanded_before_use = self.tokens_expanded;
        let (lexeme, range) = self.reader.next()?;
        let span = self.reader.span(range.clone());
        let text = &self.reader.file.text[range.clone()];
        let token = match lexeme {
            Ok(Lexeme::Symbol(token)) => token,
            Ok(Lexeme::Word) => Token::word(self.names.intern(text)),
            Ok(Lexeme::Function) => Token::Function(self.names.intern(text)),
            Ok(Lexeme::Number) if self.reader.is_sequence_number(&range) => {
                let column = self.map.line_before(span).chars().count();
                let problem =
                    Code::SequenceNumbers.at(span, "the lines of this file end in numbers");
                self.stop(
                    problem
                        .help(format!("to ignore them, start the file with `?COLUMNS {column}`")),
                );
                return None;
            }
            Ok(Lexeme::Number) => {
                let number = lex::number::parse(text).map_err(|reason| {
                    Code::BadNumber.at(span, "this number is not valid").label(reason)
                });
                self.constant(number)
            }
            Ok(Lexeme::Text) => self.constant(self.text(text, span)),
            Ok(Lexeme::Directive) if self.reader.is_first_column(range.start) => {
                self.directive_line();
                return None;
            }
            Ok(Lexeme::Directive) | Err(()) => {
                self.bad_character(range);
                return None;
            }
        };
        Some((token, span))
    }

    fn constant(&mut self, constant: Result<Constant<'a>, Problem>) -> Token<'a> {
        let constant = constant.unwrap_or_else(|problem| {
            self.problems.report(problem);
            Constant::Invalid
        });
        Token::Constant(self.arena.alloc(constant))
    }

    fn text(&self, quoted: &str, span: Span) -> Result<Constant<'a>, Problem> {
        let unclosed = || Code::BadString.at(span, "this string has no closing quote on its line");
        let text = lex::unquoted(quoted).ok_or_else(unclosed)?.replace("\"\"", "\"");
        let bytes = self.reader.file.encode(&text);
        if bytes.len() > limits::STRING_LENGTH {
            let message = format!("a string holds at most {} characters", limits::STRING_LENGTH);
            return Err(Code::BadString.at(span, message).help("join several in a constant list"));
        }
        Ok(Constant::Text(self.arena.alloc_slice_copy(&bytes)))
    }

    fn bad_character(&mut self, range: Range<usize>) {
        let character = self.reader.file.text[range.start..].chars().next().unwrap_or_default();
        let span = self.reader.span(range);
        let line = self.map.position(span);
        if self.flaws.last().is_some_and(|&last| self.map.position(last) == line)
            && character != '\0'
        {
            return;
        }
        self.flaws.push(span);
        let shown = if character.is_ascii_graphic() {
            character.to_string()
        } else {
            character.escape_debug().to_string()
        };
        let problem = Code::BadCharacter.at(span, format!("TAL has no use for `{shown}` here"));
        match character {
            '\0' => self.stop(Code::BadCharacter.at(span, "this is not a text file")),
            '\x1B' => {
                self.stop(problem.help("the file has a terminal's colour codes; remove them"))
            }
            '“' | '”' => self.problems.report(problem.help("a string has plain quotes: `\"`")),
            '?' => {
                self.problems.report(problem.help("a directive starts in the first column"));
                self.directive_line();
            }
            '\'' => {
                let help = "single quotes mark an unsigned operator; a string has double ones";
                self.problems.report(problem.help(help));
            }
            _ => self.problems.report(problem),
        }
    }

    /// Goes back to the file that included this one, if there is one.
    fn close_file(&mut self) -> Option<()> {
        let closed = std::mem::replace(&mut self.reader, self.includers.pop()?);
        self.problems.mute_from(self.reader.place(), self.settings.muted);
        for section in closed.sections.into_iter().flatten() {
            let message = format!("{} has no section `{}`", closed.file.name, section.name);
            self.problems.report(Code::MissingSection.at(section.span, message));
        }
        Some(())
    }

    fn peek(&mut self) -> Option<Token<'a>> {
        let next = self.unexpanded()?;
        self.pending.push(next);
        Some(next.0)
    }

    /// Makes these the next tokens to be read.
    fn insert(&mut self, tokens: &[Token<'a>], span: Span) {
        self.pending.extend(tokens.iter().rev().map(|&token| (token, span)));
    }

    fn expanded(&mut self) -> Option<Spanned<'a>> {
        loop {
            let (token, span) = self.unexpanded()?;
            let is_replaced = match token {
                Token::Name(name) => self.replace_name(name, span),
                Token::Function(name) => match self.defines.get(name) {
                    Some(define) => {
                        self.expand(define, span);
                        true
                    }
                    None => self.foreign_routine(name, span),
                },
                _ => false,
            };
            if !is_replaced {
                return Some((self.with_settings(token), span));
            }
        }
    }

    /// Tells whether the name stands for other tokens, which are read next.
    fn replace_name(&mut self, name: Symbol, span: Span) -> bool {
        if let Some(meaning) = Contextual::of(name)
            && !self.declared[name]
            && self.defines.get(name).is_none()
            && self.foreign_word(meaning, span)
        {
            return true;
        }
        match (self.context.role(), self.defines.get(name)) {
            (Role::Declaration(depth), _) => {
                self.defines.declare(name, None, depth);
                *self.declared.entry(name) = true;
            }
            (Role::Item, _) | (_, None) => {}
            (Role::Qualifier, Some(define)) if self.structures.has_item(name) => {
                let message =
                    format!("`{}` is both an item and a DEFINE", self.names.spelling(name));
                let problem = Code::ItemHidesDefine.at(span, message);
                self.problems.report(problem.also(define.span, "this DEFINE is not expanded"));
            }
            (_, Some(define)) => {
                self.expand(define, span);
                return true;
            }
        }
        false
    }

    /// Directives act where they stand, so the tokens that they affect carry them to the checker.
    fn with_settings(&self, token: Token<'a>) -> Token<'a> {
        match token {
            Token::Becomes(_) => Token::Becomes(self.settings.rounding),
            Token::Shift(Operator::ShiftLeft) if self.settings.dialect.acts_as_ptal => {
                Token::Shift(Operator::LogicalLeft)
            }
            Token::Case(_) => Token::Case(self.settings.check),
            Token::Assert(_) => Token::Assert(self.settings.assertion),
            _ => token,
        }
    }
}

impl<'a> Iterator for Preprocessor<'a, '_> {
    type Item = Spanned<'a>;

    fn next(&mut self) -> Option<Spanned<'a>> {
        let (token, span) = self.ready.pop_front().or_else(|| {
            let next = self.expanded();
            self.repaired(next)
        })?;
        if self.context.follows_invalid() {
            self.flaws.push(span);
        }
        self.structures.observe(token, &self.context);
        let token = self.context.observe(token, span, &self.names);
        match token {
            Token::Define => self.define_declaration(span),
            Token::Semicolon => self.defines.leave_scopes_below(self.context.depth()),
            _ => {}
        }
        if !self.nesting.admits(token) {
            self.stop(too_deep(span));
        }
        Some((token, span))
    }
}

pub fn too_deep(span: Span) -> Problem {
    Code::Limit.at(span, format!("this is nested more than {} deep", limits::NESTING))
}
