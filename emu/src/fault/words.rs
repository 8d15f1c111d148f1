//! Parts, faults and conditions as people write them.

use std::fmt::{self, Display, Formatter};
use std::str::{FromStr, SplitWhitespace};

use super::{Condition, Fault, Part};
use crate::time::{TimeError, format_time, parse_time};

const BUS_NAMES: [&str; 2] = ["x", "y"];
const ACTIONS: &str = "fail, repair, noise, flip, burst, outage, brownout or slot";
const PARTS: &str = "cpu, bus, channel, controller, port, drive, supply or fan";

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ParseFaultError {
    #[error("expected {0}, but the action ends there")]
    Missing(&'static str),
    #[error("expected {expected}, not {found:?}")]
    Unexpected { expected: &'static str, found: String },
    #[error(transparent)]
    Time(#[from] TimeError),
}

type Parsed<T> = Result<T, ParseFaultError>;

fn unexpected<T>(expected: &'static str, found: &str) -> Parsed<T> {
    Err(ParseFaultError::Unexpected { expected, found: found.to_owned() })
}

/// What is left of a text, in lower case.
struct Words<'a>(SplitWhitespace<'a>);

impl<'a> Words<'a> {
    fn read_all<T>(text: &str, read: impl FnOnce(&mut Words) -> Parsed<T>) -> Parsed<T> {
        let text = text.to_ascii_lowercase();
        let mut words = Words(text.split_whitespace());
        let result = read(&mut words)?;
        words.0.next().map_or(Ok(result), |extra| unexpected("nothing more", extra))
    }

    fn word(&mut self, expected: &'static str) -> Parsed<&'a str> {
        self.0.next().ok_or(ParseFaultError::Missing(expected))
    }

    /// Gives the place of the next word among `choices`.
    fn one_of(&mut self, choices: &[&str], expected: &'static str) -> Parsed<usize> {
        let word = self.word(expected)?;
        choices.iter().position(|&it| it == word).map_or_else(|| unexpected(expected, word), Ok)
    }

    fn after(&mut self, keyword: &'static str) -> Parsed<&mut Self> {
        self.one_of(&[keyword], keyword)?;
        Ok(self)
    }

    fn optional<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<Option<T>> {
        self.0.clone().next().map(|_| read(self)).transpose()
    }

    fn number<T: TryFrom<u64>>(&mut self, expected: &'static str) -> Parsed<T> {
        let word = self.word(expected)?;
        let (digits, radix) = word.strip_prefix('%').map_or((word, 10), |octal| (octal, 8));
        let number = u64::from_str_radix(digits, radix).ok().and_then(|it| it.try_into().ok());
        number.map_or_else(|| unexpected(expected, word), Ok)
    }

    fn cpu(&mut self) -> Parsed<usize> {
        self.number("a processor's number")
    }

    fn bus(&mut self) -> Parsed<usize> {
        self.one_of(&BUS_NAMES, "x or y")
    }

    fn controller(&mut self) -> Parsed<String> {
        self.word("a controller's name").map(str::to_owned)
    }

    fn drive(&mut self) -> Parsed<String> {
        self.word("a drive's name").map(str::to_owned)
    }

    fn time(&mut self) -> Parsed<u64> {
        Ok(parse_time(self.word("a time")?)?)
    }

    fn part(&mut self) -> Parsed<Part> {
        Ok(match self.word(PARTS)? {
            "cpu" => Part::Cpu(self.cpu()?),
            "bus" => Part::Bus(self.bus()?),
            "channel" => Part::Channel(self.cpu()?),
            "controller" => Part::Controller(self.controller()?),
            "port" => Part::Port { controller: self.controller()?, cpu: self.cpu()? },
            "drive" => Part::Drive(self.drive()?),
            "supply" => Part::Supply(self.number("a supply's number")?),
            "fan" => Part::Fan(self.number("a fan's number")?),
            other => return unexpected(PARTS, other),
        })
    }

    fn fault(&mut self) -> Parsed<Fault> {
        Ok(match self.word(ACTIONS)? {
            "fail" => Fault::Fail(self.part()?),
            "repair" => Fault::Repair(self.part()?),
            "noise" => Fault::Noise {
                bus: self.after("bus")?.bus()?,
                percent: self.number("a percentage")?,
            },
            "flip" => match self.one_of(&["cpu", "map"], "cpu or map")? {
                0 => Fault::Flip {
                    cpu: self.cpu()?,
                    bits: self.number("a number of bits")?,
                    address: self.optional(|words| words.number("a physical address"))?,
                },
                _ => Fault::FlipMap {
                    cpu: self.cpu()?,
                    selector: self.number("a selector below 256")?,
                },
            },
            "burst" => Fault::Burst {
                drive: self.after("drive")?.drive()?,
                bits: self.number("a number of bits")?,
                sector: self.optional(|words| words.number("a sector's number"))?,
            },
            "outage" => Fault::Outage {
                cycles: self.time()?,
                cpu: self.optional(|words| words.after("cpu")?.cpu())?,
            },
            "brownout" => {
                Fault::Brownout { percent: self.number("a percentage")?, cycles: self.time()? }
            }
            "slot" => Fault::Slot {
                controller: self.controller()?,
                on: self.one_of(&["off", "on"], "off or on")? == 1,
            },
            other => return unexpected(ACTIONS, other),
        })
    }
}

impl FromStr for Part {
    type Err = ParseFaultError;

    fn from_str(text: &str) -> Parsed<Part> {
        Words::read_all(text, |words| words.part())
    }
}

impl FromStr for Fault {
    type Err = ParseFaultError;

    fn from_str(text: &str) -> Parsed<Fault> {
        Words::read_all(text, |words| words.fault())
    }
}

impl Display for Part {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.pad(&match self {
            Part::Cpu(cpu) => format!("cpu {cpu}"),
            Part::Bus(bus @ 0..2) => format!("bus {}", BUS_NAMES[*bus]),
            Part::Bus(bus) => format!("bus {bus}"),
            Part::Channel(cpu) => format!("channel {cpu}"),
            Part::Controller(name) => format!("controller {name}"),
            Part::Port { controller, cpu } => format!("port {controller} {cpu}"),
            Part::Drive(name) => format!("drive {name}"),
            Part::Supply(supply) => format!("supply {supply}"),
            Part::Fan(fan) => format!("fan {fan}"),
        })
    }
}

impl Display for Fault {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Fault::Fail(part) => write!(out, "fail {part}"),
            Fault::Repair(part) => write!(out, "repair {part}"),
            Fault::Noise { bus, percent } => write!(out, "noise {} {percent}", Part::Bus(*bus)),
            Fault::Flip { cpu, bits, address } => {
                write!(out, "flip cpu {cpu} {bits}")?;
                address.map_or(Ok(()), |address| write!(out, " {address}"))
            }
            Fault::FlipMap { cpu, selector } => write!(out, "flip map {cpu} {selector}"),
            Fault::Burst { drive, bits, sector } => {
                write!(out, "burst drive {drive} {bits}")?;
                sector.map_or(Ok(()), |sector| write!(out, " {sector}"))
            }
            Fault::Outage { cycles, cpu } => {
                write!(out, "outage {}", format_time(*cycles))?;
                cpu.map_or(Ok(()), |cpu| write!(out, " cpu {cpu}"))
            }
            Fault::Brownout { percent, cycles } => {
                write!(out, "brownout {percent} {}", format_time(*cycles))
            }
            Fault::Slot { controller, on } => {
                write!(out, "slot {controller} {}", if *on { "on" } else { "off" })
            }
        }
    }
}

impl Display for Condition {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.pad(match self {
            Condition::Up => "up",
            Condition::Failed => "failed",
            Condition::Unpowered => "unpowered",
            Condition::Halted => "halted",
            Condition::Unloaded => "unloaded",
        })
    }
}
