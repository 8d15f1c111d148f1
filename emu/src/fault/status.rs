//! What the lamps and meters on a machine's parts would show.

use super::{Condition, Part};
use crate::io::IoPart;
use crate::layout::BUSES;
use crate::machine::{Machine, ProcessorState};

impl Machine {
    /// Every part, processors first.
    pub fn status(&self) -> Vec<(Part, Condition)> {
        let processors = (0..self.processors.len()).map(|cpu| {
            let condition = match self.state(cpu) {
                ProcessorState::Running => Condition::Up,
                ProcessorState::Unloaded => Condition::Unloaded,
                ProcessorState::Halted => Condition::Halted,
                ProcessorState::Failed => Condition::Failed,
                ProcessorState::Unpowered => Condition::Unpowered,
            };
            (Part::Cpu(cpu), condition)
        });
        let buses = (0..BUSES).map(|bus| (Part::Bus(bus), self.bus_condition(bus)));
        let io = self.io_parts().map(|part| (self.name(part), self.io_condition(part)));
        let supplies = (0..self.config.supplies.len())
            .map(|supply| (Part::Supply(supply), self.power.supply_condition(supply)));
        let fans = (0..self.config.fans()).map(|it| (Part::Fan(it), self.power.fan_condition(it)));
        processors.chain(buses).chain(io).chain(supplies).chain(fans).collect()
    }

    /// The cycles for which each processor, bus, channel and drive has been busy.
    pub fn usage(&self) -> Vec<(Part, u64)> {
        let processors = (0..).map(Part::Cpu).zip(self.processors.iter().map(|it| it.busy_cycles));
        let buses = (0..).map(Part::Bus).zip(self.dynabus.buses.iter().map(|it| it.busy_cycles));
        let io = self.io_parts().filter_map(|it| Some((self.name(it), self.io_busy_cycles(it)?)));
        processors.chain(buses).chain(io).collect()
    }

    /// The processor whose port owns the controller that has this place in the configuration.
    pub fn owner(&self, controller: usize) -> usize {
        self.io.owning_port(controller).cpu.into()
    }

    fn io_parts(&self) -> impl Iterator<Item = IoPart> {
        let controllers = 0..self.config.controllers.len();
        let ports = |controller| [0, 1].map(|port| IoPart::Port { controller, port });
        (0..self.processors.len())
            .map(IoPart::Channel)
            .chain(controllers.clone().map(IoPart::Controller))
            .chain(controllers.flat_map(ports))
            .chain((0..self.config.drives.len()).map(IoPart::Drive))
    }

    fn name(&self, part: IoPart) -> Part {
        let controllers = &self.config.controllers;
        match part {
            IoPart::Channel(cpu) => Part::Channel(cpu),
            IoPart::Controller(controller) => {
                Part::Controller(controllers[controller].name.clone())
            }
            IoPart::Port { controller, port } => Part::Port {
                controller: controllers[controller].name.clone(),
                cpu: controllers[controller].ports[port].cpu.into(),
            },
            IoPart::Drive(drive) => Part::Drive(self.config.drives[drive].name.clone()),
        }
    }
}
