//! Reads and verifies the contents of a volume.

use std::collections::BTreeSet;
use std::io;

use super::{BOOT_BYTES, BOOT_PAGE, DIRECTORY_ENTRIES, DIRECTORY_PAGE, ENTRY_BYTES, Entry};
use super::{Drive, Sector, VolumeError, first_sector, flags};
use super::{FIRST_FILE_PAGE, FileName, Label, PAGE_BYTES, SECTOR_BYTES, VOLUME_PAGES};

pub struct Reader<'a> {
    sectors: Overlaid<'a>,
    pub label: Label,
    pub files: Vec<Entry>,
    /// The entries before the one that ends it, tombstones and all.
    pub(super) directory: Vec<u8>,
}

/// A drive, with the sectors of a log record laid over it.
struct Overlaid<'a> {
    drive: &'a Drive<'a>,
    logged: &'a [(u32, Sector)],
}

impl Overlaid<'_> {
    fn read(&self, page: usize, length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; length.next_multiple_of(SECTOR_BYTES)];
        for (sector, into) in (first_sector(page)..).zip(bytes.as_chunks_mut().0) {
            match self.logged.iter().rfind(|(home, _)| *home == sector) {
                Some((_, contents)) => *into = *contents,
                None => (self.drive)(sector, into)?,
            }
        }
        bytes.truncate(length);
        Ok(bytes)
    }
}

impl<'a> Reader<'a> {
    /// Reads one drive as it stands. [`super::Mount`] also heeds the states and the log.
    pub fn open(drive: &'a Drive<'a>) -> Result<Reader<'a>, VolumeError> {
        Reader::overlaid(drive, &[])
    }

    /// Reads the label and the directory, and checks that no two files share a name or a page.
    pub(super) fn overlaid(
        drive: &'a Drive<'a>,
        logged: &'a [(u32, Sector)],
    ) -> Result<Reader<'a>, VolumeError> {
        let sectors = Overlaid { drive, logged };
        let label = Label::decode(&sectors.read(0, SECTOR_BYTES)?)?;
        let mut directory = sectors.read(DIRECTORY_PAGE, DIRECTORY_ENTRIES * ENTRY_BYTES)?;
        let used = directory.chunks(ENTRY_BYTES).take_while(|bytes| **bytes != [0; ENTRY_BYTES]);
        directory.truncate(used.count() * ENTRY_BYTES);
        let (mut files, mut names, tombstone) = (Vec::new(), BTreeSet::new(), Entry::tombstone());
        for (slot, bytes) in directory.chunks(ENTRY_BYTES).enumerate() {
            let damaged = |how| Err(VolumeError::Damaged(format!("directory entry {slot} {how}")));
            match Entry::decode(bytes) {
                _ if bytes == tombstone => {}
                Some(file) if names.insert(file.name) => files.push(file),
                Some(file) => return damaged(format!("is a second {}", file.name)),
                None => return damaged("fails its checks".to_owned()),
            }
        }
        let reader = Reader { sectors, label, files, directory };
        reader.free_runs().map(|_| reader)
    }

    /// The first page and the size of each run of pages that no file claims.
    pub fn free_runs(&self) -> Result<Vec<(u16, u16)>, VolumeError> {
        let mut taken = vec![false; VOLUME_PAGES];
        taken[..FIRST_FILE_PAGE].fill(true);
        for file in &self.files {
            let misplaced =
                || VolumeError::Damaged(format!("the extents of {} are wrong", file.name));
            for &(first, pages) in &file.extents {
                let extent = taken.get_mut(first.into()..usize::from(first) + usize::from(pages));
                extent.filter(|extent| !extent.contains(&true)).ok_or_else(misplaced)?.fill(true);
            }
            if file.end as usize > file.pages() * PAGE_BYTES {
                return Err(misplaced());
            }
        }
        let (mut runs, mut page) = (Vec::new(), 0);
        for run in taken.chunk_by(PartialEq::eq) {
            runs.extend((!run[0]).then_some((page, run.len() as u16)));
            page += run.len() as u16;
        }
        Ok(runs)
    }

    /// Checks the boot block and every file that is still as the host wrote it.
    pub fn verify(&self) -> Result<(), VolumeError> {
        if crc32fast::hash(&self.sectors.read(BOOT_PAGE, BOOT_BYTES)?) != self.label.boot_checksum {
            return Err(VolumeError::Damaged("its boot block fails its checksum".to_owned()));
        }
        for file in self.files.iter().filter(|file| file.flags & flags::SEALED != 0) {
            self.verified_contents(file)?;
        }
        let starts_a_file =
            |page| self.files.iter().any(|file| file.extents.iter().any(|e| e.0 == page));
        match self.label.image_pages.iter().position(|&page| page != 0 && !starts_a_file(page)) {
            Some(cpu) => {
                Err(VolumeError::Damaged(format!("the image of processor {cpu} is missing")))
            }
            None => Ok(()),
        }
    }

    pub fn find(&self, name: FileName) -> Option<&Entry> {
        self.files.iter().find(|file| file.name == name)
    }

    /// The contents, which must match the file's seal if it has one.
    pub fn verified_contents(&self, file: &Entry) -> Result<Vec<u8>, VolumeError> {
        let contents = self.contents(file)?;
        if file.flags & flags::SEALED != 0 && crc32fast::hash(&contents) != file.seal {
            return Err(VolumeError::Damaged(format!("the file {} fails its checksum", file.name)));
        }
        Ok(contents)
    }

    pub fn contents(&self, file: &Entry) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        for &(first, pages) in &file.extents {
            let length = (usize::from(pages) * PAGE_BYTES).min(file.end as usize - bytes.len());
            bytes.extend(self.sectors.read(first.into(), length)?);
        }
        Ok(bytes)
    }
}
