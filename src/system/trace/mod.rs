//! `--trace`: what each process, link and drive did when, for Perfetto.
//!
//! Every switch of process ends in an IXIT, and so does the arrival of every reply. So a look at a
//! processor's tables after each one sees them all, and Guardian needs to do nothing for a trace.

mod file;

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::json;
use taltc_emu::{Event, Machine, Sight};

use super::action::Action;
use super::inspect::{Inspector, Kernel, Link, LinkState, Pid};
use super::{Halt, System};
use crate::failure::Result;
pub use file::check_trace_path;
use file::{TraceFile, Track};

const FAULTS: Track = Track { group: 1, row: 1 };
const CONSOLE: Track = Track { group: 1, row: 2 };
const DRIVES_GROUP: usize = 2;
const FIRST_PROCESSOR_GROUP: usize = 3;
/// Rows are numbered through the whole file, and those of processes come last.
const FIRST_DRIVE_ROW: usize = 3;

#[derive(Default)]
struct Processor {
    /// The process that has it, and since when.
    running: Option<(Track, u64)>,
    /// By pin: the serial of the last process seen there, and its row.
    tracks: BTreeMap<u16, (u16, Track)>,
    /// By the link's place: each request that has no reply yet, and its number in the trace.
    requests: BTreeMap<usize, (Link, u64)>,
    /// Its own, which may be ahead of the machine's.
    time: u64,
}

pub struct Trace {
    inspector: Inspector,
    picture: Picture,
    console: usize,
}

struct Picture {
    file: TraceFile,
    processors: Vec<Processor>,
    /// What each row is called.
    rows: Vec<String>,
    operations: BTreeMap<u16, String>,
    messages: u64,
}

fn drive_track(drive: usize) -> Track {
    Track { group: DRIVES_GROUP, row: FIRST_DRIVE_ROW + drive }
}

impl Trace {
    pub fn create(path: &Path, system: &System) -> Result<Trace> {
        let inspector = Inspector::new(system)?;
        let symbols = system.symbols().unwrap_or_default().0;
        let operations = symbols.iter().filter_map(|(name, &value)| {
            Some((value as u16, name.strip_prefix("OP^")?.replace('^', " ").to_lowercase()))
        });
        let mut picture = Picture {
            file: TraceFile::create(path)?,
            processors: Vec::new(),
            rows: vec![String::new()],
            operations: operations.collect(),
            messages: 0,
        };
        picture.file.name_group(FAULTS.group, "operator");
        picture.add_row(FAULTS.group, "faults".to_owned());
        picture.add_row(CONSOLE.group, "console".to_owned());
        picture.file.name_group(DRIVES_GROUP, "drives");
        for (.., drive) in system.configuration.drives() {
            picture.add_row(DRIVES_GROUP, drive.name.clone());
        }
        for cpu in 0..system.configuration.processors.len() {
            picture.file.name_group(FIRST_PROCESSOR_GROUP + cpu, &format!("cpu {cpu}"));
            picture.processors.push(Processor::default());
        }
        Ok(Trace { inspector, picture, console: system.console })
    }

    pub fn action(&mut self, now: u64, action: &Action) {
        self.picture.file.add("i", FAULTS, now, &action.to_string(), json!({ "s": "g" }));
    }

    pub fn see(&mut self, machine: &Machine, sight: Sight) {
        match sight {
            Sight::InterruptExit { cpu, time } => {
                let Some(kernel) = self.inspector.kernel(machine, cpu) else { return };
                self.picture.follow_links(&kernel, time, |cpu| self.inspector.kernel(machine, cpu));
                let track = kernel.current().map(|(pin, _)| self.picture.track(&kernel, pin));
                self.picture.switch(cpu, track, time);
            }
            Sight::DiscTransfer { drive, cpu, is_write, sector, sectors, end, .. } => {
                let details = json!({ "sector": sector, "sectors": sectors, "cpu": cpu });
                let name = if is_write { "write" } else { "read" };
                self.picture.file.span(drive_track(drive), (machine.now(), end), name, details);
            }
            _ => {}
        }
    }

    /// Takes what has ended a stretch of the run, and notices processors that have stopped in it.
    pub fn catch_up(&mut self, machine: &Machine, event: Option<&Event>) -> Result {
        let (file, now) = (&mut self.picture.file, machine.now());
        match event {
            Some(Event::Output { terminal, bytes }) if *terminal == self.console => {
                let text = String::from_utf8_lossy(bytes);
                for line in text.lines().map(str::trim).filter(|line| !matches!(*line, "" | ":")) {
                    file.add("i", CONSOLE, now, line, json!({ "s": "t" }));
                }
            }
            Some(&Event::Halted { cpu, lamps }) => {
                file.add("i", FAULTS, now, &Halt { cpu, lamps }.to_string(), json!({ "s": "g" }));
            }
            _ => {}
        }
        for cpu in 0..self.picture.processors.len() {
            if self.inspector.kernel(machine, cpu).is_none() {
                let stopped = machine.stopped_at(cpu).unwrap_or(now);
                self.picture.switch(cpu, None, stopped);
                if !machine.is_loaded(cpu) {
                    self.picture.forget(cpu, stopped, "lost with the processor");
                }
            }
        }
        self.picture.file.check()
    }

