//! Deliberate bugs in Guardian, each of which the bank's campaign must catch.

use std::path::Path;

use crate::support::{Outcome, Scratch, assert_in_order, project};

fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).expect("a folder");
    for entry in from.read_dir().expect("a folder").flatten() {
        let target = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &target);
        } else {
            std::fs::copy(entry.path(), target).expect("a copy");
        }
    }
}

/// A folder in which `guardian` has one of the patches of `bugs/`.
fn with_bug(bug: &str) -> Scratch {
    let scratch = Scratch::empty();
    copy_folder(&project("guardian"), &scratch.path("guardian"));
    let text = std::fs::read_to_string(project(&format!("tests/system/chaos/bugs/{bug}.patch")));
    let text = text.expect("the patch");
    let patch = diffy::Patch::from_str(&text).expect("a unified diff");
    let file = format!("guardian/{}", patch.original().expect("a file's name"));
    let source = String::from_utf8(scratch.read(&file)).expect("text");
    scratch.write(&file, diffy::apply(&source, &patch).expect("a patch that fits"));
    scratch
}

fn campaign(scratch: &Scratch, options: &str) -> Outcome {
    let outcome = scratch.taltc(&format!("chaos --guardian guardian --fail-fast -j 1 {options}"));
    assert!(outcome.status == 1 && outcome.stdout.ends_with(" 1 failed\n"), "{outcome:#?}");
    outcome
}

/// The options only save time, by leaving out faults that have nothing to do with the bug.
macro_rules! caught {
    ($($bug:ident: $options:literal => $($finding:literal)|+,)*) => {$(
        #[test]
        fn $bug() {
            let scratch = with_bug(&stringify!($bug).replace('_', "-"));
            let report = campaign(&scratch, concat!("--no-shrink ", $options)).stdout;
            let finding = report.lines().next().unwrap_or_default();
            assert!($(finding.contains($finding))||+, "{report}");
        }
    )*};
}

caught! {
    no_duplicate_suppression: "--cpus 2 --kinds cpu --faults 2" => "is in the history twice",
    checkpoint_after_the_write: "--cpus 2 --kinds cpu --faults 2" => "is in the history twice",
    sync_id_not_restored: "--cpus 2 --kinds cpu --faults 1" => "teller",
    stale_half_read: "--cpus 2 --kinds drive --faults 1" => "its halves disagree" | "not in the history",
    revive_misses_writes: "--cpus 2 --kinds drive --faults 1"
        => "its halves disagree" | "not in the history" | "the books do not balance",
    log_not_replayed: "--cpus 2 --beyond --kinds blackout --faults 2" => "the books do not balance",
    no_halt_when_declared_down: "--cpus 2 --kinds dip --faults 2" => "to be down" | "has two primaries",
    primary_stays_primary: "--cpus 2 --kinds channel --faults 2"
        => "two primaries" | "halted with 13" | "refused with error 66",
    no_other_bus: "--cpus 2 --kinds bus --faults 2" => "no service for 10 s",
    slow_to_notice: "--cpus 2 --kinds cpu --faults 1" => "no service for 10 s",
    halt_on_corrected_error: "--cpus 2 --kinds flip --faults 2" => "without cause",
    lost_openers_leak: "--cpus 2 --kinds cpu --faults 1" => "opens of disc files",
    control_blocks_leak: "--cpus 2 --kinds fan --faults 1" => "blocks of system data",
    pages_leak: "--cpus 2 --kinds fan --faults 1" => "pages that belong to no process",
    names_leak: "--cpus 16 --kinds fan --faults 1" => "is wrong about the name $T0",
}

#[test]
fn a_failure_of_the_bank_is_shrunk_and_its_command_repeats_it() {
    let scratch = with_bug("halt-on-corrected-error");
    let report = campaign(&scratch, "--cpus 2 --kinds flip,fan,bus --seeds 2..100").stdout;
    assert_in_order(&report, &["without cause", "after 1 fault (shrunk from ", "s flip cpu "]);

    let command = report.lines().find_map(|line| line.strip_prefix("  taltc ")).expect("a command");
    let again = scratch.taltc(&command.replace('\'', ""));
    assert_eq!(again.stdout.lines().next(), report.lines().next());
    again.fails(1, &["[flip cpu ", "halted with 10"]);
}
