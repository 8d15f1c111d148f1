//! The asynchronous terminal controller: eight lines, each doing one read or WRITE at a time, and
//! what the host can do at their far ends.
//!
//! Input passes through a buffer of two characters. Assumed: output is buffered whole, since a line
//! that is kept waiting only falls silent, and bursts of one word would cost the host dearly.
//!
//! Invariant: a typed character leaves the queue only for a read in progress, and goes back if a
//! reset comes before the processor has heard that the read ended. So typing ahead loses nothing.

use std::collections::VecDeque;

use super::channel::Urgency;
use super::{ChannelError, Refusal, Unit};
use crate::CYCLES_PER_SECOND;
use crate::agenda::Actor;
use crate::config::{Echo, TerminalConfig};
use crate::layout::controller::{BAD_COMMAND, BUSY, OVERRUN};
use crate::layout::terminal::{BREAK, END_OF_FILE, LINE_ENDED, STOPPED};
use crate::layout::terminal::{READ, READ_PAGE, STOP, WRITE};
use crate::machine::{Event, Machine, ProcessorState};

pub const BUFFER_BYTES: u16 = 2;

/// Ten bits at 19,200 baud.
pub const CHARACTER_CYCLES: u64 = CYCLES_PER_SECOND * 10 / 19_200;

const BACKSPACE: u8 = 0o10;
const CONTROL_X: u8 = 0o30;
const CONTROL_Y: u8 = 0o31;

/// The status of a read that filled its buffer.
const COUNT_RAN_OUT: u16 = 0;

#[derive(Clone)]
pub(super) struct Line {
    unit: Unit,
    echo: Echo,
    typed: VecDeque<u8>,
    /// What the last read took from `typed`, until its report is collected.
    unreported: Vec<u8>,
    input_ended: bool,
    activity: Activity,
    /// The IOC count with which the operation began.
    count: usize,
    /// The characters of a WRITE.
    output: Vec<u8>,
    /// How many characters a read has, once `held` has reached memory.
    taken: usize,
    held: Vec<Keystroke>,
    /// The character that ends a READ PAGE.
    page_end: Option<u8>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Activity {
    Idle,
    Fetching,
    Writing,
    /// A character, or the end of the input, is on its way.
    Reading,
    /// A read has nothing to take.
    Starved,
    /// A read is over, but the channel has yet to take what is held.
    Ending {
        status: u16,
    },
}

/// What a character asks of the channel.
#[derive(Clone, Copy)]
enum Keystroke {
    Store(u8),
    Erase(usize),
}

impl Line {
    pub fn new(&TerminalConfig { controller, unit, echo }: &TerminalConfig) -> Line {
        Line {
            unit: Unit { controller, number: unit },
            echo,
            typed: VecDeque::new(),
            unreported: Vec::new(),
            input_ended: false,
            activity: Activity::Idle,
            count: 0,
            output: Vec::new(),
            taken: 0,
            held: Vec::new(),
            page_end: None,
        }
    }

    pub fn is_busy(&self) -> bool {
        self.activity != Activity::Idle
    }

    pub fn stress(&self) -> usize {
        match self.activity {
            Activity::Fetching => self.count - self.output.len(),
            _ => self.held.len(),
        }
    }

    fn is_reading(&self) -> bool {
        matches!(self.activity, Activity::Reading | Activity::Starved)
    }

    fn has_input(&self) -> bool {
        self.input_ended || !self.typed.is_empty()
    }

    /// Takes the next character. Gives its echo, and a status if it ends the read.
    fn take_character(&mut self) -> (Vec<u8>, Option<u16>) {
        let Some(character) = self.typed.pop_front() else {
            return (vec![], Some(if self.taken == 0 { END_OF_FILE } else { LINE_ENDED }));
        };
        self.unreported.push(character);
        if self.held.len() == usize::from(BUFFER_BYTES) {
            return (vec![], Some(OVERRUN));
        }
        match (self.page_end, self.echo) {
            (Some(end), _) => (vec![], self.take_unedited(character, end)),
            (None, Echo::Local) => (vec![], self.take_unedited(character, b'\n')),
            (None, Echo::Remote) => self.take_edited(character),
        }
    }