    pub fn flush(&mut self) -> Result {
        self.picture.file.flush()
    }

    pub fn finish(mut self, now: u64) -> Result {
        for cpu in 0..self.picture.processors.len() {
            self.picture.switch(cpu, None, now);
            self.picture.forget(cpu, now, "none yet");
        }
        self.picture.file.close()
    }
}

impl Picture {
    fn add_row(&mut self, group: usize, name: String) -> Track {
        let track = Track { group, row: self.rows.len() };
        self.file.name_track(track, &name);
        self.rows.push(name);
        track
    }

    /// The row of the process that now has a pin.
    fn track(&mut self, kernel: &Kernel, pin: u16) -> Track {
        let (cpu, serial) = (kernel.cpu, kernel.serial(pin));
        match self.processors[cpu].tracks.get(&pin) {
            Some(&(known, track)) if known == serial => track,
            _ => {
                let name = format!("{} {}", Pid { cpu, pin }, kernel.describe(pin));
                let track = self.add_row(FIRST_PROCESSOR_GROUP + cpu, name);
                self.processors[cpu].tracks.insert(pin, (serial, track));
                track
            }
        }
    }

    fn switch(&mut self, cpu: usize, next: Option<Track>, time: u64) {
        let processor = &mut self.processors[cpu];
        processor.time = processor.time.max(time);
        if processor.running.map(|(track, _)| track) == next {
            return;
        }
        let now = processor.time;
        if let Some((track, since)) = std::mem::replace(&mut processor.running, next.zip(Some(now)))
        {
            self.file.span(track, (since, now), &self.rows[track.row], json!({}));
        }
    }

    fn follow_links<'a>(
        &mut self,
        kernel: &Kernel,
        time: u64,
        kernel_of: impl Fn(usize) -> Option<Kernel<'a>>,
    ) {
        for (place, state) in kernel.links().enumerate() {
            let known = self.processors[kernel.cpu].requests.get(&place).map(|&(link, _)| link);
            match state {
                LinkState::Sent(link) if known != Some(link) => {
                    self.end_message(kernel.cpu, place, time, "not wanted");
                    let server =
                        kernel_of(link.server.cpu).map(|it| self.track(&it, link.server.pin));
                    let requester = self.track(kernel, link.requester.pin);
                    self.begin_message(link, requester, server, time);
                    self.processors[kernel.cpu].requests.insert(place, (link, self.messages));
                }
                LinkState::Answered { error: 0 } if known.is_some() => {
                    self.end_message(kernel.cpu, place, time, "done");
                }
                LinkState::Answered { error } if known.is_some() => {
                    self.end_message(kernel.cpu, place, time, &format!("error {error}"));
                }
                LinkState::Free if known.is_some() => {
                    self.end_message(kernel.cpu, place, time, "not wanted");
                }
                _ => {}
            }
        }
    }

    fn operation(&self, link: Link) -> String {
        self.operations.get(&link.operation).cloned().unwrap_or_else(|| "message".to_owned())
    }

    /// A message is a span from request to reply, and an arrow to the server's next turn.
    fn begin_message(&mut self, link: Link, requester: Track, server: Option<Track>, time: u64) {
        self.messages += 1;
        let (name, id) = (self.operation(link), self.messages);
        let to = server.map_or(link.server.to_string(), |track| self.rows[track.row].clone());
        let details = json!({ "from": self.rows[requester.row], "to": to, "bytes": link.bytes });
        let fields = json!({ "cat": "message", "id": id, "args": details });
        self.file.add("b", requester, time, &name, fields);
        let running = self.processors[link.requester.cpu].running;
        if let Some(server) = server.filter(|_| running.is_some_and(|it| it.0 == requester)) {
            let arrow = json!({ "cat": "request", "id": id });
            // The arrow must start inside the requester's turn, which may end at this very cycle.
            self.file.add("s", requester, time - 1, &name, arrow.clone());
            self.file.add("f", server, time, &name, arrow);
        }
    }

    fn end_message(&mut self, cpu: usize, place: usize, time: u64, reply: &str) {
        let Some((link, id)) = self.processors[cpu].requests.remove(&place) else { return };
        let track = Track { group: FIRST_PROCESSOR_GROUP + cpu, row: 0 };
        let fields = json!({ "cat": "message", "id": id, "args": { "reply": reply } });
        self.file.add(
            "e",
            track,
            time.max(self.processors[cpu].time),
            &self.operation(link),
            fields,
        );
    }

    /// Ends a processor's messages, and gives its next processes new rows.
    fn forget(&mut self, cpu: usize, time: u64, reply: &str) {
        while let Some(&place) = self.processors[cpu].requests.keys().next() {
            self.end_message(cpu, place, time, reply);
        }
        self.processors[cpu].tracks.clear();
    }
}
