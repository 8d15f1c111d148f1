//! Absurd input meets a stated limit, on a thread with the test harness's small stack.

use crate::{codes, compile, compile_with, module};

const LIMIT: &str = "E019";

fn in_procedure(statement: &str) -> String {
    format!(
        "STRUCT t(*); BEGIN INT .next(t), v; END; INT n, .p(t); STRING .s;
        INT PROC f(a); INT a; EXTERNAL; PROC q; BEGIN {statement} END;"
    )
}

/// Ways to nest, each a function of the depth.
fn nestings(depth: usize) -> Vec<String> {
    let around = |open: &str, core: &str, close: &str| {
        format!("{}{core}{}", open.repeat(depth), close.repeat(depth))
    };
    let assigned = |value: String| in_procedure(&format!("n := {value}"));
    vec![
        assigned(around("(", "n", ")")),
        assigned(around("f(", "n", ")")),
        assigned(around("n - ", "n", "")),
        assigned(around("n OR ", "n", "")),
        assigned(around("NOT ", "n", "")),
        assigned(around("n := ", "1", "")),
        assigned(around("$MAX(n, ", "n", ")")),
        assigned(around("IF n THEN 1 ELSE ", "2", "")),
        assigned(around("CASE n OF BEGIN 1; ", "2", "; END")),
        assigned(format!("p{}.v", ".next".repeat(depth))),
        in_procedure(&around("BEGIN ", "", " END")),
        in_procedure(&around("IF n THEN n := 1 ELSE ", "", "")),
        in_procedure(&around("FOR n := 1 TO 2 DO ", "", "")),
        in_procedure(&around("CASE n OF BEGIN ", "n := 1", " END")),
        in_procedure(&format!("s ':=' {}", around("[", "1", "]"))),
        around("STRUCT s; BEGIN ", "INT n;", " END;"),
    ]
}

#[test]
fn nesting_within_the_limit_compiles() {
    nestings(290).iter().for_each(|text| _ = module(text));
}

#[test]
fn nesting_beyond_the_limit_is_refused() {
    for text in [nestings(310), nestings(20_000)].concat() {
        let compilation = compile(&text);
        assert_eq!(codes(&compilation), [LIMIT], "{}", &text[text.len() / 2..][..60]);
    }
}

#[test]
fn nested_next_addresses_are_checked_once_each() {
    let condition = format!("{}n{}", "n = [0] -> @p[".repeat(60), "].next".repeat(60));
    module(in_procedure(&format!("n := {condition}")));
}

#[test]
fn a_define_cannot_use_itself() {
    assert_eq!(codes(&compile("DEFINE a = b#, b = 1 + a#; LITERAL c = a;")), ["E014"]);
    assert_eq!(codes(&compile("DEFINE w(f) = f(f)#; LITERAL c = w(w);")), [LIMIT]);
}

#[test]
fn runaway_expansion_is_refused() {
    let doubling: String = (1..60).map(|n| format!("DEFINE d{n} = d{0} d{0}#;", n - 1)).collect();
    for base in ["", ";"] {
        let text = format!("DEFINE d0 = {base}#; {doubling} PROC p; BEGIN d59 END;");
        assert_eq!(codes(&compile(text)), [LIMIT]);
    }
}

#[test]
fn circular_and_explosive_sources_are_refused() {
    assert_eq!(codes(&compile_with("?SOURCE a", &[("a", "?SOURCE a")])), [LIMIT]);
    let texts = ["b", "c", "d", "e"].map(|next| format!("?SOURCE {next}\n").repeat(100));
    let mut files: Vec<_> =
        ["a", "b", "c", "d"].into_iter().zip(texts.iter().map(String::as_str)).collect();
    files.push(("e", ""));
    assert_eq!(codes(&compile_with("?SOURCE a", &files)), [LIMIT]);
}

#[test]
fn huge_data_is_refused() {
    let declarations = [
        "INT a = 'P' := 60000 * [60000 * [1]];",
        "STRUCT .s[-32768:32767]; BEGIN FILLER 32767; END;",
        "STRUCT s; BEGIN STRUCT t[0:32767]; BEGIN FILLER 32767; END; END;",
        "INT(32) .EXT a[0:30000];",
    ];
    for text in declarations {
        assert_eq!(codes(&compile(text)), ["E044"], "{text}");
    }
}

#[test]
fn a_flood_of_errors_is_cut_short() {
    for line in ["n := ) ;\n", "n := 1D;\n", "n ~ := 1;\n"] {
        assert_eq!(compile(in_procedure(&line.repeat(5000))).diagnostics.len(), 100);
    }
}
