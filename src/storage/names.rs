//! Guardian's file names, and patterns for them, as they are typed at the host.

use taltc_link::configuration::{Configuration, SYSTEM_VOLUME};
use taltc_link::volume::FileName;

use crate::failure::{Failure, Result};
use crate::toolchain::guardian::PROGRAM_SUBVOLUME;

/// The volume, and the parts after it, in upper case.
fn split(text: &str) -> Result<(String, Vec<String>)> {
    let mut parts: Vec<String> = text.trim().split('.').map(str::to_ascii_uppercase).collect();
    if parts.iter().any(String::is_empty) {
        return Err(Failure::input(format!(
            "{text:?} has an empty part; if it began with $, quote it from the shell"
        )));
    }
    let has_volume = parts[0].starts_with('$') || parts.len() > 2 && parts[0] == "*";
    let volume = if has_volume { parts.remove(0) } else { SYSTEM_VOLUME.to_owned() };
    Ok((volume, parts))
}

fn misshapen(text: &str) -> Failure {
    Failure::input(format!("{text:?} does not have the form [$VOLUME.][SUBVOLUME.]FILE"))
}

fn no_such_volume(name: &str, configuration: &Configuration) -> Failure {
    let names: Vec<&str> = configuration.volumes.iter().map(|volume| &*volume.name).collect();
    Failure::input(format!("there is no volume {name}; this system has {}", names.join(", ")))
}

/// A permanent file.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name {
    /// Its place in the configuration.
    pub volume: usize,
    pub file: FileName,
}

impl Name {
    pub fn parse(text: &str, configuration: &Configuration) -> Result<Name> {
        let (volume, parts) = split(text)?;
        let file = match &parts[..] {
            [file] => FileName::new(PROGRAM_SUBVOLUME, file),
            [subvolume, file] => FileName::new(subvolume, file),
            _ => return Err(misshapen(text)),
        };
        let place = configuration.volumes.iter().position(|each| each.name == volume);
        let volume = place.ok_or_else(|| no_such_volume(&volume, configuration))?;
        Ok(Name { volume, file: file.map_err(Failure::input)? })
    }
}

pub struct Pattern {
    /// Their places in the configuration.
    pub volumes: Vec<usize>,
    /// For the subvolume and then the file, as far as they were given.
    parts: Vec<String>,
}

impl Pattern {
    pub fn parse(text: &str, configuration: &Configuration) -> Result<Pattern> {
        let (volume, parts) = split(text)?;
        let places = 0..configuration.volumes.len();
        let volumes: Vec<usize> =
            places.filter(|&it| fits(&volume, configuration.volumes[it].name.as_bytes())).collect();
        if parts.len() > 2 {
            return Err(misshapen(text));
        } else if volumes.is_empty() {
            return Err(no_such_volume(&volume, configuration));
        }
        Ok(Pattern { volumes, parts })
    }

    pub fn matches(&self, name: FileName) -> bool {
        self.parts.iter().zip(name.0.chunks(8)).all(|(part, it)| fits(part, it.trim_ascii_end()))
    }
}

/// `*` stands for any characters and `?` for any one.
fn fits(pattern: &str, name: &[u8]) -> bool {
    // Whether the pattern so far fits the first n characters of the name, for each n.
    let mut fitting: Vec<bool> = (0..=name.len()).map(|length| length == 0).collect();
    for wanted in pattern.bytes() {
        let extends = |length: usize| match wanted {
            b'*' => fitting[..=length].contains(&true),
            _ => length > 0 && fitting[length - 1] && [b'?', name[length - 1]].contains(&wanted),
        };
        fitting = (0..=name.len()).map(extends).collect();
    }
    fitting[name.len()]
}
