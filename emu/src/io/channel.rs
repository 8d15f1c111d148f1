//! The block-multiplexed channel: grants one burst at a time to the units that ask for it.
//!
//! A burst's length is fixed when it is granted, and its data moves when it disconnects. It is
//! therefore one entry in the agenda, however many words it has.

use super::subchannel::Subchannel;
use super::{ChannelError, Connection, Refusal, Unit};
use crate::SECTOR_BYTES;
use crate::agenda::Actor;
use crate::config::{Config, ControllerKind, Port};
use crate::layout::channel_error::{PARITY, PROTOCOL, WATCHDOG};
use crate::layout::controller::BAD_COMMAND;
use crate::layout::{diagnose, ioc};
use crate::machine::Machine;
use crate::processor::timing::memory_cycles;

/// Assumed: 5 µs to select a controller, and to load and store its IOC entry.
const RECONNECT_CYCLES: u64 = 50;

/// The longest burst. A controller that holds a whole record moves it in pieces of this size.
pub const BURST_BYTES_MAX: usize = SECTOR_BYTES;

const SUBCHANNELS: usize = 256;

/// How long a burst holds the channel.
pub fn burst_cycles(bytes: usize) -> u64 {
    RECONNECT_CYCLES + memory_cycles(bytes.div_ceil(2))
}

/// How soon a transfer suffers from waiting, the soonest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Urgency {
    Typing,
    Printing,
    /// The controller holds the whole record, and cannot overrun.
    Record,
}

/// The order in which requests are granted.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Priority {
    pub urgency: Urgency,
    rank: u8,
    position: u8,
    unit: u8,
}

impl Priority {
    pub fn new(urgency: Urgency, Port { rank, position, .. }: Port, unit: u8) -> Priority {
        Priority { urgency, rank, position, unit }
    }
}

/// A way in which DIAGNOSE makes a controller fail.
#[derive(Clone, Copy)]
pub(super) enum Misbehaviour {
    /// The channel notices before any data moves.
    Detected(ChannelError),
    Wild,
}

impl Misbehaviour {
    pub fn decode(parameter: u16) -> Result<Option<Misbehaviour>, Refusal> {
        Ok(Some(match parameter {
            diagnose::BEHAVE => return Ok(None),
            diagnose::BAD_PARITY => Misbehaviour::Detected(PARITY),
            diagnose::BAD_HANDSHAKE => Misbehaviour::Detected(PROTOCOL),
            diagnose::WILD => Misbehaviour::Wild,
            diagnose::STALL => Misbehaviour::Detected(WATCHDOG),
            _ => return Err(BAD_COMMAND),
        }))
    }
}

#[derive(Clone)]
pub(super) struct Channel {
    /// In the order that they are polled for interrupts.
    pub ports: Vec<Connection>,
    pub busy_cycles: u64,
    waiting: Vec<Request>,
    /// The request that has been granted, and the bytes in its burst.
    connected: Option<(Request, usize)>,
    /// For each subchannel, the bytes moved since its transfer began.
    progress: [usize; SUBCHANNELS],
}

#[derive(Clone, Copy)]
struct Request {
    priority: Priority,
    unit: Unit,
    device: usize,
}

impl Channel {
    pub fn new(config: &Config, cpu: usize) -> Channel {
        let jumpers = |it: &Connection| config.controllers[it.controller].ports[it.port];
        let mut ports: Vec<_> = (0..config.controllers.len())
            .flat_map(|controller| [0, 1].map(|port| Connection { controller, port }))
            .filter(|it| usize::from(jumpers(it).cpu) == cpu)
            .collect();
        ports.sort_by_key(|it| (jumpers(it).rank, jumpers(it).position));
        let progress = [0; SUBCHANNELS];
        Channel { ports, busy_cycles: 0, waiting: Vec::new(), connected: None, progress }
    }
}

