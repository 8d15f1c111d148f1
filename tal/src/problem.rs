//! Errors and warnings as the passes raise them, and their conversion to [`Diagnostic`]s.

use std::collections::BTreeMap;

use codespan_reporting::diagnostic::{Label, Severity};

pub use crate::code::Code;
use crate::code::Muted;
use crate::names::Names;
use crate::span::{SourceMap, Span};
use crate::{Diagnostic, limits};

impl Code {
    pub fn at(self, span: Span, message: impl Into<String>) -> Problem {
        let labels = vec![(span, self.usual_label().into())];
        let details = Details { code: self, message: message.into(), labels, notes: Vec::new() };
        Problem(Some(Box::new(details)))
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
    errors: Vec<Details>,
    warnings: Vec<Details>,
    /// The warnings that `?NOWARN` has turned off, from each place in a file to the next.
    muted: BTreeMap<u32, Muted>,
    /// What `?ERRORS` asks for.
    pub most_errors: Option<usize>,
}

impl Problems {
    pub fn report(&mut self, problem: Problem) {
        match problem.0 {
            Some(details) if details.code.is_warning() => self.warnings.push(*details),
            Some(details) if !self.is_full() => self.errors.push(*details),
            _ => {}
        }
    }

    pub fn mute_from(&mut self, place: u32, muted: Muted) {
        self.muted.insert(place, muted);
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.errors.len() >= limits::DIAGNOSTICS
    }

    pub fn into_diagnostics(mut self, map: &SourceMap, names: &Names) -> Vec<Diagnostic> {
        self.warnings.retain(|warning| {
            let before = self.muted.range(..=map.written_at(warning.span())).next_back();
            !before.is_some_and(|(_, muted)| muted.contains(warning.code))
        });
        let most_errors = self.most_errors.unwrap_or(usize::MAX).clamp(1, limits::DIAGNOSTICS);
        let mut shown = first(self.errors, most_errors, "error", map);
        shown.extend(first(self.warnings, limits::DIAGNOSTICS, "warning", map));
        shown.sort_by_cached_key(|details| map.reading_order(details.span()));
        let mut diagnostics: Vec<_> = shown.into_iter().map(|it| it.describe(map, names)).collect();
        diagnostics.dedup();
        diagnostics
    }
}

/// Those that come first in the source.
fn first(mut all: Vec<Details>, most: usize, noun: &str, map: &SourceMap) -> Vec<Details> {
    all.sort_by_cached_key(|details| map.reading_order(details.span()));
    all.truncate(most);
    if let Some(last) = all.get_mut(most - 1) {
        last.notes.push(format!("the limit is {}, so any more are not shown", counted(most, noun)));
    }
    all
}

impl Details {
    fn span(&self) -> Span {
        self.labels[0].0
    }

    fn describe(mut self, map: &SourceMap, names: &Names) -> Diagnostic {
        const EXPANSIONS_SHOWN: usize = 4;
        let mut expansions = map.expansions(self.span());
        let inclusions = map.inclusions(self.span());
        for (define, span) in expansions.by_ref().take(EXPANSIONS_SHOWN) {
            self.labels.push((span, format!("in the DEFINE `{}`", names.spelling(define))));
        }
        if let outer @ 1.. = expansions.count() {
            self.notes.push(format!("it comes through {}", counted(outer, "more DEFINE")));
        }
        for (file, span) in inclusions {
            self.labels.push((span, format!("this includes {}", map.files.file(file).name)));
        }
        let mut labels = Vec::new();
        for (span, text) in self.labels {
            let (file, range) = map.locate(span);
            let style = if labels.is_empty() { Label::primary } else { Label::secondary };
            let label = style(file, range).with_message(text);
            if !labels.contains(&label) {
                labels.push(label);
            }
        }
        let severity = if self.code.is_warning() { Severity::Warning } else { Severity::Error };
        let Details { code, message, notes, .. } = self;
        Diagnostic { severity, code: Some(code.to_string()), message, labels, notes }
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
