//! Directive lines.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use taltc_asm::module::Linkage;

use super::Preprocessor;
use super::cursor::Cursor;
use super::reader::{MIN_COLUMNS, Reader, Section};
use crate::lex::{Assertion, Constant, Rounding, Token};
use crate::limits;
use crate::problem::{Code, Problem};
use crate::span::Span;

/// What the directives so far have asked for.
#[derive(Default)]
pub struct Settings<'a> {
    /// The sizes and searches, for the binder.
    pub linkage: Linkage,
    /// The last `?OPTIMIZE` asked for level 0.
    pub is_unoptimised: bool,
    pub rounding: Rounding,
    pub check: bool,
    pub assertion: Option<&'a Assertion>,
    saved_checks: Vec<bool>,
    /// By upper-case name, or by number.
    toggles: FxHashMap<String, bool>,
}

/// Directives that change nothing here, and their `NO`, `PUSH` and `POP` forms.
const WITHOUT_EFFECT: &str = "ABORT ABSLIST BEGINCOMPILATION BLOCKGLOBALS CALL_SHARED \
    CHECKSHIFTCOUNT CODE COMPACT CPU CROSSREF DEFEXPAND DUMPCONS ENV ERRORFILE ERRORS \
    EXPORT_GLOBALS EXTENDTALHEAP FIELDALIGN FIXUP FMAP GMAP GP_OK HEAP HIGHPIN \
    HIGHREQUESTERS ICODE INHIBITXX INNERLIST INSPECT INT32INDEX INVALID_FOR_PTAL LARGESTACK \
    LIBRARY LINES LIST LMAP MAP OPTIMIZEFILE OVERFLOW_TRAPS PAGE PEP PRINTSYM \
    REFALIGNED RELOCATE RUNNAMED SAVEABEND SAVEGLOBALS SQLMEM SRL SUBTYPE SUPPRESS \
    SYMBOLPAGES SYMBOLS SYNTAX TARGET USEGLOBALS WARN";

const MOST_PAGES: u8 = 64;
const MOST_STACK_PAGES: u16 = 32;
const NUMBERED_TOGGLES: std::ops::RangeInclusive<u8> = 1..=15;

/// A directive line being read.
struct Line<'t> {
    cursor: Cursor<'t>,
    text: &'t str,
}

/// Whether more directives may follow on the line.
enum Then {
    Continue,
    Stop,
}

