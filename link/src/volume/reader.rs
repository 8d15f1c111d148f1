//! Reads and verifies a volume.

use std::io;

use super::{BOOT_BYTES, BOOT_PAGE, DIRECTORY_ENTRIES, DIRECTORY_PAGE, ENTRY_BYTES, Entry};
use super::{FIRST_FILE_PAGE, FileName, Label, PAGE_BYTES, SECTOR_BYTES, VOLUME_PAGES};
use super::{VolumeError, first_sector, flags};

/// Reads a sector of a drive.
pub type Sectors<'a> = &'a dyn Fn(u32, &mut [u8; SECTOR_BYTES]) -> io::Result<()>;

pub struct Reader<'a> {
    sectors: Sectors<'a>,
    pub label: Label,
    pub files: Vec<Entry>,
}

fn read(sectors: Sectors, page: usize, length: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; length.next_multiple_of(SECTOR_BYTES)];
    for (sector, into) in (first_sector(page)..).zip(bytes.as_chunks_mut().0) {
        sectors(sector, into)?;
    }
    bytes.truncate(length);
    Ok(bytes)
}

impl<'a> Reader<'a> {
    /// Reads the label and the directory, and checks that no two files overlap.
    pub fn open(sectors: Sectors<'a>) -> Result<Reader<'a>, VolumeError> {
        let label = Label::decode(&read(sectors, 0, SECTOR_BYTES)?)?;
        let directory = read(sectors, DIRECTORY_PAGE, DIRECTORY_ENTRIES * ENTRY_BYTES)?;
        let used = directory.chunks(ENTRY_BYTES).take_while(|bytes| **bytes != [0; ENTRY_BYTES]);
        let files = used.enumerate().filter(|(_, bytes)| **bytes != Entry::tombstone()).map(
            |(number, bytes)| {
                Entry::decode(bytes).ok_or_else(|| {
                    VolumeError::Damaged(format!("directory entry {number} fails its checks"))
                })
            },
        );
        let reader = Reader { sectors, label, files: files.collect::<Result<_, _>>()? };
        reader.check_extents().map(|()| reader)
    }

    fn check_extents(&self) -> Result<(), VolumeError> {
        let mut taken = vec![false; VOLUME_PAGES];
        taken[..FIRST_FILE_PAGE].fill(true);
        for file in &self.files {
            let misplaced =
                || VolumeError::Damaged(format!("the extents of {} are wrong", file.name));
            let mut room = 0;
            for &(first, pages) in &file.extents {
                let extent = taken.get_mut(first.into()..usize::from(first) + usize::from(pages));
                extent.filter(|extent| !extent.contains(&true)).ok_or_else(misplaced)?.fill(true);
                room += usize::from(pages) * PAGE_BYTES;
            }
            if file.end as usize > room {
                return Err(misplaced());
            }
        }
        Ok(())
    }

    /// Checks the boot block and every file that is still as the host wrote it.
    pub fn verify(&self) -> Result<(), VolumeError> {
        let altered =
            |what: String| Err(VolumeError::Damaged(format!("{what} fails its checksum")));
        if crc32fast::hash(&read(self.sectors, BOOT_PAGE, BOOT_BYTES)?) != self.label.boot_checksum
        {
            return altered("its boot block".to_owned());
        }
        for file in self.files.iter().filter(|file| file.flags & flags::SEALED != 0) {
            if crc32fast::hash(&self.contents(file)?) != file.seal {
                return altered(format!("the file {}", file.name));
            }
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

    pub fn contents(&self, file: &Entry) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        for &(first, pages) in &file.extents {
            let length = (usize::from(pages) * PAGE_BYTES).min(file.end as usize - bytes.len());
            bytes.extend(read(self.sectors, first.into(), length)?);
        }
        Ok(bytes)
    }
}
