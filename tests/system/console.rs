//! `taltc boot`: loading, and the command interpreter.

use crate::support::{Scratch, assert_in_order, project};

fn system() -> Scratch {
    let scratch = Scratch::new();
    let programs =
        "--program hello.tal --program shout.tal --program startup.tal --program journal.tal";
    scratch.taltc(&format!("sysgen -o sys {programs}")).output();
    scratch
}

#[test]
fn a_processor_serves_once_it_is_reloaded() {
    let script = "RUN HELLO /CPU 1/\nRELOAD 1,$SYSTEM\nRUN HELLO /CPU 1/\n";
    let expected =
        ":RUN HELLO /CPU 1/\n$SYSTEM.SYSTEM.HELLO: THAT PROCESSOR IS NOT UP\n:RELOAD 1,$SYSTEM\n";
    let console = system().feed("boot sys", script).output();
    assert_in_order(
        &console,
        &[" PROCESSOR 0 UP\n", expected, " PROCESSOR 1 UP\n:", "\nHELLO FROM CPU 01\n:"],
    );
}

#[test]
fn either_processor_can_be_cold_loaded() {
    let scratch = system();
    let console = scratch
        .feed("boot sys --cold-load 1", "hello\nreload 3\nreload 0\nreload 2\njournal /cpu 0/\n");
    assert_in_order(
        &console.output(),
        &["PROCESSOR 1 UP", "CPU 01", "PROCESSOR 0 UP", "\n300\n0\n"],
    );
    scratch.taltc("boot sys --cold-load 2").fails(1, &["only 0 and 1 reach $SYSTEM"]);
}

#[test]
fn files_outlast_the_system_on_both_halves() {
    let scratch = system();
    scratch.feed("boot sys", "RELOAD 2\nJOURNAL\n").output();
    let console =
        scratch.feed("boot sys", "FILES $DATA.TEST\nRELOAD 2\nVOLUME $DATA.TEST\nFILES\n").output();
    assert_in_order(&console, &["ITS PROCESSOR IS NOT UP", ":FILES\n$DATA.TEST\nJOURNAL\n"]);
    assert_in_order(&scratch.taltc("disc check sys").output(), &["$DATA", "the halves agree"]);
}

#[test]
fn a_program_reads_the_script_and_its_files() {
    let console = system()
        .feed("boot sys", "startup /out $term0/  two  words \nshout\nquiet\x08t\n\x19")
        .output();
    assert_in_order(&console, &["\n[two  words]\n", "? quiet\x08 \x08t\nQUIET\n? EOF!\n:"]);
}

#[test]
fn a_console_message_breaks_into_a_prompt() {
    let scratch = Scratch::new();
    scratch
        .write("late.tal", "?SOURCE EXTDECS\nPROC p MAIN; BEGIN CALL DELAY(500D); CODE(HALT) END;");
    scratch.taltc("sysgen -o sys --program late.tal").output();
    let script =
        "# a comment\nlate /nowait, name $late, pri 7/\nstatus $late\n@wait 10s\nstatus $late\n";
    let console = scratch.feed("boot sys", script).output();
    let expected = [
        "\n$LATE     0,8     7 ",
        "$SYSTEM.SYSTEM.LATE",
        "\n:\n09:00:0",
        "TRAP 1",
        "late.tal:2\n",
        "ABENDED: 0,8\n:status $late\nPROCESS DOES NOT EXIST",
    ];
    assert_in_order(&console, &expected);
}

