//! Random programs, run on the emulator and compared with an evaluator that shares no code with
//! the compiler.
//!
//! ```text
//! seed ─ generate ─► tree ─┬─ evaluate ──────────────► trace and globals
//!                          └─ source ─► TAL ─ machine ─► the same, optimised and not
//! ```
//!
//! The generator keeps to the types but only tries to keep to defined behaviour. The evaluator names
//! each statement that strays, and that statement is removed.
//!
//! `TALTC_SEEDS=0..100000 cargo test --test generated -- --nocapture` runs a chosen range.

mod evaluate;
mod generate;
mod layout;
mod machine;
mod source;
mod tree;

use std::ops::Range;

use evaluate::{Fault, Outcome, evaluate};
use tree::{Program, Statement};

const DEFAULT_SEEDS: Range<u64> = 0..400;
/// A program that executes fewer removable statements than this proves little.
const TRIVIAL_STEPS: usize = 10;
/// A few seeds may be unlucky, so shares are judged only over this many.
const SAMPLE_MIN: usize = 100;

#[derive(Debug, Default)]
struct Tally {
    programs: usize,
    discarded: usize,
    trivial: usize,
    statements: usize,
    removed: usize,
    executed: usize,
}

#[test]
fn compiled_programs_agree_with_the_evaluator() {
    let mut tally = Tally::default();
    for seed in seeds(DEFAULT_SEEDS) {
        let mut program = generate::program(seed);
        tally.programs += 1;
        tally.statements += program.removable.len();
        let Some(outcome) = make_defined(&mut program, &mut tally.removed) else {
            tally.discarded += 1;
            continue;
        };
        tally.executed += outcome.steps;
        tally.trivial += usize::from(outcome.steps < TRIVIAL_STEPS);
        if let Err(failure) = check(&program, &outcome) {
            let (program, failure) = shrink(program, failure);
            panic!("seed {seed}: {failure}\n\n{}", source::print(&program));
        }
    }
    println!("{tally:?}");
    if tally.programs >= SAMPLE_MIN {
        assert!(tally.discarded + tally.trivial < tally.programs / 10, "too few programs count");
        assert!(tally.removed < tally.statements / 25, "too many statements are undefined");
    }
}

/// The accelerator has room for about 500 of these programs in one process.
#[cfg(all(feature = "accelerator", any(target_arch = "x86_64", target_arch = "aarch64")))]
#[test]
fn compiled_programs_run_alike_on_both_engines() {
    let (mut programs, mut accelerated) = (0, 0);
    for seed in seeds(0..20) {
        let mut program = generate::program(seed);
        if make_defined(&mut program, &mut 0).is_some() {
            let source = source::print(&program);
            let compared = machine::compare_engines(&source, program.traps);
            let count =
                compared.unwrap_or_else(|failure| panic!("seed {seed}: {failure}\n\n{source}"));
            (programs, accelerated) = (programs + 1, accelerated + usize::from(count > 0));
        }
    }
    println!("{accelerated} of {programs} programs ran partly as host code");
    assert!(accelerated > programs * 9 / 10);
}

fn seeds(default: Range<u64>) -> Range<u64> {
    let Ok(text) = std::env::var("TALTC_SEEDS") else { return default };
    let bounds = text.split_once("..");
    let range = bounds.and_then(|(start, end)| Some(start.parse().ok()?..end.parse().ok()?));
    range.filter(|range| !range.is_empty()).expect("TALTC_SEEDS should be a range, such as 0..1000")
}

/// Removes undefined statements until none is reached. Gives up on a program that runs too long.
fn make_defined(program: &mut Program, removed: &mut usize) -> Option<Outcome> {
    loop {
        match evaluate(program) {
            Ok(outcome) => return Some(outcome),
            Err(Fault::TooLong) => return None,
            Err(Fault::Undefined { statement }) => {
                assert!(program.removable.contains(&statement), "a prologue is undefined");
                program.statements[statement] = Statement::Null;
                *removed += 1;
            }
        }
    }
}

fn check(program: &Program, expected: &Outcome) -> Result<(), String> {
    let source = source::print(program);
    machine::check(&source, program.traps, expected)?;
    machine::check(&format!("?OPTIMIZE 0\n{source}"), program.traps, expected)
        .map_err(|failure| format!("under ?OPTIMIZE 0, {failure}"))
}

/// Removes every statement that the program can lose and still fail.
fn shrink(mut program: Program, mut failure: String) -> (Program, String) {
    let mut has_shrunk = true;
    while std::mem::take(&mut has_shrunk) {
        for statement in program.removable.clone().into_iter().rev() {
            if matches!(program.statements[statement], Statement::Null) {
                continue;
            }
            let mut smaller = program.clone();
            smaller.statements[statement] = Statement::Null;
            if let Ok(outcome) = evaluate(&smaller)
                && let Err(remaining) = check(&smaller, &outcome)
            {
                (program, failure, has_shrunk) = (smaller, remaining, true);
            }
        }
    }
    (program, failure)
}
