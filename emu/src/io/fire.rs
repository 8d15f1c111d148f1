//! The Fire code that protects a sector.
//!
//! A sector followed by its 64 check bits is a polynomial over GF(2), first bit highest, that is a
//! multiple of the generator (x⁵³ + 1)(x¹¹ + x² + 1). A Fire code whose factors have degrees *c* and
//! *m* corrects bursts of *b* ≤ *m* bits while detecting those of *c* − *b* + 1: here 11 and 43.
//!
//! Source: Katzman gives the kind of code and the 11 bits. Assumed: the generator.

use super::drive::Sector;
use crate::SECTOR_BYTES;

const CORRECTABLE_BITS: u32 = 11;
const CHECK_BITS: usize = 64;
const RECORD_BITS: usize = 8 * SECTOR_BYTES + CHECK_BITS;

/// The generator without its x⁶⁴.
const GENERATOR: u64 = 1 << 55 | 1 << 53 | 1 << 11 | 1 << 2 | 1;
const TOP_BIT: u64 = 1 << 63;

/// From best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Sound,
    Corrected,
    Uncorrectable,
}

pub fn check_bits(sector: &Sector) -> u64 {
    sector.iter().fold(0, |remainder, &byte| {
        (0..8).fold(remainder ^ u64::from(byte) << 56, |remainder, _| times_x(remainder))
    })
}

/// Corrects by error trapping. The syndrome of a burst is the burst times a power of x, so dividing
/// by x until only a short pattern is left gives both the burst and its place.
pub fn correct(sector: &mut Sector, recorded_check_bits: u64) -> Verdict {
    let mut syndrome = check_bits(sector) ^ recorded_check_bits;
    if syndrome == 0 {
        return Verdict::Sound;
    }
    for place in 0..RECORD_BITS {
        if is_trapped(syndrome) && place + (syndrome.ilog2() as usize) < RECORD_BITS {
            invert(sector, syndrome, place);
            return Verdict::Corrected;
        }
        syndrome = over_x(syndrome);
    }
    Verdict::Uncorrectable
}

fn is_trapped(syndrome: u64) -> bool {
    syndrome & 1 == 1 && syndrome >> CORRECTABLE_BITS == 0
}

/// Inverts whatever of a burst lies in the sector. Its last bit is `place` from the record's end.
fn invert(sector: &mut Sector, burst: u64, place: usize) {
    let wrong_bits = (0..CHECK_BITS).filter(|bit| burst >> bit & 1 == 1);
    for bit in wrong_bits.filter_map(|bit| (place + bit).checked_sub(CHECK_BITS)) {
        sector[SECTOR_BYTES - 1 - bit / 8] ^= 1 << (bit % 8);
    }
}

fn times_x(remainder: u64) -> u64 {
    remainder << 1 ^ if remainder & TOP_BIT == 0 { 0 } else { GENERATOR }
}

fn over_x(remainder: u64) -> u64 {
    if remainder & 1 == 0 { remainder >> 1 } else { (remainder ^ GENERATOR) >> 1 | TOP_BIT }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    /// Every burst of up to 11 bits, ending in bit 0.
    fn short_bursts() -> impl Iterator<Item = u64> {
        (1..1 << CORRECTABLE_BITS).step_by(2)
    }

    /// Damages a record and decodes it. Gives the verdict, and whether the sector is as written.
    fn decode(burst: u64, place: usize) -> (Verdict, bool) {
        let written: Sector = std::array::from_fn(|index| (index * index / 3) as u8);
        let mut read = written;
        invert(&mut read, burst, place);
        let check_damage = burst.checked_shl(place as u32).unwrap_or(0);
        (correct(&mut read, check_bits(&written) ^ check_damage), read == written)
    }

    /// The code is linear and cyclic, so this covers every burst at every place in any sector.
    #[test]
    fn no_short_burst_is_trapped_before_its_place() {
        for burst in short_bursts() {
            let mut syndrome = burst;
            for place in 1..RECORD_BITS {
                assert_eq!(over_x(times_x(syndrome)), syndrome);
                syndrome = times_x(syndrome);
                assert!(syndrome != 0 && !is_trapped(syndrome), "{burst:#b} at {place}");
            }
        }
    }

    #[test]
    fn short_bursts_are_corrected_in_every_pattern_and_place() {
        assert_eq!(decode(0, 0), (Verdict::Sound, true));
        let patterns = short_bursts().flat_map(|it| [0, 58, 2001, 4149].map(|place| (it, place)));
        let places = (0..RECORD_BITS).flat_map(|place| [(1, place), (0o3155, place.min(4149))]);
        for (burst, place) in patterns.chain(places) {
            assert_eq!(decode(burst, place), (Verdict::Corrected, true), "{burst:#b} at {place}");
        }
    }

    #[test]
    fn longer_bursts_are_reported() {
        let mut random = Random::new(1);
        for bits in (CORRECTABLE_BITS + 1..=64).flat_map(|bits| [bits; 200]) {
            let noise = u64::from(random.below(u32::MAX)) << 32 | u64::from(random.below(u32::MAX));
            let burst = (noise | TOP_BIT) >> (64 - bits) | 1;
            let place = random.below(RECORD_BITS as u32 - bits + 1) as usize;
            assert_eq!(decode(burst, place).0, Verdict::Uncorrectable, "{burst:#b} at {place}");
        }
    }
}
