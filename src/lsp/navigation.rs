//! Definitions and references, through every unit that shares a declaration.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use serde_json::{Value, json};
use taltc_tal::Piece;
use taltc_tal::index::{DefinitionId, Site};

use super::text::Lines;
use super::view::{Meant, View, source};
use super::workspace::{Indexed, Workspace};

fn location(workspace: &mut Workspace, unit: &Indexed, site: Site) -> Option<Value> {
    let (name, text) = source(unit, site.file);
    let now = workspace.text(name);
    let range = Lines::since(text, now.as_deref().unwrap_or(text)).range(site.range());
    Some(json!({ "uri": workspace.uri(name, text)?, "range": range }))
}

/// The same thing in each unit that has the file where it is first declared.
fn namesakes(workspace: &mut Workspace, meant: Meant) -> Vec<(Rc<Indexed>, DefinitionId)> {
    let first = meant.definition().first_site;
    let name = source(meant.unit, first.file).0;
    let namesakes = workspace.analyses_with(name).into_iter().filter_map(|unit| {
        let site = Site { file: unit.file(name)?, ..first };
        let &(_, id) = unit.index.mentions.iter().find(|(it, _)| *it == site)?;
        Some((unit, id))
    });
    namesakes.collect()
}

pub fn definition(workspace: &mut Workspace, view: &View, offset: usize) -> Option<Value> {
    if let Some((meant, _)) = view.section_at(offset) {
        return location(workspace, meant.unit, meant.definition().site);
    } else if let Some(directive) = view.piece_at(offset, Piece::Directive) {
        return in_directive(workspace, view, directive, offset);
    }
    let meant = view.meaning(view.piece_at(offset, Piece::Name)?)?;
    // An EXTERNAL procedure may have its body in another unit.
    if meant.definition().routine().is_some_and(|routine| routine.end.is_none()) {
        for (unit, id) in namesakes(workspace, meant) {
            let other = &unit.index.definitions[id];
            if other.routine().is_some_and(|routine| routine.end.is_some()) {
                return location(workspace, &unit, other.site);
            }
        }
    }
    location(workspace, meant.unit, meant.definition().site)
}

/// The file that a `?SOURCE` names.
fn in_directive(
    workspace: &mut Workspace,
    view: &View,
    directive: usize,
    offset: usize,
) -> Option<Value> {
    let line = &view.pieces[directive].1;
    let on_line = view
        .unit
        .index
        .inclusions
        .iter()
        .filter(|(it, _)| Some(it.file) == view.file && line.contains(&it.start));
    let &(_, file) = on_line.min_by_key(|(site, _)| site.start.abs_diff(offset))?;
    location(workspace, &view.unit, Site { file, start: 0, end: 0 })
}

pub fn references(
    workspace: &mut Workspace,
    view: &View,
    offset: usize,
    has_declaration: bool,
) -> Option<Value> {
    let meant = view.meaning(view.piece_at(offset, Piece::Name)?)?;
    let namesakes = namesakes(workspace, meant);
    // By file: its text, and the places in it.
    let mut files = BTreeMap::<&str, (&str, BTreeSet<(usize, usize)>)>::new();
    for meant in namesakes.iter().map(|(unit, id)| Meant { unit, id: *id }).chain([meant]) {
        let declarations = [meant.definition().site, meant.definition().first_site];
        let mentions = meant.index().mentions.iter().filter(|(_, id)| *id == meant.id);
        for (site, _) in
            mentions.filter(|(site, _)| has_declaration || !declarations.contains(site))
        {
            let (name, text) = source(meant.unit, site.file);
            files.entry(name).or_insert((text, BTreeSet::new())).1.insert((site.start, site.end));
        }
    }
    let mut locations = Vec::new();
    for (name, (text, places)) in files {
        let (uri, now) = (workspace.uri(name, text)?, workspace.text(name));
        let lines = Lines::since(text, now.as_deref().unwrap_or(text));
        locations.extend(
            places
                .iter()
                .map(|&(start, end)| json!({ "uri": uri, "range": lines.range(start..end) })),
        );
    }
    Some(locations.into())
}
