//! The Dynabus: two buses, X and Y, that carry packets from one processor to another.
//!
//! These modules only move packets; trying the other bus is the operating system's job. A packet's
//! words are stored when it is offered, and the queues and the bus are then reserved for as long as
//! it would have occupied them.
//!
//! Source: Katzman, "The Tandem 16: A Fault-Tolerant Computing System", section 2.

mod controller;
mod receive;
mod send;

use controller::Controller;
use receive::Load;

use crate::fault::Condition;
use crate::layout::{BUSES, PACKET_WORDS, PROCESSORS_MAX};
use crate::machine::Machine;
use crate::random::Random;

#[derive(Clone)]
pub struct Dynabus {
    pub buses: [Controller; BUSES],
    interfaces: Vec<Interface>,
}

/// A processor's connection to both buses.
#[derive(Clone, Default)]
struct Interface {
    in_queues_empty_at: [u64; BUSES],
    load: Option<Load>,
}

impl Dynabus {
    pub fn new(processors: usize) -> Dynabus {
        Dynabus {
            buses: std::array::from_fn(|_| Controller::new(processors)),
            interfaces: vec![Interface::default(); processors],
        }
    }

    pub fn abandon_load(&mut self, cpu: usize) {
        self.interfaces[cpu].load = None;
    }

    /// Keeps a processor's in-queues from its memory for a while.
    pub fn stall(&mut self, cpu: usize, now: u64, cycles: u64) {
        for empty_at in &mut self.interfaces[cpu].in_queues_empty_at {
            *empty_at = now.max(*empty_at) + cycles;
        }
    }
}

impl Machine {
    pub(crate) fn bus_condition(&self, bus: usize) -> Condition {
        let powered = self.power.either_is_on(self.config.bus_supplies[bus]);
        Condition::of(self.dynabus.buses[bus].failed, powered)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Origin {
    bus: u16,
    sender: u16,
}

impl Origin {
    /// Numbers the entries of the BRT.
    fn number(self) -> u16 {
        self.bus * PROCESSORS_MAX as u16 + self.sender
    }
}

/// The data words, and then their exclusive or: the LRC.
struct Packet([u16; PACKET_WORDS + 1]);

impl Packet {
    fn new(data: [u16; PACKET_WORDS]) -> Packet {
        let mut words = [lrc(&data); PACKET_WORDS + 1];
        words[..PACKET_WORDS].copy_from_slice(&data);
        Packet(words)
    }

    fn data(&self) -> &[u16] {
        &self.0[..PACKET_WORDS]
    }

    fn is_sound(&self) -> bool {
        lrc(&self.0) == 0
    }

    fn invert_a_bit(&mut self, random: &mut Random) {
        let word = random.below(self.0.len() as u32) as usize;
        self.0[word] ^= 1 << random.below(u16::BITS);
    }
}

fn lrc(words: &[u16]) -> u16 {
    words.iter().fold(0, |lrc, word| lrc ^ word)
}
