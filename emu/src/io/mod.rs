//! Input and output: what all controllers share, and the instructions that talk to them.
//!
//! A controller has two ports and obeys only the one that owns it. It moves data only through its
//! owner's channel, and tells of the end of an operation by queuing a [`Report`].
//!
//! Source: Katzman, "The Tandem 16: A Fault-Tolerant Computing System", section 3. Assumed: the
//! commands and status words.

mod channel;
mod disc;
mod drive;
mod faults;
mod terminal;

use std::collections::{BTreeSet, VecDeque};

use channel::Subchannel;
use drive::Drive;
pub use faults::IoPart;
use terminal::Line;

use crate::config::{Config, ControllerKind, Port};
use crate::layout::channel_error;
use crate::layout::controller::{BUSY, NO_UNIT, NOT_OWNER, SENSE, TAKE_OWNERSHIP, UNITS};
use crate::machine::Machine;
use crate::processor::registers::{CCE, CCG, CCL};

#[derive(Clone)]
pub struct Io {
    /// For each processor, the ports on its channel in the order that they are polled.
    channels: Vec<Vec<Connection>>,
    controllers: Vec<Controller>,
    pub drives: Vec<Drive>,
    pub lines: Vec<Line>,
    failed: BTreeSet<IoPart>,
}

/// One of a controller's two ports.
#[derive(Clone, Copy)]
struct Connection {
    controller: usize,
    port: usize,
}

#[derive(Clone)]
struct Controller {
    kind: ControllerKind,
    ports: [Port; 2],
    owner: usize,
    /// The drive or line on each unit.
    devices: [Option<usize>; UNITS as usize],
    reports: VecDeque<Report>,
    /// What a disc controller is doing.
    transfer: Option<disc::Transfer>,
}

/// One unit of one controller.
#[derive(Clone, Copy)]
struct Unit {
    controller: usize,
    number: u8,
}

/// How an operation ended.
#[derive(Clone, Copy)]
struct Report {
    unit: u8,
    status: u16,
    channel_error: u16,
}

/// The status bits with which a controller refuses a command.
type Refusal = u16;

impl Io {
    pub fn new(config: &Config) -> Io {
        let mut channels = vec![Vec::new(); config.processors.len()];
        let mut controllers = Vec::new();
        for (controller, described) in config.controllers.iter().enumerate() {
            for (port, Port { cpu, .. }) in described.ports.into_iter().enumerate() {
                channels[usize::from(cpu)].push(Connection { controller, port });
            }
            controllers.push(Controller {
                kind: described.kind,
                ports: described.ports,
                owner: 0,
                devices: [None; UNITS as usize],
                reports: VecDeque::new(),
                transfer: None,
            });
        }
        for channel in &mut channels {
            channel.sort_by_key(|&Connection { controller, port }| {
                let Port { rank, position, .. } = controllers[controller].ports[port];
                (rank, position)
            });
        }
        for (number, drive) in config.drives.iter().enumerate() {
            for &controller in &drive.controllers {
                controllers[controller].devices[usize::from(drive.unit)] = Some(number);
            }
        }
        for (number, line) in config.terminals.iter().enumerate() {
            controllers[line.controller].devices[usize::from(line.unit)] = Some(number);
        }
        Io {
            channels,
            controllers,
            drives: config.drives.iter().map(|drive| Drive::new(drive.medium.clone())).collect(),
            lines: config.terminals.iter().map(Line::new).collect(),
            failed: BTreeSet::new(),
        }
    }

    /// The port that answers to a subchannel.
    fn connection(&self, cpu: usize, subchannel: u8) -> Option<Connection> {
        self.channels[cpu].iter().copied().find(|&Connection { controller, port }| {
            self.controllers[controller].ports[port].number == subchannel / UNITS
        })
    }

    /// The first controller in a processor's polling order that has a report for it.
    fn poll(&self, cpu: usize) -> Option<usize> {
        self.channels[cpu].iter().find_map(|&Connection { controller, port }| {
            let Controller { owner, reports, .. } = &self.controllers[controller];
            (*owner == port && !reports.is_empty()).then_some(controller)
        })
    }

    /// The owner of a unit's controller, and the unit's subchannel there.
    fn route(&self, unit: Unit) -> (usize, u8) {
        let controller = &self.controllers[unit.controller];
        let Port { cpu, number, .. } = controller.ports[controller.owner];
        (cpu.into(), number * UNITS + unit.number)
    }
}

