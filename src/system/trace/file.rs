//! A file in the Chrome trace format: a JSON array of events, one to a line.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use taltc_emu::CYCLES_PER_SECOND;

use crate::failure::{About, Result};

const OPENING: &str = r#"[{"name":"taltc","ph":"M","pid":0,"args":{}}"#;

/// A row of the picture: in the format's words, a thread of a process.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Track {
    pub group: usize,
    pub row: usize,
}

pub struct TraceFile {
    path: PathBuf,
    writer: BufWriter<File>,
    /// The first error, since events come from where none can be returned.
    outcome: io::Result<()>,
    has_reported_failure: bool,
}

pub fn microseconds(cycles: u64) -> f64 {
    cycles as f64 / (CYCLES_PER_SECOND / 1_000_000) as f64
}

/// Opens a file for a trace, unless that would lose something other than a trace.
fn open(path: &Path, truncates: bool) -> Result<File> {
    let mut start = [0; OPENING.len()];
    if fs::metadata(path).is_ok_and(|it| it.is_file() && it.len() > 0)
        && (File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_err()
            || start != OPENING.as_bytes())
    {
        return Err("it exists, and is not a trace").cannot("write", path);
    }
    File::options().write(true).create(true).truncate(truncates).open(path).cannot("write", path)
}

pub fn check_trace_path(path: &Path) -> Result {
    open(path, false).map(drop)
}

impl TraceFile {
    pub fn create(path: &Path) -> Result<TraceFile> {
        let mut writer = BufWriter::new(open(path, true)?);
        let outcome = writer.write_all(OPENING.as_bytes());
        Ok(TraceFile { path: path.to_owned(), writer, outcome, has_reported_failure: false })
    }

    /// Adds an event of the kind that the format calls `phase`, with any further fields.
    pub fn add(&mut self, phase: &str, track: Track, cycle: u64, name: &str, mut fields: Value) {
        fields["ph"] = phase.into();
        fields["pid"] = track.group.into();
        fields["tid"] = track.row.into();
        fields["ts"] = microseconds(cycle).into();
        fields["name"] = name.into();
        if self.outcome.is_ok() {
            self.outcome = write!(self.writer, ",\n{fields}");
        }
    }

    pub fn name_group(&mut self, group: usize, name: &str) {
        let track = Track { group, row: 0 };
        self.add("M", track, 0, "process_name", json!({ "args": { "name": name } }));
        self.add("M", track, 0, "process_sort_index", json!({ "args": { "sort_index": group } }));
    }

    pub fn name_track(&mut self, track: Track, name: &str) {
        self.add("M", track, 0, "thread_name", json!({ "args": { "name": name } }));
    }

    pub fn span(&mut self, track: Track, cycles: (u64, u64), name: &str, details: Value) {
        let length = microseconds(cycles.1.saturating_sub(cycles.0));
        self.add("X", track, cycles.0, name, json!({ "dur": length, "args": details }));
    }

    /// Gives only the first error, which the rest would repeat.
    pub fn check(&mut self) -> Result {
        let outcome = std::mem::replace(&mut self.outcome, Ok(()));
        if outcome.is_ok() || std::mem::replace(&mut self.has_reported_failure, true) {
            return Ok(());
        }
        outcome.cannot("write", &self.path)
    }

    pub fn flush(&mut self) -> Result {
        self.check()?;
        self.outcome = self.writer.flush();
        self.check()
    }

    pub fn close(mut self) -> Result {
        self.check()?;
        self.outcome = self.writer.write_all(b"\n]\n");
        self.flush()
    }
}
