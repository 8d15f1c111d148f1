//! Terminal lines.

use taltc_emu::layout::IOC;
use taltc_emu::layout::controller::{ATTENTION, BUSY};
use taltc_emu::layout::terminal::{BREAK, END_OF_FILE, LINE_ENDED, STOPPED};
use taltc_emu::layout::terminal::{READ, READ_PAGE, STOP, WRITE};
use taltc_emu::{Event, Machine};

use crate::rig::*;

const BUFFER_BYTES: u16 = 6;

/// Does `count` READs, each into its own buffer, and records where each left the IOC's address.
fn reads(line: u16, count: u16) -> String {
    let read = |number| {
        let end = format!("LWP ={}; LWAS; PUSH %700;", IOC + 2 * line);
        set_ioc(line, buffer(number), BUFFER_BYTES)
            + &command(line, READ, 0)
            + &await_report()
            + &end
    };
    (0..count).map(read).collect()
}

fn buffer(number: u16) -> u16 {
    600 + BUFFER_BYTES * number
}

/// The text and status of each READ that has ended.
fn lines(machine: &Machine) -> Vec<(String, u16)> {
    let line = |(number, record): (u16, &[u16])| {
        let bytes = taltc_asm::to_bytes(&words::<3>(machine, 0, buffer(number) / 2));
        let text = &bytes[..usize::from(record[4] - buffer(number))];
        (String::from_utf8_lossy(text).into_owned(), record[1])
    };
    (0..).zip(records(machine, 0).chunks(5)).map(line).collect()
}

fn owned<const N: usize>(lines: [(&str, u16); N]) -> [(String, u16); N] {
    lines.map(|(text, status)| (text.to_owned(), status))
}

#[test]
fn a_write_takes_its_time_and_the_host_sees_it_first() {
    let text = store(10, &taltc_asm::to_words(b"hello"));
    let write = set_ioc(LOCAL_ECHO_LINE, 20, 5) + &command(LOCAL_ECHO_LINE, WRITE, 0);
    let again = try_command(LOCAL_ECHO_LINE, WRITE, 0);
    let mut machine = start(&[&*text, &write, &again, &await_report(), "RCLK; STOR G+0"].concat());
    let event = machine.run(1000 * MILLISECOND);
    assert_eq!(event, Some(Event::Output { terminal: 1, bytes: b"hello".into() }));
    assert_eq!(records(&machine, 0), [BUSY, 0, CCG]);
    settle(&mut machine);
    assert_eq!(records(&machine, 0)[3..], [LOCAL_ECHO_LINE, 0, 0, CCE]);
    assert!((2600..2900).contains(&words::<1>(&machine, 0, 0)[0]));
}

#[test]
fn remote_echo_echoes_and_edits() {
    let mut machine = start(&reads(REMOTE_ECHO_LINE, 3));
    machine.type_in(0, b"\x08ax\x08b\rno\x18yes\n\x19");
    let echo = settle(&mut machine).into_iter().flat_map(|event| match event {
        Event::Output { terminal: 0, bytes } => bytes,
        other => panic!("{other:?}"),
    });
    assert_eq!(echo.collect::<Vec<_>>(), b"ax\x08 \x08b\r\nno@\r\nyes\r\nEOF!\r\n");
    assert_eq!(
        lines(&machine),
        owned([("ab", LINE_ENDED), ("yes", LINE_ENDED), ("", END_OF_FILE)])
    );
}

#[test]
fn local_echo_passes_every_byte_until_the_input_ends() {
    let mut machine = start(&reads(LOCAL_ECHO_LINE, 6));
    machine.type_in(1, b"\x08\r\x19\nabcdefgh\nend");
    machine.end_input(1);
    assert_eq!(settle(&mut machine), []);
    let expected = [
        ("\x08\r\x19", LINE_ENDED),
        ("abcdef", 0),
        ("gh", LINE_ENDED),
        ("end", LINE_ENDED),
        ("", END_OF_FILE),
        ("", END_OF_FILE),
    ];
    assert_eq!(lines(&machine), owned(expected));
}

#[test]
fn a_starved_read_asks_the_host() {
    let mut machine = start(&reads(LOCAL_ECHO_LINE, 1));
    assert!(!machine.wants_input(1));
    for piece in [b"a", b"\n"] {
        assert_eq!(settle(&mut machine), [Event::InputWanted { terminal: 1 }]);
        assert!(machine.wants_input(1));
        machine.type_in(1, piece);
        assert!(!machine.wants_input(1));
    }
    assert_eq!(settle(&mut machine), []);
    assert_eq!(lines(&machine), owned([("a", LINE_ENDED)]));
}

