//! The one event queue: when each part of the machine next has something to do.
//!
//! A part has at most one appointment, which it may move or cancel. They are the leaves of a
//! tournament tree, so the earliest is always at the root.
//!
//! Invariant: appointments are kept in order of time, and then of [`Actor`], however they were
//! made. A run therefore replays exactly.

use crate::config::Config;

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

const KINDS: usize = 7;

/// A time in the high half and a leaf's number in the low half, so that one comparison orders both.
type Appointment = u128;
const NONE: Appointment = Appointment::MAX;

#[derive(Clone)]
pub struct Agenda {
    /// Node *n* is the earlier of nodes 2*n* and 2*n* + 1. The second half are the leaves.
    tree: Vec<Appointment>,
    /// The actor of each leaf.
    actors: Vec<Actor>,
    /// The first leaf of each kind of actor.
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
            add(config.processors.len(), Actor::Processor),
            add(1, |_| Actor::Power),
        ];
        Agenda { tree: vec![NONE; 2 * actors.len()], actors, firsts }
    }

    pub fn set(&mut self, actor: Actor, time: u64) {
        let leaf = self.leaf(actor);
        self.replace(leaf, Appointment::from(time) << 64 | leaf as Appointment);
    }

    pub fn cancel(&mut self, actor: Actor) {
        self.replace(self.leaf(actor), NONE);
    }

    pub fn earliest(&self) -> Option<(u64, Actor)> {
        let root = self.tree[1];
        (root != NONE).then(|| ((root >> 64) as u64, self.actors[root as u64 as usize]))
    }

    fn replace(&mut self, leaf: usize, mut earliest: Appointment) {
        let mut node = self.tree.len() / 2 + leaf;
        while node > 1 {
            self.tree[node] = earliest;
            // Which is earlier is as good as random, so a branch would be mispredicted.
            let other = self.tree[node ^ 1];
            earliest = std::hint::select_unpredictable(other < earliest, other, earliest);
            node /= 2;
        }
        self.tree[1] = earliest;
    }

    fn leaf(&self, actor: Actor) -> usize {
        let [channels, controllers, drives, printers, terminals, processors, power] = self.firsts;
        match actor {
            Actor::Channel(cpu) => channels + cpu,
            Actor::DiscController(controller) => controllers + controller,
            Actor::Drive(drive) => drives + drive,
            Actor::Printer(printer) => printers + printer,
            Actor::Terminal(terminal) => terminals + terminal,
            Actor::Processor(cpu) => processors + cpu,
            Actor::Power => power,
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
