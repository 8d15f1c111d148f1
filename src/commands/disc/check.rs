//! `taltc disc check`.

use taltc_link::volume::Standing;

use super::Stopped;
use crate::failure::{Failure, Result};
use crate::storage::{StoredVolume, half_name};

use crate::{host, toolchain};

pub fn check(system: &Stopped) -> Result {
    let mut summaries = String::new();
    let checked = toolchain::all((0..system.configuration.volumes.len()).map(|volume| {
        let stored = system.mount(volume)?;
        summaries += &summary(&stored)?;
        require_both_halves(&stored)
    }));
    // A reader that has gone away must not turn a failed check into a success.
    let printed = host::print(summaries.as_bytes());
    checked.and(printed)
}

/// Verifies the halves that are current.
fn summary(stored: &StoredVolume) -> Result<String> {
    stored.verify()?;
    stored.compare_halves()?;
    let (files, free) = stored.inspect(stored.first_current()?, |reader| {
        let free: usize = reader.free_runs()?.iter().map(|&(_, pages)| usize::from(pages)).sum();
        Ok((reader.files.len(), free))
    })?;
    let mirror = match (stored.packs.len(), stored.mount.current().count()) {
        (1, _) => "not mirrored",
        (_, 1) => "only one half is current",
        _ => "the halves agree",
    };
    let plural = if files == 1 { "" } else { "s" };
    Ok(format!("{}: {files} file{plural}, {free} pages free; {mirror}\n", stored.volume.name))
}

fn require_both_halves(stored: &StoredVolume) -> Result {
    let volume = &stored.volume.name;
    for (half, drive) in stored.volume.drives.iter().enumerate() {
        let Some(ailment) = stored.ailment(half) else { continue };
        let repair = match stored.mount.standing(half) {
            Standing::Missing => format!(", `repair drive {}`", drive.name),
            _ => String::new(),
        };
        return Err(Failure::input(format!(
            "{} is down: {ailment}; boot the system{repair} and type PUP REVIVE {volume}",
            half_name(volume, half)
        )));
    }
    Ok(())
}