#[test]
fn a_mistake_gets_a_plain_message_and_the_prompt() {
    let long = "x".repeat(2500);
    let cases = [
        ("nothing", "$SYSTEM.SYSTEM.NOTHING: NO SUCH FILE (ERROR 11)"),
        ("run sys00.cpu00", "NOT A PROGRAM"),
        ("run $term0", "NOT A PROGRAM"),
        ("%%%", "EXPECTED A COMMAND"),
        ("hello /cpu/", "VALUE IS MISSING"),
        ("hello /colour 3/", "THE OPTIONS ARE"),
        ("hello /cpu 0", "MUST END WITH /"),
        ("hello /term $nope/", "NO SUCH TERMINAL"),
        ("reload", "EXPECTED A PROCESSOR"),
        ("reload 0", "ALREADY UP"),
        ("reload 4", "NO SUCH PROCESSOR"),
        ("reload 1,$nope", "NO SUCH DEVICE"),
        ("hello /term $system/", "NO SUCH TERMINAL"),
        ("volume $nope", "NO SUCH VOLUME"),
        ("status $0", "$0        0,3"),
        ("status 3", "NOT UP"),
        ("status 0,63", "DOES NOT EXIST"),
        ("files $term0", "NOT A DISC VOLUME"),
        ("files empty", "$SYSTEM.EMPTY HAS NO FILES"),
        (&long, "TOO LONG"),
        ("hello", "HELLO FROM CPU 00"),
    ];
    let script: String = cases.iter().map(|(command, _)| format!("{command}\n")).collect();
    let console = system().feed("boot sys", &script).output();
    let replies: Vec<&str> = console.split("\n:").skip(1).collect();
    assert_eq!(replies.len(), cases.len() + 1, "{console}");
    for ((_, expected), reply) in cases.iter().zip(replies) {
        assert!(reply.contains(expected), "{reply}");
    }
}

#[test]
fn programs_that_ignore_their_startup_message_hold_up_nobody() {
    let scratch = Scratch::new();
    scratch.write("idle.tal", "?SOURCE EXTDECS\nPROC p MAIN; BEGIN CALL DELAY(999999D) END;");
    scratch.taltc("sysgen -o sys --cpus 16 --program idle.tal --program startup.tal").output();
    let console =
        scratch.feed("boot sys --limit 20s", &("idle /nowait/\n".repeat(20) + "startup hi\n"));
    assert_in_order(&console.output(), &["\n[hi]\n"]);
}

#[test]
fn two_interpreters_cannot_load_at_once() {
    let console =
        Scratch::new().feed("boot", "comint /nowait/\n@wait 1s\nreload 1\nreload 1\n@wait 5s\n");
    assert_in_order(&console.output(), &["THE FILE IS IN USE", "PROCESSOR 1 UP"]);
}

#[test]
fn a_bad_script_is_refused_before_anything_runs() {
    let scratch = Scratch::new();
    scratch.write("script", "\u{feff}STATUS\r\n@wait soon\r\n");
    let outcome = scratch.taltc("boot --script script");
    outcome.fails(1, &["script:2:", "\"soon\" is not a time"]);
    assert_eq!(outcome.stdout, "");
}

#[test]
fn the_examples_work() {
    let scratch = Scratch::new();
    scratch.taltc("sysgen -o sys --program @/examples/hello.tal").output();
    let console = scratch.taltc("boot sys --script @/examples/console.script").output();
    assert_in_order(
        &console,
        &["processor 00\n:", "processor 02\n:", "$SYSTEM   1,5", "BOOT      CPU00"],
    );
}

#[test]
fn guardian_is_built_from_its_source() {
    fn copy(scratch: &Scratch, path: &str) {
        match project(path).read_dir() {
            Ok(entries) => entries.flatten().for_each(|entry| {
                copy(scratch, &format!("{path}/{}", entry.file_name().display()))
            }),
            Err(_) => scratch.write(
                path,
                std::fs::read_to_string(project(path)).unwrap().replace("\" UP\"", "\" AWAKE\""),
            ),
        }
    }
    let scratch = Scratch::new();
    copy(&scratch, "guardian");
    scratch.taltc("sysgen -o sys --guardian guardian").output();
    assert_in_order(&scratch.feed("boot sys", "RELOAD 1\n").output(), &["PROCESSOR 1 AWAKE"]);

    // EXTDECS and the kernel must agree.
    let time = "guardian/kernel/library/time.tal";
    let source = String::from_utf8(scratch.read(time)).unwrap();
    scratch.write(time, source.replace("PROC time(", "PROC hour("));
    scratch.taltc("sysgen -o other --guardian guardian").fails(1, &["does not define TIME"]);
    scratch.write(
        time,
        source
            .replace("PROC time(parts);\n  INT .parts;", "PROC time(parts, n);\n  INT .parts, n;"),
    );
    scratch.taltc("sysgen -o other --guardian guardian").fails(1, &["time.tal"]);
    scratch.taltc("sysgen -o other --guardian sys").fails(1, &["has no kernel/kernel.tal"]);
}