impl<'a> Preprocessor<'a, '_> {
    /// Carries out the line whose `?` has just been read.
    pub(super) fn directive_line(&mut self) {
        let file = Arc::clone(&self.reader.file);
        let cursor = Cursor::new(&file.text, self.reader.take_line());
        let mut line = Line { cursor, text: &file.text };
        while !line.cursor.is_at_end() {
            match self.directive(&mut line) {
                Ok(Then::Continue) if line.cursor.eat(',') => {}
                Ok(Then::Continue) => return self.end_of_line(&mut line),
                Ok(Then::Stop) => return,
                Err(problem) => return self.problems.report(problem),
            }
        }
    }

    fn end_of_line(&mut self, line: &mut Line) {
        if !line.cursor.is_at_end() {
            line.cursor.take_rest();
            let message = "the rest of this directive line is ignored";
            self.problems.report(Code::IgnoredDirective.at(self.taken(line), message));
        }
    }

    fn taken(&self, line: &Line) -> Span {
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
            "COLUMNS" => {
                let columns = self.number(line, u16::MAX)?.max(MIN_COLUMNS);
                self.reader.set_columns(Some(columns.into()));
            }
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
            "SEARCH" => self.search(line)?,
            "OPTIMIZE" => self.settings.is_unoptimised = self.number(line, 2)? == 0,
            "ROUND" => self.settings.rounding = Rounding::Round,
            "NOROUND" => self.settings.rounding = Rounding::Truncate,
            "CHECK" | "NOCHECK" => self.settings.check = name == "CHECK",
            "PUSHCHECK" => self.settings.saved_checks.push(self.settings.check),
            "POPCHECK" => self.settings.check = self.settings.saved_checks.pop().unwrap_or(false),
            "ASSERTION" => self.assertion(line)?,
            "RP" | "DECS" => self.pseudo_instruction(line, &name, span)?,
            "SQL" | "DO_PTAL" | "OLDFLTSTDFUNC" => {
                return Err(Code::NotYetCompiled.at(span, format!("?{name} is not yet compiled")));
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

    fn number(&self, line: &mut Line, most: u16) -> Result<u16, Problem> {
        line.cursor.number().filter(|&number| number <= most).ok_or_else(|| {
            Code::BadDirective.at(self.taken(line), format!("expected a number from 0 to {most}"))
        })
    }

    /// The items up to the `)` that matches a `(` just taken, which may be on a later line.
    fn list<'t>(&mut self, line: &mut Line<'t>) -> Result<Vec<(&'t str, Span)>, Problem> {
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
            let chain = self.includers.iter().chain([&self.reader]);
            let chain: Vec<_> = chain.map(|reader| reader.file.name.as_str()).collect();
            return Err(Code::Limit.at(span, message).note(chain.join(" includes ")));
        }
        let source = self.loader.load(wanted, &self.reader.file.name).map_err(|reason| {
            Code::MissingSource.at(span, format!("cannot read `{wanted}`")).label(reason)
        })?;
        self.sources_read += 1;
        self.bytes_read += source.bytes.len();
        let fits =
            self.sources_read <= limits::SOURCE_COUNT && self.bytes_read <= limits::SOURCE_BYTES;
        let (file, start) = self.map.add_file(source).filter(|_| fits).ok_or_else(|| {
            let (count, megabytes) = (limits::SOURCE_COUNT, limits::SOURCE_BYTES >> 20);
            let message = format!("a unit may include at most {count} files and {megabytes} MB");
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

    fn toggles(&mut self, line: &mut Line, change: fn(&mut bool)) -> Result<(), Problem> {
        let mut listed = Vec::new();
        if line.cursor.eat('(') {
            listed = self.list(line)?;
        } else if matches!(line.cursor.peek(), None | Some(',' | ';')) {
            for number in NUMBERED_TOGGLES {
                change(self.settings.toggles.entry(number.to_string()).or_default());
            }
        } else {
            listed.push((line.cursor.word(), self.taken(line)));
            while line.cursor.eat(',') {
                listed.push((line.cursor.word(), self.taken(line)));
            }
        }
        for (name, span) in listed {
            change(self.settings.toggles.entry(toggle_key(name, span)?).or_default());
        }
        Ok(())
    }

    fn condition(&mut self, line: &mut Line, wanted: bool) -> Result<Then, Problem> {
        let name = line.cursor.word();
        let span = self.taken(line);
        let key = toggle_key(name, span)?;
        let state = self.settings.toggles.get(&key).copied();
        if state.is_none() && key != "PTAL" && key.parse::<u8>().is_err() {
            let problem = Code::UnknownToggle.at(span, format!("there is no toggle `{name}`"));
            self.problems.report(problem.help(format!("create it with `?DEFINETOG {name}`")));
        }
        self.end_of_line(line);
        if state.unwrap_or(false) == wanted {
            return Ok(Then::Stop);
        }
        while let Some(next) = self.reader.take_next_directive() {
            let mut cursor = Cursor::new(line.text, next);
            if cursor.keyword("ENDIF")
                && toggle_key(cursor.word(), span).is_ok_and(|found| found == key)
            {
                return Ok(Then::Stop);
            }
        }
        let problem = Code::BadDirective.at(span, format!("this file has no `?ENDIF {name}`"));
        Err(problem.label("everything after this is skipped"))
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
        let (name, operand) = (Token::Name(self.names.intern(name)), Token::Constant(operand));
        let statement =
            [Token::Code, Token::LeftParen, name, operand, Token::RightParen, Token::Semicolon];
        let span = at.to(self.taken(line));
        self.pending.splice(..0, statement.into_iter().rev().map(|token| (token, span)));
        Ok(())
    }
}

fn is_without_effect(name: &str) -> bool {
    let mut stems = ["", "NO", "PUSH", "POP"].iter().filter_map(|prefix| name.strip_prefix(prefix));
    stems.any(|stem| WITHOUT_EFFECT.split(' ').any(|known| known == stem))
}

fn toggle_key(name: &str, span: Span) -> Result<String, Problem> {
    match name.parse() {
        Ok(number) if NUMBERED_TOGGLES.contains(&number) => Ok(number.to_string()),
        _ if name.starts_with(|c: char| !c.is_ascii_digit()) => Ok(name.to_ascii_uppercase()),
        _ => Err(Code::BadDirective.at(span, "a toggle is a name, or a number from 1 to 15")),
    }
}
