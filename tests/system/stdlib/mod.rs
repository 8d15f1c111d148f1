//! The standard library where it meets faults and mistakes. `tests/stdlib` has its plain results.

use crate::support::{Scratch, assert_in_order, project};

fn system(cpus: usize) -> Scratch {
    let scratch = Scratch::new();
    let programs = ["counter", "adder", "prober"]
        .map(|it| format!("--program @/tests/system/stdlib/{it}.tal"));
    scratch.taltc(&format!("sysgen --cpus {cpus} -o sys {}", programs.join(" "))).output();
    scratch
}

fn program(parts: &str, body: &str) -> String {
    let sources: String = parts.split(' ').map(|part| format!("?SOURCE stdlib.{part}\n")).collect();
    format!("{sources}PROC trial MAIN;\nBEGIN\n{body}\nEND;\n")
}

/// A request takes about 35 ms, and the failures step through one.
#[test]
fn a_request_between_pairs_counts_once_whenever_either_primary_fails() {
    let scratch = system(6);
    let mut script: String = (1..6).map(|cpu| format!("RELOAD {cpu}\n")).collect();
    for step in 0..14 {
        for cpu in [2, 4] {
            let milliseconds = 3000 + 3 * step;
            script +=
                &format!("@after {milliseconds}ms fail cpu {cpu}\nADDER /NAME $ADD, CPU 2/\n");
            script += &format!("@repair cpu {cpu}\nRELOAD {cpu}\n");
        }
    }
    let console = scratch.feed("boot sys", &script).output();
    let story = ["2 DOWN", "counted after 1 takeovers", "4 DOWN", "counted after 0 takeovers"];
    assert_in_order(&console, &story.repeat(14));
}

#[test]
fn a_server_pair_keeps_its_limits_and_gives_up_on_a_bug_that_recurs() {
    let script = "RELOAD 1\nCOUNTER /NAME $COUNT, NOWAIT/\nPROBER\n";
    let outcomes = [
        "deep open 28",
        "error 0 reply 5",
        "error 0 reply 7",
        "error 0 reply 7",
        "error 300",
        "31 more opens, then 61",
        "error 0 reply 8",
        "error 201",
    ];
    assert_in_order(&system(2).feed("boot sys", script).output(), &outcomes);
}

#[test]
fn no_line_is_lost_with_the_terminals_processor() {
    let scratch = Scratch::new();
    let body = "INT n; FOR n := 1 TO 200 DO BEGIN put^int(n); end^line END";
    scratch.write("lines.tal", program("print", body));
    let expected: Vec<String> = (1..=200).map(|number| number.to_string()).collect();
    for milliseconds in (500..512).step_by(3) {
        let outcome =
            scratch.taltc(&format!("run lines.tal --cpu 2 --fault {milliseconds}ms~fail~cpu~0"));
        outcome.fails(0, &["PROCESSOR 0 DOWN"]);
        let mut lines: Vec<&str> = outcome.stdout.lines().collect();
        lines.dedup();
        assert_eq!(lines, expected);
    }
}

#[test]
fn lines_come_from_the_command_and_the_terminal_and_long_ones_are_broken() {
    let scratch = Scratch::new();
    let body = "INT n; CALL read^startup;
        DO BEGIN WHILE take^int(n) DO BEGIN pad^to(n); say(\"ab\") END; put(\">\") END UNTIL NOT read^line";
    scratch.write("pad.tal", program("startup", body));
    let expected = format!(" ab\n>>  ab\n{}a\nb\n>", " ".repeat(255));
    assert_eq!(scratch.feed("run pad.tal -- 1", "\n2 255\n").output(), expected);
}

#[test]
fn a_program_may_have_the_name_of_a_part() {
    let scratch = Scratch::empty();
    scratch.write("print.tal", program("print", "say(\"mine\")"));
    assert_eq!(scratch.taltc("run print.tal").output(), "mine\n");
}

#[test]
fn what_cannot_be_done_is_named() {
    let scratch = Scratch::new();
    for (parts, body, complaint) in [
        ("files", "INT f; connect(f, \"$NONE\")", "$NONE: error 14"),
        ("files", "INT f; connect(f, \"A B\")", "A B is not a file name"),
        ("files", "CALL check^file(9)", "error 16"),
        (
            "launch",
            "INT p[0:11], n[0:11]; name^file(p, \"NONE\"); name^file(n, \"$N\"); CALL launch(p, n, 0)",
            "Cannot run $SYSTEM.SYSTEM.NONE as $N: NEWPROCESS error 3,11",
        ),
        ("pair", "CALL become^pair", "needs a name"),
    ] {
        scratch.write("wrong.tal", program(parts, body));
        let outcome = scratch.taltc("run wrong.tal");
        assert!(outcome.status == 3 && outcome.stdout.contains(complaint), "{outcome:#?}");
    }
}

#[test]
fn integers_need_neither_the_float_nor_the_decimal_option() {
    let scratch = Scratch::new();
    let small = std::fs::read_to_string(project("examples/small.toml")).unwrap();
    scratch.write(
        "bare.toml",
        small.replace("[[processor]]", "[[processor]]\noptions = ['extended']"),
    );
    let body = "INT(32) d; CALL read^startup; IF take^long(d) THEN put^long(d); end^line";
    scratch.write("sum.tal", program("startup", body));
    scratch.write("real.tal", program("reals", "put^real(1.0E0); end^line"));
    assert_eq!(
        scratch.taltc("sysgen bare.toml -o sys --program sum.tal --program real.tal").status,
        0
    );
    assert_in_order(
        &scratch.feed("boot sys", "SUM -070000\nREAL\n").output(),
        &["-70000", "TRAP 1"],
    );
}
