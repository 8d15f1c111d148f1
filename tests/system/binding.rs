//! Separate compilation: what the binder joins, and how it names what it cannot.

use crate::support::{Scratch, assert_in_order};

fn with_units(units: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    ["a.tal", "b.tal", "c.tal"]
        .iter()
        .zip(units)
        .for_each(|(name, text)| scratch.write(name, text));
    scratch
}

#[test]
fn units_share_blocks_and_keep_private_ones() {
    assert_eq!(Scratch::new().taltc("run unita.tal unitb.tal").output(), "227\n");
    Scratch::new().taltc("build unita.tal -o a").fails(1, &["LOG^CALL is used at unita.tal:14"]);
}

#[test]
fn a_mismatch_is_named_with_both_places() {
    let cases = [
        ("PROC f(n); INT n;", "defined to return nothing"),
        ("INT PROC f(n); INT(32) n;", "parameter 1 is declared as `INT` and defined as `INT(32)`"),
        ("INT PROC f(n); INT .n;", "parameter 1"),
        ("INT PROC f(n, m); INT n, m;", "declared as 1 and defined as 2"),
        ("INT PROC f(n) VARIABLE; INT n;", "defined VARIABLE"),
    ];
    for (heading, complaint) in cases {
        let body = if heading.starts_with("INT") { "RETURN 0" } else { "" };
        let scratch = with_units(&[
            "\nINT PROC f(n); INT n; EXTERNAL;\nPROC p MAIN; BEGIN CALL f(1) END;",
            &format!("{heading} BEGIN {body} END;"),
        ]);
        scratch
            .taltc("build a.tal b.tal -o out")
            .fails(1, &["F is declared at a.tal:2", "at b.tal:1", complaint]);
    }
    let scratch =
        with_units(&["PROC delay(n); INT n; EXTERNAL;\nPROC p MAIN; BEGIN CALL delay(1) END;"]);
    scratch
        .taltc("run a.tal")
        .fails(1, &["DELAY is declared at a.tal:1", "in Guardian", "`INT(32)`"]);
}

#[test]
fn blocks_of_different_sizes_are_named_with_both_places() {
    let scratch = with_units(&[
        "NAME a;\nBLOCK shared; INT n; END BLOCK;\nPROC p MAIN; BEGIN n := 1 END;",
        "NAME b;\n\nBLOCK shared; INT n, m; END BLOCK;\nPROC q; BEGIN n := m END;",
    ]);
    scratch
        .taltc("build a.tal b.tal -o out")
        .fails(1, &["SHARED has 1 primary words at a.tal:2 and 2 at b.tal:3"]);
}

fn procedures(prefix: &str, count: usize, body: &str) -> String {
    (0..count).map(|number| format!("PROC {prefix}{number}; BEGIN {body} END;\n")).collect()
}

/// Statements that take about this many words, however well they are compiled.
fn filler(words: usize) -> String {
    "CODE(NOP; NOP; NOP; NOP; NOP; NOP; NOP; NOP; NOP; NOP);\n".repeat(words / 10)
}

#[test]
fn each_limit_says_what_takes_the_room() {
    let main = "PROC p MAIN; BEGIN END;\n";
    let block = |name| format!("NAME {name}u; BLOCK {name}; INT {name}^big[0:149]; END BLOCK;\n");
    let cases = [
        (
            [block("x") + main, block("y")],
            "primary globals: 300, where the limit is 256; the largest are X^BIG (150), Y^BIG",
        ),
        (
            [procedures("x", 300, "") + main, procedures("y", 250, "")],
            "551, where the limit is 510; the largest are a.tal (301), b.tal (250)",
        ),
        (
            [procedures("x", 1, &filler(40_000)) + main, procedures("y", 1, &filler(30_000))],
            "limit is 65536; the largest are X0 (40001), Y0",
        ),
        (
            [procedures("x", 2, &filler(40_000)) + main, String::new()],
            "limit is 65536; the largest are X0 (40001), X1",
        ),
    ];
    for ([first, second], complaint) in cases {
        with_units(&[&first, &second]).taltc("build a.tal b.tal -o out").fails(1, &[complaint]);
    }
}

