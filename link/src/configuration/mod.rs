//! What a system is made of: the contents of `system.toml`, which `docs/configuration.md` describes.

mod check;
mod standard;
mod weak_points;

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

pub use check::ConfigurationError;

const VERSION: u32 = 1;
pub const PROCESSORS: RangeInclusive<usize> = 2..=16;
pub const SYSTEM_VOLUME: &str = "$SYSTEM";

/// Processors, and also supplies, that a cabinet holds.
const CABINET_PLACES: usize = 4;

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Configuration {
    pub version: u32,
    /// The two supplies of each bus's controller. See [`Configuration::bus_supplies`].
    pub bus_supplies: Option<[[usize; 2]; 2]>,
    #[serde(rename = "processor")]
    pub processors: Vec<Processor>,
    /// Supplies that feed no processor. They are numbered after those that do.
    #[serde(rename = "supply", default, skip_serializing_if = "Vec::is_empty")]
    pub spare_supplies: Vec<Supply>,
    #[serde(rename = "controller")]
    pub controllers: Vec<Controller>,
    #[serde(rename = "volume")]
    pub volumes: Vec<Volume>,
    /// The first is the console.
    #[serde(rename = "terminal")]
    pub terminals: Vec<Line>,
    #[serde(rename = "printer", default, skip_serializing_if = "Vec::is_empty")]
    pub printers: Vec<Line>,
}

/// A processor, with the supply that has its number.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct Processor {
    /// By default, the cabinets are filled in turn.
    pub cabinet: Option<usize>,
    pub memory_pages: u16,
    pub memory: MemoryKind,
    pub options: Vec<MicrocodeOption>,
    pub battery: bool,
}

impl Default for Processor {
    fn default() -> Processor {
        use MicrocodeOption::{Decimal, Extended, Float};
        Processor {
            cabinet: None,
            memory_pages: 256,
            memory: MemoryKind::Semiconductor,
            options: vec![Decimal, Float, Extended],
            battery: true,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum MemoryKind {
    Semiconductor,
    Core,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum MicrocodeOption {
    Decimal,
    Float,
    Extended,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Supply {
    pub cabinet: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Controller {
    pub name: String,
    pub kind: ControllerKind,
    /// See [`Controller::supplies`].
    pub supplies: Option<[usize; 2]>,
    /// The buffer stress, in bytes, at which it asks for the channel. By default it is computed.
    pub threshold: Option<u16>,
    /// The primary processor's, then the backup's.
    pub ports: [Port; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ControllerKind {
    Disc,
    Terminal,
    Printer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Port {
    pub cpu: u8,
    pub number: u8,
    pub rank: u8,
    pub position: u8,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Volume {
    pub name: String,
    /// One or two, each cabled to every drive.
    pub controllers: Vec<String>,
    /// One, or the two halves of a mirror.
    pub drives: Vec<Drive>,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Drive {
    pub name: String,
    pub unit: u8,
}

/// A terminal or a printer.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Line {
    pub name: String,
    pub controller: String,
    pub unit: u8,
}

impl Port {
    pub fn subchannel(self, unit: u8) -> u16 {
        8 * u16::from(self.number) + u16::from(unit)
    }
}

impl Controller {
    /// By default, those of its two processors.
    pub fn supplies(&self) -> [usize; 2] {
        self.supplies.unwrap_or(self.ports.map(|port| port.cpu.into()))
    }
}

impl Volume {
    fn halves(&self) -> impl Iterator<Item = (&Volume, usize, &Drive)> {
        self.drives.iter().enumerate().map(move |(half, drive)| (self, half, drive))
    }
}

impl Configuration {
    pub fn to_toml(&self) -> Result<String, toml::ser::Error> {
        toml::to_string(self)
    }

    /// The cabinet of each supply, and so of each processor.
    pub fn supply_cabinets(&self) -> Vec<usize> {
        let processors = self.processors.iter().enumerate();
        let own =
            processors.map(|(cpu, processor)| processor.cabinet.unwrap_or(cpu / CABINET_PLACES));
        own.chain(self.spare_supplies.iter().map(|supply| supply.cabinet)).collect()
    }

    /// By default, bus X draws on the first two processors' supplies and bus Y on the last two's.
    pub fn bus_supplies(&self) -> [[usize; 2]; 2] {
        let cpus = self.processors.len();
        self.bus_supplies.unwrap_or([[0, 1], [cpus - 2, cpus - 1]])
    }

    /// A checksum of what Guardian's images have built in: the processors' memory, and where each
    /// device is. Volume labels store it, so what goes into it must never change.
    pub fn fingerprint(&self) -> u32 {
        let path = |controller: &str, unit| {
            let [(a, from_a), (b, from_b)] =
                self.ports(controller).map(|port| (port.cpu, port.subchannel(unit)));
            format!("{a} {from_a} {b} {from_b};")
        };
        let mut text: String =
            self.processors.iter().map(|each| format!("{};", each.memory_pages)).collect();
        for (volume, _, drive) in self.drives() {
            text.extend(
                volume.controllers.iter().map(|each| volume.name.clone() + &path(each, drive.unit)),
            );
        }
        text.extend(
            self.terminals
                .iter()
                .chain(&self.printers)
                .map(|each| each.name.clone() + &path(&each.controller, each.unit)),
        );
        crc32fast::hash(text.as_bytes())
    }

    /// The index of a controller. Requires a checked configuration that mentions the name.
    pub fn controller_index(&self, name: &str) -> usize {
        self.controllers.iter().take_while(|controller| controller.name != name).count()
    }

    /// The ports of a controller, on the same terms.
    pub fn ports(&self, controller: &str) -> [Port; 2] {
        self.controllers[self.controller_index(controller)].ports
    }

    /// Every drive with its volume, and which half of it the drive is.
    pub fn drives(&self) -> impl Iterator<Item = (&Volume, usize, &Drive)> {
        self.volumes.iter().flat_map(Volume::halves)
    }
}
