//! One run of one plan: lets time pass, keeps the record, and stops at the first thing that is wrong.

use fastrand::Rng;
use taltc_emu::{Fault, Watcher};

use super::aim::{Aim, Marksman};
use super::checks::{self, Primaries};
use super::kind::{CORRECTED_BURST_BITS, Kind, duration_of, processor_of};
use super::plan::Strike;
use super::{MILLISECOND, Outcome, SECOND, Witness};
use crate::failure::{Failure, Result};
use crate::host;
use crate::system::action::{Action, Timed};
use crate::system::inspect::Inspector;
use crate::system::{Activity, System, seconds};

/// How often the system is looked over, and how often while a takeover is being timed.
const GLANCE_CYCLES: u64 = 100 * MILLISECOND;
const STOPWATCH_CYCLES: u64 = 10 * MILLISECOND;
/// How long a fault waits for the kind of moment that it is aimed at.
const AIM_CYCLES: u64 = SECOND;

/// Why a trial goes no further.
pub enum Stop {
    /// The work is done.
    Ended,
    /// With what went wrong.
    Failed(String),
    /// The host could not go on.
    Broken(Failure),
}

pub type Step<T = ()> = std::result::Result<T, Stop>;

impl From<String> for Stop {
    fn from(finding: String) -> Stop {
        Stop::Failed(finding)
    }
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Stop {
        match failure {
            Failure::Down(cause) => Stop::Failed(format!("the system is down: {cause}")),
            Failure::Limit { .. } => Stop::Failed("the program hangs".to_owned()),
            failure => Stop::Broken(failure),
        }
    }
}

/// The work that faults are meant to leave undisturbed.
pub trait Workload {
    fn hear(&mut self, system: &mut System, activity: Activity) -> Step;

    /// Is called about every tenth of a second.
    fn glance(&mut self, _system: &System) -> Step {
        Ok(())
    }

    /// A fault has struck, and nothing can be expected of the system before this cycle.
    fn excuse(&mut self, _system: &mut System, _until: u64) {}
}

pub struct Trial<'a, W> {
    pub system: System,
    pub workload: W,
    pub inspector: &'a Inspector,
    pub outcome: Outcome,
    /// The cycle at which the work started, from which all times count.
    start: u64,
    /// Processors that have cause to halt.
    pub suspects: Vec<usize>,
    /// More has failed than the system claims to survive.
    pub is_beyond: bool,
    primaries: Primaries,
    /// Losses of a processor up to this cycle have been timed, or have come to nothing.
    timed_until: u64,
    next_glance: u64,
    is_logged: bool,
}

