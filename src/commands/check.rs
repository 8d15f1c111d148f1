//! `taltc check`.

use std::path::PathBuf;

use crate::failure::Result;
use crate::toolchain::{self, SourceOptions};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  taltc check hello.tal
  taltc check *.tal -I common --message-format short")]
pub struct Arguments {
    /// TAL sources, each a unit of its own
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    source: SourceOptions,
}

impl Arguments {
    pub fn execute(self) -> Result {
        let check = |path: &PathBuf| self.source.check(toolchain::read_source(path)?);
        toolchain::all(self.files.iter().map(check)).map(drop)
    }
}
