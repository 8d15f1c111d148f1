//! The terminals over TCP, and the printer.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::process::Child;
use std::time::Duration;

use crate::support::Scratch;

/// A running system, whose console is a pipe that is held open.
struct Server {
    child: Child,
    address: String,
}

impl Server {
    fn start(scratch: &Scratch, commands: &str) -> Server {
        let mut child = scratch.command("boot sys --telnet 0").spawn().expect("taltc starts");
        let mut news = String::new();
        BufReader::new(child.stderr.as_mut().expect("a pipe"))
            .read_line(&mut news)
            .expect("a line");
        let address = news.split_whitespace().last().expect("an address").to_owned();
        assert!(address.starts_with("127.0.0.1:"), "{news}");
        child.stdin.as_mut().expect("a pipe").write_all(commands.as_bytes()).expect("a console");
        Server { child, address }
    }

    fn connect(&self, greeting: &str) -> TcpStream {
        let mut client = TcpStream::connect(&self.address).expect("a connection");
        // Only so that a broken server fails the test, and does not hang it.
        client.set_read_timeout(Some(Duration::from_secs(60))).expect("a limit");
        expect(&mut client, greeting.as_bytes());
        client
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

#[track_caller]
fn expect(client: &mut TcpStream, text: &[u8]) {
    let mut seen = Vec::new();
    while !seen.ends_with(text) {
        let mut byte = [0];
        assert!(
            seen.len() < 10_000 && client.read_exact(&mut byte).is_ok(),
            "no {} in {}",
            text.escape_ascii(),
            seen.escape_ascii()
        );
        seen.push(byte[0]);
    }
}

#[test]
fn clients_work_side_by_side_whatever_the_others_do() {
    let scratch = Scratch::new();
    scratch.write("yes.tal", "?SOURCE show\nPROC yes MAIN; BEGIN WHILE 1 DO CALL show(1) END;");
    scratch.taltc("sysgen -o sys --program shout.tal --program yes.tal").output();
    let commands = "SHOUT /TERM $TERM1, NOWAIT/\nCOMINT /TERM $TERM2, NOWAIT/\nYES /TERM $TERM3, NOWAIT/\nSHOUT /TERM $TERM4, NOWAIT/\n";
    let server = Server::start(&scratch, commands);
    let mut first = server.connect("You are at $TERM1.\r\n? ");
    let mut second = server.connect("You are at $TERM2.\r\n:");
    let _never_reads = server.connect("You are at $TERM3.\r\n");
    let mut fourth = server.connect("You are at $TERM4.\r\n? ");
    let idle = [5, 6, 7].map(|number| server.connect(&format!("$TERM{number}.\r\n")));
    server.connect("Every terminal is in use.");
    drop(idle);

    // Options are refused, and a byte that telnet treats specially survives both ways.
    first.write_all(b"\xff\xfd\x01one\xff\xff\r\0").unwrap();
    expect(&mut first, b"\xff\xfc\x01ONE\xff\xff\r\n? ");

    // All that a client sent before closing its side is read, and then the program meets end of file.
    fourth.write_all(b"a\nb\r\n").and_then(|()| fourth.shutdown(Shutdown::Write)).unwrap();
    let mut rest = String::new();
    fourth.read_to_string(&mut rest).unwrap();
    assert_eq!(rest, "A\r\n? B\r\n? ");

    drop(first);
    second.write_all(b"SHOUT\r\nstill here\r\n").unwrap();
    expect(&mut second, b"? STILL HERE\r\n");
}

#[test]
fn two_people_bank_at_once() {
    let scratch = Scratch::new();
    scratch.taltc(&format!("sysgen --cpus 2 -o sys {}", crate::bank::programs())).output();
    let commands = "BANK OPEN 1\nATM /NAME $ATM1, TERM $TERM1, NOWAIT/\nATM /NAME $ATM2, TERM $TERM2, NOWAIT/\n";
    let server = Server::start(&scratch, commands);
    let [mut first, mut second] = [(); 2].map(|()| server.connect("bank> "));
    first.write_all(b"deposit 1 20\r\n").unwrap();
    expect(&mut first, b"Account 1 has 20.00");
    second.write_all(b"withdraw 1 0.50\r\n").unwrap();
    expect(&mut second, b"Account 1 has 19.50");
}

#[test]
fn a_port_in_use_is_named() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port();
    Scratch::new()
        .taltc(&format!("boot --telnet {port}"))
        .fails(1, &["cannot listen on 127.0.0.1"]);
}

#[test]
fn the_printer_adds_to_its_file() {
    let scratch = Scratch::new();
    scratch.taltc("sysgen -o sys --program startup.tal").output();
    scratch.feed("boot sys", "STARTUP /OUT $LP/ one\n").output();
    scratch.feed("boot sys --cold-load 1", "STARTUP /OUT $LP/ two\n").output();
    assert_eq!(scratch.read("sys/lp.txt"), b"[one]\n[two]\n");
}

const BREAK: &[u8] = b"\xff\xf3";

fn type_line(client: &mut TcpStream, line: &str, reply: &str) {
    client.write_all(format!("{line}\r\n").as_bytes()).expect("a line");
    expect(client, reply.as_bytes());
}

#[test]
fn break_and_pause_pass_the_keyboard_to_and_fro() {
    let scratch = Scratch::new();
    scratch.write("yes.tal", "?SOURCE show\nPROC yes MAIN; BEGIN WHILE 1 DO CALL show(1) END;");
    scratch.write("commands", "SHOUT\nCOMMENT not reached\n");
    scratch.taltc("sysgen -o sys --program shout.tal --program yes.tal").output();
    scratch.taltc("disc put sys commands $SYSTEM.SYSTEM.COMMANDS").output();
    let server = Server::start(&scratch, "RELOAD 1\nCOMINT /TERM $TERM1, NOWAIT/\n");
    let client = &mut server.connect("\r\n:");

    // BREAK also ends the OBEY file.
    type_line(client, "OBEY COMMANDS", "? ");
    client.write_all(BREAK).unwrap();
    expect(client, b":");
    type_line(client, "PAUSE", "? ");
    type_line(client, "one", "ONE\r\n? ");
    client.write_all(BREAK).unwrap();
    expect(client, b":");
    type_line(client, "STATUS *, PROG SHOUT", "$TERM1\r\n:");
    type_line(client, "STOP", ":");
    type_line(client, "STOP", "DOES NOT EXIST\r\n:");

    // A program that never stops writing can be stopped.
    type_line(client, "YES", "1\r\n1\r\n");
    client.write_all(BREAK).unwrap();
    expect(client, b":");
    client.write_all(b"STOP\r\n").unwrap();
    type_line(client, "STATUS *, PROG YES", "DOES NOT EXIST\r\n:");
}

#[test]
fn every_terminal_has_an_interpreter_that_outlasts_a_takeover() {
    let scratch = Scratch::new();
    scratch.taltc("sysgen -o sys --program hello.tal").output();
    let interpreters: String =
        (1..8).map(|line| format!("COMINT /TERM $TERM{line}, CPU 2, NOWAIT/\n")).collect();
    let mut server = Server::start(&scratch, &format!("RELOAD 1\nRELOAD 2\n{interpreters}"));
    let mut clients: Vec<TcpStream> = (1..8).map(|_| server.connect("\r\n:")).collect();
    type_line(&mut clients[0], "HELLO", "CPU 02\r\n:");
    server.child.stdin.as_mut().expect("a pipe").write_all(b"@fail cpu 0\n").unwrap();
    for client in &mut clients {
        // The read is sent to the new primary, which prompts again.
        expect(client, b":");
        type_line(client, "HELLO /CPU 1/", "CPU 01\r\n:");
    }
}
