//! A generated system on an emulated machine, as its operator sees it.

pub mod action;
pub mod backtrace;
mod drives;
mod fork;
pub mod hardware;
pub mod inspect;
pub mod keyboard;
mod loading;
pub mod names;
mod options;
mod pace;
mod pack;
mod printers;
mod statistics;
mod stored;
pub mod telnet;
mod trace;
mod typist;
mod vigil;
mod volumes;

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use taltc_emu::{CYCLES_PER_SECOND, Echo, Event, Machine, Probe, Sight, Watcher};
use taltc_link::configuration::Configuration;

use crate::failure::{Failure, Result};
use crate::host;
use action::{Action, Timed};
pub use drives::{Drives, read_configuration};
pub use fork::Halt;
pub use loading::LoadOptions;
pub use options::{EngineOption, MachineOptions, ProcessorCount};
use pace::Pace;
pub use pace::Tempo;
pub use pack::Access;
use printers::Printers;
pub use stored::{StoredVolume, half_name};
use telnet::Telnet;
use trace::Trace;
pub use trace::check_trace_path;
use typist::{TAKEOVER_CYCLES, Typist};
use vigil::Vigil;

const DEFAULT_CONSOLE: usize = 0;

/// How often people are looked in on: short enough that typing feels immediate.
pub const GLANCE_CYCLES: u64 = CYCLES_PER_SECOND / 50;
/// A system has settled once its console and its discs have been still for this long.
const QUIET_CYCLES: u64 = CYCLES_PER_SECOND / 2;
/// One that stays busy is waited for no longer than this.
const SETTLING_CYCLES: u64 = 10 * CYCLES_PER_SECOND;
/// With nobody to look in on, the machine runs this long between looks at its health.
const STRIDE_CYCLES: u64 = 60 * CYCLES_PER_SECOND;

/// What the terminals do.
pub enum Activity {
    /// With the backtrace to print, if this is the console's report of a trap.
    Output {
        terminal: usize,
        bytes: Vec<u8>,
        backtrace: Option<String>,
    },
    InputWanted {
        terminal: usize,
    },
}

impl Activity {
    /// The output and any backtrace, if they are for this terminal.
    pub fn printed_at(self, wanted: usize) -> Option<Vec<u8>> {
        let Activity::Output { terminal, bytes, backtrace } = self else { return None };
        (terminal == wanted).then(|| [bytes, backtrace.unwrap_or_default().into_bytes()].concat())
    }
}

/// Where the people are when a system starts.
pub struct Stations<'a> {
    pub load: &'a LoadOptions,
    /// The terminals that the caller serves, besides the console. The rest are telnet's, or else have
    /// nobody at them.
    pub attended: &'a [usize],
    pub console_echo: Echo,
    pub telnet: Option<Telnet>,
    /// Where the printers' files go.
    pub folder: &'a Path,
}

struct Observers<'w, 'p> {
    watcher: Option<Watcher<'w>>,
    probe: Option<Probe<'p>>,
}

pub struct System {
    pub machine: Machine,
    pub tempo: Tempo,
    /// The terminal that is the console.
    pub console: usize,
    /// The terminal that the user is at: the console, or under `run` the program's.
    seat: usize,
    pub configuration: Arc<Configuration>,
    drives: Drives,
    printers: Printers,
    telnet: Option<Telnet>,
    trace: Option<Trace>,
    /// A fork keeps these for its caller. Otherwise they are printed.
    halts: Option<Vec<Halt>>,
    /// The cycle at which to give up.
    pub limit: u64,
    /// In order of the cycle at which each is due.
    schedule: VecDeque<(u64, Action)>,
    typist: Typist,
    /// Until then, what the console or a disc last did or what a fault began may have more to come.
    unsettled_until: u64,
    pace: Pace,
    vigil: Vigil,
    /// When the host began, if statistics are wanted.
    started: Option<Instant>,
}

pub fn seconds(cycles: u64) -> f64 {
    cycles as f64 / CYCLES_PER_SECOND as f64
}

