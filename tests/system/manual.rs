//! Writes `docs/procedures.md` from `EXTDECS`, and fails if the page is out of date.

use std::io::Write;

use crate::support::project;

const INTRODUCTION: &str = "\
# System procedures

This page is generated from [`stdlib/extdecs.tal`](../stdlib/extdecs.tal); `UPDATE_GOLDENFILES=1 cargo test` rewrites it.
[programming.md](programming.md) says how the procedures fit together, and lists the errors and the limits.

A dot marks a reference. A VARIABLE or EXTENSIBLE procedure's later parameters can be left out. File calls set the condition
code: CCE for success, CCG for a warning (errors 1 to 9) and CCL for a failure, whose number FILEINFO then gives.
";

/// A section's name, description and heading, as Markdown.
fn entry(section: &str) -> String {
    let (name, rest) = section.split_once('\n').expect("a section's first line");
    let (comments, heading): (Vec<&str>, Vec<&str>) =
        rest.trim_end().lines().partition(|line| line.starts_with('!'));
    let description: Vec<&str> = comments.iter().map(|line| line[1..].trim()).collect();
    assert!(!description.is_empty(), "{name} has no description");
    let heading = heading.join("\n");
    let heading = heading.strip_suffix("\nEXTERNAL;").expect("one external procedure");
    assert!(heading.contains(&format!("PROC {name}")), "section {name} declares another");
    let description = description.join("\n").replace('$', "\\$");
    format!("\n## {name}\n\n{description}\n\n```tal\n{heading}\n```\n")
}

#[test]
fn the_page_of_procedures_is_as_extdecs_has_them() {
    let source = std::fs::read_to_string(project("stdlib/extdecs.tal")).unwrap();
    let sections: Vec<&str> = source.split("\n?SECTION ").skip(1).collect();
    let entries: String = sections.into_iter().map(entry).collect();
    let mut mint = goldenfile::Mint::new(project("docs"));
    write!(mint.new_goldenfile("procedures.md").unwrap(), "{INTRODUCTION}{entries}").unwrap();
}
