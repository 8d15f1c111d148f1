//! The line printer and its controller.
//!
//! Once it has started on a record the printer draws bytes from the controller's buffer at a steady
//! rate, and cannot wait. Stress is therefore a function of time, and costs no event until it
//! reaches the threshold.
//!
//! Assumed: all of it.

use super::channel::Urgency;
use super::{ChannelError, Refusal, Unit};
use crate::CYCLES_PER_SECOND;
use crate::agenda::Actor;
use crate::config::PrinterConfig;
use crate::layout::controller::{BAD_COMMAND, BUSY, OVERRUN};
use crate::layout::printer::WRITE;
use crate::machine::{Event, Machine};

pub const BUFFER_BYTES: u16 = 256;

/// The printer draws a byte every 20 µs.
pub const BYTE_CYCLES: u64 = 200;

/// It prints 1000 lines a minute.
const LINE_CYCLES: u64 = CYCLES_PER_SECOND * 60 / 1000;

#[derive(Clone)]
pub(super) struct Printer {
    unit: Unit,
    threshold: u16,
    activity: Activity,
    /// All that the channel has brought of the record.
    fetched: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Activity {
    Idle,
    /// The printer has drawn bytes `since` the first burst ended.
    Fetching {
        count: usize,
        since: Option<u64>,
    },
    Printing {
        status: u16,
    },
}

impl Printer {
    pub fn new(&PrinterConfig { controller, unit }: &PrinterConfig, threshold: u16) -> Printer {
        let unit = Unit { controller, number: unit };
        Printer { unit, threshold, activity: Activity::Idle, fetched: Vec::new() }
    }

    pub fn is_busy(&self) -> bool {
        self.activity != Activity::Idle
    }

    /// The room in the buffer, as far as the record can fill it.
    pub fn stress(&self, now: u64) -> usize {
        let Activity::Fetching { count, since } = self.activity else { return 0 };
        let drawn = since.map_or(0, |since| (now - since) / BYTE_CYCLES);
        let held = self.fetched.len().saturating_sub(drawn as usize);
        (usize::from(BUFFER_BYTES) - held).min(count - self.fetched.len())
    }

    /// When the buffer will be empty, unless more is fetched.
    fn empty_at(&self, since: u64) -> u64 {
        since + self.fetched.len() as u64 * BYTE_CYCLES
    }
}

impl Machine {
    pub(super) fn command_printer(&mut self, number: usize, command: u16) -> Result<(), Refusal> {
        let Printer { unit, activity, .. } = self.io.printers[number];
        match (command, activity) {
            (WRITE, Activity::Idle) => {
                if let Some(count) = self.begin_transfer(unit) {
                    self.io.printers[number].activity = Activity::Fetching { count, since: None };
                    self.reconnect(unit, number, Urgency::Printing);
                }
                Ok(())
            }
            (WRITE, _) => Err(BUSY),
            _ => Err(BAD_COMMAND),
        }
    }

    pub(super) fn move_printer_burst(
        &mut self,
        number: usize,
        bytes: usize,
    ) -> Result<(), ChannelError> {
        let printer = &self.io.printers[number];
        let Activity::Fetching { count, since } = printer.activity else { return Ok(()) };
        let since = since.unwrap_or(self.now);
        if self.now > printer.empty_at(since) {
            self.start_printing(number, self.now, OVERRUN);
            return Ok(());
        }
        let burst = self.subchannel(printer.unit).output(bytes)?;
        let printer = &mut self.io.printers[number];
        printer.fetched.extend(burst);
        let empty_at = printer.empty_at(since);
        if printer.fetched.len() == count {
            self.start_printing(number, empty_at, 0);
        } else {
            printer.activity = Activity::Fetching { count, since: Some(since) };
            let stressed_at = empty_at - u64::from(BUFFER_BYTES - printer.threshold) * BYTE_CYCLES;
            self.agenda.set(Actor::Printer(number), stressed_at.max(self.now));
        }
        Ok(())
    }

    fn start_printing(&mut self, number: usize, start: u64, status: u16) {
        let printer = &mut self.io.printers[number];
        printer.activity = Activity::Printing { status };
        let lines = printer.fetched.iter().filter(|&&byte| byte == b'\n').count().max(1);
        self.agenda.set(Actor::Printer(number), start + lines as u64 * LINE_CYCLES);
    }

    /// The record has been printed, or stress has reached the threshold.
    pub(crate) fn serve_printer(&mut self, number: usize) {
        let printer = &mut self.io.printers[number];
        let unit = printer.unit;
        if let Activity::Printing { status } = printer.activity {
            let bytes = std::mem::take(&mut printer.fetched);
            printer.activity = Activity::Idle;
            self.events.push_back(Event::Printed { printer: number, bytes });
            self.report(unit, status);
        } else {
            self.reconnect(unit, number, Urgency::Printing);
        }
    }

    pub(super) fn reset_printer(&mut self, number: usize) {
        let printer = &mut self.io.printers[number];
        printer.activity = Activity::Idle;
        printer.fetched.clear();
        self.agenda.cancel(Actor::Printer(number));
    }
}
