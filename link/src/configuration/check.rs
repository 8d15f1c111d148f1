//! Reads a configuration, and refuses one that could not be built, naming the line at fault.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use serde::Deserialize;
use toml::de::DeTable;

use super::{CABINET_PLACES, Configuration, Controller, ControllerKind, Line, MicrocodeOption};
use super::{PROCESSORS, Port, SYSTEM_VOLUME, VERSION, Volume};
use crate::volume::is_name_part;

/// Guardian and a program need about this much, and physical addresses have 18 bits.
const MEMORY_PAGES: RangeInclusive<u16> = 144..=256;
const MAX_CABINETS: usize = 16;
const MAX_DEVICES: usize = 127;
/// Guardian's limits in one processor: each volume has a process, and each string of drives a buffer.
const MAX_VOLUMES: usize = 4;
const MAX_STRINGS: usize = 3;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{message}", line.map_or(String::new(), |line| format!("line {line}: ")))]
pub struct ConfigurationError {
    pub line: Option<usize>,
    pub message: String,
}

/// A place in the file: a key of one of the `[[table]]`s, and an element of that key's list.
#[derive(Clone, Copy)]
struct Place {
    table: &'static str,
    index: usize,
    key: &'static str,
    element: Option<usize>,
}

fn at(table: &'static str, index: usize, key: &'static str) -> Place {
    Place { table, index, key, element: None }
}

impl Place {
    fn element(self, element: usize) -> Place {
        Place { element: Some(element), ..self }
    }

    /// The line of as much of the place as the text has.
    fn line(self, text: &str) -> Option<usize> {
        let document = DeTable::parse(text).ok()?;
        let table = document.get_ref().get(self.table)?;
        let entry = table.get_ref().get(self.index).unwrap_or(table);
        let value = entry.get_ref().get(self.key).unwrap_or(entry);
        let element =
            self.element.and_then(|element| value.get_ref().get(element)).unwrap_or(value);
        Some(text[..element.span().start].matches('\n').count() + 1)
    }

    fn require(self, condition: bool, complaint: impl FnOnce() -> String) -> Checked {
        if condition { Ok(()) } else { Err((self, complaint())) }
    }
}

type Checked = Result<(), (Place, String)>;

/// Things of which there can be only one, such as a name or a controller's number on a channel.
#[derive(Default)]
struct Claims(BTreeSet<String>);

impl Claims {
    fn claim(&mut self, place: Place, thing: String) -> Checked {
        place.require(self.0.insert(thing.to_uppercase()), || format!("{thing} is used twice"))
    }
}

fn is_plain(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|each| each.is_ascii_alphanumeric() || "-_".contains(each))
}

