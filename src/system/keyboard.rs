//! A person typing on standard input.

use std::io::{self, Read};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use super::time;

/// How often a waiting system is brought up to the wall clock.
const PAUSE: Duration = Duration::from_millis(50);

pub struct Keyboard {
    typed: Receiver<Vec<u8>>,
}

/// What came of waiting for a key.
pub struct Wait {
    /// Empty at the end of the input, and `None` if nothing was typed.
    pub keys: Option<Vec<u8>>,
    /// The time that went by.
    pub cycles: u64,
}

impl Keyboard {
    /// Starts a thread that reads without pause, so that nothing pasted waits on the machine.
    pub fn attach() -> Keyboard {
        let (sender, typed) = mpsc::channel();
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            loop {
                let length = match io::stdin().read(&mut buffer) {
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    outcome => outcome.unwrap_or(0),
                };
                if sender.send(buffer[..length].to_vec()).is_err() || length == 0 {
                    return;
                }
            }
        });
        Keyboard { typed }
    }

    /// What has been typed, without waiting.
    pub fn poll(&self) -> Option<Vec<u8>> {
        self.typed.try_recv().ok()
    }

    pub fn wait(&self) -> Wait {
        let start = Instant::now();
        let keys = match self.typed.recv_timeout(PAUSE) {
            Ok(keys) => Some(keys),
            Err(mpsc::RecvTimeoutError::Timeout) => None,
            Err(mpsc::RecvTimeoutError::Disconnected) => Some(Vec::new()),
        };
        Wait { keys, cycles: time::cycles(start.elapsed()) }
    }
}
