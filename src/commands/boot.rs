//! `taltc boot`: the console, worked by a script or by a person.

use std::io::{self, BufRead, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use taltc_emu::{CYCLES_PER_SECOND, Echo};

use crate::failure::{Failure, Result};
use crate::host;
use crate::system::keyboard::Keyboard;
use crate::system::{
    self, Activity, CONSOLE, Drives, MachineOptions, ProcessorCount, Stations, System,
};
use crate::toolchain::SourceOptions;
use crate::toolchain::guardian::Build;

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder that sysgen wrote [default: the default system, in memory]
    #[arg(conflicts_with = "cpus")]
    dir: Option<PathBuf>,
    /// Type this file's lines at the console, then stop
    #[arg(long, value_name = "FILE")]
    script: Option<PathBuf>,
    /// The processor to load from disc
    #[arg(long, value_name = "N", default_value_t = 0)]
    cold_load: u8,
    #[command(flatten)]
    count: ProcessorCount,
    #[command(flatten)]
    machine: MachineOptions,
}

impl Arguments {
    pub fn execute(self) -> Result {
        let script = self.script.as_deref().map(read_script).transpose()?;
        let (configuration, drives) = match &self.dir {
            Some(folder) => {
                let configuration =
                    system::read_configuration(&folder.join(system::CONFIGURATION_FILE))?;
                let drives = Drives::open(&configuration, folder)?;
                (configuration, drives)
            }
            None => {
                let configuration = self.count.default_system();
                let images = Build::new(&configuration, None, &SourceOptions::default())?
                    .generate(vec![])?;
                let drives = Drives::in_memory(&configuration, images);
                (configuration, drives)
            }
        };
        let stations =
            Stations { cpu: self.cold_load, attended: CONSOLE + 1, console_echo: Echo::Remote };
        let mut system = System::cold_load(configuration, drives, &self.machine, stations)?;
        match script {
            Some(steps) => follow(&mut system, steps.into_iter().map(Ok)),
            None if io::stdin().is_terminal() => converse(&mut system),
            None => {
                let lines = io::stdin().lock().split(b'\n').zip(1..);
                follow(
                    &mut system,
                    lines.filter_map(|(line, number)| match line {
                        Ok(line) => {
                            Step::parse(&line, Path::new("standard input"), number).transpose()
                        }
                        Err(error) => {
                            Some(Err(Failure::input(format!("cannot read the input: {error}"))))
                        }
                    }),
                )
            }
        }
    }
}

enum Step {
    Type(Vec<u8>),
    Wait { cycles: u64 },
}

impl Step {
    /// Gives `None` for a comment.
    fn parse(line: &[u8], file: &Path, number: usize) -> Result<Option<Step>> {
        let line = line.strip_suffix(b"\r").unwrap_or(line);
        let wrong = |cause| Failure::input(format!("{}:{number}: {cause}", file.display()));
        match line {
            [b'#', ..] => Ok(None),
            [b'@', action @ ..] => match String::from_utf8_lossy(action)
                .trim()
                .split_once([' ', '\t'])
            {
                Some((verb, time)) if verb.eq_ignore_ascii_case("wait") => Ok(Some(Step::Wait {
                    cycles: system::time::parse(time.trim()).map_err(wrong)?,
                })),
                _ => Err(wrong("the one action that a script can have is `@wait TIME`".to_owned())),
            },
            _ => Ok(Some(Step::Type([line, b"\r"].concat()))),
        }
    }
}

/// Reads it all before anything runs, so that a mistake in it does no harm.
fn read_script(path: &Path) -> Result<Vec<Step>> {
    let text = host::read_text(path)?;
    let lines = text.lines().zip(1..);
    lines
        .filter_map(|(line, number)| Step::parse(line.as_bytes(), path, number).transpose())
        .collect()
}

/// Prints the console's output with the host's line ends.
fn transcribe(activity: Activity) -> Result {
    let Activity::Output { terminal: CONSOLE, mut bytes, backtrace } = activity else {
        return Ok(());
    };
    bytes.retain(|&byte| byte != b'\r');
    bytes.extend(backtrace.unwrap_or_default().bytes());
    host::print(&bytes)
}

fn follow(system: &mut System, mut steps: impl Iterator<Item = Result<Step>>) -> Result {
    let outcome = loop {
        while !system.machine.wants_input(CONSOLE) {
            system.run(u64::MAX)?.map_or(Ok(()), transcribe)?;
        }
        let mut until = system.machine.now();
        match steps.next() {
            Some(Ok(Step::Type(line))) => system.machine.type_in(CONSOLE, &line),
            Some(Ok(Step::Wait { cycles })) => until += cycles,
            last => break last.map_or(Ok(()), |step| step.map(drop)),
        }
        while let Some(activity) = system.run(until)? {
            transcribe(activity)?;
        }
    };
    system.stop(transcribe)?;
    host::print(b"\n").and(outcome)
}

/// Hands every key to the console until it is dropped.
struct RawMode;

impl RawMode {
    fn enter() -> Result<RawMode> {
        let entered = crossterm::terminal::enable_raw_mode();
        entered
            .map(|()| RawMode)
            .map_err(|error| Failure::input(format!("cannot set up the terminal: {error}")))
    }
}

impl Drop for RawMode {
    fn drop(&mut self) {
        let _ = crossterm::terminal::disable_raw_mode();
        host::warn("\n");
    }
}

const fn control(letter: u8) -> u8 {
    letter & 0x1f
}

/// Today's editing keys as a terminal of the time would have sent them.
fn as_console_key(key: u8) -> u8 {
    match key {
        0x7f => control(b'H'),
        _ if key == control(b'U') => control(b'X'),
        _ if key == control(b'D') => control(b'Y'),
        _ => key,
    }
}

fn display(activity: Activity) -> Result {
    let Activity::Output { terminal: CONSOLE, bytes, backtrace } = activity else { return Ok(()) };
    host::print(&[&bytes, backtrace.unwrap_or_default().replace('\n', "\r\n").as_bytes()].concat())
}

fn converse(system: &mut System) -> Result {
    host::warn("Type HELP for the commands. Ctrl-C stops the system.\n");
    // The terminal must be put back however the system is asked to stop.
    let terminated = Arc::new(AtomicBool::new(false));
    for &signal in signal_hook::consts::TERM_SIGNALS {
        signal_hook::flag::register(signal, Arc::clone(&terminated)).map_err(Failure::input)?;
    }
    let _raw_mode = RawMode::enter()?;
    let keyboard = Keyboard::attach();
    while !terminated.load(Ordering::Relaxed) {
        let (keys, cycles) = if system.machine.wants_input(CONSOLE) {
            let wait = keyboard.wait();
            (wait.keys, wait.cycles)
        } else {
            (keyboard.poll(), CYCLES_PER_SECOND / 10)
        };
        if let Some(keys) = keys {
            if keys.is_empty() || keys.contains(&control(b'C')) {
                break;
            }
            system
                .machine
                .type_in(CONSOLE, &keys.into_iter().map(as_console_key).collect::<Vec<_>>());
        }
        let until = system.machine.now() + cycles;
        while let Some(activity) = system.run(until)? {
            display(activity)?;
        }
    }
    system.stop(display)
}
