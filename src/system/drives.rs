//! A system's drives: in memory, or as the image files of a folder.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use taltc_emu::{Medium, SECTOR_BYTES};
use taltc_link::configuration::Configuration;
use taltc_link::sysgen::DriveImage;
use taltc_link::volume::{Label, Reader, STATE_SECTOR, State, VOLUME_BYTES, VolumeError};

use crate::failure::{About, Failure, Result};
use crate::host;

pub const CONFIGURATION_FILE: &str = "system.toml";

pub fn read_configuration(path: &Path) -> Result<Configuration> {
    Configuration::from_toml(&host::read_text(path)?).cannot("use", path)
}

fn image_path(folder: &Path, drive: &str) -> PathBuf {
    folder.join(format!("{drive}.img"))
}

enum Pack {
    /// The start of a drive whose rest is zeros. The machine alone keeps what is written to it.
    Memory(Vec<u8>),
    File {
        path: PathBuf,
        file: Mutex<File>,
    },
}

fn at_sector<T>(
    file: &Mutex<File>,
    sector: u32,
    transfer: impl FnOnce(&mut File) -> io::Result<T>,
) -> io::Result<T> {
    let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
    file.seek(SeekFrom::Start(u64::from(sector) * SECTOR_BYTES as u64))?;
    transfer(&mut file)
}

impl Medium for Pack {
    fn read(&self, sector: u32, into: &mut [u8; SECTOR_BYTES]) -> io::Result<()> {
        match self {
            Pack::File { file, .. } => at_sector(file, sector, |file| file.read_exact(into)),
            Pack::Memory(bytes) => {
                *into =
                    bytes.as_chunks().0.get(sector as usize).copied().unwrap_or([0; SECTOR_BYTES]);
                Ok(())
            }
        }
    }
}

impl Pack {
    /// Opens an image for this process alone, and checks all that can be checked. Writes nothing.
    fn open(path: &Path) -> Result<(Pack, Label)> {
        let file = File::options().read(true).write(true).open(path).cannot("open", path)?;
        if let Err(fs::TryLockError::WouldBlock) = file.try_lock() {
            return Err("another taltc is using it").cannot("open", path);
        }
        let length = file.metadata().cannot("open", path)?.len();
        let pack = Pack::File { path: path.to_owned(), file: Mutex::new(file) };
        let mut first = [0; SECTOR_BYTES];
        let label = pack.read(0, &mut first).map_err(|_| VolumeError::Foreign);
        let label = label.and_then(|()| Label::decode(&first)).cannot("use", path)?;
        if length != VOLUME_BYTES {
            let cause = if length < VOLUME_BYTES { "truncated" } else { "too long" };
            return Err(format!("it is {cause}: it has {length} bytes, not {VOLUME_BYTES}"))
                .cannot("use", path);
        }
        let sectors = |sector, into: &mut _| pack.read(sector, into);
        Reader::open(&sectors).and_then(|volume| volume.verify()).cannot("use", path)?;
        Ok((pack, label))
    }
}

/// In the order of [`Configuration::drives`].
pub struct Drives {
    packs: Vec<Arc<Pack>>,
    /// For each drive that is the second half of a mirror, the first.
    partners: Vec<Option<usize>>,
    writes: Vec<u64>,
}

impl Drives {
    fn new(configuration: &Configuration, packs: Vec<Pack>) -> Drives {
        let partners = configuration
            .drives()
            .enumerate()
            .map(|(index, (_, half, _))| (half == 1).then(|| index - 1));
        Drives {
            writes: vec![0; packs.len()],
            packs: packs.into_iter().map(Arc::new).collect(),
            partners: partners.collect(),
        }
    }

    pub fn in_memory(configuration: &Configuration, images: Vec<DriveImage>) -> Drives {
        Drives::new(
            configuration,
            images.into_iter().map(|image| Pack::Memory(image.bytes)).collect(),
        )
    }

    pub fn blank(configuration: &Configuration) -> Drives {
        Drives::new(
            configuration,
            configuration.drives().map(|_| Pack::Memory(Vec::new())).collect(),
        )
    }

