//! EDIT files: made and unmade by `taltc disc`, and read by EDITREAD and OBEY.

use crate::support::{Scratch, assert_in_order};

fn system() -> Scratch {
    let scratch = Scratch::new();
    scratch.taltc("sysgen -o sys --program lines.tal").output();
    scratch
}

fn put(scratch: &Scratch, contents: impl AsRef<[u8]>, options: &str) {
    scratch.write("host", contents);
    scratch.taltc(&format!("disc put sys host $data.test.text --force{options}")).output();
}

#[test]
fn text_is_converted_and_other_bytes_are_kept() {
    let scratch = system();
    let get = |options: &str| {
        scratch.taltc(&format!("disc get sys $data.test.text back{options}")).output();
        scratch.read("back")
    };
    for text in
        [&b"a \n\nb\n"[..], b"\xef\xbb\xbfa \r\n\r\nb\r\n", b"\xff\xfea\0 \0\n\0\n\0b\0\n\0"]
    {
        put(&scratch, text, "");
        assert_eq!(get(""), b"a \n\nb\n");
        assert!(get(" --binary").starts_with(b"EDIT"));
    }
    for (bytes, options) in
        [(&b"a\r\n"[..], " --binary"), (b"a\r\n", " --code 7"), (b"\xe9\r\n", ""), (b"\0\r\n", "")]
    {
        put(&scratch, bytes, options);
        assert_eq!(get(""), bytes);
    }
    put(&scratch, "plain", " --code 101");
    scratch.taltc("disc get sys $data.test.text -").fails(1, &["not the label", "--binary"]);
    scratch.write("long", format!("\n{}", "x".repeat(40_000)));
    scratch.taltc("disc put sys long long").fails(1, &["line 2 has 40000 bytes", "--binary"]);
}

#[test]
fn editread_gives_each_line_and_can_go_back() {
    let scratch = system();
    put(&scratch, format!("one\n{}\n\nfour", "long ".repeat(50)), "");
    let second = "  2000  250 long \n";
    let lines = format!("  1000    3 one\n{second}  3000    0 \n  4000    4 four\n");
    let console = scratch.feed("boot sys", "RELOAD 2\nLINES\n").output();
    assert_in_order(&console, &[&format!("-5\n-3\n-2\n0\n{lines}-1\n-4\n{second}")]);

    put(&scratch, b"EDIT\0\x01\0\0\0\0\0\x01\0\x09ab", " --code 101");
    assert_in_order(&scratch.feed("boot sys", "RELOAD 2\nLINES\n").output(), &["\n0\n-3\n"]);
}

#[test]
fn obey_reads_edit_files_and_plain_text() {
    let scratch = system();
    let obeyed = ":COMMENT odd\n:\n:TIME\nMay";
    for (options, wanted) in [("", obeyed), (" --binary", obeyed), (" --code 101", "NOT A SOUND")] {
        put(&scratch, "COMMENT odd\r\n\r\nTIME", options);
        let console = scratch.feed("boot sys", "RELOAD 2\nOBEY $DATA.TEST.TEXT\n").output();
        assert_in_order(&console, &[wanted]);
    }
}
