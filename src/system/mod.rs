//! A generated system on an emulated machine, as its operator sees it.

pub mod action;
pub mod backtrace;
mod fork;
pub mod hardware;
pub mod inspect;
mod loading;
mod options;
mod pace;
mod printers;
mod running;
mod statistics;
pub mod telnet;
mod trace;
mod typist;
mod vigil;
mod volumes;

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use taltc_emu::{CYCLES_PER_SECOND, Echo, Machine};
use taltc_link::configuration::Configuration;
use taltc_link::sysgen::DriveImage;

use crate::failure::{Failure, Result};
use crate::host;
use crate::storage::Drives;
use action::{Action, Timed};
pub use fork::Halt;
pub use loading::LoadOptions;
pub use options::{EngineOption, MachineOptions, ProcessorCount};
use pace::Pace;
pub use pace::Tempo;
use printers::Printers;
use telnet::Telnet;
use trace::Trace;
pub use trace::check_trace_path;
use typist::{TAKEOVER_CYCLES, Typist};
use vigil::Vigil;

const DEFAULT_CONSOLE: usize = 0;

/// How often people are looked in on: short enough that typing feels immediate.
pub const GLANCE_CYCLES: u64 = CYCLES_PER_SECOND / 50;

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

    /// The same for a system that is only in memory, with the usual load and no telnet.
    pub fn in_memory(
        configuration: Configuration,
        images: Vec<DriveImage>,
        options: &MachineOptions,
        attended: &[usize],
        console_echo: Echo,
    ) -> Result<System> {
        let (load, folder) = (&LoadOptions::default(), Path::new(""));
        let stations = Stations { load, attended, console_echo, telnet: None, folder };
        System::cold_load(configuration, Drives::in_memory(images), options, stations)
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