    fn take_unedited(&mut self, character: u8, end: u8) -> Option<u16> {
        if character == end {
            return Some(LINE_ENDED);
        }
        let full = self.store(character)?;
        // Such a terminal sends a line or page whole, so one that just fits leaves nothing over.
        if self.typed.front() == Some(&end) {
            self.unreported.extend(self.typed.pop_front());
            return Some(LINE_ENDED);
        }
        Some(full)
    }

    fn take_edited(&mut self, character: u8) -> (Vec<u8>, Option<u16>) {
        match character {
            b'\r' | b'\n' => (b"\r\n".into(), Some(LINE_ENDED)),
            CONTROL_Y => (b"EOF!\r\n".into(), Some(END_OF_FILE)),
            BACKSPACE if self.taken == 0 => (vec![], None),
            BACKSPACE => {
                self.erase(1);
                (vec![BACKSPACE, b' ', BACKSPACE], None)
            }
            CONTROL_X => {
                self.erase(self.taken);
                (b"@\r\n".into(), None)
            }
            _ => (vec![character], self.store(character)),
        }
    }

    fn store(&mut self, character: u8) -> Option<u16> {
        self.held.push(Keystroke::Store(character));
        self.taken += 1;
        (self.taken == self.count).then_some(COUNT_RAN_OUT)
    }

    fn erase(&mut self, characters: usize) {
        self.held.push(Keystroke::Erase(characters));
        self.taken -= characters;
    }
}

impl Machine {
    /// Queues characters on a terminal's line, where they wait for a read.
    pub fn type_in(&mut self, terminal: usize, bytes: &[u8]) {
        self.io.lines[terminal].typed.extend(bytes);
        self.resume_reading(terminal);
    }

    /// How many typed characters no read has yet taken.
    pub fn typed_ahead(&self, terminal: usize) -> usize {
        self.io.lines[terminal].typed.len()
    }

    /// Says that the terminal will send no more than it has queued.
    pub fn end_input(&mut self, terminal: usize) {
        self.io.lines[terminal].input_ended = true;
        self.resume_reading(terminal);
    }

    /// Whether a running processor's read is waiting for the host to type or to end the input.
    pub fn wants_input(&self, terminal: usize) -> bool {
        let Line { activity, unit, .. } = self.io.lines[terminal];
        activity == Activity::Starved
            && self.state(self.io.route(unit).0) == ProcessorState::Running
    }

    /// Ends a read in progress, or else asks for attention.
    pub fn press_break(&mut self, terminal: usize) {
        let line = &self.io.lines[terminal];
        if line.is_reading() {
            self.end_read(terminal, BREAK);
        } else {
            self.ask_attention(line.unit, BREAK);
        }
    }

    /// Discards what was typed ahead, and ends a read in progress with end of file. The line is
    /// then ready for another caller.
    pub fn hang_up(&mut self, terminal: usize) {
        let line = &mut self.io.lines[terminal];
        line.typed.clear();
        line.unreported.clear();
        line.input_ended = false;
        if line.is_reading() {
            self.end_read(terminal, END_OF_FILE);
        }
    }

    pub(super) fn command_line(
        &mut self,
        terminal: usize,
        command: u16,
        parameter: u16,
    ) -> Result<(), Refusal> {
        let line = &self.io.lines[terminal];
        match command {
            WRITE | READ | READ_PAGE if line.is_busy() => return Err(BUSY),
            WRITE | READ | READ_PAGE => self.start_line(terminal, command, parameter),
            STOP if line.is_reading() => self.end_read(terminal, STOPPED),
            STOP => {}
            _ => return Err(BAD_COMMAND),
        }
        Ok(())
    }

    fn start_line(&mut self, terminal: usize, command: u16, parameter: u16) {
        let unit = self.io.lines[terminal].unit;
        let Some(count) = self.begin_transfer(unit) else { return };
        let line = &mut self.io.lines[terminal];
        line.count = count;
        line.unreported.clear();
        if command == WRITE {
            line.activity = Activity::Fetching;
            self.reconnect(unit, terminal, Urgency::Record);
        } else {
            line.page_end = (command == READ_PAGE).then_some(parameter as u8);
            self.await_character(terminal);
        }
    }

