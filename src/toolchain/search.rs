//! `?SEARCH`: brings in the objects that define what a program still lacks.

use std::collections::BTreeSet;

use taltc_asm::object::Object;
use taltc_tal::Loader;

use super::{Input, SourceOptions};
use crate::failure::{Failure, Result};

/// Adds to `objects`, in the order of their directives, each searched file that is needed.
pub fn extend(objects: &mut Vec<Object>, options: &SourceOptions) -> Result {
    let (mut seen, mut candidates, mut read) = (BTreeSet::new(), Vec::new(), 0);
    loop {
        for object in &objects[read..] {
            candidates.extend(searched_by(object, options, &mut seen)?);
        }
        read = objects.len();
        if candidates.is_empty() {
            return Ok(());
        }
        let defined: BTreeSet<&str> = objects.iter().flat_map(Object::procedures).collect();
        let lacking: BTreeSet<&str> = objects
            .iter()
            .flat_map(Object::references)
            .filter(|name| !defined.contains(name))
            .collect();
        let helps = |candidate: &Object| candidate.procedures().any(|name| lacking.contains(name));
        match candidates.iter().position(helps) {
            Some(first) => objects.push(candidates.remove(first)),
            None => return Ok(()),
        }
    }
}

/// A name stands for an object, with or without `.o`, or else for a source to be compiled.
fn searched_by(
    object: &Object,
    options: &SourceOptions,
    seen: &mut BTreeSet<String>,
) -> Result<Vec<Object>> {
    let mut found = Vec::new();
    for (name, position) in &object.linkage.searches {
        let includer = &object.map.files[position.file as usize];
        let path = options.search_path();
        let source = path.find(name, includer, ".o").unwrap_or_else(|| path.load(name, includer));
        let source = source.map_err(|cause| {
            Failure::input(format!(
                "{includer}:{}: ?SEARCH cannot read {name}: {cause}",
                position.line
            ))
        })?;
        if seen.insert(source.name.clone()) {
            let name = source.name.clone();
            found.push(options.object(Input::classify(source)?, name.as_ref())?);
        }
    }
    Ok(found)
}
