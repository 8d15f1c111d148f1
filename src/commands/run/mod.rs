//! `taltc run`: does at the console what an operator would, and connects the program's terminal to
//! the standard streams.

mod terminal;
mod watch;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use taltc_emu::Echo;
use taltc_link::configuration::SYSTEM_VOLUME;
use taltc_link::volume::{self, flags};

use crate::failure::{Failure, Result};
use crate::host;
use crate::system::action::Timed;
use crate::system::{
    Activity, Drives, LoadOptions, MachineOptions, ProcessorCount, Stations, System,
};
use crate::toolchain::SourceOptions;
use crate::toolchain::guardian::{self, Build, PROGRAM_SUBVOLUME, SYSTEM_PROGRAMS};
use terminal::{HOME_TERMINAL, Input, with_host_line_end};
use watch::{Ending, Watch};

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
        let stations = Stations {
            load: &LoadOptions::default(),
            attended: &[HOME_TERMINAL],
            console_echo: Echo::Local,
            telnet: None,
            folder: Path::new(""),
        };
        let drives = Drives::in_memory(images);
        let mut system = System::cold_load(configuration, drives, &self.machine, stations)?;
        for Timed(_, action) in &self.fault {
            system
                .check(action)
                .map_err(|mistake| Failure::Usage(format!("--fault: {mistake}")))?;
        }
        reload(&mut system, cpus)?;
        system.type_line(&command);
        let mut watch = Watch::new(system.console);
        match attend(&mut system, &mut watch, self.fault) {
            // A process with a name may have lived on in a backup.
            Err(down @ Failure::Down(_))
                if watch.has_started()
                    && self.name.is_none()
                    && !system.machine.is_loaded(self.cpu) =>
            {
                host::warn(down.report());
                Ending::Lost.outcome()
            }
            served => served.and(watch.ending.map_or(Ok(()), Ending::outcome)),
        }
    }

    /// The first file's stem, if Guardian can call a file that.
    fn program_name(&self) -> &str {
        let stem = self.files[0].file_stem().and_then(|stem| stem.to_str());
        let usable = |stem: &&str| {
            volume::is_name_part(stem, 8)
                && !SYSTEM_PROGRAMS.iter().any(|name| stem.eq_ignore_ascii_case(name))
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
        let options = format!("CPU {cpu}, TERM {terminal}, NOWAIT, WATCH{name}");
        let run = format!("RUN {SYSTEM_VOLUME}.{PROGRAM_SUBVOLUME}.{file} /{options}/ ");
        Ok([run.as_bytes(), &text].concat())
    }
}

/// Loads the other processors. What the console says of that is no news.
fn reload(system: &mut System, cpus: usize) -> Result {
    (1..cpus).for_each(|cpu| system.type_line(format!("RELOAD {cpu},{SYSTEM_VOLUME}").as_bytes()));
    while !system.is_at_prompt() {
        system.run(u64::MAX)?;
    }
    system.settle(|_| Ok(()))
}

fn show(activity: Activity, watch: &mut Watch) -> Result {
    match activity {
        Activity::Output { terminal: HOME_TERMINAL, bytes, .. } => {
            return host::print(&with_host_line_end(bytes));
        }
        Activity::Output { terminal, bytes, backtrace } if terminal == watch.console => {
            host::warn(watch.take_output(&bytes));
            host::warn(backtrace.unwrap_or_default());
        }
        Activity::InputWanted { terminal } if terminal == watch.console => watch.saw_read(),
        _ => {}
    }
    Ok(())
}

/// Serves the terminals until the interpreter says how the program ended.
fn attend(system: &mut System, watch: &mut Watch, mut faults: Vec<Timed>) -> Result {
    let (mut input, mut until) = (Input::default(), u64::MAX);
    while watch.ending.is_none() {
        match system.run(until)? {
            None | Some(Activity::InputWanted { terminal: HOME_TERMINAL }) => {
                until = input.supply(system)?
            }
            Some(activity) => show(activity, watch)?,
        }
        if watch.has_started() {
            faults.drain(..).try_for_each(|timed| system.arrange(timed))?;
        }
    }
    system.stop(|activity| show(activity, watch))
}
