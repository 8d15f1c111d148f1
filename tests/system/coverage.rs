//! Fails when `EXTDECS` declares a procedure that no test program calls.

use std::collections::BTreeSet;

use crate::support::project;

const FOLDERS: [&str; 4] =
    ["tests/guardian", "tests/system/programs", "tests/system/records", "tests/system/workers"];

/// It takes each procedure's address, and judges no result.
const INDISCRIMINATE: &str = "hostile.tal";

/// The names in a source, outside its directives, comments and strings. Tests write a system
/// procedure's name in capitals.
fn names(source: &str) -> impl Iterator<Item = &str> {
    let lines = source.lines().filter(|line| !line.starts_with('?'));
    let code = lines.flat_map(|line| line.split('!').step_by(2));
    let unquoted = code.flat_map(|code| code.split('"').step_by(2));
    unquoted.flat_map(|code| code.split(|it: char| !it.is_alphanumeric() && !"_^$".contains(it)))
}

#[test]
fn each_declared_procedure_is_called_by_a_test() {
    let declarations = std::fs::read_to_string(project("stdlib/extdecs.tal")).unwrap();
    let mut uncalled: BTreeSet<&str> =
        declarations.lines().filter_map(|line| line.strip_prefix("?SECTION ")).collect();
    assert!(uncalled.contains("OPEN"));
    let entries = FOLDERS.iter().flat_map(|folder| project(folder).read_dir().unwrap().flatten());
    for path in entries.map(|entry| entry.path()) {
        if path.extension().is_some_and(|it| it == "tal") && !path.ends_with(INDISCRIMINATE) {
            let source = std::fs::read(path).unwrap();
            for name in names(&String::from_utf8_lossy(&source)) {
                uncalled.remove(name);
            }
        }
    }
    assert!(uncalled.is_empty(), "no test calls {uncalled:?}");
}
