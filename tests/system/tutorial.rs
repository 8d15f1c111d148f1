//! Follows `docs/tutorial.md`: saves its listings, runs its commands, and holds them to the output shown, in
//! which `...` stands for anything.

use crate::support::{Scratch, project};

fn assert_matches(printed: &str, shown: &str) {
    let printed: String = printed.lines().flat_map(|line| [line.trim_end(), "\n"]).collect();
    let mut parts = shown.split("...").map(|part| part.strip_prefix('\n').unwrap_or(part));
    let mut rest = printed.strip_prefix(parts.next().unwrap_or_default());
    for part in parts {
        rest = rest.and_then(|rest| Some(rest.split_once(part)?.1));
    }
    let is_whole = rest.is_some_and(|rest| rest.is_empty() || shown.ends_with("...\n"));
    assert!(is_whole, "the tutorial shows:\n{shown}\nbut the command printed:\n{printed}");
}

/// Runs `taltc ARGUMENTS`, `echo TEXT | taltc ARGUMENTS` or `taltc ARGUMENTS < FILE`.
fn run(scratch: &Scratch, command: &str) -> String {
    let (before, arguments) = command.split_once("taltc ").expect("a taltc command");
    let (arguments, input) = match arguments.split_once(" < ") {
        Some((arguments, file)) => (arguments, String::from_utf8_lossy(&scratch.read(file)).into()),
        None => (arguments, before.trim_start_matches("echo ").replace(" | ", "\n")),
    };
    let quoted = |(index, part): (usize, &str)| part.replace(' ', [" ", "~"][index % 2]);
    let arguments: String = arguments.split('\'').enumerate().map(quoted).collect();
    let outcome = scratch.feed(&arguments, &input);
    let is_quiet =
        outcome.stderr.is_empty() || arguments.contains("--fault") || input.contains("fail ");
    assert!(outcome.status == 0 && is_quiet, "{command}: {outcome:#?}");
    outcome.stdout
}

#[test]
fn the_tutorial_does_what_it_shows() {
    let scratch = Scratch::empty();
    let text = std::fs::read_to_string(project("docs/tutorial.md")).unwrap();
    let parts: Vec<&str> = text.split("```").collect();
    let mut commands = 0;
    for [prose, block] in parts.as_chunks().0 {
        let (language, body) = block.split_once('\n').unwrap();
        if language != "console" {
            let (_, name) = prose.rsplit_once("Save this as `").expect("a name for the listing");
            scratch.write(name.split('`').next().unwrap(), body);
            continue;
        }
        for exchange in format!("\n{}", body.trim_end()).split("\n$ ").skip(1) {
            let exchange = format!("{exchange}\n");
            let (command, shown) = exchange.split_once('\n').unwrap();
            assert_matches(&run(&scratch, command), shown);
            commands += 1;
        }
    }
    assert_eq!(commands, text.matches("\n$ ").count());
}
