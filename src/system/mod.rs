//! A generated system on an emulated machine, as its operator sees it.

pub mod action;
mod backtrace;
mod drives;
pub mod hardware;
pub mod keyboard;
mod options;
mod pace;
mod printers;
mod statistics;
pub mod telnet;
mod vigil;

use std::collections::VecDeque;
use std::path::Path;
use std::time::Instant;

use taltc_emu::{CYCLES_PER_SECOND, Echo, Event, Machine, ProcessorState};
use taltc_link::configuration::Configuration;

use crate::failure::{Failure, Result};
use crate::host;
use action::{Action, Timed};
pub use drives::{CONFIGURATION_FILE, Drives, read_configuration};
pub use options::{MachineOptions, ProcessorCount};
use pace::Pace;
pub use pace::Tempo;
use printers::Printers;
use telnet::Telnet;
use vigil::Vigil;

pub const CONSOLE: usize = 0;

/// How often people are looked in on: short enough that typing feels immediate.
pub const GLANCE_CYCLES: u64 = CYCLES_PER_SECOND / 50;
/// A stopping system is given this long to print what it still has to say.
const SETTLING_CYCLES: u64 = CYCLES_PER_SECOND / 4;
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

/// Where the people are when a system starts.
pub struct Stations<'a> {
    /// The processor whose load button is pressed.
    pub cpu: u8,
    /// The terminals that the caller serves. The rest are telnet's, or else have nobody at them.
    pub attended: &'a [usize],
    pub console_echo: Echo,
    pub telnet: Option<Telnet>,
    /// Where the printers' files go.
    pub folder: &'a Path,
}

pub struct System<'a> {
    pub machine: Machine,
    pub tempo: Tempo,
    configuration: Configuration,
    drives: Drives,
    printers: Printers,
    telnet: Option<Telnet>,
    options: &'a MachineOptions,
    /// In order of the cycle at which each is due.
    schedule: VecDeque<(u64, Action)>,
    console_lines: VecDeque<Vec<u8>>,
    console_line_end: u8,
    pace: Pace,
    vigil: Vigil,
    started: Instant,
}

pub fn seconds(cycles: u64) -> f64 {
    cycles as f64 / CYCLES_PER_SECOND as f64
}

