//! The DebitCredit bank of `examples/bank`, which is built in.

use taltc_link::sysgen::DriveImage;
use taltc_tal::Source;

use crate::failure::{Failure, Result};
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
