//! The DebitCredit bank of `examples/bank`, which is built in.

use taltc_emu::Echo;
use taltc_link::configuration::Configuration;
use taltc_link::sysgen::DriveImage;
use taltc_link::volume::FileName;
use taltc_tal::Source;

use crate::failure::{Failure, Result};
use crate::system::{MachineOptions, System};
use crate::toolchain::guardian::{self, Build};
use crate::toolchain::{Folder, SourceOptions};

const PROGRAMS: [&str; 5] = ["bank", "branch", "teller", "atm", "audit"];

/// How the last line of an audit begins if it has found nothing wrong.
pub const AUDIT_PASSED: &str = "AUDIT PASSED";

/// One of the bank's files.
pub fn file(stem: &str, extension: &str) -> Result<Source> {
    let missing = || Err(format!("the bank has no {stem}{extension}"));
    Folder::bank().find(&[stem], extension).unwrap_or_else(missing).map_err(Failure::input)
}

/// Writes the drives of a system that has the bank's programs. `BANK OPEN` makes its files.
pub fn generate(build: Build) -> Result<Vec<DriveImage>> {
    let install = |name: &&str| {
        let program = SourceOptions::default().program_from(file(name, ".tal")?, &build.exports)?;
        guardian::program_file(name, &program, 0)
    };
    let files = PROGRAMS.iter().map(install).collect::<Result<_>>()?;
    build.generate(files)
}

/// Begins the cold load of the default system, with the bank's programs.
pub fn cold_load(cpus: usize, machine: &MachineOptions) -> Result<System> {
    let configuration = Configuration::standard(cpus);
    let images = generate(Build::new(&configuration, None, &SourceOptions::default())?)?;
    System::in_memory(configuration, images, machine, &[], Echo::Remote)
}

/// How many the branches' records have counted, if the system has a bank.
pub fn transactions(system: &System) -> Option<u64> {
    /// After the length of the file's one record, and two words of it.
    const COUNT_BYTE: usize = 6;
    let name = FileName::new("BANK", "BRANCH").ok()?;
    let counts = (0..system.configuration.volumes.len()).filter_map(|volume| {
        let file = system.read_file(volume, name)?;
        Some(u64::from(u32::from_be_bytes(*file.get(COUNT_BYTE..)?.first_chunk()?)))
    });
    counts.reduce(|sum, count| sum + count)
}