    pub fn open(configuration: &Configuration, folder: &Path) -> Result<Drives> {
        let mut packs = Vec::new();
        let mut first: Option<(PathBuf, u32)> = None;
        for (volume, half, drive) in configuration.drives() {
            let path = image_path(folder, &drive.name);
            let (pack, label) = Pack::open(&path)?;
            let half_name =
                |volume: &str, half| format!("{volume}-{}", if half == 0 { 'P' } else { 'M' });
            let mut state = [0; SECTOR_BYTES];
            pack.read(STATE_SECTOR, &mut state).cannot("read", &path)?;
            let found_half = State::decode(&state).map_or(half as u16, |state| state.half);
            let (found, wanted) =
                (half_name(&label.volume, found_half), half_name(&volume.name, half as u16));
            let (first_path, generation) =
                first.get_or_insert_with(|| (path.clone(), label.generation));
            if found != wanted {
                return Err(format!("it holds {found}, not {wanted}")).cannot("use", &path);
            } else if label.generation != *generation {
                let cause = format!("it and {} belong to different systems", first_path.display());
                return Err(cause).cannot("use", &path);
            } else if label.configuration != configuration.fingerprint() {
                let cause = format!(
                    "it was generated for other hardware than {CONFIGURATION_FILE} describes"
                );
                return Err(cause).cannot("use", &path);
            }
            packs.push(pack);
        }
        Ok(Drives::new(configuration, packs))
    }

    /// Refuses a folder in which a system would lose something to a new one.
    pub fn check_vacant(configuration: &Configuration, folder: &Path) -> Result {
        let images = configuration.drives().map(|(_, _, drive)| image_path(folder, &drive.name));
        let description = Some(folder.join(CONFIGURATION_FILE))
            .filter(|path| read_configuration(path).ok().as_ref() != Some(configuration));
        match images.chain(description).find(|path| path.exists()) {
            Some(path) => Err(Failure::input(format!(
                "{} already exists; give --force to replace the system and lose its data",
                path.display()
            ))),
            None => Ok(()),
        }
    }

    /// Writes a system's folder. No old file is replaced until all the new ones are whole.
    pub fn create(configuration: &Configuration, images: &[DriveImage], folder: &Path) -> Result {
        fs::create_dir_all(folder).cannot("create", folder)?;
        let description = configuration.to_toml().map_err(Failure::input)?.into_bytes();
        let mut files =
            vec![(folder.join(CONFIGURATION_FILE), &description, description.len() as u64)];
        files.extend(
            images
                .iter()
                .map(|image| (image_path(folder, &image.name), &image.bytes, VOLUME_BYTES)),
        );
        let staging = tempfile::tempdir_in(folder).cannot("write in", folder)?;
        let staged = |path: &Path| staging.path().join(path.file_name().unwrap_or_default());
        for (path, bytes, length) in &files {
            if File::open(path)
                .is_ok_and(|old| matches!(old.try_lock(), Err(fs::TryLockError::WouldBlock)))
            {
                return Err("another taltc is using it").cannot("replace", path);
            }
            let mut file = File::create(staged(path)).cannot("write", path)?;
            file.write_all(bytes).and_then(|()| file.set_len(*length)).cannot("write", path)?;
        }
        files.iter().try_for_each(|(path, ..)| fs::rename(staged(path), path).cannot("write", path))
    }

    pub fn media(&self) -> impl Iterator<Item = Arc<dyn Medium>> {
        self.packs.iter().map(|pack| Arc::clone(pack) as Arc<dyn Medium>)
    }

    pub fn write(&mut self, drive: usize, sector: u32, bytes: &[u8]) -> Result {
        self.writes[drive] += 1;
        match &*self.packs[drive] {
            Pack::Memory(_) => Ok(()),
            Pack::File { path, file } => {
                at_sector(file, sector, |file| file.write_all(bytes)).cannot("write", path)
            }
        }
    }

    /// Whether each mirror's halves have had the same number of writes.
    pub fn mirrors_agree(&self) -> bool {
        let agrees = |(writes, partner): (&u64, &Option<usize>)| {
            partner.is_none_or(|other| self.writes[other] == *writes)
        };
        self.writes.iter().zip(&self.partners).all(agrees)
    }
}
