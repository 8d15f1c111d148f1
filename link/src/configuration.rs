//! What a system is made of: the contents of `system.toml`.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

const VERSION: u32 = 1;
pub const PROCESSORS: RangeInclusive<usize> = 2..=16;
/// Guardian and a program need about this much, and physical addresses have 18 bits.
const MEMORY_PAGES: RangeInclusive<u16> = 128..=256;
const MAX_VOLUMES_PER_PROCESSOR: usize = 3;
const MAX_DEVICES: usize = 128;
pub const SYSTEM_VOLUME: &str = "$SYSTEM";

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Configuration {
    pub version: u32,
    #[serde(rename = "processor")]
    pub processors: Vec<Processor>,
    #[serde(rename = "controller")]
    pub controllers: Vec<Controller>,
    #[serde(rename = "volume")]
    pub volumes: Vec<Volume>,
    /// The first is the console.
    #[serde(rename = "terminal")]
    pub terminals: Vec<Terminal>,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Processor {
    pub memory_pages: u16,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Controller {
    pub name: String,
    pub kind: ControllerKind,
    /// The primary processor's, then the backup's.
    pub ports: [Port; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ControllerKind {
    Disc,
    Terminal,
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

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Terminal {
    pub name: String,
    pub controller: String,
    pub unit: u8,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ConfigurationError(String);

type Checked<T = ()> = Result<T, ConfigurationError>;

fn require(condition: bool, complaint: impl FnOnce() -> String) -> Checked {
    if condition { Ok(()) } else { Err(ConfigurationError(complaint())) }
}

/// Complains of the first thing that comes twice.
fn unique(things: impl Iterator<Item = String>) -> Checked {
    let mut seen = BTreeSet::new();
    things.into_iter().try_for_each(|thing| {
        require(seen.insert(thing.to_uppercase()), || format!("{thing} is used twice"))
    })
}

impl Port {
    pub fn subchannel(self, unit: u8) -> u16 {
        8 * u16::from(self.number) + u16::from(unit)
    }
}

impl Configuration {
    /// The default system: two mirrored volumes and eight terminals.
    pub fn standard(cpus: usize) -> Configuration {
        let controller = |name: &str, kind, primary: u8, number| Controller {
            name: name.to_owned(),
            kind,
            ports: [primary, primary + 1].map(|cpu| Port {
                cpu,
                number,
                rank: 0,
                position: number,
            }),
        };
        let volume = |name: &str, controllers: [&str; 2]| Volume {
            name: format!("${}", name.to_uppercase()),
            controllers: controllers.map(str::to_owned).into(),
            drives: [("p", 0), ("m", 1)]
                .map(|(half, unit)| Drive { name: format!("{name}-{half}"), unit })
                .into(),
        };
        let terminal =
            |unit| Terminal { name: format!("$TERM{unit}"), controller: "async".to_owned(), unit };
        let data_cpu = if cpus >= 4 { 2 } else { 0 };
        Configuration {
            version: VERSION,
            processors: vec![Processor { memory_pages: *MEMORY_PAGES.end() }; cpus],
            controllers: vec![
                controller("disc-a", ControllerKind::Disc, 0, 1),
                controller("disc-b", ControllerKind::Disc, 0, 2),
                controller("disc-c", ControllerKind::Disc, data_cpu, 3),
                controller("disc-d", ControllerKind::Disc, data_cpu, 4),
                controller("async", ControllerKind::Terminal, 0, 5),
            ],
            volumes: vec![
                volume("system", ["disc-a", "disc-b"]),
                volume("data", ["disc-c", "disc-d"]),
            ],
            terminals: (0..8).map(terminal).collect(),
        }
    }

    /// Reads and checks a configuration.
    pub fn from_toml(text: &str) -> Checked<Configuration> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }
        let syntax =
            |error: toml::de::Error| ConfigurationError(error.to_string().trim_end().to_owned());
        let Versioned { version } = toml::from_str(text).map_err(syntax)?;
        require(version == VERSION, || {
            format!("it has format version {version}, and this taltc reads version {VERSION}")
        })?;
        let mut configuration: Configuration = toml::from_str(text).map_err(syntax)?;
        configuration.volumes.iter_mut().for_each(|each| each.name.make_ascii_uppercase());
        configuration.terminals.iter_mut().for_each(|each| each.name.make_ascii_uppercase());
        configuration.check().map(|()| configuration)
    }

    pub fn to_toml(&self) -> Checked<String> {
        toml::to_string(self).map_err(|error| ConfigurationError(error.to_string()))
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

    pub fn check(&self) -> Checked {
        let cpus = self.processors.len();
        require(PROCESSORS.contains(&cpus), || {
            format!("a system has 2 to 16 processors, not {cpus}")
        })?;
        for (cpu, Processor { memory_pages }) in self.processors.iter().enumerate() {
            require(MEMORY_PAGES.contains(memory_pages), || {
                format!("processor {cpu} has {memory_pages} pages of memory, and needs 128 to 256")
            })?;
        }
        self.controllers.iter().try_for_each(|controller| self.check_controller(controller))?;
        self.volumes.iter().try_for_each(|volume| self.check_volume(volume))?;
        for Terminal { name, controller, unit } in &self.terminals {
            self.check_device(name, controller, ControllerKind::Terminal, *unit)?;
        }
        require(self.volumes.iter().any(|volume| volume.name == SYSTEM_VOLUME), || {
            format!("there is no volume {SYSTEM_VOLUME} to load from")
        })?;
        require(!self.terminals.is_empty(), || "there is no terminal for the console".to_owned())?;
        require(self.volumes.len() + self.terminals.len() < MAX_DEVICES, || {
            format!("a system has fewer than {MAX_DEVICES} volumes and terminals")
        })?;
        for cpu in 0..cpus as u8 {
            let serves = |each: &&Volume| {
                self.ports(&each.controllers[0]).iter().any(|port| port.cpu == cpu)
            };
            require(
                self.volumes.iter().filter(serves).count() <= MAX_VOLUMES_PER_PROCESSOR,
                || format!("processor {cpu} serves more than {MAX_VOLUMES_PER_PROCESSOR} volumes"),
            )?;
        }
        self.check_uniqueness()
    }

    fn check_controller(&self, Controller { name, ports, .. }: &Controller) -> Checked {
        require(ports[0].cpu != ports[1].cpu, || {
            format!("both ports of {name} go to one processor")
        })?;
        ports.iter().try_for_each(|&Port { cpu, number, rank, position }| {
            require(usize::from(cpu) < self.processors.len(), || {
                format!("{name} has a port on processor {cpu}, which does not exist")
            })?;
            require(number < 32 && rank < 2 && position < 16, || {
                format!("a port of {name} needs a number below 32, a rank of 0 or 1 and a position below 16")
            })
        })
    }

    fn check_volume(&self, Volume { name, controllers, drives }: &Volume) -> Checked {
        require((1..=2).contains(&controllers.len()) && (1..=2).contains(&drives.len()), || {
            format!("{name} needs one or two controllers, and one or two drives")
        })?;
        for drive in drives {
            let plain =
                |character: char| character.is_ascii_alphanumeric() || "-_".contains(character);
            require(!drive.name.is_empty() && drive.name.chars().all(plain), || {
                format!(
                    "the drive name {:?} may have only letters, digits, `-` and `_`",
                    drive.name
                )
            })?;
            for controller in controllers {
                self.check_device(name, controller, ControllerKind::Disc, drive.unit)?;
            }
        }
        let cpus = |controller: &String| self.ports(controller).map(|port| port.cpu);
        require(controllers.iter().all(|each| cpus(each) == cpus(&controllers[0])), || {
            format!("the controllers of {name} must join the same processors, in the same order")
        })
    }

    fn check_device(
        &self,
        name: &str,
        controller: &str,
        kind: ControllerKind,
        unit: u8,
    ) -> Checked {
        require(
            name.strip_prefix('$').is_some_and(|rest| crate::volume::is_name_part(rest, 7)),
            || {
                format!(
                    "the device name {name:?} must be `$`, a letter, and up to six letters or digits"
                )
            },
        )?;
        require(
            self.controllers.iter().any(|each| each.name == controller && each.kind == kind),
            || {
                format!(
                    "{name} needs a {} controller called {controller}",
                    format!("{kind:?}").to_lowercase()
                )
            },
        )?;
        require(unit < 8, || format!("{name} is on unit {unit}, and a controller has units 0 to 7"))
    }

    fn check_uniqueness(&self) -> Checked {
        let ports = self.controllers.iter().flat_map(|controller| controller.ports);
        let devices = self.volumes.iter().map(|each| &each.name);
        let devices = devices.chain(self.terminals.iter().map(|each| &each.name));
        unique(self.controllers.iter().map(|each| format!("the controller name {}", each.name)))?;
        unique(devices.map(|name| format!("the device name {name}")))?;
        unique(self.drives().map(|(_, _, drive)| format!("the drive name {}", drive.name)))?;
        unique(
            self.drives()
                .map(|(volume, _, drive)| format!("unit {} of {}", drive.unit, volume.name)),
        )?;
        unique(
            self.terminals.iter().map(|each| format!("unit {} of {}", each.unit, each.controller)),
        )?;
        let disc_controllers = self.volumes.iter().flat_map(|volume| &volume.controllers);
        unique(disc_controllers.map(|name| format!("{name}, which can serve one volume,")))?;
        unique(ports.flat_map(|Port { cpu, number, rank, position }| {
            [
                format!("number {number} on the channel of processor {cpu}"),
                format!("rank {rank}, position {position} on the channel of processor {cpu}"),
            ]
        }))
    }
}

impl Volume {
    fn halves(&self) -> impl Iterator<Item = (&Volume, usize, &Drive)> {
        self.drives.iter().enumerate().map(move |(half, drive)| (self, half, drive))
    }
}
