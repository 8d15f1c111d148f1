//! Power distribution: the mains, the fans, and what each supply feeds.
//!
//! Invariant: parts are told of a change in the order processors, drives, controllers, so that a
//! controller's power-on interrupt finds its processor running.
//!
//! Source: Katzman, "The Tandem 16: A Fault-Tolerant Computing System", sections 1 and 4.

mod supply;

use supply::{Output, Supply, Surroundings};

use crate::CYCLES_PER_SECOND;
use crate::agenda::Actor;
use crate::config::{CABINET_FANS, Config};
use crate::fault::Condition;
use crate::layout::PHYSICAL_PAGES_MAX;
use crate::machine::Machine;

#[derive(Clone)]
pub struct Power {
    supplies: Vec<Supply>,
    /// The drives and fans run from the mains, and coast through what a supply rides through.
    motors: Supply,
    sags: Vec<Sag>,
    failed_fans: Vec<bool>,
    slots: Vec<Slot>,
}

/// A spell of low mains voltage, at one supply or everywhere.
#[derive(Clone, Copy)]
struct Sag {
    percent: u32,
    until: u64,
    supply: Option<usize>,
}

/// A controller's place in the card cage.
#[derive(Clone, Copy)]
struct Slot {
    switched_on: bool,
    live: bool,
}

/// Four hours for one board of 32 pages or less, falling evenly to an hour and a half.
fn battery_cycles(memory_pages: u16) -> u64 {
    const MINUTE: u64 = 60 * CYCLES_PER_SECOND;
    const SMALL_PAGES: u16 = 32;
    let extra_pages = u64::from(memory_pages.saturating_sub(SMALL_PAGES));
    240 * MINUTE - 150 * MINUTE * extra_pages / u64::from(PHYSICAL_PAGES_MAX - SMALL_PAGES)
}

impl Power {
    pub fn new(config: &Config) -> Power {
        let supplies = config.supplies.iter().enumerate().map(|(number, supply)| {
            let backed_up = config.processors.get(number).filter(|_| supply.battery);
            Supply::new(backed_up.map_or(0, |processor| battery_cycles(processor.memory_pages)))
        });
        Power {
            supplies: supplies.collect(),
            motors: Supply::new(0),
            sags: Vec::new(),
            failed_fans: vec![false; config.fans()],
            slots: vec![Slot { switched_on: true, live: true }; config.controllers.len()],
        }
    }

    pub fn feeds_processor(&self, cpu: usize) -> bool {
        self.supplies[cpu].output.feeds_logic()
    }

    pub fn feeds_controller(&self, controller: usize) -> bool {
        self.slots[controller].live
    }

    pub fn feeds_drives(&self) -> bool {
        self.motors.output.feeds_logic()
    }

    /// Two supplies share a load through diodes, so either is enough.
    pub fn either_is_on(&self, supplies: [usize; 2]) -> bool {
        supplies.iter().any(|&supply| self.supplies[supply].output.feeds_logic())
    }

    pub fn supply_condition(&self, supply: usize) -> Condition {
        let output = self.supplies[supply].output;
        Condition::of(output == Output::Failed, output.feeds_logic())
    }

    pub fn fan_condition(&self, fan: usize) -> Condition {
        Condition::of(self.failed_fans[fan], self.motors.output.feeds_logic())
    }

    fn sag_percent(&self, supply: Option<usize>) -> u32 {
        let felt = self.sags.iter().filter(|sag| sag.supply.is_none() || sag.supply == supply);
        felt.map(|sag| sag.percent).max().unwrap_or(0)
    }

    fn advance(&mut self, now: u64, config: &Config) {
        self.sags.retain(|sag| sag.until > now);
        for (number, supply) in config.supplies.iter().enumerate() {
            let fans = &self.failed_fans[supply.cabinet * CABINET_FANS..][..CABINET_FANS];
            let failed_fans = fans.iter().filter(|&&failed| failed).count();
            let sag_percent = self.sag_percent(Some(number));
            self.supplies[number].advance(now, Surroundings { sag_percent, failed_fans });
        }
        let sag_percent = self.sag_percent(None);
        self.motors.advance(now, Surroundings { sag_percent, failed_fans: 0 });
    }

    fn next_change(&self) -> Option<u64> {
        let supplies = self.supplies.iter().chain([&self.motors]).filter_map(Supply::next_change);
        supplies.chain(self.sags.iter().map(|sag| sag.until)).min()
    }
}

impl Machine {
    pub(crate) fn lower_mains(&mut self, percent: u32, cycles: u64, supply: Option<usize>) {
        self.power.sags.push(Sag { percent, until: self.now + cycles, supply });
        self.update_power();
    }

    pub(crate) fn switch_slot(&mut self, controller: usize, on: bool) {
        self.power.slots[controller].switched_on = on;
        self.update_power();
    }

    pub(crate) fn set_fan_failed(&mut self, fan: usize, failed: bool) {
        self.power.failed_fans[fan] = failed;
        self.update_power();
    }

    pub(crate) fn set_supply_failed(&mut self, supply: usize, failed: bool) {
        let output = &mut self.power.supplies[supply].output;
        let before = *output;
        if failed != (before == Output::Failed) {
            *output = if failed { Output::Failed } else { Output::Off };
            self.tell_processor(supply, before);
            self.update_power();
        }
    }

    /// Brings the supplies up to the present, and tells each part whose power has changed.
    pub(crate) fn update_power(&mut self) {
        let outputs: Vec<Output> = self.power.supplies.iter().map(|it| it.output).collect();
        let drives_were_fed = self.power.feeds_drives();
        self.power.advance(self.now, &self.config);

        for (supply, before) in outputs.into_iter().enumerate() {
            self.tell_processor(supply, before);
        }
        if self.power.feeds_drives() != drives_were_fed {
            self.power_drives();
        }
        for controller in 0..self.power.slots.len() {
            let supplied = self.power.either_is_on(self.config.controllers[controller].supplies);
            let slot = &mut self.power.slots[controller];
            let live = supplied && slot.switched_on;
            if std::mem::replace(&mut slot.live, live) != live {
                self.power_controller(controller, live);
            }
        }
        match self.power.next_change() {
            Some(time) => self.agenda.set(Actor::Power, time),
            None => self.agenda.cancel(Actor::Power),
        }
    }

    /// Tells a supply's processor, if it has one, how the output differs from `before`.
    fn tell_processor(&mut self, cpu: usize, before: Output) {
        let output = self.power.supplies[cpu].output;
        if output == before || cpu >= self.processors.len() {
            return;
        }
        match output {
            Output::On => self.power_on(cpu),
            Output::Warning { .. } => self.warn_of_power_failure(cpu),
            Output::Battery { .. } | Output::Off => self.stop(cpu),
            // With no warning nothing was saved, so not even core has anything to resume.
            Output::Failed => self.unload(cpu),
        }
        if !output.feeds_memory() {
            self.stop_refreshing(cpu);
        }
    }
}
