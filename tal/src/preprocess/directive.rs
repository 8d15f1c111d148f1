//! Directive lines.

use std::sync::Arc;

use super::Preprocessor;
use super::cursor::Cursor;
use super::reader::{MAX_COLUMNS, MIN_COLUMNS, Reader, Section};
use crate::lex::{Assertion, Constant, Rounding, Token};
use crate::limits;
use crate::problem::{Code, Problem};
use crate::span::Span;

/// Directives that change nothing here, and their `NO`, `PUSH` and `POP` forms.
const WITHOUT_EFFECT: &str = "ABORT ABSLIST BEGINCOMPILATION BLOCKGLOBALS CALL_SHARED \
    CHECKSHIFTCOUNT CODE COMPACT CPU CROSSREF DEFEXPAND ENV ERRORFILE EXPORT_GLOBALS \
    EXTENDTALHEAP FIELDALIGN FIXUP FMAP GMAP GP_OK HEAP HIGHPIN HIGHREQUESTERS ICODE INHIBITXX \
    INNERLIST INSPECT INT32INDEX INVALID_FOR_PTAL LARGESTACK LINES LIST LMAP MAP OPTIMIZEFILE \
    OVERFLOW_TRAPS PAGE PEP PRINTSYM REFALIGNED RELOCATE RUNNAMED SAVEABEND SAVEGLOBALS SQL \
    SQLMEM SRL SUBTYPE SUPPRESS SYMBOLPAGES SYMBOLS";

const MOST_PAGES: u8 = 64;
const MOST_STACK_PAGES: u16 = 32;

/// A directive line being read.
pub struct Line<'t> {
    pub cursor: Cursor<'t>,
    pub text: &'t str,
}

/// Whether more directives may follow on the line.
pub enum Then {
    Continue,
    Stop,
}

