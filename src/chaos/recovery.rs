//! What an operator does about a fault: repairs the part, reloads, revives, and waits until every
//! pair could take over again.

use taltc_emu::{Fault, Part, ProcessorState};

use super::checks;
use super::kind::{Kind, duration_of, processor_of, remedy_for};
use super::plan::Strike;
use super::trial::{Step, Trial, Workload};
use super::{MILLISECOND, SECOND};
use crate::system::action::Action;

/// A drive is ready within 5 s, and Guardian looks at it every second.
pub const SPIN_UP_CYCLES: u64 = 6 * SECOND + 100 * MILLISECOND;
/// In which Guardian's self-checks find a bad map entry that nothing else has used.
const AUDIT_CYCLES: u64 = 4 * SECOND + 100 * MILLISECOND;
/// For the power to be felt, a flipped word to be fetched, or a processor to hear that it is down.
const ONSET_CYCLES: u64 = 300 * MILLISECOND;

// These are far more than any takes, even beside a program that leaves little time over.
const COMMAND_CYCLES: u64 = 300 * SECOND;
const REVIVE_CYCLES: u64 = 3600 * SECOND;
const BACKUP_CYCLES: u64 = 60 * SECOND;

impl<W: Workload> Trial<'_, W> {
    /// Returns once the line has been typed.
    fn begin_command(&mut self, line: &str) -> Step {
        self.act(Action::Console(line.to_owned()))?;
        match self.wait_for(COMMAND_CYCLES, |trial| trial.system.has_typed())? {
            true => Ok(()),
            false => Err(format!("the console gives no prompt for {line}").into()),
        }
    }

    fn end_command(&mut self, line: &str) -> Step {
        match self.wait_for(COMMAND_CYCLES, |trial| trial.system.is_at_prompt())? {
            true => Ok(()),
            false => Err(format!("{line} does not end").into()),
        }
    }

    /// Types a line, and during it carries out and repairs any `intruder`.
    pub fn command(&mut self, line: &str, intruder: Option<&Strike>) -> Step {
        self.begin_command(line)?;
        if let Some(intruder) = intruder {
            self.strike(intruder, u64::MAX)?;
            self.mend(intruder)?;
        }
        self.end_command(line)
    }

    /// Lets a fault that has just struck take its course, and puts the hardware right.
    pub fn mend(&mut self, strike: &Strike) -> Step {
        let course = match strike.kind {
            Kind::Map => AUDIT_CYCLES,
            Kind::Outage | Kind::Brownout => duration_of(&strike.fault) + SPIN_UP_CYCLES,
            Kind::Dip | Kind::Burst | Kind::Flip | Kind::DoubleFlip => {
                duration_of(&strike.fault) + ONSET_CYCLES
            }
            _ => strike.hold,
        };
        self.wait(course)?;
        remedy_for(&strike.fault).map_or(Ok(()), |remedy| self.act(Action::Fault(remedy)))?;
        self.wait(if strike.kind == Kind::Drive { SPIN_UP_CYCLES } else { 0 })
    }

    /// Brings sound hardware back into use. The `intruder` strikes during the first command.
    pub fn recover(&mut self, mut intruder: Option<&Strike>) -> Step {
        loop {
            let mut cpus = 0..self.system.configuration.processors.len();
            let is_down = |&cpu: &usize| self.inspector.kernel(&self.system.machine, cpu).is_none();
            if let Some(cpu) = cpus.find(is_down) {
                self.reload(cpu, intruder.take())?;
            } else if let Some(volume) = checks::stale_volume(&self.system)? {
                self.revive(volume, intruder.take())?;
            } else if self.await_backups()? {
                self.suspects.clear();
                return Ok(());
            }
        }
    }

    fn reload(&mut self, cpu: usize, intruder: Option<&Strike>) -> Step {
        // One that is running has been left half loaded.
        if self.system.machine.state(cpu) == ProcessorState::Running {
            self.act(Action::Fault(Fault::Fail(Part::Cpu(cpu))))?;
        }
        if self.system.machine.state(cpu) != ProcessorState::Unloaded {
            self.act(Action::Fault(Fault::Repair(Part::Cpu(cpu))))?;
        }
        // The loss of its power, or of the interpreter, can spoil a load.
        let may_fail = intruder.is_some_and(|it| {
            processor_of(&it.fault).is_some() || matches!(it.kind, Kind::Outage | Kind::Brownout)
        });
        self.suspects.extend(may_fail.then_some(cpu));
        self.command(&format!("RELOAD {cpu}"), intruder)?;
        match self.inspector.kernel(&self.system.machine, cpu) {
            None if !may_fail => Err(format!("RELOAD {cpu} did not bring the processor up").into()),
            _ => Ok(()),
        }
    }

    fn revive(&mut self, volume: usize, intruder: Option<&Strike>) -> Step {
        let line = format!("PUP REVIVE {}", self.system.configuration.volumes[volume].name);
        self.command(&line, intruder)?;
        if intruder.is_some() {
            return Ok(());
        }
        let deadline = self.now() + REVIVE_CYCLES;
        while checks::is_stale(&self.system, volume)? {
            if self.now() > deadline {
                return Err(format!("{line} has not finished in an hour").into());
            }
            self.wait(SECOND / 4)?;
        }
        Ok(())
    }

    /// Gives false if a processor stops meanwhile.
    fn await_backups(&mut self) -> Step<bool> {
        let (deadline, cpus) =
            (self.now() + BACKUP_CYCLES, self.system.configuration.processors.len());
        while self.inspector.kernels(&self.system.machine).count() == cpus {
            match checks::redundancy(self.inspector, &self.system.machine) {
                Ok(()) => return Ok(true),
                Err(lack) if self.now() > deadline => {
                    return Err(format!("{lack}, a minute after the repair").into());
                }
                Err(_) => self.wait(SECOND / 10)?,
            }
        }
        Ok(false)
    }
}
