//! One file as it is now, and what its names mean.
//!
//! The index says that exactly, wherever the compiler has got to. Elsewhere, as in a statement that is half
//! typed, a name is looked up by its spelling.

use std::ops::Range;
use std::rc::Rc;

use codespan_reporting::files::Files as _;
use serde_json::Value;
use taltc_tal::index::{Definition, DefinitionId, Index, Site};
use taltc_tal::{FileId, Piece};

use super::text::Lines;
use super::workspace::Indexed;

pub struct View {
    pub text: Rc<str>,
    /// Without the comments.
    pub pieces: Vec<(Piece, Range<usize>)>,
    pub unit: Rc<Indexed>,
    pub system_procedures: Rc<Indexed>,
    pub file: Option<FileId>,
    /// The index was made from this very text.
    is_current: bool,
}

/// A definition, in the unit or among the system procedures.
#[derive(Clone, Copy)]
pub struct Meant<'a> {
    pub unit: &'a Indexed,
    pub id: DefinitionId,
}

impl<'a> Meant<'a> {
    pub fn index(self) -> &'a Index {
        &self.unit.index
    }

    pub fn definition(self) -> &'a Definition {
        &self.unit.index.definitions[self.id]
    }

    pub fn sibling(self, id: DefinitionId) -> Meant<'a> {
        Meant { id, ..self }
    }

    /// The name and the text of its file.
    pub fn source(self) -> (&'a str, &'a str) {
        source(self.unit, self.definition().site.file)
    }
}

pub fn source(unit: &Indexed, file: FileId) -> (&str, &str) {
    (unit.files.name(file).unwrap_or_default(), unit.files.source(file).unwrap_or_default())
}

impl View {
    pub fn new(
        name: &str,
        text: Rc<str>,
        unit: Rc<Indexed>,
        system_procedures: Rc<Indexed>,
    ) -> View {
        let mut pieces = taltc_tal::pieces(&text);
        pieces.retain(|(piece, _)| *piece != Piece::Comment);
        let file = unit.file(name);
        let is_current = file.is_some_and(|file| source(&unit, file).1 == &*text);
        View { text, pieces, unit, system_procedures, file, is_current }
    }

    /// Of the position in a request's parameters.
    pub fn offset(&self, parameters: &Value) -> Option<usize> {
        Lines::new(&self.text).offset(&parameters["position"])
    }

    pub fn spelling(&self, piece: usize) -> &str {
        self.pieces.get(piece).map_or("", |(_, range)| &self.text[range.clone()])
    }

    /// How many pieces start before an offset.
    pub fn pieces_before(&self, offset: usize) -> usize {
        self.pieces.partition_point(|(_, range)| range.start < offset)
    }

    /// The piece of this kind that a cursor is in, or just after.
    pub fn piece_at(&self, offset: usize, kind: Piece) -> Option<usize> {
        let after = self.pieces_before(offset + 1);
        (after.saturating_sub(2)..after)
            .rfind(|&it| self.pieces[it].0 == kind && offset <= self.pieces[it].1.end)
    }

    /// The routine whose names can be seen from an offset. A procedure is taken to last until the next, since
    /// its END may be yet to come.
    pub fn routine_at(&self, offset: usize) -> Option<DefinitionId> {
        let begun = self.unit.index.definitions.iter().enumerate().filter(|(_, it)| {
            let is_open = |end: Site| it.owner.is_none() || offset <= end.end;
            Some(it.site.file) == self.file
                && it.site.start <= offset
                && it.routine().and_then(|it| it.end).is_some_and(is_open)
        });
        begun.max_by_key(|(_, it)| it.site.start).map(|(id, _)| id)
    }

    /// What the compiler took a name to mean.
    pub fn mentioned(&self, piece: usize) -> Option<Meant<'_>> {
        let (range, mentions) = (&self.pieces[piece].1, &self.unit.index.mentions);
        let site = Site {
            file: self.file.filter(|_| self.is_current)?,
            start: range.start,
            end: range.end,
        };
        let &(found, id) = mentions.get(mentions.partition_point(|&(it, _)| it < site))?;
        (found == site).then_some(Meant { unit: &self.unit, id })
    }

    pub fn meaning(&self, piece: usize) -> Option<Meant<'_>> {
        self.mentioned(piece).or_else(|| {
            // Such as `a`, `b` and `c` for the last name of `a.b[i].c`.
            let mut names: Vec<usize> =
                std::iter::successors(Some(piece), |&it| self.qualified_by(it)).collect();
            let first = names.pop()?;
            let whole = self
                .mentioned(first)
                .or_else(|| self.find(self.spelling(first), self.pieces[first].1.start))?;
            names.iter().try_rfold(whole, |outer, &item| {
                Some(
                    outer.sibling(
                        outer.index().item(outer.definition().shape()?, self.spelling(item))?,
                    ),
                )
            })
        })
    }

    pub fn find(&self, name: &str, offset: usize) -> Option<Meant<'_>> {
        let [own, system] = [&*self.unit, &self.system_procedures];
        let found = own.index.find(name, self.routine_at(offset)).map(|id| Meant { unit: own, id });
        found.or_else(|| Some(Meant { unit: system, id: system.index.find(name, None)? }))
    }

    /// The name that an offset is in or just after, even in a directive. It may be empty.
    pub fn word_at(&self, offset: usize) -> Range<usize> {
        let is_in_name = |it: char| it.is_ascii_alphanumeric() || "_^$".contains(it);
        let (before, after) = self.text.split_at(offset);
        before.trim_end_matches(is_in_name).len()
            ..self.text.len() - after.trim_start_matches(is_in_name).len()
    }

    /// Whether an offset is among the sections that a `?SOURCE` takes from EXTDECS, on however many lines.
    pub fn is_in_extdecs_list(&self, offset: usize) -> bool {
        let lines = self.text[..offset].rsplit('\n').take_while(|line| line.starts_with('?'));
        let mut lines = lines.map(|line| line.split('!').next().unwrap_or(line));
        lines.find(|line| line.contains(['(', ')'])).is_some_and(|line| {
            line.rfind('(') > line.rfind(')') && line.to_ascii_uppercase().contains("EXTDECS")
        })
    }

    /// The system procedure whose section is named there, and the bytes of that name.
    pub fn section_at(&self, offset: usize) -> Option<(Meant<'_>, Range<usize>)> {
        let word = self.is_in_extdecs_list(offset).then(|| self.word_at(offset))?;
        Some((self.find(&self.text[word.clone()], 0)?, word))
    }

    /// The name of the structure whose item would come at this piece.
    pub fn qualified_by(&self, piece: usize) -> Option<usize> {
        let (dot, mut depth) = (piece.checked_sub(1).filter(|&it| self.spelling(it) == ".")?, 0);
        let before = (0..dot).rev().take_while(|&it| self.spelling(it) != ";").find(|&it| {
            let was_outside = depth == 0;
            depth += i32::from(self.spelling(it) == "]") - i32::from(self.spelling(it) == "[");
            was_outside && depth <= 0
        });
        before.filter(|&it| self.pieces[it].0 == Piece::Name)
    }
}
