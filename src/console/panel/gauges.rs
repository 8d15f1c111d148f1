//! What the panel shows of a system, read afresh for each frame.

use std::collections::VecDeque;

use taltc_emu::{CYCLES_PER_SECOND, Condition, Part};

use crate::bank;
use crate::failure::Result;
use crate::system::inspect::{Duty, Half, Inspector};
use crate::system::{System, seconds};

/// Loads are averaged over this long, and the bank's rate over twice that.
const SAMPLE_CYCLES: u64 = CYCLES_PER_SECOND / 2;
const KEPT_RATES: usize = 400;

pub struct Controller {
    pub name: String,
    pub cpus: [usize; 2],
    pub owner: usize,
}

pub struct Drive {
    pub name: String,
    pub half: Half,
}

/// The processors that its members are in.
pub struct Pair {
    pub name: String,
    pub primary: Option<usize>,
    /// One that could not take over yet does not count.
    pub backup: Option<usize>,
}

pub struct Gauges {
    inspector: Inspector,
    pub now: u64,
    pub is_down: bool,
    pub parts: Vec<(Part, Condition)>,
    /// The share of the time for which each was busy.
    pub loads: Vec<(Part, f64)>,
    pub controllers: Vec<Controller>,
    pub drives: Vec<Drive>,
    pub pairs: Vec<Pair>,
    /// Transactions a second, the latest last. It is empty until the bank has its files.
    pub rates: VecDeque<f64>,
    /// The last samples, each with its cycle.
    usage: (u64, Vec<(Part, u64)>),
    transactions: (u64, Option<u64>),
}

impl Gauges {
    pub fn new(system: &System) -> Result<Gauges> {
        let now = system.machine.now();
        Ok(Gauges {
            inspector: Inspector::new(system)?,
            now,
            is_down: false,
            parts: Vec::new(),
            loads: Vec::new(),
            controllers: Vec::new(),
            drives: Vec::new(),
            pairs: Vec::new(),
            rates: VecDeque::new(),
            usage: (now, system.machine.usage()),
            transactions: (now, None),
        })
    }

    pub fn condition(&self, part: &Part) -> Condition {
        self.parts.iter().find(|(it, _)| it == part).map_or(Condition::Unpowered, |it| it.1)
    }

    pub fn load(&self, part: &Part) -> f64 {
        self.loads.iter().find(|(it, _)| it == part).map_or(0.0, |it| it.1)
    }

    pub fn read(&mut self, system: &System) {
        let (machine, configuration) = (&system.machine, &system.configuration);
        (self.now, self.parts) = (machine.now(), machine.status());
        self.is_down = system.require_processors().is_err();
        let controllers =
            configuration.controllers.iter().enumerate().map(|(number, it)| Controller {
                name: it.name.clone(),
                cpus: [0, 1].map(|port| it.ports[port].cpu.into()),
                owner: machine.owner(number),
            });
        self.controllers = controllers.collect();
        let drives = configuration.drives().map(|(volume, half, drive)| {
            let known = self.inspector.kernels(machine).find_map(|it| it.half(&volume.name, half));
            Drive { name: drive.name.clone(), half: known.unwrap_or(Half::Unknown) }
        });
        self.drives = drives.collect();
        self.pairs = self.read_pairs(system);
        self.sample(system);
    }

    fn read_pairs(&self, system: &System) -> Vec<Pair> {
        let (inspector, machine) = (&self.inspector, &system.machine);
        let devices = inspector.kernels(machine).next().map(|kernel| kernel.device_pairs());
        let devices = devices.into_iter().flatten().map(|pair| {
            let kernels = || pair.members.iter().filter_map(|it| inspector.kernel(machine, it.cpu));
            let primary = kernels().find_map(|it| Some((it.cpu, it.is_backed_up(&pair)?)));
            // With its primary lost, a backup is still one until it has taken over.
            let backup = kernels()
                .map(|it| it.cpu)
                .find(|&cpu| primary.is_none_or(|it| it.1 && it.0 != cpu));
            Pair { primary: primary.map(|it| it.0), backup, name: pair.name.clone() }
        });
        let programs = inspector.named_processes(machine).into_iter().map(|(name, members)| {
            // The console's interpreters keep in step by themselves, and have no duty that Guardian knows of.
            let mut primaries =
                members.iter().filter(|it| it.duty == Duty::Primary).map(|it| it.pid);
            let listed =
                inspector.kernels(machine).next().and_then(|kernel| kernel.listed_primary(&name));
            let primary = primaries.clone().find(|&pid| Some(pid) == listed).or(primaries.next());
            let is_ready =
                |duty| duty == Duty::Backup || name == crate::system::inspect::INTERPRETER;
            let backup = members.iter().find(|it| Some(it.pid) != primary && is_ready(it.duty));
            Pair { primary: primary.map(|pid| pid.cpu), backup: backup.map(|it| it.pid.cpu), name }
        });
        devices.chain(programs).collect()
    }

    fn sample(&mut self, system: &System) {
        if let cycles @ SAMPLE_CYCLES.. = self.now - self.usage.0 {
            let (_, before) =
                std::mem::replace(&mut self.usage, (self.now, system.machine.usage()));
            let loads = before.into_iter().zip(&self.usage.1);
            let share = |busy: u64| (busy as f64 / cycles as f64).min(1.0);
            self.loads = loads
                .map(|((part, old), (_, new))| (part, share(new.saturating_sub(old))))
                .collect();
        }
        if self.now - self.transactions.0 >= 2 * SAMPLE_CYCLES {
            let count = bank::transactions(system).or(self.transactions.1);
            if let ((then, Some(old)), Some(new)) = (self.transactions, count) {
                self.rates.push_back(new.saturating_sub(old) as f64 / seconds(self.now - then));
                self.rates.drain(..self.rates.len().saturating_sub(KEPT_RATES));
            }
            self.transactions = (self.now, count);
        }
    }
}
