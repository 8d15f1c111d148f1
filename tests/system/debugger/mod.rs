//! `taltc debug`.

use crate::support::{Outcome, Scratch, assert_in_order};

const KINDS: &str = "@/tests/system/debugger/kinds.tal";
const COUNTER: &str = "@/tests/system/debugger/counter.tal --name $PAIR";

/// Commands are separated by semicolons.
fn debug(scratch: &Scratch, arguments: &str, commands: &str) -> Outcome {
    let outcome = scratch.feed(&format!("debug {arguments}"), &commands.replace("; ", "\n"));
    assert_eq!(outcome.status, 0, "{outcome:#?}");
    outcome
}

#[track_caller]
fn expect(arguments: &str, commands: &str, parts: &[&str]) {
    let outcome = debug(&Scratch::new(), arguments, commands);
    assert!(!outcome.stderr.contains("error:"), "{outcome:#?}");
    assert_in_order(&outcome.stdout, parts);
}

#[test]
fn commands_may_come_from_a_file_that_windows_saved() {
    expect(KINDS, "\u{feff}start\r; print small\r", &["Temporary breakpoint 1", "small = "]);
}

#[test]
fn every_type_is_printed() {
    let lines = [
        "small = -5",
        "big = 100000",
        "money = -12.34",
        "hundreds = 1200",
        "ratio = 1.5",
        "tiny = -2.5E-10",
        "letter = 65 \"A\"",
        "name = \"Ada \"\"L\"\"\" & 13 * [0]",
        "flags = 2",
        "mode = 5",
        "crumbs = [0, 0, 0, 0, 0, 0, 0, 0, 0, 3]",
        "squares = [1, 4, 9, 16]",
        "squares[limit - 1] FOR 2 = [4, 9]",
        "far = [3000 * [0]]",
        "distant = [7, 8, 9]",
        "longs = [-1, 70000]",
        "primes = [2, 3, 5]",
        "low = 255",
        "shapes[1] = {tag = \"box\", corner = [{x = 0, y = 0}, {x = 0, y = 42}], colour = 9, area = 600000, @next = %6302}",
        "shapes[1].next = {x = 4, y = 8}",
        "@corner - @shapes[1].next = 0",
        "small.<12:15> = 11",
        "rate * 2 + money = -9.84",
        "%17 LOR %H100 = 271",
        "small '>' 3 AND %177777 < 0 = -1",
        "1.0E-1 + ratio = 1.6",
    ];
    let commands: Vec<String> =
        lines.iter().map(|it| format!("print {}", it.split(" = ").next().unwrap())).collect();
    let output = debug(
        &Scratch::empty(),
        KINDS,
        &format!("b 69; r; {}; p/x small; p/c squares[1]", commands.join("; ")),
    )
    .output();
    assert_eq!(
        output.lines().skip(3).collect::<Vec<_>>(),
        [&lines[..], &["small = %HFFFB", "squares[1] = [1]"]].concat()
    );
}

#[test]
fn breakpoints_steps_and_frames() {
    let commands = "break twice; break add if b = 2; run; backtrace; next; print doubled + spare; up; info args; finish; \
        continue; finish; step; step; step; tbreak kinds.tal:70; delete 2; continue; list 69,70; continue";
    let expected = [
        "Breakpoint 1, twice (n=4) at ",
        "#0  twice (n=4) at ",
        "kinds.tal:49\n#1  fill (@point=%6302, first=4) at ",
        "kinds.tal:53\n#2  kinds () at ",
        "kinds.tal:66\n50\t    RETURN doubled;\ndoubled + spare = 19\n",
        "point = {x = 4, y = 0}\nfirst = 4\nkinds () at ",
        "Breakpoint 2, add (a=1, b=2)",
        "Value returned = 3\n67\t",
        "\n68\t",
        "add (a=3, b=3) at ",
        "\n6\nTemporary breakpoint 3, kinds",
        "69\t  put^int(total); end^line;\n70\t  small := 32767;\nThe program has exited normally.",
    ];
    expect(KINDS, commands, &expected);
}

const SHAPES: &str = "INT k, a, b, .q := @a;
PROC v(one, two) VARIABLE; INT one, two;
BEGIN
  SUBPROC s; BEGIN INT y := 1;
    y := y + 1;
  END;
  CALL s; CALL s;
END;
PROC p MAIN;
BEGIN
  WHILE k < 3 DO
    k := k + 1;
  IF k = 3
     AND a = 0 THEN
    a := 1
  ELSE
    b := 1;
  @q := @b;
  CALL v(1, 77); CALL v(2);
END;";

