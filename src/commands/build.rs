//! `taltc build` and `taltc link`, which take sources and objects alike.

use std::path::PathBuf;

use taltc_link::MapFile;

use crate::failure::{About, Result};
use crate::host;
use crate::toolchain::{SourceOptions, guardian};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  taltc build hello.tal -o hello
  taltc link report.o library.o -o report --map report.map")]
pub struct Arguments {
    /// Objects and TAL sources
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The program to write
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Also write where each procedure and global was put
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    #[command(flatten)]
    source: SourceOptions,
}

impl Arguments {
    pub fn execute(self) -> Result {
        let program = self.source.program(&self.files, &guardian::system_procedures()?)?;
        let bytes = program.to_elf().cannot("write", &self.output)?;
        host::write_output(&self.output, &bytes, &self.files)?;
        let Some(path) = self.map else { return Ok(()) };
        let taken = [self.files, vec![self.output]].concat();
        host::write_output(&path, MapFile(&program).to_string().as_bytes(), &taken)
    }
}
