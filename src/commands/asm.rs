//! `taltc asm`.

use std::path::PathBuf;

use crate::failure::{About, Failure, Result};
use crate::{host, toolchain};

/// A file that is not assembly at all has a mistake on every line.
const MOST_ERRORS: usize = 50;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  taltc compile hello.tal -S -o hello.s
  taltc asm hello.s -o hello.o")]
pub struct Arguments {
    /// The assembly text
    file: PathBuf,
    /// The object to write
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
}

impl Arguments {
    pub fn execute(self) -> Result {
        let name = self.file.display().to_string();
        let module = taltc_asm::parse(&host::read_text(&self.file)?, &name).map_err(|errors| {
            errors
                .iter()
                .take(MOST_ERRORS)
                .for_each(|error| host::warn(format!("{name}:{error}\n")));
            match errors.len().saturating_sub(MOST_ERRORS) {
                0 => Failure::REPORTED,
                more => Failure::input(format!("{name} has {more} more mistakes")),
            }
        })?;
        let bytes = toolchain::assemble(&module)?.to_elf().cannot("write", &self.output)?;
        host::write_output(&self.output, &bytes, &[&self.file])
    }
}
