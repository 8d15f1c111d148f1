//! `taltc chaos`.

mod bugs;

use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::support::{Outcome, Scratch, assert_in_order};

const PAIR: &str = "--name $PAIR --window 6s..14s";

/// Has a shell carry out the first command in a report.
fn repeat(scratch: &Scratch, report: &str, input: &str) -> Outcome {
    let line = report.lines().find(|line| line.starts_with("  taltc run ")).expect(report);
    let folder = Path::new(env!("CARGO_BIN_EXE_taltc")).parent().expect("a folder");
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", line]).current_dir(scratch.path("")).env("PATH", folder);
    shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    Outcome::of(shell, input)
}

#[track_caller]
fn failed(outcome: Outcome) -> String {
    assert!(outcome.status == 1 && outcome.stderr.is_empty(), "{outcome:#?}");
    outcome.stdout
}

#[test]
fn the_bank_survives_a_short_campaign() {
    let report = Scratch::empty().taltc("chaos --seeds 0..4").output();
    let last = report.lines().last().and_then(|line| line.strip_prefix("4 seeds, "));
    let faults = last.and_then(|rest| rest.strip_suffix(" faults, 0 failed")?.parse::<u32>().ok());
    assert!(faults >= Some(40), "{report}");
    assert_in_order(&report, &["cpu ", "takeovers: median ", "transactions: longest wait "]);
}

#[test]
fn the_banks_data_survives_double_faults_and_blackouts() {
    let options = "--beyond --cpus 4 --seeds 0..2 --faults 4 --kinds cpu,bus,drive,blackout";
    assert_in_order(&Scratch::empty().taltc(&format!("chaos {options}")).output(), &["blackout "]);
}

#[test]
fn a_sound_pair_survives_with_the_same_output_and_file_on_any_number_of_cores() {
    let scratch = Scratch::new();
    let options = format!("{PAIR} --seeds 5..45 --same-output --same-file $data.test.pairlog");
    let report = scratch.taltc(&format!("chaos appender.tal {options} -j 1")).output();
    assert!(report.ends_with("\n40 seeds, 40 faults, 0 failed\n"), "{report}");
    assert_eq!(scratch.taltc(&format!("chaos appender.tal {options} -j 3")).output(), report);
}

#[test]
fn a_forgotten_sync_block_is_found_and_the_command_repeats_the_run() {
    let scratch = Scratch::new();
    scratch.rename("fragile.tal", "it's $(fragile).tal");
    let report = failed(scratch.taltc(&format!("chaos it's~$(fragile).tal {PAIR} --fail-fast")));
    assert_in_order(&report, &["the program abended after printing \"0\"", "after 1 fault:"]);
    let again = repeat(&scratch, &report, "");
    assert_eq!((again.status, again.stdout.as_str()), (3, "0\n"));
}

