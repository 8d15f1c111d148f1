//! Follows a program's life in what the console prints after `RUN ... /NOWAIT, WATCH/`.
//!
//! The interpreter says `STARTED: cpu,pin`, and at any later time `STOPPED:`, `ABENDED:` or `LOST:`
//! with the same numbers. Its backup may say that again after a takeover.

use crate::failure::{Failure, Result};

const PROMPT: &[u8] = b":";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// It never started, and the interpreter has said why.
    Refused,
    Stopped,
    Abended,
    Lost,
}

impl Ending {
    pub fn outcome(self) -> Result {
        match self {
            Ending::Refused => Err(Failure::REPORTED),
            Ending::Stopped => Ok(()),
            Ending::Abended => Err(Failure::Abend),
            Ending::Lost => {
                Err(Failure::Lost("the program was lost with its processor".to_owned()))
            }
        }
    }
}

#[derive(Clone)]
pub struct Watch {
    pub console: usize,
    pub ending: Option<Ending>,
    /// As the interpreter prints it.
    process: Option<Vec<u8>>,
    /// The last thing printed was the prompt.
    is_prompting: bool,
}

impl Watch {
    /// Starts at the prompt at which RUN is typed.
    pub fn new(console: usize) -> Watch {
        Watch { console, ending: None, process: None, is_prompting: false }
    }

    pub fn has_started(&self) -> bool {
        self.process.is_some()
    }

    /// The console has asked for another line.
    pub fn saw_read(&mut self) {
        if self.is_prompting && !self.has_started() {
            self.ending = Some(Ending::Refused);
        }
    }

    /// Gives what the user should see of one write, with the host's line ends.
    pub fn take_output(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut shown = Vec::new();
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            self.is_prompting = piece == PROMPT;
            let line = piece.trim_ascii_end();
            // A message that breaks into a prompt starts with a line end of its own.
            if !self.is_prompting && !line.is_empty() && self.is_news(line) {
                shown.extend(super::with_host_line_end(piece.to_vec()));
            }
        }
        shown
    }

    fn is_news(&mut self, line: &[u8]) -> bool {
        let Some(process) = &self.process else {
            self.process = line.strip_prefix(b"STARTED: ").map(<[u8]>::to_vec);
            return !self.has_started();
        };
        let ending = match line.strip_suffix(&process[..]) {
            Some(b"STARTED: ") => return false,
            Some(b"STOPPED: ") => Ending::Stopped,
            Some(b"ABENDED: ") => Ending::Abended,
            Some(b"LOST: ") => Ending::Lost,
            _ => return true,
        };
        let is_first = self.ending.is_none();
        self.ending.get_or_insert(ending);
        is_first && ending == Ending::Abended
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn follow(writes: &[&str]) -> (String, Option<Ending>) {
        let (mut watch, mut shown) = (Watch::new(0), Vec::new());
        for write in writes {
            shown.extend(watch.take_output(write.as_bytes()));
            watch.saw_read();
        }
        (String::from_utf8_lossy(&shown).into_owned(), watch.ending)
    }

    #[test]
    fn only_the_first_word_on_the_watched_process_counts() {
        let writes = [
            "WARNING\r\n",
            "STARTED: 1,7\r\n",
            ":",
            "\r\nABENDED: 11,7\r\n",
            ":",
            "\r\nABENDED: 1,7\r\n:",
            "\r\n",
            "ABENDED: 1,7\r\n",
            "LOST: 1,7\r\n",
        ];
        let shown = "WARNING\nABENDED: 11,7\nABENDED: 1,7\n".to_owned();
        assert_eq!(follow(&writes), (shown, Some(Ending::Abended)));
    }

    #[test]
    fn a_prompt_before_the_start_is_a_refusal() {
        assert_eq!(follow(&["NO\r\n", ":"]), ("NO\n".to_owned(), Some(Ending::Refused)));
    }
}
