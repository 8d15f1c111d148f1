//! CONTROL, SETMODE and BREAK at terminals and printers.

use crate::support::{Scratch, assert_in_order};

#[test]
fn spacing_and_forms_control_last_until_the_close_and_through_a_takeover() {
    let scratch = Scratch::new();
    let outcome = scratch.taltc("run forms.tal --cpu 2 --fault 15s~fail~cpu~0");
    assert_eq!(outcome.status, 0, "{outcome:?}");
    assert_eq!(outcome.stdout, "abc\rd\n\x0c\x0b\n\r\nef\n");
    let page = "g\n".repeat(60);
    let paper = String::from_utf8(scratch.read("lp.txt")).unwrap();
    assert_eq!(paper, format!("abc\rd\n\x0c\x0b\n\nef\n\x0c{page}\x0cg\n"));
}

#[test]
fn a_line_without_echo_is_still_edited_and_a_page_is_not() {
    let scratch = Scratch::new();
    let typed = "no\x18pasz\x08s\nA\x08\nB;";
    assert_eq!(scratch.feed("run secret.tal", typed).output(), "?pass\nA\x08\nB;\n");
    scratch.taltc("sysgen -o sys --program secret.tal").output();
    let console = scratch.feed("boot sys", "SECRET\nword\npage;\nTIME\n").output();
    assert_in_order(&console, &[":SECRET\n?word\npage;\n:", ":TIME\nMay"]);
}

#[test]
fn break_brings_the_prompt_back() {
    let scratch = Scratch::new();
    scratch.taltc("sysgen -o sys --program asker.tal").output();
    let console = scratch.feed("boot sys", "@after 5s break\nASKER /PRI 102/\nSTATUS\n").output();
    assert_in_order(&console, &[":ASKER /PRI 102/\n", ":STATUS\n", "ASKER"]);
    scratch.feed("boot sys", "@break now\n").fails(1, &["takes nothing"]);
}
