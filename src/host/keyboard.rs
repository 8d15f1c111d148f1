//! Standard input, read on a thread of its own so that the machine never waits for it.

use std::io::{self, BufRead, Read};
use std::sync::mpsc::{self, Receiver};

/// A line with no end is handed over in pieces of this size.
const PIECE_BYTES: u64 = 1 << 16;

/// The next line of standard input with its line end. It is empty at the end of the input.
pub fn read_line() -> io::Result<Vec<u8>> {
    let mut line = Vec::new();
    io::stdin().lock().take(PIECE_BYTES).read_until(b'\n', &mut line).map(|_| line)
}

pub struct Keyboard(Receiver<Vec<u8>>);

impl Keyboard {
    pub fn attach() -> Keyboard {
        let (sender, lines) = mpsc::sync_channel(1);
        std::thread::spawn(move || {
            while read_line().is_ok_and(|line| !line.is_empty() && sender.send(line).is_ok()) {}
        });
        Keyboard(lines)
    }

    /// As [`read_line`], or `None` if no line has come yet.
    pub fn poll(&self) -> Option<Vec<u8>> {
        match self.0.try_recv() {
            Err(mpsc::TryRecvError::Empty) => None,
            outcome => Some(outcome.unwrap_or_default()),
        }
    }
}
