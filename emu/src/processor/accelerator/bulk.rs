//! The loops of the block instructions, which translated code calls once it has found their operands.
//!
//! Each is given physical addresses, of words or of bytes, and a count that keeps it within their pages.

use crate::memory::Words;

pub trait Bulk {
    fn perform(words: &mut Words, first: usize, second: usize, count: usize) -> usize;
}

#[inline(always)]
fn byte(words: &Words, at: usize) -> u8 {
    words[at / 2 % words.len()].to_be_bytes()[at % 2]
}

#[inline(always)]
fn set_byte(words: &mut Words, at: usize, byte: u8) {
    let word = &mut words[at / 2 % words.len()];
    *word = if at.is_multiple_of(2) {
        *word & 0xff | u16::from(byte) << 8
    } else {
        *word & 0xff00 | u16::from(byte)
    };
}

/// The eight bytes from an even address, the first of them highest. Any past the end of memory are 0.
#[inline(always)]
fn eight_bytes(words: &Words, word: usize) -> u64 {
    match words.get(word..).and_then(<[u16]>::first_chunk::<4>) {
        Some(four) => four.iter().fold(0, |value, &it| value << 16 | u64::from(it)),
        None => (word..word + 4)
            .fold(0, |value, it| value << 16 | u64::from(words.get(it).copied().unwrap_or(0))),
    }
}

/// How many bytes [`some_bytes`] is sure to give.
const GULP: usize = 7;

#[inline(always)]
fn some_bytes(words: &Words, at: usize) -> u64 {
    eight_bytes(words, at / 2) << (8 * (at % 2))
}

/// Whether a move would read what it has already written.
#[inline(always)]
fn rereads(from: usize, to: usize, count: usize) -> bool {
    to.wrapping_sub(from) < count
}

/// From the first to the second.
pub struct CopyWords;

impl Bulk for CopyWords {
    fn perform(words: &mut Words, from: usize, to: usize, count: usize) -> usize {
        if to == from + 1 {
            let word = words[from];
            words[to..to + count].fill(word);
        } else if rereads(from, to, count) {
            (0..count).for_each(|it| words[to + it] = words[from + it]);
        } else {
            words.copy_within(from..from + count, to);
        }
        count
    }
}

pub struct CopyBytes;

impl Bulk for CopyBytes {
    fn perform(words: &mut Words, from: usize, to: usize, count: usize) -> usize {
        if count < 2 || rereads(from, to, count) {
            (0..count).for_each(|it| set_byte(words, to + it, byte(words, from + it)));
            return count;
        }
        let (head, last) = (to % 2, byte(words, from + count - 1));
        set_byte(words, to, byte(words, from));
        let (source, destination, pairs) = (from + head, (to + head) / 2, (count - head) / 2);
        if source.is_multiple_of(2) {
            words.copy_within(source / 2..source / 2 + pairs, destination);
        } else {
            for pair in 0..pairs {
                let [left, right] = [0, 1].map(|it| words[(source / 2 + pair + it) % words.len()]);
                words[(destination + pair) % words.len()] = left << 8 | right >> 8;
            }
        }
        set_byte(words, to + count - 1, last);
        count
    }
}

/// A comparison gives four times the number of equal elements, plus 1 more than the sign of the first
/// pair that differs.
fn verdict(equal: usize, ordering: std::cmp::Ordering) -> usize {
    4 * equal + (ordering as isize + 1) as usize
}

pub struct CompareWords;

impl Bulk for CompareWords {
    fn perform(words: &mut Words, left: usize, right: usize, count: usize) -> usize {
        let (left, right) = (&words[left..left + count], &words[right..right + count]);
        let equal = left.iter().zip(right).take_while(|(left, right)| left == right).count();
        verdict(equal, left.get(equal).cmp(&right.get(equal)))
    }
}

pub struct CompareBytes;

impl Bulk for CompareBytes {
    fn perform(words: &mut Words, left: usize, right: usize, count: usize) -> usize {
        for done in (0..count).step_by(GULP) {
            let [left, right] = [left, right].map(|at| some_bytes(words, at + done));
            let equal = (left ^ right).leading_zeros() as usize / 8;
            if equal < GULP.min(count - done) {
                return verdict(done + equal, left.cmp(&right));
            }
        }
        verdict(count, std::cmp::Ordering::Equal)
    }
}

/// Takes an address and the byte to test for. Gives twice the number of bytes passed, plus 1 if a zero
/// ended it; or if nothing did, at least twice the count.
pub struct Scan<const UNTIL: bool>;

impl<const UNTIL: bool> Bulk for Scan<UNTIL> {
    fn perform(words: &mut Words, at: usize, test: usize, count: usize) -> usize {
        const LOW_BITS: u64 = 0x7f7f_7f7f_7f7f_7f7f;
        // Sets the top bit of each byte that is not zero, and perhaps the others.
        let nonzero = |bytes: u64| ((bytes & LOW_BITS) + LOW_BITS) | bytes;
        let tests = u64::from_be_bytes([test as u8; 8]);
        for done in (0..count).step_by(GULP) {
            let bytes = some_bytes(words, at + done);
            let differs = nonzero(bytes ^ tests);
            let stops = (!nonzero(bytes) | if UNTIL { !differs } else { differs }) & !LOW_BITS;
            let passed = stops.leading_zeros() as usize / 8;
            if passed < GULP {
                return 2 * (done + passed) + usize::from(bytes << (8 * passed) >> 56 == 0);
            }
        }
        2 * count
    }
}
