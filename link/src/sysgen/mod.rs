//! System generation: from Guardian's bound programs and a configuration to disc images.
//!
//! It goes in two steps, with the compiler between them. [`Plan::source`] gives the configuration
//! as TAL, which Guardian includes. [`generate`] then lays out each processor's memory and writes
//! the volumes.

mod image;
mod plan;
mod symbols;

use taltc_asm::to_bytes;

use crate::Program;
use crate::configuration::SYSTEM_VOLUME;
use crate::volume::{BOOT_BYTES, Builder, FileName, Label, NewFile, VolumeError, flags};

pub use plan::{Plan, Role};
pub use symbols::Symbols;

/// The subvolume of the memory images, the symbols, and RELOAD's copy of the boot block.
pub const SYSTEM_SUBVOLUME: &str = "SYS00";
pub const SYMBOLS_FILE: &str = "SYMBOLS";

/// The parts of Guardian that go into memory images.
pub struct Guardian {
    pub bootstrap: Program,
    pub kernel: Program,
    /// The kernel's LITERALs, which say where its tables lie.
    pub symbols: Symbols,
    /// The procedures that programs may call.
    pub exports: Vec<String>,
    /// Indexed by [`Role`].
    pub processes: Vec<Program>,
}

#[derive(Debug, thiserror::Error)]
pub enum SysgenError {
    #[error("Guardian does not define {0}, which system generation needs")]
    Missing(String),
    #[error("the {0} has global data, but it runs on other programs' data and must use 'SG'")]
    GlobalData(&'static str),
    #[error("{0} does not fit the room that it has")]
    TooBig(&'static str),
    #[error("processor {cpu} needs {needed} pages of memory for its devices, and has {pages}")]
    Memory { cpu: usize, needed: usize, pages: u16 },
    #[error("processor {0} has so many devices that their processes leave no room for programs")]
    Crowded(usize),
    #[error(transparent)]
    Volume(#[from] VolumeError),
}

/// The start of a drive's image. The rest of the drive is zeros.
#[derive(Clone)]
pub struct DriveImage {
    pub name: String,
    pub bytes: Vec<u8>,
}

/// Writes every drive of the system, with `files` on the system volume.
pub fn generate(
    plan: &Plan,
    guardian: &Guardian,
    files: &[NewFile],
) -> Result<Vec<DriveImage>, SysgenError> {
    if !guardian.kernel.data.is_empty() {
        return Err(SysgenError::GlobalData("kernel"));
    }
    let configuration = plan.configuration;
    let mut system = Builder::default();
    let boot_block = boot_block(&guardian.bootstrap)?;
    system.set_boot_block(&boot_block);
    let mut add = |name: &str, contents| {
        let name = FileName::new(SYSTEM_SUBVOLUME, name)?;
        system.add(&NewFile { name, code: 0, flags: flags::PROTECTED, contents })
    };
    let mut image_pages = [0; 16];
    let images = image::Images::new(plan, guardian)?;
    for (cpu, page) in image_pages.iter_mut().enumerate().take(configuration.processors.len()) {
        *page = add(&format!("CPU{cpu:02}"), to_bytes(&images.for_processor(cpu)?))?;
    }
    add("BOOT", boot_block)?;
    add(SYMBOLS_FILE, guardian.symbols.to_string().into_bytes())?;
    for file in files {
        system.add(file)?;
    }
    let (empty, generation) = (Builder::default(), system.checksum());
    let drives = configuration.drives().map(|(volume, half, drive)| {
        let label = Label {
            volume: volume.name.clone(),
            generation,
            configuration: configuration.fingerprint(),
            ..Label::default()
        };
        let bytes = match volume.name.as_str() {
            SYSTEM_VOLUME => system.image(Label { image_pages, ..label }, half as u16),
            _ => empty.image(label, half as u16),
        };
        DriveImage { name: drive.name.clone(), bytes }
    });
    Ok(drives.collect())
}

/// The bootstrap's code, with its starting address in the last word.
fn boot_block(bootstrap: &Program) -> Result<Vec<u8>, SysgenError> {
    if !bootstrap.data.is_empty() {
        return Err(SysgenError::GlobalData("bootstrap"));
    }
    let main = bootstrap.main.ok_or(SysgenError::Missing("a MAIN bootstrap".to_owned()))?;
    let (mut words, last) = (bootstrap.code.clone(), BOOT_BYTES / 2 - 1);
    if words.iter().skip(last).any(|&word| word != 0) {
        return Err(SysgenError::TooBig("the bootstrap"));
    }
    words.resize(last, 0);
    words.push(bootstrap.code[usize::from(main)]);
    Ok(to_bytes(&words))
}
