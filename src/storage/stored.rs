//! A volume of a stopped system. Whatever is wrong with it is put in terms of its image files.

use std::sync::Arc;

use taltc_emu::Medium;
use taltc_link::configuration::Volume;
use taltc_link::volume::{Mount, Reader, Sector, Sectors, Standing, VolumeError, Write};

use super::pack::Pack;
use crate::failure::{Failure, Result};

/// As the console names a half.
pub fn half_name(volume: &str, half: usize) -> String {
    match half {
        0 => format!("{volume}-P"),
        1 => format!("{volume}-M"),
        _ => format!("half {half} of {volume}"),
    }
}

pub struct StoredVolume<'a> {
    pub volume: &'a Volume,
    pub packs: &'a [Arc<Pack>],
    pub mount: Mount<'a>,
}

impl<'a> StoredVolume<'a> {
    pub fn mount(volume: &'a Volume, packs: &'a [Arc<Pack>]) -> Result<StoredVolume<'a>> {
        let drives = packs.iter().map(|pack| {
            let read = |sector, into: &mut Sector| pack.read(sector, into);
            (!pack.is_missing()).then(|| Box::new(read) as Sectors)
        });
        let mount = Mount::new(drives).map_err(|error| refusal(volume, packs, &error))?;
        Ok(StoredVolume { volume, packs, mount })
    }

    /// What is amiss with a half that is not current.
    pub fn ailment(&self, half: usize) -> Option<String> {
        let ailment = match self.mount.standing(half) {
            Standing::Current => return None,
            Standing::Stale => "stale",
            Standing::Blank => "blank",
            Standing::Missing => "missing",
        };
        Some(format!("{} is {ailment}", self.packs[half].path.display()))
    }

    /// Fails if no half is current.
    pub fn first_current(&self) -> Result<usize> {
        self.mount.current().next().ok_or_else(|| {
            let ailments: Vec<_> =
                (0..self.packs.len()).filter_map(|it| self.ailment(it)).collect();
            Failure::input(format!("cannot use {}: {}", self.volume.name, ailments.join(", and ")))
        })
    }

    /// Looks at the contents according to one half, which gets the blame for any error.
    pub fn inspect<T>(
        &self,
        half: usize,
        look: impl FnOnce(&Reader) -> std::result::Result<T, VolumeError>,
    ) -> Result<T> {
        self.mount.read_half(half).and_then(|reader| look(&reader)).map_err(|error| {
            let is_spare = self.mount.current().any(|other| {
                other != half && self.mount.read_half(other).and_then(|it| it.verify()).is_ok()
            });
            let cure = if is_spare { "; move it away to go on with the other half" } else { "" };
            Failure::input(format!("cannot use {}: {error}{cure}", self.packs[half].path.display()))
        })
    }

    /// Checks all that can be checked in each current half.
    pub fn verify(&self) -> Result {
        self.mount.current().try_for_each(|half| self.inspect(half, |reader| reader.verify()))
    }

    pub fn compare_halves(&self) -> Result {
        self.mount.compare_halves().map_err(|error| refusal(self.volume, self.packs, &error))
    }

    pub fn compare_directories(&self) -> Result {
        self.mount.compare_directories().map_err(|error| refusal(self.volume, self.packs, &error))
    }

    /// Makes the writes of a change, each only once the one before is safe.
    pub fn apply(self, writes: &[Write]) -> Result {
        writes.iter().try_for_each(|Write { half, sector, bytes }| {
            self.packs[*half].write(*sector, bytes).and_then(|()| self.packs[*half].flush())
        })
    }
}

fn refusal(volume: &Volume, packs: &[Arc<Pack>], error: &VolumeError) -> Failure {
    let name = &volume.name;
    let cure = match (error, packs) {
        (VolumeError::Diverged | VolumeError::Disagreement(_), [first, second]) => format!(
            "; to choose one, move {} or {} away, then `repair` that drive and PUP REVIVE {name}",
            first.path.display(),
            second.path.display()
        ),
        _ => String::new(),
    };
    Failure::input(format!("cannot use {name}: {error}{cure}"))
}
