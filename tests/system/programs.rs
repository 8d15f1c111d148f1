//! Runs the TAL programs that carry their own expectations in comments:
//!
//! - `! => text`, a line of output;
//! - `! run: options`, more options for `taltc run`;
//! - `! stderr: text`, what standard error must contain. Without any, that must be empty.

use crate::support::{Scratch, project};

fn after<'a>(source: &'a str, marker: &'a str) -> impl Iterator<Item = &'a str> {
    source.lines().filter_map(move |line| Some(line.split_once(marker)?.1))
}

/// Each program is compiled after the `directives`.
fn run_all(folder: &str, directives: &str, options: &str) {
    let scratch = Scratch::new();
    let (mut failures, mut programs) = (Vec::new(), 0);
    for entry in project(folder).read_dir().expect("the folder").flatten() {
        let bytes = std::fs::read(entry.path()).unwrap_or_default();
        let source = String::from_utf8_lossy(&bytes);
        let expected: Vec<&str> = after(&source, "! => ").collect();
        if expected.is_empty() {
            continue;
        }
        programs += 1;
        let name = entry.file_name().display().to_string();
        let extra: String = after(&source, "! run:").collect();
        scratch.write(&name, [directives.as_bytes(), &bytes].concat());
        let outcome = scratch.taltc(&format!("run {name} -I @/{folder}{options}{extra}"));
        let complaints: Vec<&str> = after(&source, "! stderr: ").collect();
        let stderr_is_right = complaints.is_empty() == outcome.stderr.is_empty()
            && complaints.iter().all(|text| outcome.stderr.contains(text));
        let printed: Vec<&str> = outcome.stdout.lines().collect();
        if outcome.status != 0 || printed != expected || !stderr_is_right {
            let line =
                printed.iter().zip(&expected).take_while(|(got, wanted)| got == wanted).count();
            let (got, wanted, status) = (printed.get(line), expected.get(line), outcome.status);
            failures.push(format!(
                "{name}: status {status}; result {} is {got:?}, wanted {wanted:?}\n{}",
                line + 1,
                outcome.stderr
            ));
        }
    }
    assert!(programs > 0 && failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn language() {
    run_all("tests/language", "", "");
}

#[test]
fn language_without_optimisation() {
    run_all("tests/language", "?OPTIMIZE 0\n", "");
}

#[test]
fn guardian() {
    run_all("tests/guardian", "", " -I @/tests/language -I @/guardian");
}

#[test]
fn stdlib() {
    run_all("tests/stdlib", "", "");
}

#[test]
fn the_manuals_listings() {
    let scratch = Scratch::new();
    for (page, count) in [("docs/tal.md", 2), ("docs/programming.md", 1)] {
        let text = std::fs::read_to_string(project(page)).unwrap();
        let listings: Vec<_> =
            text.split("```").filter_map(|part| part.strip_prefix("tal\n")).collect();
        assert_eq!(listings.len(), count, "{page}");
        for listing in listings {
            scratch.write("listing.tal", listing);
            let expected: String = after(listing, "! => ").flat_map(|line| [line, "\n"]).collect();
            assert_eq!(scratch.taltc("run listing.tal").output(), expected);
        }
    }
}
