//! The one event queue: when each part of the machine next has something to do.
//!
//! A part has at most one appointment, which it may move or cancel. Processors change theirs at every turn,
//! so they have a small [`Tournament`] of their own, apart from the devices'.
//!
//! Invariant: appointments are kept in order of time, and then of [`Actor`], however they were
//! made. A run therefore replays exactly.

use crate::config::Config;
use crate::layout::PROCESSORS_MAX;

/// A part that acts at times of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Actor {
    Channel(usize),
    DiscController(usize),
    Drive(usize),
    Printer(usize),
    Terminal(usize),
    Processor(usize),
    Power,
}

const KINDS: usize = 6;

/// Time stops here, some 1,800 years on, so that adding a delay to it never overflows.
pub const END_OF_TIME: u64 = u64::MAX >> 5;

/// A time in the high half and a leaf's number in the low half, so that one comparison orders both.
type Appointment = u128;
const NONE: Appointment = Appointment::MAX;

/// Likewise a time above a processor's number.
type Turn = u64;
const CPU_BITS: u32 = PROCESSORS_MAX.ilog2();

/// The least of some keys, any of which may change.
#[derive(Clone)]
struct Tournament<Key> {
    /// Node *n* is the lesser of nodes 2*n* and 2*n* + 1. The second half are the leaves.
    nodes: Vec<Key>,
    least: Key,
}

impl<Key: Copy + Ord> Tournament<Key> {
    fn new(leaves: usize, key: Key) -> Self {
        Tournament { nodes: vec![key; 2 * leaves], least: key }
    }

    #[inline(always)]
    fn set(&mut self, leaf: usize, mut key: Key) {
        let mut node = self.nodes.len() / 2 + leaf;
        while node > 1 {
            self.nodes[node] = key;
            let rival = self.nodes[node ^ 1];
            key = std::hint::select_unpredictable(rival < key, rival, key);
            node /= 2;
        }
        self.least = key;
    }
}

#[derive(Clone)]
pub struct Agenda {
    turns: Tournament<Turn>,
    appointments: Tournament<Appointment>,
    /// What the least appointment stands for, or a time that never comes.
    next_device: (u64, Actor),
    /// The actor of each leaf.
    actors: Vec<Actor>,
    /// The first leaf of each kind of device.
    firsts: [usize; KINDS],
}

impl Agenda {
    pub fn new(config: &Config) -> Agenda {
        let mut actors = Vec::new();
        let mut add = |count: usize, actor: fn(usize) -> Actor| {
            actors.extend((0..count).map(actor));
            actors.len() - count
        };
        let firsts = [
            add(config.processors.len(), Actor::Channel),
            add(config.controllers.len(), Actor::DiscController),
            add(config.drives.len(), Actor::Drive),
            add(config.printers.len(), Actor::Printer),
            add(config.terminals.len(), Actor::Terminal),
            add(1, |_| Actor::Power),
        ];
        let turns = Tournament::new(config.processors.len(), Turn::MAX);
        let appointments = Tournament::new(actors.len(), NONE);
        Agenda { turns, appointments, next_device: (u64::MAX, Actor::Power), actors, firsts }
    }

    #[inline(always)]
    pub fn set(&mut self, actor: Actor, time: u64) {
        match actor {
            Actor::Processor(cpu) => self.turns.set(cpu, time << CPU_BITS | cpu as Turn),
            device => self.replace(device, Some(time)),
        }
    }

    #[inline(always)]
    pub fn cancel(&mut self, actor: Actor) {
        match actor {
            Actor::Processor(cpu) => self.turns.set(cpu, Turn::MAX),
            device => self.replace(device, None),
        }
    }

    #[inline(always)]
    pub fn earliest(&self) -> Option<(u64, Actor)> {
        let (turn, (time, device)) = (self.turns.least, self.next_device);
        let start = turn >> CPU_BITS;
        if turn != Turn::MAX && (start < time || start == time && device == Actor::Power) {
            return Some((start, Actor::Processor(turn as usize % PROCESSORS_MAX)));
        }
        (time != u64::MAX).then_some((time, device))
    }

    fn replace(&mut self, device: Actor, time: Option<u64>) {
        let leaf = self.leaf(device);
        let appointment = |time| Appointment::from(time) << 64 | leaf as Appointment;
        self.appointments.set(leaf, time.map_or(NONE, appointment));
        let earliest = self.appointments.least;
        let device = self.actors.get(earliest as u64 as usize).copied();
        self.next_device = ((earliest >> 64) as u64, device.unwrap_or(Actor::Power));
    }

    fn leaf(&self, device: Actor) -> usize {
        let [channels, controllers, drives, printers, terminals, power] = self.firsts;
        match device {
            Actor::Channel(cpu) => channels + cpu,
            Actor::DiscController(controller) => controllers + controller,
            Actor::Drive(drive) => drives + drive,
            Actor::Printer(printer) => printers + printer,
            Actor::Terminal(terminal) => terminals + terminal,
            Actor::Power | Actor::Processor(_) => power,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn appointments_come_by_time_and_then_by_actor() {
        let processors = vec![Default::default(); 4];
        let mut agenda = Agenda::new(&Config { processors, ..Config::default() });
        agenda.set(Actor::Processor(3), 5);
        agenda.set(Actor::Processor(0), 1);
        agenda.set(Actor::Channel(2), 5);
        agenda.set(Actor::Channel(1), 9);
        agenda.set(Actor::Processor(0), 5);
        let kept: Vec<_> =
            std::iter::from_fn(|| agenda.earliest().inspect(|&(_, actor)| agenda.cancel(actor)))
                .collect();
        let expected = [
            (5, Actor::Channel(2)),
            (5, Actor::Processor(0)),
            (5, Actor::Processor(3)),
            (9, Actor::Channel(1)),
        ];
        assert_eq!(kept, expected);
    }
}
