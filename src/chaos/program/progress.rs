//! Gives a program its input, and follows what becomes of it.

use std::io::{self, IsTerminal, Read};
use std::path::Path;
use std::sync::OnceLock;

use super::BACKUP_CYCLES;
use crate::chaos::SECOND;
use crate::chaos::checks::Check;
use crate::chaos::trial::{Step, Stop, Workload};
use crate::failure::{About, Result};
use crate::job::{self, Ending, HOME_TERMINAL, Watch, with_host_line_end};
use crate::system::{Activity, System};

/// Far more than a program could read at a terminal's speed in any campaign.
const LONGEST_INPUT_BYTES: u64 = 64 << 20;

/// Standard input, read whole when the program first asks, so that every seed gets the same.
pub static INPUT: OnceLock<Vec<u8>> = OnceLock::new();

fn input() -> Result<&'static [u8]> {
    let mut bytes = Vec::new();
    if INPUT.get().is_none() && !io::stdin().is_terminal() {
        let read = io::stdin().take(LONGEST_INPUT_BYTES).read_to_end(&mut bytes);
        read.cannot("read", Path::new("standard input"))?;
    }
    Ok(INPUT.get_or_init(|| bytes))
}

/// The program as its terminal and the console show it.
#[derive(Clone)]
pub struct Progress {
    pub watch: Watch,
    typed_bytes: usize,
    /// What it has printed, if that is to be compared.
    pub output: Option<Vec<u8>>,
    /// The last thing that it printed, and the console's report of any trap.
    last_words: Vec<u8>,
    trap: Option<String>,
    /// A pair that had no backup yet when the wait after the last repair ended.
    pub unprotected: Option<String>,
    /// How long it may take after a fault.
    pub patience: u64,
}

impl Workload for Progress {
    fn hear(&mut self, system: &mut System, activity: Activity) -> Step {
        let had_ended = self.watch.ending.is_some();
        self.take(system, activity)?;
        if self.watch.ending.is_some() && !had_ended { Err(Stop::Ended) } else { Ok(()) }
    }

    fn excuse(&mut self, system: &mut System, until: u64) {
        system.limit = until + self.patience;
    }
}

impl Progress {
    pub fn new(console: usize, keeps_output: bool) -> Progress {
        Progress {
            watch: Watch::new(console),
            typed_bytes: 0,
            output: keeps_output.then(Vec::new),
            last_words: Vec::new(),
            trap: None,
            unprotected: None,
            patience: 0,
        }
    }

    pub fn take(&mut self, system: &mut System, activity: Activity) -> Result {
        match activity {
            Activity::Output { terminal: HOME_TERMINAL, bytes, .. } => {
                self.last_words = with_host_line_end(bytes);
                self.output.iter_mut().for_each(|output| output.extend(&self.last_words));
            }
            Activity::Output { terminal, bytes, backtrace } if terminal == self.watch.console => {
                let news = self.watch.take_output(&bytes);
                let news = String::from_utf8_lossy(&news);
                if let Some(start) = news.find("TRAP ") {
                    let place = backtrace.as_deref().and_then(|it| it.lines().next());
                    self.trap =
                        Some(format!("{} {}", news[start..].trim(), place.unwrap_or("").trim()));
                }
            }
            Activity::InputWanted { terminal: HOME_TERMINAL } if self.watch.ending.is_none() => {
                self.type_line(system)?
            }
            Activity::InputWanted { terminal } if terminal == self.watch.console => {
                self.watch.saw_read()
            }
            _ => {}
        }
        Ok(())
    }

    fn type_line(&mut self, system: &mut System) -> Result {
        let mut lines = input()?[self.typed_bytes..].split_inclusive(|&byte| byte == b'\n');
        let line = lines.next().unwrap_or_default();
        self.typed_bytes += line.len();
        job::type_line(system, line);
        Ok(())
    }

    pub fn verdict(&self) -> Check {
        let mut finding = match self.watch.ending {
            Some(Ending::Stopped) => return Ok(()),
            Some(Ending::Abended) => "the program abended".to_owned(),
            Some(Ending::Lost) => {
                let cause = self.unprotected.as_ref().map_or(String::new(), |name| {
                    format!(
                        ", and {name} had no new backup {} s after a repair",
                        BACKUP_CYCLES / SECOND
                    )
                });
                return Err(format!("the program was lost with its processor{cause}"));
            }
            Some(Ending::Refused) | None => "the program could not be started".to_owned(),
        };
        if let Some(trap) = &self.trap {
            finding += &format!(" after {}", trap.trim());
        } else if !self.last_words.is_empty() {
            finding += &format!(" after printing {}", quoted(&self.last_words));
        }
        Err(finding)
    }
}

pub fn quoted(line: &[u8]) -> String {
    format!("{:?}", String::from_utf8_lossy(line.strip_suffix(b"\n").unwrap_or(line)))
}
