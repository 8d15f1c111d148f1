//! Help with what is being typed: the names that could come next, and the parameters of a call.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use taltc_tal::Piece;
use taltc_tal::index::Meaning;

use super::functions;
use super::hover::{declaration, define_text, description};
use super::text::Lines;
use super::view::{Meant, View};

// The protocol's kinds of completion.
const FUNCTION: u8 = 3;
const FIELD: u8 = 5;
const VARIABLE: u8 = 6;
const KEYWORD: u8 = 14;
const CONSTANT: u8 = 21;
const STRUCTURE: u8 = 22;

fn item(meant: Meant) -> Value {
    let kind = match meant.definition().meaning {
        Meaning::Routine(_) => FUNCTION,
        Meaning::Item(..) => FIELD,
        Meaning::Literal(..) | Meaning::Define => CONSTANT,
        Meaning::Template(_) => STRUCTURE,
        _ => VARIABLE,
    };
    let detail = declaration(meant);
    let mut item =
        json!({ "label": meant.definition().name, "kind": kind, "detail": detail.lines().next() });
    if kind == FUNCTION {
        item["documentation"] = json!({ "kind": "markdown", "value": description(meant) });
    }
    item
}

pub fn completion(view: &View, offset: usize) -> Option<Value> {
    let start = view.word_at(offset).start;
    let (typed, piece) = (view.text[start..offset].to_ascii_uppercase(), view.pieces_before(start));
    let line = &view.text[view.text[..start].rfind('\n').map_or(0, |end| end + 1)..start];
    let (own, system) = (&*view.unit, &*view.system_procedures);
    let system_procedures = system.index.declared_in(None).map(|id| Meant { unit: system, id });

    let (mut names, mut words): (Vec<Meant>, Vec<(&str, u8)>) = (Vec::new(), Vec::new());
    match taltc_tal::pieces(&format!("{line}a")).last()?.0 {
        Piece::Comment | Piece::Text => return None,
        Piece::Directive => names.extend(
            view.is_in_extdecs_list(offset).then_some(system_procedures).into_iter().flatten(),
        ),
        _ if let Some(structure) = view.qualified_by(piece) => {
            let outer = view.meaning(structure)?;
            let items = outer.index().items(outer.definition().shape()?);
            names.extend(items.iter().map(|&id| outer.sibling(id)));
        }
        _ => {
            let visible = own.index.visible_in(view.routine_at(offset));
            names.extend(visible.map(|id| Meant { unit: own, id }).chain(system_procedures));
            words.extend(taltc_tal::keywords().map(|word| (word, KEYWORD)));
            words.extend(taltc_tal::standard_functions().iter().map(|&(name, _)| (name, FUNCTION)));
        }
    }

    // Editors do not all take `^` and `$` to be part of a word, so each item says what it replaces.
    let (range, mut offered) = (Lines::new(&view.text).range(start..offset), BTreeSet::new());
    let mut is_wanted = |name: &str| {
        let name = name.to_ascii_uppercase();
        name.starts_with(&typed) && offered.insert(name)
    };
    let mut items: Vec<Value> =
        names.into_iter().filter(|it| is_wanted(&it.definition().name)).map(item).collect();
    items.extend(
        words
            .iter()
            .filter(|it| is_wanted(it.0))
            .map(|(word, kind)| json!({ "label": word, "kind": kind })),
    );
    for item in &mut items {
        item["textEdit"] = json!({ "range": range, "newText": item["label"] });
    }
    // `json!` would copy them, and there may be thousands.
    let mut list = json!({ "isIncomplete": !typed.is_empty() });
    list["items"] = items.into();
    Some(list)
}

pub fn signature_help(view: &View, offset: usize) -> Option<Value> {
    let (mut depth, mut argument) = (0, 0);
    for piece in (1..view.pieces_before(offset)).rev().take_while(|&it| view.spelling(it) != ";") {
        match (view.spelling(piece), depth) {
            (")" | "]" | ">", _) if view.spelling(piece) != ">" || is_field_end(view, piece) => {
                depth += 1
            }
            ("(", 0) if let Some(signature) = signature(view, piece - 1) => {
                return Some(
                    json!({ "signatures": [signature], "activeSignature": 0, "activeParameter": argument }),
                );
            }
            ("(" | "[" | ".<", 0) => argument = 0,
            ("(" | "[" | ".<", _) => depth -= 1,
            // The two halves of `text:length` are a parameter each.
            ("," | ":", 0) => argument += 1,
            _ => {}
        }
    }
    None
}

/// Whether a `>` closes a `.<`, and is no comparison.
fn is_field_end(view: &View, piece: usize) -> bool {
    let mut marks = (0..piece).rev().map(|it| view.spelling(it));
    marks.find(|it| matches!(*it, ".<" | ">" | "," | ";")) == Some(".<")
}

fn signature(view: &View, callee: usize) -> Option<Value> {
    let name = view.spelling(callee);
    let (parameters, about) = match functions::find(name) {
        Some((call, about)) => (functions::parameters(call), about.to_owned()),
        None => {
            let meant = view.meaning(callee).filter(|_| view.pieces[callee].0 == Piece::Name)?;
            let parameters = match &meant.definition().meaning {
                Meaning::Routine(routine) => {
                    routine.parameters.iter().map(|(_, text)| text.clone()).collect()
                }
                Meaning::Define => {
                    Some(functions::parameters(define_text(meant).split('=').next()?))
                        .filter(|it| !it.is_empty())?
                }
                _ => return None,
            };
            (parameters, description(meant))
        }
    };
    let labels = parameters.iter().map(|text| json!({ "label": text }));
    Some(json!({
        "label": format!("{name}({})", parameters.join(", ")),
        "parameters": labels.collect::<Vec<_>>(),
        "documentation": { "kind": "markdown", "value": about },
    }))
}
