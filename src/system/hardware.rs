//! Describes a configuration to the emulator, and reads the lamps of the machine that it makes.

use taltc_asm::isa::Microcode;
use taltc_emu::{self as emu, Condition, Echo, Machine, Part};
use taltc_link::configuration::{
    Configuration, Controller, ControllerKind, MemoryKind, MicrocodeOption, Processor,
};

use crate::storage::Drives;

fn processor(processor: &Processor) -> emu::ProcessorConfig {
    let options = processor.options.iter().map(|option| match option {
        MicrocodeOption::Decimal => Microcode::Decimal,
        MicrocodeOption::Float => Microcode::Float,
        MicrocodeOption::Extended => Microcode::Extended,
    });
    emu::ProcessorConfig {
        memory_pages: processor.memory_pages,
        memory: match processor.memory {
            MemoryKind::Semiconductor => emu::MemoryKind::Semiconductor,
            MemoryKind::Core => emu::MemoryKind::Core,
        },
        options: options.collect(),
    }
}

fn controller(controller: &Controller) -> emu::ControllerConfig {
    emu::ControllerConfig {
        name: controller.name.clone(),
        kind: match controller.kind {
            ControllerKind::Disc => emu::ControllerKind::Disc,
            ControllerKind::Terminal => emu::ControllerKind::Terminal,
            ControllerKind::Printer => emu::ControllerKind::Printer,
        },
        ports: controller.ports.map(|port| emu::Port {
            cpu: port.cpu,
            number: port.number,
            rank: port.rank,
            position: port.position,
        }),
        supplies: controller.supplies(),
        threshold: controller.threshold,
    }
}

/// Every terminal is strapped for local echo.
pub fn describe(configuration: &Configuration, drives: &Drives) -> emu::Config {
    let index = |name: &String| configuration.controller_index(name);
    let supplies =
        configuration.supply_cabinets().into_iter().enumerate().map(|(number, cabinet)| {
            let battery =
                configuration.processors.get(number).is_some_and(|processor| processor.battery);
            emu::SupplyConfig { cabinet, battery }
        });
    let drives = configuration.drives().zip(drives.media()).map(|((volume, _, drive), medium)| {
        emu::DriveConfig {
            name: drive.name.clone(),
            controllers: volume.controllers.iter().map(index).collect(),
            unit: drive.unit,
            medium,
        }
    });
    let terminals = configuration.terminals.iter();
    let printers = configuration.printers.iter();
    emu::Config {
        processors: configuration.processors.iter().map(processor).collect(),
        supplies: supplies.collect(),
        bus_supplies: configuration.bus_supplies(),
        controllers: configuration.controllers.iter().map(controller).collect(),
        drives: drives.collect(),
        terminals: terminals
            .map(|line| emu::TerminalConfig {
                controller: index(&line.controller),
                unit: line.unit,
                echo: Echo::Local,
            })
            .collect(),
        printers: printers
            .map(|line| emu::PrinterConfig { controller: index(&line.controller), unit: line.unit })
            .collect(),
        seed: 0,
    }
}

/// The condition of every part, at one moment.
pub struct Lamps(Vec<(Part, Condition)>);

impl Lamps {
    pub fn of(machine: &Machine) -> Lamps {
        Lamps(machine.status())
    }

    /// A part that the machine does not have counts as failed.
    pub fn condition(&self, part: &Part) -> Condition {
        self.0.iter().find(|(each, _)| each == part).map_or(Condition::Failed, |it| it.1)
    }

    /// Says what is wrong with a part that is failed or has no power.
    pub fn require(&self, part: Part) -> Result<(), String> {
        match self.condition(&part) {
            broken @ (Condition::Failed | Condition::Unpowered) => {
                Err(format!("{part} is {broken}"))
            }
            _ => Ok(()),
        }
    }

    /// Likewise for everything from a processor to one of its controllers.
    pub fn require_path(&self, cpu: u8, controller: &str) -> Result<(), String> {
        let (cpu, controller) = (cpu.into(), controller.to_owned());
        let path = [
            Part::Cpu(cpu),
            Part::Channel(cpu),
            Part::Controller(controller.clone()),
            Part::Port { controller, cpu },
        ];
        path.into_iter().try_for_each(|part| self.require(part))
    }
}
