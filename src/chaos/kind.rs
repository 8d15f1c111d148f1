//! The kinds of fault that a campaign draws from, and how one of each is made up.
//!
//! All but the last are claimed to be survivable one at a time. A terminal's or printer's controller
//! is never failed, since it has no second.

use clap::ValueEnum;
use fastrand::Rng;
use taltc_emu::layout::{BUSES, PAGE_WORDS};
use taltc_emu::{Fault, Machine, Part};
use taltc_link::configuration::{Configuration, ControllerKind};

use super::{MILLISECOND, SECOND};

/// The longest burst that the Fire code corrects, and the longest that it is sure to detect.
pub const CORRECTED_BURST_BITS: u32 = 11;
const DETECTED_BURST_BITS: u32 = 43;

/// Longer than any battery lasts.
const BLACKOUT_CYCLES: u64 = 5 * 3600 * SECOND;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub enum Kind {
    Cpu,
    Supply,
    Bus,
    Noise,
    Channel,
    Controller,
    Slot,
    Port,
    Drive,
    Burst,
    Flip,
    DoubleFlip,
    Map,
    Dip,
    Outage,
    Brownout,
    Fan,
    Blackout,
}

impl Kind {
    pub fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
    }

    /// How often it is drawn. Those that lead to a takeover or a repair have the most ways to go wrong.
    pub fn weight(self) -> u64 {
        match self {
            Kind::Cpu => 10,
            Kind::Dip | Kind::Drive => 5,
            Kind::Supply | Kind::Bus | Kind::Channel | Kind::Controller | Kind::Port => 3,
            Kind::Noise | Kind::Burst | Kind::DoubleFlip | Kind::Map | Kind::Outage => 2,
            Kind::Blackout => 4,
            Kind::Slot | Kind::Flip | Kind::Brownout | Kind::Fan => 1,
        }
    }
}

/// Picks one of `choices`, each as often as its weight says. Requires: some weight is above 0.
pub fn weighted<T: Clone>(dice: &mut Rng, choices: &[(T, u64)]) -> T {
    let mut left = dice.u64(..choices.iter().map(|(_, weight)| weight).sum::<u64>());
    let passes = |(_, weight): &&(T, u64)| left.checked_sub(*weight).map(|it| left = it).is_some();
    choices[choices.iter().take_while(passes).count()].0.clone()
}

/// What there is to strike in a system.
pub struct Targets {
    pub configuration: Configuration,
    /// Each with its weight. Half of all weight goes by how busy they are.
    cpus: Vec<(usize, u64)>,
    parts: Vec<Part>,
}

impl Targets {
    /// `before` and `after` are one machine, with the work to be disturbed between them.
    pub fn new(configuration: &Configuration, before: &Machine, after: &Machine) -> Targets {
        let cpus = 0..configuration.processors.len();
        let work = |cpu| after.instructions(cpu) - before.instructions(cpu);
        let mean = cpus.clone().map(work).sum::<u64>() / cpus.len() as u64;
        Targets {
            configuration: configuration.clone(),
            cpus: cpus.map(|cpu| (cpu, work(cpu) + mean + 1)).collect(),
            parts: after.status().into_iter().map(|(part, _)| part).collect(),
        }
    }

    pub fn part(&self, dice: &mut Rng, is_wanted: impl Fn(&Part) -> bool) -> Part {
        let wanted = self.parts.iter().filter(|part| is_wanted(part));
        weighted(dice, &wanted.map(|part| (part, 1)).collect::<Vec<_>>()).clone()
    }

