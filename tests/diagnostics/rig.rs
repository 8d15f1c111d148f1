//! The machine that every diagnostic runs on. `library/machine.tal` names its parts.
//!
//! Processors 2 and 3 have a cabinet to themselves, and their supplies feed bus X and the `lines`
//! controller. So all of those can lose power while processor 0 watches and the console works.

use std::sync::Arc;

use taltc_emu::{
    Config, ControllerConfig, ControllerKind, DriveConfig, Echo, MemoryKind, Port, PrinterConfig,
    ProcessorConfig, SupplyConfig, TerminalConfig,
};

use crate::image::Pack;

pub const CONSOLE: usize = 0;
pub const BOOT_SUBCHANNEL: u16 = 2 * 8;

const NEAR_SUPPLIES: [usize; 2] = [0, 1];
const FAR_SUPPLIES: [usize; 2] = [2, 3];

pub fn config(boot_pack: Pack) -> Config {
    use ControllerKind::{Disc, Printer, Terminal};
    let small = ProcessorConfig { memory_pages: 64, ..ProcessorConfig::default() };
    let plain = ProcessorConfig { memory: MemoryKind::Core, options: Vec::new(), ..small };
    let near = SupplyConfig { cabinet: 0, battery: true };
    let far = SupplyConfig { cabinet: 1, battery: false };
    Config {
        processors: vec![small.clone(), ProcessorConfig::default(), plain, small],
        supplies: vec![near, near, far, far],
        bus_supplies: [FAR_SUPPLIES, NEAR_SUPPLIES],
        controllers: vec![
            controller("console", Terminal, 0, [(1, 15), (1, 15)]),
            ControllerConfig {
                supplies: FAR_SUPPLIES,
                ..controller("lines", Terminal, 1, [(1, 0), (0, 1)])
            },
            controller("disc-a", Disc, 2, [(0, 9), (1, 2)]),
            controller("disc-b", Disc, 3, [(0, 3), (1, 7)]),
            controller("printer", Printer, 4, [(1, 14), (1, 14)]),
            ControllerConfig {
                threshold: Some(256),
                ..controller("late-printer", Printer, 5, [(1, 13), (1, 13)])
            },
        ],
        drives: vec![
            drive("boot", 0, boot_pack),
            drive("left", 1, Pack::default()),
            drive("right", 2, Pack::default()),
        ],
        terminals: vec![
            TerminalConfig { controller: 0, unit: 0, echo: Echo::Local },
            TerminalConfig { controller: 1, unit: 0, echo: Echo::Remote },
            TerminalConfig { controller: 1, unit: 1, echo: Echo::Local },
        ],
        printers: [4, 5].map(|controller| PrinterConfig { controller, unit: 0 }).into(),
        seed: 1,
    }
}

/// The same machine with more processors, which have no controllers.
pub fn enlarged(mut config: Config, processors: usize) -> Config {
    for cpu in config.processors.len()..processors {
        config.processors.push(config.processors[0].clone());
        config.supplies.push(SupplyConfig { cabinet: 1 + cpu / 4, battery: true });
    }
    config
}

/// `priorities` are the rank and position of the ports on processors 0 and 1.
fn controller(
    name: &str,
    kind: ControllerKind,
    number: u8,
    priorities: [(u8, u8); 2],
) -> ControllerConfig {
    let ports = [0, 1].map(|cpu| {
        let (rank, position) = priorities[usize::from(cpu)];
        Port { cpu, number, rank, position }
    });
    ControllerConfig { name: name.into(), kind, ports, supplies: NEAR_SUPPLIES, threshold: None }
}

fn drive(name: &str, unit: u8, pack: Pack) -> DriveConfig {
    DriveConfig { name: name.into(), controllers: vec![2, 3], unit, medium: Arc::new(pack) }
}
