//! `taltc disasm`.

use std::path::{Path, PathBuf};

use taltc_asm::elf::FormatError;

use crate::failure::{About, Result};
use crate::host;
use crate::toolchain::Input;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  taltc disasm hello.o
  taltc build hello.tal -o hello && taltc disasm hello")]
pub struct Arguments {
    /// An object or a program
    file: PathBuf,
}

impl Arguments {
    pub fn execute(self) -> Result {
        let input = Input::read(&self.file)?;
        let mut listing = match &input {
            Input::Object(object) => object.disassembly(),
            Input::Program(program) => program.disassembly(),
            Input::Source(_) => return Err(FormatError::Foreign).cannot("disassemble", &self.file),
        };
        let present = listing.map.files.iter().filter(|name| Path::new(name).is_file());
        listing.sources = present
            .filter_map(|name| Some((name.clone(), host::read_text(name.as_ref()).ok()?)))
            .collect();
        host::print(listing.to_string().as_bytes())
    }
}
