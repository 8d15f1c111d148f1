//! Writes a new volume.

use super::{BOOT_BYTES, BOOT_PAGE, DIRECTORY_ENTRIES, DIRECTORY_PAGE, ENTRY_BYTES};
use super::{
    Entry, FIRST_FILE_PAGE, FileName, Label, PAGE_BYTES, State, VOLUME_PAGES, VolumeError, flags,
};

/// The file type of an unstructured file whose length may be odd.
const ODD_UNSTRUCTURED: u16 = 0o10;

#[derive(Clone, Debug)]
pub struct NewFile {
    pub name: FileName,
    pub code: u16,
    pub flags: u16,
    pub contents: Vec<u8>,
}

impl NewFile {
    pub(super) fn pages(&self) -> usize {
        self.contents.len().div_ceil(PAGE_BYTES).max(1)
    }

    /// Requires at least one extent.
    pub(super) fn entry(&self, extents: Vec<(u16, u16)>) -> Entry {
        Entry {
            name: self.name,
            flags: self.flags | flags::SEALED,
            code: self.code,
            file_type: ODD_UNSTRUCTURED,
            primary_pages: extents[0].1,
            secondary_pages: extents[0].1,
            end: self.contents.len() as u32,
            seal: crc32fast::hash(&self.contents),
            extents,
        }
    }
}

/// Files are laid end to end, so a volume is the bytes written so far and then zeros.
pub struct Builder {
    bytes: Vec<u8>,
    names: Vec<FileName>,
}

impl Default for Builder {
    fn default() -> Builder {
        Builder { bytes: vec![0; FIRST_FILE_PAGE * PAGE_BYTES], names: Vec::new() }
    }
}

impl Builder {
    fn put(&mut self, at: usize, bytes: &[u8]) {
        self.bytes[at..at + bytes.len()].copy_from_slice(bytes);
    }

    pub fn set_boot_block(&mut self, block: &[u8]) {
        self.put(BOOT_PAGE * PAGE_BYTES, block);
    }

    /// Adds a file of one extent, and returns its first page.
    pub fn add(&mut self, file: &NewFile) -> Result<u16, VolumeError> {
        let first = self.bytes.len() / PAGE_BYTES;
        let (name, pages, room) = (file.name, file.pages(), VOLUME_PAGES - first);
        if self.names.contains(&name) {
            return Err(VolumeError::Duplicate(name));
        } else if self.names.len() == DIRECTORY_ENTRIES {
            return Err(VolumeError::DirectoryFull(name));
        } else if pages > room {
            return Err(VolumeError::Full { name, pages, room });
        }
        let entry = file.entry(vec![(first as u16, pages as u16)]);
        self.put(DIRECTORY_PAGE * PAGE_BYTES + self.names.len() * ENTRY_BYTES, &entry.encode());
        self.names.push(file.name);
        self.bytes.extend_from_slice(&file.contents);
        self.bytes.resize((first + pages) * PAGE_BYTES, 0);
        Ok(first as u16)
    }

    /// A checksum of all that has been added.
    pub fn checksum(&self) -> u32 {
        crc32fast::hash(&self.bytes)
    }

    /// The start of a drive's image. The label's boot checksum is filled in here.
    pub fn image(&self, label: Label, half: u16) -> Vec<u8> {
        let boot_checksum = crc32fast::hash(&self.bytes[BOOT_PAGE * PAGE_BYTES..][..BOOT_BYTES]);
        let label = Label { boot_checksum, ..label }.encode();
        let state = State { half, ..State::default() }.encode();
        [&label, &state[..], &self.bytes[label.len() + state.len()..]].concat()
    }
}
