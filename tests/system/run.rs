//! `taltc run`: the startup message, the standard streams and the exit status.

use std::io::Read;

use crate::support::Scratch;

#[test]
fn a_program_runs_in_any_processor() {
    let scratch = Scratch::new();
    assert_eq!(scratch.taltc("run hello.tal").output(), "HELLO FROM CPU 00\n");
    assert_eq!(scratch.taltc("run hello.tal --cpus 2 --cpu 1").output(), "HELLO FROM CPU 01\n");
    assert_eq!(scratch.taltc("run journal.tal --cpus 16 --cpu 15").output(), "300\n0\n");
    scratch.taltc("run hello.tal --cpu 4").fails(2, &["--cpu must be below 4"]);
    scratch.taltc("run hello.tal --cpus 17").fails(2, &["2 to 16"]);
}

#[test]
fn the_example_greets_from_every_processor() {
    let expected: String = (0..16).map(|cpu| format!("Hello from processor {cpu:02}\n")).collect();
    assert_eq!(Scratch::new().taltc("run @/examples/hello.tal --cpus 16").output(), expected);
}

#[test]
fn the_text_reaches_the_program_as_text() {
    let scratch = Scratch::new();
    for text in ["one two", "odd", "/CPU 3/ \"é\" \x08\x18\x19"] {
        let outcome = scratch.taltc(&format!("run startup.tal --cpu 2 --name $ECHO -- {text}"));
        assert_eq!(outcome.output(), format!("[{text}]\n"));
    }
    assert_eq!(scratch.taltc("run startup.tal").output(), "[]\n");
    scratch.taltc("run startup.tal -- a\nSTATUS").fails(2, &["one line"]);
    scratch.taltc(&format!("run startup.tal -- {}", "x".repeat(529))).fails(2, &["528 bytes"]);
    scratch.taltc("run startup.tal --name $A/").fails(2, &["a name is"]);
    scratch.taltc("run startup.tal --name $DATA").fails(1, &["THE PROCESS NAME IS ALREADY IN USE"]);
}

#[test]
fn piped_input_is_not_echoed_and_ends_in_end_of_file() {
    let outcome = Scratch::new().feed("run shout.tal --cpu 3", "abc\r\n\nno newline");
    assert_eq!(outcome.output(), "? ABC\n? \n? NO NEWLINE\n? ");
    let card = "X".repeat(80);
    let outcome = Scratch::new().feed("run shout.tal", &format!("{card}\n{card}y\n"));
    assert_eq!(outcome.output(), format!("? {card}\n? {card}\n? Y\n? "));
}

#[test]
fn no_input_is_dropped() {
    let lines: String = (0..3000).map(|number| format!("line {number}\n")).collect();
    let input = lines + &"z".repeat(70_001) + "\n";
    let output = Scratch::new().feed("run shout.tal", &input).output();
    let squeezed = |text: &str| text.replace("? ", "").replace("Z\n", "Z");
    assert!(squeezed(&output) == squeezed(&input.to_uppercase()));
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let scratch = Scratch::new();
    scratch.write("yes.tal", "?SOURCE show\nPROC yes MAIN; BEGIN WHILE 1 DO CALL show(1) END;");
    let mut child = scratch.command("run yes.tal --limit 1000h").spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[test]
fn an_abend_and_the_limit_have_their_statuses() {
    let scratch = Scratch::new();
    scratch.write("abend.tal", "?SOURCE EXTDECS\nPROC p MAIN; BEGIN CALL ABEND END;");
    scratch.write("wait.tal", "?SOURCE EXTDECS\nPROC p MAIN; BEGIN CALL DELAY(60000D) END;");
    scratch.taltc("run abend.tal --cpu 1").fails(3, &["ABENDED: 1,"]);
    scratch.taltc("run abend.tal --name $A").fails(3, &["ABENDED: 0,"]);
    scratch.taltc("run wait.tal --limit 10m").fails(4, &["limit of 600 simulated seconds"]);
    assert_eq!(scratch.taltc("run wait.tal --limit 11m").output(), "");
}

#[test]
fn a_run_is_the_same_every_time() {
    let statistics = || {
        let stderr = Scratch::new().taltc("run journal.tal --cpu 1 --stats").stderr;
        stderr.lines().filter(|line| !line.starts_with("host time")).collect::<Vec<_>>().join("\n")
    };
    let first = statistics();
    assert!(first.contains("simulated time") && first == statistics(), "{first}");
}

#[test]
fn a_program_can_write_to_the_operator() {
    let scratch = Scratch::new();
    scratch.write(
        "log.tal",
        r#"?SOURCE EXTDECS
        PROC p MAIN; BEGIN
          INT name[0:11] := ["$0", 11 * ["  "]], text[0:1] := "NEWS", file;
          CALL OPEN(name, file); CALL WRITE(file, text, 4);
        END;"#,
    );
    scratch.taltc("run log.tal --cpu 3").fails(0, &["09:00:0", " NEWS\n"]);
}
