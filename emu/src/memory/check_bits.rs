//! The codes in which words are stored.
//!
//! A semiconductor word is a Hamming code. Its bits are numbered from 1 to 21, those at powers of
//! two are check bits, and the numbers of the bits that are set have an exclusive or of 0. After
//! one error that *syndrome* names the wrong bit. Bit 0 makes the parity of the whole even, which
//! tells one error from two. A core word has only such a parity bit.
//!
//! Source: Katzman, "The Tandem 16: A Fault-Tolerant Computing System", section 2, for the widths.

use crate::config::MemoryKind;

const DATA_PLACES: [u32; 16] = [3, 5, 6, 7, 9, 10, 11, 12, 13, 14, 15, 17, 18, 19, 20, 21];
const CHECK_BITS: u32 = 5;

/// What the memory makes of a stored word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    Sound(u16),
    Corrected(u16),
    Uncorrectable,
}

pub fn encode(kind: MemoryKind, word: u16) -> u32 {
    let word = u32::from(word);
    let stored = match kind {
        MemoryKind::Core => word << 1,
        MemoryKind::Semiconductor => {
            let data = (0..).zip(DATA_PLACES).map(|(bit, place)| (word >> bit & 1) << place).sum();
            let checks = syndrome(data);
            (0..CHECK_BITS).fold(data, |stored, bit| stored | (checks >> bit & 1) << (1 << bit))
        }
    };
    stored | (stored.count_ones() % 2)
}

pub fn decode(kind: MemoryKind, stored: u32) -> Reading {
    let even = stored.count_ones().is_multiple_of(2);
    match kind {
        MemoryKind::Core if even => Reading::Sound((stored >> 1) as u16),
        MemoryKind::Core => Reading::Uncorrectable,
        MemoryKind::Semiconductor => match syndrome(stored) {
            0 if even => Reading::Sound(data(stored)),
            wrong if !even && wrong < kind.word_bits() => {
                Reading::Corrected(data(stored ^ 1 << wrong))
            }
            _ => Reading::Uncorrectable,
        },
    }
}

fn syndrome(stored: u32) -> u32 {
    (0..u32::BITS).filter(|place| stored >> place & 1 != 0).fold(0, |sum, place| sum ^ place)
}

fn data(stored: u32) -> u16 {
    (0..).zip(DATA_PLACES).map(|(bit, place)| ((stored >> place & 1) as u16) << bit).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use MemoryKind::{Core, Semiconductor};

    #[test]
    fn in_every_word_every_single_error_is_corrected_and_every_double_detected() {
        for word in 0..=u16::MAX {
            let stored = encode(Semiconductor, word);
            assert_eq!((stored >> 22, decode(Semiconductor, stored)), (0, Reading::Sound(word)));
            for first in 0..22 {
                let damaged = stored ^ 1 << first;
                assert_eq!(decode(Semiconductor, damaged), Reading::Corrected(word));
                for second in 0..first {
                    let reading = decode(Semiconductor, damaged ^ 1 << second);
                    assert_eq!(reading, Reading::Uncorrectable);
                }
            }
        }
    }

    #[test]
    fn core_detects_every_single_error_and_misses_a_double() {
        for word in 0..=u16::MAX {
            let stored = encode(Core, word);
            assert_eq!((stored >> 17, decode(Core, stored)), (0, Reading::Sound(word)));
            assert!((0..17).all(|bit| decode(Core, stored ^ 1 << bit) == Reading::Uncorrectable));
            assert_eq!(decode(Core, stored ^ 0b110), Reading::Sound(word ^ 0b11));
        }
    }
}
