//! A generated system on an emulated machine, as its operator sees it.

mod backtrace;
mod drives;
pub mod keyboard;
mod options;
pub mod time;

use std::time::Instant;

use taltc_emu::{self as emu, CYCLES_PER_SECOND, Echo, Event, Machine};
use taltc_link::configuration::{Configuration, ControllerKind, SYSTEM_VOLUME};

use crate::failure::{Failure, Result};
use crate::host;
pub use drives::{CONFIGURATION_FILE, Drives, read_configuration};
pub use options::{MachineOptions, ProcessorCount};

pub const CONSOLE: usize = 0;

/// A stopping system is given this long to print what it still has to say.
const SETTLING_CYCLES: u64 = CYCLES_PER_SECOND / 4;

/// What the terminals do.
pub enum Activity {
    /// With the backtrace to print, if this is the console's report of a trap.
    Output {
        terminal: usize,
        bytes: Vec<u8>,
        backtrace: Option<String>,
    },
    InputWanted {
        terminal: usize,
    },
}

pub struct System<'a> {
    pub machine: Machine,
    configuration: Configuration,
    drives: Drives,
    options: &'a MachineOptions,
    started: Instant,
}

fn hardware(configuration: &Configuration, drives: &Drives, console_echo: Echo) -> emu::Config {
    let processors = configuration.processors.iter();
    let controllers = configuration.controllers.iter().map(|controller| emu::ControllerConfig {
        name: controller.name.clone(),
        kind: match controller.kind {
            ControllerKind::Disc => emu::ControllerKind::Disc,
            ControllerKind::Terminal => emu::ControllerKind::Terminal,
        },
        ports: controller.ports.map(|port| emu::Port {
            cpu: port.cpu,
            number: port.number,
            rank: port.rank,
            position: port.position,
        }),
        supplies: controller.ports.map(|port| port.cpu.into()),
        threshold: None,
    });
    let drives = configuration.drives().zip(drives.media()).map(|((volume, _, drive), medium)| {
        let controllers =
            volume.controllers.iter().map(|name| configuration.controller_index(name));
        emu::DriveConfig {
            name: drive.name.clone(),
            controllers: controllers.collect(),
            unit: drive.unit,
            medium,
        }
    });
    let terminals =
        configuration.terminals.iter().enumerate().map(|(index, terminal)| emu::TerminalConfig {
            controller: configuration.controller_index(&terminal.controller),
            unit: terminal.unit,
            echo: if index == CONSOLE { console_echo } else { Echo::Local },
        });
    emu::Config {
        processors: processors
            .map(|each| emu::ProcessorConfig {
                memory_pages: each.memory_pages,
                ..Default::default()
            })
            .collect(),
        controllers: controllers.collect(),
        drives: drives.collect(),
        terminals: terminals.collect(),
        printers: Vec::new(),
        supplies: (0..configuration.processors.len())
            .map(|cpu| emu::SupplyConfig { cabinet: cpu / 4, battery: true })
            .collect(),
        bus_supplies: [[0, 1]; 2],
        seed: 0,
    }
}

/// The switch setting with which a processor loads from the system volume.
fn load_switches(configuration: &Configuration, cpu: u8) -> Result<u16> {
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

impl<'a> System<'a> {
    /// Powers the machine up and cold-loads one processor. Only the first `attended` terminals have
    /// anyone at them; a read on another meets end of file.
    pub fn cold_load(
        configuration: Configuration,
        drives: Drives,
        options: &'a MachineOptions,
        Stations { cpu, attended, console_echo }: Stations,
    ) -> Result<System<'a>> {
        let switches = load_switches(&configuration, cpu)?;
        let mut machine = Machine::new(hardware(&configuration, &drives, console_echo))
            .map_err(Failure::input)?;
        (attended..configuration.terminals.len()).for_each(|terminal| machine.end_input(terminal));
        machine.cold_load(cpu.into(), switches);
        Ok(System { machine, configuration, drives, options, started: Instant::now() })
    }

    /// Runs until a terminal does something, or returns `None` at the cycle `until`.
    pub fn run(&mut self, until: u64) -> Result<Option<Activity>> {
        let limit = self.options.limit.unwrap_or(u64::MAX);
        loop {
            match self.machine.run(until.min(limit)) {
                None if limit < until => {
                    let limit = time::seconds(limit);
                    return Err(Failure::System(format!(
                        "the limit of {limit} simulated seconds was reached"
                    )));
                }
                None => return Ok(None),
                Some(Event::Written { drive, sector, bytes }) => {
                    self.drives.write(drive, sector, &bytes)?
                }
                Some(Event::InputWanted { terminal }) => {
                    return Ok(Some(Activity::InputWanted { terminal }));
                }
                Some(Event::Output { terminal, bytes }) => {
                    let on_console = Some(&bytes).filter(|_| terminal == CONSOLE);
                    let backtrace = on_console.and_then(|line| backtrace::for_report(self, line));
                    return Ok(Some(Activity::Output { terminal, bytes, backtrace }));
                }
                Some(Event::Printed { .. }) => {}
                Some(Event::Halted { cpu, lamps }) => {
                    return Err(Failure::System(format!(
                        "processor {cpu} halted with {lamps} in its lamps; docs/guardian.md explains the codes"
                    )));
                }
            }
        }
    }

    /// Lets pending output out, and ends at a moment when the halves of every mirror agree.
    pub fn stop(&mut self, mut show: impl FnMut(Activity) -> Result) -> Result {
        let limit = self.options.limit.unwrap_or(u64::MAX);
        let mut until = self.machine.now() + SETTLING_CYCLES;
        loop {
            match self.run(until.min(limit))? {
                Some(activity) => show(activity)?,
                None if self.drives.mirrors_agree() || until >= limit => return Ok(()),
                None => until += CYCLES_PER_SECOND / 1000,
            }
        }
    }
}

/// Where the people are when a system starts.
pub struct Stations {
    /// The processor whose load button is pressed.
    pub cpu: u8,
    pub attended: usize,
    pub console_echo: Echo,
}

impl Drop for System<'_> {
    fn drop(&mut self) {
        if !self.options.stats {
            return;
        }
        let cpus = 0..self.configuration.processors.len();
        let counts: Vec<u64> = cpus.map(|cpu| self.machine.instructions(cpu)).collect();
        let mut text = format!(
            "simulated time  {:.3} s\nhost time       {:.3} s\ninstructions    {}\n",
            time::seconds(self.machine.now()),
            self.started.elapsed().as_secs_f64(),
            counts.iter().sum::<u64>(),
        );
        text.extend(
            counts.iter().enumerate().map(|(cpu, count)| format!("  cpu {cpu:<10}{count}\n")),
        );
        host::warn(text);
    }
}
