//! A system's drives: in memory, or as the image files of a folder.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use taltc_emu::Medium;
use taltc_link::configuration::Configuration;
use taltc_link::sysgen::DriveImage;
use taltc_link::volume::{STATE_SECTOR, State, VOLUME_BYTES};

use super::pack::{Access, IN_USE, Pack};
use super::stored::{StoredVolume, half_name};
use crate::failure::{About, Failure, Result};
use crate::host;

const CONFIGURATION_FILE: &str = "system.toml";

pub fn read_configuration(path: &Path) -> Result<Configuration> {
    Configuration::from_toml(&host::read_text(path)?).cannot("use", path)
}

fn image_path(folder: &Path, drive: &str) -> PathBuf {
    folder.join(format!("{drive}.img"))
}

/// In the order of [`Configuration::drives`].
#[derive(Clone)]
pub struct Drives(Vec<Arc<Pack>>);

impl Drives {
    pub fn in_memory(images: Vec<DriveImage>) -> Drives {
        let packs = images.into_iter().map(|image| Pack::in_memory(&image.name, image.bytes));
        Drives(packs.map(Arc::new).collect())
    }

    pub fn blank(configuration: &Configuration) -> Drives {
        let packs = configuration.drives().map(|(.., drive)| Pack::in_memory(&drive.name, vec![]));
        Drives(packs.map(Arc::new).collect())
    }

    /// Opens a system's folder, and checks that each image belongs where it is. Writes nothing.
    pub fn open(folder: &Path, access: Access) -> Result<(Configuration, Drives)> {
        let configuration = read_configuration(&folder.join(CONFIGURATION_FILE))?;
        let mut packs = Vec::new();
        let mut first: Option<(PathBuf, u32)> = None;
        for (volume, half, drive) in configuration.drives() {
            let path = image_path(folder, &drive.name);
            let (pack, label) = Pack::open(&path, access)?;
            let mut state = [0; _];
            pack.read(STATE_SECTOR, &mut state).cannot("read", &path)?;
            let wanted = (&volume.name, half);
            let found = (
                label.as_ref().map_or(&volume.name, |label| &label.volume),
                State::decode(&state).map_or(half, |state| state.half.into()),
            );
            if found != wanted {
                let [found, wanted] = [found, wanted].map(|(name, half)| half_name(name, half));
                return Err(format!("it holds {found}, not {wanted}")).cannot("use", &path);
            }
            packs.push(Arc::new(pack));
            let Some(label) = label else { continue };
            let (first_path, generation) =
                first.get_or_insert_with(|| (path.clone(), label.generation));
            if label.generation != *generation {
                let cause = format!("it and {} belong to different systems", first_path.display());
                return Err(cause).cannot("use", &path);
            } else if label.configuration != configuration.fingerprint() {
                let cause = format!(
                    "it was generated for other hardware than {CONFIGURATION_FILE} describes"
                );
                return Err(cause).cannot("use", &path);
            }
        }
        Ok((configuration, Drives(packs)))
    }

    /// Every file of a system's folder.
    pub fn files(configuration: &Configuration, folder: &Path) -> Vec<PathBuf> {
        let images = configuration.drives().map(|(.., drive)| image_path(folder, &drive.name));
        images.chain([folder.join(CONFIGURATION_FILE)]).collect()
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
                return Err(IN_USE).cannot("replace", path);
            }
            let mut file = File::create(staged(path)).cannot("write", path)?;
            file.write_all(bytes).and_then(|()| file.set_len(*length)).cannot("write", path)?;
        }
        files.iter().try_for_each(|(path, ..)| fs::rename(staged(path), path).cannot("write", path))
    }

    pub fn media(&self) -> impl Iterator<Item = Arc<dyn Medium>> {
        self.0.iter().map(|pack| Arc::clone(pack) as Arc<dyn Medium>)
    }

    pub fn write(&self, drive: usize, sector: u32, bytes: &[u8]) -> Result {
        self.0[drive].write(sector, bytes)
    }

    /// Mounts the volume that has this place in the configuration.
    pub fn mount<'a>(
        &'a self,
        configuration: &'a Configuration,
        index: usize,
    ) -> Result<StoredVolume<'a>> {
        let first = configuration.volumes[..index].iter().map(|volume| volume.drives.len()).sum();
        let volume = &configuration.volumes[index];
        StoredVolume::mount(volume, &self.0[first..][..volume.drives.len()])
    }
}
