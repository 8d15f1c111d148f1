//! The asynchronous terminal controller: eight lines, each doing one READ or WRITE at a time.
//!
//! The controller gathers and edits a line in its own buffer, and stores it when the READ ends.
//!
//! Invariant: a typed character leaves the queue only for a READ in progress, so typing ahead
//! loses nothing.

use std::collections::VecDeque;

use super::{Refusal, Unit};
use crate::CYCLES_PER_SECOND;
use crate::agenda::Actor;
use crate::config::{Echo, TerminalConfig};
use crate::layout::controller::{BAD_COMMAND, BUSY};
use crate::layout::terminal::{END_OF_FILE, LINE_ENDED, READ, STOP, STOPPED, WRITE};
use crate::machine::{Event, Machine};

/// Ten bits at 19,200 baud.
const CHARACTER_CYCLES: u64 = CYCLES_PER_SECOND * 10 / 19_200;

const BACKSPACE: u8 = 0o10;
const CONTROL_X: u8 = 0o30;
const CONTROL_Y: u8 = 0o31;

/// The status of a READ that filled its buffer.
const COUNT_RAN_OUT: u16 = 0;

#[derive(Clone)]
pub struct Line {
    pub typed: VecDeque<u8>,
    pub input_ended: bool,
    unit: Unit,
    echo: Echo,
    activity: Activity,
    /// The characters of the WRITE or READ in progress.
    buffer: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Activity {
    Idle,
    Writing,
    /// A character, or the end of the input, is on its way.
    Reading {
        count: usize,
    },
    /// A READ has nothing to take.
    Starved {
        count: usize,
    },
}

impl Line {
    pub(super) fn new(&TerminalConfig { controller, unit, echo }: &TerminalConfig) -> Line {
        Line {
            typed: VecDeque::new(),
            input_ended: false,
            unit: Unit { controller, number: unit },
            echo,
            activity: Activity::Idle,
            buffer: Vec::new(),
        }
    }

    pub(super) fn is_busy(&self) -> bool {
        self.activity != Activity::Idle
    }

    pub fn wants_input(&self) -> bool {
        matches!(self.activity, Activity::Starved { .. })
    }

    fn has_input(&self) -> bool {
        self.input_ended || !self.typed.is_empty()
    }

    /// Takes the next character. Gives its echo, and a status if it ends the READ.
    fn take_character(&mut self, count: usize) -> (Vec<u8>, Option<u16>) {
        let Some(character) = self.typed.pop_front() else {
            return (vec![], Some(if self.buffer.is_empty() { END_OF_FILE } else { LINE_ENDED }));
        };
        match (self.echo, character) {
            (Echo::Local, b'\n') => (vec![], Some(LINE_ENDED)),
            (Echo::Remote, b'\r' | b'\n') => (b"\r\n".into(), Some(LINE_ENDED)),
            (Echo::Remote, CONTROL_Y) => (b"EOF!\r\n".into(), Some(END_OF_FILE)),
            (Echo::Remote, BACKSPACE) => {
                (self.buffer.pop().map_or(vec![], |_| vec![BACKSPACE, b' ', BACKSPACE]), None)
            }
            (Echo::Remote, CONTROL_X) => {
                self.buffer.clear();
                (b"@\r\n".into(), None)
            }
            (echo, _) => {
                self.buffer.push(character);
                let is_full = self.buffer.len() == count;
                // Such a terminal sends a line whole, so one that just fits leaves nothing over.
                if echo == Echo::Local && is_full && self.typed.front() == Some(&b'\n') {
                    return self.take_character(count);
                }
                let echo = if echo == Echo::Remote { vec![character] } else { vec![] };
                (echo, is_full.then_some(COUNT_RAN_OUT))
            }
        }
    }
}

impl Machine {
    pub(super) fn command_line(&mut self, terminal: usize, command: u16) -> Result<(), Refusal> {
        let Line { unit, activity, .. } = self.io.lines[terminal];
        let started = match (command, activity) {
            (WRITE, Activity::Idle) => {
                self.subchannel(unit).output().map(|bytes| self.start_writing(terminal, bytes))
            }
            (READ, Activity::Idle) => {
                self.subchannel(unit).count().map(|count| self.await_character(terminal, count))
            }
            (WRITE | READ, _) => return Err(BUSY),
            (STOP, Activity::Idle | Activity::Writing) => Ok(()),
            (STOP, _) => {
                self.end_read(terminal, STOPPED);
                Ok(())
            }
            _ => return Err(BAD_COMMAND),
        };
        if started.is_err() {
            self.report(unit, 0, started);
        }
        Ok(())
    }

    fn start_writing(&mut self, terminal: usize, bytes: Vec<u8>) {
        let end = self.now + bytes.len() as u64 * CHARACTER_CYCLES;
        self.agenda.set(Actor::Terminal(terminal), end);
        let line = &mut self.io.lines[terminal];
        (line.activity, line.buffer) = (Activity::Writing, bytes);
    }

    fn await_character(&mut self, terminal: usize, count: usize) {
        let line = &mut self.io.lines[terminal];
        if line.has_input() {
            line.activity = Activity::Reading { count };
            self.agenda.set(Actor::Terminal(terminal), self.now + CHARACTER_CYCLES);
        } else {
            line.activity = Activity::Starved { count };
            self.events.push_back(Event::InputWanted { terminal });
        }
    }

    /// Lets a starved READ go on, if the host has now given it something.
    pub(crate) fn resume_reading(&mut self, terminal: usize) {
        let line = &self.io.lines[terminal];
        if let Activity::Starved { count } = line.activity
            && line.has_input()
        {
            self.await_character(terminal, count);
        }
    }

    /// Ends a WRITE, or takes a character for a READ.
    pub(crate) fn serve_line(&mut self, terminal: usize) {
        let line = &mut self.io.lines[terminal];
        if let Activity::Reading { count } = line.activity {
            let (echo, status) = line.take_character(count);
            if !echo.is_empty() {
                self.events.push_back(Event::Output { terminal, bytes: echo });
            }
            match status {
                Some(status) => self.end_read(terminal, status),
                None => self.await_character(terminal, count),
            }
        } else {
            let (unit, bytes) = (line.unit, std::mem::take(&mut line.buffer));
            line.activity = Activity::Idle;
            self.events.push_back(Event::Output { terminal, bytes });
            self.report(unit, 0, Ok(()));
        }
    }

    fn end_read(&mut self, terminal: usize, status: u16) {
        let line = &mut self.io.lines[terminal];
        let (unit, bytes) = (line.unit, std::mem::take(&mut line.buffer));
        self.reset_line(terminal);
        let stored = self.subchannel(unit).input(&bytes);
        self.report(unit, status, stored);
    }

    pub(super) fn reset_line(&mut self, terminal: usize) {
        let line = &mut self.io.lines[terminal];
        line.activity = Activity::Idle;
        line.buffer.clear();
        self.agenda.cancel(Actor::Terminal(terminal));
    }
}