    pub fn draw(&self, kind: Kind, dice: &mut Rng) -> Fault {
        let (configuration, cpu) = (&self.configuration, weighted(dice, &self.cpus));
        let bus = dice.u8(..BUSES as u8).into();
        let controllers = configuration.controllers.iter();
        let discs =
            controllers.filter(|it| it.kind == ControllerKind::Disc).map(|it| (&it.name, 1));
        let controller = weighted(dice, &discs.collect::<Vec<_>>()).clone();
        let drives: Vec<_> = configuration.drives().map(|(.., drive)| (&drive.name, 1)).collect();
        let drive = weighted(dice, &drives).clone();
        let milliseconds = |dice: &mut Rng, ranges: &[(u64, u64)]| {
            let (least, most) = ranges[usize::from(dice.u8(..ranges.len() as u8))];
            dice.u64(least..most) * MILLISECOND
        };
        match kind {
            Kind::Cpu => Fault::Fail(Part::Cpu(cpu)),
            Kind::Supply => Fault::Fail(Part::Supply(cpu)),
            Kind::Bus => Fault::Fail(Part::Bus(bus)),
            Kind::Noise => Fault::Noise {
                bus,
                percent: if dice.bool() { dice.u32(1..10) } else { dice.u32(10..=100) },
            },
            Kind::Channel => {
                let ports = configuration.controllers.iter().flat_map(|it| it.ports);
                let cpus: Vec<_> = ports.map(|port| (port.cpu.into(), 1)).collect();
                Fault::Fail(Part::Channel(weighted(dice, &cpus)))
            }
            Kind::Controller => Fault::Fail(Part::Controller(controller)),
            Kind::Slot => Fault::Slot { controller, on: false },
            Kind::Port => Fault::Fail(self.part(dice, |it| matches!(it, Part::Port { .. }))),
            Kind::Drive => Fault::Fail(Part::Drive(drive)),
            Kind::Burst => {
                Fault::Burst { drive, bits: dice.u32(1..=DETECTED_BURST_BITS), sector: None }
            }
            Kind::Flip => {
                let words =
                    u32::from(configuration.processors[cpu].memory_pages) * PAGE_WORDS as u32;
                Fault::Flip { cpu, bits: 1, address: dice.bool().then(|| dice.u32(..words)) }
            }
            Kind::DoubleFlip => Fault::Flip { cpu, bits: 2, address: None },
            Kind::Map => {
                // The low pages of each map are the ones most in use.
                let pages = if dice.bool() { 8 } else { 64 };
                Fault::FlipMap { cpu, selector: dice.u8(..4) * 64 + dice.u8(..pages) }
            }
            // Unnoticed, in doubt, and declared down.
            Kind::Dip => {
                let cycles =
                    milliseconds(dice, &[(10, 100), (30, 1000), (1000, 4000), (4000, 7000)]);
                Fault::Outage { cycles, cpu: Some(cpu) }
            }
            Kind::Outage => {
                let cycles = milliseconds(dice, &[(10, 100), (30, 3000), (3000, 20_000)]);
                Fault::Outage { cycles, cpu: None }
            }
            Kind::Brownout => Fault::Brownout {
                percent: dice.u32(5..80),
                cycles: milliseconds(dice, &[(10, 4000)]),
            },
            Kind::Fan => Fault::Fail(self.part(dice, |it| matches!(it, Part::Fan(_)))),
            Kind::Blackout if dice.bool() => Fault::Outage { cycles: BLACKOUT_CYCLES, cpu: None },
            // The rest follow at once, so that there is no warning.
            Kind::Blackout => Fault::Fail(Part::Supply(0)),
        }
    }
}

/// The one processor that a fault is done to, if there is one.
pub fn processor_of(fault: &Fault) -> Option<usize> {
    match *fault {
        Fault::Fail(
            Part::Cpu(cpu) | Part::Supply(cpu) | Part::Channel(cpu) | Part::Port { cpu, .. },
        )
        | Fault::Flip { cpu, .. }
        | Fault::FlipMap { cpu, .. } => Some(cpu),
        Fault::Outage { cpu, .. } => cpu,
        _ => None,
    }
}

/// How long a fault lasts if it ends by itself.
pub fn duration_of(fault: &Fault) -> u64 {
    match *fault {
        Fault::Outage { cycles, .. } | Fault::Brownout { cycles, .. } => cycles,
        _ => 0,
    }
}

/// What puts a fault right, if that takes an action.
pub fn remedy_for(fault: &Fault) -> Option<Fault> {
    match fault.clone() {
        Fault::Fail(part) => Some(Fault::Repair(part)),
        Fault::Noise { bus, .. } => Some(Fault::Noise { bus, percent: 0 }),
        Fault::Slot { controller, .. } => Some(Fault::Slot { controller, on: true }),
        _ => None,
    }
}
