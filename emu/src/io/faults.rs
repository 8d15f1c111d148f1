//! Failures of channels, controllers, ports and drives, and the loss of their power.

use crate::fault::Condition;
use crate::machine::Machine;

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
        if failed {
            self.io.failed.insert(part);
        } else {
            self.io.failed.remove(&part);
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

    /// Only channels and drives are metered.
    pub(crate) fn io_busy_cycles(&self, part: IoPart) -> Option<u64> {
        matches!(part, IoPart::Channel(_) | IoPart::Drive(_)).then_some(0)
    }

    pub(crate) fn damage_sector(&mut self, _drive: usize, _bits: u32, _sector: Option<u32>) {}

    /// Called when a controller's power has come or gone.
    pub(crate) fn power_controller(&mut self, _controller: usize, _on: bool) {}

    /// Called when the drives' power has come or gone.
    pub(crate) fn power_drives(&mut self, _on: bool) {}
}
