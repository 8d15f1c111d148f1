//! Giving the machine faults from the command line and from scripts.

use crate::support::{Outcome, Scratch, assert_in_order};

fn states(status: &str, part: &str) -> Vec<String> {
    let lines = status.lines().filter_map(|line| line.strip_prefix(part)?.strip_prefix("  "));
    lines.map(|state| state.trim().to_owned()).collect()
}

fn journal_with(faults: &[&str]) -> Outcome {
    let scratch = Scratch::new();
    let mut command = scratch.command("run journal.tal --limit 9h");
    command.args(faults.iter().flat_map(|fault| ["--fault", fault]));
    Outcome::of(command, "")
}

#[test]
fn status_follows_failures_and_repairs() {
    let script = "@status\n@fail supply 3\n@after 1s FAIL SUPPLY 2\n@status\n@wait 2s\n@status\n@repair supply 3\n@status\nstatus 0,0\n";
    let console = Scratch::new().feed("boot", script).output();
    assert_in_order(&console, &["\n:\ncpu 0 ", "\ncpu 1 ", "\n:status 0,0\n"]);
    assert_eq!(states(&console, "cpu 3"), ["unloaded", "unpowered", "unpowered", "unloaded"]);
    assert_eq!(states(&console, "controller disc-c"), ["up", "up", "unpowered", "up"]);
    assert_eq!(states(&console, "supply 2"), ["up", "up", "failed", "failed"]);
}

#[test]
fn faults_that_the_hardware_hides_change_nothing() {
    let hidden = [
        "2s flip cpu 0 1",
        "3s flip cpu 2 1",
        "1s burst drive data-p 11",
        "2s brownout 20 1m",
        "4s outage 25ms",
        "0s fail fan 1",
    ];
    let outcome = journal_with(&hidden);
    assert!(outcome.stdout == "300\n0\n" && !outcome.stderr.contains("DOWN"), "{outcome:#?}");
}

#[test]
fn a_schedule_can_type_at_the_console() {
    let outcome = journal_with(&["1s console STATUS 0,0", "1s console FILES $DATA.TEST"]);
    outcome.fails(0, &["$SYSTEM.SYS00.CPU00", "$DATA.TEST\nJOURNAL\n"]);
    assert_eq!(outcome.stdout, "300\n0\n");
}

#[test]
fn a_wrong_action_is_refused_before_anything_runs() {
    journal_with(&["2s fail cpu 9"]).fails(2, &["--fault", "9"]);
    journal_with(&["2s fail drive nope"]).fails(2, &["nope"]);
    journal_with(&["soon fail cpu 1"]).fails(2, &["soon"]);
    journal_with(&["2s smash cpu 1"]).fails(2, &["smash"]);
    let scratch = Scratch::new();
    scratch.write("script", "STATUS\n@after 1s fail fan 4\n");
    let outcome = scratch.taltc("boot --script script");
    outcome.fails(1, &["script:2:", "fan"]);
    assert_eq!(outcome.stdout, "");
}

#[test]
fn statistics_cover_each_kind_of_part() {
    let stderr = Scratch::new().taltc("run journal.tal --stats").stderr;
    assert_in_order(&stderr, &["instructions", "simulated time", "host time"]);
    let busy = |part: &str| -> f64 {
        let line = stderr.lines().find_map(|line| line.strip_prefix(part)).expect(part);
        line.split('%').next().unwrap().trim().parse().unwrap()
    };
    for part in ["cpu 0", "bus x", "channel 2", "drive data-m"] {
        assert!(0.0 < busy(part) && busy(part) < 100.0, "{stderr}");
    }
}
