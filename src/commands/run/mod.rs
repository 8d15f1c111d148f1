//! `taltc run`: does at the console what an operator would, and connects the program's terminal to
//! the standard streams.

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use taltc_emu::Echo;
use taltc_link::configuration::SYSTEM_VOLUME;
use taltc_link::volume::{self, flags};

use crate::failure::{About, Failure, Result};
use crate::host;
use crate::system::action::{Action, Timed};
use crate::system::keyboard::{self, Keyboard};
use crate::system::{
    Activity, CONSOLE, Drives, GLANCE_CYCLES, MachineOptions, ProcessorCount, Stations, System,
    Tempo,
};
use crate::toolchain::SourceOptions;
use crate::toolchain::guardian::{self, Build, COMMAND_INTERPRETER, PROGRAM_SUBVOLUME};

const HOME_TERMINAL: usize = 1;
/// Has a second interpreter, which runs the program if the console must stay free for actions.
const SPARE_TERMINAL: usize = 7;
const PROMPT: &[u8] = b":";
/// What a startup message holds.
const LONGEST_TEXT_BYTES: usize = 528;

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
    /// Do something TIME after the program starts, such as '2s fail bus x'
    #[arg(long, value_name = "TIME ACTION")]
    fault: Vec<Timed>,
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
        let needs_console =
            self.fault.iter().any(|Timed(_, action)| matches!(action, Action::Console(_)));
        let desk = if needs_console { SPARE_TERMINAL } else { CONSOLE };
        let desk_name = configuration.terminals[desk].name.clone();
        let stations = Stations {
            cpu: 0,
            attended: &[CONSOLE, HOME_TERMINAL, desk],
            console_echo: Echo::Local,
            telnet: None,
            folder: Path::new(""),
        };
        let mut system = System::cold_load(configuration, drives, &self.machine, stations)?;
        for Timed(_, action) in &self.fault {
            system
                .check(action)
                .map_err(|mistake| Failure::Usage(format!("--fault: {mistake}")))?;
        }
        for cpu in 1..cpus {
            type_at_prompt(
                &mut system,
                CONSOLE,
                format!("RELOAD {cpu},{SYSTEM_VOLUME}\n").as_bytes(),
            )?;
        }
        if needs_console {
            let line = format!("{COMMAND_INTERPRETER} /TERM {desk_name}, NOWAIT/\n");
            type_at_prompt(&mut system, CONSOLE, line.as_bytes())?;
        }
        type_at_prompt(&mut system, desk, &command)?;
        system.machine.end_input(desk);
        self.fault.into_iter().try_for_each(|timed| system.arrange(timed))?;
        attend(&mut system, desk)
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

fn type_at_prompt(system: &mut System, desk: usize, line: &[u8]) -> Result {
    while !matches!(system.run(u64::MAX)?, Some(Activity::InputWanted { terminal }) if terminal == desk)
    {
    }
    system.machine.type_in(desk, line);
    Ok(())
}

/// Only the CR LF that ends a write is the terminal's own; any other is the program's.
fn with_host_line_end(mut bytes: Vec<u8>) -> Vec<u8> {
    if bytes.ends_with(b"\r\n") {
        bytes.remove(bytes.len() - 2);
    }
    bytes
}

fn show(activity: Activity, desk: usize) -> Result {
    match activity {
        Activity::Output { terminal: HOME_TERMINAL, bytes, .. } => {
            host::print(&with_host_line_end(bytes))?
        }
        Activity::Output { terminal, bytes, backtrace }
            if [CONSOLE, desk].contains(&terminal) && bytes != PROMPT =>
        {
            // A message that breaks into a prompt starts with a line end of its own.
            host::warn(with_host_line_end(bytes.strip_prefix(b"\r\n").unwrap_or(&bytes).to_vec()));
            host::warn(backtrace.unwrap_or_default());
        }
        _ => {}
    }
    Ok(())
}

/// Serves the terminals until the interpreter at `desk` prompts again, and tells from what it said
/// meanwhile how the program ended.
fn attend(system: &mut System, desk: usize) -> Result {
    let mut input = Input { keyboard: None };
    let (mut outcome, mut until) = (Ok(()), u64::MAX);
    loop {
        match system.run(until)? {
            None | Some(Activity::InputWanted { terminal: HOME_TERMINAL }) => {
                until = input.supply(system)?
            }
            Some(activity) => {
                if let Activity::Output { terminal, bytes, .. } = &activity
                    && *terminal == desk
                {
                    let line = String::from_utf8_lossy(bytes);
                    if bytes == PROMPT {
                        break;
                    } else if line.starts_with("ABENDED") {
                        outcome = Err(Failure::Abend);
                    } else if line.starts_with(SYSTEM_VOLUME) && !line.contains("WARNING") {
                        outcome = Err(Failure::REPORTED);
                    }
                }
                show(activity, desk)?;
            }
        }
    }
    system.stop(|activity| show(activity, desk)).and(outcome)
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
        system.tempo = Tempo::Fast;
        if !system.machine.wants_input(HOME_TERMINAL) {
            return Ok(u64::MAX);
        }
        let line = if io::stdin().is_terminal() {
            self.keyboard.get_or_insert_with(Keyboard::attach).poll()
        } else {
            Some(keyboard::read_line().cannot("read", Path::new("standard input"))?)
        };
        match line {
            Some(line) if line.is_empty() => system.machine.end_input(HOME_TERMINAL),
            Some(line) => system.machine.type_in(HOME_TERMINAL, &with_host_line_end(line)),
            None => {
                system.tempo = Tempo::WallClock;
                return Ok(system.machine.now() + GLANCE_CYCLES);
            }
        }
        Ok(u64::MAX)
    }
}
