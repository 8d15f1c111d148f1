//! What is in one drive: bytes in memory, or an image file.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use taltc_emu::{Medium, SECTOR_BYTES};
use taltc_link::volume::{Label, Sector, VOLUME_BYTES, VolumeError};

use crate::failure::{About, Result};

pub const IN_USE: &str = "another taltc is using it";

/// Any number of commands may read an image at once, but one that writes has it alone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
}

pub struct Pack {
    /// What messages call it.
    pub path: PathBuf,
    store: Mutex<Store>,
}

enum Store {
    /// The start of a drive whose rest is zeros. The machine alone keeps what is written to it.
    Memory(Vec<u8>),
    File(File),
    /// It reads as zeros, and the first write creates its file.
    Missing,
}

fn seek(file: &mut File, sector: u32) -> io::Result<&mut File> {
    file.seek(SeekFrom::Start(u64::from(sector) * SECTOR_BYTES as u64)).map(|_| file)
}

impl Medium for Pack {
    fn read(&self, sector: u32, into: &mut Sector) -> io::Result<()> {
        let stored = match &mut *self.store() {
            Store::File(file) => return seek(file, sector)?.read_exact(into),
            Store::Memory(bytes) => bytes.as_chunks().0.get(sector as usize).copied(),
            Store::Missing => None,
        };
        *into = stored.unwrap_or([0; SECTOR_BYTES]);
        Ok(())
    }
}

impl Pack {
    pub fn in_memory(name: &str, bytes: Vec<u8>) -> Pack {
        Pack { path: name.into(), store: Mutex::new(Store::Memory(bytes)) }
    }

    /// Opens and locks an image, and gives its label unless it is blank or missing.
    pub fn open(path: &Path, access: Access) -> Result<(Pack, Option<Label>)> {
        let pack = |store| Pack { path: path.to_owned(), store: Mutex::new(store) };
        let metadata = match fs::metadata(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return Ok((pack(Store::Missing), None));
            }
            outcome => outcome.cannot("open", path)?,
        };
        if !metadata.is_file() {
            return Err(VolumeError::Foreign).cannot("use", path);
        }
        let file = File::options().read(true).write(access == Access::Write).open(path);
        let file = file.cannot("open", path)?;
        let lock = if access == Access::Write { file.try_lock() } else { file.try_lock_shared() };
        if let Err(TryLockError::WouldBlock) = lock {
            return Err(IN_USE).cannot("open", path);
        }
        let pack = pack(Store::File(file));
        let label = pack.label(metadata.len()).cannot("use", path)?;
        Ok((pack, label))
    }

    fn label(&self, length: u64) -> std::result::Result<Option<Label>, String> {
        let mut first = [0; SECTOR_BYTES];
        self.read(0, &mut first).map_err(|_| VolumeError::Foreign.to_string())?;
        if length == VOLUME_BYTES && first == [0; SECTOR_BYTES] {
            return Ok(None);
        }
        let label = Label::decode(&first).map_err(|error| error.to_string())?;
        if length != VOLUME_BYTES {
            let cause = if length < VOLUME_BYTES { "truncated" } else { "too long" };
            return Err(format!("it is {cause}: it has {length} bytes, not {VOLUME_BYTES}"));
        }
        Ok(Some(label))
    }

    fn store(&self) -> MutexGuard<'_, Store> {
        self.store.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_missing(&self) -> bool {
        matches!(*self.store(), Store::Missing)
    }

    pub fn write(&self, sector: u32, bytes: &[u8]) -> Result {
        let mut store = self.store();
        if let Store::Missing = *store {
            *store = Store::File(self.create_blank().cannot("create", &self.path)?);
        }
        let Store::File(file) = &mut *store else { return Ok(()) };
        seek(file, sector).and_then(|file| file.write_all(bytes)).cannot("write", &self.path)
    }

    /// Waits until what has been written would outlast the host's own power.
    pub fn flush(&self) -> Result {
        let Store::File(file) = &*self.store() else { return Ok(()) };
        file.sync_data().cannot("write", &self.path)
    }

    /// The file gets its name only once it has its length, so that it is never found truncated.
    fn create_blank(&self) -> io::Result<File> {
        let staging = tempfile::tempdir_in(self.path.parent().unwrap_or(Path::new(".")))?;
        let staged = staging.path().join("blank");
        let file = File::create_new(&staged)?;
        file.set_len(VOLUME_BYTES)?;
        // As in `open`, a file system without locks is no reason to stop.
        let _ = file.try_lock();
        if self.path.exists() {
            return Err(io::ErrorKind::AlreadyExists.into());
        }
        fs::rename(staged, &self.path).map(|()| file)
    }
}
