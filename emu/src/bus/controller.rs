//! A bus controller, which alone decides who may transmit, and for one packet at a time.

use crate::random::Random;

#[derive(Clone)]
pub struct Controller {
    pub failed: bool,
    pub noise_percent: u32,
    pub busy_cycles: u64,
    /// How long a packet holds the bus.
    packet_cycles: u64,
    /// When the packets that have been granted the bus end, in order.
    grants: Vec<u64>,
}

impl Controller {
    pub fn new(processors: usize) -> Controller {
        // Sixteen words at 150 ns, or at 200 ns on the longer buses of a large system.
        let packet_cycles = if processors <= 8 { 24 } else { 32 };
        Controller {
            failed: false,
            noise_percent: 0,
            busy_cycles: 0,
            packet_cycles,
            grants: vec![],
        }
    }

    /// Grants the first free turn from `ready` on, and gives the time at which it ends. A packet
    /// that waits for its receiver therefore holds up no other.
    pub fn grant(&mut self, now: u64, ready: u64) -> u64 {
        self.grants.retain(|&end| end > now);
        let mut end = ready.max(now) + self.packet_cycles;
        let mut place = 0;
        while let Some(&other) = self.grants.get(place)
            && other < end + self.packet_cycles
        {
            end = end.max(other + self.packet_cycles);
            place += 1;
        }
        self.grants.insert(place, end);
        self.busy_cycles += self.packet_cycles;
        end
    }

    pub fn corrupts_packet(&self, random: &mut Random) -> bool {
        self.noise_percent != 0 && random.below(100) < self.noise_percent
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::CYCLES_PER_SECOND;

    #[test]
    fn a_saturated_bus_carries_its_published_rate() {
        let bytes_per_second = |processors| {
            let mut bus = Controller::new(processors);
            let end = (0..100).fold(0, |_, _| bus.grant(0, 0));
            100 * 32 * CYCLES_PER_SECOND / end
        };
        assert_eq!([8, 9].map(bytes_per_second), [13_333_333, 10_000_000]);
    }

    #[test]
    fn a_packet_passes_one_that_waits_for_its_receiver_only_if_it_fits() {
        let mut bus = Controller::new(2);
        assert_eq!([50, 0, 0, 0].map(|ready| bus.grant(0, ready)), [74, 24, 48, 98]);
    }
}
