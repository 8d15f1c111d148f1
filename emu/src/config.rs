//! What a machine is made of, and the check that it could be built.

use std::sync::Arc;

use taltc_asm::isa::Microcode;

use crate::SECTOR_BYTES;
use crate::fault::Part;
use crate::layout::controller::{NUMBERS, UNITS};
use crate::layout::{BUSES, PHYSICAL_PAGES_MAX, PROCESSORS_MAX};

/// A boot block and its data need four pages.
const PHYSICAL_PAGES_MIN: u16 = 4;
const RANKS: u8 = 2;
const POSITIONS: u8 = 16;
const CABINETS: usize = 16;
const CABINET_SUPPLIES: usize = 4;
pub const CABINET_FANS: usize = 4;

/// Parts refer to each other, and events to parts, by their places in these lists.
#[derive(Clone, Default)]
pub struct Config {
    pub processors: Vec<ProcessorConfig>,
    pub controllers: Vec<ControllerConfig>,
    pub drives: Vec<DriveConfig>,
    pub terminals: Vec<TerminalConfig>,
    pub printers: Vec<PrinterConfig>,
    /// Supply *n* feeds processor *n*. Any further ones feed only controllers and buses.
    pub supplies: Vec<SupplyConfig>,
    /// The two supplies of each bus controller, X and then Y.
    pub bus_supplies: [[usize; 2]; BUSES],
    /// Decides which bits and packets a fault strikes.
    pub seed: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ProcessorConfig {
    /// Pages of 1024 words.
    pub memory_pages: u16,
    pub memory: MemoryKind,
    /// The microcode installed besides the basic set.
    pub options: Vec<Microcode>,
}

impl Default for ProcessorConfig {
    /// The most semiconductor memory, and every option.
    fn default() -> ProcessorConfig {
        ProcessorConfig {
            memory_pages: PHYSICAL_PAGES_MAX,
            memory: MemoryKind::Semiconductor,
            options: vec![Microcode::Decimal, Microcode::Float, Microcode::Extended],
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemoryKind {
    /// Corrects one wrong bit in a word and detects two, but needs power.
    Semiconductor,
    /// Detects one wrong bit in a word, and needs no power.
    Core,
}

impl MemoryKind {
    /// The bits of a stored word, its check bits among them.
    pub fn word_bits(self) -> u32 {
        match self {
            MemoryKind::Semiconductor => 22,
            MemoryKind::Core => 17,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SupplyConfig {
    /// Cabinet *c* is cooled by fans 4*c* to 4*c* + 3.
    pub cabinet: usize,
    pub battery: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ControllerConfig {
    pub name: String,
    pub kind: ControllerKind,
    /// The first owns the controller at power-on.
    pub ports: [Port; 2],
    /// Either is enough to power it.
    pub supplies: [usize; 2],
    /// The buffer stress, in bytes, at which it asks for the channel. `None` has it computed.
    pub threshold: Option<u16>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ControllerKind {
    Disc,
    Terminal,
    Printer,
}

/// A controller's connection to one processor's channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Port {
    pub cpu: u8,
    /// The controller's number on that channel, 0 to 31.
    pub number: u8,
    /// Interrupts are polled by rank, 0 or 1, and then by position, 0 to 15.
    pub rank: u8,
    pub position: u8,
}

#[derive(Clone)]
pub struct DriveConfig {
    pub name: String,
    /// One or two disc controllers.
    pub controllers: Vec<usize>,
    pub unit: u8,
    pub medium: Arc<dyn Medium>,
}

/// A drive's original contents. The machine never asks for a sector that it has written.
pub trait Medium: Send + Sync {
    fn read(&self, sector: u32, into: &mut [u8; SECTOR_BYTES]) -> std::io::Result<()>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TerminalConfig {
    pub controller: usize,
    pub unit: u8,
    pub echo: Echo,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PrinterConfig {
    pub controller: usize,
    pub unit: u8,
}

/// Which end of a terminal's line shows and edits what is typed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Echo {
    /// The controller.
    Remote,
    /// The terminal.
    Local,
}

/// Why a machine cannot be built.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ConfigError {
    #[error("a machine has 1 to {PROCESSORS_MAX} processors, not {0}")]
    ProcessorCount(usize),
    #[error(
        "processor {cpu} must have {PHYSICAL_PAGES_MIN} to {PHYSICAL_PAGES_MAX} pages of memory, \
         not {pages}"
    )]
    MemorySize { cpu: usize, pages: u16 },
    #[error("processor {0} has no supply")]
    NoSupply(usize),
    #[error("supply {0} needs a cabinet below {CABINETS} with at most {CABINET_SUPPLIES} supplies")]
    Cabinet(usize),
    #[error("{part} draws on supply {supply}, which does not exist")]
    NoSuchSupply { part: String, supply: usize },
    #[error("controller {controller} has a port on processor {cpu}, which does not exist")]
    NoSuchProcessor { controller: String, cpu: u8 },
    #[error(
        "each port of controller {controller} needs a number below {NUMBERS}, a rank below {RANKS} \
         and a position below {POSITIONS}"
    )]
    PortRange { controller: String },
    #[error("controllers {first} and {second} both have number {number} on processor {cpu}")]
    SameNumber { first: String, second: String, cpu: u8, number: u8 },
    #[error("controllers {first} and {second} have the same rank and position on processor {cpu}")]
    SamePriority { first: String, second: String, cpu: u8 },
    #[error("drive {drive} must be cabled to one or two controllers")]
    Cabling { drive: String },
    #[error("{device} is cabled to something that is not a controller of its kind")]
    WrongController { device: String },
    #[error("{device} needs a unit below {UNITS} that is free on controller {controller}")]
    Unit { device: String, controller: String },
}

impl Config {
    pub(crate) fn check(&self) -> Result<(), ConfigError> {
        self.check_processors()?;
        self.check_supplies()?;
        self.check_ports()?;
        self.check_devices()
    }

    pub(crate) fn fans(&self) -> usize {
        self.supplies.iter().map(|it| (it.cabinet + 1) * CABINET_FANS).max().unwrap_or(0)
    }

    fn check_processors(&self) -> Result<(), ConfigError> {
        if !(1..=PROCESSORS_MAX).contains(&self.processors.len()) {
            return Err(ConfigError::ProcessorCount(self.processors.len()));
        }
        for (cpu, &ProcessorConfig { memory_pages: pages, .. }) in
            self.processors.iter().enumerate()
        {
            if !(PHYSICAL_PAGES_MIN..=PHYSICAL_PAGES_MAX).contains(&pages) {
                return Err(ConfigError::MemorySize { cpu, pages });
            }
        }
        Ok(())
    }

    fn check_supplies(&self) -> Result<(), ConfigError> {
        if self.supplies.len() < self.processors.len() {
            return Err(ConfigError::NoSupply(self.supplies.len()));
        }
        for (number, &SupplyConfig { cabinet, .. }) in self.supplies.iter().enumerate() {
            let earlier = self.supplies[..number].iter().filter(|it| it.cabinet == cabinet);
            if cabinet >= CABINETS || earlier.count() >= CABINET_SUPPLIES {
                return Err(ConfigError::Cabinet(number));
            }
        }
        let buses = (0..).map(Part::Bus).zip(self.bus_supplies);
        let controllers =
            self.controllers.iter().map(|it| (Part::Controller(it.name.clone()), it.supplies));
        for (part, supplies) in buses.chain(controllers) {
            if let Some(supply) = supplies.into_iter().find(|&it| it >= self.supplies.len()) {
                return Err(ConfigError::NoSuchSupply { part: part.to_string(), supply });
            }
        }
        Ok(())
    }

    fn check_ports(&self) -> Result<(), ConfigError> {
        let mut earlier: Vec<(&String, Port)> = Vec::new();
        for ControllerConfig { name, ports, .. } in &self.controllers {
            for &port @ Port { cpu, number, rank, position } in ports {
                if usize::from(cpu) >= self.processors.len() {
                    return Err(ConfigError::NoSuchProcessor { controller: name.clone(), cpu });
                }
                if number >= NUMBERS || rank >= RANKS || position >= POSITIONS {
                    return Err(ConfigError::PortRange { controller: name.clone() });
                }
                for &(other_name, other) in earlier.iter().filter(|(_, other)| other.cpu == cpu) {
                    let (first, second) = (other_name.clone(), name.clone());
                    if other.number == number {
                        return Err(ConfigError::SameNumber { first, second, cpu, number });
                    }
                    if (other.rank, other.position) == (rank, position) {
                        return Err(ConfigError::SamePriority { first, second, cpu });
                    }
                }
                earlier.push((name, port));
            }
        }
        Ok(())
    }

    fn check_devices(&self) -> Result<(), ConfigError> {
        let mut taken = Vec::new();
        let mut attach = |device: String, kind, index: usize, unit: u8| {
            let Some(controller) = self.controllers.get(index).filter(|it| it.kind == kind) else {
                return Err(ConfigError::WrongController { device });
            };
            if unit >= UNITS || taken.contains(&(index, unit)) {
                return Err(ConfigError::Unit { device, controller: controller.name.clone() });
            }
            taken.push((index, unit));
            Ok(())
        };
        for DriveConfig { name, controllers, unit, .. } in &self.drives {
            if !(1..=2).contains(&controllers.len()) {
                return Err(ConfigError::Cabling { drive: name.clone() });
            }
            for &controller in controllers {
                attach(format!("drive {name}"), ControllerKind::Disc, controller, *unit)?;
            }
        }
        for (number, &TerminalConfig { controller, unit, .. }) in self.terminals.iter().enumerate()
        {
            attach(format!("terminal {number}"), ControllerKind::Terminal, controller, unit)?;
        }
        for (number, &PrinterConfig { controller, unit }) in self.printers.iter().enumerate() {
            attach(format!("printer {number}"), ControllerKind::Printer, controller, unit)?;
        }
        Ok(())
    }
}