/// Prints the time after each of its writes, so its output tells any two runs apart.
const STAMPER: &str = "?SOURCE pair\n?SOURCE EXTDECS (CREATE, DELAY, JULIANTIMESTAMP, WRITE)
PROC stamper MAIN;
BEGIN
  INT name[0:11], file, round;
  CALL become^pair;
  name^file(name, \"$DATA.TEST.STAMPS\");
  CALL CREATE(name);
  file := protect^file(open^file(name));
  FOR round := 1 TO 150 DO
  BEGIN
    CALL checkpoint^pair;
    CALL WRITE(file, round, 2);
    CALL DELAY(50D);
  END;
  put^scaled(JULIANTIMESTAMP, 0); end^line;
END;";

#[test]
fn a_schedule_with_repairs_repeats_to_the_microsecond() {
    let scratch = Scratch::new();
    scratch.write("stamper.tal", STAMPER);
    let options = "--name $S --window 3s..70s --faults 3 --same-output --no-shrink --seeds 0..6";
    let kinds = "--kinds cpu,drive,dip,noise,burst,outage,double-flip";
    let report = failed(scratch.taltc(&format!("chaos stamper.tal {options} {kinds}")));
    assert_in_order(&report, &["--fault '", "console RELOAD"]);
    assert!(report.contains("console PUP REVIVE"), "{report}");
    for failure in report.split("\n\n").filter(|part| part.starts_with("seed ")) {
        let printed = failure.split('"').nth(1).expect("a line of output");
        assert_eq!(repeat(&scratch, failure, "").stdout, format!("{printed}\n"), "{failure}");
    }
}

#[test]
fn a_failure_is_shrunk_to_the_faults_that_it_needs() {
    // This pair never makes a second backup, so it takes the loss of both its processors.
    let scratch = Scratch::new();
    let source = String::from_utf8(scratch.read("appender.tal")).unwrap();
    scratch.write("slow.tal", source.replace("DELAY(20D)", "DELAY(200D)"));
    let options = "--name $P --window 6s..200s --faults 6 --kinds cpu --fail-fast --json";
    let report = failed(scratch.taltc(&format!("chaos slow.tal {options}")));
    let report: Value = serde_json::from_str(&report).unwrap();
    let failure = &report["failures"][0];
    let finding =
        "the program was lost with its processor, and $P had no new backup 20 s after a repair";
    assert_eq!(failure["finding"], finding);
    assert!(
        failure["faults"] == 2 && failure["faults_before_shrinking"].as_u64() > Some(2),
        "{report:#}"
    );
    assert_eq!(
        (&report["failed"], &report["faults"]),
        (&1.into(), &report["faults_by_kind"]["cpu"])
    );
    let line = format!("  {}", failure["command"].as_str().unwrap());
    assert_eq!(repeat(&scratch, &line, "").status, 3);
}

#[test]
fn a_hang_is_a_failure_and_input_is_given_again() {
    let scratch = Scratch::new();
    let program = "?SOURCE stdlib.startup\n?SOURCE EXTDECS (DELAY, PROCESSORSTATUS)
        PROC waiter MAIN; BEGIN
          INT(32) before := PROCESSORSTATUS;
          IF NOT read^line THEN CALL ABEND;
          CALL DELAY(1000D);
          WHILE PROCESSORSTATUS <> before DO CALL DELAY(100D);
        END;";
    scratch.write("waiter.tal", program);
    let options = "--cpu 2 --cpus 5 --kinds cpu --window 2s..5s --seeds 0..3 -- some~text";
    let report = failed(scratch.feed(&format!("chaos waiter.tal {options}"), "go\n"));
    let hang = report.split("\n\n").find(|it| it.contains("the program hangs")).expect(&report);
    assert_in_order(hang, &["--cpu 2 --cpus 5", "--limit", "-- 'some text'", "# with the same"]);
    repeat(&scratch, hang, "go\n").fails(4, &["the limit of"]);
}

#[test]
fn a_file_that_differs_is_a_failure_only_if_it_is_named() {
    let scratch = Scratch::new();
    let source = String::from_utf8(scratch.read("appender.tal")).unwrap();
    scratch.write("blind.tal", format!("?SETTOG 1\n{}", source.replace("found <> 100", "0")));
    let command = format!("chaos blind.tal {PAIR} --kinds cpu --seeds 0..10");
    scratch.taltc(&command).output();
    let report = failed(scratch.taltc(&format!("{command} --same-file $DATA.TEST.PAIRLOG")));
    assert_in_order(&report, &["$DATA.TEST.PAIRLOG differs from byte", "and without faults 200"]);
}

#[test]
fn a_close_reaches_the_backup_of_a_server_whose_processor_has_just_failed() {
    let scratch = Scratch::new();
    for seconds in 4..9 {
        let fault = format!("--fault {seconds}s~fail~cpu~2 --limit 1m");
        let outcome =
            scratch.taltc(&format!("run @/tests/system/chaos/closer.tal --name $MAIN {fault}"));
        assert_eq!((outcome.status, outcome.stdout.as_str()), (0, "closed\n"), "{outcome:#?}");
    }
}

/// A bus that works for a moment lets one side hear the other later than it is heard, or hear a third.
#[test]
fn a_disc_primary_that_is_cut_off_does_not_run_ahead_of_the_backup_that_deposes_it() {
    let scratch = Scratch::new();
    let mut deposed = 0;
    for (lost, back) in [5000, 5500, 6000]
        .into_iter()
        .flat_map(|ms| [1000, 1400, 1800, 2000].map(|later| (ms, ms + later)))
    {
        let outcome = scratch.taltc(&format!(
            "run @/tests/system/chaos/counter.tal --name $PAIR --limit 1m \
             --fault {lost}ms~fail~bus~x --fault {lost}ms~fail~bus~y \
             --fault {back}ms~repair~bus~x --fault {}ms~fail~bus~x",
            back + 200
        ));
        let halted = |cpu| outcome.stderr.contains(&format!("processor {cpu} halted"));
        if !(halted(0) && halted(1)) {
            assert_eq!((outcome.status, outcome.stdout.as_str()), (0, "80\n"), "{outcome:#?}");
            deposed += usize::from(halted(0));
        }
    }
    assert!(deposed > 0);
}

/// Processor 0 has the primary of `$SYSTEM`, and gets the controllers back when both supplies have been off.
#[test]
fn a_processor_that_was_left_behind_in_a_dip_halts_though_nobody_lives_to_tell_it() {
    let scratch = Scratch::new();
    for (sleeper, part) in [(0, "supply~1"), (0, "cpu~1"), (1, "supply~0"), (1, "cpu~0")] {
        let outcome = scratch.taltc(&format!(
            "run @/tests/system/chaos/counter.tal --name $PAIR --cpus 2 --limit 1m \
             --fault 5s~outage~7s~cpu~{sleeper} --fault 11500ms~fail~{part}"
        ));
        assert!(
            outcome.stderr.contains(&format!("processor {sleeper} halted with 13")),
            "{outcome:#?}"
        );
    }
}

/// Loses `$DATA` for about ten seconds, sometimes in the middle of a write, whose record is replayed later.
#[track_caller]
fn assert_output_across_a_lost_volume(program: &str, expected: &str) {
    let lost = |ms| {
        format!(
            "--fault {ms}ms~fail~controller~disc-c --fault {ms}ms~fail~controller~disc-d \
             --fault 18s~repair~controller~disc-c"
        )
    };
    let ordered = "--fault 8s~console~PUP~DOWN~$DATA --fault 20s~console~PUP~UP~$DATA".to_owned();
    let scratch = Scratch::new();
    for faults in [8000, 8020, 8040, 8060].map(lost).into_iter().chain([ordered]) {
        let command = format!("run @/tests/system/chaos/{program} --limit 2m {faults}");
        let outcome = scratch.taltc(&command);
        assert_eq!((outcome.status, outcome.stdout.as_str()), (0, expected), "{outcome:#?}");
    }
}

#[test]
fn a_backup_that_takes_over_while_its_volume_is_down_can_write_once_it_is_back() {
    assert_output_across_a_lost_volume("unsynced.tal --name $PAIR --fault 12s~fail~cpu~0", "4\n");
}

#[test]
fn a_file_that_is_unlocked_while_its_volume_is_down_stays_unlocked() {
    assert_output_across_a_lost_volume("unlocker.tal", "0\n");
}

#[test]
fn a_file_that_is_closed_while_its_volume_is_down_stays_closed() {
    assert_output_across_a_lost_volume("reopener.tal", "0\n");
}

/// Few seeds have such a write, and which they are depends on Guardian's timing.
#[test]
fn a_write_that_failed_but_reached_the_history_is_finished_at_the_next_opening() {
    let finishes_a_failed_write = |seed: u32| {
        let options = "--beyond --cpus 2 --faults 2 --kinds controller,slot --log";
        let outcome =
            Scratch::empty().taltc(&format!("chaos {options} --seeds {seed}..{}", seed + 1));
        assert_eq!(outcome.status, 0, "{outcome:#?}");
        let later = outcome.stderr.split_once("$DATA.BANK.HISTORY: error 66").unwrap_or_default().1;
        later.contains(" of teller 10.") || later.contains(" of teller 11.")
    };
    assert!((0..200).any(finishes_a_failed_write));
}

#[test]
fn every_fault_fits_into_a_short_program() {
    let report = Scratch::new().taltc("chaos hello.tal --kinds bus,fan --seeds 0..30").output();
    assert!(report.ends_with("\n30 seeds, 30 faults, 0 failed\n"), "{report}");
}

#[test]
fn a_pair_that_is_stopping_can_lose_either_processor() {
    let scratch = Scratch::new();
    let program = "?SOURCE pair\n?SOURCE EXTDECS (DELAY)
        PROC brief MAIN; BEGIN CALL become^pair; CALL checkpoint^pair; CALL DELAY(100D) END;";
    scratch.write("brief.tal", program);
    let options = "--name $P --cpus 2 --kinds cpu --window 1200ms..2s --seeds 0..60";
    scratch.taltc(&format!("chaos brief.tal {options}")).output();
}

#[test]
fn processes_that_come_and_go_halt_no_processor_and_leave_no_name() {
    let options = "--name $TOP --cpu 2 --kinds cpu --window 2s..1h --seeds 0..40";
    Scratch::new().taltc(&format!("chaos @/tests/system/chaos/breeder.tal {options}")).output();
}

#[test]
fn mistakes_are_explained() {
    let scratch = Scratch::new();
    scratch.write(
        "forever.tal",
        "?SOURCE EXTDECS (DELAY)\nPROC p MAIN; BEGIN CALL DELAY(100000D) END;",
    );
    for (arguments, status, complaint) in [
        ("overflow.tal", 1, "even without faults, the program abended after TRAP 2"),
        ("forever.tal --limit 1m", 1, "does not end within the --limit of 1m"),
        ("hello.tal --window 1h..2h", 1, "the program has ended by"),
        ("hello.tal --same-file NONE", 1, "the program leaves no NONE"),
        ("hello.tal --trace hello.tal", 1, "it exists, and is not a trace"),
        ("--guardian nowhere", 1, "kernel/kernel.tal"),
        ("--seeds 5..5", 2, "the range is empty"),
        ("--seeds 5", 2, "such as 0..100"),
        ("hello.tal --window 1..2", 2, "is not a time"),
        ("--window 1s..2s", 2, "<FILE>"),
        ("hello.tal --beyond", 2, "cannot be used with"),
        ("--kinds blackout", 2, "needs --beyond"),
        ("hello.tal --only 2", 2, "a seed's faults are 1 to 1"),
        ("hello.tal --window 0..0.1us", 2, "at least 1us"),
        ("--faults 0", 2, "1..=10000"),
    ] {
        scratch.taltc(&format!("chaos {arguments}")).fails(status, &[complaint]);
    }
}
