//! The label, the state and the directory entry, word by word.

use taltc_asm::{to_bytes, to_words};

use super::{ENTRY_BYTES, FileName, SECTOR_BYTES, Sector, VERSION, VolumeError, flags};

const MAGIC: &[u8] = b"TALTC VOLUME";

/// The exclusive-or of the words of a state or a log header. A blank pack has neither.
pub const RECORD_SEAL: u16 = 0x5AA5;

pub(super) fn parity(words: &[u16]) -> u16 {
    words.iter().fold(0, |sum, word| sum ^ word)
}

/// The sector that starts with these words.
pub(super) fn to_sector(words: &[u16]) -> Sector {
    let mut sector = [0; SECTOR_BYTES];
    sector[..2 * words.len()].copy_from_slice(&to_bytes(words));
    sector
}

pub(super) fn double(words: &[u16], at: usize) -> u32 {
    u32::from(words[at]) << 16 | u32::from(words[at + 1])
}

fn put(words: &mut [u16], at: usize, values: &[u16]) {
    words[at..at + values.len()].copy_from_slice(values);
}

pub(super) fn put_double(words: &mut [u16], at: usize, value: u32) {
    put(words, at, &[(value >> 16) as u16, value as u16]);
}

/// Sector 0.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Label {
    pub volume: String,
    /// The same on every drive that one system generation wrote.
    pub generation: u32,
    pub boot_checksum: u32,
    /// The fingerprint of the configuration that the system was generated for.
    pub configuration: u32,
    /// Where each processor's memory image starts, or 0.
    pub image_pages: [u16; 16],
}

impl Label {
    const VERSION_WORD: usize = 6;
    const NAME_WORD: usize = 7;
    const GENERATION_WORD: usize = 12;
    const BOOT_CHECKSUM_WORD: usize = 14;
    pub const IMAGES_WORD: usize = 16;
    const CONFIGURATION_WORD: usize = 32;
    /// A CRC-32 of all before it.
    const CHECKSUM_WORD: usize = SECTOR_BYTES / 2 - 2;

    pub(super) fn encode(&self) -> Vec<u8> {
        let mut words = [0; SECTOR_BYTES / 2];
        put(&mut words, 0, &to_words(MAGIC));
        put(&mut words, Self::NAME_WORD, &to_words(format!("{:8.8}", self.volume).as_bytes()));
        words[Self::VERSION_WORD] = VERSION;
        put_double(&mut words, Self::GENERATION_WORD, self.generation);
        put_double(&mut words, Self::BOOT_CHECKSUM_WORD, self.boot_checksum);
        put_double(&mut words, Self::CONFIGURATION_WORD, self.configuration);
        put(&mut words, Self::IMAGES_WORD, &self.image_pages);
        let checksum = crc32fast::hash(&to_bytes(&words[..Self::CHECKSUM_WORD]));
        put_double(&mut words, Self::CHECKSUM_WORD, checksum);
        to_bytes(&words)
    }

    pub fn decode(sector: &[u8]) -> Result<Label, VolumeError> {
        let words = to_words(sector);
        if !sector.starts_with(MAGIC) || sector.len() != SECTOR_BYTES {
            return Err(VolumeError::Foreign);
        } else if words[Self::VERSION_WORD] != VERSION {
            return Err(VolumeError::Version(words[Self::VERSION_WORD]));
        } else if double(&words, Self::CHECKSUM_WORD)
            != crc32fast::hash(&sector[..2 * Self::CHECKSUM_WORD])
        {
            return Err(VolumeError::Damaged("its label fails its checksum".to_owned()));
        }
        Ok(Label {
            volume: sector[2 * Self::NAME_WORD..][..8].trim_ascii_end().escape_ascii().to_string(),
            generation: double(&words, Self::GENERATION_WORD),
            boot_checksum: double(&words, Self::BOOT_CHECKSUM_WORD),
            configuration: double(&words, Self::CONFIGURATION_WORD),
            image_pages: std::array::from_fn(|cpu| words[Self::IMAGES_WORD + cpu]),
        })
    }
}

