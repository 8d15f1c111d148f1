//! The one event queue: when each part of the machine next has something to do.
//!
//! A part has at most one appointment, which it may move or cancel. They are the leaves of a
//! tournament tree, so the earliest is always at the root.
//!
//! Invariant: appointments are kept in order of time, and then of [`Actor`], however they were
//! made. A run therefore replays exactly.

/// A part that acts at times of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Actor {
    DiscController(usize),
    Terminal(usize),
    Processor(usize),
    Power,
}

/// A time in the high half and a leaf's number in the low half, so that one comparison orders both.
type Appointment = u128;
const NONE: Appointment = Appointment::MAX;

#[derive(Clone)]
pub struct Agenda {
    /// Node *n* is the earlier of nodes 2*n* and 2*n* + 1. The second half are the leaves.
    tree: Vec<Appointment>,
    first_terminal: usize,
    first_processor: usize,
    power: usize,
}

impl Agenda {
    pub fn new(controllers: usize, terminals: usize, processors: usize) -> Agenda {
        Agenda {
            tree: vec![NONE; 2 * (controllers + terminals + processors + 1)],
            first_terminal: controllers,
            first_processor: controllers + terminals,
            power: controllers + terminals + processors,
        }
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
        (root != NONE).then(|| ((root >> 64) as u64, self.actor(root as u64 as usize)))
    }

    fn replace(&mut self, leaf: usize, mut earliest: Appointment) {
        let mut node = self.tree.len() / 2 + leaf;
        while node > 1 {
            self.tree[node] = earliest;
            earliest = earliest.min(self.tree[node ^ 1]);
            node /= 2;
        }
        self.tree[1] = earliest;
    }

    fn leaf(&self, actor: Actor) -> usize {
        match actor {
            Actor::DiscController(controller) => controller,
            Actor::Terminal(terminal) => self.first_terminal + terminal,
            Actor::Processor(cpu) => self.first_processor + cpu,
            Actor::Power => self.power,
        }
    }

    fn actor(&self, leaf: usize) -> Actor {
        if leaf == self.power {
            Actor::Power
        } else if let Some(cpu) = leaf.checked_sub(self.first_processor) {
            Actor::Processor(cpu)
        } else if let Some(terminal) = leaf.checked_sub(self.first_terminal) {
            Actor::Terminal(terminal)
        } else {
            Actor::DiscController(leaf)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn appointments_come_by_time_and_then_by_actor() {
        let mut agenda = Agenda::new(2, 1, 4);
        agenda.set(Actor::Processor(3), 5);
        agenda.set(Actor::Processor(0), 1);
        agenda.set(Actor::Terminal(0), 5);
        agenda.set(Actor::DiscController(1), 9);
        agenda.set(Actor::Processor(0), 5);
        let kept: Vec<_> =
            std::iter::from_fn(|| agenda.earliest().inspect(|&(_, actor)| agenda.cancel(actor)))
                .collect();
        let expected = [
            (5, Actor::Terminal(0)),
            (5, Actor::Processor(0)),
            (5, Actor::Processor(3)),
            (9, Actor::DiscController(1)),
        ];
        assert_eq!(kept, expected);
    }
}
