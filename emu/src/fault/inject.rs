//! Checks a fault against the configuration, and hands it to the part that it strikes.

use std::ops::RangeInclusive;

use super::{Fault, FaultError, Part};
use crate::config::Config;
use crate::io::IoPart;
use crate::layout::{BUSES, PAGE_WORDS};
use crate::machine::Machine;
use crate::time::LONGEST_CYCLES;
use crate::{DRIVE_SECTORS, SECTOR_BYTES};

/// A [`Part`] that exists, by its place in the configuration.
#[derive(Clone, Copy)]
enum Target {
    Cpu(usize),
    Bus(usize),
    Io(IoPart),
    Supply(usize),
    Fan(usize),
}

impl Config {
    fn find_controller(&self, name: &str) -> Result<usize, FaultError> {
        let found = self.controllers.iter().position(|it| it.name.eq_ignore_ascii_case(name));
        found.ok_or_else(|| FaultError::NoSuchPart(Part::Controller(name.to_owned())))
    }

    fn find_drive(&self, name: &str) -> Result<usize, FaultError> {
        let found = self.drives.iter().position(|it| it.name.eq_ignore_ascii_case(name));
        found.ok_or_else(|| FaultError::NoSuchPart(Part::Drive(name.to_owned())))
    }

    fn find(&self, part: &Part) -> Result<Target, FaultError> {
        let missing = || FaultError::NoSuchPart(part.clone());
        Ok(match *part {
            Part::Cpu(cpu) if cpu < self.processors.len() => Target::Cpu(cpu),
            Part::Bus(bus) if bus < BUSES => Target::Bus(bus),
            Part::Channel(cpu) if cpu < self.processors.len() => Target::Io(IoPart::Channel(cpu)),
            Part::Controller(ref name) => {
                Target::Io(IoPart::Controller(self.find_controller(name)?))
            }
            Part::Port { ref controller, cpu } => {
                let controller = self.find_controller(controller)?;
                let mut ports = self.controllers[controller].ports.iter();
                let port = ports.position(|it| usize::from(it.cpu) == cpu).ok_or_else(missing)?;
                Target::Io(IoPart::Port { controller, port })
            }
            Part::Drive(ref name) => Target::Io(IoPart::Drive(self.find_drive(name)?)),
            Part::Supply(supply) if supply < self.supplies.len() => Target::Supply(supply),
            Part::Fan(fan) if fan < self.fans() => Target::Fan(fan),
            _ => return Err(missing()),
        })
    }
}

fn within<T: Into<u64>>(
    what: &'static str,
    given: T,
    range: RangeInclusive<T>,
) -> Result<(), FaultError> {
    let (least, most) = range.into_inner();
    let [least, most, given] = [least, most, given].map(T::into);
    if (least..=most).contains(&given) {
        Ok(())
    } else {
        Err(FaultError::OutOfRange { what, least, most, given })
    }
}

impl Machine {
    /// Whether [`Machine::inject`] would accept a fault. That depends on the configuration alone.
    pub fn check(&self, fault: &Fault) -> Result<(), FaultError> {
        let exists = |part: &Part| self.config.find(part).map(drop);
        let percentage = |percent: u32| within("the percentage", percent, 0..=100);
        let duration = |cycles: u64| within("the time in cycles", cycles, 0..=LONGEST_CYCLES);
        match *fault {
            Fault::Fail(ref part) | Fault::Repair(ref part) => exists(part),
            Fault::Noise { bus, percent } => exists(&Part::Bus(bus)).and(percentage(percent)),
            Fault::Flip { cpu, bits, address } => {
                exists(&Part::Cpu(cpu))?;
                let processor = &self.config.processors[cpu];
                let words = u32::from(processor.memory_pages) * PAGE_WORDS as u32;
                within("the number of bits", bits, 1..=processor.memory.word_bits())?;
                within("the address", address.unwrap_or(0), 0..=words - 1)
            }
            Fault::FlipMap { cpu, .. } => exists(&Part::Cpu(cpu)),
            Fault::Burst { ref drive, bits, sector } => {
                self.config.find_drive(drive)?;
                within("the number of bits", bits, 1..=8 * SECTOR_BYTES as u32)?;
                within("the sector", sector.unwrap_or(0), 0..=DRIVE_SECTORS - 1)
            }
            Fault::Outage { cycles, cpu } => {
                cpu.map_or(Ok(()), |cpu| exists(&Part::Cpu(cpu))).and(duration(cycles))
            }
            Fault::Brownout { percent, cycles } => percentage(percent).and(duration(cycles)),
            Fault::Slot { ref controller, .. } => self.config.find_controller(controller).map(drop),
        }
    }

    /// Carries out a fault now. One that is refused changes nothing.
    pub fn inject(&mut self, fault: &Fault) -> Result<(), FaultError> {
        self.check(fault)?;
        self.cut_slice_short();
        match *fault {
            Fault::Fail(ref part) => self.set_failed(self.config.find(part)?, true),
            Fault::Repair(ref part) => self.set_failed(self.config.find(part)?, false),
            Fault::Noise { bus, percent } => self.dynabus.buses[bus].noise_percent = percent,
            Fault::Flip { cpu, bits, address } => {
                let bits = self.random.bits(bits, self.config.processors[cpu].memory.word_bits());
                self.processors[cpu].flip(address, bits);
                self.wake(cpu);
            }
            Fault::FlipMap { cpu, selector } => self.processors[cpu].memory.spoil_entry(selector),
            Fault::Burst { ref drive, bits, sector } => {
                self.damage_sector(self.config.find_drive(drive)?, bits, sector);
            }
            Fault::Outage { cycles, cpu } => self.lower_mains(100, cycles, cpu),
            Fault::Brownout { percent, cycles } => self.lower_mains(percent, cycles, None),
            Fault::Slot { ref controller, on } => {
                self.switch_slot(self.config.find_controller(controller)?, on);
            }
        }
        Ok(())
    }

    fn set_failed(&mut self, target: Target, failed: bool) {
        match target {
            Target::Cpu(cpu) if failed => self.fail_processor(cpu),
            Target::Cpu(cpu) => self.repair_processor(cpu),
            Target::Bus(bus) => self.dynabus.buses[bus].failed = failed,
            Target::Io(part) => self.set_io_failed(part, failed),
            Target::Supply(supply) => self.set_supply_failed(supply, failed),
            Target::Fan(fan) => self.set_fan_failed(fan, failed),
        }
    }
}