impl Configuration {
    pub fn from_toml(text: &str) -> Result<Configuration, ConfigurationError> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }
        // TOML's own messages show the line.
        let syntax = |error: toml::de::Error| ConfigurationError {
            line: None,
            message: error.to_string().trim_end().to_owned(),
        };
        let refusal = |(place, message): (Place, String)| ConfigurationError {
            line: place.line(text),
            message,
        };
        let Versioned { version } = toml::from_str(text).map_err(syntax)?;
        let newer =
            || format!("it has format version {version}, and this taltc reads version {VERSION}");
        at("version", 0, "").require(version == VERSION, newer).map_err(refusal)?;
        let mut configuration: Configuration = toml::from_str(text).map_err(syntax)?;
        let Configuration { volumes, terminals, printers, .. } = &mut configuration;
        let names = terminals.iter_mut().chain(printers).map(|line| &mut line.name);
        names
            .chain(volumes.iter_mut().map(|volume| &mut volume.name))
            .for_each(|name| name.make_ascii_uppercase());
        configuration.check().map_err(refusal)?;
        Ok(configuration)
    }

    fn check(&self) -> Checked {
        let claims = &mut Claims::default();
        self.check_processors()?;
        self.check_cabinets()?;
        for (index, controller) in self.controllers.iter().enumerate() {
            self.check_controller(index, controller, claims)?;
        }
        for (index, volume) in self.volumes.iter().enumerate() {
            self.check_volume(index, volume, claims)?;
        }
        let kinds = [
            ("terminal", ControllerKind::Terminal, &self.terminals),
            ("printer", ControllerKind::Printer, &self.printers),
        ];
        for (table, kind, lines) in kinds {
            for (index, Line { name, controller, unit }) in lines.iter().enumerate() {
                check_device_name(at(table, index, "name"), name, claims)?;
                self.check_cable(at(table, index, "controller"), controller, kind)?;
                check_unit(at(table, index, "unit"), controller, *unit, claims)?;
            }
        }
        let has_system = self.volumes.iter().any(|volume| volume.name == SYSTEM_VOLUME);
        at("volume", 0, "name")
            .require(has_system, || format!("there is no volume {SYSTEM_VOLUME} to load from"))?;
        let last = at("terminal", self.terminals.len().saturating_sub(1), "");
        last.require(!self.terminals.is_empty(), || {
            "there is no terminal for the console".to_owned()
        })?;
        let devices = self.volumes.len() + self.terminals.len() + self.printers.len();
        last.require(devices <= MAX_DEVICES, || {
            format!("there are {devices} devices, and the most is {MAX_DEVICES}")
        })
    }

    fn check_processors(&self) -> Checked {
        let cpus = self.processors.len();
        let last = at("processor", cpus.clamp(1, PROCESSORS.end() + 1) - 1, "");
        last.require(PROCESSORS.contains(&cpus), || {
            format!("a system has 2 to 16 processors, not {cpus}")
        })?;
        self.processors.iter().enumerate().try_for_each(|(cpu, processor)| {
            let pages = processor.memory_pages;
            at("processor", cpu, "memory_pages").require(MEMORY_PAGES.contains(&pages), || {
                format!("processor {cpu} has {pages} pages of memory, and needs 144 to 256")
            })?;
            at("processor", cpu, "options")
                .require(processor.options.contains(&MicrocodeOption::Extended), || {
                    format!("processor {cpu} lacks the option \"extended\", which Guardian needs")
                })
        })
    }

    fn check_cabinets(&self) -> Checked {
        let mut counts = BTreeMap::new();
        for (supply, cabinet) in self.supply_cabinets().into_iter().enumerate() {
            let (what, index) = match supply.checked_sub(self.processors.len()) {
                Some(spare) => ("supply", spare),
                None => ("processor", supply),
            };
            let (place, count) = (at(what, index, "cabinet"), counts.entry(cabinet).or_insert(0));
            *count += 1;
            place.require(cabinet < MAX_CABINETS, || {
                format!("cabinets are numbered below {MAX_CABINETS}")
            })?;
            place.require(*count <= CABINET_PLACES, || {
                format!("{what} {supply} would be the fifth in cabinet {cabinet}, which holds four")
            })?;
        }
        let mut buses = self.bus_supplies().into_iter().enumerate();
        buses.try_for_each(|(bus, supplies)| {
            self.check_supplies(at("bus_supplies", bus, ""), supplies)
        })
    }

    fn check_supplies(&self, place: Place, supplies: [usize; 2]) -> Checked {
        let count = self.processors.len() + self.spare_supplies.len();
        supplies.into_iter().try_for_each(|supply| {
            place.require(supply < count, || format!("there is no supply {supply}"))
        })
    }

    fn check_controller(
        &self,
        index: usize,
        controller: &Controller,
        claims: &mut Claims,
    ) -> Checked {
        let (name, place) = (&controller.name, |key| at("controller", index, key));
        place("name").require(is_plain(name), || {
            format!("{name:?} may have only letters, digits, `-` and `_`")
        })?;
        claims.claim(place("name"), format!("the controller name {name}"))?;
        for (element, Port { cpu, number, rank, position }) in
            controller.ports.into_iter().enumerate()
        {
            let place = place("ports").element(element);
            place.require(usize::from(cpu) < self.processors.len(), || {
                format!("{name} has a port on processor {cpu}, which does not exist")
            })?;
            place.require(element == 0 || cpu != controller.ports[0].cpu, || {
                format!("both ports of {name} go to processor {cpu}")
            })?;
            place.require(number < 32 && rank < 2 && position < 16, || {
                "a port needs a number below 32, a rank of 0 or 1 and a position below 16"
                    .to_owned()
            })?;
            claims.claim(place, format!("number {number} on the channel of processor {cpu}"))?;
            claims.claim(
                place,
                format!("rank {rank}, position {position} on the channel of processor {cpu}"),
            )?;
        }
        self.check_supplies(place("supplies"), controller.supplies())
    }

    fn check_volume(&self, index: usize, volume: &Volume, claims: &mut Claims) -> Checked {
        let (Volume { name, controllers, drives }, place) =
            (volume, |key| at("volume", index, key));
        check_device_name(place("name"), name, claims)?;
        let is_pair = |count| (1..=2).contains(&count);
        place("controllers").require(is_pair(controllers.len()), || {
            format!("{name} needs one or two controllers")
        })?;
        place("drives")
            .require(is_pair(drives.len()), || format!("{name} needs one or two drives"))?;
        for controller in controllers {
            self.check_cable(place("controllers"), controller, ControllerKind::Disc)?;
        }
        for (element, drive) in drives.iter().enumerate() {
            let place = place("drives").element(element);
            place.require(is_plain(&drive.name), || {
                format!("{:?} may have only letters, digits, `-` and `_`", drive.name)
            })?;
            claims.claim(place, format!("the drive name {}", drive.name))?;
            controllers
                .iter()
                .try_for_each(|controller| check_unit(place, controller, drive.unit, claims))?;
        }
        self.check_string(place("controllers"), &self.volumes[..=index], volume)
    }

    /// A string of drives is all the volumes on one controller or pair. `known` ends with `volume`.
    fn check_string(&self, place: Place, known: &[Volume], volume: &Volume) -> Checked {
        let Volume { name, controllers, .. } = volume;
        let cpus = |controller: &String| self.ports(controller).map(|port| port.cpu);
        place.require(
            controllers.iter().all(|each| cpus(each) == cpus(&controllers[0])),
            || {
                format!(
                    "the controllers of {name} must join the same processors, in the same order"
                )
            },
        )?;
        for other in known
            .iter()
            .filter(|other| other.controllers.iter().any(|each| controllers.contains(each)))
        {
            place.require(other.controllers == *controllers, || {
                format!(
                    "{name} shares a controller with {}, so it must list the same ones",
                    other.name
                )
            })?;
        }
        cpus(&controllers[0]).into_iter().try_for_each(|cpu| {
            let served = known.iter().map(|each| &each.controllers[0]).filter(|first| cpus(first).contains(&cpu));
            let (volumes, strings) = (served.clone().count(), served.collect::<BTreeSet<_>>().len());
            place.require(volumes <= MAX_VOLUMES && strings <= MAX_STRINGS, || {
                format!("processor {cpu} can serve {MAX_VOLUMES} volumes, on {MAX_STRINGS} pairs of controllers")
            })
        })
    }

    fn check_cable(&self, place: Place, controller: &str, kind: ControllerKind) -> Checked {
        let exists =
            self.controllers.iter().any(|each| each.name == controller && each.kind == kind);
        place.require(exists, || {
            format!(
                "there is no {} controller called {controller}",
                format!("{kind:?}").to_lowercase()
            )
        })
    }
}

fn check_device_name(place: Place, name: &str, claims: &mut Claims) -> Checked {
    let is_good =
        name.strip_prefix('$').is_some_and(|rest| is_name_part(rest, 7)) && name != "$RECEIVE";
    place.require(is_good, || format!("the device name {name:?} must be `$`, a letter, and up to six letters or digits, and not $RECEIVE"))?;
    claims.claim(place, format!("the device name {name}"))
}

fn check_unit(place: Place, controller: &str, unit: u8, claims: &mut Claims) -> Checked {
    place.require(unit < 8, || format!("a controller has units 0 to 7, and no unit {unit}"))?;
    claims.claim(place, format!("unit {unit} of {controller}"))
}
