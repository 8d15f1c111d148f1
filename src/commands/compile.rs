//! `taltc compile`.

use std::path::{Path, PathBuf};

use crate::failure::{About, Result};
use crate::host;
use crate::toolchain::{self, Listing, SourceOptions};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  taltc compile hello.tal -o hello.o
  taltc compile hello.tal -S -o -              print the assembly text
  taltc compile hello.tal -o hello.o --listing")]
pub struct Arguments {
    /// The TAL source
    file: PathBuf,
    /// Write assembly text, not an object
    #[arg(short = 'S')]
    assembly: bool,
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Also write the source with code addresses, and a storage map [default: standard output]
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "-")]
    listing: Option<PathBuf>,
    #[command(flatten)]
    source: SourceOptions,
}

impl Arguments {
    pub fn execute(self) -> Result {
        let compilation = self.source.compile(toolchain::read_source(&self.file)?)?;
        // ?SYNTAX asks for the diagnostics alone.
        let Some(module) = &compilation.module else { return Ok(()) };
        let object = toolchain::assemble(module)?;
        let bytes = if self.assembly {
            module.to_string().into_bytes()
        } else {
            object.to_elf().cannot("write", &self.output)?
        };
        let mut taken: Vec<&Path> = compilation.files.names().map(Path::new).collect();
        host::write_output(&self.output, &bytes, &taken)?;
        let Some(path) = &self.listing else { return Ok(()) };
        taken.push(&self.output);
        let listing = Listing { compilation: &compilation, object: &object };
        host::write_output(path, listing.to_string().as_bytes(), &taken)
    }
}
