//! `taltc completions`.

use clap::CommandFactory;
use clap_complete::Shell;

use crate::failure::Result;
use crate::{Cli, host};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  source <(taltc completions bash)                                in ~/.bashrc
  taltc completions zsh > ~/.zfunc/_taltc                         a folder on $fpath
  taltc completions fish > ~/.config/fish/completions/taltc.fish")]
pub struct Arguments {
    shell: Shell,
}

impl Arguments {
    pub fn execute(self) -> Result {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "taltc", &mut script);
        host::print(&script)
    }
}
