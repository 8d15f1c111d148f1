//! The printers' paper: a text file for each, named after the device.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use taltc_link::configuration::Configuration;

use crate::failure::{About, Result};

/// A file is made only when something is printed, and is added to, never replaced. The
/// default has no paper at all.
#[derive(Default)]
pub struct Printers(Vec<(PathBuf, Option<File>)>);

impl Printers {
    pub fn new(configuration: &Configuration, folder: &Path) -> Printers {
        let path = |name: &str| {
            folder.join(format!("{}.txt", name.trim_start_matches('$').to_lowercase()))
        };
        Printers(configuration.printers.iter().map(|printer| (path(&printer.name), None)).collect())
    }

    pub fn print(&mut self, printer: usize, bytes: &[u8]) -> Result {
        let Some((path, paper)) = self.0.get_mut(printer) else { return Ok(()) };
        let file = match paper {
            Some(file) => file,
            None => paper.insert(
                File::options().append(true).create(true).open(&path).cannot("open", path)?,
            ),
        };
        // A CR with no LF after it stays, since the next line is printed over this one.
        let is_kept = |&at: &usize| !bytes[at..].starts_with(b"\r\n");
        let text: Vec<u8> = (0..bytes.len()).filter(is_kept).map(|at| bytes[at]).collect();
        file.write_all(&text).cannot("write", path)
    }
}
