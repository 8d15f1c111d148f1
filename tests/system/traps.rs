//! A trap ends one process, and is explained.

use crate::support::{Outcome, Scratch, assert_in_order};

fn run(source: &str) -> Outcome {
    let scratch = Scratch::new();
    scratch.write("p.tal", source);
    scratch.taltc("run p.tal --cpu 1")
}

fn run_statements(statements: &str) -> Outcome {
    run(&format!("?SOURCE EXTDECS\nPROC p MAIN; BEGIN INT .far := %100000, n;\n{statements}\nEND;"))
}

#[test]
fn a_backtrace_has_files_and_lines() {
    let expected = [
        "TRAP 2 (ARITHMETIC OVERFLOW)",
        "in TWICE at overflow.tal:4\n",
        "from GROW at overflow.tal:10\nABENDED",
    ];
    Scratch::new().taltc("run overflow.tal").fails(3, &expected);
}

#[test]
fn a_backtrace_goes_through_subprocedures_and_system_code() {
    let outcome = run("?SOURCE EXTDECS
        PROC take(a, b, c, d, e) VARIABLE; INT .a, .b, .c, d, e;
        BEGIN
          INT SUBPROC inner(n); INT n; BEGIN INT spare[0:3];
            RETURN IF n = 0 THEN 1 / n ELSE 1 + inner(n - 1); END;
          SUBPROC outer; BEGIN INT kept;
            kept := inner(2); END;
          CALL outer;
        END;
        PROC p MAIN; BEGIN
          CALL INITIALIZER(, , take); END;");
    let frames: Vec<&str> = outcome.stderr.lines().skip(1).take(5).map(str::trim).collect();
    let expected = [
        "in INNER at p.tal:5 (3 times)",
        "called from OUTER at p.tal:7",
        "called from TAKE at p.tal:8",
        "called from a system procedure",
        "called from P at p.tal:11",
    ];
    assert_eq!(frames, expected);
}

#[test]
fn a_long_backtrace_is_folded() {
    for pages in [2, 32, 64] {
        let outcome = run(&format!(
            "?DATAPAGES {pages}\nPROC b; FORWARD;\nPROC a; BEGIN CALL b END;\nPROC b; BEGIN CALL a END;\nPROC p MAIN; BEGIN CALL a END;"
        ));
        outcome.fails(3, &["TRAP 3 (STACK OVERFLOW)", "more calls", "from P at p.tal:5"]);
        assert!(outcome.stderr.lines().count() < 30);
    }
}

#[test]
fn a_process_has_only_its_own_pages() {
    run_statements("far := 1;").fails(3, &["TRAP 0 (ILLEGAL ADDRESS)", "p.tal:3"]);
    assert_eq!(
        run("?DATAPAGES 33\nPROC p MAIN; BEGIN INT .far := %101777; far := 1 END;").output(),
        ""
    );
    run_statements("STACK 32700; CODE(SETS); CALL DELAY(1D);").fails(3, &["TRAP 3", "p.tal:3"]);
}

#[test]
fn an_unprivileged_program_cannot_harm_the_system() {
    for instruction in
        ["HALT", "DISP", "IXIT", "XMSK", "SMAP", "SWAS", "SEND", "EIO", "MXON", "CON %15"]
    {
        run_statements(&format!("CODE({instruction});"))
            .fails(3, &["TRAP 1 (INSTRUCTION FAILURE)"]);
    }
    let on_own_data = "INT own := 1, sg = 'SG' + 0;\n?SOURCE show
        PROC p MAIN; BEGIN STACK 7; CODE(STOR sg); CALL show(own) END;";
    assert_eq!(run(on_own_data).output(), "7\n");
    run("PROC p MAIN; BEGIN INT .EXT system := %400000D; system := 0 END;").fails(3, &["TRAP 0"]);
    run("PROC p MAIN, PRIV; BEGIN CODE(HALT) END;").fails(3, &["TRAP 1"]);
}

#[test]
fn privileged_code_needs_a_licence() {
    let scratch = Scratch::new();
    let source =
        "PROC halt CALLABLE; BEGIN STACK 99; CODE(HALT) END;\nPROC p MAIN; BEGIN CALL halt END;";
    scratch.write("halt.tal", source);
    scratch.taltc("run halt.tal").fails(1, &["--licensed"]);
    scratch
        .taltc("run halt.tal --licensed")
        .fails(3, &["processor 0 halted with 99", "PROCESSOR 0 DOWN"]);
    scratch.taltc("sysgen -o sys --program halt.tal").fails(0, &["warning"]);
    assert_in_order(&scratch.feed("boot sys", "HALT\n").output(), &["IS NOT LICENSED"]);
}

#[test]
fn the_console_goes_on_after_a_trap() {
    let scratch = Scratch::new();
    scratch.taltc("sysgen -o sys --program overflow.tal --program hello.tal").output();
    let console = scratch.feed("boot sys", "OVERFLOW\nHELLO\n").output();
    assert_in_order(&console, &["TRAP 2", "overflow.tal:4", "ABENDED", "HELLO FROM CPU 00"]);
}
