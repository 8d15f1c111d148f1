//! Input and output: the parts of the I/O system, and the instructions that talk to them.
//!
//! A command goes from EIO to a [`controller`]. The controller moves data in bursts, for which it
//! competes on its owner's [`channel`], and each burst reaches memory through a [`subchannel`]. The
//! end of the operation is a report, which IIO collects.
//!
//! Source: Katzman, "The Tandem 16: A Fault-Tolerant Computing System", section 3. Assumed: the
//! commands and status words.

pub mod channel;
mod controller;
mod disc;
mod drive;
mod faults;
mod fire;
pub mod printer;
mod subchannel;
pub mod terminal;

use std::collections::BTreeSet;

use channel::Channel;
use controller::Controller;
use drive::Drive;
pub use faults::IoPart;
use printer::Printer;
use terminal::Line;

use crate::config::{Config, ControllerKind, Port};
use crate::layout::channel_error;
use crate::layout::controller::UNITS;
use crate::machine::Machine;
use crate::processor::registers::{CCE, CCG, CCL};
use crate::stress;

#[derive(Clone)]
pub struct Io {
    channels: Vec<Channel>,
    controllers: Vec<Controller>,
    pub drives: Vec<Drive>,
    lines: Vec<Line>,
    printers: Vec<Printer>,
    failed: BTreeSet<IoPart>,
}

/// One of a controller's two ports.
#[derive(Clone, Copy)]
struct Connection {
    controller: usize,
    port: usize,
}

/// One unit of one controller.
#[derive(Clone, Copy)]
struct Unit {
    controller: usize,
    number: u8,
}

/// The status bits with which a controller refuses a command.
type Refusal = u16;

/// One of [`channel_error`].
type ChannelError = u16;

impl Io {
    pub fn new(config: &Config) -> Io {
        let mut controllers: Vec<_> = config.controllers.iter().map(Controller::new).collect();
        for (number, drive) in config.drives.iter().enumerate() {
            for &controller in &drive.controllers {
                controllers[controller].devices[usize::from(drive.unit)] = Some(number);
            }
        }
        for (number, line) in config.terminals.iter().enumerate() {
            controllers[line.controller].devices[usize::from(line.unit)] = Some(number);
        }
        for (number, printer) in config.printers.iter().enumerate() {
            controllers[printer.controller].devices[usize::from(printer.unit)] = Some(number);
        }
        let thresholds = stress::thresholds(config);
        let printers = config.printers.iter();
        Io {
            channels: (0..config.processors.len()).map(|cpu| Channel::new(config, cpu)).collect(),
            controllers,
            drives: config.drives.iter().map(|drive| Drive::new(drive.medium.clone())).collect(),
            lines: config.terminals.iter().map(Line::new).collect(),
            printers: printers.map(|it| Printer::new(it, thresholds[it.controller])).collect(),
            failed: BTreeSet::new(),
        }
    }

    fn terminal_at(&self, unit: Unit) -> Option<usize> {
        let Controller { kind, devices, .. } = &self.controllers[unit.controller];
        devices[usize::from(unit.number)].filter(|_| *kind == ControllerKind::Terminal)
    }

    pub fn is_cold_loading(&self) -> bool {
        self.controllers.iter().any(|controller| controller.disc.is_loading())
    }

    pub fn owning_port(&self, controller: usize) -> Port {
        self.controllers[controller].owning_port()
    }

    /// The owner of a unit's controller, and the unit's subchannel there.
    fn route(&self, unit: Unit) -> (usize, u8) {
        let Port { cpu, number, .. } = self.controllers[unit.controller].owning_port();
        (cpu.into(), number * UNITS + unit.number)
    }
}

impl Machine {
    /// EIO
    pub(crate) fn execute_io(&mut self, cpu: usize) {
        let registers = &self.processors[cpu].registers;
        let (parameter, [command, subchannel]) = (registers.get(1), registers.get(0).to_be_bytes());
        let answer = self
            .select(cpu, subchannel)
            .and_then(|port| self.command(port, subchannel % UNITS, command.into(), parameter));
        let (results, cc) = match answer {
            None => ([0, channel_error::WATCHDOG], CCL),
            Some(Ok(status)) => ([status, channel_error::NONE], CCE),
            Some(Err(status)) => ([status, channel_error::NONE], CCG),
        };
        self.processors[cpu].exchanges += 1;
        self.processors[cpu].complete(2, &results, cc);
    }

    /// IIO, when a report is waiting.
    pub(crate) fn interrogate_io(&mut self, cpu: usize) {
        if let Some(controller) = self.poll(cpu)
            && let Some(report) = self.io.controllers[controller].reports.pop_front()
        {
            let unit = Unit { controller, number: report.unit };
            self.io.terminal_at(unit).inspect(|&terminal| self.line_reported(terminal));
            let (_, subchannel) = self.io.route(unit);
            let results = [subchannel.into(), report.status, report.channel_error];
            let cc = if report.channel_error == channel_error::NONE { CCE } else { CCL };
            self.processors[cpu].exchanges += 1;
            self.processors[cpu].complete(0, &results, cc);
        }
        self.update_io_request(cpu);
    }

    /// The working port that has a subchannel's controller number.
    fn select(&self, cpu: usize, subchannel: u8) -> Option<Connection> {
        let mut ports = self.io.channels[cpu].ports.iter().copied();
        let numbered = ports.find(|&Connection { controller, port }| {
            self.io.controllers[controller].ports[port].number == subchannel / UNITS
        });
        numbered.filter(|&connection| self.path_works(connection))
    }

    /// The first controller in a processor's polling order that has a report for it.
    fn poll(&self, cpu: usize) -> Option<usize> {
        self.io.channels[cpu].ports.iter().find_map(|&Connection { controller, port }| {
            let Controller { owner, reports, .. } = &self.io.controllers[controller];
            (*owner == port && !reports.is_empty()).then_some(controller)
        })
    }

    fn update_io_request(&mut self, cpu: usize) {
        self.processors[cpu].io_waiting = self.poll(cpu).is_some();
    }
}
