//! Describes a configuration to the emulator.

use taltc_asm::isa::Microcode;
use taltc_emu::{self as emu, Echo};
use taltc_link::configuration::{
    Configuration, Controller, ControllerKind, MemoryKind, MicrocodeOption, Processor,
    SYSTEM_VOLUME,
};

use super::{CONSOLE, Drives};
use crate::failure::{Failure, Result};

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

/// The switch setting with which a processor loads from the system volume.
pub fn load_switches(configuration: &Configuration, cpu: u8) -> Result<u16> {
    let port = |controller: &str, device: &str| {
        let ports = configuration.ports(controller);
        ports.into_iter().find(|port| port.cpu == cpu).ok_or_else(|| {
            let [first, second] = ports.map(|port| port.cpu);
            Failure::input(format!(
                "processor {cpu} cannot be cold-loaded: only {first} and {second} reach {device}"
            ))
        })
    };
    let system = configuration.drives().find(|(volume, ..)| volume.name == SYSTEM_VOLUME);
    let (volume, _, drive) = system.ok_or_else(|| Failure::input("there is no system volume"))?;
    let subchannel = port(&volume.controllers[0], SYSTEM_VOLUME)?.subchannel(drive.unit);
    port(&configuration.terminals[CONSOLE].controller, "the console").map(|_| subchannel)
}
