//! The stages one at a time, and the files between them.

use std::process::Command;

use crate::support::{Scratch, assert_in_order};

#[test]
fn assembly_text_gives_the_compilers_own_object() {
    let scratch = Scratch::new();
    for source in [
        "inline.tal",
        "@/tests/language/extended.tal",
        "@/guardian/kernel/kernel.tal -I @/guardian -I @/tests/guardian",
    ] {
        scratch.taltc(&format!("compile {source} -o direct.o")).output();
        scratch.taltc(&format!("compile {source} -S -o text.s")).output();
        scratch.taltc("asm text.s -o assembled.o").output();
        assert!(scratch.read("direct.o") == scratch.read("assembled.o"), "{source}");
    }
}

#[test]
fn a_program_is_linked_listed_and_run() {
    let scratch = Scratch::new();
    scratch.taltc("compile inline.tal -o inline.o").output();
    scratch.taltc("link inline.o -o inline --map inline.map").output();
    let listing = scratch.taltc("disasm inline").output();
    let expected = [
        "PEP SAY",
        "INLINE:",
        "inline.tal:6  CODE(LDI 5; LDI 7; IADD);",
        "100005  LDI  5",
        "000210  IADD",
        "; SHOW",
        "XEP MYTERM",
    ];
    assert_in_order(&listing, &expected);
    let map = String::from_utf8(scratch.read("inline.map")).unwrap();
    assert_in_order(&map, &["INLINE", "main procedure", "inline.tal:", "MYTERM", "in 32 pages"]);
    assert_eq!(scratch.taltc("run inline").output(), "12\n");
}

#[test]
fn readelf_reads_objects_and_programs() {
    let scratch = Scratch::new();
    scratch.taltc("compile hello.tal -o hello.o").output();
    scratch.taltc("build hello.tal -o hello").output();
    for (file, kind) in [("hello.o", "REL"), ("hello", "EXEC")] {
        let Ok(output) =
            Command::new("readelf").args(["-a", "-wL"]).arg(scratch.path(file)).output()
        else {
            // A machine with only Rust has no readelf. CI installs it.
            return assert!(std::env::var_os("CI").is_none());
        };
        assert_eq!(String::from_utf8_lossy(&output.stderr), "");
        let expected =
            ["ELF32", "big endian", kind, ".text", "FUNC    GLOBAL", "HELLO", "hello.tal", " 12 "];
        assert_in_order(&String::from_utf8_lossy(&output.stdout), &expected);
    }
}

#[test]
fn units_share_procedures_and_globals() {
    let scratch = Scratch::new();
    scratch.write(
        "twice.s",
        ".block TALLY\n.word 20\n.text\n.proc TWICE\nLOAD L-3\nLLS 1\nLOAD G+0@TALLY\nIADD\nEXIT 4\n",
    );
    scratch.write(
        "first.tal",
        "INT own := 100;\n?SOURCE show\nINT PROC twice(n); INT n; EXTERNAL;\nPROC p MAIN; BEGIN\nCALL show(own + twice(3)) END;",
    );
    scratch.taltc("asm twice.s -o twice.o").output();
    assert_eq!(scratch.taltc("run first.tal twice.o").output(), "126\n");
    scratch.taltc("build first.tal -o out").fails(1, &["TWICE is used at first.tal:5"]);
    scratch
        .taltc("link twice.o twice.o -o out")
        .fails(1, &["TWICE is defined twice", "twice.s:5", "no procedure is MAIN"]);
    assert!(!scratch.path("out").exists());
}

#[test]
fn sources_are_found_by_folder_and_in_any_case() {
    let scratch = Scratch::new();
    scratch.write("lib/Vol/sub/ONE.TAL", "LITERAL one = 1;");
    scratch.write("lib/two", "LITERAL two = 2;");
    scratch.write("src/three.tal", "LITERAL three = 3;");
    scratch.write("lib/three.tal", "LITERAL three = 99;");
    scratch.write(
        "src/main.tal",
        "?SOURCE $vol.SUB.one\n?SOURCE \\node.$any.where.TWO\n?SOURCE three.tal\n?SOURCE show
         PROC p MAIN; BEGIN CALL show(one + two + three) END;",
    );
    assert_eq!(scratch.taltc("run src/main.tal -I lib -I .").output(), "6\n");
    scratch.taltc("check src/main.tal").fails(1, &["$vol.SUB.one", "-I"]);
}

#[test]
fn bad_files_are_refused_by_name() {
    let scratch = Scratch::new();
    scratch.write("bad.tal", "PROC p MAIN;\nBEGIN\n  cuont := 1;\nEND;\n");
    scratch.write("bad.s", "LDI 1\nFROB\n");
    scratch.taltc("run bad.tal").fails(1, &["Error", "bad.tal:3:3", "cuont := 1;"]);
    scratch
        .taltc("check missing.tal bad.tal --message-format short")
        .fails(1, &["cannot read missing.tal", "bad.tal:3:3: error"]);
    scratch.taltc("asm bad.s -o bad.o").fails(1, &["bad.s:2:1: error"]);
    scratch.taltc("disasm bad.tal").fails(1, &["bad.tal", "not a taltc object"]);
    scratch.taltc("compile hello.tal -o hello.tal").fails(1, &["also an input"]);
    scratch.taltc("build hello.tal -o hello").output();
    scratch.write("cut", &scratch.read("hello")[..1000]);
    scratch.taltc("run cut").fails(1, &["cut", "truncated or damaged"]);
    scratch.write("too-long-a-name.tal", scratch.read("hello.tal"));
    scratch
        .taltc("sysgen -o sys --program too-long-a-name.tal")
        .fails(1, &["cannot name a Guardian file"]);
    scratch
        .taltc("sysgen -o sys --program hello --program hello.tal")
        .fails(1, &["both be called SYSTEM.HELLO"]);
}
