//! `taltc run`: does at the console what an operator would, and connects the program's terminal to
//! the standard streams.

use std::ffi::OsString;
use std::io::{self, BufRead, IsTerminal, Read};
use std::path::PathBuf;

use taltc_emu::Echo;
use taltc_link::configuration::SYSTEM_VOLUME;
use taltc_link::volume::{self, flags};

use crate::failure::{Failure, Result};
use crate::host;
use crate::system::keyboard::Keyboard;
use crate::system::{Activity, CONSOLE, Drives, MachineOptions, ProcessorCount, Stations, System};
use crate::toolchain::SourceOptions;
use crate::toolchain::guardian::{self, Build, COMMAND_INTERPRETER, PROGRAM_SUBVOLUME};

const HOME_TERMINAL: usize = 1;
const PROMPT: &[u8] = b":";
/// What a startup message holds.
const LONGEST_TEXT_BYTES: usize = 528;
/// A line with no end is handed over in pieces of this size.
const PIECE_BYTES: u64 = 1 << 16;

#[derive(clap::Args)]
pub struct Arguments {
    /// TAL sources and objects, or one linked program
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The processor to run it in
    #[arg(long, value_name = "N", default_value_t = 0)]
    cpu: usize,
    /// The process's name
    #[arg(long, value_name = "$NAME", value_parser = parse_name)]
    name: Option<String>,
    /// Let the program have privileged code
    #[arg(long)]
    licensed: bool,
    #[command(flatten)]
    count: ProcessorCount,
    #[command(flatten)]
    machine: MachineOptions,
    #[command(flatten)]
    source: SourceOptions,
    /// The text of the startup message
    #[arg(last = true)]
    text: Vec<OsString>,
}

fn parse_name(text: &str) -> std::result::Result<String, &'static str> {
    let valid = text.strip_prefix('$').is_some_and(|rest| volume::is_name_part(rest, 5));
    valid.then(|| text.to_owned()).ok_or(
        "a name is $, a letter and up to four more letters or digits; quote it from the shell",
    )
}

impl Arguments {
    pub fn execute(self) -> Result {
        let configuration = self.count.default_system();
        let cpus = configuration.processors.len();
        if self.cpu >= cpus {
            return Err(Failure::Usage(format!(
                "--cpu must be below {cpus}, the number of processors"
            )));
        }
        let command = self.command(&configuration.terminals[HOME_TERMINAL].name)?;
        let build = Build::new(&configuration, None, &self.source)?;
        let program = self.source.program(&self.files, &build.exports)?;
        if program.needs_licence() && !self.licensed {
            return Err(Failure::input(
                "the program has privileged code (a CALLABLE procedure), which needs --licensed",
            ));
        }
        let flags = if self.licensed { flags::LICENSED } else { 0 };
        let images =
            build.generate(vec![guardian::program_file(self.program_name(), &program, flags)?])?;
        let drives = Drives::in_memory(&configuration, images);
        let stations = Stations { cpu: 0, attended: HOME_TERMINAL + 1, console_echo: Echo::Local };
        let mut system = System::cold_load(configuration, drives, &self.machine, stations)?;
        for cpu in 1..cpus {
            type_at_prompt(&mut system, format!("RELOAD {cpu},{SYSTEM_VOLUME}\n").as_bytes())?;
        }
        type_at_prompt(&mut system, &command)?;
        system.machine.end_input(CONSOLE);
        attend(&mut system)
    }

    /// The first file's stem, if Guardian can call a file that.
    fn program_name(&self) -> &str {
        let stem = self.files[0].file_stem().and_then(|stem| stem.to_str());
        let usable = |stem: &&str| {
            volume::is_name_part(stem, 8) && !stem.eq_ignore_ascii_case(COMMAND_INTERPRETER)
        };
        stem.filter(usable).unwrap_or("PROGRAM")
    }

