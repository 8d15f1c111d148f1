//! How the host follows a system through faults, and when it gives a system or a program up.

use crate::support::{Outcome, Scratch, assert_in_order};

/// Runs a program that sleeps for an hour and a half.
fn nap(options: &str, faults: &[&str]) -> Outcome {
    let scratch = Scratch::new();
    scratch.write(
        "nap.tal",
        "?SOURCE show\nPROC p MAIN; BEGIN CALL DELAY(540000D); CALL show(1) END;",
    );
    let mut command = scratch.command(&format!("run nap.tal --limit 9h {options}"));
    command.args(faults.iter().flat_map(|fault| ["--fault", fault]));
    Outcome::of(command, "")
}

#[test]
fn a_long_sleep_after_a_survived_fault_is_not_cut_off() {
    let outcome = nap("--cpus 2 --cpu 1", &["1s fail cpu 0", "1s fail bus x"]);
    outcome.fails(0, &["PROCESSOR 0 DOWN"]);
    assert!(outcome.stdout == "1\n" && !outcome.stderr.contains("STOPPED"), "{outcome:#?}");
}

#[test]
fn a_program_is_lost_with_its_processor() {
    for cpu in [0, 1, 2] {
        let outcome = nap(&format!("--cpu {cpu}"), &[&format!("0s fail cpu {cpu}")]);
        outcome.fails(3, &[&format!("PROCESSOR {cpu} DOWN"), "lost with its processor"]);
    }
    nap("--cpu 3", &["1s flip cpu 3 2"]).fails(3, &["processor 3 halted with", "lost with"]);
}

#[test]
fn a_system_with_no_processor_is_down_at_once() {
    let both = ["1s fail cpu 0", "1s fail supply 1", "8h repair cpu 0"];
    let cause = "no processor is running; cpu 0 is failed; cpu 1 has lost its power";
    nap("--cpus 2", &both).fails(3, &[cause, "lost with its processor"]);
    nap("--cpus 2 --name $NAP", &both).fails(4, &[cause]);
    nap("--name $NAP", &["1s outage 100h"]).fails(4, &["cpu 3 has lost its power and its memory"]);
    let outcome =
        Scratch::new().feed("boot --limit 1m", "@fail cpu 0\n@wait 1s\n@status\nSTATUS\n");
    outcome.fails(4, &["the system is down", "cpu 0 is failed"]);
    assert_in_order(&outcome.stdout, &["\ncpu 0 ", "failed\n"]);
    Scratch::new().feed("boot", "@fail cpu 0\n").fails(4, &["the system is down"]);
}

#[test]
fn a_system_that_cannot_reach_its_console_is_down_after_an_hour() {
    let cause =
        "no running processor reaches the console: cpu 0 is failed, and channel 1 is failed";
    nap("--cpu 2", &["1s fail cpu 0", "1s fail channel 1"]).fails(4, &["for an hour", cause]);
    nap("--cpus 2", &["1s slot async off"]).fails(4, &["controller async is unpowered"]);
    let mended = nap("--cpus 2", &["1s slot async off", "70m slot async on"]);
    assert_eq!((mended.status, &*mended.stdout), (0, "1\n"), "{mended:#?}");
}

#[test]
fn a_typed_line_is_not_lost_with_the_prompt() {
    let scratch = Scratch::new();
    scratch.taltc("sysgen -o sys --cpus 2 --program startup.tal").output();
    for fault in [
        "fail cpu 0",
        "flip cpu 0 2",
        "outage 20s cpu 0",
        "outage 25ms",
        "outage 1m",
        "brownout 50 1m",
        "fail channel 0",
    ] {
        for typing in ["startup /cpu 1/ kept", "@console startup /cpu 1/ kept\n@wait 2m"] {
            let outcome =
                scratch.feed("boot sys", &format!("RELOAD 1\n@wait 5s\n@{fault}\n{typing}\n"));
            let is_kept = outcome.stdout.matches("\n[kept]\n").count() == 1;
            assert!(outcome.status == 0 && is_kept, "{fault}: {outcome:#?}");
        }
    }
}

#[test]
fn a_line_that_is_cut_by_a_failure_is_typed_again_whole() {
    let script =
        format!("RELOAD 1\n@wait 5s\n@after 20ms fail cpu 0\nCOMMENT{:99}HELP\nSTATUS 1\n", "");
    let console = Scratch::new().feed("boot --cpus 2", &script).output();
    assert_in_order(&console, &["COMMENT", "COMMENT", "HELP\n"]);
    assert_in_order(&console, &["PROCESSOR 0 DOWN", "STATUS 1\n"]);
    assert!(!console.contains("RELOAD cpu"), "{console}");
}

#[test]
fn the_console_has_its_say_before_a_script_ends() {
    let console = Scratch::new().feed("boot", "RELOAD 1\n@fail cpu 1\n").output();
    assert_in_order(&console, &["PROCESSOR 1 DOWN"]);
}
