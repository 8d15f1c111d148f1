//! Source files: how they arrive, how their bytes become text, and the database that diagnostics
//! point into.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use codespan_reporting::files::{self, Error};

/// A source file as it is stored.
#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub bytes: Cow<'static, [u8]>,
}

/// Finds the files that `?SOURCE` names.
pub trait Loader {
    /// `wanted` is the name as written, and `includer` the [`Source::name`] of the file that asks.
    /// An error says why there is no such file, and is shown to the user.
    fn load(&self, wanted: &str, includer: &str) -> Result<Source, String>;
}

/// An index into [`Files`].
pub type FileId = usize;

/// The files that a compilation read, the main one first.
#[derive(Clone, Debug, Default)]
pub struct Files(Vec<Arc<File>>);

impl Files {
    /// Gives the same file back for the same name.
    pub(crate) fn add(&mut self, source: Source) -> FileId {
        self.0.iter().position(|file| file.name == source.name).unwrap_or_else(|| {
            self.0.push(Arc::new(File::decode(source)));
            self.0.len() - 1
        })
    }

    pub(crate) fn file(&self, id: FileId) -> &Arc<File> {
        &self.0[id]
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|file| file.name.as_str())
    }

    fn get(&self, id: FileId) -> Result<&File, Error> {
        self.0.get(id).map(Arc::as_ref).ok_or(Error::FileMissing)
    }
}

impl<'a> files::Files<'a> for Files {
    type FileId = FileId;
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, id: FileId) -> Result<&'a str, Error> {
        Ok(&self.get(id)?.name)
    }

    fn source(&'a self, id: FileId) -> Result<&'a str, Error> {
        Ok(&self.get(id)?.text)
    }

    fn line_index(&'a self, id: FileId, offset: usize) -> Result<usize, Error> {
        Ok(self.get(id)?.line_index(offset))
    }

    fn line_range(&'a self, id: FileId, line: usize) -> Result<Range<usize>, Error> {
        let file = self.get(id)?;
        let starts = file.line_starts();
        let start = starts.get(line);
        let start = start.ok_or(Error::LineTooLarge { given: line, max: starts.len() - 1 })?;
        Ok(*start..starts.get(line + 1).copied().unwrap_or(file.text.len()))
    }
}

#[derive(Debug)]
pub(crate) struct File {
    pub name: String,
    /// Every line ends in a bare line feed, except perhaps the last.
    pub text: Cow<'static, str>,
    /// Whether each character of the text was one byte of a file that is not UTF-8.
    latin1: bool,
    line_starts: OnceLock<Vec<usize>>,
}

impl File {
    pub fn decode(Source { name, bytes }: Source) -> File {
        let (mut text, latin1) = match *bytes {
            [0xFF, 0xFE, ..] | [1..=255, 0, _, 0, ..] => (utf16(&bytes, u16::from_le_bytes), false),
            [0xFE, 0xFF, ..] | [0, 1..=255, 0, _, ..] => (utf16(&bytes, u16::from_be_bytes), false),
            _ => eight_bit(bytes),
        };
        if memchr::memchr(b'\r', text.as_bytes()).is_some() {
            text = text.replace("\r\n", "\n").replace('\r', "\n").into();
        }
        let mark = if latin1 { "\u{EF}\u{BB}\u{BF}" } else { "\u{FEFF}" };
        if let Some(rest) = text.strip_prefix(mark) {
            text = rest.to_owned().into();
        }
        if let Some(rest) = text.trim_end_matches('\n').strip_suffix(CONTROL_Z) {
            text = rest.trim_end_matches(CONTROL_Z).to_owned().into();
        }
        File { name, text, latin1, line_starts: OnceLock::new() }
    }

    /// The bytes that a piece of this file's text stands for in a string constant.
    pub fn encode<'t>(&self, text: &'t str) -> Cow<'t, [u8]> {
        if self.latin1 { text.chars().map(|c| c as u8).collect() } else { text.as_bytes().into() }
    }

    /// Counts from 0.
    pub fn line_index(&self, offset: usize) -> usize {
        self.line_starts().partition_point(|&start| start <= offset) - 1
    }

    /// Where the line that holds this offset starts.
    pub fn line_start(&self, offset: usize) -> usize {
        self.line_starts()[self.line_index(offset)]
    }

    fn line_starts(&self) -> &[usize] {
        self.line_starts.get_or_init(|| {
            let breaks = memchr::memchr_iter(b'\n', self.text.as_bytes());
            std::iter::once(0).chain(breaks.map(|offset| offset + 1)).collect()
        })
    }
}

/// Marks the end of a file on some old systems.
const CONTROL_Z: char = '\x1A';

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Cow<'static, str> {
    let units = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]]));
    char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

/// Reads UTF-8 if that is valid, and otherwise Latin-1, which the second result tells.
fn eight_bit(bytes: Cow<'static, [u8]>) -> (Cow<'static, str>, bool) {
    let latin1 = |bytes: &[u8]| (bytes.iter().map(|&byte| char::from(byte)).collect(), true);
    match bytes {
        Cow::Borrowed(bytes) => {
            str::from_utf8(bytes).map_or_else(|_| latin1(bytes), |text| (text.into(), false))
        }
        Cow::Owned(bytes) => String::from_utf8(bytes)
            .map_or_else(|error| latin1(error.as_bytes()), |text| (text.into(), false)),
    }
}
