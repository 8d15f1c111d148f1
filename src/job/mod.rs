//! One program on the default system, started at the console as an operator would start it.
//!
//! `run`, `debug` and `chaos` all begin here, which is what lets one repeat another's runs to the cycle.

mod running;
mod watch;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use taltc_emu::Echo;
use taltc_link::configuration::SYSTEM_VOLUME;
use taltc_link::volume::{self, flags};

use crate::failure::{Failure, Result};
use crate::system::{MachineOptions, ProcessorCount, System};
use crate::toolchain::SourceOptions;
use crate::toolchain::guardian::{self, Build, PROGRAM_SUBVOLUME, SYSTEM_PROGRAMS};
pub use running::{Job, RunOptions, Shown};
pub use watch::{Ending, Watch};

pub const HOME_TERMINAL: usize = 1;

/// What a startup message holds.
const LONGEST_TEXT_BYTES: usize = 528;

#[derive(clap::Args)]
pub struct JobOptions {
    /// The processor to run it in [default: 0]
    #[arg(long, value_name = "N", requires = "files")]
    cpu: Option<usize>,
    /// The process's name
    #[arg(long, value_name = "$NAME", value_parser = parse_name, requires = "files")]
    pub name: Option<String>,
    /// Let the program have privileged code
    #[arg(long, requires = "files")]
    licensed: bool,
    /// Compile Guardian from this folder, and not from the built-in source
    #[arg(long, value_name = "DIR")]
    pub guardian: Option<PathBuf>,
    #[command(flatten)]
    pub count: ProcessorCount,
    #[command(flatten)]
    pub source: SourceOptions,
    /// The text of the startup message
    #[arg(last = true, requires = "files")]
    pub text: Vec<OsString>,
}

fn parse_name(text: &str) -> std::result::Result<String, &'static str> {
    let valid = text.strip_prefix('$').is_some_and(|rest| volume::is_name_part(rest, 5));
    valid.then(|| text.to_owned()).ok_or(
        "a name is $, a letter and up to four more letters or digits; quote it from the shell",
    )
}

/// Only the CR LF that ends a write is the terminal's own; any other is the program's.
pub fn with_host_line_end(mut bytes: Vec<u8>) -> Vec<u8> {
    if bytes.ends_with(b"\r\n") {
        bytes.remove(bytes.len() - 2);
    }
    bytes
}

/// Gives the program a line of its input, or if that is empty, the end of it.
pub fn type_line(system: &mut System, line: &[u8]) {
    match line {
        [] => system.machine.end_input(HOME_TERMINAL),
        line => system.machine.type_in(HOME_TERMINAL, &with_host_line_end(line.to_vec())),
    }
}

/// The first file's stem, if Guardian can call a file that.
pub fn program_name(files: &[PathBuf]) -> &str {
    let stem = files.first().and_then(|file| file.file_stem()?.to_str());
    let usable = |stem: &&str| {
        volume::is_name_part(stem, 8)
            && !SYSTEM_PROGRAMS.iter().any(|name| stem.eq_ignore_ascii_case(name))
    };
    stem.filter(usable).unwrap_or("PROGRAM")
}

impl JobOptions {
    pub fn cpu(&self) -> usize {
        self.cpu.unwrap_or(0)
    }

    /// Builds the program and a system for it, and begins the cold load. Also gives the command that
    /// runs the program.
    pub fn load(&self, files: &[PathBuf], machine: &MachineOptions) -> Result<(System, Vec<u8>)> {
        let configuration = self.count.default_system();
        let cpus = configuration.processors.len();
        if self.cpu() >= cpus {
            return Err(Failure::Usage(format!(
                "--cpu must be below {cpus}, the number of processors"
            )));
        }
        let name = program_name(files);
        let command = self.command(name, &configuration.terminals[HOME_TERMINAL].name)?;
        let build = Build::new(&configuration, self.guardian.as_deref(), &self.source)?;
        let program = self.source.program(files, &build.exports)?;
        if program.needs_licence() && !self.licensed {
            return Err(Failure::input(
                "the program has privileged code (a CALLABLE procedure), which needs --licensed",
            ));
        }
        let flags = if self.licensed { flags::LICENSED } else { 0 };
        let images = build.generate(vec![guardian::program_file(name, &program, flags)?])?;
        let system =
            System::in_memory(configuration, images, machine, &[HOME_TERMINAL], Echo::Local)?;
        Ok((system, command))
    }

    fn command(&self, file: &str, terminal: &str) -> Result<Vec<u8>> {
        let words: Vec<&[u8]> = self.text.iter().map(|word| word.as_encoded_bytes()).collect();
        let text = words.join(&b' ');
        if text.len() > LONGEST_TEXT_BYTES || text.contains(&b'\n') {
            return Err(Failure::Usage(format!(
                "the text after -- must be one line of at most {LONGEST_TEXT_BYTES} bytes"
            )));
        }
        let name = self.name.as_ref().map_or(String::new(), |name| format!(", NAME {name}"));
        let options = format!("CPU {}, TERM {terminal}, NOWAIT, WATCH{name}", self.cpu());
        let run = format!("RUN {SYSTEM_VOLUME}.{PROGRAM_SUBVOLUME}.{file} /{options}/ ");
        Ok([run.as_bytes(), &text].concat())
    }

    /// The options as they would be given again, without the text.
    pub fn words(&self) -> Vec<OsString> {
        let number = |number: usize| OsString::from(number.to_string());
        let folder = |path: &Path| match path.as_os_str().as_encoded_bytes() {
            [b'-', ..] => Path::new(".").join(path).into_os_string(),
            _ => path.into(),
        };
        let valued = [
            ("--name", self.name.clone().map(OsString::from)),
            ("--cpu", self.cpu.map(number)),
            ("--cpus", self.count.given().map(number)),
            ("--guardian", self.guardian.as_deref().map(folder)),
        ];
        let included = self.source.include.iter().map(|it| ("-I", Some(folder(it))));
        let given =
            valued.into_iter().chain(included).filter_map(|(it, value)| Some([it.into(), value?]));
        given.flatten().chain(self.licensed.then(|| "--licensed".into())).collect()
    }
}

/// Loads the other processors of a system that is being cold-loaded. What the console says of that is
/// no news.
pub fn reload(system: &mut System) -> Result {
    for cpu in 1..system.configuration.processors.len() {
        system.type_line(format!("RELOAD {cpu},{SYSTEM_VOLUME}").as_bytes());
    }
    while !system.is_at_prompt() {
        system.run(u64::MAX)?;
    }
    system.settle(|_| Ok(()))
}
