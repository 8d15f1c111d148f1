//! The idioms that resemble a trap and draw no warning, and the directives that control messages.

use crate::{codes, compile, compile_with};

const GLOBALS: &str = "INT g, .gp, words[0:9], one[0:0]; STRING .bytes;
    STRUCT t(*); BEGIN INT a, b; END;
    PROC fill(n); INT .n; EXTERNAL; PROC system CALLABLE; EXTERNAL;";

/// Pairs of bodies: an idiom, and the mistake nearest to it with its warning.
const NEIGHBOURS: [(&str, &str, &str); 19] = [
    ("@bytes := @words '<<' 1", "@gp := @words '<<' 1", "W520"),
    ("g := @bytes - (@words '<<' 1)", "g := @bytes > @words", "W520"),
    ("words ':=' one FOR 1 -> @gp", "words ':=' one FOR 1 -> @bytes", "W520"),
    ("fill(g); g := g - 1; IF = THEN RETURN", "system; g := g - 1; IF = THEN RETURN", "W521"),
    ("system; IF < THEN g := 1 ELSE IF > THEN g := 2", "system; bytes ':=' [0]; g := <", "W521"),
    ("system; g := 1; again: IF < THEN GOTO again", "system; BEGIN g := 1 END; g := <", "W521"),
    ("@gp := @words[10]", "g := words[10]", "W522"),
    ("one[3] := g[1]", "words[-1] := 0", "W522"),
    ("INT n; @gp := @n; fill(gp); @gp := 0", "INT n; @gp := @n; fill(gp)", "W523"),
    ("INT .p := @g; @gp := @p", "INT .a[0:1]; g := @a[1] + 1", "W523"),
    ("INT n; fill(n); g := n", "INT n; g := n; fill(n)", "W524"),
    (
        "INT n; WHILE g DO BEGIN IF g > 1 THEN g := n; n := 1 END",
        "INT n; WHILE g DO n := n + 1",
        "W524",
    ),
    ("INT n; GOTO set; get: RETURN , n; set: n := 1; GOTO get", "INT n; get: RETURN , n", "W524"),
    (
        "INT n; SUBPROC s; BEGIN g := n END; n := 1; s",
        "INT n; SUBPROC s; BEGIN g := n END; s",
        "W524",
    ),
    ("INT year, month; fill(year); g := month", "INT month, year; fill(year); g := month", "W524"),
    ("INT .p(t); g := @p.b - @p", "INT .p(t); g := p.b", "W524"),
    ("INT mask; STACK 8; CODE(MXON)", "INT mask; g := 8", "W525"),
    ("INT(32) wide; INT high = wide; LITERAL a, b; high := a", "INT(32) wide;", "W525"),
    ("INT .EXT e[0:9]; @gp := %100000; @gp := -1", "INT .EXT e[0:9]; @gp := %177770", "W526"),
];

#[test]
fn a_trap_draws_its_warning_and_the_idiom_beside_it_none() {
    let unit = |body| compile(format!("{GLOBALS} PROC p(unused); INT unused; BEGIN {body} END;"));
    for (idiom, mistake, code) in NEIGHBOURS {
        assert_eq!(codes(&unit(idiom)), [""; 0], "{idiom}");
        assert_eq!(codes(&unit(mistake)), [code], "{mistake}");
    }
}

#[test]
fn only_a_programs_own_globals_can_be_unused() {
    let unit = |text| compile_with(text, &[("shared", "INT theirs;")]);
    assert_eq!(codes(&unit("INT own;\n?SOURCE shared\nPROC p MAIN; BEGIN END;")), ["W525"]);
    assert_eq!(codes(&unit("INT own;\n?SOURCE shared\nPROC p; BEGIN END;")), [""; 0]);
}

#[test]
fn nowarn_holds_from_its_line_on_and_in_included_files() {
    let cut = [("cut", "STRING b := \"bb\";")];
    let unit = |text| compile_with(text, &cut);
    assert_eq!(codes(&unit("?NOWARN\n?SOURCE cut\n?FASTER\n?WARN\n?SLOWER")), ["W500"]);
    assert_eq!(codes(&unit("?NOWARN 500\n?SOURCE cut\n?FASTER")), ["W510"]);
    assert_eq!(codes(&unit("?SOURCE cut\n?NOWARN 3\nSTRING c := \"cc\";")), ["W510"]);
}

#[test]
fn errors_limits_the_errors_shown() {
    assert_eq!(
        codes(&compile("?ERRORS 2\nLITERAL a = x, b = 1D + 1, c = 99999;")),
        ["E030", "E060"]
    );
}