impl Machine {
    /// EIO
    pub(crate) fn execute_io(&mut self, cpu: usize) {
        let registers = &self.processors[cpu].registers;
        let (parameter, [command, subchannel]) = (registers.get(1), registers.get(0).to_be_bytes());
        let (results, cc) = match self.io.connection(cpu, subchannel) {
            None => ([0, channel_error::NO_CONTROLLER], CCL),
            Some(port) => match self.command(port, subchannel % UNITS, command.into(), parameter) {
                Ok(status) => ([status, channel_error::NONE], CCE),
                Err(status) => ([status, channel_error::NONE], CCG),
            },
        };
        self.processors[cpu].complete(2, &results, cc);
    }

    /// IIO, when a report is waiting.
    pub(crate) fn interrogate_io(&mut self, cpu: usize) {
        if let Some(controller) = self.io.poll(cpu)
            && let Some(report) = self.io.controllers[controller].reports.pop_front()
        {
            let (_, subchannel) = self.io.route(Unit { controller, number: report.unit });
            let results = [subchannel.into(), report.status, report.channel_error];
            let cc = if report.channel_error == channel_error::NONE { CCE } else { CCL };
            self.processors[cpu].complete(0, &results, cc);
        }
        self.update_io_request(cpu);
    }

    /// Gives the device status.
    fn command(
        &mut self,
        connection: Connection,
        unit: u8,
        command: u16,
        parameter: u16,
    ) -> Result<u16, Refusal> {
        if command == TAKE_OWNERSHIP {
            self.take_ownership(connection);
            return Ok(0);
        }
        let controller = &self.io.controllers[connection.controller];
        if controller.owner != connection.port {
            return Err(NOT_OWNER);
        }
        let Some(device) = controller.devices[usize::from(unit)] else {
            return if command == SENSE { Ok(NO_UNIT) } else { Err(NO_UNIT) };
        };
        let unit = Unit { controller: connection.controller, number: unit };
        match (controller.kind, command) {
            (ControllerKind::Disc, SENSE) if controller.transfer.is_some() => return Ok(BUSY),
            (ControllerKind::Terminal, SENSE) if self.io.lines[device].is_busy() => {
                return Ok(BUSY);
            }
            (_, SENSE) | (ControllerKind::Printer, _) => {}
            (ControllerKind::Disc, _) => self.command_disc(unit, device, command, parameter)?,
            (ControllerKind::Terminal, _) => self.command_line(device, command)?,
        }
        Ok(0)
    }

    /// Resets the controllers that a processor owns, so that nothing started by its old software
    /// lands in the memory of its new.
    pub(crate) fn reset_channel(&mut self, cpu: usize) {
        for connection in self.io.channels[cpu].clone() {
            if self.io.controllers[connection.controller].owner == connection.port {
                self.take_ownership(connection);
            }
        }
    }

    fn take_ownership(&mut self, Connection { controller: number, port }: Connection) {
        let controller = &mut self.io.controllers[number];
        let former_cpu = controller.ports[controller.owner].cpu;
        controller.owner = port;
        controller.reports.clear();
        match controller.kind {
            ControllerKind::Disc => self.reset_disc_controller(number),
            ControllerKind::Printer => {}
            ControllerKind::Terminal => {
                controller.devices.into_iter().flatten().for_each(|line| self.reset_line(line));
            }
        }
        self.update_io_request(former_cpu.into());
    }

    /// A unit's way into its owner's memory.
    fn subchannel(&mut self, unit: Unit) -> Subchannel<'_> {
        let (cpu, number) = self.io.route(unit);
        Subchannel::new(&mut self.processors[cpu].memory, number)
    }

    /// Ends an operation, with a device status and the outcome of its use of the channel.
    fn report(&mut self, unit: Unit, status: u16, channel: Result<(), channel::Error>) {
        let channel_error = channel.err().unwrap_or(channel_error::NONE);
        let report = Report { unit: unit.number, status, channel_error };
        self.io.controllers[unit.controller].reports.push_back(report);
        let (cpu, _) = self.io.route(unit);
        self.update_io_request(cpu);
        self.wake(cpu);
    }

    fn update_io_request(&mut self, cpu: usize) {
        self.processors[cpu].io_waiting = self.io.poll(cpu).is_some();
    }
}
