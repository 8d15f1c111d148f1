//! `taltc disc get`, `put` and `rm`.

use std::collections::BTreeSet;
use std::path::PathBuf;

use taltc_asm::elf;
use taltc_link::volume::{Mount, NewFile, PROGRAM_CODE, VolumeError};
use taltc_link::{Program, edit};

use super::Stopped;
use crate::failure::{Failure, Result};
use crate::storage::names::Name;
use crate::storage::{Access, Drives, StoredVolume};

use crate::{host, toolchain};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  taltc disc get system '$DATA.JOB.REPORT' report.txt
  taltc disc get system NOTES -")]
pub struct Get {
    /// A folder that sysgen wrote
    dir: PathBuf,
    /// [$VOLUME.][SUBVOLUME.]FILE
    name: String,
    /// Where to put it, or - for standard output
    #[arg(value_name = "HOSTFILE")]
    host_file: PathBuf,
    /// Copy an EDIT file's bytes, and do not turn it into text
    #[arg(long)]
    binary: bool,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  taltc disc put system notes.txt '$DATA.JOB.NOTES'
  taltc disc put system hello HELLO --force")]
pub struct Put {
    /// A folder that sysgen wrote
    dir: PathBuf,
    #[arg(value_name = "HOSTFILE")]
    host_file: PathBuf,
    /// [$VOLUME.][SUBVOLUME.]FILE
    name: String,
    /// Keep the bytes of a text file, and do not turn it into an EDIT file
    #[arg(long)]
    binary: bool,
    /// As --binary, with this file code [default: 100 for a program, 101 for text, otherwise 0]
    #[arg(long, value_name = "N")]
    code: Option<u16>,
    /// Replace a file that has the name
    #[arg(long)]
    force: bool,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  taltc disc rm system HELLO '$DATA.JOB.NOTES'")]
pub struct Remove {
    /// A folder that sysgen wrote
    dir: PathBuf,
    /// [$VOLUME.][SUBVOLUME.]FILE
    #[arg(required = true, value_name = "NAME")]
    names: Vec<String>,
}

impl Get {
    pub fn execute(self) -> Result {
        let system = Stopped::open(&self.dir, Access::Read)?;
        let name = Name::parse(&self.name, &system.configuration)?;
        let stored = system.mount(name.volume)?;
        let contents = stored.inspect(stored.first_current()?, |reader| {
            let file = reader.find(name.file);
            file.map(|file| reader.verified_contents(file).map(|it| (file.code, it))).transpose()
        })?;
        let (code, mut contents) =
            contents.ok_or_else(|| refusal(&system, name, VolumeError::NoSuchFile(name.file)))?;
        if code == edit::CODE && !self.binary {
            contents = edit::to_text(&contents).map_err(|error| {
                let cause = format!("{}: {error}; give --binary to copy its bytes", name.file);
                refusal(&system, name, cause)
            })?;
        }
        host::write_output(
            &self.host_file,
            &contents,
            &Drives::files(&system.configuration, &self.dir),
        )
    }
}

impl Put {
    pub fn execute(self) -> Result {
        let system = Stopped::open(&self.dir, Access::Write)?;
        let name = Name::parse(&self.name, &system.configuration)?;
        let (code, contents) = self.code_and_contents()?;
        let file = NewFile { name: name.file, code, flags: 0, contents };
        let (stored, writes) = plan(&system, name, |mount| {
            if !self.force && mount.read()?.removable_slot(name.file).is_ok() {
                return Ok(None);
            }
            mount.put(&file).map(Some)
        })?;
        let exists = format!("{} already exists; give --force to replace it", name.file);
        stored.apply(&writes.ok_or_else(|| refusal(&system, name, exists))?)
    }

    fn code_and_contents(&self) -> Result<(u16, Vec<u8>)> {
        let bytes = host::read(&self.host_file)?;
        let converts = !self.binary && self.code.is_none();
        let Some(text) = converts.then(|| host::as_text(&bytes)).flatten() else {
            return Ok((self.code.unwrap_or_else(|| self.natural_code(&bytes)), bytes));
        };
        let contents = edit::from_text(&text).map_err(|error| {
            let path = self.host_file.display();
            Failure::input(format!("{path}: {error}; give --binary to keep its bytes"))
        })?;
        Ok((edit::CODE, contents))
    }

    fn natural_code(&self, contents: &[u8]) -> u16 {
        let Ok(program) = elf::File::read(contents).and_then(|it| Program::from_elf(&it)) else {
            return 0;
        };
        if program.needs_licence() {
            host::warn(format!(
                "warning: {} has privileged code, and will not run; only sysgen can license it\n",
                self.host_file.display()
            ));
        }
        PROGRAM_CODE
    }
}

impl Remove {
    /// Removes nothing unless all can be removed.
    pub fn execute(self) -> Result {
        let system = Stopped::open(&self.dir, Access::Write)?;
        let names = toolchain::all(self.names.iter().map(|text| {
            let name = Name::parse(text, &system.configuration)?;
            plan(&system, name, |mount| mount.remove(name.file)).map(|_| name)
        }))?;
        BTreeSet::from_iter(names).into_iter().try_for_each(|name| {
            let (stored, writes) = plan(&system, name, |mount| mount.remove(name.file))?;
            stored.apply(&writes)
        })
    }
}

/// Works out a change to a volume, once each half that it would go to has a sound directory. A file
/// that fails its checksum is no obstacle, since the change may be its cure.
fn plan<T>(
    system: &Stopped,
    name: Name,
    change: impl FnOnce(&Mount) -> std::result::Result<T, VolumeError>,
) -> Result<(StoredVolume<'_>, T)> {
    let stored = system.mount(name.volume)?;
    stored.first_current()?;
    stored.mount.current().try_for_each(|half| stored.inspect(half, |_| Ok(())))?;
    stored.compare_directories()?;
    let planned = change(&stored.mount).map_err(|error| refusal(system, name, error))?;
    Ok((stored, planned))
}

fn refusal(system: &Stopped, name: Name, cause: impl std::fmt::Display) -> Failure {
    Failure::input(format!("{}: {cause}", system.configuration.volumes[name.volume].name))
}
