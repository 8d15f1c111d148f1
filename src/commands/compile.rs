//! `taltc compile`.

use std::path::PathBuf;

use crate::failure::{About, Result};
use crate::host;
use crate::toolchain::{self, SourceOptions};

#[derive(clap::Args)]
pub struct Arguments {
    /// The TAL source
    file: PathBuf,
    /// Write assembly text, not an object
    #[arg(short = 'S')]
    assembly: bool,
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    source: SourceOptions,
}

impl Arguments {
    pub fn execute(self) -> Result {
        let module = self.source.compile(toolchain::read_source(&self.file)?)?;
        let bytes = if self.assembly {
            module.to_string().into_bytes()
        } else {
            toolchain::assemble(&module)?.to_elf().cannot("write", &self.output)?
        };
        host::write_output(&self.output, &bytes, &[&self.file])
    }
}
