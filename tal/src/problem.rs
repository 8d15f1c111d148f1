//! Errors and warnings as the passes raise them, and their conversion to [`Diagnostic`]s.

use codespan_reporting::diagnostic::{Label, Severity};

use crate::names::Names;
use crate::span::{SourceMap, Span};
use crate::{Diagnostic, limits};

/// A kind of problem. The number is shown to users, so it never changes. Warnings start at 500.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    BadCharacter = 1,
    BadNumber = 2,
    BadString = 3,
    BadDirective = 10,
    MissingSource = 11,
    UnknownToggle = 12,
    BadDefine = 13,
    RecursiveDefine = 14,
    Limit = 19,
    Syntax = 20,
    SemicolonBeforeElse = 21,
    Misplaced = 22,
    NotYetCompiled = 29,
    Undeclared = 30,
    Redeclared = 31,
    WrongKindOfName = 32,
    NoSuchItem = 33,
    BadDeclaration = 40,
    BadBounds = 41,
    BadInitialiser = 42,
    BadEquivalence = 43,
    OutOfStorage = 44,
    BadHeading = 50,
    HeadingsDiffer = 51,
    MissingBody = 52,
    BadArguments = 53,
    NeedsPrivilege = 54,
    TypeMismatch = 60,
    NotConstant = 61,
    OutOfRange = 62,
    NotAssignable = 63,
    BadGroup = 64,
    BadCase = 70,
    BadReturn = 71,
    BadLabel = 72,
    BadInstruction = 73,
    NoRegister = 74,

    IgnoredDirective = 500,
    MissingSection = 501,
    LongName = 502,
    Truncated = 510,
    DoubtfulDeclaration = 511,
    AddressConverted = 512,
    Overflow = 513,
    DoubtfulOperand = 514,
    NoResult = 515,
}

impl Code {
    pub fn at(self, span: Span, message: impl Into<String>) -> Problem {
        let labels = vec![(span, String::new())];
        let details = Details { code: self, message: message.into(), labels, notes: Vec::new() };
        Problem(Some(Box::new(details)))
    }

    fn is_warning(self) -> bool {
        self as u16 >= 500
    }
}

#[must_use]
#[derive(Debug)]
pub struct Problem(Option<Box<Details>>);

#[derive(Debug)]
struct Details {
    code: Code,
    message: String,
    /// The first is the primary one.
    labels: Vec<(Span, String)>,
    notes: Vec<String>,
}

impl Problem {
    /// A consequence of an error that has been reported already.
    pub const REPORTED: Problem = Problem(None);

    /// Says something of the place that the problem is at.
    pub fn label(self, text: impl Into<String>) -> Problem {
        self.with(|details| details.labels[0].1 = text.into())
    }

    /// Points at a second place.
    pub fn also(self, span: Span, text: impl Into<String>) -> Problem {
        self.with(|details| details.labels.push((span, text.into())))
    }

    pub fn note(self, text: impl Into<String>) -> Problem {
        self.with(|details| details.notes.push(text.into()))
    }

    pub fn help(self, text: impl AsRef<str>) -> Problem {
        self.note(format!("help: {}", text.as_ref()))
    }

    /// Offers the candidate that `wanted` may be a misspelling of, if there is one.
    pub fn suggest<'t>(self, wanted: &str, candidates: impl Iterator<Item = &'t str>) -> Problem {
        match closest(wanted, candidates) {
            Some(similar) => self.help(format!("did you mean `{similar}`?")),
            None => self,
        }
    }

    fn with(mut self, change: impl FnOnce(&mut Details)) -> Problem {
        if let Some(details) = &mut self.0 {
            change(details);
        }
        self
    }
}

#[derive(Default)]
pub struct Problems {
    reported: Vec<Details>,
    errors: usize,
    warnings: usize,
}

impl Problems {
    pub fn report(&mut self, problem: Problem) {
        let Problem(Some(mut details)) = problem else { return };
        let count = if details.code.is_warning() { &mut self.warnings } else { &mut self.errors };
        *count += 1;
        if *count == limits::DIAGNOSTICS {
            details.notes.push(format!("only the first {count} are shown"));
        }
        if *count <= limits::DIAGNOSTICS {
            self.reported.push(*details);
        }
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    pub fn is_full(&self) -> bool {
        self.errors >= limits::DIAGNOSTICS
    }

    pub fn into_diagnostics(self, map: &SourceMap, names: &Names) -> Vec<Diagnostic> {
        let described = self.reported.into_iter().map(|details| details.describe(map, names));
        let mut diagnostics: Vec<_> = described.collect();
        diagnostics.sort_by_key(|each| (each.labels[0].file_id, each.labels[0].range.start));
        diagnostics.dedup();
        diagnostics
    }
}

impl Details {
    fn describe(self, map: &SourceMap, names: &Names) -> Diagnostic {
        const EXPANSIONS_SHOWN: usize = 3;
        let expansions = map.expansions(self.labels[0].0).take(EXPANSIONS_SHOWN);
        let expansions = expansions
            .map(|(define, span)| (span, format!("in the DEFINE `{}`", names.spelling(define))));
        let labels = self.labels.into_iter().chain(expansions).enumerate();
        let labels = labels.map(|(index, (span, text))| {
            let (file, range) = map.locate(span);
            let label = if index == 0 { Label::primary } else { Label::secondary };
            label(file, range).with_message(text)
        });
        let (severity, letter) =
            if self.code.is_warning() { (Severity::Warning, 'W') } else { (Severity::Error, 'E') };
        Diagnostic {
            severity,
            code: Some(format!("{letter}{:03}", self.code as u16)),
            message: self.message,
            labels: labels.collect(),
            notes: self.notes,
        }
    }
}

fn closest<'t>(wanted: &str, candidates: impl Iterator<Item = &'t str>) -> Option<&'t str> {
    let wanted = wanted.to_ascii_uppercase();
    let tolerance = wanted.len().min(limits::NAME_LENGTH) / 3;
    let near = candidates.filter(|name| name.len().abs_diff(wanted.len()) <= tolerance);
    let near = near.filter(|name| name.len() <= 2 * limits::NAME_LENGTH);
    let scored = near.map(|name| (strsim::osa_distance(&wanted, &name.to_ascii_uppercase()), name));
    scored.min().filter(|&(distance, _)| distance <= tolerance).map(|(_, name)| name)
}

/// `1 word`, `2 words`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
