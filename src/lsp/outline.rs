//! A whole file at a glance: the tree of its declarations, and the kind of each of its pieces.

use std::collections::HashMap;

use serde_json::{Value, json};
use taltc_tal::Piece;
use taltc_tal::index::{DefinitionId, Meaning};

use super::hover::declaration;
use super::text::Lines;
use super::view::{Meant, View, source};

// The protocol's kinds of symbol.
const FIELD: u8 = 8;
const FUNCTION: u8 = 12;
const VARIABLE: u8 = 13;
const CONSTANT: u8 = 14;
const STRUCTURE: u8 = 23;

#[rustfmt::skip]
const TOKEN_TYPES: [&str; 12] = [
    "keyword", "function", "variable", "parameter", "property", "struct", "macro", "enumMember", "number",
    "string", "operator", "comment",
];
const DECLARATION: u32 = 1;
const BUILT_IN: u32 = 2;

pub fn legend() -> Value {
    json!({ "tokenTypes": TOKEN_TYPES, "tokenModifiers": ["declaration", "defaultLibrary"] })
}

pub fn symbols(view: &View) -> Option<Value> {
    let lines = Lines::since(source(&view.unit, view.file?).1, &view.text);
    let mut members: HashMap<Option<DefinitionId>, Vec<DefinitionId>> = HashMap::new();
    for (id, definition) in view.unit.index.definitions.iter().enumerate() {
        if Some(definition.site.file) == view.file
            && !matches!(definition.meaning, Meaning::Item(..))
        {
            members.entry(definition.owner).or_default().push(id);
        }
    }
    let outline = Outline { view, lines, members };
    Some(outline.symbols(outline.members.get(&None).map_or(&[], Vec::as_slice)).0.into())
}

struct Outline<'a> {
    view: &'a View,
    lines: Lines<'a>,
    /// What this file declares, by routine.
    members: HashMap<Option<DefinitionId>, Vec<DefinitionId>>,
}

impl Outline<'_> {
    /// Also gives the offset at which the last ends.
    fn symbols(&self, ids: &[DefinitionId]) -> (Vec<Value>, usize) {
        let mut all: Vec<_> = ids.iter().map(|&id| Meant { unit: &self.view.unit, id }).collect();
        all.sort_by_key(|meant| meant.definition().site);
        let (symbols, ends): (Vec<_>, Vec<_>) =
            all.into_iter().filter_map(|it| self.symbol(it)).unzip();
        (symbols, ends.into_iter().max().unwrap_or(0))
    }

    fn symbol(&self, meant: Meant) -> Option<(Value, usize)> {
        let (definition, index) = (meant.definition(), meant.index());
        let site = Some(definition.site).filter(|site| Some(site.file) == self.view.file)?;
        // The items of a structure that refers to another are under that one.
        let layout = definition
            .shape()
            .and_then(|shape| shape.element.layout())
            .map(|id| &index.layouts[id.0]);
        let items = layout.filter(|it| it.site == Some(site)).map(|layout| layout.items.as_slice());
        let kind = match &definition.meaning {
            Meaning::Routine(_) => FUNCTION,
            _ if items.is_some() => STRUCTURE,
            Meaning::Item(..) => FIELD,
            Meaning::Literal(..) | Meaning::Define => CONSTANT,
            Meaning::Variable(variable) if !variable.is_parameter => VARIABLE,
            _ => return None,
        };
        let members = self.members.get(&Some(meant.id)).map(Vec::as_slice);
        let (children, last) = self.symbols(items.or(members).unwrap_or_default());
        let body = definition.routine().and_then(|it| it.end).filter(|end| end.file == site.file);
        let end = site.end.max(last).max(body.map_or(0, |end| end.end));
        let symbol = json!({
            "name": definition.name,
            "detail": declaration(meant).lines().next(),
            "kind": kind,
            "range": self.lines.range(site.start..end),
            "selectionRange": self.lines.range(site.range()),
            "children": children,
        });
        Some((symbol, end))
    }
}

fn classify(meant: Meant) -> (&'static str, u32) {
    let kind = match &meant.definition().meaning {
        Meaning::Routine(_) | Meaning::Destination(_) => "function",
        Meaning::Variable(variable) if variable.is_parameter => "parameter",
        Meaning::Item(..) => "property",
        Meaning::Template(_) => "struct",
        Meaning::Define => "macro",
        Meaning::Literal(..) => "enumMember",
        _ => "variable",
    };
    (kind, if meant.source().0.starts_with('<') { BUILT_IN } else { 0 })
}

pub fn semantic_tokens(view: &View) -> Value {
    let (lines, mut data, mut last) = (Lines::new(&view.text), Vec::new(), (0, 0));
    // Looking a name up by its spelling is slow, and a guess anyway, so the first guess stands.
    let mut guesses = HashMap::new();
    for (piece, range) in taltc_tal::pieces(&view.text) {
        let number = view.pieces_before(range.start);
        let class = match piece {
            Piece::Name if let Some(meant) = view.mentioned(number) => {
                let ((kind, modifiers), site) = (classify(meant), meant.definition().site);
                let is_declaration = Some(site.file) == view.file && site.start == range.start;
                Some((kind, modifiers | if is_declaration { DECLARATION } else { 0 }))
            }
            Piece::Name if view.qualified_by(number).is_some() => Some(("property", 0)),
            Piece::Name => *guesses
                .entry(view.spelling(number))
                .or_insert_with(|| view.meaning(number).map(classify)),
            Piece::Keyword => Some(("keyword", 0)),
            Piece::Function => Some(("function", BUILT_IN)),
            Piece::Number => Some(("number", 0)),
            Piece::Text => Some(("string", 0)),
            Piece::Symbol if !"()[],;.".contains(view.spelling(number)) => Some(("operator", 0)),
            Piece::Directive => Some(("macro", 0)),
            Piece::Comment => Some(("comment", 0)),
            _ => None,
        };
        let Some((kind, modifiers)) = class else { continue };
        let (line, column) = lines.line_and_column(range.start);
        let kind = TOKEN_TYPES.iter().position(|&it| it == kind).unwrap_or(0);
        let gap = if line == last.0 { column - last.1 } else { column };
        data.extend([
            line - last.0,
            gap,
            view.text[range].encode_utf16().count(),
            kind,
            modifiers as usize,
        ]);
        last = (line, column);
    }
    json!({ "data": data })
}
