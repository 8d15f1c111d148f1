//! Adds and removes files on a stopped volume.
//!
//! A change is a list of writes, to be made in order:
//!
//! 1. the state, if a half is about to miss the rest and is not yet marked stale;
//! 2. the log's last record, which may have reached only one half, or only the log;
//! 3. a new file's contents, in pages that no file claims;
//! 4. the directory's change, as the next record, and then in its own place.
//!
//! Invariant: cut short after any sector, the list leaves the volume as it was or as it is to be.

use std::cmp::Reverse;

use super::{DIRECTORY_ENTRIES, DIRECTORY_PAGE, ENTRY_BYTES, Entry, FileName, LogRecord, Mount};
use super::{NewFile, PAGE_BYTES, Reader, SECTOR_BYTES, STATE_SECTOR, Standing, State};
use super::{VolumeError, first_sector, flags};

/// Bounds on the size of the extents with which a new file will grow.
const SECONDARY_PAGES: (u16, u16) = (16, 256);

/// Whole sectors for one half.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Write {
    pub half: usize,
    pub sector: u32,
    pub bytes: Vec<u8>,
}

impl Mount<'_> {
    /// Adds a file, in place of any that has its name.
    pub fn put(&self, file: &NewFile) -> Result<Vec<Write>, VolumeError> {
        let volume = self.read()?;
        let replaced = volume.find(file.name).map(|_| volume.removable_slot(file.name));
        let slot = replaced.transpose()?.or_else(|| volume.free_slot());
        let slot = slot.ok_or(VolumeError::DirectoryFull(file.name))?;
        let extents = allocate(volume.free_runs()?, file)?;

        let mut writes = self.recovery()?;
        let mut padded = file.contents.clone();
        padded.resize(file.pages() * PAGE_BYTES, 0);
        let mut rest = &padded[..];
        for &(page, pages) in &extents {
            let piece;
            (piece, rest) = rest.split_at(usize::from(pages) * PAGE_BYTES);
            self.write_halves(&mut writes, first_sector(page.into()), piece);
        }
        let secondary_pages = (file.pages() as u16).clamp(SECONDARY_PAGES.0, SECONDARY_PAGES.1);
        let entry = Entry { secondary_pages, ..file.entry(extents) };
        self.commit(&mut writes, &self.record_for(&volume, slot, &entry.encode())?);
        Ok(writes)
    }

    pub fn remove(&self, name: FileName) -> Result<Vec<Write>, VolumeError> {
        let volume = self.read()?;
        let record = self.record_for(&volume, volume.removable_slot(name)?, &Entry::tombstone())?;
        let mut writes = self.recovery()?;
        self.commit(&mut writes, &record);
        Ok(writes)
    }

    fn recovery(&self) -> Result<Vec<Write>, VolumeError> {
        let left_out = (0..self.halves.len()).filter(|&it| self.standing(it) != Standing::Current);
        let stale = left_out.map(|half| 1 << half).sum();
        let mut writes = Vec::new();
        if self.current().any(|half| self.halves[half].state.is_none_or(|it| it.stale != stale)) {
            let epoch = successor(self.epoch, "epoch")?;
            writes.extend(self.current().map(|half| {
                let bytes = State { epoch, half: half as u16, stale }.encode().into();
                Write { half, sector: STATE_SECTOR, bytes }
            }));
        }
        self.record.iter().for_each(|record| self.commit(&mut writes, record));
        Ok(writes)
    }

    /// The record that sets an entry. It takes in the next entry too, which may have to end the
    /// directory.
    fn record_for(
        &self,
        volume: &Reader,
        slot: usize,
        entry: &[u8],
    ) -> Result<LogRecord, VolumeError> {
        let mut directory = volume.directory.clone();
        directory.resize(DIRECTORY_ENTRIES * ENTRY_BYTES, 0);
        directory[slot * ENTRY_BYTES..][..ENTRY_BYTES].copy_from_slice(entry);
        let [first, last] = [slot, slot + 1].map(|slot| slot * ENTRY_BYTES / SECTOR_BYTES);
        let sectors = (first_sector(DIRECTORY_PAGE)..).zip(directory.as_chunks().0.iter().copied());
        Ok(LogRecord {
            number: successor(self.record.as_ref().map_or(0, |it| it.number), "log's number")?,
            sectors: sectors.take(last + 1).skip(first).collect(),
        })
    }

    fn commit(&self, writes: &mut Vec<Write>, record: &LogRecord) {
        for (sector, bytes) in record.encode().iter().chain(&record.sectors) {
            self.write_halves(writes, *sector, bytes);
        }
    }

    fn write_halves(&self, writes: &mut Vec<Write>, sector: u32, bytes: &[u8]) {
        writes.extend(self.current().map(|half| Write { half, sector, bytes: bytes.to_vec() }));
    }
}

impl Reader<'_> {
    /// The place in the directory of a file that may be purged.
    pub fn removable_slot(&self, name: FileName) -> Result<usize, VolumeError> {
        if self.find(name).is_some_and(|file| file.flags & flags::PROTECTED != 0) {
            return Err(VolumeError::Protected(name));
        }
        let mut entries = self.directory.chunks(ENTRY_BYTES);
        entries.position(|entry| entry.starts_with(&name.0)).ok_or(VolumeError::NoSuchFile(name))
    }

    fn free_slot(&self) -> Option<usize> {
        let in_use = |entry: &&[u8]| **entry != Entry::tombstone();
        Some(self.directory.chunks(ENTRY_BYTES).take_while(in_use).count())
            .filter(|&slot| slot < DIRECTORY_ENTRIES)
    }
}

fn successor(number: u32, what: &str) -> Result<u32, VolumeError> {
    number.checked_add(1).ok_or_else(|| VolumeError::Damaged(format!("its {what} is {number}")))
}

/// Takes the largest free runs until the rest of the file fits one, and then the smallest such.
fn allocate(mut runs: Vec<(u16, u16)>, file: &NewFile) -> Result<Vec<(u16, u16)>, VolumeError> {
    runs.sort_by_key(|&(page, pages)| (Reverse(pages), Reverse(page)));
    let (mut extents, mut left) = (Vec::new(), file.pages());
    for largest in 0..runs.len().min(Entry::MAX_EXTENTS) {
        match runs[largest..].iter().rfind(|run| usize::from(run.1) >= left) {
            Some(&(page, _)) => return Ok([extents, vec![(page, left as u16)]].concat()),
            None => extents.push(runs[largest]),
        }
        left -= usize::from(runs[largest].1);
    }
    Err(VolumeError::Full { name: file.name, pages: file.pages(), room: file.pages() - left })
}
