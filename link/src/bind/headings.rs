//! Holds each unit's declaration of a procedure to its definition.

use rustc_hash::FxHashMap;
use taltc_asm::module::{Convention, Heading};
use taltc_asm::object::Object;

use super::{BindError, Site, Space};

/// How a caller that believes `declared` would go wrong, if it would.
fn difference(declared: &Heading, defined: &Heading) -> Option<String> {
    let or_none =
        |result: &str| if result.is_empty() { "nothing".to_owned() } else { result.to_owned() };
    let convention = |heading: &Heading| match heading.convention {
        Convention::Plain => "neither VARIABLE nor EXTENSIBLE",
        Convention::Variable => "VARIABLE",
        Convention::Extensible(_) => "EXTENSIBLE",
    };
    let (passed, taken) = (declared.parameters.len(), defined.parameters.len());
    let wanted = match (declared.convention, defined.convention) {
        (Convention::Extensible(_), Convention::Extensible(_)) => passed.min(taken),
        (Convention::Variable, Convention::Extensible(converted @ 1..)) => converted.into(),
        (ours, theirs) if ours == theirs => taken,
        _ => {
            return Some(format!(
                "it is declared {} and defined {}",
                convention(declared),
                convention(defined)
            ));
        }
    };
    if declared.result != defined.result {
        let (ours, theirs) = (or_none(&declared.result), or_none(&defined.result));
        return Some(format!("it is declared to return {ours} and defined to return {theirs}"));
    } else if passed != wanted {
        return Some(format!(
            "the number of parameters is declared as {passed} and defined as {wanted}"
        ));
    }
    let mut pairs = declared.parameters.iter().zip(&defined.parameters).zip(1..);
    let ((ours, theirs), number) = pairs.find(|((ours, theirs), _)| ours != theirs)?;
    Some(format!("parameter {number} is declared as `{ours}` and defined as `{theirs}`"))
}

pub fn check(objects: &[Object], space: Space, errors: &mut Vec<BindError>) {
    let mut definitions: FxHashMap<&str, (&Heading, Option<&Object>)> =
        space.system_procedures().iter().map(|heading| (&*heading.name, (heading, None))).collect();
    for object in objects {
        let headings: FxHashMap<&str, &Heading> =
            object.linkage.headings.iter().map(|heading| (&*heading.name, heading)).collect();
        for name in object.procedures() {
            // A procedure written in assembly has no heading to hold anyone to.
            match headings.get(name) {
                Some(heading) => definitions.insert(name, (heading, Some(object))),
                None => definitions.remove(name),
            };
        }
    }
    for object in objects {
        errors.extend(object.linkage.headings.iter().filter_map(|declared| {
            let &(defined, home) = definitions.get(&*declared.name)?;
            let difference = difference(declared, defined)?;
            let definition = home.map(|home| Site::at(home, defined.position));
            Some(BindError::Mismatch {
                name: declared.name.clone(),
                site: Site::at(object, declared.position),
                definition: definition
                    .map_or("in Guardian".to_owned(), |site| format!("at {site}")),
                difference,
            })
        }));
    }
}