impl Machine {
    /// A unit's way into its owner's memory.
    pub(super) fn subchannel(&mut self, unit: Unit) -> Subchannel<'_> {
        let (cpu, number) = self.io.route(unit);
        let progress = &mut self.io.channels[cpu].progress[usize::from(number)];
        Subchannel::new(&mut self.processors[cpu].memory, number, progress)
    }

    /// Gives the byte count of a new transfer, or reports why there is none.
    pub(super) fn begin_transfer(&mut self, unit: Unit) -> Option<usize> {
        self.subchannel(unit).begin().map_err(|error| self.report_error(unit, error)).ok()
    }

    /// Asks for one burst. The unit must not be waiting for another.
    pub(super) fn reconnect(&mut self, unit: Unit, device: usize, urgency: Urgency) {
        let port = self.io.controllers[unit.controller].owning_port();
        let priority = Priority::new(urgency, port, unit.number);
        self.io.channels[usize::from(port.cpu)].waiting.push(Request { priority, unit, device });
        self.grant(port.cpu.into());
    }

    /// Withdraws a controller's requests, and cuts short its burst.
    pub(super) fn release_channel(&mut self, controller: usize) {
        let cpu = usize::from(self.io.controllers[controller].owning_port().cpu);
        let channel = &mut self.io.channels[cpu];
        channel.waiting.retain(|request| request.unit.controller != controller);
        if channel.connected.take_if(|(it, _)| it.unit.controller == controller).is_some() {
            self.agenda.cancel(Actor::Channel(cpu));
            self.grant(cpu);
        }
    }

    fn grant(&mut self, cpu: usize) {
        let Channel { waiting, connected: None, .. } = &mut self.io.channels[cpu] else { return };
        let Some(first) = (0..waiting.len()).min_by_key(|&it| waiting[it].priority) else { return };
        let request @ Request { unit, device, .. } = waiting.swap_remove(first);
        let controller = &self.io.controllers[unit.controller];
        let stress = match controller.kind {
            ControllerKind::Disc => controller.disc.stress(),
            ControllerKind::Terminal => self.io.lines[device].stress(),
            ControllerKind::Printer => self.io.printers[device].stress(self.now),
        };
        let bytes = stress.min(BURST_BYTES_MAX);
        let channel = &mut self.io.channels[cpu];
        channel.connected = Some((request, bytes));
        channel.busy_cycles += burst_cycles(bytes);
        self.agenda.set(Actor::Channel(cpu), self.now + burst_cycles(bytes));
        self.steal_memory_cycles(cpu, bytes.div_ceil(2));
    }

    /// Ends the burst in progress, and grants the next.
    pub(crate) fn disconnect(&mut self, cpu: usize) {
        let Some((request, bytes)) = self.io.channels[cpu].connected.take() else { return };
        let unit = request.unit;
        if !self.reaches_owner(unit.controller) {
            self.reset_controller(unit.controller);
        } else if let Err(error) = self.move_burst(request, bytes) {
            self.subchannel(unit).record(error);
            self.abandon_transfer(unit);
            self.report_error(unit, error);
        }
        self.grant(cpu);
    }

    fn move_burst(&mut self, request: Request, bytes: usize) -> Result<(), ChannelError> {
        let Request { unit, device, .. } = request;
        let controller = &mut self.io.controllers[unit.controller];
        match (controller.misbehaviour.take(), controller.kind) {
            (Some(Misbehaviour::Detected(error)), _) => Err(error),
            (Some(Misbehaviour::Wild), _) => {
                self.subchannel(unit).input(&[u8::MAX; 2 * ioc::TRANSFER_BYTES_MAX])
            }
            (None, ControllerKind::Disc) => self.move_disc_burst(unit.controller, bytes),
            (None, ControllerKind::Terminal) => self.move_line_burst(device, bytes),
            (None, ControllerKind::Printer) => self.move_printer_burst(device, bytes),
        }
    }
}
