//! What a logic analyser clipped to the machine would show.
//!
//! Invariant: being watched changes nothing in a run.

use crate::machine::{Event, Machine};

/// Something that the hardware has just begun or done. Times are in cycles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sight {
    /// A processor has left an interrupt handler, and its memory is as that left it. `time` is the
    /// processor's own, which may be ahead of the machine's.
    InterruptExit { cpu: usize, time: u64 },
    /// A receiver has taken a packet.
    Packet { bus: usize, sender: usize, receiver: usize },
    /// A drive has been given a transfer, whose last sector passes the head at `end`.
    DiscTransfer {
        drive: usize,
        controller: usize,
        cpu: usize,
        is_write: bool,
        sector: u32,
        sectors: usize,
        end: u64,
    },
}

/// Is shown each sight, with the machine as it then is.
pub type Watcher<'a> = &'a mut dyn FnMut(&Machine, Sight);

impl Machine {
    /// [`Machine::run`], with a watcher.
    pub fn run_watched(&mut self, until: u64, watcher: Watcher) -> Option<Event> {
        self.sights = Some(Vec::new());
        let event = self.take_turns(until, watcher, None);
        self.sights = None;
        event
    }

    pub(crate) fn note(&mut self, sight: Sight) {
        if let Some(sights) = &mut self.sights {
            sights.push(sight);
        }
    }

    pub(crate) fn show_noted(&mut self, watcher: Watcher) {
        if let Some(sights) = self.sights.as_mut().filter(|sights| !sights.is_empty()) {
            std::mem::take(sights).into_iter().for_each(|sight| watcher(self, sight));
        }
    }
}
