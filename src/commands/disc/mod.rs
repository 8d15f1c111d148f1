//! `taltc disc`: the files of a stopped system.

mod check;
mod list;
mod transfer;

use std::path::{Path, PathBuf};

use taltc_link::configuration::Configuration;

use crate::failure::Result;
use crate::storage::{Access, Drives, StoredVolume};

#[derive(clap::Subcommand)]
#[command(after_help = "A NAME is [$VOLUME.][SUBVOLUME.]FILE in any case, and the defaults are \
    $SYSTEM.SYSTEM. Quote the $ from the shell.

Examples:
  taltc disc ls system
  taltc disc put system notes.txt '$DATA.JOB.NOTES'
  taltc disc check system")]
pub enum Command {
    /// List files
    #[command(after_help = "Examples:
  taltc disc ls system
  taltc disc ls system '$DATA.JOB.*'")]
    Ls {
        /// A folder that sysgen wrote
        dir: PathBuf,
        /// $VOLUME, [$VOLUME.]SUBVOLUME or [$VOLUME.]SUBVOLUME.FILE, with * and ? as wild cards
        /// [default: everything]
        pattern: Option<String>,
    },
    /// Copy a file to the host
    Get(transfer::Get),
    /// Copy a file from the host
    Put(transfer::Put),
    /// Purge files
    Rm(transfer::Remove),
    /// Verify every volume, and that the halves of each mirror agree
    #[command(after_help = "Examples:
  taltc disc check system")]
    Check {
        /// A folder that sysgen wrote
        dir: PathBuf,
    },
}

impl Command {
    pub fn execute(self) -> Result {
        match self {
            Command::Ls { dir, pattern } => {
                list::list(&Stopped::open(&dir, Access::Read)?, pattern.as_deref())
            }
            Command::Get(arguments) => arguments.execute(),
            Command::Put(arguments) => arguments.execute(),
            Command::Rm(arguments) => arguments.execute(),
            Command::Check { dir } => check::check(&Stopped::open(&dir, Access::Read)?),
        }
    }
}

/// A system that cannot be booted while this is held.
struct Stopped {
    configuration: Configuration,
    drives: Drives,
}

impl Stopped {
    fn open(folder: &Path, access: Access) -> Result<Stopped> {
        Drives::open(folder, access)
            .map(|(configuration, drives)| Stopped { configuration, drives })
    }

    fn mount(&self, volume: usize) -> Result<StoredVolume<'_>> {
        self.drives.mount(&self.configuration, volume)
    }
}