impl<'a> System<'a> {
    /// Powers the machine up and cold-loads one processor.
    pub fn cold_load(
        configuration: Configuration,
        drives: Drives,
        options: &'a MachineOptions,
        Stations { cpu, attended, console_echo, telnet, folder }: Stations,
    ) -> Result<System<'a>> {
        let switches = hardware::load_switches(&configuration, cpu)?;
        let mut description = hardware::describe(&configuration, &drives);
        description.seed = options.seed;
        description.terminals[CONSOLE].echo = console_echo;
        let mut machine = Machine::new(description).map_err(Failure::input)?;
        let deserted = |terminal: &usize| telnet.is_none() && !attended.contains(terminal);
        (0..configuration.terminals.len())
            .filter(deserted)
            .for_each(|terminal| machine.end_input(terminal));
        machine.cold_load(cpu.into(), switches);
        Ok(System {
            machine,
            tempo: Tempo::Fast,
            printers: Printers::new(&configuration, folder),
            configuration,
            drives,
            telnet,
            options,
            schedule: VecDeque::new(),
            console_lines: VecDeque::new(),
            console_line_end: if console_echo == Echo::Remote { b'\r' } else { b'\n' },
            pace: Pace::default(),
            vigil: Vigil::default(),
            started: Instant::now(),
        })
    }

    /// Says why an action makes no sense for this machine, if it does not.
    pub fn check(&self, action: &Action) -> std::result::Result<(), String> {
        match action {
            Action::Fault(fault) => self.machine.check(fault).map_err(|error| error.to_string()),
            Action::Console(_) => Ok(()),
        }
    }

    /// Requires an action that has passed [`System::check`].
    pub fn arrange(&mut self, Timed(delay, action): Timed) -> Result {
        let due = self.machine.now() + delay;
        self.schedule
            .insert(self.schedule.partition_point(|&(other, _)| other <= due), (due, action));
        self.act()
    }

    /// Carries out what is due.
    fn act(&mut self) -> Result {
        let now = self.machine.now();
        while self.schedule.front().is_some_and(|&(due, _)| due <= now) {
            match self.schedule.pop_front() {
                Some((_, Action::Fault(fault))) => {
                    self.vigil.saw_fault(&fault, now);
                    self.machine.inject(&fault).map_err(Failure::input)?;
                }
                Some((_, Action::Console(line))) => {
                    self.console_lines
                        .push_back([line.as_bytes(), &[self.console_line_end]].concat());
                }
                None => {}
            }
        }
        if self.machine.wants_input(CONSOLE) {
            self.console_lines.pop_front().inspect(|line| self.machine.type_in(CONSOLE, line));
        }
        Ok(())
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
    pub fn run(&mut self, until: u64) -> Result<Option<Activity>> {
        let limit = self.options.limit.unwrap_or(u64::MAX);
        loop {
            self.act()?;
            let now = self.machine.now();
            let has_company = self.tempo == Tempo::WallClock || self.telnet.is_some();
            let step = if has_company { GLANCE_CYCLES } else { STRIDE_CYCLES };
            let next_action = self.schedule.front().map_or(u64::MAX, |&(due, _)| due);
            // Steps end on whole multiples, so that a stream of events cannot put a glance off.
            let pause = until.min(limit).min(next_action).min((now / step + 1) * step).max(now);
            if let Some(event) = self.machine.run(pause) {
                self.vigil.saw_life(self.machine.now());
                match self.take(event)? {
                    Some(activity) => return Ok(Some(activity)),
                    None => continue,
                }
            }
            self.vigil.look(&self.machine, self.configuration.processors.len());
            let on_the_line =
                self.telnet.as_mut().is_some_and(|telnet| telnet.serve(&mut self.machine));
            self.pace.keep(pause, self.tempo.follows_wall_clock(on_the_line));
            if pause >= until {
                return self.act().map(|()| None);
            } else if pause >= limit {
                let limit = seconds(limit);
                return Err(Failure::System(format!(
                    "the limit of {limit} simulated seconds was reached"
                )));
            } else if let Some(breakdown) =
                self.breakdown().filter(|_| until == u64::MAX && !on_the_line)
            {
                return Err(Failure::System(breakdown));
            }
        }
    }

    /// Deals with an event, unless it is for the caller.
    fn take(&mut self, event: Event) -> Result<Option<Activity>> {
        match event {
            Event::Written { drive, sector, bytes } => self.drives.write(drive, sector, &bytes)?,
            Event::Printed { printer, bytes } => self.printers.print(printer, &bytes)?,
            Event::InputWanted { terminal } => {
                self.act()?;
                return Ok(self
                    .machine
                    .wants_input(terminal)
                    .then_some(Activity::InputWanted { terminal }));
            }
            Event::Output { terminal, bytes } => match &mut self.telnet {
                Some(telnet) if terminal != CONSOLE => telnet.send(terminal, &bytes),
                _ => {
                    let on_console = Some(&bytes).filter(|_| terminal == CONSOLE);
                    let backtrace = on_console.and_then(|line| backtrace::for_report(self, line));
                    return Ok(Some(Activity::Output { terminal, bytes, backtrace }));
                }
            },
            Event::Halted { cpu, lamps } => {
                let news =
                    format!("processor {cpu} halted with {lamps} (%{lamps:06o}) in its lamps");
                let mut states =
                    (0..self.configuration.processors.len()).map(|cpu| self.machine.state(cpu));
                if !states.any(|state| state == ProcessorState::Running) {
                    return Err(Failure::System(format!("{news}, and no other is running")));
                }
                host::warn(news + "\n");
            }
        }
        Ok(None)
    }

    /// What is wrong, if the system has gone down without a word.
    pub fn breakdown(&self) -> Option<String> {
        self.vigil.breakdown(&self.machine).filter(|_| self.schedule.is_empty())
    }

    /// Lets pending output out, and ends between writes to a mirror if the system is able to.
    pub fn stop(&mut self, mut show: impl FnMut(Activity) -> Result) -> Result {
        self.tempo = Tempo::Hurry;
        self.schedule.clear();
        self.console_lines.clear();
        let mut until = self.machine.now() + SETTLING_CYCLES;
        let latest = (until + CYCLES_PER_SECOND).min(self.options.limit.unwrap_or(u64::MAX));
        loop {
            match self.run(until.min(latest))? {
                Some(activity) => show(activity)?,
                None if self.drives.mirrors_agree() || until >= latest => return Ok(()),
                None => until += CYCLES_PER_SECOND / 1000,
            }
        }
    }
}

impl Drop for System<'_> {
    fn drop(&mut self) {
        if self.options.stats {
            host::warn(statistics::report(&self.machine, self.started.elapsed()));
        }
    }
}