    fn await_character(&mut self, terminal: usize) {
        let line = &mut self.io.lines[terminal];
        if line.has_input() {
            line.activity = Activity::Reading;
            self.agenda.set(Actor::Terminal(terminal), self.now + CHARACTER_CYCLES);
        } else {
            line.activity = Activity::Starved;
            self.events.push_back(Event::InputWanted { terminal });
        }
    }

    /// Lets a starved read go on, if the host has now given it something.
    fn resume_reading(&mut self, terminal: usize) {
        if self.wants_input(terminal) && self.io.lines[terminal].has_input() {
            self.await_character(terminal);
        }
    }

    /// Ends a WRITE, or takes a character for a read.
    pub(crate) fn serve_line(&mut self, terminal: usize) {
        // A read that has outlived its processor must leave the typing to the next owner.
        let controller = self.io.lines[terminal].unit.controller;
        if !self.reaches_owner(controller) {
            return self.reset_controller(controller);
        }
        let line = &mut self.io.lines[terminal];
        if line.activity == Activity::Writing {
            let bytes = std::mem::take(&mut line.output);
            self.events.push_back(Event::Output { terminal, bytes });
            return self.end_operation(terminal, 0);
        }
        let was_empty = line.held.is_empty();
        let (echo, status) = line.take_character();
        if was_empty && !line.held.is_empty() {
            self.reconnect(self.io.lines[terminal].unit, terminal, Urgency::Typing);
        }
        if !echo.is_empty() {
            self.events.push_back(Event::Output { terminal, bytes: echo });
        }
        match status {
            Some(status) => self.end_read(terminal, status),
            None => self.await_character(terminal),
        }
    }

    pub(super) fn move_line_burst(
        &mut self,
        terminal: usize,
        bytes: usize,
    ) -> Result<(), ChannelError> {
        let Line { unit, activity, .. } = self.io.lines[terminal];
        if activity == Activity::Fetching {
            return self.fetch_output(terminal, bytes);
        }
        // A second character that came after the grant travels in the same word.
        for keystroke in std::mem::take(&mut self.io.lines[terminal].held) {
            match keystroke {
                Keystroke::Store(character) => self.subchannel(unit).input(&[character])?,
                Keystroke::Erase(characters) => self.subchannel(unit).step_back(characters)?,
            }
        }
        if let Activity::Ending { status } = activity {
            self.end_operation(terminal, status);
        }
        Ok(())
    }

    fn fetch_output(&mut self, terminal: usize, bytes: usize) -> Result<(), ChannelError> {
        let unit = self.io.lines[terminal].unit;
        let burst = self.subchannel(unit).output(bytes)?;
        let line = &mut self.io.lines[terminal];
        line.output.extend(burst);
        if line.output.len() < line.count {
            self.reconnect(unit, terminal, Urgency::Record);
        } else {
            line.activity = Activity::Writing;
            let end = self.now + line.count as u64 * CHARACTER_CYCLES;
            self.agenda.set(Actor::Terminal(terminal), end);
        }
        Ok(())
    }

    fn end_read(&mut self, terminal: usize, status: u16) {
        let line = &mut self.io.lines[terminal];
        if line.held.is_empty() {
            self.end_operation(terminal, status);
        } else {
            line.activity = Activity::Ending { status };
            self.agenda.cancel(Actor::Terminal(terminal));
        }
    }

    fn end_operation(&mut self, terminal: usize, status: u16) {
        self.reset_line(terminal);
        self.report(self.io.lines[terminal].unit, status);
    }

    /// The processor has collected a report of this line.
    pub(super) fn line_reported(&mut self, terminal: usize) {
        let line = &mut self.io.lines[terminal];
        if !line.is_busy() {
            line.unreported.clear();
        }
    }

    /// Has the terminal send again what a read took in vain, so that the next gets a whole line.
    pub(super) fn retype(&mut self, terminal: usize) {
        let line = &mut self.io.lines[terminal];
        line.unreported.drain(..).rev().for_each(|character| line.typed.push_front(character));
    }

    pub(super) fn reset_line(&mut self, terminal: usize) {
        let line = &mut self.io.lines[terminal];
        (line.activity, line.taken) = (Activity::Idle, 0);
        line.output.clear();
        line.held.clear();
        self.agenda.cancel(Actor::Terminal(terminal));
    }
}
