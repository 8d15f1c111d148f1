//! The Dynabus: two buses, X and Y, that carry packets from one processor to another.
//!
//! Each execution of SEND offers one packet, and leaves P on the instruction until the last has
//! gone. Everything that it must remember is in its registers, so an interrupt can come between
//! any two offers, and the handler can SEND too.
//!
//! Source: Katzman, "The Tandem 16: A Fault-Tolerant Computing System", section 2. Assumed: the
//! order of SEND's registers, and that a sender waits for a receiver that is not ready.

use crate::fault::Condition;
use crate::layout::{BRT, BUSES, PACKET_WORDS, PROCESSORS_MAX, boot, level};
use crate::machine::{Machine, ProcessorState};
use crate::memory::Space;
use crate::processor::CYCLES_PER_MICROSECOND;
use crate::processor::registers::{CCE, CCL, Registers};
use crate::processor::timing::MEMORY_CYCLE;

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

#[derive(Clone)]
pub struct Dynabus {
    /// How long a packet holds a bus.
    packet_cycles: u64,
    pub buses: [Bus; BUSES],
    /// For each processor, the boot block that it is receiving.
    loads: Vec<Option<Load>>,
}

#[derive(Clone, Copy, Default)]
pub struct Bus {
    pub failed: bool,
    pub noise_percent: u32,
    pub busy_cycles: u64,
    free_at: u64,
}

impl Dynabus {
    pub fn abandon_load(&mut self, cpu: usize) {
        self.loads[cpu] = None;
    }

    pub fn new(processors: usize) -> Dynabus {
        // Sixteen words at 150 ns, or at 200 ns on the longer buses of a large system.
        let packet_cycles = if processors <= 8 { 24 } else { 32 };
        Dynabus { packet_cycles, buses: Default::default(), loads: vec![None; processors] }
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

struct Packet {
    words: [u16; PACKET_WORDS],
    lrc: u16,
}

impl Packet {
    fn new(words: [u16; PACKET_WORDS]) -> Packet {
        Packet { words, lrc: words.iter().fold(0, |lrc, word| lrc ^ word) }
    }

    fn checked_words(&self) -> Option<&[u16; PACKET_WORDS]> {
        (Packet::new(self.words).lrc == self.lrc).then_some(&self.words)
    }
}

#[derive(Clone)]
struct Load {
    origin: Origin,
    words: Vec<u16>,
}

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
    pub(crate) fn bus_condition(&self, bus: usize) -> Condition {
        let powered = self.power.either_is_on(self.config.bus_supplies[bus]);
        Condition::of(self.dynabus.buses[bus].failed, powered)
    }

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

        let (receiver, origin) =
            (usize::from(receiver as u8), Origin { bus: bus % 2, sender: cpu as u16 });
        let packet = Packet::new(words);
        let taken = match (receiver < self.processors.len()).then(|| self.state(receiver)) {
            _ if self.bus_condition(origin.bus.into()) != Condition::Up => None,
            Some(ProcessorState::Running) => self.receive(receiver, origin, &packet),
            Some(ProcessorState::Unloaded) => self.receive_boot(receiver, origin, &packet, count),
            _ => None,
        };
        match taken {
            Some(()) => self.packet_sent(cpu, origin.bus.into(), length),
            None => self.wait_to_send(cpu),
        }
    }

    fn packet_sent(&mut self, cpu: usize, bus: usize, length: u16) {
        let sender = &mut self.processors[cpu];
        let free_at = &mut self.dynabus.buses[bus].free_at;
        *free_at = self.now.max(*free_at) + self.dynabus.packet_cycles;
        sender.time = *free_at + u64::from(length) * u64::from(MEMORY_CYCLE);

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

    /// Stores a packet as the receiver's BRT directs. Gives `None` if it is not taken.
    fn receive(&mut self, cpu: usize, origin: Origin, packet: &Packet) -> Option<()> {
        let receiver = &mut self.processors[cpu];
        let entry = BRT + 2 * origin.number();
        let [address, count] =
            receiver.memory.load_system(entry).filter(|&[_, count]| count != 0)?;
        let length = count.min(PACKET_WORDS as u16);
        receiver.memory.store_system(address, &packet.checked_words()?[..length.into()])?;
        receiver.memory.store_system(entry, &[address.wrapping_add(length), count - length])?;
        if count == length {
            receiver.request(level::BUS_X + origin.bus, origin.sender);
            self.wake(cpu);
        }
        Some(())
    }

    /// Gives an unloaded processor a packet of a SEND that has `count` words to go. Only a SEND of
    /// a whole boot block is taken, so other traffic cannot start a processor or spoil its load.
    fn receive_boot(
        &mut self,
        cpu: usize,
        origin: Origin,
        packet: &Packet,
        count: u16,
    ) -> Option<()> {
        let count = usize::from(count);
        let slot = &mut self.dynabus.loads[cpu];
        if count == boot::BLOCK_WORDS {
            *slot = Some(Load { origin, words: Vec::with_capacity(count) });
        }
        let load = slot.as_mut().filter(|load| {
            load.origin == origin && load.words.len() + count == boot::BLOCK_WORDS
        })?;
        load.words.extend(packet.checked_words()?.iter().take(count));
        if let Some(&block) = load.words.first_chunk() {
            *slot = None;
            self.boot(cpu, &block, boot::FROM_BUS + origin.number());
        }
        Some(())
    }
}