#[test]
fn stops_are_where_the_source_is_being_carried_out() {
    let scratch = Scratch::empty();
    scratch.write("s.tal", SHAPES);
    for (commands, expected) in [
        ("break 11 if k = 2; run; print k", &["k = 2"][..]),
        ("break 14; run; step; step", &["at s.tal:13", "13\t", "\n15\t    a := 1\n18\t"]),
        ("watch @q; run", &["Old value = 1\nNew value = 2"]),
        (
            "break 5; run; watch y; delete 1; continue; continue",
            &["New value = 2", "Watchpoint 2 is deleted"],
        ),
        (
            "break v; run; continue; info args",
            &["v (one=1, two=77)", "v (one=2, two=?)", "two was not passed"],
        ),
        ("break 20; run; step", &["END;\nThe program has exited"]),
    ] {
        assert_in_order(&debug(&scratch, "s.tal", commands).stdout, expected);
    }
}

#[test]
fn steps_back_across_a_takeover_retrace_those_forward() {
    let commands =
        "break 14 if count = 3; run; delete; fail cpu 0; next; next; reverse-next; reverse-next";
    let (resumed, next) = ("13\t    CALL checkpoint^pair;\n", "14\t    count := count + 1;\n");
    expect(COUNTER, commands, &["process 1,8", resumed, next, resumed, "undone", "process 0,8"]);
}

#[test]
fn machine_code_and_guardian_can_be_stepped_through() {
    let commands = "break add; run; disassemble; stepi; registers; delete; break end^line; continue; break writex; \
        continue; step; backtrace; processes all; process $DATA; print mounted";
    let expected = [
        "ADD:\n",
        "sum := a + b;\n=>",
        "LDD  L-4",
        "\n=>",
        "IADD",
        "ENV  %",
        "R1   %000001  1  (top)",
        "Breakpoint 3, writex (number=",
        "at <guardian>/kernel/library/",
        "kinds () at ",
        "* 0,8    KINDS",
        "$DATA disc",
        "[Switching to process 2,",
        "at <guardian>/common/pair.tal:",
        "mounted = -1",
    ];
    expect(KINDS, commands, &expected);
}

#[test]
fn a_run_goes_backwards_from_its_end() {
    let commands = "run; reverse-step; reverse-next; print small; watch total; reverse-continue; print total; reverse-step; \
        reverse-finish; break fill; reverse-continue 3; delete; reverse-continue; step; next 9; print i";
    let expected = [
        "6\nThe program has exited normally.\n",
        "71\tEND;\n70\t  small := 32767;\nsmall = -5\n",
        "Old value = 6\nNew value = 3\n",
        "68\t    total := add(total, i);\ntotal = 3\nadd (a=3, b=3)",
        "38\t  RETURN sum;\nkinds () at ",
        "New value = 1\n",
        "New value = 0\n",
        "Breakpoint 2, fill",
        "There is no more history",
        "59\t",
        "68\t    total := add(total, i);\ni = 1\n",
    ];
    expect(KINDS, commands, &expected);
}

#[test]
fn a_long_run_is_searched_back_to_its_start() {
    let scratch = Scratch::empty();
    let program = "INT mark;\nPROC long MAIN;\nBEGIN\n  INT i, j;\n  mark := 7;\n  FOR i := 1 TO 900 DO FOR j := 1 TO 2000 DO;\nEND;";
    scratch.write("long.tal", program);
    let output = debug(
        &scratch,
        "long.tal --cpus 16",
        "run; reverse-step; print i; watch mark; reverse-continue",
    )
    .output();
    assert_in_order(&output, &["i = 901", "Old value = 7\nNew value = 0", "5\t  mark := 7;"]);
}

#[test]
fn it_stops_at_a_trap_even_one_that_has_a_handler() {
    let scratch = Scratch::empty();
    let program = "?SOURCE EXTDECS (ARMTRAP)\nINT sum := 32000;\nPROC grow(amount); INT amount;\nBEGIN\n  sum := sum + 1;\n  \
        sum := sum + amount;\nEND;\nPROC p MAIN;\nBEGIN\n  ARM\n  CALL grow(1000);\nhandler:\nEND;";
    for (arming, news) in [
        ("", "TRAP 2 (ARITHMETIC OVERFLOW)"),
        ("CALL ARMTRAP(@handler, 5000);", "handler is about to run"),
    ] {
        scratch.write("grow.tal", program.replace("ARM\n", &format!("{arming}\n")));
        let output = debug(
            &scratch,
            "grow.tal",
            "run; backtrace; reverse-next; print sum; reverse-next; print sum",
        )
        .stdout;
        let line = "6\t  sum := sum + amount;\n";
        assert_in_order(
            &output,
            &[
                news,
                "grow (amount=1000) at grow.tal:6\n",
                line,
                "p () at grow.tal:11",
                line,
                "sum = 32001",
                "5\t",
                "sum = 32000",
            ],
        );
    }
}

