//! The protocol's ways of naming a file and a place in it.

use std::ops::Range;
use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::{Value, json};

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

pub fn path_of(uri: &str) -> Option<PathBuf> {
    let rest = uri.strip_prefix("file://")?;
    let path = percent_decode_str(&rest[rest.find('/')?..]).decode_utf8().ok()?;
    Some(PathBuf::from(if cfg!(windows) { &path[1..] } else { &path }))
}

pub fn uri_of(path: &Path) -> String {
    let path = path.to_string_lossy();
    let path = if cfg!(windows) {
        path.trim_start_matches(r"\\?\").replace('\\', "/")
    } else {
        path.into()
    };
    format!("file:///{}", utf8_percent_encode(path.trim_start_matches('/'), ESCAPED))
}

/// Converts between bytes and the protocol's lines and UTF-16 columns.
pub struct Lines<'a> {
    text: &'a str,
    starts: Vec<usize>,
    /// The bytes that have been replaced since the offsets were found, and how many replaced them.
    edit: (Range<usize>, usize),
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Lines<'a> {
        let starts = text.match_indices('\n').map(|(end, _)| end + 1);
        Lines { text, starts: [0].into_iter().chain(starts).collect(), edit: (0..0, 0) }
    }

    /// For offsets into an earlier text, which is taken to differ in one run of bytes.
    pub fn since(earlier: &str, text: &'a str) -> Lines<'a> {
        let head = earlier.bytes().zip(text.bytes()).take_while(|(a, b)| a == b).count();
        let (old, new) = (&earlier.as_bytes()[head..], &text.as_bytes()[head..]);
        let tail = old.iter().rev().zip(new.iter().rev()).take_while(|(a, b)| a == b).count();
        Lines { edit: (head..earlier.len() - tail, new.len() - tail), ..Lines::new(text) }
    }

    /// Both count from 0.
    pub fn line_and_column(&self, offset: usize) -> (usize, usize) {
        let (old, new) = &self.edit;
        let offset =
            if offset < old.end { offset.min(old.start + new) } else { offset - old.len() + new };
        let offset = self.text.floor_char_boundary(offset);
        let line = self.starts.partition_point(|&start| start <= offset) - 1;
        (line, self.text[self.starts[line]..offset].encode_utf16().count())
    }

    pub fn range(&self, bytes: Range<usize>) -> Value {
        let [start, end] = [bytes.start, bytes.end].map(|offset| {
            let (line, character) = self.line_and_column(offset);
            json!({ "line": line, "character": character })
        });
        json!({ "start": start, "end": end })
    }

    /// A column beyond the end of its line stands for that end.
    pub fn offset(&self, position: &Value) -> Option<usize> {
        let start = *self.starts.get(position["line"].as_u64()? as usize)?;
        let (line, mut left) =
            (self.text[start..].split('\n').next()?, position["character"].as_u64()?);
        let found = line.char_indices().find(|(_, it)| {
            let before = left;
            left = left.saturating_sub(it.len_utf16() as u64);
            before == 0
        });
        Some(start + found.map_or(line.len(), |(offset, _)| offset))
    }
}
