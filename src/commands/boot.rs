//! `taltc boot`: the console, worked by a script, or by a person with or without the panel.

use std::io::{self, IsTerminal};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use taltc_emu::Echo;
use taltc_link::configuration::Configuration;

use crate::console::script::{self, Script};
use crate::console::{panel, person};
use crate::failure::{Failure, Result};
use crate::host;
use crate::storage::{Access, Drives};
use crate::system::telnet::{self, Telnet};
use crate::system::{LoadOptions, MachineOptions, ProcessorCount, Stations, System};
use crate::toolchain::SourceOptions;
use crate::toolchain::guardian::Build;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  taltc boot                                the default system; type HELP at its prompt
  taltc boot --panel                        the same, with every part on the screen
  taltc boot system --script night.script
  taltc boot system --telnet 2323           with its other terminals on loopback")]
pub struct Arguments {
    /// A folder that sysgen wrote [default: the default system, in memory]
    #[arg(conflicts_with = "cpus")]
    dir: Option<PathBuf>,
    /// Type this file's lines at the console, then stop
    #[arg(long, value_name = "FILE")]
    script: Option<PathBuf>,
    /// Show every part of the system above the console, with keys to fail and repair them
    #[arg(long)]
    panel: bool,
    /// Serve the other terminals on this port of loopback, or at ADDRESS:PORT
    #[arg(long, value_name = "PORT", value_parser = telnet::parse_address)]
    telnet: Option<SocketAddr>,
    #[command(flatten)]
    count: ProcessorCount,
    #[command(flatten)]
    machine: MachineOptions,
    #[command(flatten)]
    load: LoadOptions,
}

impl Arguments {
    pub fn execute(self) -> Result {
        self.panel.then(panel::require_terminal).transpose()?;
        let script = self.script.as_deref().map(Script::read).transpose()?;
        let (configuration, drives) = self.hardware()?;
        let console = self.load.console(&configuration)?;
        let telnet = self.telnet.map(|address| listen(address, &configuration, console));
        let (telnet, notice) = telnet.transpose()?.unzip();
        let notice = notice.unwrap_or_default();
        host::warn(&notice);
        let stations = Stations {
            load: &self.load,
            attended: &[],
            console_echo: Echo::Remote,
            telnet,
            folder: self.dir.as_deref().unwrap_or(Path::new("")),
        };
        let mut system = System::cold_load(configuration, drives, &self.machine, stations)?;
        match script {
            script if self.panel => panel::show(&mut system, script, &notice),
            Some(script) => script.follow(&mut system),
            None if io::stdin().is_terminal() => person::converse(&mut system),
            None => script::follow_pipe(&mut system, self.telnet.is_some()),
        }
    }

    fn hardware(&self) -> Result<(Configuration, Drives)> {
        if let Some(folder) = &self.dir {
            return Drives::open(folder, Access::Write);
        }
        let configuration = self.count.default_system();
        let images =
            Build::new(&configuration, None, &SourceOptions::default())?.generate(vec![])?;
        Ok((configuration, Drives::in_memory(images)))
    }
}

/// Also gives a line that says where.
fn listen(
    address: SocketAddr,
    configuration: &Configuration,
    console: usize,
) -> Result<(Telnet, String)> {
    let refused = |error| Failure::input(format!("cannot listen on {address}: {error}"));
    let telnet = Telnet::listen(address, configuration, console).map_err(refused)?;
    let notice = format!("The terminals are served at {}\n", telnet.address().map_err(refused)?);
    Ok((telnet, notice))
}
