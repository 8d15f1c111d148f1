//! Files as people have them, and `?SOURCE`.

use taltc_asm::module::Area;

use crate::{codes, compile, compile_with, module};

const CLEAN: &str = "! café\n?NOLIST\nINT n := 5;\nPROC p;\nBEGIN\n  n := n * 3; -- last\nEND;\n";

fn utf16(bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{FEFF}{CLEAN}").encode_utf16().flat_map(bytes).collect()
}

#[test]
fn encodings_and_line_ends_give_the_same_program() {
    let variants = [
        CLEAN.replace('\n', "\r\n").into_bytes(),
        CLEAN.replace('\n', "\r").into_bytes(),
        CLEAN.replace(' ', "\t").replace("\n?", "\n\x0C?").into_bytes(),
        format!("\u{FEFF}{CLEAN}").into_bytes(),
        CLEAN.replace(' ', "\u{A0}").into_bytes(),
        format!("{CLEAN}\x1A").into_bytes(),
        CLEAN.trim_end().to_uppercase().into_bytes(),
        CLEAN.chars().map(|c| c as u8).collect(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ];
    for variant in variants {
        assert_eq!(module(&variant), module(CLEAN), "{}", variant.escape_ascii());
    }
}

#[test]
fn a_string_keeps_the_bytes_of_its_file() {
    let first_word = |text: &[u8]| module(text).blocks[0].area(Area::Primary).words[0];
    assert_eq!(first_word(b"STRING s[0:1] := \"\xE9!\";"), 0xE921);
    assert_eq!(first_word("STRING s[0:1] := \"é\";".as_bytes()), 0xC3A9);
}

#[test]
fn columns_hide_sequence_numbers() {
    let numbered = |first: &str| -> String {
        let lines = [first, "LITERAL a = 1,", "?NOLIST", "  b = 2; ! a comment"].into_iter();
        lines.zip(1..).map(|(line, number)| format!("{line:72}{number:06}00\n")).collect()
    };
    let hidden = compile(numbered("?COLUMNS 72"));
    assert_eq!((hidden.literals["B"], codes(&hidden)), (2, vec![]));
    assert_eq!(codes(&compile(numbered(""))), ["E004"]);
}

#[test]
fn colour_codes_are_one_error() {
    assert_eq!(codes(&compile("\x1B[1mINT\x1B[0m n;\n\x1B[1mINT\x1B[0m m;")), ["E001"]);
}

#[test]
fn a_binary_file_is_one_error() {
    assert_eq!(codes(&compile(b"\0\x01\x02\x03\0\0\xFF\xFE")), ["E001"]);
}

const LIBRARY: &str = "LITERAL outside = 1;\n?SECTION one\nLITERAL a = 1;\n?SECTION two\n\
    this is not TAL\n?SECTION three\nLITERAL c = a + 2;";

#[test]
fn sections_are_read_in_the_order_of_the_file() {
    let main = "?SOURCE library (THREE,\n?  one) ! a comment\nLITERAL after = c;";
    let compilation = compile_with(main, &[("library", LIBRARY)]);
    assert_eq!(compilation.diagnostics, []);
    let literals: Vec<_> = compilation.literals.iter().map(|(k, &v)| (k.as_str(), v)).collect();
    assert_eq!(literals, [("A", 1), ("AFTER", 3), ("C", 3)]);
}

#[test]
fn a_missing_section_is_a_warning_and_a_missing_file_one_error() {
    assert_eq!(codes(&compile_with("?SOURCE library (four)", &[("library", LIBRARY)])), ["W501"]);
    assert_eq!(codes(&compile("?SOURCE library\nLITERAL b = a;")), ["E011"]);
}

#[test]
fn a_source_directive_may_interrupt_a_declaration() {
    let compilation = compile_with("LITERAL a =\n?SOURCE value\n+ 1;", &[("value", "41")]);
    assert_eq!(compilation.literals["A"], 42);
}