#[test]
fn code_reads_its_bytes_on_both_sides_of_32k_words() {
    let reader = |number| {
        let statements =
            format!("text ':=' \"moved {number:02} !\"; {} text[9] := table[1];", filler(990));
        format!(
            "PROC r{number}; BEGIN STRING table = 'P' := \"xy\", .text[0:9];\n{statements} CALL say(text, 10) END;\n"
        )
    };
    let readers: String = (0..40).map(reader).collect();
    let calls: String = (0..40).map(|number| format!("CALL r{number};\n")).collect();
    let scratch = with_units(&[&format!("?SOURCE show\n{readers}PROC p MAIN; BEGIN\n{calls}END;")]);
    let expected: String = (0..40).map(|number| format!("moved {number:02} y\n")).collect();
    assert_eq!(scratch.taltc("run a.tal").output(), expected);

    let far = procedures("x", 1, &filler(40_000));
    let scratch = with_units(&[&format!(
        "STRING table = 'P' := \"xy\";\nINT n;\n{far}PROC p MAIN; BEGIN n := table[n] END;"
    )]);
    scratch.taltc("run a.tal").fails(1, &["a.tal:4004", "same 32K words"]);
}

#[test]
fn search_brings_in_only_what_is_needed() {
    let scratch = with_units(&[
        "?SEARCH (unneeded, $vol.lib.b)\n?SOURCE show\nINT PROC f; EXTERNAL;\nPROC p MAIN; BEGIN CALL show(f) END;",
        "?SEARCH c\nINT PROC g; EXTERNAL;\nINT PROC f; BEGIN RETURN g + 1 END;",
        "INT PROC g; BEGIN RETURN 41 END;",
    ]);
    scratch.taltc("run a.tal").fails(1, &["a.tal:1: ?SEARCH cannot read unneeded"]);
    scratch.write("unneeded.tal", "PROC p; BEGIN END;");
    scratch.taltc("compile b.tal -o b.o").output();
    scratch.taltc("compile a.tal -o a.o").output();
    std::fs::remove_file(scratch.path("b.tal")).unwrap();
    assert_eq!(scratch.taltc("run a.o").output(), "42\n");
}

#[test]
fn an_extensible_procedure_takes_the_calls_of_older_units() {
    let long: String = (1..=5).map(|number| format!(", f{number}")).collect();
    let scratch = with_units(&[
        "?SOURCE show\nINT PROC f(a, b) EXTENSIBLE; INT a, b; EXTERNAL;
         PROC p MAIN; BEGIN INT kept := 7; CALL show(f(1, 20)); CALL show(kept + f(, 30)); CALL show(kept) END;",
        &format!(
            "INT PROC f(a, b{long}) EXTENSIBLE; INT a, b; FIXED {};\nBEGIN INT local := 100;
             RETURN local + (IF $PARAM(a) THEN a ELSE 0) + b + 1000 * ($PARAM(f1) + $PARAM(f5)) END;",
            &long[2..]
        ),
    ]);
    assert_eq!(scratch.taltc("run a.tal b.tal").output(), "121\n137\n7\n");
}

#[test]
fn the_stack_directives_size_the_data_space() {
    for (directives, last) in
        [("STACK 2", 4095), ("STACK 2, EXTENDSTACK 3", 7167), ("DATAPAGES 9, STACK 2", 9215)]
    {
        let source = format!(
            "?{directives}\nINT .a[0:1999];\n?SOURCE show\nPROC p MAIN; BEGIN CALL show(LASTADDR + a) END;"
        );
        assert_eq!(with_units(&[&source]).taltc("run a.tal").output(), format!("{last}\n"));
    }
}

#[test]
fn the_listing_has_addresses_and_storage() {
    let listing = Scratch::new().taltc("compile overflow.tal -o out.o --listing").output();
    let expected = [
        "    4  000000    RETURN n + n;\n",
        "Storage map",
        "TWICE\n",
        "L-3",
        "GROW\n",
        "L+1",
        "000000",
        "TWICE",
    ];
    assert_in_order(&listing, &expected);
}
