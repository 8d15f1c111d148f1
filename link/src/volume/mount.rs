//! Finds out what a stopped volume holds, as Guardian does when it mounts one.
//!
//! The state with the later epoch says which halves are stale, and a half with no state is stale
//! too. The contents are a current half, with the highest log record of any current half laid over
//! it. Nothing but its state is read from a stale half.

use std::io;

use super::{DIRECTORY_PAGE, LogRecord, Reader, SECTOR_BYTES, STATE_SECTOR, Sectors};
use super::{State, VOLUME_PAGES, VolumeError, first_sector};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Current,
    /// It has missed a write.
    Stale,
    /// It has no state, like a new pack.
    Blank,
    Missing,
}

pub(super) struct Half<'a> {
    sectors: Option<Sectors<'a>>,
    pub state: Option<State>,
}

pub struct Mount<'a> {
    pub(super) halves: Vec<Half<'a>>,
    /// The later epoch, and as [`State::stale`] what it says.
    pub(super) epoch: u32,
    stale: u16,
    pub(super) record: Option<LogRecord>,
}

impl<'a> Half<'a> {
    fn read(sectors: Option<Sectors<'a>>) -> io::Result<Half<'a>> {
        let mut sector = [0; SECTOR_BYTES];
        sectors.as_ref().map_or(Ok(()), |read| read(STATE_SECTOR, &mut sector))?;
        Ok(Half { sectors, state: State::decode(&sector) })
    }

    fn accuses(&self, other: usize) -> bool {
        self.state.is_some_and(|state| state.stale & 1 << other != 0)
    }
}

impl<'a> Mount<'a> {
    /// Takes the volume's one or two drives, with `None` for one that is missing.
    pub fn new(
        drives: impl IntoIterator<Item = Option<Sectors<'a>>>,
    ) -> Result<Mount<'a>, VolumeError> {
        let halves = drives.into_iter().map(Half::read).collect::<io::Result<Vec<_>>>()?;
        if matches!(&halves[..], [first, second] if first.accuses(1) && second.accuses(0)) {
            return Err(VolumeError::Diverged);
        }
        let states = || halves.iter().filter_map(|half| half.state);
        let epoch = states().map(|state| state.epoch).max().unwrap_or(0);
        let latest = states().filter(|state| state.epoch == epoch);
        let stale = latest.fold(0, |stale, state| stale | state.stale);
        let mut mount = Mount { halves, epoch, stale, record: None };
        mount.record = mount.latest_record()?;
        Ok(mount)
    }

    fn latest_record(&self) -> Result<Option<LogRecord>, VolumeError> {
        let mut records = Vec::new();
        for drive in self.current().filter_map(|half| self.halves[half].sectors.as_ref()) {
            records.extend([LogRecord::read(drive, 0)?, LogRecord::read(drive, 1)?]);
        }
        let latest = records.into_iter().flatten().max_by_key(|record| record.number);
        let homes = first_sector(DIRECTORY_PAGE)..first_sector(VOLUME_PAGES);
        match latest.iter().flat_map(|record| &record.sectors).find(|it| !homes.contains(&it.0)) {
            Some((home, _)) => Err(VolumeError::Damaged(format!("its log names sector {home}"))),
            None => Ok(latest),
        }
    }

    pub fn standing(&self, half: usize) -> Standing {
        match &self.halves[half] {
            Half { sectors: None, .. } => Standing::Missing,
            Half { state: None, .. } => Standing::Blank,
            _ if self.stale & 1 << half != 0 => Standing::Stale,
            _ => Standing::Current,
        }
    }

    pub fn current(&self) -> impl Iterator<Item = usize> {
        (0..self.halves.len()).filter(|&half| self.standing(half) == Standing::Current)
    }

    /// The contents according to one half, which must be current.
    pub fn read_half(&self, half: usize) -> Result<Reader<'_>, VolumeError> {
        let is_current = self.standing(half) == Standing::Current;
        let drive = self.halves[half].sectors.as_ref().filter(|_| is_current);
        let drive = drive.ok_or(VolumeError::NoCurrentHalf)?;
        let logged = self.record.as_ref().map_or(&[][..], |record| &record.sectors);
        Reader::overlaid(drive, logged)
    }

    pub fn read(&self) -> Result<Reader<'_>, VolumeError> {
        self.read_half(self.current().next().ok_or(VolumeError::NoCurrentHalf)?)
    }

    /// Checks that the halves hold the same directory, if both are current.
    pub fn compare_directories(&self) -> Result<(), VolumeError> {
        self.matching_halves().map(drop)
    }

    /// Likewise, and the same permanent files.
    pub fn compare_halves(&self) -> Result<(), VolumeError> {
        let Some([first, second]) = self.matching_halves()? else { return Ok(()) };
        for file in first.files.iter().filter(|file| !file.name.is_temporary()) {
            if first.contents(file)? != second.contents(file)? {
                return Err(VolumeError::Disagreement(format!("the file {}", file.name)));
            }
        }
        Ok(())
    }

    fn matching_halves(&self) -> Result<Option<[Reader<'_>; 2]>, VolumeError> {
        if self.current().count() < 2 {
            return Ok(None);
        }
        let [first, second] = [self.read_half(0)?, self.read_half(1)?];
        if first.label != second.label {
            return Err(VolumeError::Disagreement("the label".to_owned()));
        } else if first.directory != second.directory {
            return Err(VolumeError::Disagreement("the directory".to_owned()));
        }
        Ok(Some([first, second]))
    }
}