#[test]
fn stop_keeps_what_has_arrived() {
    let stop = command(LOCAL_ECHO_LINE, STOP, 0);
    let read = set_ioc(LOCAL_ECHO_LINE, 600, 6) + &command(LOCAL_ECHO_LINE, READ, 0);
    let mut machine = start(&[&*stop, &read, &delay(5), &stop, &await_report()].concat());
    machine.type_in(1, b"ab");
    settle(&mut machine);
    assert_eq!(records(&machine, 0), [LOCAL_ECHO_LINE, STOPPED, 0, CCE]);
    assert_eq!(words(&machine, 0, IOC + 2 * LOCAL_ECHO_LINE), [602, 4]);
    assert_eq!(words(&machine, 0, 300), [u16::from_be_bytes(*b"ab")]);
}

#[test]
fn a_page_is_read_whole_and_unedited() {
    let read = command(REMOTE_ECHO_LINE, READ_PAGE, 3);
    let mut machine = start(&(set_ioc(REMOTE_ECHO_LINE, 600, 20) + &read + &await_report()));
    machine.type_in(0, b"a\r\n\x08\x19b\x03next");
    assert_eq!(settle(&mut machine), []);
    assert_eq!(records(&machine, 0), [REMOTE_ECHO_LINE, LINE_ENDED, 0, CCE]);
    assert_eq!(taltc_asm::to_bytes(&words::<4>(&machine, 0, 300)), b"a\r\n\x08\x19b\0\0");
    assert_eq!(machine.typed_ahead(0), 4);
}

#[test]
fn break_ends_a_read_or_asks_for_attention() {
    let mut machine = start(&(reads(REMOTE_ECHO_LINE, 1) + &await_report().repeat(2)));
    machine.type_in(0, b"ab");
    run_for(&mut machine, "50ms");
    (0..3).for_each(|_| machine.press_break(0));
    run_for(&mut machine, "50ms");
    let attention = [REMOTE_ECHO_LINE, ATTENTION | BREAK, 0, CCE];
    assert_eq!(records(&machine, 0)[..5], [REMOTE_ECHO_LINE, BREAK, 0, CCE, 602]);
    assert_eq!(records(&machine, 0)[5..], attention);
}

#[test]
fn a_line_can_be_used_again_after_a_hang_up() {
    let mut machine = start(&reads(REMOTE_ECHO_LINE, 2));
    run_for(&mut machine, "50ms");
    machine.type_in(0, b"stale");
    machine.end_input(0);
    machine.hang_up(0);
    run_for(&mut machine, "50ms");
    machine.type_in(0, b"new\r");
    run_for(&mut machine, "50ms");
    assert_eq!(lines(&machine), owned([("", END_OF_FILE), ("new", LINE_ENDED)]));
}

#[test]
fn a_read_by_a_failed_processor_leaves_the_typing_alone() {
    let mut machine = finish(&reads(REMOTE_ECHO_LINE, 1));
    strike(&mut machine, "fail cpu 0");
    machine.type_in(0, b"abc");
    assert_eq!((settle(&mut machine), machine.typed_ahead(0)), (vec![], 3));
}

#[test]
fn a_line_that_no_processor_heard_of_is_sent_again() {
    let read = set_ioc(REMOTE_ECHO_LINE, 600, 6) + &command(REMOTE_ECHO_LINE, READ, 0);
    for (program, typing, kept) in
        [(&read, "1ms", 4), (&read, "9ms", 4), (&reads(REMOTE_ECHO_LINE, 1), "9ms", 0)]
    {
        let mut machine = finish(&format!("{program} BUN -1"));
        machine.type_in(0, b"abc\r");
        run_for(&mut machine, typing);
        assert!(machine.typed_ahead(0) < 4);
        strike(&mut machine, "fail channel 0");
        assert_eq!(machine.typed_ahead(0), kept);
    }
}

#[test]
fn only_a_running_processor_wants_input() {
    for fault in ["fail cpu 0", "outage 1h cpu 0", "flip cpu 0 2"] {
        let mut machine = finish(&reads(REMOTE_ECHO_LINE, 1));
        assert!(machine.wants_input(0));
        strike(&mut machine, fault);
        settle(&mut machine);
        assert!(!machine.wants_input(0), "{fault}");
    }
}
