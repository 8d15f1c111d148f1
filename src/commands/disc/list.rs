//! `taltc disc ls`.

use taltc_link::volume::{Entry, flags};

use super::Stopped;
use crate::failure::{Failure, Result};
use crate::storage::names::Pattern;
use crate::{host, toolchain};

const REMARKS: [(u16, &str); 2] =
    [(flags::LICENSED, "  licensed"), (flags::PROTECTED, "  protected")];

pub fn list(system: &Stopped, text: Option<&str>) -> Result {
    let pattern = Pattern::parse(text.unwrap_or("$*"), &system.configuration)?;
    let mut lines = Vec::new();
    let listed = toolchain::all(pattern.volumes.iter().map(|&volume| {
        let stored = system.mount(volume)?;
        let mut files = stored.inspect(stored.first_current()?, |it| Ok(it.files.clone()))?;
        files.retain(|file| pattern.matches(file.name));
        files.sort_by_key(|file| file.name);
        lines.extend(files.iter().map(|file| line(&stored.volume.name, file)));
        Ok(())
    }));
    if !lines.is_empty() {
        let heading =
            format!("{:26}{:>6}{:>10}{:>7}{:>9}\n", "File", "Code", "Bytes", "Pages", "Extents");
        host::print((heading + &lines.concat()).as_bytes())?;
    }
    match text {
        Some(text) if lines.is_empty() && listed.is_ok() => {
            Err(Failure::input(format!("no file matches {text:?}")))
        }
        _ => listed.map(drop),
    }
}

fn line(volume: &str, file: &Entry) -> String {
    let name = format!("{volume}.{}", file.name);
    let remarks = REMARKS.iter().filter(|(flag, _)| file.flags & flag != 0);
    let remarks: String = remarks.map(|(_, remark)| *remark).collect();
    let (code, bytes, pages, extents) = (file.code, file.end, file.pages(), file.extents.len());
    format!("{name:26}{code:6}{bytes:10}{pages:7}{extents:9}{remarks}\n")
}