impl System {
    /// Powers the machine up and cold-loads one processor.
    pub fn cold_load(
        configuration: Configuration,
        drives: Drives,
        options: &MachineOptions,
        Stations { load, attended, console_echo, telnet, folder }: Stations,
    ) -> Result<System> {
        let (console, cpus) = (load.console(&configuration)?, configuration.processors.len());
        let mut description = hardware::describe(&configuration, &drives);
        description.seed = options.seed;
        description.terminals[console].echo = console_echo;
        let mut machine = Machine::new(description).map_err(Failure::input)?;
        machine.set_engine(options.engine.into());
        (0..configuration.terminals.len())
            .filter(|it| telnet.is_none() && *it != console && !attended.contains(it))
            .for_each(|terminal| machine.end_input(terminal));
        load.load(&mut machine, &configuration, &drives)?;
        let mut system = System {
            machine,
            tempo: Tempo::Fast,
            console,
            seat: attended.first().copied().unwrap_or(console),
            printers: Printers::new(&configuration, folder),
            configuration: Arc::new(configuration),
            drives,
            telnet,
            trace: None,
            halts: None,
            limit: options.limit.unwrap_or(u64::MAX),
            schedule: VecDeque::new(),
            typist: Typist::new(console, console_echo, cpus),
            unsettled_until: 0,
            pace: Pace::default(),
            vigil: Vigil::new(cpus),
            started: options.stats.then(Instant::now),
        };
        options.trace.iter().try_for_each(|path| system.trace_to(path))?;
        Ok(system)
    }

    /// Starts a trace, which ends when the system is dropped.
    pub fn trace_to(&mut self, path: &Path) -> Result {
        self.trace = Some(Trace::create(path, self)?);
        Ok(())
    }

    /// Says why an action makes no sense for this machine, if it does not.
    pub fn check(&self, action: &Action) -> std::result::Result<(), String> {
        match action {
            Action::Fault(fault) => self.machine.check(fault).map_err(|error| error.to_string()),
            Action::Console(_) | Action::Break => Ok(()),
        }
    }

    /// Requires an action that has passed [`System::check`].
    pub fn arrange(&mut self, Timed(delay, action): Timed) -> Result {
        let due = self.machine.now() + delay;
        self.schedule
            .insert(self.schedule.partition_point(|&(other, _)| other <= due), (due, action));
        self.act().map(drop)
    }

    /// Has a line typed at the console, when its turn for a prompt comes.
    pub fn type_line(&mut self, line: &[u8]) {
        self.typist.add(line);
    }

    /// Whether no line is waiting for a prompt.
    pub fn has_typed(&self) -> bool {
        self.typist.is_done()
    }

    /// Whether the console is asking for a line, and none is waiting to be typed.
    pub fn is_at_prompt(&self) -> bool {
        self.has_typed() && self.machine.wants_input(self.console)
    }

    /// Carries out what is due, and gives the cycle at which something next will be.
    fn act(&mut self) -> Result<u64> {
        let now = self.machine.now();
        while self.schedule.front().is_some_and(|&(due, _)| due <= now) {
            let Some((_, action)) = self.schedule.pop_front() else { break };
            self.trace.iter_mut().for_each(|trace| trace.action(now, &action));
            match action {
                Action::Fault(fault) => {
                    self.vigil.saw_fault(&fault, now);
                    self.typist.saw_fault(&fault, now);
                    self.unsettle(TAKEOVER_CYCLES);
                    self.machine.inject(&fault).map_err(Failure::input)?;
                }
                Action::Console(line) => self.typist.add(line.as_bytes()),
                Action::Break => self.machine.press_break(self.seat),
            }
        }
        let next_action = self.schedule.front().map_or(u64::MAX, |&(due, _)| due);
        Ok(self.typist.attend(&mut self.machine).unwrap_or(u64::MAX).min(next_action))
    }

    fn unsettle(&mut self, cycles: u64) {
        self.unsettled_until = self.unsettled_until.max(self.machine.now() + cycles);
    }

    /// A line for each part, as `@status` prints it.
    pub fn status(&self) -> String {
        let parts: Vec<_> = self
            .machine
            .status()
            .into_iter()
            .map(|(part, state)| (part.to_string(), state))
            .collect();
        let width = parts.iter().map(|(part, _)| part.len()).max().unwrap_or(0);
        parts.iter().map(|(part, state)| format!("{part:width$}  {state}\n")).collect()
    }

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

impl Drop for System {
    fn drop(&mut self) {
        if let Some(started) = self.started {
            host::warn(statistics::report(&self.machine, started.elapsed()));
        }
        if let Some(Err(failure)) = self.trace.take().map(|it| it.finish(self.machine.now())) {
            host::warn(failure.report());
        }
    }
}
