//! Failures of channels, controllers, ports and drives, and the loss of their power.

use super::{Connection, Unit};
use crate::CYCLES_PER_SECOND;
use crate::agenda::Actor;
use crate::fault::Condition;
use crate::machine::Machine;

/// Assumed: a drive takes 3 to 5 seconds to spin up.
const SPIN_UP_CYCLES: u64 = 3 * CYCLES_PER_SECOND;
const SPIN_UP_SPREAD_CYCLES: u32 = 2 * CYCLES_PER_SECOND as u32;

/// A part of the I/O system, by its place in the configuration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum IoPart {
    Channel(usize),
    Controller(usize),
    Port { controller: usize, port: usize },
    Drive(usize),
}

impl Machine {
    pub(crate) fn set_io_failed(&mut self, part: IoPart, failed: bool) {
        let changed =
            if failed { self.io.failed.insert(part) } else { self.io.failed.remove(&part) };
        match part {
            _ if !changed => {}
            IoPart::Channel(cpu) => {
                for Connection { controller, .. } in self.io.channels[cpu].ports.clone() {
                    self.reset_if_cut_off(controller);
                }
            }
            IoPart::Port { controller, .. } => self.reset_if_cut_off(controller),
            IoPart::Controller(controller) => self.power_controller(controller, self.is_up(part)),
            IoPart::Drive(drive) => self.switch_drive(drive),
        }
    }

    pub(crate) fn io_condition(&self, part: IoPart) -> Condition {
        let powered = match part {
            IoPart::Channel(cpu) => self.power.feeds_processor(cpu),
            IoPart::Controller(controller) | IoPart::Port { controller, .. } => {
                self.power.feeds_controller(controller)
            }
            IoPart::Drive(_) => self.power.feeds_drives(),
        };
        Condition::of(self.io.failed.contains(&part), powered)
    }

    fn is_up(&self, part: IoPart) -> bool {
        self.io_condition(part) == Condition::Up
    }

    /// Whether everything from a controller to a processor's memory is sound and has power.
    pub(super) fn path_works(&self, Connection { controller, port }: Connection) -> bool {
        let cpu = self.io.controllers[controller].ports[port].cpu.into();
        let path = [
            IoPart::Controller(controller),
            IoPart::Port { controller, port },
            IoPart::Channel(cpu),
        ];
        self.is_operable(cpu) && path.into_iter().all(|part| self.is_up(part))
    }

    /// Only channels and drives are metered.
    pub(crate) fn io_busy_cycles(&self, part: IoPart) -> Option<u64> {
        match part {
            IoPart::Channel(cpu) => Some(self.io.channels[cpu].busy_cycles),
            IoPart::Drive(drive) => Some(self.io.drives[drive].busy_cycles),
            IoPart::Controller(_) | IoPart::Port { .. } => None,
        }
    }

    pub(crate) fn damage_sector(&mut self, drive: usize, bits: u32, sector: Option<u32>) {
        self.io.drives[drive].damage(bits, sector, &mut self.random);
    }

    /// Called when a controller's power has come or gone.
    pub(crate) fn power_controller(&mut self, controller: usize, on: bool) {
        if on { self.start_controller(controller) } else { self.reset_controller(controller) }
    }

    /// Called when the drives' power has come or gone.
    pub(crate) fn power_drives(&mut self) {
        (0..self.io.drives.len()).for_each(|drive| self.switch_drive(drive));
    }

    /// Starts or stops a drive whose condition has changed.
    fn switch_drive(&mut self, drive: usize) {
        if self.is_up(IoPart::Drive(drive)) {
            let cycles = SPIN_UP_CYCLES + u64::from(self.random.below(SPIN_UP_SPREAD_CYCLES));
            self.agenda.set(Actor::Drive(drive), self.now + cycles);
        } else {
            self.agenda.cancel(Actor::Drive(drive));
            self.io.drives[drive].stop(self.now);
            for controller in self.config.drives[drive].controllers.clone() {
                self.lose_drive(controller, drive);
            }
        }
    }

    pub(crate) fn end_spin_up(&mut self, drive: usize) {
        self.io.drives[drive].is_ready = true;
        let number = self.config.drives[drive].unit;
        for controller in self.config.drives[drive].controllers.clone() {
            self.ask_attention(Unit { controller, number }, 0);
        }
    }
}
