//! `taltc` at a real terminal: a pseudo-terminal whose other end is the test.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Child;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{LocalModes, Winsize, tcgetattr, tcsetwinsize};

use crate::support::Scratch;

struct Terminal {
    child: Child,
    keys: File,
    line: File,
    screen: Receiver<u8>,
}

/// Gives the test's end, and the program's.
fn open_terminal() -> std::io::Result<(File, File)> {
    let keys = File::from(openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?);
    // If a program had this end too, it could never be closed.
    rustix::io::fcntl_setfd(&keys, rustix::io::FdFlags::CLOEXEC)?;
    grantpt(&keys).and_then(|()| unlockpt(&keys))?;
    tcsetwinsize(&keys, Winsize { ws_col: 80, ws_row: 24, ws_xpixel: 0, ws_ypixel: 0 })?;
    let name = ptsname(&keys, Vec::new())?;
    let line = File::options().read(true).write(true).open(&*name.to_string_lossy())?;
    Ok((keys, line))
}

impl Terminal {
    fn run(scratch: &Scratch, arguments: &str) -> std::io::Result<Terminal> {
        let (keys, line) = open_terminal()?;
        let mut command = scratch.command(arguments);
        command.env("TERM", "xterm").stdin(line.try_clone()?);
        let child = command.stdout(line.try_clone()?).stderr(line.try_clone()?).spawn()?;
        let ((sender, screen), output) =
            (mpsc::channel(), std::io::BufReader::new(keys.try_clone()?));
        std::thread::spawn(move || {
            output.bytes().map_while(Result::ok).try_for_each(|byte| sender.send(byte))
        });
        Ok(Terminal { child, keys, line, screen })
    }

    /// Types, and then reads the screen until the text has appeared.
    #[track_caller]
    fn expect(&mut self, keys: &str, text: &str) {
        self.keys.write_all(keys.as_bytes()).expect("a terminal");
        let mut seen = Vec::new();
        while !seen.ends_with(text.as_bytes()) {
            // The limit is only so that a fault fails the test, and does not hang it.
            match self.screen.recv_timeout(Duration::from_secs(60)) {
                Ok(byte) => seen.push(byte),
                Err(_) => panic!("no {text:?} in {}", seen.escape_ascii()),
            }
        }
    }

    fn resize(&self, ws_col: u16, ws_row: u16) {
        tcsetwinsize(&self.keys, Winsize { ws_col, ws_row, ws_xpixel: 0, ws_ypixel: 0 })
            .expect("a terminal");
    }

    fn is_cooked(&self) -> bool {
        tcgetattr(&self.line)
            .expect("a terminal")
            .local_modes
            .contains(LocalModes::ICANON | LocalModes::ECHO)
    }

    #[track_caller]
    fn ends_well(mut self) {
        assert!(self.child.wait().expect("an exit").success() && self.is_cooked());
    }
}

#[test]
fn the_maintenance_prompt_has_completion_and_history() {
    let scratch = Scratch::new();
    let mut terminal = Terminal::run(&scratch, "boot").unwrap();
    terminal.expect("", "\n:");
    assert!(!terminal.is_cooked());
    terminal.expect("fiz\x7fles\r", "COMINT");
    terminal.expect("\x1d", "maintenance> ");
    terminal.expect("fail su\t3\r", "\n");
    terminal.expect("", "maintenance> ");
    terminal.expect("status\r", "unpowered");
    terminal.expect("", "maintenance> ");
    terminal.expect("\x1b[A\x1b[A", "fail supply 3");
    terminal.expect("\x15console RELOAD 1\rwait 1m\r\r", "PROCESSOR 1 UP");
    terminal.expect("\x1dquit\r", "quit");
    terminal.ends_well();
}

#[test]
fn control_b_is_break() {
    let scratch = Scratch::new();
    let mut terminal = Terminal::run(&scratch, "boot").unwrap();
    terminal.expect("", "\n:");
    terminal.expect("PUP\r", "\n#");
    terminal.expect("\x02", ":");
    terminal.expect("TIME\r", "May 01");
    terminal.expect("\x03", "");
    terminal.ends_well();
}

#[test]
fn pasted_input_is_all_obeyed_and_the_terminal_is_restored() {
    for signal in [None, Some(Signal::TERM), Some(Signal::HUP)] {
        let scratch = Scratch::new();
        let mut terminal = Terminal::run(&scratch, "boot").unwrap();
        terminal.expect("", "\n:");
        let pasted: String = (0..100).map(|number| format!("FILES S{number}\r")).collect();
        terminal.expect(&pasted, "");
        (0..100).for_each(|number| terminal.expect("", &format!("$SYSTEM.S{number} HAS NO FILES")));
        match signal {
            Some(signal) => kill_process(Pid::from_child(&terminal.child), signal).unwrap(),
            None => terminal.expect("\x03", ""),
        }
        terminal.ends_well();
    }
}

#[test]
fn a_person_can_answer_a_running_program() {
    let scratch = Scratch::new();
    let mut terminal = Terminal::run(&scratch, "run shout.tal").unwrap();
    terminal.expect("", "? ");
    terminal.expect("quiet\n", "quiet\r\nQUIET\r\n? ");
    terminal.expect("\x04", "");
    terminal.ends_well();
}

#[test]
fn the_panel_takes_keys_follows_a_resize_and_restores_the_terminal() {
    for signal in [None, Some(Signal::TERM)] {
        let scratch = Scratch::new();
        let mut terminal = Terminal::run(&scratch, "boot --panel --cpus 2").unwrap();
        terminal.expect("", "unloaded");
        terminal.expect("\t++\tFILES\r", "COMINT");
        terminal.expect("\t\x1b[Cf", "FAILED");
        terminal.resize(40, 10);
        terminal.expect("", "Ctrl-C");
        match signal {
            Some(signal) => kill_process(Pid::from_child(&terminal.child), signal).unwrap(),
            None => terminal.expect("q", "\x1b[?1049l"),
        }
        terminal.ends_well();
    }
    Scratch::empty().taltc("demo --panel").fails(2, &["--panel needs a terminal"]);
}

#[test]
fn the_panel_ends_when_its_terminal_is_closed() {
    let (scratch, (mut keys, line)) = (Scratch::empty(), open_terminal().unwrap());
    let mut command = scratch.command("boot --panel --cpus 2");
    let mut child = command.stdin(line.try_clone().unwrap()).stdout(line).spawn().unwrap();
    keys.read_exact(&mut [0; 100]).unwrap();
    drop((keys, command));
    assert!(child.wait().unwrap().success());
}

#[test]
fn the_debugger_repeats_a_step_and_can_be_interrupted() {
    let scratch = Scratch::new();
    let program = "?SOURCE print\nPROC spin MAIN;\nBEGIN\n  INT i;\n  i := 1;\n  say(\"off\");\n  WHILE i DO;\nEND;";
    scratch.write("spin.tal", program);
    let mut terminal = Terminal::run(&scratch, "debug spin.tal").unwrap();
    for (keys, text) in [
        ("", "Type `help`"),
        ("start\r", "i := 1;"),
        ("next\r", "\"off\");"),
        ("\r", "WHILE i DO;"),
    ] {
        terminal.expect(keys, text);
        terminal.expect("", "(taltc) ");
    }
    terminal.expect("run\r", "off");
    kill_process(Pid::from_child(&terminal.child), Signal::INT).unwrap();
    terminal.expect("", "Interrupted.");
    terminal.expect("", "(taltc) ");
    terminal.expect("\x04", "");
    terminal.ends_well();
}
