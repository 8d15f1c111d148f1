//! One power supply: its storage capacitors, its temperature and its battery.
//!
//! Between changes of its [`Surroundings`] a supply drains and heats at constant rates, so it needs
//! attention only at the moment that [`Supply::next_change`] gives.
//!
//! Source: Katzman, "The Tandem 16: A Fault-Tolerant Computing System", section 4. Assumed: the
//! rates, and that capacitors, battery and temperature recover at once.

use crate::CYCLES_PER_SECOND;

const TOLERATED_PERCENT: u32 = 20;
const RIDE_THROUGH_CYCLES: u64 = CYCLES_PER_SECOND * 30 / 1000;
const WARNING_CYCLES: u64 = CYCLES_PER_SECOND * 5 / 1000;

/// The charge that may be used before the warning. Each cycle uses one unit for each percent by
/// which the mains is out of tolerance.
const SPARE_CHARGE: u64 = RIDE_THROUGH_CYCLES * (100 - TOLERATED_PERCENT as u64);
/// The heat that shuts a supply down. Each cycle adds one unit for each failed fan but the first.
const HEAT_LIMIT: u64 = 120 * CYCLES_PER_SECOND;

#[derive(Clone, Copy, Default)]
pub struct Surroundings {
    /// How far the mains is below its nominal voltage.
    pub sag_percent: u32,
    pub failed_fans: usize,
}

impl Surroundings {
    fn drain_rate(self) -> u64 {
        self.sag_percent.saturating_sub(TOLERATED_PERCENT).into()
    }

    fn heating_rate(self) -> u64 {
        self.failed_fans.saturating_sub(1) as u64
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    On,
    /// Both sections are still on, but the interruptible one will go off whatever happens.
    Warning {
        until: u64,
    },
    /// Only the uninterruptible sections are on.
    Battery {
        until: u64,
    },
    Off,
    Failed,
}

impl Output {
    /// Whether the interruptible section is on.
    pub fn feeds_logic(self) -> bool {
        matches!(self, Output::On | Output::Warning { .. })
    }

    /// Whether the uninterruptible sections are on.
    pub fn feeds_memory(self) -> bool {
        !matches!(self, Output::Off | Output::Failed)
    }
}

#[derive(Clone)]
pub struct Supply {
    pub output: Output,
    battery_cycles: u64,
    surroundings: Surroundings,
    /// When `drained` and `heat` were brought up to date.
    as_of: u64,
    drained: u64,
    heat: u64,
}

impl Supply {
    pub fn new(battery_cycles: u64) -> Supply {
        let surroundings = Surroundings::default();
        Supply { output: Output::On, battery_cycles, surroundings, as_of: 0, drained: 0, heat: 0 }
    }

    /// Accounts for the time up to `now`, from which `surroundings` hold, and takes the output one
    /// step on if it is due.
    pub fn advance(&mut self, now: u64, surroundings: Surroundings) {
        let (before, elapsed) = (self.surroundings, now - self.as_of);
        let accrue = |amount: u64, old_rate: u64, new_rate: u64| match new_rate {
            0 => 0,
            _ => amount.saturating_add(old_rate.saturating_mul(elapsed)),
        };
        self.drained = accrue(self.drained, before.drain_rate(), surroundings.drain_rate());
        self.heat = accrue(self.heat, before.heating_rate(), surroundings.heating_rate());
        (self.as_of, self.surroundings) = (now, surroundings);

        self.output = match self.output {
            Output::On if self.drained >= SPARE_CHARGE || self.is_overheated() => {
                Output::Warning { until: now + WARNING_CYCLES }
            }
            Output::Warning { until } if now >= until && self.battery_cycles == 0 => Output::Off,
            Output::Warning { until } if now >= until => {
                Output::Battery { until: now + self.battery_cycles }
            }
            Output::Battery { .. } | Output::Off if self.can_start() => Output::On,
            Output::Battery { until } if now >= until || self.is_overheated() => Output::Off,
            unchanged => unchanged,
        };
    }

    /// When the output will change, if the surroundings do not.
    pub fn next_change(&self) -> Option<u64> {
        let reaches = |limit: u64, amount: u64, rate: u64| {
            (rate != 0).then(|| self.as_of + limit.saturating_sub(amount).div_ceil(rate))
        };
        let overheats = reaches(HEAT_LIMIT, self.heat, self.surroundings.heating_rate());
        let runs_out = match self.output {
            Output::Battery { .. } | Output::Off if self.can_start() => return Some(self.as_of),
            Output::Off | Output::Failed => return None,
            Output::Warning { until } => return Some(until),
            Output::On => reaches(SPARE_CHARGE, self.drained, self.surroundings.drain_rate()),
            Output::Battery { until } => Some(until),
        };
        runs_out.into_iter().chain(overheats).min()
    }

    fn is_overheated(&self) -> bool {
        self.heat >= HEAT_LIMIT
    }

    fn can_start(&self) -> bool {
        self.surroundings.drain_rate() == 0 && !self.is_overheated()
    }
}
