//! The systems that the bank is tried on: one for each number of processors.

use taltc_link::configuration::{Configuration, Controller, Drive, PROCESSORS, Port, Volume};

/// The least that a processor with no devices can have, and what each kind of device adds. That is
/// so little that the bank's processes are paged out.
const LEAST_PAGES: u16 = 144;
const VOLUME_PAGES: u16 = 33;
const CONSOLE_PAGES: u16 = 14;

/// Any fifteen seeds in a row have each number once.
pub fn processors_for(seed: u64) -> usize {
    let counts = PROCESSORS.count() as u64;
    PROCESSORS.start() + (seed % counts * 7 % counts) as usize
}

/// The default system, but with little memory if the number of processors is one more than a multiple
/// of three. From five up it has a third volume: with an odd number it shares `$DATA`'s controllers,
/// and with an even number it has its own, on the last two processors.
pub fn configuration(cpus: usize) -> Configuration {
    let mut system = Configuration::standard(cpus);
    if cpus >= 5 {
        add_volume(&mut system);
    }
    if cpus % 3 == 1 {
        for cpu in 0..cpus {
            let reaches =
                |name: &str| system.ports(name).iter().any(|it| usize::from(it.cpu) == cpu);
            let volumes = system.volumes.iter().filter(|it| reaches(&it.controllers[0])).count();
            let console = if reaches(&system.terminals[0].controller) { CONSOLE_PAGES } else { 0 };
            system.processors[cpu].memory_pages =
                LEAST_PAGES + volumes as u16 * VOLUME_PAGES + console;
        }
    }
    system
}

fn add_volume(system: &mut Configuration) {
    let cpus = system.processors.len();
    let (mut controllers, mut first_unit) = (system.volumes[1].controllers.clone(), 2);
    if cpus.is_multiple_of(2) {
        for (name, own) in controllers.iter_mut().zip(["disc-e", "disc-f"]) {
            let model = &system.controllers[system.controller_index(name)];
            let ports = model.ports.map(|it| Port { cpu: cpus as u8 - 2 + it.cpu % 2, ..it });
            own.clone_into(name);
            system.controllers.push(Controller { name: name.clone(), ports, ..model.clone() });
        }
        first_unit = 0;
    }
    let drives = ["more-p", "more-m"].into_iter().zip(first_unit..);
    let drives = drives.map(|(name, unit)| Drive { name: name.to_owned(), unit }).collect();
    system.volumes.push(Volume { name: "$MORE".to_owned(), controllers, drives });
}
