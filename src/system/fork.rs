//! Copies of a system, for trying out what might happen next.

use std::fmt;
use std::sync::Arc;

use super::pace::Pace;
use super::printers::Printers;
use super::{System, Tempo};

/// A processor that has stopped itself.
#[derive(Clone, Copy)]
pub struct Halt {
    pub cpu: usize,
    pub lamps: u16,
}

impl fmt::Display for Halt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Halt { cpu, lamps } = self;
        write!(f, "processor {cpu} halted with {lamps} (%{lamps:06o}) in its lamps")
    }
}

impl System {
    /// A system that will do just what this one would, and leave no mark on the host: it has no
    /// printer's paper, telnet, trace or statistics.
    ///
    /// Requires drives that are in memory.
    pub fn fork(&self) -> System {
        System {
            machine: self.machine.clone(),
            tempo: Tempo::Fast,
            console: self.console,
            seat: self.seat,
            configuration: Arc::clone(&self.configuration),
            drives: self.drives.clone(),
            printers: Printers::default(),
            telnet: None,
            trace: None,
            halts: Some(Vec::new()),
            limit: self.limit,
            schedule: self.schedule.clone(),
            typist: self.typist.clone(),
            unsettled_until: self.unsettled_until,
            pace: Pace::default(),
            vigil: self.vigil.clone(),
            started: None,
        }
    }

    /// Has a fork print the statistics, in place of a system that it is to replace.
    pub fn take_statistics_from(&mut self, other: &mut System) {
        self.started = other.started.take();
    }

    /// Has halts kept for [`System::take_halts`], as a fork's are, and not printed.
    pub fn keep_halts(&mut self) {
        self.halts.get_or_insert_default();
    }

    /// The halts in a fork since the last call.
    pub fn take_halts(&mut self) -> Vec<Halt> {
        self.halts.as_mut().map(std::mem::take).unwrap_or_default()
    }
}
