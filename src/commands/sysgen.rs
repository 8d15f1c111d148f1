//! `taltc sysgen`.

use std::path::PathBuf;

use taltc_link::volume::{NewFile, flags};

use crate::failure::{Failure, Result};
use crate::host;
use crate::storage::Drives;
use crate::system::ProcessorCount;
use crate::toolchain::guardian::{self, Build};
use crate::toolchain::{self, SourceOptions};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  taltc sysgen -o system --program hello.tal
  taltc sysgen site.toml -o site")]
pub struct Arguments {
    /// The system's hardware [default: two mirrored volumes, eight terminals and a printer]
    #[arg(value_name = "CONFIG.toml", conflicts_with = "cpus")]
    configuration: Option<PathBuf>,
    /// The folder for the configuration and the disc images
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// A source, object or program to install in $SYSTEM.SYSTEM, under the stem of its name
    #[arg(long, value_name = "FILE")]
    program: Vec<PathBuf>,
    /// As --program, for one that may have privileged code
    #[arg(long, value_name = "FILE")]
    licensed: Vec<PathBuf>,
    /// Compile Guardian from this folder, not from the built-in source
    #[arg(long, value_name = "DIR")]
    guardian: Option<PathBuf>,
    /// Replace a system that is already there, and lose its data
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    count: ProcessorCount,
    #[command(flatten)]
    source: SourceOptions,
}

impl Arguments {
    pub fn execute(self) -> Result {
        let configuration = self.count.choose(self.configuration.as_deref())?;
        for point in configuration.weak_points() {
            host::warn(format!("warning: single point of failure: {point}\n"));
        }
        if !self.force {
            Drives::check_vacant(&configuration, &self.output)?;
        }
        let build = Build::new(&configuration, self.guardian.as_deref(), &self.source)?;
        let plain = self.program.iter().map(|path| (path, 0));
        let programs = plain.chain(self.licensed.iter().map(|path| (path, flags::LICENSED)));
        let files =
            toolchain::all(programs.map(|(path, flags)| self.install(path, flags, &build)))?;
        Drives::create(&configuration, &build.generate(files)?, &self.output)
    }

    fn install(&self, path: &PathBuf, flags: u16, build: &Build) -> Result<NewFile> {
        let program = self.source.program(std::slice::from_ref(path), &build.exports)?;
        if program.needs_licence() && flags & flags::LICENSED == 0 {
            let path = path.display();
            host::warn(format!(
                "warning: {path} has privileged code, and will run only if given with --licensed\n"
            ));
        }
        let stem = path.file_stem().and_then(|stem| stem.to_str());
        let stem =
            stem.ok_or_else(|| Failure::input(format!("{} has no usable name", path.display())))?;
        guardian::program_file(stem, &program, flags)
    }
}