impl<'a, W: Workload> Trial<'a, W> {
    pub fn new(
        mut system: System,
        workload: W,
        inspector: &'a Inspector,
        start: u64,
        witness: Witness,
    ) -> Result<Trial<'a, W>> {
        witness.trace.map_or(Ok(()), |path| system.trace_to(path))?;
        let now = system.machine.now();
        Ok(Trial {
            system,
            workload,
            inspector,
            outcome: Outcome::default(),
            start,
            suspects: Vec::new(),
            is_beyond: false,
            primaries: Primaries::default(),
            timed_until: now,
            next_glance: now,
            is_logged: witness.log,
        })
    }

    pub fn now(&self) -> u64 {
        self.system.machine.now()
    }

    /// Ends the trial with what came of its steps.
    pub fn conclude(mut self, steps: Step) -> Result<Outcome> {
        self.outcome.cycles = self.now() - self.start;
        self.outcome.fingerprint = self.system.machine.fingerprint();
        match steps {
            Ok(()) | Err(Stop::Ended) => {}
            Err(Stop::Failed(finding)) => self.outcome.finding = Some(finding),
            Err(Stop::Broken(failure)) => return Err(failure),
        }
        Ok(self.outcome)
    }

    fn log(&self, text: &str) {
        for line in text.lines().map(str::trim).filter(|line| !matches!(*line, "" | ":")) {
            host::warn(format!("{:9.3}  {line}\n", seconds(self.now() - self.start)));
        }
    }

    pub fn hear(&mut self, activity: Activity) -> Step {
        if let Activity::Output { bytes, backtrace, .. } = &activity
            && self.is_logged
        {
            self.log(&String::from_utf8_lossy(bytes));
            self.log(backtrace.as_deref().unwrap_or_default());
        }
        self.workload.hear(&mut self.system, activity)
    }

    /// Runs to `until`, or less far.
    fn step(&mut self, until: u64, watcher: Option<Watcher>) -> Step {
        let activity = self.system.run_watched(until.min(self.next_glance), watcher)?;
        self.check_halts()?;
        match activity {
            Some(activity) => self.hear(activity),
            None if self.now() >= self.next_glance => self.glance(),
            None => Ok(()),
        }
    }

    pub fn check_halts(&mut self) -> Step {
        for halt in self.system.take_halts() {
            if self.is_logged {
                self.log(&halt.to_string());
            }
            if !self.is_beyond && !self.suspects.contains(&halt.cpu) {
                return Err(format!("{halt}, without cause").into());
            }
        }
        Ok(())
    }

    fn glance(&mut self) -> Step {
        let (machine, now) = (&self.system.machine, self.now());
        self.next_glance = now + GLANCE_CYCLES;
        if self.is_beyond {
            // With no power at all, hours pass in which nothing can change.
            self.next_glance = self.next_glance.max(machine.next_turn().unwrap_or(0));
            self.timed_until = now;
            return Ok(());
        }
        self.system.require_processors()?;
        self.primaries.check(self.inspector, machine)?;
        self.time_takeover();
        self.workload.glance(&self.system)
    }

    fn time_takeover(&mut self) {
        let (machine, now) = (&self.system.machine, self.now());
        let cpus = 0..self.system.configuration.processors.len();
        let stops = cpus.filter_map(|cpu| Some((machine.stopped_at(cpu)?, cpu)));
        let mut stops = stops.filter(|&(stopped, _)| stopped > self.timed_until);
        let Some((stopped, lost)) = stops.next() else { return };
        // If several stopped together the mains went, and if it runs again that was only a dip.
        if stops.any(|(other, _)| other == stopped)
            || self.inspector.kernel(machine, lost).is_some()
        {
            self.timed_until = stopped;
        } else if checks::has_taken_over(self.inspector, machine, lost) {
            self.timed_until = stopped;
            // One that halts on hearing that it is down was replaced long before.
            if now - stopped > GLANCE_CYCLES {
                self.outcome.takeovers.push(now - stopped);
            }
        } else {
            self.next_glance = now + STOPWATCH_CYCLES;
        }
    }

    pub fn wait_until(&mut self, cycle: u64) -> Step {
        while self.now() < cycle {
            self.step(cycle, None)?;
        }
        Ok(())
    }

    pub fn wait(&mut self, cycles: u64) -> Step {
        self.wait_until(self.now() + cycles)
    }

    /// Gives whether it came to be so in time.
    pub fn wait_for(&mut self, cycles: u64, is_so: impl Fn(&Self) -> bool) -> Step<bool> {
        let deadline = self.now() + cycles;
        while !is_so(self) && self.now() < deadline {
            self.step(deadline, None)?;
        }
        Ok(is_so(self))
    }

    /// Does something at the next cycle, or at `cycle` if that is later. It is never done at once,
    /// because `run` could not repeat that: some parts may already have had their turn in this cycle.
    fn act_at(&mut self, cycle: u64, action: Action) -> Step {
        let due = cycle.max(self.now() + 1);
        self.wait_until(due - 1)?;
        if self.is_logged {
            self.log(&format!("[{action}]"));
        }
        self.outcome.actions.push(Timed(due - self.start, action.clone()));
        self.system.arrange(Timed(1, action))?;
        self.wait_until(due)
    }

    pub fn act(&mut self, action: Action) -> Step {
        self.act_at(0, action)
    }

    /// Carries out a fault, at an instant before the cycle `latest`. Gives whether there was time.
    pub fn strike(&mut self, strike: &Strike, latest: u64) -> Step<bool> {
        let turn = (self.now() + strike.delay).max(self.start + strike.earliest);
        if turn + 1 >= latest {
            return Ok(false);
        }
        self.wait_until(turn)?;
        let (cycle, sector) = self.aim(strike, (latest - 1).min(turn + AIM_CYCLES))?;
        let mut fault = strike.fault.clone();
        if let Fault::Burst { bits, sector: place, .. } = &mut fault {
            // Damage that no read finds now could lie in wait, and be the second fault of two.
            *place = sector;
            *bits = if sector.is_some() { *bits } else { (*bits).min(CORRECTED_BURST_BITS) };
        }
        self.wait_until(cycle - 1)?;
        if matches!(strike.kind, Kind::DoubleFlip | Kind::Map | Kind::Dip) {
            self.suspects.extend(processor_of(&fault));
        }
        let darkness = if processor_of(&fault).is_none() { duration_of(&fault) } else { 0 };
        self.workload.excuse(&mut self.system, cycle + darkness);
        self.outcome.faults.push((strike.number, strike.kind));
        self.act_at(cycle, Action::Fault(fault)).map(|()| true)
    }

    /// Gives the cycle for a fault, no later than `deadline`, and a sector that is then being moved.
    fn aim(&mut self, strike: &Strike, deadline: u64) -> Step<(u64, Option<u32>)> {
        if strike.aim == Aim::Anywhere {
            return Ok((self.now() + 1, None));
        }
        // A copy runs ahead, since a fault that is slow to be felt must come before its moment.
        let (dice, mut scout) = (Rng::with_seed(strike.dice), self.system.machine.clone());
        let configuration = &self.system.configuration;
        let mut marksman =
            Marksman::new(strike.aim, &strike.fault, dice, configuration, self.inspector);
        let (soonest, lag) = (self.now() + 1, marksman.lag);
        while scout.run(soonest + lag).is_some() {}
        while marksman.shot.is_none() && scout.now() < deadline + lag {
            let until = scout.now() + MILLISECOND;
            scout.run_watched(until, &mut |machine, sight| marksman.see(machine, sight));
        }
        let shot = marksman.shot.map(|(cycle, sector)| (cycle - lag, sector));
        Ok(shot.filter(|&(cycle, _)| cycle <= deadline).unwrap_or((soonest, None)))
    }
}
