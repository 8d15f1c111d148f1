//! What all controllers share: two ports and one owner, the common commands, resets and reports.
//!
//! Invariant: a controller's requests and reports are all for its present owner, because it is
//! reset whenever that changes.

use std::collections::VecDeque;

use super::channel::Misbehaviour;
use super::{ChannelError, Connection, Refusal, Unit, disc};
use crate::config::{ControllerConfig, ControllerKind, Port};
use crate::layout::channel_error;
use crate::layout::controller::{ATTENTION, BUSY, NO_UNIT, NOT_OWNER, NOT_READY, POWER_ON, UNITS};
use crate::layout::controller::{DIAGNOSE, DISABLE_PORT, SENSE, TAKE_OWNERSHIP};
use crate::machine::Machine;

#[derive(Clone)]
pub(super) struct Controller {
    pub kind: ControllerKind,
    pub ports: [Port; 2],
    pub owner: usize,
    disabled: [bool; 2],
    /// The drive, line or printer on each unit.
    pub devices: [Option<usize>; UNITS as usize],
    pub reports: VecDeque<Report>,
    /// What DIAGNOSE has asked of the next burst.
    pub misbehaviour: Option<Misbehaviour>,
    pub disc: disc::State,
}

/// How an operation ended, or why a unit wants attention.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Report {
    pub unit: u8,
    pub status: u16,
    pub channel_error: ChannelError,
}

impl Controller {
    pub fn new(config: &ControllerConfig) -> Controller {
        Controller {
            kind: config.kind,
            ports: config.ports,
            owner: 0,
            disabled: [false; 2],
            devices: [None; UNITS as usize],
            reports: VecDeque::new(),
            misbehaviour: None,
            disc: disc::State::default(),
        }
    }

    pub fn owning_port(&self) -> Port {
        self.ports[self.owner]
    }
}

impl Machine {
    /// Gives the device status, or `None` if the port does not answer.
    pub(super) fn command(
        &mut self,
        connection @ Connection { controller: number, port }: Connection,
        unit: u8,
        command: u16,
        parameter: u16,
    ) -> Option<Result<u16, Refusal>> {
        let controller = &mut self.io.controllers[number];
        match command {
            TAKE_OWNERSHIP => self.take_ownership(connection),
            _ if controller.disabled[port] => return None,
            DISABLE_PORT => {
                controller.disabled[port] = true;
                self.reset_if_cut_off(number);
            }
            _ if controller.owner != port => return Some(Err(NOT_OWNER)),
            _ => {
                let unit = Unit { controller: number, number: unit };
                return Some(self.command_unit(unit, command, parameter));
            }
        }
        Some(Ok(0))
    }

    fn command_unit(&mut self, unit: Unit, command: u16, parameter: u16) -> Result<u16, Refusal> {
        let controller = &mut self.io.controllers[unit.controller];
        let kind = controller.kind;
        match (command, controller.devices[usize::from(unit.number)]) {
            (DIAGNOSE, _) => controller.misbehaviour = Misbehaviour::decode(parameter)?,
            (SENSE, None) => return Ok(NO_UNIT),
            (SENSE, Some(device)) => return Ok(self.sense(unit, device)),
            (_, None) => return Err(NO_UNIT),
            (_, Some(device)) => match kind {
                ControllerKind::Disc => return self.command_disc(unit, device, command, parameter),
                ControllerKind::Terminal => self.command_line(device, command, parameter)?,
                ControllerKind::Printer => self.command_printer(device, command)?,
            },
        }
        Ok(0)
    }

    fn sense(&self, unit: Unit, device: usize) -> u16 {
        let controller = &self.io.controllers[unit.controller];
        let (busy, ready) = match controller.kind {
            ControllerKind::Disc => (controller.disc.is_busy(), self.io.drives[device].is_ready),
            ControllerKind::Terminal => (self.io.lines[device].is_busy(), true),
            ControllerKind::Printer => (self.io.printers[device].is_busy(), true),
        };
        (if busy { BUSY } else { 0 }) | (if ready { 0 } else { NOT_READY })
    }

