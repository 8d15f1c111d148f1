//! `taltc lsp`.

use std::path::PathBuf;

use crate::failure::Result;

#[derive(clap::Args)]
#[command(after_help = "An editor starts this, and talks to it on the standard streams.

Examples:
  taltc lsp
  taltc lsp -I ../common")]
pub struct Arguments {
    /// Also look in this folder for what ?SOURCE names
    #[arg(short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
    /// Has no effect; some editors always give it
    #[arg(long, hide = true)]
    stdio: bool,
}

impl Arguments {
    pub fn execute(self) -> Result {
        crate::lsp::serve(self.include)
    }
}
