//! The volume format, seen from the host. Guardian's side is `guardian/include/volume.tal`.
//!
//! ```text
//! page  0               2             4      36           100
//!       | label, state  | boot block  | log  | directory  | files' extents ...
//! ```
//!
//! There is no map of free space: it is whatever no directory entry claims.

mod builder;
mod change;
mod log;
mod mount;
mod reader;
mod records;

use std::fmt;

pub use builder::{Builder, NewFile};
pub use change::Write;
pub use log::LogRecord;
pub use mount::{Mount, Standing};
pub use reader::Reader;
pub use records::{Entry, Label, RECORD_SEAL, State};

pub const SECTOR_BYTES: usize = 512;
pub const PAGE_BYTES: usize = 2048;
pub const VOLUME_PAGES: usize = 32_000;
pub const VOLUME_BYTES: u64 = (VOLUME_PAGES * PAGE_BYTES) as u64;
pub const VERSION: u16 = 2;

pub const STATE_SECTOR: u32 = 1;
pub const BOOT_PAGE: usize = 2;
pub const BOOT_BYTES: usize = 4096;
pub const LOG_PAGE: usize = 4;
pub const DIRECTORY_PAGE: usize = 36;
pub const DIRECTORY_ENTRIES: usize = 1024;
pub const ENTRY_BYTES: usize = 128;
pub const FIRST_FILE_PAGE: usize = DIRECTORY_PAGE + DIRECTORY_ENTRIES * ENTRY_BYTES / PAGE_BYTES;

pub type Sector = [u8; SECTOR_BYTES];

/// Reads a sector of a drive.
pub type Drive<'a> = dyn Fn(u32, &mut Sector) -> std::io::Result<()> + 'a;
pub type Sectors<'a> = Box<Drive<'a>>;

const fn first_sector(page: usize) -> u32 {
    (page * PAGE_BYTES / SECTOR_BYTES) as u32
}

/// The file code of a program.
pub const PROGRAM_CODE: u16 = 100;

/// Bits of [`Entry::flags`].
pub mod flags {
    /// The program may have privileged code.
    pub const LICENSED: u16 = 1;
    /// The file cannot be written or purged.
    pub const PROTECTED: u16 = 2;
    /// The file is as the host wrote it, and [`super::Entry::seal`] is its checksum.
    pub const SEALED: u16 = 4;
    /// The entry is free, but does not end the directory.
    pub const PURGED: u16 = 8;
}

#[derive(Debug, thiserror::Error)]
pub enum VolumeError {
    #[error("it is not a taltc disc image")]
    Foreign,
    #[error("it has format version {0}, and this taltc reads version {VERSION}")]
    Version(u16),
    #[error("it is damaged: {0}")]
    Damaged(String),
    #[error("each half has been written without the other")]
    Diverged,
    #[error("none of its drives is current")]
    NoCurrentHalf,
    #[error("its halves disagree about {0}")]
    Disagreement(String),
    #[error(
        "there is no room on the volume for {name}: it needs {pages} pages, and can have {room}"
    )]
    Full { name: FileName, pages: usize, room: usize },
    #[error("there is no room for {0} in the directory, which holds {DIRECTORY_ENTRIES} files")]
    DirectoryFull(FileName),
    #[error("there is no file {0}")]
    NoSuchFile(FileName),
    #[error("{0} is protected")]
    Protected(FileName),
    #[error("two files would both be called {0}")]
    Duplicate(FileName),
    #[error(
        "{0:?} cannot name a Guardian file, which takes a letter and up to seven more letters or digits"
    )]
    BadName(String),
    #[error(transparent)]
    Unreadable(#[from] std::io::Error),
}

/// Whether the text is a letter and then letters or digits, `longest` in all at most.
pub fn is_name_part(text: &str, longest: usize) -> bool {
    text.len() <= longest
        && text.starts_with(|first: char| first.is_ascii_alphabetic())
        && text.chars().all(|character| character.is_ascii_alphanumeric())
}

/// A subvolume and a file in it: eight bytes each, in upper case, padded with blanks. A temporary
/// file has `#nnnn` and then only blanks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FileName(pub [u8; 16]);

impl FileName {
    pub fn new(subvolume: &str, file: &str) -> Result<FileName, VolumeError> {
        let mut bytes = [b' '; 16];
        for (part, room) in [subvolume, file].into_iter().zip(bytes.chunks_mut(8)) {
            if !is_name_part(part, 8) {
                return Err(VolumeError::BadName(part.to_owned()));
            }
            room[..part.len()].copy_from_slice(part.to_ascii_uppercase().as_bytes());
        }
        Ok(FileName(bytes))
    }

    pub fn is_temporary(&self) -> bool {
        self.0[0] == b'#'
    }
}

impl fmt::Display for FileName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [subvolume, file] =
            [&self.0[..8], &self.0[8..]].map(|part| part.trim_ascii_end().escape_ascii());
        if self.is_temporary() { write!(f, "{subvolume}") } else { write!(f, "{subvolume}.{file}") }
    }
}