    /// Resets the controllers that a processor owns, so that nothing started by its old software
    /// lands in the memory of its new, and enables all its ports.
    pub(crate) fn reset_channel(&mut self, cpu: usize) {
        for Connection { controller, port } in self.io.channels[cpu].ports.clone() {
            self.io.controllers[controller].disabled[port] = false;
            if self.io.controllers[controller].owner == port {
                self.cancel_load(controller);
                self.reset_controller(controller);
            }
        }
    }

    pub(super) fn take_ownership(&mut self, Connection { controller, port }: Connection) {
        self.reset_controller(controller);
        let controller = &mut self.io.controllers[controller];
        (controller.owner, controller.disabled[port]) = (port, false);
    }

    /// What the power-on circuit does.
    pub(super) fn start_controller(&mut self, controller: usize) {
        let mut ports = [0, 1].map(|port| Connection { controller, port }).into_iter();
        let working = ports.find(|&connection| self.path_works(connection));
        self.take_ownership(working.unwrap_or(Connection { controller, port: 0 }));
        self.io.controllers[controller].disabled = [false; 2];
        self.report(Unit { controller, number: 0 }, POWER_ON);
    }

    pub(super) fn reaches_owner(&self, controller: usize) -> bool {
        let Controller { owner: port, disabled, .. } = self.io.controllers[controller];
        !disabled[port] && self.path_works(Connection { controller, port })
    }

    pub(super) fn reset_if_cut_off(&mut self, controller: usize) {
        if !self.reaches_owner(controller) {
            self.reset_controller(controller);
        }
    }

    /// A processor that was being cold-loaded through the controller halts.
    pub(super) fn reset_controller(&mut self, controller: usize) {
        if self.cancel_load(controller) {
            self.halt(self.io.controllers[controller].owning_port().cpu.into(), NO_UNIT);
        }
        self.release_channel(controller);
        for number in 0..UNITS {
            let unit = Unit { controller, number };
            self.io.terminal_at(unit).inspect(|&terminal| self.retype(terminal));
            self.abandon_transfer(unit);
        }
        let controller = &mut self.io.controllers[controller];
        controller.reports.clear();
        controller.misbehaviour = None;
        controller.disc = disc::State::default();
        let cpu = controller.owning_port().cpu;
        self.update_io_request(cpu.into());
    }

    /// Leaves a unit idle, with no report.
    pub(super) fn abandon_transfer(&mut self, unit: Unit) {
        let controller = &self.io.controllers[unit.controller];
        match (controller.kind, controller.devices[usize::from(unit.number)]) {
            (ControllerKind::Disc, Some(_)) => self.abandon_disc_transfer(unit.controller),
            (ControllerKind::Terminal, Some(terminal)) => self.reset_line(terminal),
            (ControllerKind::Printer, Some(printer)) => self.reset_printer(printer),
            (_, None) => {}
        }
    }

    /// Ends an operation with a device status.
    pub(super) fn report(&mut self, unit: Unit, status: u16) {
        self.interrupt(unit, status, channel_error::NONE);
    }

    /// Ends an operation that the channel could not carry out.
    pub(super) fn report_error(&mut self, unit: Unit, error: ChannelError) {
        self.interrupt(unit, 0, error);
    }

    /// Interrupts unasked. The same request is not queued twice, which bounds the queue.
    pub(super) fn ask_attention(&mut self, unit: Unit, reason: u16) {
        let status = ATTENTION | reason;
        let report = Report { unit: unit.number, status, channel_error: channel_error::NONE };
        if !self.io.controllers[unit.controller].reports.contains(&report) {
            self.report(unit, status);
        }
    }

    fn interrupt(&mut self, unit: Unit, status: u16, channel_error: ChannelError) {
        if self.reaches_owner(unit.controller) {
            let report = Report { unit: unit.number, status, channel_error };
            self.io.controllers[unit.controller].reports.push_back(report);
            let (cpu, _) = self.io.route(unit);
            self.processors[cpu].exchanges += 1;
            self.update_io_request(cpu);
            self.wake(cpu);
        }
    }
}