#[test]
fn a_pair_is_followed_across_a_takeover_and_back() {
    let commands = "break 15 if count = 3; run; processes; process 1,8; print count; process $PAIR; delete; fail cpu 0; next; \
        print count; watch count; continue; reverse-continue 3; delete; continue";
    let expected = [
        "* 0,8    $PAIR COUNTER  primary  counter at ",
        "1,8    $PAIR COUNTER  backup",
        "count = 2\n",
        "[Switching to process 1,8 ($PAIR COUNTER)]\ncounter () at ",
        "13\t    CALL checkpoint^pair;\ncount = 2\n",
        "Old value = 2\nNew value = 3\n",
        "This is before `fail cpu 0`, which is undone.\n[Switching to process 0,8",
        "30\nThe program has exited normally.",
    ];
    expect(COUNTER, commands, &expected);
}

#[test]
fn a_run_is_the_same_to_the_cycle_however_it_is_observed() {
    let scratch = Scratch::new();
    let faults = [
        "1s~noise~bus~x~30",
        "2s~flip~cpu~0~1",
        "3s~fail~cpu~0",
        "7s~outage~300ms",
        "8s~flip~cpu~1~1~20000",
    ];
    let options = format!("{COUNTER} --stats --seed 5 --fault {}", faults.join(" --fault "));
    let state = |outcome: Outcome| {
        outcome.stderr.lines().find(|it| it.starts_with("final state")).expect("a state").to_owned()
    };
    let expected = state(scratch.taltc(&format!("run {options}")));
    for commands in [
        "run",
        "watch count; run; continue 99",
        "break 14; run; step 300; stepi 500; continue 12; reverse-continue 6; reverse-stepi 5; delete; continue",
        "break timer^interrupt; run; continue 50; next 20; delete; continue; run",
    ] {
        assert_eq!(state(debug(&scratch, &options, commands)), expected, "{commands}");
    }
}

#[test]
fn input_comes_from_the_commands_or_a_file_and_is_replayed() {
    let scratch = Scratch::new();
    scratch.write("lines", "one\ntwo\n");
    let output =
        debug(&scratch, "shout.tal", "run < lines; reverse-continue; continue; run; three")
            .output();
    assert_in_order(
        &output,
        &["ONE", "TWO", "exited", "no more history", "ONE", "TWO", "exited", "THREE"],
    );
}

#[test]
fn units_objects_and_linked_programs_can_be_debugged() {
    let scratch = Scratch::empty();
    scratch.write("one.tal", "NAME one;\nBLOCK PRIVATE; INT own := 1; END BLOCK;\nPROC other; EXTERNAL;\nPROC p MAIN;\nBEGIN\n  CALL other;\nEND;");
    scratch.write("two.tal", "NAME two;\nBLOCK PRIVATE; INT own := 2, .list[0:1] := [5, 6]; END BLOCK;\nPROC other;\nBEGIN\n  own := own + list;\nEND;");
    let output = debug(
        &scratch,
        "one.tal two.tal",
        "break other; run; print own; up; print own; print list",
    )
    .stdout;
    assert_in_order(&output, &["own = 2", "own = 1", "list = [5, 6]"]);
    scratch.taltc("build one.tal two.tal -o both");
    let output = debug(&scratch, "both", "break two.tal:5; run; backtrace; print list").stdout;
    assert_in_order(
        &output,
        &["5\t  own := own + list;", "#1  P () at one.tal:6", "list = [5, 6]"],
    );
}

#[test]
fn mistakes_are_explained_and_the_debugger_goes_on() {
    let mistakes = [
        ("frobnicate", "there is no command `frobnicate`"),
        ("re", "could be"),
        ("next", "has not been run"),
        ("fail cpu 0", "is not running"),
        ("break nowhere", "no procedure is called nowhere"),
        ("break none.tal:3", "no source is called none.tal"),
        ("break 999", "has no code at 999"),
        ("run < none", "cannot read none"),
        ("start; print nobody", "nothing here is called nobody"),
        ("print 1 +", "expected a name or a number"),
        ("print 1 / 0", "divides by zero"),
        ("print shapes + 1", "not a single value"),
        ("print shapes.nothing", "no item `nothing`"),
        ("print primes[30000]", "there is no word at"),
        ("print/z 1", "no format /z"),
        ("watch 3", "needs a variable"),
        ("delete 9", "no breakpoint or watchpoint 9"),
        ("finish", "has no caller"),
        ("up", "the frames are 0 to 0"),
        ("step many", "many is not a count"),
        ("process 9,9", "there is no process 9,9"),
        ("fail cpu 9", "cpu 9"),
        ("list 500", "has 71 lines"),
    ];
    let outcome = debug(&Scratch::empty(), KINDS, &mistakes.map(|it| it.0).join("; "));
    assert_in_order(&outcome.stderr, &mistakes.map(|it| it.1));
    assert_eq!(outcome.stderr.lines().count(), mistakes.len());
}
