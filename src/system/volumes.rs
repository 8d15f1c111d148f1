//! Reads the volumes of a running system, as its drives hold them at this instant.

use taltc_link::configuration::SYSTEM_VOLUME;
use taltc_link::sysgen::{SYMBOLS_FILE, SYSTEM_SUBVOLUME, Symbols};
use taltc_link::volume::{FileName, Mount, Sectors, VolumeError};

use super::System;

impl System {
    /// Mounts the volume that has this place in the configuration.
    pub fn mount(&self, volume: usize) -> Result<Mount<'_>, VolumeError> {
        let volumes = &self.configuration.volumes;
        let first: usize = volumes[..volume].iter().map(|it| it.drives.len()).sum();
        Mount::new((first..).take(volumes[volume].drives.len()).map(|drive| {
            let sectors = move |sector, into: &mut _| self.machine.read_sector(drive, sector, into);
            Some(Box::new(sectors) as Sectors)
        }))
    }

    pub fn read_file(&self, volume: usize, name: FileName) -> Option<Vec<u8>> {
        let mount = self.mount(volume).ok()?;
        let reader = mount.read().ok()?;
        reader.contents(reader.find(name)?).ok()
    }

    pub(super) fn system_volume(&self) -> usize {
        self.configuration.volumes.iter().position(|it| it.name == SYSTEM_VOLUME).unwrap_or(0)
    }

    /// Those of the Guardian that it was generated with.
    pub fn symbols(&self) -> Option<Symbols> {
        let name = FileName::new(SYSTEM_SUBVOLUME, SYMBOLS_FILE).ok()?;
        Some(Symbols::parse(str::from_utf8(&self.read_file(self.system_volume(), name)?).ok()?))
    }
}
