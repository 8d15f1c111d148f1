//! What is said of a name: its declaration, its place and layout, and the comment that goes with it.

use serde_json::{Value, json};
use taltc_tal::Piece;
use taltc_tal::index::{Meaning, Shape, Type};

use super::text::Lines;
use super::view::{Meant, View};
use crate::number::Number;

/// The most lines of a DEFINE, or items of a structure, that are shown.
const MOST_LINES: usize = 40;

pub fn hover(view: &View, offset: usize) -> Option<Value> {
    let (mut parts, bytes) = if let Some(piece) = view.piece_at(offset, Piece::Function) {
        let (call, about) = super::functions::find(view.spelling(piece))?;
        (vec![code(call), about.to_owned()], view.pieces[piece].1.clone())
    } else if let Some((meant, bytes)) = view.section_at(offset) {
        (vec![code(&declaration(meant)), description(meant)], bytes)
    } else {
        let piece = view.piece_at(offset, Piece::Name)?;
        let meant = view.meaning(piece)?;
        let mut parts =
            vec![code(&declaration(meant)), place(meant), layout(meant), description(meant)];
        if std::ptr::eq(meant.unit, &*view.system_procedures) {
            parts.push(format!("To call it, add `?SOURCE EXTDECS ({})`.", meant.definition().name));
        }
        (parts, view.pieces[piece].1.clone())
    };
    parts.retain(|part| !part.is_empty());
    let contents = json!({ "kind": "markdown", "value": parts.join("\n\n") });
    Some(json!({ "contents": contents, "range": Lines::new(&view.text).range(bytes) }))
}

/// A fence that nothing in the text can close.
fn code(text: &str) -> String {
    let fence = "`".repeat(3.max(1 + text.matches('`').count()));
    let mut lines: Vec<&str> = text.lines().take(MOST_LINES + 1).collect();
    lines.iter_mut().skip(MOST_LINES).for_each(|line| *line = "...");
    format!("{fence}tal\n{}\n{fence}", lines.join("\n"))
}

/// From a DEFINE's name to its `#`.
pub fn define_text(meant: Meant<'_>) -> &str {
    let text = &meant.source().1[meant.definition().site.start..];
    let end = text.match_indices('#').map(|(at, _)| at + 1).take(MOST_LINES).find(|&end| {
        taltc_tal::pieces(&text[..end]).last().is_some_and(|(piece, _)| *piece == Piece::Symbol)
    });
    &text[..end.unwrap_or(0)]
}

/// Its first line is enough to tell one thing from another.
pub fn declaration(meant: Meant) -> String {
    let (definition, index) = (meant.definition(), meant.index());
    let name = &definition.name;
    match &definition.meaning {
        Meaning::Literal(ty, bits) => {
            let suffix = match ty {
                Type::Long => "D",
                Type::Fixed(_) => "F",
                _ => "",
            };
            format!("LITERAL {name} = {}{suffix}", Number::from_bits(*ty, *bits))
        }
        Meaning::Define => format!("DEFINE {}", define_text(meant)),
        Meaning::Variable(variable) => index.declaration(name, variable.shape),
        Meaning::Item(shape, _) => index.declaration(name, *shape),
        Meaning::Template(_) => format!("STRUCT {name}(*)"),
        Meaning::Routine(routine) => {
            let names: Vec<&str> =
                routine.parameters.iter().map(|(name, _)| name.as_str()).collect();
            let list =
                if names.is_empty() { String::new() } else { format!("({})", names.join(", ")) };
            let result = routine.result.map_or(String::new(), |ty| format!("{ty} "));
            let kind = if routine.is_subprocedure { "SUBPROC" } else { "PROC" };
            let variable = if routine.is_variable { " VARIABLE" } else { "" };
            let specifications = routine.parameters.iter().map(|(_, text)| format!("\n  {text};"));
            format!("{result}{kind} {name}{list}{variable};{}", specifications.collect::<String>())
        }
        Meaning::Register(number) => format!("USE {name}  ! R[{number}]"),
        Meaning::Destination(_) => format!("{name}  ! holds a procedure or a label"),
        _ => format!("LABEL {name}"),
    }
}

fn place(meant: Meant) -> String {
    let counted =
        |count: i64, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    match &meant.definition().meaning {
        Meaning::Variable(variable) => {
            let kind = match meant.definition().owner {
                _ if variable.is_parameter => "Parameter",
                Some(_) => "Local",
                None => "Global",
            };
            format!(
                "{kind} at `{}`, in {}.",
                variable.storage.place,
                counted(variable.storage.words as i64, "word")
            )
        }
        Meaning::Item(shape, offset) => format!("Item at byte {}.", start(meant, *shape, *offset)),
        _ => String::new(),
    }
}

/// Where an item's first element is. An UNSIGNED has a bit too.
fn start(meant: Meant, shape: Shape, offset: i32) -> String {
    match (shape.pointer, shape.packed_width()) {
        (None, None) => offset
            .wrapping_add(meant.index().stride(shape.element).wrapping_mul(shape.lower_bound()))
            .to_string(),
        (_, Some(_)) => format!("{offset}, bit {}", shape.first_bit),
        _ => offset.to_string(),
    }
}

fn layout(meant: Meant) -> String {
    let Some(shape) = meant.definition().shape().filter(|it| it.element.layout().is_some()) else {
        return String::new();
    };
    let items = meant.index().items(shape).iter().filter_map(|&id| {
        let Meaning::Item(shape, offset) = meant.sibling(id).definition().meaning else {
            return None;
        };
        Some((declaration(meant.sibling(id)) + ";", start(meant, shape, offset)))
    });
    let items: Vec<_> = items.collect();
    let width = items.iter().map(|(text, _)| text.len()).max().unwrap_or(0);
    let lines: String =
        items.iter().map(|(text, start)| format!("{text:width$}  ! byte {start}\n")).collect();
    format!("Each occurrence has {} bytes:\n{}", meant.index().stride(shape.element), code(&lines))
}

/// The next comment on its line, or else the lines of comment above it, as Markdown.
pub fn description(meant: Meant) -> String {
    let (text, site) = (meant.source().1, meant.definition().site);
    let start = text[..site.start].rfind('\n').map_or(0, |end| end + 1);
    let comment = |line: &str, must_be_alone: bool| {
        let pieces = taltc_tal::pieces(line);
        let first = pieces.iter().find(|it| it.0 == Piece::Comment);
        let words = &line[first.filter(|_| pieces.len() == 1 || !must_be_alone)?.1.clone()];
        Some(words.trim_start_matches(['!', '-']).trim_end_matches('!').trim().to_owned())
    };
    let beside = text[site.start..].lines().next().and_then(|rest| comment(rest, false));
    let mut lines: Vec<String> = beside.into_iter().collect();
    if lines.is_empty() {
        lines.extend(
            text[..start].lines().rev().map_while(|line| comment(line, true)).take(MOST_LINES),
        );
        lines.reverse();
    }
    let escaped =
        |it: char| ("\\`*_[]<>#$&|~".contains(it).then_some('\\')).into_iter().chain([it]);
    lines.join("\n").chars().flat_map(escaped).collect()
}
