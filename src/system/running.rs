//! Letting a system's time pass: serving its devices, and knowing when it has settled or is down.

use taltc_emu::{CYCLES_PER_SECOND, Event, Probe, Sight, Watcher};

use super::trace::Trace;
use super::typist::TAKEOVER_CYCLES;
use super::{Activity, GLANCE_CYCLES, Halt, System, Tempo, backtrace, seconds};
use crate::failure::{Failure, Result};
use crate::host;

/// A system has settled once its console and its discs have been still for this long.
const QUIET_CYCLES: u64 = CYCLES_PER_SECOND / 2;
/// One that stays busy is waited for no longer than this.
const SETTLING_CYCLES: u64 = 10 * CYCLES_PER_SECOND;
/// With nobody to look in on, the machine runs this long between looks at its health.
const STRIDE_CYCLES: u64 = 60 * CYCLES_PER_SECOND;

struct Observers<'w, 'p> {
    watcher: Option<Watcher<'w>>,
    probe: Option<Probe<'p>>,
}

impl System {
    /// Runs until one of the caller's terminals does something, or returns `None` at the cycle `until`.
    /// A caller that sets no such time is told when the system is down.
    pub fn run(&mut self, until: u64) -> Result<Option<Activity>> {
        self.run_watched(until, None)
    }

    /// [`System::run`], showing a watcher what the hardware does.
    pub fn run_watched(
        &mut self,
        until: u64,
        watcher: Option<Watcher>,
    ) -> Result<Option<Activity>> {
        self.run_observed(until, Observers { watcher, probe: None })
    }

    /// [`System::run`], which also returns `None` when a probe has stopped the machine.
    pub fn run_probed(&mut self, until: u64, probe: Option<Probe>) -> Result<Option<Activity>> {
        self.run_observed(until, Observers { watcher: None, probe })
    }

    fn run_observed(&mut self, until: u64, mut observers: Observers) -> Result<Option<Activity>> {
        let limit = self.limit;
        loop {
            // A machine that a probe has stopped finishes its cycle before anything is done to it.
            let now = self.machine.now();
            let next_action = if self.machine.is_suspended() { now } else { self.act()? };
            let has_company = self.tempo == Tempo::WallClock || self.telnet.is_some();
            let step = if has_company { GLANCE_CYCLES } else { STRIDE_CYCLES };
            // Steps end on whole multiples, so that a stream of events cannot put a glance off.
            let pause = until.min(limit).min(next_action).min((now / step + 1) * step).max(now);
            if let Some(event) = self.advance(pause, &mut observers)? {
                self.vigil.saw_life(self.machine.now());
                match self.take(event)? {
                    Some(activity) => return Ok(Some(activity)),
                    None => continue,
                }
            }
            if self.machine.is_suspended() {
                return Ok(None);
            }
            self.vigil.look(&self.machine);
            let on_the_line =
                self.telnet.as_mut().is_some_and(|telnet| telnet.serve(&mut self.machine));
            self.pace.keep(pause, self.tempo.follows_wall_clock(on_the_line));
            if pause >= until {
                return self.act().map(|_| None);
            } else if until == u64::MAX {
                self.require_processors()?;
                self.silence().filter(|_| !on_the_line).map_or(Ok(()), Err)?;
            }
            if pause >= limit {
                return Err(Failure::Limit { seconds: seconds(limit) });
            }
        }
    }

    fn advance(
        &mut self,
        until: u64,
        Observers { watcher, probe }: &mut Observers,
    ) -> Result<Option<Event>> {
        let is_watched = self.trace.is_some() || watcher.is_some();
        let watcher: Watcher = &mut |machine, sight: Sight| {
            self.trace.iter_mut().for_each(|trace| trace.see(machine, sight));
            watcher.iter_mut().for_each(|watcher| watcher(machine, sight));
        };
        let event = match probe {
            Some(probe) => self.machine.run_probed(until, is_watched.then_some(watcher), probe),
            None if is_watched => self.machine.run_watched(until, watcher),
            None => self.machine.run(until),
        };
        if let Some(trace) = &mut self.trace {
            trace.catch_up(&self.machine, event.as_ref())?;
        }
        Ok(event)
    }

    /// Deals with an event, unless it is for the caller.
    fn take(&mut self, event: Event) -> Result<Option<Activity>> {
        match event {
            Event::Written { drive, sector, bytes } => {
                self.unsettle(QUIET_CYCLES);
                self.drives.write(drive, sector, &bytes)?;
            }
            Event::Printed { printer, bytes } => self.printers.print(printer, &bytes)?,
            Event::InputWanted { terminal } => {
                self.act()?;
                return Ok(self
                    .machine
                    .wants_input(terminal)
                    .then_some(Activity::InputWanted { terminal }));
            }
            Event::Output { terminal, bytes } if terminal == self.console => {
                self.unsettle(QUIET_CYCLES);
                let backtrace = backtrace::for_report(self, &bytes);
                return Ok(Some(Activity::Output { terminal, bytes, backtrace }));
            }
            Event::Output { terminal, bytes } => match &mut self.telnet {
                Some(telnet) => telnet.send(terminal, &bytes),
                None => return Ok(Some(Activity::Output { terminal, bytes, backtrace: None })),
            },
            Event::Halted { cpu, lamps } => {
                self.unsettle(TAKEOVER_CYCLES);
                match &mut self.halts {
                    Some(halts) => halts.push(Halt { cpu, lamps }),
                    None => host::warn(format!("{}\n", Halt { cpu, lamps })),
                }
            }
        }
        Ok(None)
    }

    /// Fails if no processor will ever run again.
    pub fn require_processors(&self) -> Result {
        let scheduled = self.schedule.iter().map(|(_, action)| action);
        self.vigil.standstill(&self.machine, scheduled).map(Failure::Down).map_or(Ok(()), Err)
    }

    /// What is wrong, if the system has long been waiting for a device and nothing is scheduled.
    pub fn silence(&self) -> Option<Failure> {
        let cause = self.vigil.silence(&self.machine, &self.configuration, self.console);
        cause.filter(|_| self.schedule.is_empty()).map(Failure::Down)
    }

    /// Lets the console say what it still has to, and the discs finish, as far as a bound allows.
    pub fn settle(&mut self, mut show: impl FnMut(Activity) -> Result) -> Result {
        let latest = (self.machine.now() + SETTLING_CYCLES).min(self.limit);
        self.unsettle(QUIET_CYCLES);
        while self.machine.now() < self.unsettled_until.min(latest) {
            self.run(self.unsettled_until.min(latest))?.map_or(Ok(()), &mut show)?;
        }
        // The machine may have more to tell of this very cycle, such as a write.
        while let Some(activity) = self.run(self.machine.now())? {
            show(activity)?;
        }
        self.trace.as_mut().map_or(Ok(()), Trace::flush)
    }

    /// Drops what was still to be done, and settles.
    pub fn stop(&mut self, show: impl FnMut(Activity) -> Result) -> Result {
        self.tempo = Tempo::Hurry;
        self.schedule.clear();
        self.typist.clear();
        self.settle(show)
    }
}
