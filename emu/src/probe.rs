//! Running an instruction at a time, with a look at the machine after each, as a debugger must.
//!
//! A probe may stop the machine in the middle of a processor's slice. The slice is then kept, and the next
//! run of any kind finishes it first.
//!
//! Invariant: being probed, and stopped, changes nothing in a run.

use crate::machine::{Event, Machine, Slice};
use crate::processor::Pause;
use crate::sight::{Sight, Watcher};

/// How a processor has come to the instruction that its P is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arrival {
    /// By completing another.
    Onward,
    /// By an interrupt or a trap, of whose handler this is the first.
    Interrupted,
    /// By IXIT, which usually leads to where a process has arrived before.
    Resumed,
}

/// Is given the number of a processor each time that one moves on, and says whether to stop there.
pub type Probe<'a> = &'a mut dyn FnMut(&Machine, usize, Arrival) -> bool;

/// Where a probe has stopped a machine.
#[derive(Clone, Copy)]
pub enum Suspension {
    Within(Slice),
    BetweenTurns,
}

impl Machine {
    /// [`Machine::run`], which also gives `None` as soon as the probe says to stop.
    pub fn run_probed(
        &mut self,
        until: u64,
        watcher: Option<Watcher>,
        probe: Probe,
    ) -> Option<Event> {
        self.sights = watcher.is_some().then(Vec::new);
        let event = self.take_turns(until, watcher.unwrap_or(&mut |_, _| {}), Some(probe));
        self.sights = None;
        event
    }

    /// Whether the last run was stopped by its probe.
    pub fn is_suspended(&self) -> bool {
        self.suspension.is_some()
    }

    /// The instructions and interrupts of all processors so far. It is different at each call of a probe,
    /// and does not depend on the engine, so it names a place in a run.
    pub fn moment(&self) -> u64 {
        self.processors.iter().map(|it| it.instructions + it.interrupts).sum()
    }

    /// Goes on with a slice until it ends or the probe stops it.
    pub(crate) fn probe_slice(&mut self, slice: Slice, watcher: Watcher, probe: Probe) {
        let cpu = slice.cpu;
        let counts = |machine: &Machine| {
            let processor = &machine.processors[cpu];
            (processor.instructions, processor.interrupts)
        };
        loop {
            let (before, (pause, has_left_handler)) =
                (counts(self), self.processors[cpu].creep(slice.limit));
            if has_left_handler && self.sights.is_some() {
                watcher(self, Sight::InterruptExit { cpu, time: self.processors[cpu].time });
            }
            if let Some(pause) = pause {
                self.end_slice(slice, pause);
            }
            let arrival = match counts(self) {
                (_, interrupts) if interrupts != before.1 => Some(Arrival::Interrupted),
                (instructions, _) if instructions == before.0 => None,
                _ if has_left_handler => Some(Arrival::Resumed),
                _ => Some(Arrival::Onward),
            };
            if arrival.is_some_and(|arrival| probe(self, cpu, arrival)) {
                let within = Suspension::Within(slice);
                self.suspension = Some(pause.map_or(within, |_| Suspension::BetweenTurns));
            }
            if pause.is_some() || self.is_suspended() {
                return;
            }
        }
    }

    /// Takes up a run that a probe has stopped.
    pub(crate) fn resume(&mut self, watcher: Watcher, probe: Probe) {
        if let Some(Suspension::Within(slice)) = self.suspension.take() {
            self.probe_slice(slice, watcher, probe);
            self.show_noted(watcher);
        }
    }

    /// Ends a slice where a probe has stopped it, so that a fault strikes before the next instruction.
    pub(crate) fn cut_slice_short(&mut self) {
        if let Some(Suspension::Within(slice)) = self.suspension.take() {
            self.processors[slice.cpu].forget_stretch();
            self.end_slice(slice, Pause::Limit);
        }
    }
}