impl<'a> Preprocessor<'a, '_> {
    /// Carries out the line whose `?` has just been read.
    pub(super) fn directive_line(&mut self) {
        let file = Arc::clone(&self.reader.file);
        let cursor = Cursor::new(&file.text, self.reader.take_line());
        let mut line = Line { cursor, text: &file.text };
        self.directives(&mut line);
        self.problems.mute_from(self.reader.place(), self.settings.muted);
    }

    fn directives(&mut self, line: &mut Line) {
        while !line.cursor.is_at_end() {
            match self.directive(line) {
                Ok(Then::Continue) if line.cursor.eat(',') => {}
                Ok(Then::Continue) => return self.end_of_line(line),
                Ok(Then::Stop) => return,
                Err(problem) => return self.problems.report(problem),
            }
        }
    }

    pub(super) fn end_of_line(&mut self, line: &mut Line) {
        if !line.cursor.is_at_end() {
            line.cursor.take_rest();
            let message = "the rest of this directive line is ignored";
            self.problems.report(Code::IgnoredDirective.at(self.taken(line), message));
        }
    }

    pub(super) fn taken(&self, line: &Line) -> Span {
        self.reader.span(line.cursor.last_taken())
    }

    fn directive(&mut self, line: &mut Line) -> Result<Then, Problem> {
        let name = line.cursor.word().to_ascii_uppercase();
        let span = self.taken(line);
        match name.as_str() {
            "" => {}
            "SOURCE" => return self.source(line).map(|()| Then::Stop),
            "SECTION" => return Ok(self.section(line)),
            "IF" => return self.condition(line, true),
            "IFNOT" => return self.condition(line, false),
            "ENDIF" => _ = line.cursor.word(),
            "SETTOG" => self.toggles(line, |on| *on = true)?,
            "RESETTOG" => self.toggles(line, |on| *on = false)?,
            "DEFINETOG" => self.toggles(line, |_| {})?,
            "TARGET" => self.target(line)?,
            "COLUMNS" => self.columns(line)?,
            "DATAPAGES" => {
                self.settings.linkage.data_pages = Some(self.number(line, MOST_PAGES.into())? as u8)
            }
            "ENV" if line.cursor.keyword("COMMON") => {
                self.settings.linkage.data_pages = Some(MOST_PAGES)
            }
            "STACK" => {
                self.settings.linkage.stack_pages = Some(self.number(line, MOST_STACK_PAGES)? as u8)
            }
            "EXTENDSTACK" => {
                self.settings.linkage.extra_pages = self.number(line, MOST_STACK_PAGES)? as u8
            }
            "SEARCH" | "LIBRARY" => self.search(line)?,
            "OPTIMIZE" => self.settings.is_unoptimised = self.number(line, 2)? == 0,
            "ROUND" => self.settings.rounding = Rounding::Round,
            "NOROUND" => self.settings.rounding = Rounding::Truncate,
            "CHECK" | "NOCHECK" => self.settings.check = name == "CHECK",
            "PUSHCHECK" => self.settings.saved_checks.push(self.settings.check),
            "POPCHECK" => self.settings.check = self.settings.saved_checks.pop().unwrap_or(false),
            "ASSERTION" => self.assertion(line)?,
            "RP" | "DECS" => self.pseudo_instruction(line, &name, span)?,
            "DUMPCONS" if self.context.is_between_statements() => self.inline(&name, None, span),
            "DUMPCONS" => {}
            "WARN" | "NOWARN" => self.settings.muted.set(line.cursor.number(), name == "NOWARN"),
            "ERRORS" => self.problems.most_errors = line.cursor.number().map(usize::from),
            "SYNTAX" => self.settings.wants_no_code = true,
            "DO_PTAL" => self.settings.dialect.acts_as_ptal = !line.cursor.keyword("SYNTAX"),
            "OLDFLTSTDFUNC" => self.settings.dialect.floats_ignore_point = true,
            // There are no precompiled globals, so the source that they would replace is read.
            "USEGLOBALS" => {
                self.settings.dialect.expects_saved_globals = true;
                self.skip_arguments(line)?;
            }
            _ if is_without_effect(&name) => self.skip_arguments(line)?,
            _ => {
                let message = format!("there is no directive ?{name}");
                self.problems.report(Code::IgnoredDirective.at(span, message));
                self.skip_arguments(line)?;
            }
        }
        Ok(Then::Continue)
    }

    fn columns(&mut self, line: &mut Line) -> Result<(), Problem> {
        let wanted = self.number(line, u16::MAX)?;
        let columns = wanted.clamp(MIN_COLUMNS, MAX_COLUMNS);
        if columns != wanted {
            let message = format!("?COLUMNS must be from {MIN_COLUMNS} to {MAX_COLUMNS}");
            let problem = Code::IgnoredDirective.at(self.taken(line), message);
            self.problems.report(problem.label(format!("taken as {columns}")));
        }
        line.cursor.cut_at(self.reader.set_columns(columns.into()));
        Ok(())
    }

    fn number(&self, line: &mut Line, most: u16) -> Result<u16, Problem> {
        line.cursor.number().filter(|&number| number <= most).ok_or_else(|| {
            Code::BadDirective.at(self.taken(line), format!("expected a number from 0 to {most}"))
        })
    }

    /// The items up to the `)` that matches a `(` just taken, which may be on a later line.
    pub(super) fn list<'t>(
        &mut self,
        line: &mut Line<'t>,
    ) -> Result<Vec<(&'t str, Span)>, Problem> {
        let opening = self.taken(line);
        let mut items = Vec::new();
        let mut depth = 1;
        while depth > 0 {
            if line.cursor.is_at_end() {
                let unclosed = || Code::BadDirective.at(opening, "this list has no closing `)`");
                let next = self.reader.take_continuation().ok_or_else(unclosed)?;
                line.cursor = Cursor::new(line.text, next);
            } else if line.cursor.eat('(') {
                depth += 1;
            } else if line.cursor.eat(')') {
                depth -= 1;
            } else if !line.cursor.eat(',') && !line.cursor.eat(';') {
                items.push((line.cursor.argument(), self.taken(line)));
            }
        }
        Ok(items)
    }

    fn skip_arguments(&mut self, line: &mut Line) -> Result<(), Problem> {
        while !matches!(line.cursor.peek(), None | Some(',' | ';' | ')')) {
            if line.cursor.eat('(') {
                self.list(line)?;
            } else {
                line.cursor.argument();
            }
        }
        Ok(())
    }

    fn source(&mut self, line: &mut Line) -> Result<(), Problem> {
        let wanted = line.cursor.argument();
        let span = self.taken(line);
        if wanted.is_empty() {
            return Err(Code::BadDirective.at(span, "?SOURCE needs the name of a file"));
        }
        let sections = if line.cursor.eat('(') { Some(self.list(line)?) } else { None };
        self.end_of_line(line);
        // Whatever the file declares would be reported missing, so failure ends the compilation.
        let mut reader = self.open(wanted, span).inspect_err(|_| self.stopped = true)?;
        if let Some(sections) = sections {
            let sections = sections.iter().map(|&(name, span)| Section { name: name.into(), span });
            reader.sections = Some(sections.collect());
            reader.seek_section();
        }
        self.includers.push(std::mem::replace(&mut self.reader, reader));
        Ok(())
    }

    fn open(&mut self, wanted: &str, span: Span) -> Result<Reader, Problem> {
        if self.includers.len() == limits::SOURCE_DEPTH {
            let message = format!("?SOURCE files nest more than {} deep", limits::SOURCE_DEPTH);
            let problem = Code::Limit.at(span, message);
            let own = &self.reader.file.name;
            let is_circular = self.includers.iter().any(|outer| outer.file.name == *own);
            return Err(if is_circular {
                problem.note(format!("{own} includes itself"))
            } else {
                problem
            });
        }
        let source = self.loader.load(wanted, &self.reader.file.name).map_err(|reason| {
            Code::MissingSource.at(span, format!("cannot read `{wanted}`")).label(reason)
        })?;
        self.sources_read += 1;
        self.bytes_read += source.bytes.len();
        let fits =
            self.sources_read <= limits::SOURCE_COUNT && self.bytes_read <= limits::SOURCE_BYTES;
        let (file, start) =
            self.map.add_file(source, Some(span)).filter(|_| fits).ok_or_else(|| {
                let (count, megabytes) = (limits::SOURCE_COUNT, limits::SOURCE_BYTES >> 20);
                let message =
                    format!("a unit may include at most {count} files and {megabytes} MB");
                Code::Limit.at(span, message)
            })?;
        Ok(Reader::new(Arc::clone(self.map.files.file(file)), start, self.reader.columns()))
    }

    /// With no files, it forgets those named so far.
    fn search(&mut self, line: &mut Line) -> Result<(), Problem> {
        let mut files = match line.cursor.eat('(') {
            true => self.list(line)?,
            false => vec![(line.cursor.argument(), self.taken(line))],
        };
        files.retain(|(name, _)| !name.is_empty());
        let searches = &mut self.settings.linkage.searches;
        if files.is_empty() {
            searches.clear();
        }
        searches.extend(files.iter().map(|&(name, span)| (name.into(), self.map.position(span))));
        Ok(())
    }

    fn section(&mut self, line: &mut Line) -> Then {
        if !self.reader.enter_section(line.cursor.word()) {
            self.reader.seek_section();
        }
        Then::Stop
    }

    fn assertion(&mut self, line: &mut Line) -> Result<(), Problem> {
        let level = self.number(line, i16::MAX as u16)?;
        line.cursor.eat(',');
        let procedure = line.cursor.word();
        if procedure.is_empty() {
            let message = "?ASSERTION needs a level and the name of a procedure";
            return Err(Code::BadDirective.at(self.taken(line), message));
        }
        let assertion = Assertion { level, procedure: self.names.intern(procedure) };
        self.settings.assertion = Some(self.arena.alloc(assertion));
        Ok(())
    }

    /// `?RP n` and `?DECS n` reach the parser as the statements `CODE(RP n);` and `CODE(DECS n);`.
    fn pseudo_instruction(&mut self, line: &mut Line, name: &str, at: Span) -> Result<(), Problem> {
        let operand = self.arena.alloc(Constant::Int(self.number(line, i16::MAX as u16)?));
        if !self.context.is_between_statements() {
            let message = format!("?{name} has an effect only between statements");
            return Err(Code::IgnoredDirective.at(at, message));
        }
        self.inline(name, Some(Token::Constant(operand)), at.to(self.taken(line)));
        Ok(())
    }

    fn inline(&mut self, mnemonic: &str, operand: Option<Token<'a>>, span: Span) {
        let opening = [Token::Code, Token::LeftParen, Token::Name(self.names.intern(mnemonic))];
        let tokens =
            opening.into_iter().chain(operand).chain([Token::RightParen, Token::Semicolon]);
        self.pending.splice(..0, tokens.rev().map(|token| (token, span)));
    }
}

fn is_without_effect(name: &str) -> bool {
    let mut stems = ["", "NO", "PUSH", "POP"].iter().filter_map(|prefix| name.strip_prefix(prefix));
    stems.any(|stem| WITHOUT_EFFECT.split(' ').any(|known| known == stem))
}
