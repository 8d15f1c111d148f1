//! What a processor does with a packet in its in-queue.

use super::{Origin, Packet};
use crate::layout::{BRT, BUS_ERRORS, PACKET_WORDS, boot, level};
use crate::machine::{Machine, ProcessorState};
use crate::processor::bit;

/// A boot block on its way in.
#[derive(Clone)]
pub struct Load {
    origin: Origin,
    words: Vec<u16>,
}

impl Machine {
    /// Offers a packet of a SEND that has `count` words to go. Gives the number of words stored, or
    /// `None` if the packet is not taken.
    pub(super) fn offer(
        &mut self,
        cpu: usize,
        origin: Origin,
        packet: &Packet,
        count: u16,
    ) -> Option<u16> {
        self.processors.get(cpu)?;
        match self.state(cpu) {
            ProcessorState::Running => {
                let stored = self.receive(cpu, origin, packet);
                if self.processors[cpu].halted {
                    self.wake(cpu);
                }
                stored
            }
            ProcessorState::Unloaded => self.receive_boot(cpu, origin, packet, count.into()),
            ProcessorState::Halted | ProcessorState::Failed | ProcessorState::Unpowered => None,
        }
    }

    /// Stores a packet as the receiver's BRT directs.
    fn receive(&mut self, cpu: usize, origin: Origin, packet: &Packet) -> Option<u16> {
        let receiver = &mut self.processors[cpu];
        let entry = BRT + 2 * origin.number();
        let [address, count] = receiver.load_fixed(entry).filter(|&[_, count]| count != 0)?;
        let length = count.min(PACKET_WORDS as u16);
        receiver.memory.store_system(address, &packet.data()[..length.into()])?;
        if !packet.is_sound() {
            receiver.set_fixed_bits(BUS_ERRORS + origin.bus, bit(origin.sender));
        }
        receiver.memory.store_system(entry, &[address.wrapping_add(length), count - length])?;
        if count == length {
            receiver.request(level::BUS_X + origin.bus, origin.sender);
            self.wake(cpu);
        }
        Some(length)
    }

    /// Only a SEND of a whole boot block is taken, so other traffic cannot start a processor or
    /// spoil its load.
    fn receive_boot(
        &mut self,
        cpu: usize,
        origin: Origin,
        packet: &Packet,
        count: usize,
    ) -> Option<u16> {
        let slot = &mut self.dynabus.interfaces[cpu].load;
        if count == boot::BLOCK_WORDS {
            *slot = Some(Load { origin, words: Vec::with_capacity(count) });
        }
        let load = slot.as_mut().filter(|load| {
            let is_next = load.origin == origin && load.words.len() + count == boot::BLOCK_WORDS;
            is_next && packet.is_sound()
        })?;
        let length = count.min(PACKET_WORDS);
        load.words.extend(&packet.data()[..length]);
        if let Some(&block) = load.words.first_chunk() {
            *slot = None;
            self.boot(cpu, &block, boot::FROM_BUS + origin.number());
        }
        Some(length as u16)
    }
}