    fn command(&self, terminal: &str) -> Result<Vec<u8>> {
        let words: Vec<&[u8]> = self.text.iter().map(|word| word.as_encoded_bytes()).collect();
        let text = words.join(&b' ');
        if text.len() > LONGEST_TEXT_BYTES || text.contains(&b'\n') {
            return Err(Failure::Usage(format!(
                "the text after -- must be one line of at most {LONGEST_TEXT_BYTES} bytes"
            )));
        }
        let name = self.name.as_ref().map_or(String::new(), |name| format!(", NAME {name}"));
        let (file, cpu) = (self.program_name(), self.cpu);
        let run = format!(
            "RUN {SYSTEM_VOLUME}.{PROGRAM_SUBVOLUME}.{file} /CPU {cpu}, TERM {terminal}{name}/ "
        );
        Ok([run.as_bytes(), &text, b"\n"].concat())
    }
}

fn type_at_prompt(system: &mut System, line: &[u8]) -> Result {
    while !matches!(system.run(u64::MAX)?, Some(Activity::InputWanted { terminal: CONSOLE })) {}
    system.machine.type_in(CONSOLE, line);
    Ok(())
}

/// Only the CR LF that ends a write is the terminal's own; any other is the program's.
fn with_host_line_end(mut bytes: Vec<u8>) -> Vec<u8> {
    if bytes.ends_with(b"\r\n") {
        bytes.remove(bytes.len() - 2);
    }
    bytes
}

fn show(activity: Activity) -> Result {
    match activity {
        Activity::Output { terminal: HOME_TERMINAL, bytes, .. } => {
            host::print(&with_host_line_end(bytes))?
        }
        Activity::Output { terminal: CONSOLE, bytes, backtrace } if bytes != PROMPT => {
            host::warn(with_host_line_end(bytes).trim_ascii_start());
            host::warn(backtrace.unwrap_or_default());
        }
        _ => {}
    }
    Ok(())
}

/// Serves the terminals until the command interpreter prompts again, and tells from what it said
/// meanwhile how the program ended.
fn attend(system: &mut System) -> Result {
    let mut input = Input { keyboard: None };
    let (mut outcome, mut until) = (Ok(()), u64::MAX);
    loop {
        match system.run(until)? {
            Some(Activity::Output { terminal: CONSOLE, bytes, .. }) if bytes == PROMPT => break,
            None | Some(Activity::InputWanted { terminal: HOME_TERMINAL }) => {
                until = input.supply(system)?
            }
            Some(activity) => {
                if let Activity::Output { terminal: CONSOLE, bytes, .. } = &activity {
                    let line = String::from_utf8_lossy(bytes);
                    if line.starts_with("ABENDED") {
                        outcome = Err(Failure::Abend);
                    } else if line.starts_with(SYSTEM_VOLUME) && !line.contains("WARNING") {
                        outcome = Err(Failure::REPORTED);
                    }
                }
                show(activity)?;
            }
        }
    }
    system.stop(show).and(outcome)
}

/// Standard input, which is not touched until the program reads its terminal.
struct Input {
    keyboard: Option<Keyboard>,
}

impl Input {
    /// Types what there is, if the program is reading. Returns the cycle at which to ask again.
    ///
    /// Simulated time stands still while a pipe is waited for, so that its timing cannot change the
    /// run. While a person is waited for, it follows the wall clock.
    fn supply(&mut self, system: &mut System) -> Result<u64> {
        if !system.machine.wants_input(HOME_TERMINAL) {
            return Ok(u64::MAX);
        }
        let mut line = Vec::new();
        if io::stdin().is_terminal() {
            let wait = self.keyboard.get_or_insert_with(Keyboard::attach).wait();
            let Some(keys) = wait.keys else { return Ok(system.machine.now() + wait.cycles) };
            line = keys;
        } else if let Err(error) = io::stdin().lock().take(PIECE_BYTES).read_until(b'\n', &mut line)
        {
            return Err(Failure::input(format!("cannot read the input: {error}")));
        }
        if line.is_empty() {
            system.machine.end_input(HOME_TERMINAL);
        } else {
            system.machine.type_in(HOME_TERMINAL, &with_host_line_end(line));
        }
        Ok(u64::MAX)
    }
}