/// Sector 1, the only one in which the halves of a mirror differ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct State {
    /// Of two states, the one with the later epoch is the truth.
    pub epoch: u32,
    /// 0 for the primary half of a mirror, 1 for the other.
    pub half: u16,
    /// Bit `1 << half` is set if that half has missed a write.
    pub stale: u16,
}

impl State {
    pub const HALF_WORD: usize = 2;
    pub const STALE_WORD: usize = 3;
    pub const CHECK_WORD: usize = 4;

    pub fn encode(&self) -> Sector {
        let mut words = [0; Self::CHECK_WORD + 1];
        put_double(&mut words, 0, self.epoch);
        (words[Self::HALF_WORD], words[Self::STALE_WORD]) = (self.half, self.stale);
        words[Self::CHECK_WORD] = parity(&words) ^ RECORD_SEAL;
        to_sector(&words)
    }

    pub fn decode(sector: &Sector) -> Option<State> {
        let words = to_words(&sector[..2 * (Self::CHECK_WORD + 1)]);
        (parity(&words) == RECORD_SEAL).then(|| State {
            epoch: double(&words, 0),
            half: words[Self::HALF_WORD],
            stale: words[Self::STALE_WORD],
        })
    }
}

/// A file, as the directory describes it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub name: FileName,
    /// See [`super::flags`].
    pub flags: u16,
    pub code: u16,
    /// As CREATE's parameter.
    pub file_type: u16,
    pub primary_pages: u16,
    pub secondary_pages: u16,
    /// The length in bytes.
    pub end: u32,
    pub seal: u32,
    /// The first page and the size of each.
    pub extents: Vec<(u16, u16)>,
}

impl Entry {
    pub const FLAGS_WORD: usize = 8;
    pub const END_WORD: usize = 13;
    pub const SEAL_WORD: usize = 18;
    pub const EXTENT_COUNT_WORD: usize = 20;
    pub const EXTENTS_WORD: usize = 31;
    pub const MAX_EXTENTS: usize = 16;
    /// Makes the exclusive-or of the whole entry zero.
    pub const CHECK_WORD: usize = 63;

    pub fn pages(&self) -> usize {
        self.extents.iter().map(|&(_, pages)| usize::from(pages)).sum()
    }

    /// What a purged file leaves in the directory.
    pub(super) fn tombstone() -> Vec<u8> {
        let mut words = [0; ENTRY_BYTES / 2];
        (words[Self::FLAGS_WORD], words[Self::CHECK_WORD]) = (flags::PURGED, flags::PURGED);
        to_bytes(&words)
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let mut words = [0; ENTRY_BYTES / 2];
        let kind =
            [self.flags, self.code, self.file_type, self.primary_pages, self.secondary_pages];
        let extents: Vec<u16> =
            self.extents.iter().flat_map(|&(page, size)| [page, size]).collect();
        put(&mut words, 0, &to_words(&self.name.0));
        put(&mut words, Self::FLAGS_WORD, &kind);
        put_double(&mut words, Self::END_WORD, self.end);
        put_double(&mut words, Self::SEAL_WORD, self.seal);
        words[Self::EXTENT_COUNT_WORD] = self.extents.len() as u16;
        put(&mut words, Self::EXTENTS_WORD, &extents);
        words[Self::CHECK_WORD] = parity(&words);
        to_bytes(&words)
    }

    /// Gives `None` if the entry fails its checks.
    pub(super) fn decode(bytes: &[u8]) -> Option<Entry> {
        let words = to_words(bytes);
        let count = usize::from(words[Self::EXTENT_COUNT_WORD]);
        if parity(&words) != 0
            || count > Self::MAX_EXTENTS
            || !(bytes[0].is_ascii_uppercase() || bytes[0] == b'#')
        {
            return None;
        }
        let &[flags, code, file_type, primary_pages, secondary_pages] =
            words[Self::FLAGS_WORD..].first_chunk()?;
        let extents = words[Self::EXTENTS_WORD..].chunks_exact(2).take(count);
        Some(Entry {
            name: FileName(*bytes.first_chunk()?),
            flags,
            code,
            file_type,
            primary_pages,
            secondary_pages,
            end: double(&words, Self::END_WORD),
            seal: double(&words, Self::SEAL_WORD),
            extents: extents.map(|extent| (extent[0], extent[1])).collect(),
        })
    }
}
