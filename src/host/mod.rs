//! The host's files and standard streams.

pub mod keyboard;

use std::fs::{self, File};
use std::io::{self, IsTerminal, Read, Write};
use std::path::Path;

use crate::failure::{About, Failure, Result};

/// Far more than any source, object or script, and little enough that `/dev/zero` is refused.
const LARGEST_INPUT_BYTES: u64 = 64 << 20;

pub fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(LARGEST_INPUT_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > LARGEST_INPUT_BYTES {
        return Err(io::Error::other("it is larger than 64 MB"));
    }
    Ok(bytes)
}

pub fn read(path: &Path) -> Result<Vec<u8>> {
    read_file(path).cannot("read", path)
}

/// Reads a text file, in UTF-8 or, if it has the byte-order mark for that, in UTF-16.
pub fn read_text(path: &Path) -> Result<String> {
    Ok(decode(&read(path)?).0)
}

/// The text of a file, if it is all well encoded and has no control characters but those of layout.
pub fn as_text(bytes: &[u8]) -> Option<String> {
    let (text, is_sound) = decode(bytes);
    let is_binary = |it: char| it.is_control() && !"\t\n\x0b\x0c\x1b".contains(it);
    (is_sound && !text.contains(is_binary)).then_some(text)
}

/// Gives text with LF for each line end, and whether no character had to be replaced.
pub fn decode(bytes: &[u8]) -> (String, bool) {
    let wide = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = rest.as_chunks().0.iter().copied().map(unit).collect();
        let is_sound = rest.len() == 2 * units.len() && String::from_utf16(&units).is_ok();
        (String::from_utf16_lossy(&units), is_sound)
    };
    let (text, is_sound) = match bytes {
        [0xff, 0xfe, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => wide(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => {
            (String::from_utf8_lossy(rest).into_owned(), str::from_utf8(rest).is_ok())
        }
    };
    (text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n"), is_sound)
}

/// Writes a command's result, or prints it if the path is `-`. An input is never replaced.
pub fn write_output(path: &Path, bytes: &[u8], inputs: &[impl AsRef<Path>]) -> Result {
    if path == Path::new("-") {
        return print(bytes);
    }
    let target = fs::canonicalize(path).ok();
    if target.is_some() && inputs.iter().any(|input| fs::canonicalize(input).ok() == target) {
        return Err("it is also an input").cannot("write", path);
    }
    fs::write(path, bytes).cannot("write", path)
}

pub fn print(bytes: &[u8]) -> Result {
    let mut output = io::stdout().lock();
    output.write_all(bytes).and_then(|()| output.flush()).map_err(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => Failure::OutputClosed,
        _ => Failure::input(format!("cannot write the output: {error}")),
    })
}

/// Writes to standard error. If that fails, there is nowhere left to say so.
pub fn warn(text: impl AsRef<[u8]>) {
    let _ = io::stderr().write_all(text.as_ref());
}

pub fn allows_colour() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// On standard error.
pub fn wants_colour() -> bool {
    io::stderr().is_terminal() && allows_colour()
}
