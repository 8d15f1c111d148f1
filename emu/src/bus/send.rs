//! SEND.
//!
//! Each execution offers one packet, and leaves P on the instruction until the last has gone.
//! Everything that it must remember is in its registers, so an interrupt can come between any two
//! offers, and the handler can SEND too.
//!
//! Assumed: the order of the registers, and that a sender waits for a receiver that is not ready.

use super::{Origin, Packet};
use crate::fault::Condition;
use crate::layout::{BUSES, PACKET_WORDS};
use crate::machine::Machine;
use crate::memory::Space;
use crate::processor::CYCLES_PER_MICROSECOND;
use crate::processor::registers::{CCE, CCL, Registers};
use crate::processor::timing::memory_cycles;
use crate::sight::Sight;

/// SEND's registers, by depth.
const COUNT: usize = 0;
const ADDRESS: usize = 1;
const RECEIVER: usize = 2;
const BUS: usize = 3;
const TIMEOUT: usize = 4;
const OPERANDS: usize = 5;

const TIMEOUT_UNIT_CYCLES: u64 = 10 * CYCLES_PER_MICROSECOND;
/// A waiting sender offers its packet at doubling intervals, up to this many timeout units.
const RETRY_UNITS_MAX: u16 = 8;

/// How long the present packet has waited, in timeout units. It is kept in the spare high bytes of
/// the bus and receiver registers.
fn waited(registers: &Registers) -> u16 {
    registers.get(BUS) & 0xff00 | registers.get(RECEIVER) >> 8
}

fn set_waited(registers: &mut Registers, units: u16) {
    registers.set(BUS, registers.get(BUS) & 0xff | units & 0xff00);
    registers.set(RECEIVER, registers.get(RECEIVER) & 0xff | units << 8);
}

impl Machine {
    /// Offers the next packet of the SEND that a processor is executing.
    pub(crate) fn send(&mut self, cpu: usize) {
        let sender = &mut self.processors[cpu];
        let [count, address, receiver, bus] =
            [COUNT, ADDRESS, RECEIVER, BUS].map(|depth| sender.registers.get(depth));
        if count == 0 {
            return sender.complete(OPERANDS, &[], CCE);
        }
        let length = count.min(PACKET_WORDS as u16);
        let mut words = [0; PACKET_WORDS];
        let data = &mut words[..length.into()];
        if let Err(miss) = sender.memory.read_into(Space::SystemData, address, data) {
            return sender.miss(miss);
        }

        let receiver = usize::from(receiver as u8);
        let origin = Origin { bus: bus % BUSES as u16, sender: cpu as u16 };
        match self.transmit(receiver, origin, Packet::new(words), count) {
            Some(end) => self.packet_sent(cpu, end, length),
            None => self.wait_to_send(cpu),
        }
    }

    /// Moves the out-queue to the receiver's in-queue. Gives the time at which that ends, or `None`
    /// if the packet is not taken.
    fn transmit(
        &mut self,
        receiver: usize,
        origin: Origin,
        mut packet: Packet,
        count: u16,
    ) -> Option<u64> {
        let bus = usize::from(origin.bus);
        if self.bus_condition(bus) != Condition::Up {
            return None;
        }
        if self.dynabus.buses[bus].corrupts_packet(&mut self.random) {
            packet.invert_a_bit(&mut self.random);
        }
        let storing = memory_cycles(self.offer(receiver, origin, &packet, count)?.into());
        self.processors[receiver].stall(self.now, storing);
        self.note(Sight::Packet { bus, sender: origin.sender.into(), receiver });
        self.processors[receiver].exchanges += 1;
        self.processors[usize::from(origin.sender)].exchanges += 1;

        let empty_at = &mut self.dynabus.interfaces[receiver].in_queues_empty_at[bus];
        let end = self.dynabus.buses[bus].grant(self.now, *empty_at);
        *empty_at = end + storing;
        Some(end)
    }

    /// There is one out-queue, so the time to fill it cannot overlap the transfer.
    fn packet_sent(&mut self, cpu: usize, end: u64, length: u16) {
        let sender = &mut self.processors[cpu];
        sender.stall(end, memory_cycles(length.into()));

        let registers = &mut sender.registers;
        set_waited(registers, 0);
        registers.set(ADDRESS, registers.get(ADDRESS).wrapping_add(length));
        registers.set(COUNT, registers.get(COUNT) - length);
        if registers.get(COUNT) == 0 {
            sender.complete(OPERANDS, &[], CCE);
        }
    }

    fn wait_to_send(&mut self, cpu: usize) {
        let sender = &mut self.processors[cpu];
        let waited = waited(&sender.registers);
        match sender.registers.get(TIMEOUT).saturating_sub(waited) {
            0 => {
                set_waited(&mut sender.registers, 0);
                sender.complete(OPERANDS, &[], CCL);
            }
            left => {
                let units = waited.clamp(1, RETRY_UNITS_MAX).min(left);
                set_waited(&mut sender.registers, waited + units);
                sender.time += u64::from(units) * TIMEOUT_UNIT_CYCLES;
            }
        }
    }
}
